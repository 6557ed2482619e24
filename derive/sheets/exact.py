"""The topics that need a statistic with a gamma law: UMVUEs, exact risks, intervals and tests."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import sympy as sp
from sympy import Symbol

from derive.inference.likelihood import factorisation_steps, sufficient_statistic
from derive.inference.pivots import Pivot, pivot
from derive.language import operators as op
from derive.language.nodes import Draw, Named, size
from derive.models.model import Model
from derive.sheets.plan import Plan, Topic
from derive.steps import Step


def with_gamma_statistics(plan: Plan) -> Iterator[Plan]:
    """The model itself if exact theory applies to it; else the model with all but one parameter of
    each sample known."""
    model = plan.model
    if all(pivot(model, p) for p in model.unknown):
        yield plan
        return
    samples = {}
    for name, sample in model.samples.items():
        entry = model.tables["sample"][name]
        options = (
            p
            for p in sample.unknown
            if pivot(plan.changed({"sample": {name: {**entry, "unknown": [p.name]}}}).model, p)
        )
        chosen = min(options, key=lambda p: _rate_size(model, p), default=None)
        if chosen is None and sample.unknown:
            return
        samples[name] = {**entry, "unknown": [chosen.name] if chosen else []}
    reduced = plan.changed({"sample": samples})
    known = [p.name for p in model.unknown if p not in reduced.model.unknown]
    reduced.suffix = ", with " + " and ".join(f"${name}$" for name in known) + " known"
    yield reduced


def estimators(plan: Plan) -> Iterator[Topic]:
    model = plan.model
    for parameter in model.unknown:
        if found := pivot(model, parameter):
            yield Topic("Sufficiency" + plan.suffix, model, partial(factorisation_steps, found.found, model))
            yield plan.topic("Sufficiency", op.MLE(parameter))
    for parameter in model.unknown:
        yield plan.topic(
            "Unbiased estimation",
            op.UMVUE(parameter ** plan["p"] if parameter.is_positive else parameter),
            optional=True,
        )
        yield plan.topic("Unbiased estimation", op.UMVUE(parameter), optional=True, brief=True)
    if len(model.samples) > 1:
        return
    (sample,), (parameter, *_) = model.samples.values(), model.unknown
    reliability = plan.law(sample, "sf")
    yield plan.topic("Unbiased estimation", op.UMVUE(reliability))
    yield plan.topic("Unbiased estimation", op.UMVUE(plan.law(sample, "pdf")), brief=True)
    yield plan.topic("Exact risks", op.Bias(op.MLE(parameter), parameter))
    yield plan.topic("Exact risks", op.MeanSquaredError(op.MLE(parameter), parameter), brief=True)
    yield plan.topic("Exact risks", op.Variance(op.UMVUE(parameter)), optional=True, brief=True)
    yield plan.topic("Exact risks", op.Variance(op.MLE(reliability)))
    yield plan.topic("Exact risks", op.Variance(op.UMVUE(reliability)))


def stress_strength(plan: Plan) -> Iterator[Topic]:
    if len(plan.model.samples) == 2:
        x, y = (Draw(s.label) for s in plan.model.samples.values())
        chance = op.Probability(x > y)
        for formula in (chance, op.MLE(chance), op.UMVUE(chance)):
            yield plan.topic("Stress and strength", formula)
        yield plan.topic("Stress and strength", op.Expectation(op.MLE(chance)), optional=True)


def cuts(plan: Plan, found: Pivot) -> tuple[Named, Named]:
    epsilon = plan["epsilon"]
    return plan.named_pair("qys", map(found.quantile, (epsilon / 2, 1 - epsilon / 2)))


def intervals(plan: Plan, found: Pivot) -> Iterator[Topic]:
    section, epsilon, parameter = "Intervals and tests", plan["epsilon"], found.found.parameter
    guess, (q1, q2) = plan[f"{parameter.name}_0"], cuts(plan, found)
    low, high = found.between(q1, q2)
    covered = op.Probability(sp.And(low < parameter, parameter < high))
    reason = "The pivot {} is chi-square with {} degrees of freedom, which gives an exact interval."
    step = Step(
        "pivot",
        reason,
        covered,
        1 - epsilon,
        about=(found.at(parameter), sp.expand(2 * found.found.shape)),
    )
    yield Topic(section + plan.suffix, plan.model, lambda: (step,))
    lead = (
        "The equal-tailed test of {} accepts when {} lies between those quantiles. Its power is 1 minus this."
    )
    accepted = op.Probability(sp.And(q1 <= found.at(guess), found.at(guess) <= q2))
    yield plan.topic(
        section, accepted, lead, sp.Eq(parameter, guess), found.at(guess), assume=(q1 < q2,), brief=True
    )
    ratio = op.Substitution(op.LogLikelihood(), parameter, guess) - op.MLE(op.LogLikelihood())
    z = found.at(guess) / (2 * found.found.shape)
    reason = "The log of the likelihood ratio depends on the data only through {}."
    log_ratio = Step(
        "likelihood ratio",
        reason,
        ratio,
        found.found.shape * (sp.log(z) + 1 - z),
        about=(found.found.statistic,),
    )
    yield Topic(section + plan.suffix, plan.model, lambda: (log_ratio,))
    lead = "The ratio is monotone in {}, so against {} the most powerful test of size {} has this power."
    rejected = op.Probability(found.rejects_for_larger(guess, epsilon))
    yield plan.topic(section, rejected, lead, found.found.statistic, parameter > guess, epsilon, brief=True)


def _rate_size(model: Model, parameter: Symbol) -> int:
    found = sufficient_statistic(model, parameter)
    return size(found.rate) if found else 1000
