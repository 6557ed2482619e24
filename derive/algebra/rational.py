"""Treat a formula as a rational function of its irrational parts, to factorise it or to see that it is 0."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from math import lcm
from typing import Any

import sympy as sp
from flint import fmpq, fmpq_mpoly_ctx
from sympy import Expr

_MOST_GENERATORS = 40
_MOST_TERMS = 3_000
_MOST_TERMS_FACTORED = 400
_HIGHEST_POWER = 40

Generator = tuple[Expr, Expr]  # A base, and an exponent of which only rational multiples occur.
Fraction = tuple[Any, Any]  # Two polynomials.


class _TooLarge(Exception):
    pass


def _powers(expr: Expr) -> Iterator[tuple[Expr, Expr, sp.Rational]]:
    """A factor as (base, exponent, multiple) triples.

    An exponent of 0 marks a plain whole power of the base.
    """
    base, exponent = expr.as_base_exp()
    for term in sp.Add.make_args(exponent):
        multiple, rest = term.as_coeff_Mul(rational=True)
        if abs(multiple.p) > _HIGHEST_POWER or multiple.q > _HIGHEST_POWER:
            multiple, rest = sp.S.One, term
        elif rest == 1 and (base.is_Add or base.is_Mul or base.is_Rational):
            if whole := sp.floor(multiple):
                yield base, sp.S.Zero, whole
            multiple -= whole
        if multiple:
            yield base, rest, multiple


class _Field:
    """One generator for each family of powers, so that exp(-z) and exp(-2*z) become y and y^2."""

    def __init__(self, expr: Expr, canonical: bool) -> None:
        self.multiples: dict[Generator, list[sp.Rational]] = {}
        self.collect(expr)
        if len(self.multiples) > _MOST_GENERATORS or expr.has(sp.zoo, sp.nan):
            raise _TooLarge
        keys = sorted(self.multiples, key=lambda pair: sp.default_sort_key(sp.Tuple(*pair)))
        self.ring = fmpq_mpoly_ctx.get(("y", max(len(keys), 1)), "lex")
        self.units: dict[Generator, tuple[Any, sp.Rational]] = {}
        for key, generator in zip(keys, self.ring.gens(), strict=False):
            unit = sp.Rational(1, lcm(*(c.q for c in self.multiples[key])))
            falling = not canonical and key[1] != 1 and all(c < 0 for c in self.multiples[key])
            self.units[key] = (generator, -unit if falling else unit)
        self.above, self.below = self.fraction(expr)

    def collect(self, expr: Expr) -> None:
        if expr.is_Add or expr.is_Mul:
            for argument in expr.args:
                self.collect(argument)
        elif not expr.is_Rational:
            for base, exponent, multiple in _powers(expr):
                if exponent == 0:
                    self.collect(base)
                else:
                    self.multiples.setdefault((base, exponent), []).append(multiple)

    def fraction(self, expr: Expr) -> Fraction:
        one = self.ring.constant(1)
        if expr.is_Rational:
            return one * fmpq(int(expr.p), int(expr.q)), one
        above, below = (one * 0 if expr.is_Add else one), one
        for top, bottom in map(self.fraction, expr.args) if expr.is_Add or expr.is_Mul else self.raised(expr):
            if (
                len(above) * len(bottom) + len(top) * len(below) > 10 * _MOST_TERMS
                or len(above) * len(top) > 100 * _MOST_TERMS
            ):
                raise _TooLarge
            above, below = (above * bottom + top * below if expr.is_Add else above * top), below * bottom
            common = above.gcd(below)
            above, below = above / common, below / common
        return above, below

    def raised(self, expr: Expr) -> Iterator[Fraction]:
        for base, exponent, multiple in _powers(expr):
            if exponent == 0:
                top, bottom = self.fraction(base)
            else:
                top, unit = self.units[base, exponent]
                bottom, multiple = self.ring.constant(1), multiple / unit
            k = abs(int(multiple))
            if (multiple < 0 and top.is_zero()) or sp.binomial(
                max(len(top), len(bottom)) + k - 1, k
            ) > _MOST_TERMS:
                raise _TooLarge
            yield (top**k, bottom**k) if multiple > 0 else (bottom**k, top**k)

    def factors(self, polynomial: Any, side: int) -> list[Expr]:
        if len(polynomial) > _MOST_TERMS_FACTORED:
            raise _TooLarge
        values = [base ** (exponent * unit) for (base, exponent), (_, unit) in self.units.items()]
        constant, parts = polynomial.factor()
        found = [sp.Rational(int(constant.p), int(constant.q)) ** side]
        for part, times in parts:
            terms = (
                sp.Mul(
                    sp.Rational(int(c.p), int(c.q)),
                    *(v ** int(k) for v, k in zip(values, degrees, strict=False) if k),
                )
                for degrees, c in part.terms()
            )
            found.append(sp.Add(*terms) ** (side * int(times)))
        return found


@lru_cache(maxsize=8192)
def factored(expr: Expr, canonical: bool = False) -> Expr:
    """Over a common denominator and factorised, if it is small enough.

    `canonical` writes exp(-z) as 1/exp(z).
    """
    try:
        field = _Field(sp.S(expr), canonical)
        number, *rest = field.factors(field.above, 1)
        divisor, *below = field.factors(field.below, -1)
    except _TooLarge:
        return expr
    return sp.Mul(number * divisor, *rest, *below)


def cancels(expr: Expr) -> bool:
    """Whether the formula is 0 as a rational function of its parts."""
    try:
        return expr == 0 or bool(_Field(expr, canonical=True).above.is_zero())
    except _TooLarge:
        return False
