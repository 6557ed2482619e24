"""The expectation of a function of the samples: in closed form by the table, or as its defining integral."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import NoReturn

import sympy as sp
from sympy import Expr

from derive.algebra.cases import by_cases, choose, innermost_choice
from derive.algebra.normal import normal, split, terms_by_factor
from derive.algebra.signs import Facts
from derive.algebra.tidy import tidy
from derive.errors import NoClosedForm
from derive.expectations.convergence import (
    finite,
    finite_constants,
    keeps_infinity,
    one_signed,
    surely_finite,
)
from derive.expectations.factors import as_product, as_sum
from derive.expectations.indices import in_sample, length, written_out
from derive.expectations.integrate import for_every, integrate, one_search, split_at_breaks
from derive.expectations.reduce import Reduction, reductions
from derive.expectations.results import Integrated, Need, joined, product, total
from derive.expectations.variables import (
    Variable,
    absolute_convergence,
    as_integral,
    average,
    by_ratio,
    depth,
    with_ranges,
)
from derive.language.nodes import (
    NO_VALUE,
    Integral,
    Observation,
    OrderStatistic,
    Piecewise,
    Product,
    Root,
    SampleValue,
    Sum,
    size,
    substitute,
    unnamed,
)
from derive.language.operators import Expectation
from derive.models.model import Model
from derive.steps import Step

Method = Callable[[Expr, Model, Facts], Integrated]

_DEEPEST_QUADRATURE = 2
# An integral left this large will not close with another choice of variables.
_HOPELESS = 150
# The longest that are worth writing out, when nothing else reaches them.
_MOST_WRITTEN = {Sum: 3, Product: 6}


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
        plain = _existing(expr, model, known)
        if plain.has(NO_VALUE) and not innermost_choice(plain, lambda part: part.has(NO_VALUE)):
            return Integrated(NO_VALUE)
        if not plain.has(SampleValue):
            return Integrated(plain)
        with suppress(NoClosedForm):
            return method(plain, model, known)
        with suppress(NoClosedForm):
            return _term_by_term(plain, model, known, method)
        return _value_by_value(plain, model, known, method)

    found = by_cases(work, facts, joined)
    constants = facts.simplify(finite_constants(expr)) if expr.has(SampleValue) else sp.true
    return found if constants is sp.true else replace(found, needs=(*found.needs, Need(constants)))


def _solves_for_the_sample(root: Root) -> bool:
    """Whether it solves an equation in which every observation meets the unknown, as an MLE may."""
    return any(s.has(root.variable) and s.has(SampleValue) for s in root.body.atoms(Sum))


def _existing(expr: Expr, model: Model, facts: Facts) -> Expr:
    """Settle first whether the estimators exist, and other cases that do not depend on the sample."""

    def may_be_missing() -> bool:
        """Then a factor such as Ind(k <= n) decides whether X[k] is needed at all."""
        values = (v for v in expr.atoms(Observation, OrderStatistic) if v.sample in model.samples)
        return not all(
            facts.decide(in_sample(v.args[1], model.samples[v.sample]))
            for v in values
            if v.free_symbols <= expr.free_symbols
        )

    def wanted(part: sp.Basic) -> bool:
        if isinstance(part, Piecewise):
            fixed = bool(part.args) and not part.args[1].has(SampleValue)
            return fixed and (part.has(SampleValue) or may_be_missing())
        return part.has(Piecewise) and not part.is_Relational and (part.is_Add or part.is_Mul or part.is_Pow)

    return choose(expr, facts, wanted)


def _term_by_term(expr: Expr, model: Model, facts: Facts, method: Method) -> Integrated:
    """Expectation is linear, so the terms need no joint law."""
    plain = unnamed(expr, SampleValue)
    coefficient, term = split(plain, SampleValue)
    if isinstance(term, Sum) and sum(v.has(term.variable) for v in term.atoms(SampleValue)) > 1:
        # A spacing is simpler, and may have more moments, than the values on either side of it.
        with suppress(NoClosedForm):
            if (found := _from_inside(term, model, facts, method)) is not None:
                return found.scaled(coefficient, facts)
    terms = terms_by_factor(normal(plain, facts), SampleValue)
    parts = []
    for factor, coefficient in terms.items():
        if len(terms) > 1:
            found = _expect(factor, model, facts, method)
        elif (found := _from_inside(factor, model, facts, method)) is None:
            return _expect(expr, model, facts, _by_definition) if method is _by_table else _unreached()
        parts.append(found.scaled(coefficient, facts))
    if not all(p.closed for p in parts) and not _alike([f * c for f, c in terms.items() if f != 1], facts):
        parts = [surely_finite(p) for p in parts]
    result = total((part.apart() for part in parts), facts)
    return replace(result, value=tidy(result.value, facts))


def _alike(terms: list[Expr], facts: Facts) -> bool:
    """Whether no infinite part of one term can cancel against another."""
    return len(terms) < 2 or not {1, -1} <= frozenset().union(*map(facts.signs, terms))


def _from_inside(term: Expr, model: Model, facts: Facts, method: Method) -> Integrated | None:
    """A sum as the sum of the means, and a product of independent factors as the product of theirs.

    None if the conditions on them cannot be said without the index.
    """
    if (node := as_sum(term)) is not None:
        return _over(node, model, facts, method)
    node, rest = as_product(term, model, facts) or _unreached()
    found = _over(node, model, facts, method)
    if found is None or rest == 1:
        return found
    return product(surely_finite(found), surely_finite(_expect(rest, model, facts, method)), facts)


def _over(node: Sum | Product, model: Model, facts: Facts, method: Method) -> Integrated | None:
    known = facts.inside(node)
    inner = _expect(node.body, model, known, method)
    needs: tuple[Need, ...] | None = inner.needs
    alike = all(not need.condition.has(node.variable) for need in inner.needs) and known.positive(node.body)
    if not (alike and facts.nonnegative(node.high - node.low)):
        needs = for_every(inner.needs, node.variable, node.low, node.high, facts)
    if needs is None:
        return None
    if inner.closed:
        return Integrated(normal(node.over(inner.value), facts), needs)
    if not one_signed(node.body, known):
        needs += (Need(finite(node.over(inner.value))),)
    return Integrated(node.over(inner.value), needs)


def _value_by_value(expr: Expr, model: Model, facts: Facts, method: Method) -> Integrated:
    """With the sums and products over a few values written out."""
    plain = unnamed(expr, SampleValue)
    nodes = [node for node in plain.atoms(Sum, Product) if node.has(SampleValue)]
    short = {n: written_out(n) for n in nodes if length(n) in range(_MOST_WRITTEN[type(n)] + 1)}
    if not short:
        return _unreached()
    found = _expect(substitute(plain, short), model, facts, method)
    return found if depth(found.value) <= _DEEPEST_QUADRATURE else _unreached()


def _unreached() -> NoReturn:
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
        return _as_it_stands(integrand, variables, facts)
    return _unreached()


def _as_it_stands(integrand: Expr, variables: Sequence[Variable], facts: Facts) -> Integrated:
    return Integrated(as_integral(integrand, variables), absolute_convergence(integrand, variables, facts))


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
    terms = terms_by_factor(normal(integrand, known), *(v.symbol for v in variables))
    # Terms that cancel in a formula of one sign would turn an infinite mean into oo - oo.
    cancel = one_signed(integrand, known) and not _alike([f * c for f, c in terms.items() if f != 1], known)
    value = sp.S.Zero
    needs: list[Need] = []
    for factor, coefficient in terms.items():
        own = {v: factor.as_independent(v.symbol, as_Add=False)[1] for v in variables if factor.has(v.symbol)}
        if sp.Mul(*own.values()) != factor:
            return (
                _as_it_stands(integrand, variables, facts)
                if len(variables) <= _DEEPEST_QUADRATURE
                else _unreached()
            )
        means = [_as_it_stands(part, [v], facts) for v, part in own.items()]
        for k, mean in enumerate(means):
            free = not cancel and keeps_infinity(list(own.values()), k, known)
            needs += (mean if free else surely_finite(mean)).needs
        value += coefficient * sp.Mul(*(mean.value for mean in means))
    return Integrated(value, tuple(needs))
