"""Treat a formula as a rational function of its irrational parts, to factorise it or to see that it is 0."""

from __future__ import annotations

from math import lcm

import sympy as sp
from sympy import Expr

_LARGEST = 400
_MOST_GENERATORS = 14


class _Mask:
    """Stands a symbol in for each family of powers, so that exp(-z) and exp(-2*z) become y and y^2."""

    def __init__(self, expr: Expr, canonical: bool) -> None:
        self.exponents: dict[tuple[Expr, Expr], list[sp.Rational]] = {}
        self.units: dict[tuple[Expr, Expr], tuple[sp.Symbol, sp.Rational]] = {}
        self.walk(expr)
        for key in sorted(self.exponents, key=lambda pair: sp.default_sort_key(sp.Tuple(*pair))):
            found = self.exponents[key]
            unit = sp.Rational(1, lcm(*(c.q for c in found)))
            falling = not canonical and key[1] != 1 and all(c < 0 for c in found)
            self.units[key] = (sp.Dummy("y"), -unit if falling else unit)
        self.masked = self.walk(expr)

    def walk(self, expr: Expr) -> Expr:
        if expr.is_Rational:
            return expr
        if expr.is_Add or expr.is_Mul:
            return expr.func(*map(self.walk, expr.args))
        base, exponent = expr.as_base_exp()
        result = sp.S.One
        for term in sp.Add.make_args(exponent):
            coefficient, rest = term.as_coeff_Mul(rational=True)
            if rest == 1 and (base.is_Add or base.is_Mul or base.is_Rational):
                whole = sp.floor(coefficient)
                result *= self.walk(base) ** whole
                coefficient -= whole
            if abs(coefficient.p) > 60 or coefficient.q > 60:
                coefficient, rest = sp.S.One, coefficient * rest
            if coefficient != 0:
                self.exponents.setdefault((base, rest), []).append(coefficient)
                symbol, unit = self.units.get((base, rest), (sp.S.One, sp.S.One))
                result *= symbol ** (coefficient / unit)
        return result

    def unmask(self, expr: Expr) -> Expr:
        return expr.xreplace({symbol: base ** (rest * unit) for (base, rest), (symbol, unit) in self.units.items()})


def _tractable(expr: Expr) -> bool:
    return sp.count_ops(expr) <= _LARGEST and not expr.has(sp.zoo, sp.nan)


def factored(expr: Expr, canonical: bool = False) -> Expr:
    """Over a common denominator and factorised, if it is small enough. `canonical` writes exp(-z) as 1/exp(z)."""
    if not _tractable(expr):
        return expr
    mask = _Mask(expr, canonical)
    return mask.unmask(sp.factor(mask.masked)) if len(mask.units) <= _MOST_GENERATORS else expr


def cancels(expr: Expr) -> bool:
    """Whether the formula is 0 as a rational function of its parts."""
    if expr == 0:
        return True
    if sp.count_ops(expr) > 5 * _LARGEST or expr.has(sp.zoo, sp.nan):
        return False
    masked = _Mask(expr, canonical=True).masked
    if not masked.free_symbols:
        return masked == 0
    # Nearly every formula that is not 0 shows it at one point, far sooner than by expanding.
    point = {s: sp.Rational(sp.prime(k + 20), sp.prime(k + 7)) for k, s in enumerate(sp.ordered(masked.free_symbols))}
    return masked.xreplace(point) == 0 and sp.field(list(point), sp.QQ)[0].from_expr(masked) == 0
