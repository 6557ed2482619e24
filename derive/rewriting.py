"""What the three routes share: a walk that replaces each operator, from the inside out."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import sympy as sp
from sympy import Basic, Expr, Symbol

from derive.algebra.signs import Facts
from derive.errors import NoClosedForm
from derive.inference import information
from derive.inference.mle import require_closed_estimates
from derive.language import operators as op
from derive.language.nodes import (
    Binder,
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
from derive.models.sample import Sample
from derive.steps import Step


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
            return self.operator(expr, facts)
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
            return self.log_likelihood(facts)
        if isinstance(node, op.Derivative):
            return self.derivative(node, facts)
        if isinstance(node, op.Substitution):
            body, symbol, value = node.args
            values = {symbol: self.rewrite(value, facts)}
            with self.mending(lambda c: substitute(c, values)):
                return substitute(self.rewrite(body, forgetting(facts, symbol)), values)
        if isinstance(node, op.Moment):
            if self.needs_closed_estimates and node.has(op.MLE):
                require_closed_estimates(model)
            facts = forgetting(facts, SampleValue)
            with self.mending(_for_all_samples), self.inside_expectation():
                arguments = [self.rewrite(a, facts) for a in node.args]
            return self.moment(node, arguments, facts)
        if isinstance(node, op.Fisher):
            return self.fisher(node.args[0], node.args[1], facts)
        if isinstance(node, op.CoxSnell):
            return self.cox_snell(node.args[0], forgetting(facts, SampleValue))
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
        # What is known about the true parameters says nothing about their estimates.
        return self.estimator(node, forgetting(facts, *model.unknown))

    def law(self, sample: Sample, kind: str, t: Expr, facts: Facts) -> Expr:
        return law_function(sample.law, kind, t, facts)

    def derivative(self, node: op.Derivative, facts: Facts) -> Expr:
        return self.rewrite(node.args[0], facts).diff(node.args[1])

    def fisher(self, a: Symbol, b: Symbol, facts: Facts) -> Expr:
        return self.expect(
            information.information_integrand(self.model, a, b), forgetting(facts, SampleValue)
        )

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


def forgetting(facts: Facts, *things: Basic | type) -> Facts:
    """Without the conditions that mention these symbols, or this kind of node."""
    kept = tuple(c for c in facts.known if not c.has(*things))
    return facts if len(kept) == len(facts.known) else replace(facts, known=kept)
