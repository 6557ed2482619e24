"""The expectation of a function of the samples: in closed form by the table, or as its defining integral."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache

import sympy as sp
from sympy import Expr

from derive.algebra.cases import by_cases, choose, innermost_choice
from derive.algebra.normal import normal, terms_by_factor
from derive.algebra.signs import Facts
from derive.algebra.tidy import tidy
from derive.errors import NoClosedForm
from derive.expectations.integrate import for_every, integrate, one_search, split_at_breaks
from derive.expectations.reduce import Reduction, reductions
from derive.expectations.results import Integrated, joined, total
from derive.expectations.variables import Variable, as_integral, average, by_ratio, with_ranges
from derive.language.nodes import NO_VALUE, Integral, Piecewise, Root, SampleValue, Sum, size, unnamed
from derive.language.operators import Expectation
from derive.models.model import Model
from derive.steps import Step

Method = Callable[[Expr, Model, Facts], Integrated]

_DEEPEST_QUADRATURE = 2
# An integral left this large will not close with another choice of variables.
_HOPELESS = 150


@lru_cache(maxsize=1024)
@one_search()
def expectation(expr: Expr, model: Model, facts: Facts) -> Integrated:
    """By the table of identities; an integral is left where it does not reach."""
    return _expect(expr, model, facts, _by_table)


@lru_cache(maxsize=1024)
def defining_integral(expr: Expr, model: Model, facts: Facts) -> Integrated:
    """As an integral against the law of the statistic, with no identity of the table applied to the
    statistic."""
    return _expect(expr, model, facts, _by_definition)


def _expect(expr: Expr, model: Model, facts: Facts, method: Method) -> Integrated:
    if any(map(_solves_for_the_sample, expr.atoms(Root))):
        return _unreached()

    def work(known: Facts) -> Integrated:
        plain = _existing(expr, known)
        if plain.has(NO_VALUE) and not innermost_choice(plain, lambda part: part.has(NO_VALUE)):
            return Integrated(NO_VALUE)
        if not plain.has(SampleValue):
            return Integrated(plain)
        try:
            return method(plain, model, known)
        except NoClosedForm:
            return _term_by_term(plain, model, known, method)

    return by_cases(work, facts, joined)


def _solves_for_the_sample(root: Root) -> bool:
    """Whether it solves an equation in which every observation meets the unknown, as an MLE may."""
    return any(s.has(root.variable) and s.has(SampleValue) for s in root.body.atoms(Sum))


def _existing(expr: Expr, facts: Facts) -> Expr:
    """Settle first whether the estimators exist, and other cases that do not depend on the sample."""

    def wanted(part: sp.Basic) -> bool:
        if isinstance(part, Piecewise):
            return bool(part.args) and not part.args[1].has(SampleValue) and part.has(SampleValue)
        return part.has(Piecewise) and not part.is_Relational and (part.is_Add or part.is_Mul or part.is_Pow)

    return choose(expr, facts, wanted)


def _term_by_term(expr: Expr, model: Model, facts: Facts, method: Method) -> Integrated:
    """Expectation is linear, so the terms need no joint law."""
    terms = terms_by_factor(normal(unnamed(expr, SampleValue), facts), SampleValue)
    parts = []
    for factor, coefficient in terms.items():
        if isinstance(factor, Sum) and factor.high != sp.oo and len(terms) == 1:
            inner = _expect(factor.body, model, facts.inside(factor), method)
            needs = for_every(inner.needs, factor.variable, factor.low, factor.high, facts)
            if needs is None:
                return _expect(expr, model, facts, _by_definition) if method is _by_table else _unreached()
            found = Integrated(
                normal(factor.over(inner.value), facts) if inner.closed else factor.over(inner.value), needs
            )
        elif len(terms) == 1:
            return _unreached()
        else:
            found = _expect(factor, model, facts, method)
        parts.append(found.scaled(coefficient, facts))
    result = total([replace(p, needs=tuple(replace(n, order=None) for n in p.needs)) for p in parts], facts)
    return replace(result, value=tidy(result.value, facts))


def _unreached() -> Integrated:
    raise NoClosedForm(
        "the sampling distribution of this statistic is not among the rules; simulation reaches it"
    )


def _by_table(expr: Expr, model: Model, facts: Facts) -> Integrated:
    tried: list[Integrated] = []
    for reduction in reductions(expr, model, facts):
        if len(reduction.variables) > 4 and len(sp.Add.make_args(expr)) > 1:
            break
        found = average(reduction.integrand, reduction.variables, facts)
        tried.append(
            replace(found, steps=(*reduction.steps, *_setting_up(expr, reduction, facts), *found.steps))
        )
        if (found.closed and not found.value.has(Sum)) or size(found.value) > _HOPELESS:
            break
    if not tried:
        return _unreached()
    return min(tried, key=lambda found: (not found.closed, found.value.has(Sum), size(found.value)))


def _setting_up(expr: Expr, reduction: Reduction, facts: Facts) -> list[Step]:
    integrand, variables = by_ratio(reduction.integrand, reduction.variables, facts)
    if not 1 <= len(variables) <= _DEEPEST_QUADRATURE:
        return []
    known = with_ranges(facts, variables)
    integrand = min(tidy(normal(integrand, known), known), tidy(integrand, known), key=size)
    merged = len(variables) < len([v for v in reduction.variables if reduction.integrand.has(v.symbol)])
    reason = "Only the ratio of the two gamma variables enters; it has the beta law of the second kind."
    about = () if merged else reduction.about
    shown = as_integral(integrand, variables)
    shown = split_at_breaks(shown, facts) if len(variables) == 1 and isinstance(shown, Integral) else shown
    return [
        Step(
            "expectation",
            reason if merged else reduction.reason,
            Expectation(expr),
            shown,
            about=about,
        )
    ]


def _by_definition(expr: Expr, model: Model, facts: Facts) -> Integrated:
    for reduction in reductions(expr, model, facts, plain=True):
        integrand, variables = by_ratio(reduction.integrand, reduction.variables, facts)
        if len(variables) > 1:
            return several_dimensions(integrand, variables, facts)
        return Integrated(as_integral(integrand, variables))
    return _unreached()


def several_dimensions(integrand: Expr, variables: Sequence[Variable], facts: Facts) -> Integrated:
    """Products of single integrals where the variables separate; a step function integrates to a cdf."""
    known = with_ranges(facts, variables)
    if isinstance(integrand, Piecewise) and not any(
        value.has(*(v.symbol for v in variables)) for value in integrand.args[::2]
    ):
        first, *variables = variables
        inner = integrate(integrand * first.density, first.symbol, first.low, first.high, known)
        integrand = inner.value if not inner.needs else as_integral(integrand, [first])
        if len(variables) + integrand.has(Integral) <= _DEEPEST_QUADRATURE:
            return Integrated(as_integral(integrand, variables))
        return _unreached()
    value, tangled = sp.S.Zero, sp.S.Zero
    for factor, coefficient in terms_by_factor(
        normal(integrand, known), *(v.symbol for v in variables)
    ).items():
        own = {v: factor.as_independent(v.symbol, as_Add=False)[1] for v in variables if factor.has(v.symbol)}
        if sp.Mul(*own.values()) == factor:
            value += coefficient * sp.Mul(*(as_integral(part, [v]) for v, part in own.items()))
        else:
            tangled += coefficient * factor
    if tangled == 0:
        return Integrated(value)
    return (
        Integrated(as_integral(integrand, variables))
        if len(variables) <= _DEEPEST_QUADRATURE
        else _unreached()
    )
