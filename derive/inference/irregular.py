"""MLEs that no likelihood equation gives: at an end of the support, or at a kink."""

from __future__ import annotations

from functools import lru_cache

import sympy as sp
from sympy import Basic, Expr, Symbol

from derive.algebra.invert import invert, layers
from derive.algebra.normal import terms_by_factor
from derive.algebra.rational import factored
from derive.algebra.signs import Facts
from derive.errors import NoClosedForm
from derive.inference.likelihood import (
    derived_log_likelihood,
    irregularity,
    is_regular,
    moves_support,
    moving_breaks,
)
from derive.language.nodes import Observation, OrderStatistic, Sum, substitute
from derive.language.special import Abs, Floor
from derive.models.model import Model
from derive.models.sample import Sample


def reaches(expr: Expr, parameter: Symbol, value: Expr, facts: Facts) -> list[Basic]:
    """What it takes for `expr` to have this value at all, where its inverse would not show it."""
    needs = []
    for inner, equal in layers(expr, parameter, value, facts):
        if inner.is_Pow and inner.base.has(parameter) and not inner.exp.is_integer:
            needs.append(equal > 0)
        elif isinstance(inner, sp.atan):
            needs += [-sp.pi / 2 < equal, equal < sp.pi / 2]
    return [c for c in map(facts.simplify, needs) if c is not sp.true]


@lru_cache(maxsize=64)
def irregular_estimates(model: Model) -> dict[Symbol, Expr]:
    """Extreme values and medians; of two middle values, the lower."""
    irregular = (p for p in model.unknown if not is_regular(model, p))
    return {p: (found[0] if (found := _at_the_median(model, p)) else at_an_end(model, p)) for p in irregular}


def uniqueness(model: Model, target: Basic) -> list[Basic]:
    """That the likelihood is not level between two middle values, for the parameters in the target."""
    medians = (_at_the_median(model, p) for p in model.unknown if target.has(p) and not is_regular(model, p))
    return [sp.Eq(*middle) for middle in medians if middle]


@lru_cache(maxsize=64)
def _at_the_median(model: Model, parameter: Symbol) -> tuple[Expr, Expr] | None:
    """The ends of the interval on which a sum of absolute deviations is least."""
    facts, terms = Facts.of(model), terms_by_factor(derived_log_likelihood(model), parameter)
    terms.pop(sp.S.One, None)
    if len(terms) != 1 or moves_support(model, parameter):
        return None
    ((total, weight),) = terms.items()
    if not (isinstance(total, Sum) and isinstance(total.body, Abs) and facts.positive(-weight)):
        return None
    values = total.body.atoms(Observation)
    sample = model.samples.get(next(iter(values)).sample) if len(values) == 1 else None
    if sample is None or (total.low, total.high) != (1, sample.count):
        return None
    x = sample.law.x
    deviation = substitute(total.body.args[0], {values.pop(): x})
    slope = deviation.diff(parameter)
    if deviation.has(*set(model.unknown) - {parameter}) or slope.has(x):
        return None
    centre = invert(deviation, parameter, sp.S.Zero, facts)
    if centre is None or reaches(deviation, parameter, sp.S.Zero, facts):
        return None
    if not (facts.sign(slope) and facts.sign(deviation.diff(x))):
        return None
    lower, upper = (substitute(centre, {x: value}) for value in _middle_values(sample))
    return lower, upper


def _middle_values(sample: Sample) -> tuple[Expr, Expr]:
    n = sample.count
    return OrderStatistic(sample.label, Floor((n + 1) / 2)), OrderStatistic(sample.label, Floor(n / 2) + 1)


def at_an_end(model: Model, parameter: Symbol) -> Expr:
    """Where the likelihood grows as an end of the support closes in on the data."""
    facts = Facts.of(model)
    ends = [
        (s, end, side)
        for s in model.samples.values()
        for end, side in ((s.law.low, 1), (s.law.high, -1))
        if end.has(parameter)
    ]
    why = f"{irregularity(model, parameter)}, so the likelihood equations do not apply"
    if not ends or moving_breaks(model, parameter):
        raise NoClosedForm(f"{why}; for an end of the law, use support")
    sample, end, side = ends[0]
    extreme = OrderStatistic(sample.label, 1 if side == 1 else sample.count)
    score = derived_log_likelihood(model).diff(parameter)
    alone = (
        len(ends) == 1
        and not end.has(*(set(model.unknown) - {parameter}))
        and not (
            sample.data
            and sample.data.censored
            and (side == -1 or min(sample.data.censored) < min(sample.data.values))
        )
    )
    rises = any(facts.positive(side * s * end.diff(parameter)) for s in (score, factored(score)))
    estimate = invert(end, parameter, extreme, facts) if alone and rises else None
    if estimate is None:
        raise NoClosedForm(f"{why}, and the likelihood was not shown to be monotone in it")
    return estimate


def ends_reached(model: Model) -> list[Basic]:
    """That each end which is estimated by an extreme value can lie there."""
    return [
        need
        for s in model.samples.values()
        for end, rank in ((s.law.low, 1), (s.law.high, s.size))
        for p in model.unknown
        if end.has(p) and s.size is not None
        for need in reaches(end, p, OrderStatistic(s.label, rank), Facts.of(model))
    ]
