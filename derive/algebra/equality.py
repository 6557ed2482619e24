"""Prove that two formulas are equal, with bounded effort. False means only that no proof was found."""

from __future__ import annotations

from collections.abc import Iterable

import sympy as sp
from sympy import Basic, Expr

from derive.algebra.cases import by_cases, choose
from derive.algebra.normal import normal
from derive.algebra.rational import cancels, factored
from derive.algebra.signs import Facts
from derive.algebra.tidy import tidy
from derive.errors import NoClosedForm
from derive.language import special as fn
from derive.language.nodes import NO_VALUE, Binder, Sum, rebuild, size, substitute, unnamed
from derive.models.model import Model

_LARGEST = 2000


def provably_equal(a: Expr, b: Expr, model: Model, assume: Iterable[Basic] = ()) -> bool:
    if a == b:
        return True
    conditions = list(assume)
    pins = {c.lhs: c.rhs for c in conditions if isinstance(c, sp.Eq) and c.lhs.is_Symbol}
    a, b = (substitute(unnamed(side), pins) for side in (a, b))
    if size(a) + size(b) > _LARGEST:
        return False
    facts = Facts.of(model).assuming(*(substitute(c, pins) for c in conditions))
    sides = sp.Tuple(*(_with_standard_conditions(side, facts) for side in (a, b)))
    try:
        return by_cases(
            lambda known: _same(choose(sides, known), known), facts, lambda _, yes, no: yes and no, most=4
        )
    except NoClosedForm:
        return False


def _same(sides: sp.Tuple, facts: Facts) -> bool:
    a, b = sides
    if a == b:
        return True
    if {a, b} & {sp.oo, -sp.oo} or a.has(NO_VALUE) or b.has(NO_VALUE):
        return False
    difference = _in_few_functions(a - b)
    return any(cancels(_shift_gammas(normal(difference, facts, thorough))) for thorough in (False, True))


def _with_standard_conditions(expr: Basic, facts: Facts) -> Basic:
    """u/T < 1 and u < T as the same question."""

    def standard(relation: Basic) -> Basic:
        difference = factored(normal(relation.lhs - relation.rhs, facts))
        core = sp.Mul(*(sp.S(facts.sign(f) or f) for f in sp.Mul.make_args(difference)))
        flip = core.could_extract_minus_sign()
        return tidy(
            (relation.reversed if flip else relation).func(normal(-core if flip else core, facts), 0), facts
        )

    return substitute(
        expr, {r: standard(r) for r in expr.atoms(sp.core.relational.Relational) if not r.has(sp.oo)}
    )


def _in_few_functions(expr: Basic) -> Basic:
    """Special functions that are others in disguise."""
    if not expr.args:
        return expr
    expr = rebuild(expr, map(_in_few_functions, expr.args))
    args, gamma = expr.args, fn.Gamma
    if isinstance(expr, fn.Factorial):
        return gamma(args[0] + 1)
    if isinstance(expr, fn.Beta):
        return gamma(args[0]) * gamma(args[1]) / gamma(args[0] + args[1])
    if isinstance(expr, fn.LogGamma):
        return sp.log(gamma(args[0]))
    if isinstance(expr, fn.UpperGamma) and args[0].is_positive:
        return gamma(args[0]) - fn.LowerGamma(*args)
    if isinstance(expr, fn.Chi2Cdf) and args[0].is_positive:
        return fn.LowerGamma(args[1] / 2, args[0] / 2) / gamma(args[1] / 2)
    if isinstance(expr, fn.BesselK) and args[0].could_extract_minus_sign():
        return fn.BesselK(-args[0], args[1])
    if isinstance(expr, fn.Erfc):
        return 1 - fn.Erf(*args)
    if isinstance(expr, fn.NormCdf) and args[0].could_extract_minus_sign():
        return 1 - fn.NormCdf(-args[0])
    if (
        isinstance(expr, Sum)
        and (expr.high - expr.low).is_Integer
        and expr.high - expr.low < 8
        and not expr.body.has(Binder)
    ):
        return sp.Add(*(expr.at(expr.low + k) for k in range(expr.high - expr.low + 1)))
    return expr


def _shift_gammas(expr: Expr) -> Expr:
    """Gamma functions whose arguments differ by whole numbers, in terms of the lowest of them."""
    changes: dict[Basic, Expr] = {}
    found = expr.atoms(fn.Gamma)
    for g in found:
        gaps = [gap for other in found if (gap := g.args[0] - other.args[0]).is_Integer and 0 < gap <= 12]
        if gaps:
            lowest = g.args[0] - max(gaps)
            changes[g] = fn.Gamma(lowest) * sp.Mul(*(lowest + k for k in range(max(gaps))))
    return substitute(expr, changes)
