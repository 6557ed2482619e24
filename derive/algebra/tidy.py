"""Make a result compact: merge powers, cancel ratios of gamma functions, take out common factors."""

from __future__ import annotations

import sympy as sp
from sympy import Basic, Expr

from derive.algebra.rational import factored
from derive.algebra.signs import Facts
from derive.language import special as fn
from derive.language.arithmetic import power
from derive.language.nodes import Binder, Held, Named, Piecewise, Sum, piecewise, rebuild

_LONGEST_RISING_PRODUCT = 4
_LARGEST_FACTORED = 120


def tidy(expr: Basic, facts: Facts) -> Basic:
    if not expr.args or isinstance(expr, Named | Held):
        return expr
    if isinstance(expr, Piecewise):
        return _cases(expr, facts)
    if isinstance(expr, Binder):
        return _binder(expr, facts)
    args = [tidy(a, facts) for a in expr.args]
    if expr.is_Relational:
        return _relation(expr.func(*args), facts)
    expr = rebuild(expr, args)
    if expr.is_Mul or isinstance(expr, fn.Beta):
        return _product(expr, facts)
    return _sum(expr, facts) if expr.is_Add else expr


def _cases(expr: Piecewise, facts: Facts) -> Expr:
    branches: list[tuple[Expr, Basic]] = []
    for value, condition in expr.branches:
        condition = facts.simplify(condition)
        if condition is sp.false:
            continue
        value = tidy(value, facts.assuming(condition))
        if condition is sp.true and isinstance(value, Piecewise):
            return piecewise(branches + value.branches)
        branches.append((value, tidy(condition, facts)))
        facts = facts.assuming(sp.Not(condition))
    return piecewise(branches)


def _binder(expr: Binder, facts: Facts) -> Expr:
    low, high = tidy(expr.low, facts), tidy(expr.high, facts)
    ordered = isinstance(expr, Sum) or facts.nonnegative(high - low)
    inner = facts.between(expr.variable, low, high, bool(expr.variable.is_integer)) if ordered else facts
    return expr.func(tidy(expr.body, inner), expr.variable, low, high)


def _relation(relation: Basic, facts: Facts) -> Basic:
    """n - 2 > 0 as n > 2, and g*u < g*T as u < T."""
    if not relation.is_Relational or relation.has(sp.oo, -sp.oo):
        return relation
    difference = relation.lhs - relation.rhs
    if sp.count_ops(difference) <= _LARGEST_FACTORED and relation.rhs != 0 and relation.lhs != 0:
        shared = set(sp.Mul.make_args(relation.lhs)) & set(sp.Mul.make_args(relation.rhs))
        common = sp.Mul(*(f for f in shared if facts.positive(f)))
        difference = relation.lhs / common - relation.rhs / common
    elif difference.is_Mul:
        difference = sp.Mul(*(f for f in difference.args if not facts.positive(f)))
    terms = sp.Add.make_args(difference)
    left = sp.Add(*(t for t in terms if not t.could_extract_minus_sign()))
    right = left - difference
    tidied = relation.func(left, right)
    return tidied.reversed if tidied.is_Relational and left.is_number else tidied


def _product(expr: Expr, facts: Facts) -> Expr:
    exponents: dict[Expr, Expr] = {}
    coefficient, rest = expr.as_coeff_Mul()
    for factor in sp.Mul.make_args(rest):
        base, exponent = factor.as_base_exp()
        if isinstance(base, fn.Beta) and exponent.is_Integer and any(a.is_Integer and 0 < a <= 3 for a in base.args):
            a, b = base.args
            parts = [(fn.Gamma(a), exponent), (fn.Gamma(b), exponent), (fn.Gamma(a + b), -exponent)]
        elif base.is_Add and -base in exponents and exponent.is_Integer:
            parts = [(sp.S.NegativeOne, exponent), (-base, exponent)]
        elif base.is_Add and exponent.is_Integer and facts.sign(base) == -1:
            parts = [(sp.S.NegativeOne, exponent), (-base, exponent)]
        else:
            parts = [(base, exponent)]
        for part, own in parts:
            exponents[part] = exponents.get(part, sp.S.Zero) + own
    _cancel_gammas(exponents)
    return sp.Mul(coefficient, *(sp.exp(_small(e)) if b is sp.E else power(b, _small(e)) for b, e in exponents.items()))


def _small(exponent: Expr) -> Expr:
    return min(exponent, sp.factor_terms(exponent), key=sp.count_ops) if exponent.is_Add and len(exponent.args) > 2 else exponent


def _cancel_gammas(exponents: dict[Expr, Expr]) -> None:
    """Gamma(z + k)/Gamma(z) is z(z + 1)...(z + k - 1)."""
    for top in [g for g in exponents if isinstance(g, fn.Gamma)]:
        for bottom in [g for g in exponents if isinstance(g, fn.Gamma)]:
            up, down = exponents[top], exponents[bottom]
            gap = sp.expand_mul(top.args[0] - bottom.args[0])
            if not (up.is_Integer and down.is_Integer and up * down < 0 and gap.is_Integer):
                continue
            if 0 <= gap <= _LONGEST_RISING_PRODUCT:
                times = sp.sign(up) * min(abs(up), abs(down))
                exponents[top] -= times
                exponents[bottom] += times
                for k in range(gap):
                    factor = bottom.args[0] + k
                    exponents[factor] = exponents.get(factor, sp.S.Zero) + times


def _sum(expr: Expr, facts: Facts) -> Expr:
    if expr.has(sp.oo, -sp.oo) and not expr.atoms(Binder) or sp.count_ops(expr) > _LARGEST_FACTORED:
        return expr
    if expr.has(Piecewise) or all(t.as_coeff_Mul()[1].is_Atom for t in expr.args):
        return expr
    candidates = [expr]
    for attempt in (sp.factor_terms(expr), factored(expr)):
        candidates.append(_product(attempt, facts) if attempt.is_Mul else attempt)
    return min(candidates, key=_weight)


def _weight(expr: Expr) -> int:
    return sum(1 for _ in sp.preorder_traversal(expr))
