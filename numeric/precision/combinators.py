"""The closures that a formula is compiled to: sums, products, calls, conditions and cases."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from flint import arb

from numeric.errors import NotEvaluated, Undefined
from numeric.precision.elementary import expm1, log, log1p, power
from numeric.precision.numbers import UNKNOWN, ZERO, Number, compare, hull, known, sign
from numeric.precision.state import INDEX, Code, OutOfWork, State, Test

NO_CASE = "the formula has no real value here, or none of its cases applies"


def remembered(code: Code, frame: int, key: int) -> Code:
    """Worked out when first needed, and again only after the frame's variable has changed."""

    def run(state: State) -> Number:
        memory = state[frame]
        value = memory.get(key)
        if value is None:
            value = memory[key] = code(state)
        return value

    return run


def tabulated(code: Code, own_frame: int, frame: int, key: int) -> Code:
    """Worked out once for each index of a sum, until the variable of the outer `frame` changes."""

    def run(state: State) -> Number:
        index = state[own_frame].get(INDEX)
        if index is None:
            return code(state)
        memory = state[frame]
        value = memory.get((key, index))
        if value is None:
            value = memory[key, index] = code(state)
        return value

    return run


def failing(error: Callable[[], Exception]) -> Code:
    def run(state: State) -> Number:
        raise error()

    return run


def _blame(error: Undefined, parts: Sequence[Code], state: State, product: bool) -> Undefined:
    """A pole stays a pole unless another part may cancel it: a zero factor, or a second pole in a sum."""
    if error.kind != "pole":
        return error
    poles = zeros = 0
    for part in parts:
        try:
            zeros += not sign(part(state))
        except Undefined as other:
            if other.kind != "pole":
                return other
            poles += 1
    if product and zeros:
        return Undefined(f"0/0 has no value ({error})", "indeterminate")
    if not product and poles > 1:
        return Undefined(f"a sum of poles has no value ({error})", "indeterminate")
    return error


def added(terms: Sequence[Code]) -> Code:
    first, *rest = terms

    def run(state: State) -> Number:
        try:
            value = first(state)
            for term in rest:
                value = value + term(state)
        except Undefined as error:
            raise _blame(error, terms, state, False) from None
        return value

    return run if rest else first


def multiplied(factors: Sequence[Code]) -> Code:
    first, *rest = factors

    def run(state: State) -> Number:
        try:
            value = first(state)
            for factor in rest:
                value = value * factor(state)
        except Undefined as error:
            raise _blame(error, factors, state, True) from None
        return value

    return run if rest else first


def gated(gates: Sequence[Code], product: Code) -> Code:
    """A product that is zero as soon as one of its `Piecewise` factors is."""

    def run(state: State) -> Number:
        doubtful = False
        for gate in gates:
            try:
                side = sign(gate(state))
            except Undefined:
                continue
            if side == 0:
                return ZERO
            doubtful = doubtful or side is None
        try:
            return product(state)
        except Undefined:
            if doubtful:
                return UNKNOWN
            raise

    return run


def not_a_pole(error: Undefined) -> Undefined:
    """A function of a pole may well have a limit, so it is not reported as a pole itself."""
    return Undefined(error.message, "indeterminate") if error.kind == "pole" else error


def applied(function: Callable[..., Number], arguments: Sequence[Code], keeps_poles: bool = False) -> Code:
    first, last = arguments[0], arguments[-1]

    def unary(state: State) -> Number:
        try:
            x = first(state)
        except Undefined as error:
            raise error if keeps_poles else not_a_pole(error) from None
        return function(x)

    def binary(state: State) -> Number:
        try:
            x, y = first(state), last(state)
        except Undefined as error:
            raise not_a_pole(error) from None
        return function(x, y)

    def general(state: State) -> Number:
        try:
            values = [argument(state) for argument in arguments]
        except Undefined as error:
            raise not_a_pole(error) from None
        return function(*values)

    return {1: unary, 2: binary}.get(len(arguments), general)


def log_near_one(x: Number, excess: Number) -> Number:
    """log(x), given x - 1 as well."""
    return log1p(excess) if type(excess) is arb and abs(excess) < 0.5 else log(x)


def power_less_one(x: Number, excess: Number, y: Number) -> Number:
    """x^y - 1, given x - 1 as well."""
    if type(x) is arb and x > 0:
        return expm1(y * log_near_one(x, excess))
    return power(x, y) - 1


def related(left: Code, right: Code, orders: tuple[int, ...], text: Callable[[], str]) -> Test:
    def test(state: State) -> bool | None:
        try:
            order = compare(left(state), right(state))
        except Undefined as error:
            raise not_a_pole(error) from None
        if order is None:
            state.run.doubt = f"the point is on the boundary of {text()}, or too near it to tell"
            return None
        return order in orders

    return test


def negated(inner: Test) -> Test:
    return lambda state: None if (truth := inner(state)) is None else not truth


def joined(tests: Sequence[Test], decisive: bool) -> Test:
    """`and` (False is decisive) or `or`. A decisive part wins over one that has no value."""

    def test(state: State) -> bool | None:
        doubtful, failure = False, None
        for part in tests:
            try:
                truth = part(state)
            except OutOfWork:
                raise
            except (Undefined, NotEvaluated) as error:
                failure = error
                continue
            if truth is decisive:
                return decisive
            doubtful = doubtful or truth is None
        if failure and not doubtful:
            raise failure
        return None if doubtful else not decisive

    return test


def cases(branches: Sequence[tuple[Code, Test]]) -> Code:
    """Only the branch taken is evaluated. Where a condition is in doubt, the ball covers both ways."""

    def run(state: State, start: int = 0) -> Number:
        for k in range(start, len(branches)):
            value, test = branches[k]
            truth = test(state)
            if truth:
                return value(state)
            if truth is None:
                try:
                    taken = value(state)
                    return hull(taken, run(state, k + 1)) if known(taken) else UNKNOWN
                except Undefined:
                    return UNKNOWN
        raise Undefined(NO_CASE)

    return run
