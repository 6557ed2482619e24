"""Powers and the elementary functions, on exact numbers, balls and infinities."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce

from flint import arb, fmpq

from numeric.errors import Undefined
from numeric.precision.numbers import (
    MINUS_OO,
    ONE,
    OO,
    UNKNOWN,
    ZERO,
    Infinity,
    Number,
    ball,
    compare,
    exact_bits,
    hull,
    integer,
    known,
    shown,
    sign,
    tidy,
    widen,
)


def outside(name: str, *arguments: Number) -> Undefined:
    return Undefined(f"{name}({', '.join(map(shown, arguments))}) has no real value")


def pole(name: str, *arguments: Number) -> Undefined:
    return Undefined(f"{name} has a pole at {', '.join(map(shown, arguments))}", "pole")


def reciprocal(x: Number) -> Number:
    if type(x) is Infinity:
        return ZERO
    if x == 0:
        raise Undefined("division by zero", "pole")
    return 1 / x


def integer_power(x: Number, n: int) -> Number:
    if n < 0:
        return integer_power(reciprocal(x), -n)
    if type(x) is arb:
        if x > 0 or x < 0:
            return x**n
        if not x.is_finite():
            return UNKNOWN
        top = x.abs_upper() ** n
        return ONE if n == 0 else widen(ZERO, top) if n % 2 else top.union(arb(0))
    if type(x) is Infinity:
        return ONE if n == 0 else x if n % 2 else OO
    if x == 0 or abs(x) == 1:
        return x ** (n and 2 - n % 2)
    return x**n if x.height_bits() * n <= exact_bits() else arb(x) ** n


def power(x: Number, y: Number) -> Number:
    if type(x) is arb and type(y) is not Infinity and x > 0:
        return x**y
    if (n := integer(y)) is not None:
        return integer_power(x, n)
    if type(y) is arb and y.is_integer() and sign(x) == -1:  # Too long to write out, so even.
        return power(-x, y)
    side, direction = sign(x), sign(y)
    if side is None or not known(y):
        return UNKNOWN
    if side < 0:
        if type(y) is arb and y.contains_integer():
            return UNKNOWN
        if type(y) is Infinity and (size := compare(-x, ONE)) != 0 and size != y.direction:
            return UNKNOWN if size is None else ZERO
        raise Undefined(f"({shown(x)})^({shown(y)}) has no real value")
    if side == 0 or x is OO:
        if direction is None:
            return UNKNOWN
        return (x if side else ZERO) if direction > 0 else reciprocal(x)
    if x == 1:
        return ONE
    if type(y) is Infinity:
        return exp(y * (x - 1))
    if type(y) is fmpq and y.q <= x.height_bits():
        root = fmpq(x.p.root(int(y.q)), x.q.root(int(y.q)))
        if root ** int(y.q) == x:
            return integer_power(root, int(y.p))
    return arb(x) ** y


def total(
    method: str, at_minus_oo: Callable[[], Number] | None, at_oo: Callable[[], Number] | None
) -> Number:
    """One of Arb's functions that has a value at every real number, with its limits."""
    apply = getattr(arb, method)

    def function(x: Number) -> Number:
        if type(x) is arb:
            return apply(x)
        if type(x) is fmpq:
            return tidy(apply(arb(x))) if x == 0 else apply(arb(x))
        limit = at_oo if x is OO else at_minus_oo
        if limit is None:
            raise Undefined(f"{method} has no limit at {shown(x)}", "indeterminate")
        return limit()

    return function


exp = total("exp", lambda: ZERO, lambda: OO)
expm1 = total("expm1", lambda: -ONE, lambda: OO)
sin, cos, tan = (total(name, None, None) for name in ("sin", "cos", "tan"))
atan = total("atan", lambda: -arb.pi() / 2, lambda: arb.pi() / 2)
sinh = total("sinh", lambda: MINUS_OO, lambda: OO)
cosh = total("cosh", lambda: OO, lambda: OO)
tanh = total("tanh", lambda: -ONE, lambda: ONE)
erf = total("erf", lambda: -ONE, lambda: ONE)
erfc = total("erfc", lambda: 2 * ONE, lambda: ZERO)


def _of_pi(name: str) -> Callable[[Number], Number]:
    """sin(pi*x) or cos(pi*x), exact wherever a rational x gives a rational."""
    of_rational, of_ball = getattr(arb, f"{name}_pi_fmpq"), total(f"{name}_pi", None, None)
    return lambda x: tidy(of_rational(x)) if type(x) is fmpq else of_ball(x)


sin_pi, cos_pi = _of_pi("sin"), _of_pi("cos")


def tan_pi(x: Number) -> Number:
    return sin_pi(x) * reciprocal(cos_pi(x))


def log(x: Number) -> Number:
    if type(x) is arb and x > 0:
        return x.log()
    side = sign(x)
    if side == -1:
        raise outside("log", x)
    if side != 1:
        return MINUS_OO if side == 0 else UNKNOWN
    return OO if x is OO else ZERO if x == 1 else arb(x).log() if 2 * x < 1 else arb(x - 1).log1p()


def log1p(x: Number) -> Number:
    return x.log1p() if type(x) is arb and x > -1 else log(x + 1)


def absolute(x: Number) -> Number:
    return OO if type(x) is Infinity else abs(x)


def signum(x: Number) -> Number:
    side = sign(x)
    return UNKNOWN if side is None else fmpq(side)


def floor(x: Number) -> Number:
    return x if type(x) is Infinity else fmpq(x.floor()) if type(x) is fmpq else tidy(x.floor())


def _larger(x: Number, y: Number) -> Number:
    order = compare(x, y)
    return hull(ball(x), ball(y)) if order is None else x if order >= 0 else y


def maximum(*values: Number) -> Number:
    return reduce(_larger, values)


def minimum(*values: Number) -> Number:
    return -maximum(*(-x for x in values))
