"""What the three routes share: a walk that replaces each operator, from the inside out."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import sympy as sp
from sympy import Basic, Expr, Symbol

from derive.algebra.signs import Facts
from derive.errors import NoClosedForm
from derive.expectations.convergence import slope_of
from derive.inference import information
from derive.inference.mle import require_closed_estimates
from derive.language import operators as op
from derive.language.nodes import (
    Binder,
    Draw,
    Piecewise,
    Product,
    SampleValue,
    Sum,
    indicator,
    piecewise,
    rebuild,
    substitute,
)
from derive.models.laws import law_function
from derive.models.model import Model
from derive.models.moving import (
    covers,
    drawing,
    evident_domain,
    is_allowed,
    laws_remain,
    moving,
    on_the_supports,
    unbounded,
    widened,
)
from derive.models.sample import Sample
from derive.steps import Step

_OF_THE_PARAMETER_SPACE = (op.Estimator, op.Posterior, op.Marginal)
_AVERAGES = (op.Moment, op.Fisher, op.CoxSnell, op.DeltaVariance)


class Rewriter(ABC):
    """A route says what an expectation, an estimator and the likelihood are; the rest follows from those."""

    needs_closed_estimates = True

    def __init__(self, model: Model) -> None:
        self.model = model
        self.conditions: list[Basic] = []
        self.steps: list[Step] = []
        # Whether the part in hand is inside an expectation, where the sample is not given.
        self.averaging = False

    @abstractmethod
    def log_likelihood(self, facts: Facts) -> Expr: ...

    @abstractmethod
    def expect(self, expr: Expr, facts: Facts) -> Expr:
        """The expectation of a formula that has already been rewritten."""

    @abstractmethod
    def moment(self, node: op.Moment, arguments: list[Expr], facts: Facts) -> Expr: ...

    @abstractmethod
    def estimator(self, node: op.Operator, facts: Facts) -> Expr:
        """Also `posterior` and `marginal`."""

    def rewrite(self, expr: Basic, facts: Facts) -> Basic:
        if not op.has_operators(expr):
            return expr
        if isinstance(expr, op.Operator):
            return self.operator(self.untied(expr), facts)
        if isinstance(expr, Piecewise):
            return self.cases(expr, facts)
        if isinstance(expr, Binder):
            return self.binder(expr, facts)
        return rebuild(expr, [self.rewrite(a, facts) for a in expr.args])

    def operator(self, node: op.Operator, facts: Facts) -> Expr:
        model = self.model
        if isinstance(node, op.LawFunction):
            return self.law(model.samples[node.sample], node.kind, self.rewrite(node.args[2], facts), facts)
        if isinstance(node, op.Labelled):
            return self.rewrite(node.args[1], facts)
        if isinstance(node, op.LogLikelihood):
            return on_the_supports(self.log_likelihood(facts), model, facts)
        if isinstance(node, op.Derivative):
            return self.derivative(node, facts)
        if isinstance(node, op.Substitution):
            return self.substitution(node.args[0], node.args[1], self.rewrite(node.args[2], facts), facts)
        if isinstance(node, op.Moment):
            if self.needs_closed_estimates and node.has(op.MLE):
                require_closed_estimates(model)
            facts = drawing(facts, model)
            with self.mending(_for_all_samples), self.inside_expectation():
                arguments = [self.rewrite(a, facts) for a in node.args]
            return self.moment(node, arguments, facts)
        if isinstance(node, op.Fisher):
            return self.fisher(node.args[0], node.args[1], facts)
        if isinstance(node, op.CoxSnell):
            return self.cox_snell(node.args[0], drawing(facts, model))
        if isinstance(node, op.DeltaVariance):
            target = self.rewrite(node.args[0], facts)
            return information.delta_variance(
                target, model, lambda a, b: self.operator(op.Fisher(a, b), facts)
            )
        if isinstance(node, op.ObservedDeltaVariance):
            target = self.rewrite(node.args[0], facts)
            return information.delta_variance(
                target, model, lambda a, b: -information.log_likelihood_derivative(model, a, b)
            )
        return self.estimate(node, facts)

    def untied(self, node: op.Operator) -> op.Operator:
        """With each tied symbol written out, so that it moves with the parameters."""
        ties = self.model.ties
        if not node.has(*ties):
            return node
        moved = {part.args[1] for part in node.atoms(op.Derivative, op.Substitution)}
        moved.update(*(part.args[:1] for part in node.atoms(op.Posterior, op.Credible, op.CoxSnell)))
        moved.update(*(part.args for part in node.atoms(op.Fisher)))
        for symbol in moved & ties.keys():
            raise NoClosedForm(f"{symbol} cannot move by itself: the model ties it to {ties[symbol]}")
        return substitute(node, ties)

    def substitution(self, body: Expr, symbol: Symbol, value: Expr, facts: Facts) -> Expr:
        """Nothing that is known of the symbol's true value may be used, unless this value shares it."""
        model, inner, free = self.model, moving(facts, self.model, (symbol,)), symbol
        in_model = symbol in model.scope.of_the_model and symbol in model.domains
        signed = facts.simplify(evident_domain(symbol).contains(value))
        if signed is not sp.true or (symbol.is_integer and not value.is_integer):
            if in_model and (symbol.is_integer or body.has(*_OF_THE_PARAMETER_SPACE)):
                self.require(signed)
            else:
                free = Symbol(symbol.name, real=True)
        if free != symbol or (symbol in model.domains and not is_allowed(model, symbol, value, facts)):
            model, inner = widened(model, symbol, free) if in_model else model, unbounded(inner, free)
        if model is not self.model and body.has(*_AVERAGES):
            # The samples must still be possible, and still positive if they were read as such.
            samples = model.samples.values()
            needs = [c for s in samples for c in s.conditions]
            needs += [s.law.low >= 0 for s in samples if s.label.is_positive]
            self.require(*(facts.simplify(substitute(c, {free: value})) for c in needs if c.has(free)))
        if in_model and body.has(*_AVERAGES) and not body.has(op.Substitution):
            self.require(*laws_remain(self.model, symbol, value, facts))
        with self.mending(lambda c: substitute(c, {free: value})), self.under(model):
            return substitute(self.rewrite(substitute(body, {symbol: free}), inner), {free: value})

    def estimate(self, node: op.Operator, facts: Facts) -> Expr:
        """What is known about the true parameters says nothing about their estimates."""
        model = self.model.declared or self.model
        # Samples that a moved end leaves outside, whatever the unknown parameters, give no estimate.
        possible = [c for c in sp.And.make_args(covers(model, facts)) if not c.has(*model.unknown)]
        with self.under(model):
            value = self.estimator(node, moving(facts, model, model.unknown, not node.has(Draw)))
        if isinstance(node, op.Posterior) and model is not self.model and node.args[0] in model.unknown:
            value = Piecewise(value, model.domains[node.args[0]].contains(node.args[0]), 0, True)
        return Piecewise(value, sp.And(*possible))

    def target(self, node: op.MLE, facts: Facts) -> Expr:
        """The function to estimate. Inside an expectation the estimates may leave their domains."""
        model = self.model
        for parameter in model.unknown if self.averaging else ():
            model, facts = widened(model, parameter, parameter), unbounded(facts, parameter)
        with self.under(model):
            return self.rewrite(node.args[0], facts)

    def law(self, sample: Sample, kind: str, t: Expr, facts: Facts) -> Expr:
        return law_function(sample.law, kind, t, facts)

    def derivative(self, node: op.Derivative, facts: Facts) -> Expr:
        return slope_of(self.rewrite(node.args[0], facts), node.args[1])

    def fisher(self, a: Symbol, b: Symbol, facts: Facts) -> Expr:
        return self.expect(information.information_integrand(self.model, a, b), drawing(facts, self.model))

    def cox_snell(self, parameter: Symbol, facts: Facts) -> Expr:
        return information.cox_snell(parameter, self.model, lambda f: self.expect(f, facts))

    def cases(self, expr: Piecewise, facts: Facts) -> Expr:
        branches, reached = [], sp.true
        for value, condition in expr.branches:
            test = self.rewrite(condition, facts)
            here = sp.And(reached, test)
            if facts.decide(here) is not False:
                with self.mending(lambda c, here=here: sp.Or(sp.Not(here), c)):  # type: ignore[misc]
                    branches.append((self.rewrite(value, facts), test))
            reached = sp.And(reached, sp.Not(test))
        return piecewise(branches)

    def binder(self, expr: Binder, facts: Facts) -> Expr:
        low, high = (self.rewrite(limit, facts) for limit in (expr.low, expr.high))
        discrete = isinstance(expr, Sum | Product)

        def for_all(condition: Basic) -> Basic:
            if not condition.has(expr.variable):
                return condition
            if discrete and high != sp.oo:
                return sp.Eq(Sum(indicator(sp.Not(condition)), expr.variable, low, high), 0)
            return _but_for_single_points(condition)

        with self.mending(for_all):
            body = self.rewrite(expr.body, facts.inside(expr))
        return expr.func(body, expr.variable, low, high)

    def require(self, *conditions: Basic) -> None:
        self.conditions += [c for c in conditions if c is not sp.true]

    @contextmanager
    def mending(self, mend: Callable[[Basic], Basic]) -> Iterator[None]:
        """Pass the conditions that arise inside through `mend`, to say them in the terms outside."""
        outer, self.conditions = self.conditions, []
        try:
            yield
            inner = self.conditions
        finally:
            self.conditions = outer
        self.require(*map(mend, inner))

    @contextmanager
    def under(self, model: Model) -> Iterator[None]:
        outer, self.model = self.model, model
        try:
            yield
        finally:
            self.model = outer

    @contextmanager
    def inside_expectation(self) -> Iterator[None]:
        outer, self.averaging = self.averaging, True
        try:
            yield
        finally:
            self.averaging = outer

    def for_all_parameters(self, condition: Basic) -> Basic:
        return (
            _but_for_single_points(condition)
            if condition.free_symbols & set(self.model.unknown)
            else condition
        )


def _for_all_samples(condition: Basic) -> Basic:
    return _but_for_single_points(condition) if condition.has(SampleValue) else condition


def _but_for_single_points(condition: Basic) -> Basic:
    """A condition on a quantity that is integrated over: harmless only if it excludes single points."""
    if any(isinstance(option, sp.Ne) for option in sp.Or.make_args(condition)):
        return sp.true
    raise NoClosedForm(f"a closed form inside this formula needs {condition}, which does not always hold")
