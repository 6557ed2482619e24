"""The topics on preliminary tests: estimators that keep a guess unless a test rejects it."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp
from sympy import Basic, Expr, Symbol

from derive.algebra.tidy import tidy
from derive.engine import written_derivation
from derive.errors import NoClosedForm
from derive.inference.pivots import Pivot, ratio_pivot
from derive.language import operators as op
from derive.language.nodes import Draw, Piecewise, indicator, substitute
from derive.language.special import Chi2Cdf, Max, Min
from derive.sheets.exact import cuts
from derive.sheets.plan import Plan, Topic
from derive.steps import Step

_SECTION = "Preliminary test"


def preliminary_test(plan: Plan, found: Pivot) -> Iterator[Topic]:
    """Of the one unknown parameter, of R(t), and in an interval, after the chi-square test."""
    parameter, (q1, q2) = found.found.parameter, cuts(plan, found)
    guess, ordered = plan[f"{parameter.name}_0"], (q1 < q2,)
    accepted = sp.And(q1 <= found.at(guess), found.at(guess) <= q2)
    estimator = _estimator(parameter.name, parameter, guess, accepted)
    lead = "The preliminary-test estimator keeps the guess {} unless the equal-tailed test rejects it."
    yield from _risks(plan, estimator, parameter, ordered, lead, guess)
    yield from _interval(plan, found, estimator)
    for sample in plan.model.samples.values() if len(plan.model.samples) == 1 else ():
        reliability = plan.law(sample, "sf")
        estimator = _estimator("R", reliability, op.Substitution(reliability, parameter, guess), accepted)
        yield from _risks(plan, estimator, reliability, ordered, "The same test serves for the reliability.")


def _interval(plan: Plan, found: Pivot, estimator: Expr) -> Iterator[Topic]:
    parameter, rate, shape = found.found.parameter, found.found.rate, found.found.shape
    (q1, q2), guessed = cuts(plan, found), substitute(rate, {parameter: plan[f"{parameter.name}_0"]})
    low, high = found.about(estimator, q1, q2)

    def between(first: Expr, second: Expr) -> Expr:
        return Chi2Cdf(second, sp.expand(2 * shape)) - Chi2Cdf(first, sp.expand(2 * shape))

    ratio = tidy(rate / guessed, found.facts)
    at_guess = indicator(sp.And(q1 < 2 * shape * ratio, 2 * shape * ratio < q2))
    both = Max(0, between(Max(q1, ratio * q1), Min(q2, ratio * q2)))
    step = Step(
        "coverage",
        "The preliminary-test interval has this estimate in place of the MLE. Where the test accepts, the "
        "interval about the guess takes the place of the exact one, which changes the coverage to this.",
        op.Probability(sp.And(low < parameter, parameter < high)),
        1 - plan["epsilon"] + at_guess * between(ratio * q1, ratio * q2) - both,
    )
    yield Topic(_SECTION + plan.suffix, plan.model, lambda: (step,))
    lead = "Its expected length is this."
    yield plan.topic(_SECTION, op.Expectation(high - low), lead, assume=(q1 < q2,), optional=True, brief=True)


def stress_strength_test(plan: Plan) -> Iterator[Topic]:
    """Of P(X > Y) after the F test, where it depends on the two rates only through their ratio."""
    if len(plan.model.samples) != 2 or (found := ratio_pivot(plan.model)) is None:
        return
    x, y = (Draw(sample.label) for sample in plan.model.samples.values())
    chance, ratio, epsilon = op.Probability(x > y), plan["rho_0"], plan["epsilon"]
    try:
        guess = found.through_ratio(written_derivation(chance, plan.model).result, ratio)
    except NoClosedForm:
        return
    if guess is None:
        return
    f1, f2 = plan.named_pair("fys", map(found.quantile, (epsilon / 2, 1 - epsilon / 2)))
    size = op.Probability(sp.And(f1 <= found.at(found.ratio), found.at(found.ratio) <= f2))
    reason = "The pivot {} has the F law with {} and {} degrees of freedom."
    step = Step("pivot", reason, size, 1 - epsilon, about=(found.at(found.ratio), *found.freedom))
    yield Topic(_SECTION + plan.suffix, plan.model, lambda: (step,))
    estimator = _estimator("P", chance, guess, sp.And(f1 <= found.at(ratio), found.at(ratio) <= f2))
    lead = "The guess {} for {} stands unless the equal-tailed F test of {} rejects it."
    yield from _risks(plan, estimator, chance, (f1 < f2,), lead, guess, chance, sp.Eq(found.ratio, ratio))


def _estimator(name: str, target: Expr, guess: Expr, accepted: Basic) -> Expr:
    return op.Labelled(Symbol(f"{name}_PT"), Piecewise(guess, accepted, op.MLE(target), True))


def _risks(
    plan: Plan, estimator: Expr, target: Expr, assume: tuple[Basic, ...], lead: str, *about: Basic
) -> Iterator[Topic]:
    yield plan.topic(_SECTION, op.Bias(estimator, target), lead, *about, assume=assume, brief=True)
    lead = "The relative efficiency is the mean squared error of the MLE divided by this one." * bool(
        target.is_Symbol
    )
    yield plan.topic(_SECTION, op.MeanSquaredError(estimator, target), lead, assume=assume, brief=True)
