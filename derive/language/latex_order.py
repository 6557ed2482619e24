"""Undo SymPy's normal form: put terms and factors where an author would."""

from __future__ import annotations

from collections.abc import Container
from typing import Any, NamedTuple

import sympy as sp
from sympy import Basic, Expr

from derive.language import nodes
from derive.language import operators as op
from derive.language.arithmetic import power
from derive.language.latex_names import GREEK_NAMES, Name
from derive.language.special import Binomial, Factorial
from derive.language.text import is_negated, ordered_terms


class Power(NamedTuple):
    base: Expr
    exponent: Expr


class Quotient(NamedTuple):
    coefficient: sp.Rational
    above: list[Power]
    below: list[Power]


def is_open_ended(expr: Expr) -> bool:
    """Whether a factor written after this one would seem to be part of it."""
    return isinstance(expr, nodes.Sum | nodes.Product | op.Derivative | nodes.ArgMax)


def common_factor(total: Expr) -> tuple[sp.Rational, Expr]:
    """SymPy spreads a number over a sum; take back the 1/2 of (n + 1)/2 and the -2 of -2(n + 1)."""
    coefficients = [term.as_coeff_Mul()[0] for term in total.args]
    if not all(c.is_Rational for c in coefficients):
        return sp.S.One, total
    factor = sp.S.One
    if len({c.q for c in coefficients}) == 1 and not any(map(_has_denominator, total.args)):
        factor = sp.Rational(sp.igcd(*(c.p for c in coefficients)), coefficients[0].q)
    if all(c < 0 for c in coefficients):
        factor = -factor
    return factor, total if factor == 1 else sp.Add(*(term / factor for term in total.args))


def _has_denominator(term: Expr) -> bool:
    return any(f.is_Pow and f.exp.is_Rational and f.exp < 0 for f in sp.Mul.make_args(term))


def ordered_sum(total: Expr) -> list[Expr]:
    """As in plain text, but x^2 + x + 1 keeps its degrees in order and 1 leads 1 + f(x)."""
    terms = ordered_terms(total)
    powers = [term.as_coeff_Mul()[1].as_base_exp() for term in terms if not term.is_Number]
    if (
        len({b for b, _ in powers}) == 1
        and len(powers) > 1
        and all(e.is_Integer and e > 0 for _, e in powers)
    ):
        falling = sorted(terms, key=lambda t: 0 if t.is_Number else -t.as_coeff_Mul()[1].as_base_exp()[1])
        return falling[::-1] if is_negated(falling[0]) and not is_negated(falling[-1]) else falling
    return terms


def quotient(expr: Expr, named: Container[Basic]) -> Quotient:
    coefficient, powers, exponent = sp.S.One, [], sp.S.Zero
    factors = sp.Mul.make_args(expr)
    for factor in factors:
        if factor in named:
            powers.append(Power(factor, sp.S.One))
        elif factor.is_Rational:
            coefficient *= factor
        elif factor is sp.S.NegativeInfinity:
            coefficient = -coefficient
            powers.append(Power(sp.oo, sp.S.One))
        elif factor is sp.E or isinstance(factor, sp.exp):
            exponent += factor.as_base_exp()[1]
        else:
            part = Power(*factor.args) if factor.is_Pow else Power(factor, sp.S.One)
            if part.base.is_Add and abs(part.exponent) == 1 and len(factors) > 1 and part.base not in named:
                number, rest = common_factor(part.base)
                coefficient, part = coefficient * number**part.exponent, Power(rest, part.exponent)
            powers.append(part)
    for k, (base, power_of) in enumerate(powers):
        # SymPy writes 1/sqrt(2) as sqrt(2)/2.
        if base.is_Integer and power_of == sp.S.Half and coefficient.q % base == 0 and len(powers) > 1:
            coefficient, powers[k] = coefficient * base, Power(base, -power_of)
    powers = _regrouped(powers, named) + [Power(sp.E, exponent)] * (exponent != 0)
    below = [p for p in powers if p.exponent.is_Rational and p.exponent < 0 and p.base is not sp.E]
    above = [p for p in powers if p not in below]
    below = [Power(p.base, -p.exponent) for p in below]
    return Quotient(coefficient, sorted(_one_root(above), key=_place), sorted(_one_root(below), key=_place))


def _regrouped(powers: list[Power], named: Container[Basic]) -> list[Power]:
    """(a/t)^b from a^b t^-b. Only positive bases are joined, so the value is the same everywhere."""
    groups: dict[Expr, list[Power]] = {}
    kept = []
    for base, exponent in powers:
        if exponent.is_Rational or not base.is_positive or base in named:
            kept.append(Power(base, exponent))
            continue
        if base.is_Pow and base.exp == -1:
            base, exponent = base.base, -exponent
        negative = all(is_negated(term) for term in sp.Add.make_args(exponent))
        key = -exponent if negative or (-exponent in groups) else exponent
        groups.setdefault(key, []).append(Power(base, exponent))
    for exponent, members in groups.items():
        if len({p.exponent for p in members}) == 1:
            kept += members
        else:
            kept.append(Power(sp.Mul(*(b if e == exponent else 1 / b for b, e in members)), exponent))
    return kept


def _one_root(powers: list[Power]) -> list[Power]:
    """The root of 2 pi, from the root of 2 times the root of pi."""
    roots = [p for p in powers if p.exponent == sp.S.Half and p.base.is_positive and p.base is not sp.E]
    if roots:
        halves = [
            p for p in powers if p.exponent.is_Mul and p.exponent.as_coeff_Mul()[0] in (sp.S.Half, -sp.S.Half)
        ]
        roots += [p for p in halves if p.base.is_positive and p.base is not sp.E]
    if len(roots) < 2:
        return powers
    return [
        *(p for p in powers if p not in roots),
        Power(sp.Mul(*(power(p.base, 2 * p.exponent) for p in roots)), sp.S.Half),
    ]


def _place(factor: Power) -> tuple[Any, ...]:
    """Numbers, counts, symbols, brackets, functions, exponentials, and last whatever reaches on."""
    base, exponent = factor
    if base is sp.E:
        rank = 9
    elif exponent == sp.S.Half:
        rank = 6
    elif base.is_number and base.is_Atom:
        rank = 0
    elif base.is_Symbol or (isinstance(base, op.MLE | op.UMVUE) and base.args[0].is_Symbol):
        rank = 1 if base.is_integer and exponent == 1 else 3 if exponent.is_Rational else 4
    elif (base.is_Add and base.is_integer and exponent == 1) or isinstance(base, Factorial | Binomial):
        rank = 2
    elif isinstance(base, nodes.SampleValue | nodes.Named | op.Labelled):
        rank = 5
    elif not isinstance(base, nodes.Node | sp.Function):
        rank = 7
    elif isinstance(base, nodes.Piecewise | nodes.Integral):
        rank = 11
    else:
        rank = 12 if is_open_ended(base) else 10 if isinstance(base, sp.Function) else 8
    latin = base.is_Symbol and Name.of(base.name).stem not in GREEK_NAMES
    return rank, base.is_Dummy, latin, sp.count_ops(base), sp.default_sort_key(base)
