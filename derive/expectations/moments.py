"""Variance, covariance, probability, bias and mean squared error, from plain expectations."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp
from sympy import Expr, oo

from derive.algebra.cases import by_cases, choose, either
from derive.algebra.normal import normal
from derive.algebra.signs import Facts
from derive.algebra.tidy import tidy
from derive.errors import NoClosedForm
from derive.expectations.convergence import finite_constants, one_signed, surely_finite
from derive.expectations.expect import expectation
from derive.expectations.factors import independent_terms
from derive.expectations.results import Integrated
from derive.language import operators as op
from derive.language.nodes import NO_VALUE, Integral, Piecewise, SampleValue, Sum, indicator, size
from derive.models.model import Model
from derive.steps import Step

_LARGEST_TIDIED = 1500


def moment_of(
    node: op.Moment, arguments: Sequence[Expr], model: Model, facts: Facts, known_mean: Expr | None = None
) -> Step:
    """The step from the operator to its value. `arguments` are the node's, with their own operators gone."""
    steps: list[Step] = []

    def mean(expr: Expr, shown: Expr) -> Integrated:
        if known_mean is not None and shown == node.args[0]:
            steps.append(
                Step("unbiasedness", "The estimator is unbiased.", op.Expectation(shown), known_mean)
            )
            return Integrated(known_mean)
        found = expectation(expr, model, facts)
        found = replace(found, value=_simplest(found.value, facts.assuming(found.finite)))
        if expr.has(SampleValue):
            parts = tuple(
                replace(s, before=op.Expectation(shown)) if s.rule == "expectation" else s
                for s in found.steps
            )
            steps.append(
                Step(
                    "mean",
                    "Collect the terms.",
                    op.Expectation(shown),
                    found.extended,
                    found.valid,
                    parts=parts,
                )
            )
        return found

    def finished(rule: str, reason: str, value: Expr, conditions: Sequence[sp.Basic]) -> Step:
        return Step(rule, reason, node, value, tuple(dict.fromkeys(conditions)), parts=tuple(steps))

    f, shown = arguments[0], node.args[0]
    if isinstance(node, op.Expectation | op.Probability):
        found = mean(indicator(f), indicator(shown)) if isinstance(node, op.Probability) else mean(f, shown)
        parts = steps[0].parts if steps else ()
        parts = tuple(replace(s, before=node) if s.rule == "expectation" else s for s in parts)
        return Step("mean", "Collect the terms.", node, tidy(found.extended, facts), found.valid, parts=parts)
    if isinstance(node, op.Bias):
        found = (
            mean(f - arguments[1], shown - node.args[1])
            if arguments[1].has(SampleValue)
            else _less(mean(f, shown), arguments[1])
        )
        found = replace(found, value=_simplest(found.value, facts.assuming(found.finite)))
        return finished(
            "bias", "Subtract the target from the mean.", tidy(found.extended, facts), found.valid
        )
    if isinstance(node, op.Covariance):
        g = arguments[1]
        means = [
            surely_finite(m)
            for m in (mean(f * g, shown * node.args[1]), mean(f, shown), mean(g, node.args[1]))
        ]
        value = _simplest(means[0].value - means[1].value * means[2].value, facts, means)
        return finished(
            "covariance", "Subtract the product of the means.", value, [c for m in means for c in m.valid]
        )

    target = arguments[1] if isinstance(node, op.MeanSquaredError) else None
    if target is not None and target.has(SampleValue):
        f, shown, target = f - target, shown - node.args[1], sp.S.Zero
    constants = facts.simplify(finite_constants(f)) if target is None else sp.true
    if target is None and f.is_Add and (constant := f.as_independent(SampleValue, as_Add=True)[0]) != 0:
        # A constant does not change a variance; without it, fewer terms cancel.
        side = -1 if (f - constant).could_extract_minus_sign() else 1
        f, shown = side * (f - constant), side * (shown - constant)
    first, second = mean(f, shown), mean(f**2, shown**2)
    if target is None and second.valid and len(terms := independent_terms(f, model)) > 1:
        # The terms of the square can be infinite with opposite signs; variances cannot.
        steps[:] = [moment_of(op.Variance(term), [term], model, facts) for term in terms]
        needs = (constants, *first.valid, *(c for step in steps for c in step.conditions))
        return finished(
            "variance",
            "The variances of independent terms add up.",
            sp.Add(*(step.after for step in steps)),
            [c for c in needs if c is not sp.true],
        )
    if target is None:
        rule, reason, value = (
            "variance",
            "Subtract the square of the mean from the second moment.",
            second.value - first.value**2,
        )
    else:
        rule, reason, value = (
            "mean squared error",
            "Expand the square about the target.",
            second.value - 2 * target * first.value + target**2,
        )
    # A finite second moment makes the mean finite. Where the second is infinite, so is the result.
    # But a variance is about the mean, which a formula that takes both signs may not have.
    spared = sp.Not(second.finite)
    if target is None and first.valid and not one_signed(f, facts):
        spared = sp.false
    conditions = [*second.valid, *(sp.Or(spared, c) for c in first.valid)]
    conditions += [constants] if constants is not sp.true else []
    conditions += [first.finite] if not second.closed and first.finite is not sp.true else []
    value = Piecewise(_simplest(value, facts.assuming(second.finite), [second]), second.finite, oo, True)
    return finished(rule, reason, tidy(value, facts), conditions)


def _less(found: Integrated, target: Expr) -> Integrated:
    found = surely_finite(found) if target.has(oo, -oo) else found
    return replace(found, value=found.value - target)


def _simplest(value: Expr, facts: Facts, means: Sequence[Integrated] = ()) -> Expr:
    """With its cases brought to the top, and each multiplied out if that is shorter.

    It has no value where one of the `means` that it is made of has none, even if that one cancels.
    """

    def plain(known: Facts) -> Expr:
        chosen, *parts = (
            choose(expr, known, lambda part: not isinstance(part, Integral | Sum))
            for expr in (value, *(mean.value for mean in means))
        )
        shortest = min(tidy(chosen, known), tidy(normal(chosen, known), known), key=size)
        return NO_VALUE if NO_VALUE in parts and not shortest.has(NO_VALUE) else shortest

    if size(value) > _LARGEST_TIDIED:
        return value
    try:
        return by_cases(plain, facts, either, most=3)
    except NoClosedForm:
        return value
