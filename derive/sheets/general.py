"""The topics that every model has: its law, its likelihood and its moments."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import combinations_with_replacement

from derive.inference.constraints import constraints
from derive.inference.identifiability import unidentified
from derive.inference.likelihood import is_regular
from derive.language import operators as op
from derive.language.nodes import Draw, OrderStatistic
from derive.sheets.plan import Plan, Topic
from derive.sheets.steps import law_step, likelihood_equations


def laws(plan: Plan) -> Iterator[Topic]:
    for sample in plan.model.samples.values():
        for kind in ("cdf", "sf", "pdf", "hazard"):
            formula = plan.law(sample, kind)
            yield Topic(
                "The model", plan.model, partial(law_step, formula, plan.model, plan.within_supports())
            )
        yield Topic(
            "The model",
            plan.model,
            partial(law_step, plan.law(sample, "ppf", "u"), plan.model, ()),
            optional=True,
        )


def likelihood(plan: Plan) -> Iterator[Topic]:
    model, unknown, loglik = plan.model, plan.model.unknown, op.LogLikelihood()
    regular = [p for p in unknown if is_regular(model, p)]
    yield plan.topic("Likelihood", loglik)
    for parameter in regular:
        yield plan.topic("Likelihood", op.Derivative(loglik, parameter))
    found = unidentified(model)
    if found:
        lead = "The information matrix is singular, so the parameters are not identified."
        only = " Only these functions of them are: " + ", ".join(["{}"] * len(found.combinations)) + "."
        yield Topic(
            "Maximum likelihood", model, tuple, lead + only * bool(found.combinations), found.combinations
        )
    if constraints(model):
        yield from (plan.topic("Maximum likelihood", op.MLE(p)) for p in unknown)
    else:
        yield Topic("Maximum likelihood", model, partial(likelihood_equations, model))
    for target in found.combinations if found else ():
        yield plan.topic("Maximum likelihood", op.MLE(target), optional=True, brief=True)
    for a, b in combinations_with_replacement(regular, 2):
        yield plan.topic("Fisher information", op.Derivative(op.Derivative(loglik, a), b), brief=True)
    for a, b in combinations_with_replacement(regular, 2):
        yield plan.topic("Fisher information", op.Fisher(a, b), brief=True)
    if len(regular) == len(unknown) <= 2:
        lead = (
            "The Wald interval is the estimate plus or minus a normal "
            "quantile times the root of this variance."
        )
        for k, parameter in enumerate(() if found else unknown):
            yield plan.topic(
                "Large samples", op.DeltaVariance(parameter), lead * (k == 0), optional=True, brief=True
            )
            yield plan.topic("Large samples", op.CoxSnell(parameter), optional=True, brief=True)
        for sample in model.samples.values():
            yield plan.topic(
                "Large samples", op.DeltaVariance(plan.law(sample, "sf")), optional=True, brief=True
            )


def moments(plan: Plan) -> Iterator[Topic]:
    p, k = plan["p"], plan["k"]
    for sample in plan.model.samples.values():
        exponent = p if sample.law.x.is_positive else 1
        yield plan.topic("Moments", op.Expectation(Draw(sample.label) ** exponent), optional=True)
        if sample.size is None or sample.removals or sample.data:
            continue
        value = OrderStatistic(sample.label, k) if sample.scheme == "iid" else sample[k]
        yield plan.topic(
            "Moments", op.Expectation(value**exponent), optional=True, assume=(k <= sample.size,)
        )
