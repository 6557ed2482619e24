"""Formulas for the two routes that check the derivation: quadrature, and simulation."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp
from sympy import Basic, Expr, Symbol, oo

from derive.algebra.signs import Facts
from derive.engine import Deriver, with_pins
from derive.errors import NoClosedForm
from derive.estimators import over_new_draws, posterior_quantity
from derive.expectations.convergence import finite, one_signed
from derive.expectations.expect import defining_integral, several_dimensions
from derive.inference import bayes, information
from derive.inference.conditioning import given_statistics
from derive.inference.constraints import (
    binding_in_an_average,
    constraints,
    in_the_domains,
    is_narrow,
    unconstrained,
)
from derive.inference.irregular import ends_reached, irregular_estimates, uniqueness
from derive.inference.likelihood import derived_log_likelihood, moves_support
from derive.inference.mle import check_estimable, held_fixed
from derive.inference.posterior import Joint
from derive.language import operators as op
from derive.language.nodes import ArgMax, Piecewise, Root, SampleValue, indicator, substitute, unnamed
from derive.models.laws import inside, law_function, literally
from derive.models.model import Model
from derive.models.sample import Sample
from derive.models.schemes import log_likelihood
from derive.rewriting import Rewriter


@dataclass(frozen=True)
class Definition:
    """A formula as integrals and maxima.

    It counts where the conditions hold and each pair of checks agrees.
    """

    value: Expr
    conditions: tuple[Basic, ...] = ()
    checks: tuple[tuple[Expr, Expr], ...] = ()


def by_definition(expr: Expr, model: Model, assume: Iterable[Basic] = ()) -> Definition:
    return with_pins(_definition, expr, model, assume)


@lru_cache(maxsize=1024)
def _definition(expr: Expr, model: Model, assume: tuple[Basic, ...]) -> Definition:
    route = _Quadrature(model)
    value = route.rewrite(expr, Facts.of(model).assuming(*assume))
    checks = (
        (unnamed(a), unnamed(b)) for a, b in route.checks if not any(s.is_Dummy for s in (a - b).free_symbols)
    )
    return Definition(
        unnamed(value), tuple(dict.fromkeys(map(unnamed, route.conditions))), tuple(dict.fromkeys(checks))
    )


@lru_cache(maxsize=1024)
def for_simulation(expr: Expr, model: Model) -> Expr:
    """With only `E`, `Var`, `Cov`, `Prob` and the MLEs of single parameters left as operators."""
    route = _Simulation(model)
    value = route.rewrite(expr, Facts.of(model))
    return unnamed(Piecewise(value, sp.And(*(c for c in route.conditions if not c.has(op.MLE)))))


class _Checking(Rewriter):
    """A route that takes from the derivation only what has no definition of its own to compute with."""

    def derived(self, node: Expr, facts: Facts) -> Expr:
        deriver = Deriver(self.model)
        deriver.averaging = self.averaging
        value = deriver.rewrite(node, facts)
        self.require(*deriver.conditions)
        return value


class _Quadrature(_Checking):
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.checks: list[tuple[Expr, Expr]] = []

    def log_likelihood(self, facts: Facts) -> Expr:
        return log_likelihood(self.model)

    def law(self, sample: Sample, kind: str, t: Expr, facts: Facts) -> Expr:
        # Inside an integral, a second one for the cdf would cost too much.
        return law_function(
            sample.law, kind, t, facts, inside if self.averaging or t.has(sp.Dummy) else literally
        )

    def expect(self, expr: Expr, facts: Facts) -> Expr:
        found = defining_integral(expr, self.model, facts).without_signs()
        self.require(*found.valid)
        return found.value

    def moment(self, node: op.Moment, arguments: list[Expr], facts: Facts) -> Expr:
        f = indicator(arguments[0]) if isinstance(node, op.Probability) else arguments[0]
        if isinstance(node, op.Bias | op.MeanSquaredError):
            return self.expect((f - arguments[1]) ** (1 if isinstance(node, op.Bias) else 2), facts)
        if isinstance(node, op.Covariance):
            means = [self.expect(argument, facts) for argument in arguments]
            return Piecewise(
                self.expect(f * arguments[1], facts) - sp.Mul(*means), finite(sp.Add(*means, evaluate=False))
            )
        if isinstance(node, op.Variance):
            second, mean = self.expect(f**2, facts), self.expect(f, facts)
            self.require(sp.true if f.has(SampleValue) else finite(f))
            # The sum is infinite too, unless there is no mean to vary about.
            unbounded = oo if one_signed(f, facts) else second + mean**2
            return Piecewise(second - mean**2, finite(second), unbounded, True)
        return self.expect(f, facts)

    def estimator(self, node: op.Operator, facts: Facts) -> Expr:
        if isinstance(node, op.UMVUE):
            return self.unbiased(node, facts)
        if self.averaging:
            return self.derived(node, facts)
        if isinstance(node, op.MLE):
            estimates = _peak(unconstrained(self.model))
            with self.mending(lambda c: substitute(c, estimates)):
                target = self.rewrite(node.args[0], facts)
            check_estimable(target, self.model)
            self.require(*uniqueness(self.model, target), *_feasible(self.model))
            return substitute(target, estimates)
        joint = Joint.of(self.model, facts, by_table=False)
        with self.mending(self.for_all_parameters):
            arguments = [self.rewrite(a, facts) for a in node.args]
        if isinstance(node, op.Bayes):
            return bayes.least_posterior_loss(arguments[0], arguments[1:], joint)
        return (
            bayes.credible_limit(arguments[0], arguments[1], joint)
            if isinstance(node, op.Credible)
            else posterior_quantity(node, joint)
        ).value

    def unbiased(self, node: op.UMVUE, facts: Facts) -> Expr:
        """A function of the complete statistic is the UMVUE if it is unbiased, which quadrature can tell."""
        if not self.averaging and (integrand := over_new_draws(node.args[0], self, facts)) is not None:
            try:
                reduction, conditions = given_statistics(integrand, self.model, facts)
            except NoClosedForm:
                pass
            else:
                self.require(*conditions)
                return several_dimensions(
                    reduction.integrand, reduction.variables, facts.assuming(*conditions)
                ).value
        value = self.derived(node, facts)
        outer, self.averaging = self.averaging, False
        try:
            self.checks.append((self.expect(value, facts), self.rewrite(node.args[0], facts)))
        finally:
            self.averaging = outer
        return value


@lru_cache(maxsize=64)
def numerical_estimates(model: Model) -> dict[Symbol, Expr]:
    """Each unknown parameter's MLE as the place where the log-likelihood is largest.

    They have no value where that place lies outside the parameter space.
    """
    feasible = sp.And(*_feasible(model))
    return {p: Piecewise(e, feasible) for p, e in _peak(unconstrained(model)).items()}


@lru_cache(maxsize=64)
def _feasible(model: Model) -> tuple[Basic, ...]:
    """That the peak lies in the parameter space. A search keeps to the domains, but may find no peak."""
    free = unconstrained(model)
    estimates = _peak(free)
    needs = [substitute(c, estimates) for c in constraints(model)] + ends_reached(free)
    searches = {e.args[0] for e in estimates.values() if isinstance(e, ArgMax)}
    doubted = model.ties or (len(searches) > 1 and any(is_narrow(model, p) for p in estimates))
    needs += [c for c in in_the_domains(estimates, free) if doubted or not c.has(ArgMax)]
    return tuple(c for c in needs if c is not sp.true)


@lru_cache(maxsize=64)
def _peak(model: Model) -> dict[Symbol, Expr]:
    try:
        estimates = held_fixed(model) | irregular_estimates(model)
    except NoClosedForm:
        if any(moves_support(model, p) for p in model.unknown):
            raise
        estimates = dict(held_fixed(model))  # The search finds a peak at a kink too.
    terms = sp.Add.make_args(substitute(derived_log_likelihood(model), estimates))
    free = [p for p in model.unknown if p not in estimates]
    while free:
        # Samples that share no parameter are fitted apart.
        group = [free[0]]
        for _ in free:
            group = [p for p in free if p in group or any(t.has(p) and t.has(*group) for t in terms)]
        variables = {p: sp.Dummy(p.name, **p.assumptions0) for p in group}
        body = substitute(sp.Add(*(t for t in terms if t.has(*group))), variables)
        box = [sp.Tuple(*(getattr(model.domains[p], end) for p in group)) for end in ("low", "high")]
        estimates |= {p: ArgMax(body, sp.Tuple(*variables.values()), *box, k) for k, p in enumerate(group)}
        free = [p for p in free if p not in group]
    return estimates


class _Simulation(_Checking):
    needs_closed_estimates = False

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.estimating = False

    def log_likelihood(self, facts: Facts) -> Expr:
        return log_likelihood(self.model)

    def expect(self, expr: Expr, facts: Facts) -> Expr:
        return op.Expectation(expr)

    def operator(self, node: op.Operator, facts: Facts) -> Expr:
        """An expectation is a constant inside another, and a function of the parameters inside an
        estimator."""
        if isinstance(node, op.Moment | op.Fisher | op.CoxSnell) and (self.averaging or self.estimating):
            try:
                return self.derived(node, facts)
            except NoClosedForm:
                if self.estimating:
                    raise
        if isinstance(node, op.Derivative | op.Substitution) and node.args[0].has(
            op.Moment, op.Estimator, op.Fisher, op.CoxSnell, op.DeltaVariance
        ):
            if node.args[0].has(op.Moment, op.Fisher, op.CoxSnell, op.DeltaVariance) and not (
                self.averaging or self.estimating
            ):
                raise NoClosedForm("simulation cannot differentiate an expectation or move its parameters")
            return self.derived(node, facts)
        return super().operator(node, facts)

    def moment(self, node: op.Moment, arguments: list[Expr], facts: Facts) -> Expr:
        if isinstance(node, op.Bias | op.MeanSquaredError):
            return op.Expectation((arguments[0] - arguments[1]) ** (1 if isinstance(node, op.Bias) else 2))
        return node.func(*arguments)

    def cox_snell(self, parameter: Symbol, facts: Facts) -> Expr:
        def slope(expr: Expr, p: Symbol) -> Expr:
            return op.Expectation(expr.diff(p)) + op.Covariance(
                expr, information.log_likelihood_derivative(self.model, p)
            )

        return information.cox_snell(parameter, self.model, op.Expectation, slope)

    def estimator(self, node: op.Operator, facts: Facts) -> Expr:
        if not isinstance(node, op.MLE) or (binding_in_an_average if self.averaging else constraints)(
            self.model
        ):
            return self.derived(node, facts)
        if self.averaging and any(is_narrow(self.model, p) for p in self.model.unknown):
            # A search keeps to the domains, and the estimator's formula does not.
            with suppress(NoClosedForm):
                if not (formula := self.derived(node, facts)).has(Root):
                    return formula
        fitted = {p: op.MLE(p) for p in self.model.unknown} | held_fixed(self.model)
        outer, self.estimating = self.estimating, True
        try:
            with self.mending(self.for_all_parameters):
                target = self.target(node, facts)
        finally:
            self.estimating = outer
        check_estimable(target, self.model)
        return substitute(target, {**{m: m for m in target.atoms(op.MLE)}, **fitted})
