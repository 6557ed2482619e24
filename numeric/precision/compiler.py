"""From a tree to closures. Each distinct part is compiled once, in the outermost scope that it can be."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import count, groupby
from typing import Any

import sympy as sp
from flint import arb, fmpq
from sympy import Basic, Expr, Symbol

from derive.language import nodes
from derive.language.special import Abs
from numeric.errors import NotEvaluated, Undefined
from numeric.precision import combinators as make
from numeric.precision import elementary
from numeric.precision.functions import CONSTANTS, FUNCTIONS, OF_PI, RECIPROCALS
from numeric.precision.numbers import UNKNOWN, Number, integer, shown
from numeric.precision.state import VARIABLE, Code, State, Test

_ORDERS = {sp.Lt: (-1,), sp.Le: (-1, 0), sp.Gt: (1,), sp.Ge: (0, 1), sp.Eq: (0,), sp.Ne: (-1, 1)}


@dataclass(frozen=True, eq=False)
class Scope:
    """The variable of one binder, and the frame of a `State` that holds it. A sum's is `discrete`."""

    frame: int
    variable: Symbol | None = None
    parent: Scope | None = None
    discrete: bool = False


Builder = Callable[["Compiler", Any, Scope], Code]


def rational(number: Any) -> fmpq:
    return fmpq(number.p, number.q)


def symbolic(number: fmpq) -> sp.Rational:
    return sp.Rational(int(number.p), int(number.q))


class Compiler:
    """`binders` compile sums, integrals and the like. `exact` holds parts whose value is already proven."""

    def __init__(self, root: Basic, binders: Mapping[type, Builder], exact: Mapping[Basic, fmpq]) -> None:
        self.top = Scope(0)
        self.binders = binders
        self.exact = exact
        self.keys = count(1)
        self.compiled: dict[tuple[Basic, int], Code] = {}
        self.symbols: dict[Basic, frozenset[Symbol]] = {}
        self.uses: Counter[Basic] = Counter()
        self._count(root)

    def _count(self, node: Basic) -> None:
        self.uses[node] += 1
        if self.uses[node] == 1:
            for argument in node.args:
                self._count(argument)

    def free(self, node: Basic) -> frozenset[Symbol]:
        """`free_symbols`, in time linear in the number of distinct parts."""
        if node not in self.symbols:
            if node.is_Symbol or isinstance(node, nodes.ArgMax | nodes.SampleValue):
                found = frozenset(node.free_symbols)
            elif isinstance(node, nodes.Binder):
                found = (self.free(node.body) - {node.variable}) | self.free(node.low) | self.free(node.high)
            else:
                found = frozenset().union(*map(self.free, node.args))
            self.symbols[node] = found
        return self.symbols[node]

    def inside(self, variable: Symbol, scope: Scope, discrete: bool = False) -> Scope:
        return Scope(next(self.keys), variable, scope, discrete)

    def home(self, node: Basic, scope: Scope) -> Scope:
        """The innermost scope whose variable the node depends on."""
        free = self.free(node)
        while scope.parent is not None and scope.variable not in free:
            scope = scope.parent
        return scope

    def code(self, node: Basic, scope: Scope) -> Code:
        if node.is_Rational or node in self.exact:
            value = rational(node) if node.is_Rational else self.exact[node]
            return lambda state: value
        home = self.home(node, scope)
        frame = home.frame
        if node == home.variable:
            return lambda state: state[frame][VARIABLE]
        if (node, frame) not in self.compiled:
            self.compiled[node, frame] = self._build(node, home)
        code = self.compiled[node, frame]
        if home is not scope or self.uses[node] > 1 or isinstance(node, nodes.Piecewise | nodes.Binder):
            return make.remembered(code, frame, id(code))
        return code

    def test(self, node: Basic, scope: Scope) -> Test:
        if node in (sp.true, sp.false):
            truth = node is sp.true
            return lambda state: truth
        if type(node) in _ORDERS:
            sides = (sp.S.Zero, sp.S.Zero) if node in self.exact else node.args
            left, right = (self.code(side, scope) for side in sides)
            return make.related(left, right, _ORDERS[type(node)], partial(brief, node))
        if isinstance(node, sp.Not):
            return make.negated(self.test(node.args[0], scope))
        if isinstance(node, sp.And | sp.Or):
            return make.joined([self.test(a, scope) for a in node.args], isinstance(node, sp.Or))
        raise NotEvaluated(f"{brief(node)} is not a condition")

    def _build(self, node: Basic, scope: Scope) -> Code:
        kind = type(node)
        if node.is_Symbol:
            return partial(_look_up, node)
        if node in CONSTANTS:
            constant = CONSTANTS[node]
            return lambda state: constant()
        if node.is_Add:
            return self._sum(node, scope)
        if node.is_Mul:
            return self._product(node, scope)
        if node.is_Pow and node.exp.is_Integer:
            return self._integer_power(node.base, int(node.exp), scope)
        if kind is nodes.Piecewise:
            return make.cases([(self.code(v, scope), self.test(c, scope)) for v, c in node.branches])
        if kind in (nodes.Observation, nodes.OrderStatistic):
            return partial(
                _observe, node.sample, kind is nodes.OrderStatistic, self.code(node.args[1], scope)
            )
        if kind in self.binders:
            return self.binders[kind](self, node, scope)
        if kind is sp.log and _is_near_one(node.args[0]):
            return make.applied(make.log_near_one, self._with_excess(node.args[0], scope))
        if kind in OF_PI and all(sp.pi in sp.Mul.make_args(t) for t in sp.Add.make_args(node.args[0])):
            turns = sp.Add(*(term / sp.pi for term in sp.Add.make_args(node.args[0])))
            return make.applied(OF_PI[kind], [self.code(turns, scope)])
        if kind in FUNCTIONS:
            return make.applied(FUNCTIONS[kind], [self.code(a, scope) for a in node.args], kind is Abs)
        return make.failing(partial(_no_value, node))

    def _gathered(self, combine: Callable, parts: Sequence[Basic], scope: Scope, *extra: Code) -> Code:
        """Combine the parts from the outermost scope in, so that a loop redoes only its own."""
        codes: list[Code] = []
        placed = sorted(((self.home(part, scope), part) for part in parts), key=lambda pair: pair[0].frame)
        for home, group in groupby(placed, key=lambda pair: pair[0]):
            members = [part for _, part in group]
            if home is scope and (table := self._table(combine, members, scope)):
                codes += table
            elif home is scope or len(members) + len(codes) == 1:
                codes += [self.code(part, scope) for part in members]
            else:
                whole = combine(codes + [self.code(part, home) for part in members])
                codes = [make.remembered(whole, home.frame, -next(self.keys) - 10**9)]
        return combine([*codes, *extra])

    def _table(self, combine: Callable, parts: Sequence[Basic], scope: Scope) -> list[Code]:
        """In a sum inside a loop, the parts that do not move with that loop are kept for each index."""
        around = scope.parent
        if not scope.discrete or around is None:
            return []
        still = [part for part in parts if self.home(part, around) is not around]
        if not any(part.args for part in still):
            return []
        frame = max(self.home(part, around).frame for part in still)
        whole = combine([self.code(part, scope) for part in still])
        moving = (self.code(part, scope) for part in parts if part not in still)
        return [make.tabulated(whole, scope.frame, frame, next(self.keys)), *moving]

    def _sum(self, node: Expr, scope: Scope) -> Code:
        """In a loop, 1 - exp(u) and 1 - b^u keep their digits however small they get."""
        constant, rest = node.as_coeff_Add()
        if scope.parent is not None and constant in (1, -1):
            inner = -constant * rest
            if isinstance(inner, sp.exp):
                less_one = make.applied(elementary.expm1, [self.code(inner.args[0], scope)])
            elif inner.is_Pow and _is_near_one(inner.base):
                parts = [*self._with_excess(inner.base, scope), self.code(inner.exp, scope)]
                less_one = make.applied(make.power_less_one, parts)
            else:
                return self._gathered(make.added, node.args, scope)
            return less_one if constant == -1 else lambda state: -less_one(state)
        return self._gathered(make.added, node.args, scope)

    def _with_excess(self, node: Expr, scope: Scope) -> list[Code]:
        return [self.code(node, scope), self.code(node - 1, scope)]

    def _product(self, node: Expr, scope: Scope) -> Code:
        """Exponentials in a loop are merged, since one alone may be too large even for Arb."""
        factors, extra = list(node.args), []
        merged = [f for f in factors if isinstance(f, sp.exp) and self.home(f, scope) is scope]
        if len(merged) > 1 and scope.parent is not None:
            factors = [f for f in factors if f not in merged]
            exponent = make.added([self.code(f.args[0], scope) for f in merged])
            extra = [make.applied(elementary.exp, [exponent])]
        product = self._gathered(make.multiplied, factors, scope, *extra)
        gates = [f.base if f.is_Pow and f.exp.is_positive else f for f in factors]
        codes = [self.code(gate, scope) for gate in gates if isinstance(gate, nodes.Piecewise)]
        return make.gated(codes, product) if codes else product

    def _integer_power(self, base: Expr, n: int, scope: Scope) -> Code:
        if n < 0 and type(base) in RECIPROCALS:
            inner = make.applied(RECIPROCALS[type(base)], [self.code(a, scope) for a in base.args])
            n = -n
        else:
            inner = self.code(base, scope)
        if n == -1:
            return make.applied(elementary.reciprocal, [inner])
        return inner if n == 1 else make.applied(lambda x: elementary.integer_power(x, n), [inner], n > 0)


def _is_near_one(node: Expr) -> bool:
    return bool(node.is_Add and node.args[0] == 1)


@lru_cache(maxsize=256)
def brief(node: Basic) -> str:
    from derive.language.text import to_text

    text = to_text(node)
    return text if len(text) <= 70 else text[:67] + "..."


def _no_value(node: Basic) -> Exception:
    if node is sp.zoo:
        return Undefined("division by zero, or the logarithm of zero", "pole")
    if node is sp.nan:
        return Undefined("the formula holds 0/0, 0*oo or oo - oo", "indeterminate")
    if node is sp.I:
        return Undefined("the formula has no real value here")
    return NotEvaluated(f"{type(node).__name__} cannot be evaluated at a point")


def _look_up(symbol: Symbol, state: State) -> Number:
    value = state.run.point.values.get(symbol)
    if value is None:
        raise NotEvaluated(f"no value is given for {symbol.name}")
    if isinstance(value, sp.Rational):
        return rational(value)
    from numeric.precision.formula import compile_formula

    return compile_formula(sp.sympify(value, strict=True)).code(State.start(state.run))


def _observe(name: str, ordered: bool, index: Code, state: State) -> Number:
    sample = state[0].get((name, ordered))
    if sample is None:
        if name not in state.run.point.samples:
            raise NotEvaluated(f"no data are given for the sample {name}")
        values = [rational(value) for value in state.run.point.samples[name]]
        sample = state[0][name, ordered] = sorted(values) if ordered else values
    position = index(state)
    k = integer(position)
    if k is None and type(position) is arb and position.contains_integer():
        return UNKNOWN
    if k is None or not 1 <= k <= len(sample):
        raise Undefined(f"{name} has {len(sample)} values, so none is number {shown(position)}", "index")
    return sample[k - 1]
