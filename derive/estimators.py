"""The step that gives each estimator its formula."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp
from sympy import Expr

from derive.algebra.signs import Facts
from derive.algebra.tidy import tidy
from derive.errors import InputError, NoClosedForm
from derive.expectations.results import Integrated
from derive.expectations.variables import average
from derive.inference import bayes
from derive.inference.conditioning import given_statistics
from derive.inference.constraints import constraints, maximum
from derive.inference.mle import estimates_for, on_the_profile
from derive.inference.posterior import Joint, simplified
from derive.inference.umvue import by_branch, umvue
from derive.language import operators as op
from derive.language.nodes import Draw, Piecewise, Root, indicator, size, substitute
from derive.rewriting import Rewriter
from derive.steps import Step

_LARGEST_TIDIED = 1500
_LARGEST_WITH_ROOTS = 2500


def derive_estimator(node: op.Operator, route: Rewriter, facts: Facts) -> Step:
    """`route` rewrites the operators inside the estimator's target."""
    if isinstance(node, op.MLE):
        return _maximum_likelihood(node, route, facts)
    if isinstance(node, op.UMVUE):
        return _unbiased(node, route, facts)
    return _bayesian(node, route, facts)


def _step(rule: str, reason: str, node: op.Operator, found: Integrated) -> Step:
    return Step(rule, reason, node, found.value, found.valid, parts=found.steps)


def _maximum_likelihood(node: op.MLE, route: Rewriter, facts: Facts) -> Step:
    model = route.model
    with route.mending(
        lambda c: substitute(c, maximum(sp.Add(*c.free_symbols), model, route.averaging).estimates)
    ):
        target = route.target(node, facts)
    found = maximum(target, model, route.averaging)
    estimates, steps = found.estimates, found.steps
    conditions = [c for c in (simplified(c, facts) for c in found.conditions) if c is not sp.true]
    roots = sum(size(e) * target.count(p) for p, e in estimates.items() if e.has(Root))
    if roots > _LARGEST_WITH_ROOTS and not route.averaging:
        raise NoClosedForm("the MLE has no closed form, and this function of it is too long to write out")
    shorter = target if roots or constraints(model) else on_the_profile(target, model, facts)
    value = substitute(shorter, estimates_for(shorter, model)[0] if shorter != target else estimates)
    if size(value) <= _LARGEST_TIDIED and not value.has(Root):
        value = tidy(value, facts)
    exists = simplified(found.exists, facts)
    value = Piecewise(value, exists)
    if steps and steps[-1].before == node and exists is sp.true:
        return replace(steps[-1], conditions=tuple(conditions), parts=steps[:-1])
    reason = "By invariance, put the MLE in place of each unknown parameter."
    return Step("invariance", reason, node, value, tuple(conditions), parts=steps)


def over_new_draws(target: Expr, route: Rewriter, facts: Facts) -> Expr | None:
    """h, if the target is E(h) or Prob(h) over new draws of more than one sample."""
    if not isinstance(target, op.Expectation | op.Probability) or len(target.atoms(Draw)) < 2:
        return None
    inner = route.rewrite(target.args[0], facts)
    return indicator(inner) if isinstance(target, op.Probability) else inner


def _unbiased(node: op.UMVUE, route: Rewriter, facts: Facts) -> Step:
    model = route.model
    if (integrand := over_new_draws(node.args[0], route, facts)) is not None:
        try:
            reduction, conditions = given_statistics(integrand, model, facts)
        except NoClosedForm:
            pass
        else:
            known = facts.assuming(*conditions)
            found = average(reduction.integrand, reduction.variables, known).without_signs()
            reason = (
                "Given the sufficient statistics, each new draw is a beta-distributed fraction of its own; "
                "average over those fractions (Rao-Blackwell)."
            )
            return Step(
                "Rao-Blackwell",
                reason,
                node,
                by_branch(found.value, known),
                (*conditions, *found.valid),
                parts=reduction.steps,
            )
    with route.mending(route.for_all_parameters):
        target = route.rewrite(node.args[0], facts)
    found = umvue(target, model, facts)
    found = replace(found, value=Piecewise(found.value, tidy(found.finite, facts)))
    reason = (
        "This is unbiased and a function of the complete sufficient statistic, "
        "so it is the UMVUE (Lehmann-Scheffé)."
    )
    return _step(
        "Lehmann-Scheffé",
        reason,
        node,
        replace(found, steps=tuple(s for s in found.steps if s.before != node)),
    )


def _bayesian(node: op.Operator, route: Rewriter, facts: Facts) -> Step:
    joint = Joint.of(route.model, facts)
    with route.mending(route.for_all_parameters):
        arguments = [route.rewrite(a, facts) for a in node.args]
    if isinstance(node, op.Bayes):
        found = bayes.bayes_estimator(arguments[0], arguments[1:], joint)
        return _step("Bayes estimator", bayes.REASONS[len(arguments) - 1], node, found)
    if isinstance(node, op.Credible):
        return _step(
            "posterior quantile",
            "Invert the posterior cdf.",
            node,
            bayes.credible_limit(arguments[0], arguments[1], joint),
        )
    found = posterior_quantity(node, joint)
    if found.steps and found.steps[-1].before == node:
        return replace(found.steps[-1], parts=found.steps[:-1])
    return _step("posterior", "Multiply the prior by the likelihood, and integrate.", node, found)


def posterior_quantity(node: op.Operator, joint: Joint) -> Integrated:
    """`posterior(a)` or `marginal`."""
    if isinstance(node, op.Marginal):
        found = joint.integral(sp.S.One).without_signs()
        return replace(found, value=found.value * sp.exp(joint.constant), steps=joint.steps)
    if node.args[0] not in joint.model.unknown:
        raise InputError(
            f"posterior needs an unknown parameter; '{node.args[0]}' is not listed under unknown"
        )
    return joint.density(node.args[0]).without_signs()
