"""Sums over many independent copies of one variable."""

from __future__ import annotations

import sympy as sp
from sympy import Expr, Symbol
from sympy.utilities.iterables import multiset_partitions

from derive.algebra.cases import ask
from derive.algebra.normal import normal, terms_by_factor
from derive.algebra.signs import Facts
from derive.errors import NoClosedForm
from derive.expectations.variables import Variable, gamma_variable, normal_variable
from derive.language.nodes import substitute

_HIGHEST_DEGREE = 4


def totals_averaged(
    expr: Expr, bodies: dict[Symbol, Expr], variable: Variable, count: Expr, facts: Facts
) -> tuple[Expr, list[Variable]]:
    """Each mark in `expr` stands for the sum of its body over `count` copies of the variable.

    The result has the same expectation, and holds a few new variables in place of the marks.
    """
    v = variable.symbol
    marks: dict[Expr, Symbol] = {}
    linear = {}
    for mark, body in bodies.items():
        terms = terms_by_factor(body, v).items()
        linear[mark] = sp.Add(
            *(c * (count if g == 1 else marks.setdefault(g, sp.Dummy("total", real=True))) for g, c in terms)
        )
    expr = normal(substitute(expr, linear), facts)
    marks = {g: mark for g, mark in marks.items() if expr.has(mark)}
    if variable.shape is not None and set(marks) == {v}:
        total = gamma_variable(count * variable.shape)
        return substitute(expr, {marks[v]: total.symbol}), [total]
    if variable.is_normal and set(marks) <= {v, v**2}:
        return _normal_totals(expr, marks.get(v, sp.Dummy()), marks.get(v**2, sp.Dummy()), count, facts)
    return _polynomial(expr, {mark: g for g, mark in marks.items()}, variable, count)


def _normal_totals(
    expr: Expr, first: Symbol, second: Symbol, count: Expr, facts: Facts
) -> tuple[Expr, list[Variable]]:
    """The mean of a normal sample, and the squares about it, are independent: normal and chi-square."""
    if not expr.has(first):
        squares = gamma_variable(count / 2)
        return substitute(expr, {second: 2 * squares.symbol}), [squares]
    mean, spread = normal_variable(), gamma_variable((count - 1) / 2)
    about_mean = 2 * spread.symbol if expr.has(second) and ask(count > 1, facts) else 0
    values = {first: sp.sqrt(count) * mean.symbol, second: mean.symbol**2 + about_mean}
    return normal(substitute(expr, values), facts), [mean, spread]


def _polynomial(
    expr: Expr, bodies: dict[Symbol, Expr], variable: Variable, count: Expr
) -> tuple[Expr, list[Variable]]:
    """Multiply the sums out, and group the terms by which of their indices coincide."""
    copies = [variable.copy() for _ in range(_HIGHEST_DEGREE)]
    result = sp.S.Zero
    for monomial, coefficient in terms_by_factor(expr, *bodies).items():
        powers = monomial.as_powers_dict() if monomial != 1 else {}
        if not all(
            m in bodies and k.is_Integer and k > 0 for m, k in ((m, sp.S(k)) for m, k in powers.items())
        ):
            raise NoClosedForm("the law of this sum over the sample is not among the rules")
        factors = [bodies[mark] for mark, k in powers.items() for _ in range(k)]
        if len(factors) > _HIGHEST_DEGREE:
            raise NoClosedForm("the law of this sum over the sample is not among the rules")
        for blocks in multiset_partitions(list(range(len(factors)))) if factors else [[]]:
            ways = sp.Mul(*(count - k for k in range(len(blocks))))
            parts = (
                substitute(factors[k], {variable.symbol: c.symbol})
                for c, b in zip(copies, blocks, strict=False)
                for k in b
            )
            result += coefficient * ways * sp.Mul(*parts)
    return result, copies
