"""A formula has a value only where it has one as typed.

SymPy turns sqrt(u)^2 into u and u/u into 1 as it builds them. So each operation says what it needs, and a
need that the finished formula no longer shows is put back as a `Piecewise` around it.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Literal, NamedTuple

import sympy as sp
from sympy import Basic, Expr

from derive.language import operators as op
from derive.language import special as fn
from derive.language.nodes import (
    NO_VALUE,
    Binder,
    Integral,
    Observation,
    OrderStatistic,
    Piecewise,
    Product,
    Sum,
    indicator,
    parts_of,
    size,
    substitute,
)

_LARGEST_DECIDED = 200
_MAY_DIVERGE = (
    op.Expectation, op.Variance, op.Covariance, op.Bias, op.MeanSquaredError, op.Fisher, op.DeltaVariance,
    Integral,
)  # fmt: skip


class Need(NamedTuple):
    """What must be true of `part`. For a "power" it is the base, and `exponent` may excuse a negative one."""

    kind: Literal["nonzero", "positive", "nonnegative", "power", "regular", "finite"]
    part: Expr
    exponent: Expr = sp.S.Half

    @property
    def isolated(self) -> bool:
        """Whether it fails only at single points, where the formula is 0/0."""
        return self.kind in ("nonzero", "regular")

    @property
    def condition(self) -> Basic:
        part = self.part
        if self.kind == "nonzero":
            return sp.Ne(part, 0)
        if self.kind == "finite":
            return _finite(part)
        if self.kind == "regular":
            return sp.Or(part > 0, sp.Ne(part, fn.Floor(part)))
        if self.kind == "power":
            return sp.Or(part >= 0, sp.Eq(self.exponent, fn.Floor(self.exponent)))
        return part > 0 if self.kind == "positive" else part >= 0

    def has(self, *things: Basic | type) -> bool:
        return self.part.has(*things) or self.exponent.has(*things)

    def moved(self, values: dict[Basic, Basic]) -> list[Need]:
        part, exponent = substitute(self.part, values), substitute(self.exponent, values)
        return of_divisor(part) if self.kind == "nonzero" else [Need(self.kind, part, exponent)]


def _finite(part: Expr) -> Basic:
    if isinstance(part, Piecewise):
        ways, reached = [], sp.true
        for value, condition in part.branches:
            ways.append(sp.And(reached, condition, _finite(value)))
            reached = sp.And(reached, sp.Not(condition))
        return sp.Or(*ways)
    if part in (sp.oo, -sp.oo, sp.nan, sp.zoo):
        return sp.false
    doubtful = any(need.kind == "finite" for need in shown(part))
    return sp.And(part < sp.oo, part > -sp.oo) if doubtful else sp.true


def of_divisor(divisor: Expr) -> list[Need]:
    bases = [f.base if f.is_Pow else f for f in sp.Mul.make_args(divisor) if not _is_reciprocal(f)]
    # 1/Gamma(z) is 0 at the poles, and Gamma has no zero.
    return [Need("nonzero", b) for b in bases if not (b.is_number or isinstance(b, sp.exp | fn.Gamma))]


def _is_reciprocal(factor: Expr) -> bool:
    return bool(factor.is_Pow and factor.exp.is_Number and factor.exp < 0)


def counts_among(needs: Iterable[Need]) -> list[Need]:
    """Divisors such as n - 1, which may cancel against an average once that is worked out."""
    counts = (n for n in needs if n.kind == "nonzero" and n.part.is_integer and not n.has(op.Operator))
    return [need for need in counts if not implied(need)]


def of_power(base: Expr, exponent: Expr) -> list[Need]:
    needs = of_divisor(base) if exponent.is_negative else []
    if exponent.is_integer or base.is_Symbol and base.is_nonnegative:
        return needs
    return [*needs, Need("nonnegative", base) if exponent.is_Rational else Need("power", base, exponent)]


def of_call(function: object, args: Sequence[Expr]) -> list[Need]:
    if function in (sp.log, fn.LogGamma):
        return [Need("positive", args[0])]
    if function in (fn.Gamma, fn.Factorial, fn.Polygamma):
        return [Need("regular", args[-1] + int(function is fn.Factorial))]
    if function is fn.Log1p:
        return [Need("positive", 1 + args[0])]
    if function is fn.Zeta:
        return of_divisor(args[0] - 1)
    if function is fn.Ei:
        return of_divisor(args[0])
    if function is fn.Polylog and args[0].is_positive:
        return [Need("nonnegative", 1 - args[1])]
    if function is fn.BesselK:
        return [Need("positive", args[1])]
    if function is fn.LambertW:
        return [Need("nonnegative", args[0] + sp.exp(-1))]
    if function in (fn.NormPpf, fn.Chi2Ppf, fn.FPpf, fn.BetaInc):
        level = args[-1 if function is fn.BetaInc else 0]
        return [Need("nonnegative", level), Need("nonnegative", 1 - level)]
    return []


def of_value(node: Basic) -> list[Need]:
    """To cancel, a quantity that may be infinite, or have no value, must be finite."""
    if isinstance(node, Sum | Product):
        doubtful = sp.Tuple(node.low, node.high).has(sp.oo, -sp.oo)
    else:
        doubtful = isinstance(node, _MAY_DIVERGE) or isinstance(node, Piecewise) and not node.is_finite
    return [Need("finite", node)] if doubtful else []


def _own(node: Basic) -> list[Need]:
    return of_power(*node.args) if node.is_Pow else [*of_call(type(node), node.args), *of_value(node)]


@lru_cache(maxsize=1 << 14)
def shown(expr: Basic) -> frozenset[Need]:
    """The needs of all its parts."""
    return frozenset(_own(expr)).union(*map(shown, expr.args))


@lru_cache(maxsize=1 << 14)
def unconditional(expr: Basic) -> frozenset[Need]:
    """The needs of the parts that are evaluated at every point."""
    sheltered = isinstance(expr, Piecewise | Binder | op.Operator) or (
        expr.is_Mul and any(map(is_gate, expr.args))
    )
    return frozenset(_own(expr)).union(*map(unconditional, () if sheltered else expr.args))


def is_gate(factor: Basic) -> bool:
    """Whether it is 0 in some case, and then excuses the other factors of a product."""
    cases = factor.base if factor.is_Pow and factor.exp.is_positive else factor
    return isinstance(cases, Piecewise) and 0 in cases.args[::2]


def lost(needs: Iterable[Need], result: Basic) -> list[Need]:
    """Those that the result does not show and that the signs of the symbols do not imply."""
    wanted = dict.fromkeys(needs)
    kept = shown(result) if wanted else frozenset()
    return [need for need in wanted if need not in kept and not _follows(need, kept) and not implied(need)]


def _follows(need: Need, kept: frozenset[Need]) -> bool:
    if need.kind in ("finite", "regular"):
        return False
    if need.kind == "positive":
        return {Need("nonnegative", need.part), Need("nonzero", need.part)} <= kept
    if Need("positive", need.part) in kept:
        return True
    if need.kind == "power":
        alike = (k.exponent for k in kept if k.kind == "power" and k.part == need.part)
        return Need("nonnegative", need.part) in kept or any((need.exponent / e).is_integer for e in alike)
    return need.kind == "nonzero" and Need("nonzero", -need.part) in kept


@lru_cache(maxsize=4096)
def implied(need: Need) -> bool:
    from derive.algebra.signs import Facts

    if need.part.has(sp.nan, sp.zoo):  # What these are put into has no value anyway.
        return True
    condition = need.condition
    if condition in (sp.true, sp.false) or need.kind == "finite" or size(need.part) > _LARGEST_DECIDED:
        return condition is sp.true
    return Facts().decide(condition) is True


def guarded(value: Expr, needs: Sequence[Need]) -> Expr:
    """0/0 where a divisor vanishes, and no value where any other need fails."""
    if isolated := [need.condition for need in needs if need.isolated]:
        value = Piecewise(value, sp.And(*isolated), sp.nan, True)
    if others := [need.condition for need in needs if not need.isolated]:
        value = Piecewise(value, sp.And(*others))
    return value


def keeping_ranks(parts: Sequence[Basic], result: Basic, sizes: Mapping[str, Basic]) -> Basic:
    """X[k] - X[k] is 0 and X[k] > -1 may be true, but only if the sample has a k-th value."""
    values = frozenset().union(*(parts_of(part, Observation | OrderStatistic) for part in parts))
    gone = (v for v in values - parts_of(result, Observation | OrderStatistic) if v.sample in sizes)
    ranks = [
        (v.args[1], sizes[v.sample]) for v in gone if any(v.free_symbols <= p.free_symbols for p in parts)
    ]
    exist = sp.And(*(c for k, count in ranks for c in (k >= 1, k <= count, sp.Eq(fn.Floor(k), k))))
    if exist is sp.true:
        return result
    if isinstance(result, Expr):
        return Piecewise(result, exist, sp.nan, True)
    # The second case is spelt out, or the sign of the first would decide the comparison.
    return sp.Gt(Piecewise(indicator(result), exist, sp.nan, True) if exist is not sp.false else NO_VALUE, 0)


def is_isolated_guard(expr: Basic) -> bool:
    return isinstance(expr, Piecewise) and expr.args[2:] == (sp.nan, sp.true)


def _divisors(condition: Basic) -> list[Need] | None:
    """What a guard against 0/0 needs, if that is only that some divisors are not zero."""
    conditions = sp.And.make_args(condition)
    if not all(isinstance(c, sp.Ne) and c.rhs == 0 for c in conditions):
        return None
    return [Need("nonzero", c.lhs) for c in conditions]


def unguarded(expr: Basic) -> tuple[Basic, list[Need]]:
    """The formula inside a guard against 0/0, and what that guard needs."""
    needs = _divisors(expr.args[1]) if is_isolated_guard(expr) else None
    return (expr.args[0], needs) if needs else (expr, [])


def is_needless(value: Expr, condition: Basic) -> bool:
    """Whether a guard against 0/0 names only divisors that the value itself divides by."""
    needs = _divisors(condition)
    settled = not parts_of(value, op.Operator | Piecewise)
    if needs is None or not settled or not unconditional(value).issuperset(needs):
        return False
    return all(_stays_a_pole(value, need.part) for need in needs if need.part.is_integer)


def _stays_a_pole(value: Expr, count: Expr) -> bool:
    """In (n*v - v)/(n - 1) it does not: tidying will cancel it."""
    for symbol in sorted(count.free_symbols, key=str):
        if (slope := count.diff(symbol)).is_Rational and slope != 0:
            root = {symbol: sp.expand(symbol - count / slope)}
            return size(value) < _LARGEST_DECIDED and sp.expand(substitute(value * count, root)) not in (
                0,
                sp.nan,
            )
    return False


def as_typed(expr: Basic) -> Basic:
    """For printing: without a guard whose divisors all still stand in the formula."""
    value, needs = unguarded(expr)
    return value if needs and shown(value).issuperset(needs) else expr


def keeping_needs(node: Basic, args: Sequence[Basic], result: Basic) -> Basic:
    """`result` is the sum or product `node` with its operators worked out, so two of them may cancel."""
    if not parts_of(node, op.Operator) or any(parts_of(a, op.Operator) for a in args):
        return result
    if node.is_Mul and any(a == 0 and _may_be_gate(old) for old, a in zip(node.args, args, strict=False)):
        return result
    return guarded(result, lost(_cancellable(args), result))


def _may_be_gate(factor: Basic) -> bool:
    return isinstance(factor, Piecewise | op.LawFunction)


def _cancellable(args: Sequence[Basic]) -> Iterator[Need]:
    for argument in args:
        needs = (n for n in unconditional(argument) if n.kind in ("nonzero", "finite"))
        yield from ordered(n for n in needs if n.kind == "finite" or not parts_of(n.part, Binder))


def ordered(needs: Iterable[Need]) -> list[Need]:
    return sorted(needs, key=lambda need: (need.kind, size(need.part)))
