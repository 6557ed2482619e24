"""Bayes estimators under squared error, LINEX and SQUAREX loss, and posterior quantiles."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp
from sympy import Basic, Expr, Symbol, exp, oo

from derive.algebra.invert import invert
from derive.algebra.normal import normal, terms_by_factor
from derive.algebra.signs import Facts
from derive.algebra.tidy import tidy
from derive.errors import DoesNotExist, InputError
from derive.expectations.results import Integrated, Need
from derive.inference.posterior import Joint, simplified, where_finite
from derive.language.nodes import Piecewise, Root, Sum, indicator, substitute
from derive.language.text import to_text

REASONS = (
    "Under squared error the Bayes estimator is the posterior mean.",
    "Under LINEX loss the Bayes estimator is minus the log of the posterior mean of "
    "exp(-c times the target), over c.",
    "Under SQUAREX loss the posterior risk is convex; its minimum lies between the LINEX estimate and the "
    "posterior mean.",
)


def _constants(loss: Sequence[Expr], joint: Joint) -> tuple[Expr, Expr]:
    """c and d in exp(c*e) - c*e - 1 + d*e^2, of which all three losses are cases."""
    _check_known(loss, "a constant of the loss", joint)
    c, d = map(sp.S, (*loss, 0)[:2] if loss else (0, 1))
    if joint.facts.decide(_has_minimum(c, d)) is False:
        raise DoesNotExist("this loss has no single minimum: LINEX needs c other than 0, and SQUAREX d >= 0")
    return c, d


def _has_minimum(c: Expr, d: Expr) -> Basic:
    return sp.Or(d > 0, sp.And(sp.Eq(d, 0), sp.Ne(c, 0)))


def _check_known(formulas: Sequence[Expr], role: str, joint: Joint) -> None:
    for parameter in joint.model.unknown:
        if any(parameter in formula.free_symbols for formula in formulas):
            raise InputError(f"{role} cannot hold the unknown parameter '{parameter}'")


def _has_series(expr: Expr) -> bool:
    return any(part.high == oo for part in expr.atoms(Sum))


def bayes_estimator(target: Expr, loss: Sequence[Expr], joint: Joint) -> Integrated:
    """`loss` is (), (c,) for LINEX or (c, d) for SQUAREX. Where a mean is infinite there is no value."""
    facts, (c, d) = joint.facts, _constants(loss, joint)
    means = [joint.mean(target)] if d != 0 else []
    value = mean = means[0].value if means else sp.nan
    if c != 0:
        means.append(transform := joint.mean(exp(-c * target)))
        # SymPy would spend seconds on the sign of a sum over a grid.
        value = -sp.log(transform.value, evaluate=not joint.prior.grid) / c
        if transform.closed and not joint.prior.grid and not _has_series(transform.value):
            known = facts.assuming(*(need.condition for need in transform.needs))
            value = tidy(normal(value, known), known)
    if d != 0:
        estimate = sp.Dummy("z", real=True)
        cases = [mean, sp.And(sp.Eq(c, 0), d > 0)]
        if c != 0:
            slope = c * (exp(c * estimate) * transform.value - 1) + 2 * d * (estimate - mean)
            cases += [Root(slope, estimate, value, mean), d > 0, value, sp.Eq(d, 0)]
        value = Piecewise(*(facts.simplify(part) if k % 2 else part for k, part in enumerate(cases)))
    # The conditions come in normal form, so what is assumed is put in that form too.
    assumed = facts.assuming(*(normal(condition, Facts.of(joint.model)) for condition in facts.known))
    exists = simplified(sp.And(*(m.finite for m in means)), assumed)
    valid = tuple(Need(condition) for m in means for condition in m.valid)
    if exists is sp.false and not valid:
        raise DoesNotExist(
            f"the Bayes estimator of {to_text(target)} does not exist: "
            "the posterior expected loss is infinite"
        )
    return Integrated(Piecewise(value, exists), valid, tuple(step for m in means for step in m.steps))


def least_posterior_loss(target: Expr, loss: Sequence[Expr], joint: Joint) -> Expr:
    """The definition: the estimate at which the derivative of the posterior expected loss is zero."""
    estimate, f, c, d = sp.symbols("z f c d", real=True, cls=sp.Dummy)
    values = dict(zip((f, c, d), (target, *_constants(loss, joint)), strict=True))
    error = estimate - f
    slope = sp.expand((exp(c * error) - c * error - 1 + d * error**2).diff(estimate))
    # The estimate comes out of the integrals, so that each is worked out once.
    terms, conditions = [], [_has_minimum(values[c], values[d])]
    for random, weight in terms_by_factor(slope, f).items():
        if substitute(weight, values) != 0:
            mean = Integrated(random) if random == 1 else joint.mean(substitute(random, values))
            terms.append((weight, mean.value))
            conditions.append(mean.finite)

    def slope_at(point: Expr) -> Expr:
        return sp.Add(*(substitute(weight.subs(estimate, point), values) * mean for weight, mean in terms))

    value = Root(slope_at(estimate), estimate, -oo, oo)
    if values[c] != 0:
        # The search is in exp(c*z): far out in z, the sign would need the integrals to many more digits.
        y = sp.Dummy("y", positive=True)
        found = sp.log(Root(slope_at(sp.log(y) / c), y, 0, oo), evaluate=False) / values[c]
        value = Piecewise(value, sp.Eq(values[c], 0), found, True)
    return Piecewise(value, sp.And(*conditions))


def credible_limit(parameter: Symbol, level: Expr, joint: Joint) -> Integrated:
    if parameter not in joint.prior.densities:
        raise InputError(f"credible needs an unknown parameter with a prior density; '{parameter}' has none")
    _check_known([level], "the level of a credible limit", joint)
    is_probability = joint.facts.simplify(sp.And(level > 0, level < 1))
    if is_probability is sp.false:
        raise InputError(f"the level of a credible limit lies between 0 and 1; {to_text(level)} does not")
    limit, domain = sp.Dummy("q", **parameter.assumptions0), joint.model.domains[parameter]
    facts = joint.facts.between(limit, domain.low, domain.high).assuming(is_probability)
    below = replace(joint, facts=facts).mean(indicator(parameter < limit))
    if any(condition.has(limit) for condition in below.valid):
        return credible_limit(parameter, level, Joint.of(joint.model, joint.facts, by_table=False))
    value = invert(below.value, limit, level, facts) if below.closed and not joint.prior.grid else None
    value = Root(below.value - level, limit, domain.low, domain.high) if value is None else tidy(value, facts)
    # A part of the posterior's mass is finite if the whole is.
    needs = (*(need for need in below.needs if not need.condition.has(limit)), Need(is_probability, 1))
    return where_finite(Integrated(value, needs, below.steps))
