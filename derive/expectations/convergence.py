"""An expectation converges absolutely or has no value. These are the bounds by which that is tested."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp
from sympy import Basic, Expr, Symbol, oo

from derive.algebra.signs import Facts
from derive.expectations.results import Integrated, Need
from derive.language import special as fn
from derive.language.arithmetic import power
from derive.language.derivatives import derivative
from derive.language.guards import guarded, ordered, unconditional
from derive.language.nodes import Integral, Piecewise, Product, SampleValue, Sum, indicator

_BOUNDED = (
    sp.sin, sp.cos, sp.atan, sp.tanh, fn.Erf, fn.Erfc, fn.NormCdf, fn.BetaInc, fn.Chi2Cdf, fn.Ncx2Cdf, fn.FCdf
)  # fmt: skip
_FIRST_WAVES = 4


def one_signed(expr: Expr, facts: Facts) -> bool:
    return not {1, -1} <= facts.signs(expr)


def finite(value: Basic) -> Basic:
    """The condition that no part of a formula is infinite.

    It speaks of each integral by itself, since SymPy takes anything of known sign to be below infinity.
    """
    if value in (oo, -oo) or not value.has(Integral, oo, -oo):
        return sp.S(value not in (oo, -oo))
    if isinstance(value, Integral):
        return sp.And(sp.Lt(value, oo, evaluate=False), sp.Lt(-oo, value, evaluate=False))
    if isinstance(value, Piecewise):
        tests = value.args[1::2]
        return sp.And(*(sp.Or(*tests[:k], ~tests[k], finite(v)) for k, v in enumerate(value.args[::2])))
    if isinstance(value, Sum | Product):
        each = finite(value.body)
        return sp.Eq(Sum(indicator(~each), *value.args[1:]), 0) if each.has(value.variable) else each
    return sp.And(*map(finite, value.args)) if value.is_Add or value.is_Mul or value.is_Pow else sp.true


def finite_constants(expr: Basic) -> Basic:
    """The condition that no constant of the formula, such as the mean in X - E(X), is infinite."""
    if not expr.has(SampleValue):
        return finite(expr) if expr.has(oo, -oo) else sp.true
    return sp.And(*map(finite_constants, expr.args)) if expr.is_Add or expr.is_Mul or expr.is_Pow else sp.true


def slope_of(value: Expr, symbol: Symbol) -> Expr:
    """The derivative where the value is finite: the slope of a divergent integral's body may have an
    integral."""
    slope = derivative(value, symbol)
    # A constant that has no value, or none in some cases, has no slope of 0 there.
    constants = (need for need in unconditional(value) if need.kind == "finite" and not need.has(symbol))
    slope = guarded(slope, [need for need in ordered(constants) if isinstance(need.part, Piecewise)])
    return Piecewise(slope, finite(value)) if value.has(Integral) or value.is_infinite else slope


def surely_finite(found: Integrated) -> Integrated:
    """Saying nothing where the integral diverges: for use where an infinity could be met by its opposite."""
    found = found.without_signs()
    return found if found.closed else replace(found, needs=(*found.needs, Need(finite(found.value))))


def keeps_infinity(factors: Sequence[Expr], k: int, facts: Facts) -> bool:
    """Whether a product of independent factors has an infinite mean if factor k has.

    Another factor that takes both signs would leave it none.
    """
    return all(one_signed(factor, facts) for j, factor in enumerate(factors) if j != k)


def phases(expr: Expr, symbols: Sequence[Symbol]) -> list[Expr]:
    """The arguments of the parts that may change sign without end."""
    waves = expr.atoms(sp.sin, sp.cos, sp.tan, fn.BesselJ, fn.Floor)
    return sorted({w.args[-1] for w in waves if w.has(*symbols)}, key=sp.default_sort_key)


def majorant(expr: Expr, symbols: Sequence[Symbol], facts: Facts) -> Expr:
    """A formula of which some multiple is at least as large as the absolute value, and in which nothing
    cancels."""

    def bound(part: Expr) -> Expr:
        if not part.has(*symbols) or isinstance(part, _BOUNDED):
            return sp.S.One
        if part.is_Mul:
            return sp.Mul(*map(bound, part.args))
        if part.is_Add or isinstance(part, fn.Abs | sp.Abs | fn.Min | fn.Max | Piecewise):
            return sp.Add(*set(map(bound, part.args[:: 2 if isinstance(part, Piecewise) else 1])))
        if isinstance(part, fn.Floor):
            return bound(part.args[0]) + 1
        if part.is_Pow and part.base == -1:
            return sp.S.One
        if part.is_Pow and part.exp.is_Rational and part.exp > 0:
            return sp.Add(*(power(term, part.exp) for term in sp.Add.make_args(bound(part.base))))
        return part if facts.nonnegative(part) else fn.Abs(part)

    return bound(expr)


def envelope(expr: Expr, symbols: Sequence[Symbol], facts: Facts) -> Expr:
    """A formula that quadrature can follow, and whose mean is finite only if the integral is absolute."""
    waves = phases(expr, symbols)
    if not waves:
        return fn.Abs(expr)
    # In one variable, nothing can cancel among the first few waves that the integral itself would not show.
    near = sp.And(len(symbols) == 1, *(fn.Abs(phase) < _FIRST_WAVES for phase in waves))
    return Piecewise(0, near, majorant(expr, symbols, facts), True)
