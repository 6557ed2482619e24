"""Write a function of the samples as a function of a few independent standard variables."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import sympy as sp
from sympy import Basic, Expr

from derive.algebra.signs import Facts
from derive.errors import NoClosedForm
from derive.expectations.indices import length, written_out
from derive.expectations.positions import observed_values
from derive.expectations.seeds import Seed, eliminate, plain_seed, seeds_of
from derive.expectations.variables import Variable, gamma_variable, with_ranges
from derive.inference.likelihood import factorisation_steps, gamma_statistics
from derive.language.nodes import (
    Draw,
    Named,
    Observation,
    OrderStatistic,
    SampleValue,
    Sum,
    substitute,
    unnamed,
)
from derive.models.model import Model
from derive.models.sample import Sample
from derive.steps import Step


@dataclass(frozen=True)
class Reduction:
    """An integrand with the same expectation as the original, and how it was reached."""

    integrand: Expr
    variables: tuple[Variable, ...] = ()
    steps: tuple[Step, ...] = ()
    reason: str = "Integrate against the density."
    about: tuple[Basic, ...] = ()


def observed_in(expr: Basic, sample: Sample) -> bool:
    return any(value.sample == sample.name for value in expr.atoms(Observation, OrderStatistic))


def reductions(expr: Expr, model: Model, facts: Facts, plain: bool = False) -> Iterator[Reduction]:
    """The ways to do it, the most promising first. `plain` prefers the laws' own variables to standard ones.

    It may ask which of two indices is larger, so it runs under `by_cases`.
    """
    if any(
        s.data
        and s.data.censored
        and expr.has(s.label, s.censored(1).args[0])
        and expr.has(Observation, OrderStatistic)
        for s in model.samples.values()
    ):
        raise NoClosedForm("the sampling distribution of censored data depends on how they were censored")
    start = _through_statistics(Reduction(expr), model, facts)
    start = replace(start, integrand=unnamed(start.integrand, SampleValue))
    involved = [
        s
        for s in model.samples.values()
        if start.integrand.has(Draw(s.label)) or observed_in(start.integrand, s)
    ]
    options = {
        s.name: (plain_seed(s.law), *seeds_of(s.law)[:-1]) if plain else seeds_of(s.law) for s in involved
    }
    for k in range(max(map(len, options.values()), default=1)):
        found = start
        try:
            for sample in involved:
                found = _with_seed(
                    found, sample, options[sample.name][min(k, len(options[sample.name]) - 1)], facts
                )
        except NoClosedForm:
            continue
        yield found


def _through_statistics(found: Reduction, model: Model, facts: Facts) -> Reduction:
    """Where a sample enters only through a statistic with a gamma law, that is all that is needed."""
    for sample in model.samples.values():
        if not observed_in(found.integrand, sample):
            continue
        for gamma in gamma_statistics(model, sample):
            variable = gamma_variable(gamma.shape)
            value = variable.symbol / gamma.rate
            known = with_ranges(facts, found.variables)
            changed: Expr | None = substitute(found.integrand, {gamma.statistic: value})
            pooled = [s for s in model.samples.values() if observed_in(gamma.statistic, s)]
            if any(observed_in(changed, s) for s in pooled):
                changed = _without(changed, gamma.statistic, value, pooled, known)
            if changed is not None:
                reason = (
                    "Write the expectation as an integral over {}, which has the gamma law with shape {}."
                )
                about: tuple[Basic, ...] = (
                    sp.Eq(variable.symbol, gamma.rate * gamma.statistic, evaluate=False),
                    gamma.shape,
                )
                if found.variables:
                    reason, about = (
                        "Write the expectation as an integral over the independent gamma variables.",
                        (),
                    )
                steps = found.steps + factorisation_steps(gamma, model)
                found = Reduction(changed, (*found.variables, variable), steps, reason, about)
                break
    return found


def _without(expr: Expr, statistic: Named, value: Expr, pooled: list[Sample], facts: Facts) -> Expr | None:
    """The user wrote the statistic out, perhaps in another form."""
    draws = {d: sp.Dummy("x", **d.assumptions0) for d in expr.atoms(Draw)}
    own = {n: unnamed(n) for n in expr.atoms(Named) if any(observed_in(n, s) for s in pooled)}
    written, statistic = _short_sums_out(substitute(expr, own | draws)), _short_sums_out(statistic)
    values = [v for v in statistic.atoms(Observation) if v.sample == pooled[0].name]
    single = len(values) == 1 and not any(i.is_Dummy for i in values[0].free_symbols)
    changed = eliminate(written, statistic.args[1], value, values[0] if single else pooled[0].label, facts)
    if changed is None or any(observed_in(changed, s) for s in pooled):
        return None
    return substitute(changed, {symbol: draw for draw, symbol in draws.items()})


def _short_sums_out(expr: Expr) -> Expr:
    """A sum over a sample of a small, fixed size may have been typed term by term."""
    short = (s for s in expr.atoms(Sum) if s.has(Observation) and length(s) in range(41))
    return substitute(expr, {s: written_out(s) for s in short})


def _with_seed(found: Reduction, sample: Sample, seed: Seed, facts: Facts) -> Reduction:
    expr, variables = found.integrand, found.variables
    if observed_in(expr, sample):
        expr, new = observed_values(expr, sample, seed, with_ranges(facts, variables))
        variables += tuple(new)
    if expr.has(Draw(sample.label)):
        variable = seed.variable.copy()
        variables += (variable,)
        expr = seed.put(expr, Draw(sample.label), variable.symbol, with_ranges(facts, variables))
    if found.variables or seed.transform != seed.law.x:
        found = replace(
            found, reason="Write the sample values in terms of independent standard variables.", about=()
        )
    return replace(found, integrand=expr, variables=variables)
