"""The UMVUE of an expectation over new draws, such as P(X > Y), by Rao-Blackwell.

If r u(X) is gamma with shape k, and r T is gamma with shape K > k, then T times a Beta(k, K - k)
variable has the law of u(X). Averaging over that variable alone leaves an unbiased function of T.
"""

from __future__ import annotations

import sympy as sp
from sympy import Expr

from derive.algebra.normal import normal
from derive.algebra.rational import cancels
from derive.algebra.signs import Facts
from derive.errors import NoClosedForm
from derive.expectations.reduce import Reduction
from derive.expectations.seeds import seeds_of
from derive.expectations.variables import beta_variable, with_ranges
from derive.inference.likelihood import factorisation_steps
from derive.inference.umvue import complete_statistic
from derive.language.nodes import Draw, Observation, OrderStatistic
from derive.models.model import Model
from derive.steps import Step


def given_statistics(integrand: Expr, model: Model, facts: Facts) -> tuple[Reduction, tuple[sp.Basic, ...]]:
    """The integrand in terms of the sufficient statistics and beta variables, and the conditions for that."""
    drawn = [s for s in model.samples.values() if integrand.has(Draw(s.label))]
    estimated = [p for s in drawn for p in model.unknown if p in s.law.parameters]
    if integrand.has(Observation, OrderStatistic, *model.unknown) or len(set(estimated)) < len(estimated):
        raise NoClosedForm("this is not an expectation over new draws alone")
    variables, conditions = [], []
    steps: tuple[Step, ...] = ()
    for sample in drawn:
        seeds, own = seeds_of(sample.law), [p for p in estimated if p in sample.law.parameters]
        if not own:
            variables.append(seeds[0].variable.copy())
            integrand = seeds[0].put(
                integrand, Draw(sample.label), variables[-1].symbol, with_ranges(facts, variables)
            )
            continue
        found = complete_statistic(model, own[0])
        free = [
            s
            for s in seeds
            if s.variable.shape is not None and cancels(normal(s.transform / found.rate, facts).diff(own[0]))
        ]
        if not free or len(own) > 1:
            raise NoClosedForm(f"one draw of {sample.name} does not have the gamma structure of its sample")
        k = free[0].variable.shape
        conditions.append(facts.simplify(found.shape - k > 0))
        variables.append(beta_variable(k, sp.expand(found.shape - k)))
        known = with_ranges(facts, variables)
        integrand = free[0].put(
            integrand, Draw(sample.label), found.rate * found.statistic * variables[-1].symbol, known
        )
        steps += factorisation_steps(found, model)
    integrand = normal(integrand, with_ranges(facts, variables))
    if integrand.free_symbols & set(model.unknown):
        raise NoClosedForm("the parameters did not cancel")
    return Reduction(integrand, tuple(variables), steps), tuple(c for c in conditions if c is not sp.true)
