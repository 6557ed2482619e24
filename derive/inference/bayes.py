"""Bayes estimators under squared error, LINEX and SQUAREX loss, and posterior quantiles."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp
from sympy import Expr, Symbol, exp, oo

from derive.algebra.invert import invert
from derive.algebra.normal import normal, terms_by_factor
from derive.algebra.tidy import tidy
from derive.errors import DoesNotExist, InputError
from derive.expectations.results import Integrated, Need
from derive.inference.posterior import Joint
from derive.language.nodes import Piecewise, Root, Sum, indicator
from derive.language.special import Abs
from derive.language.text import to_text

REASONS = (
    "Under squared error the Bayes estimator is the posterior mean.",
    "Under LINEX loss the Bayes estimator is minus the log of the posterior mean of exp(-c times the target), over c.",
    "Under SQUAREX loss the posterior risk is convex; its minimum lies between the LINEX estimate and the posterior mean.",
)


def bayes_estimator(target: Expr, loss: Sequence[Expr], joint: Joint) -> Integrated:
    """`loss` is (), (c,) for LINEX or (c, d) for SQUAREX. There is no value where the posterior risk is infinite."""
    facts = joint.facts
    means = [joint.mean(target)] if len(loss) != 1 else []
    means += [joint.mean(exp(-loss[0] * target))] if loss else []
    value = means[0].value
    if loss:
        c, transform = loss[0], means[-1].value
        known = facts.assuming(*(need.condition for need in means[-1].needs))
        value = -sp.log(transform) / c
        if means[-1].closed and not transform.has(Sum) and not joint.prior.grid:
            value = tidy(normal(value, known), known)
    if len(loss) == 2:
        d, mean, estimate = loss[1], means[0].value, sp.Dummy("z", real=True)
        slope = c * (exp(c * estimate) * transform - 1) + 2 * d * (estimate - mean)
        value = Piecewise(Root(slope, estimate, value, mean), facts.simplify(d > 0), value, sp.Eq(d, 0))
    exists = sp.And(*(m.finite if m.closed else Abs(m.value) < oo for m in means))
    valid = tuple(Need(c) for m in means for c in m.valid)
    if facts.decide(exists) is False and not valid:
        raise DoesNotExist(f"the Bayes estimator of {to_text(target)} does not exist: the posterior expected loss is infinite")
    return Integrated(Piecewise(value, facts.simplify(exists)), valid, tuple(step for m in means for step in m.steps))


def least_posterior_loss(target: Expr, loss: Sequence[Expr], joint: Joint) -> Expr:
    """The definition: the estimate at which the derivative of the posterior expected loss is zero."""
    estimate, held = sp.Dummy("z", real=True), sp.Dummy("f", real=True)
    error = estimate - held
    c, d = (*loss, 0)[:2] if loss else (0, 1)
    slope = (exp(c * error) - c * error - 1 + d * error**2).diff(estimate)
    # The estimate comes out of the integrals, so that each is worked out once.
    terms = terms_by_factor(normal(slope, joint.facts), estimate)
    means = {factor: joint.mean(weight.xreplace({held: target})).value for factor, weight in terms.items()}
    root = Root(sp.Add(*(factor * mean for factor, mean in means.items())), estimate, -oo, oo)
    return Piecewise(root, sp.And(*(Abs(mean) < oo for mean in means.values())))


def credible_limit(parameter: Symbol, level: Expr, joint: Joint) -> Integrated:
    if parameter not in joint.prior.densities:
        raise InputError(f"credible needs an unknown parameter with a prior density; '{parameter}' has none")
    limit, domain = sp.Dummy("q", **parameter.assumptions0), joint.model.domains[parameter]
    facts = joint.facts.between(limit, domain.low, domain.high)
    below = replace(joint, facts=facts).mean(indicator(parameter < limit)).without_signs()
    value = invert(below.value, limit, level, facts) if below.closed and not joint.prior.grid else None
    value = Root(below.value - level, limit, domain.low, domain.high) if value is None else tidy(value, facts)
    return replace(below, value=value)
