"""The derive route: rewrite the operators away, step by step, into a closed form."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import lru_cache, partial
from typing import TypeVar

import sympy as sp
from sympy import Basic, Expr

from derive.algebra.normal import normal
from derive.algebra.signs import Facts
from derive.algebra.tidy import tidy
from derive.errors import NoClosedForm
from derive.estimators import derive_estimator
from derive.expectations.integrate import integrate
from derive.expectations.moments import moment_of
from derive.inference.abbreviations import abbreviated
from derive.inference.likelihood import derived_log_likelihood
from derive.language import operators as op
from derive.language.nodes import Integral, Named, Piecewise, Root, size, substitute, unnamed
from derive.language.special import BetaInc, Hyp2F1, Max, Min
from derive.models.model import Model
from derive.models.pins import pinned
from derive.models.sample import Sample
from derive.rewriting import Rewriter
from derive.steps import Derivation, Step

Found = TypeVar("Found")

_PLAIN_STEPS = {
    op.LogLikelihood: ("log-likelihood", "Take the log of the joint density that the sampling scheme gives."),
    op.Derivative: ("derivative", "Differentiate."),
    op.Fisher: (
        "Fisher information",
        "Take minus the expectation of the second derivative of the log-likelihood.",
    ),
    op.CoxSnell: (
        "Cox-Snell bias",
        "Combine the expected second and third derivatives by Cox and Snell's formula.",
    ),
    op.DeltaVariance: ("delta method", "Multiply the inverse information on both sides by the gradient."),
    op.ObservedDeltaVariance: (
        "delta method",
        "Multiply the inverse observed information on both sides by the gradient.",
    ),
    op.LawFunction: ("law", "This follows from the definition of the law."),
}
_LARGEST_TIDIED = 1500
_LARGEST_EXPANDED = 600


class Deriver(Rewriter):
    def __init__(self, model: Model, abbreviate: bool = False) -> None:
        super().__init__(model)
        self.abbreviate = abbreviate

    def law(self, sample: Sample, kind: str, t: Expr, facts: Facts) -> Expr:
        value = super().law(sample, kind, t, facts)
        return (
            abbreviated(value, self.model, sample, t, facts) if self.abbreviate and kind != "ppf" else value
        )

    def log_likelihood(self, facts: Facts) -> Expr:
        return derived_log_likelihood(self.model)

    def expect(self, expr: Expr, facts: Facts) -> Expr:
        found = moment_of(op.Expectation(expr), [expr], self.model, facts)
        self.require(*found.conditions)
        self.steps += found.parts
        return found.after

    def moment(self, node: op.Moment, arguments: list[Expr], facts: Facts) -> Expr:
        estimator = node.args[0]
        unbiased = isinstance(estimator, op.UMVUE) and arguments[0].has(Integral, Hyp2F1, BetaInc)
        if unbiased and all(cases.args[-1:] == (sp.true,) for cases in arguments[0].atoms(Piecewise)):
            # The table cannot average these; but where such an estimator exists, its mean is its target.
            return self.record(
                moment_of(node, arguments, self.model, facts, self.rewrite(estimator.args[0], facts))
            )
        return self.record(moment_of(node, arguments, self.model, facts))

    def estimator(self, node: op.Operator, facts: Facts) -> Expr:
        return self.record(derive_estimator(node, self, facts))

    def typed_integrals(self, expr: Expr, facts: Facts) -> Expr:
        """With the integrals that the user wrote closed by the table, where it reaches."""
        closed = {}
        for integral in sorted(expr.atoms(Integral), key=sp.default_sort_key):
            low, high = integral.low, integral.high
            if any(s.is_Dummy for s in integral.free_symbols) or not facts.nonnegative(high - low):
                continue
            found = integrate(integral.body, integral.variable, low, high, facts)
            if found.closed:
                value = tidy(found.extended, facts)
                step = Step("integral", "Collect the terms.", integral, value, found.valid, parts=found.steps)
                only = len(found.steps) == 1 and found.steps[0].after == value
                closed[integral] = self.record(replace(found.steps[0], before=integral) if only else step)
        return substitute(expr, closed)

    def record(self, step: Step) -> Expr:
        self.require(*step.conditions)
        self.steps.append(step)
        return step.after

    def operator(self, node: op.Operator, facts: Facts) -> Expr:
        worked = _worked_out(node, self.model, facts, self.abbreviate, self.averaging)
        if isinstance(worked, NoClosedForm):
            raise NoClosedForm(*worked.args)
        self.conditions += worked.conditions
        self.steps += worked.steps
        return worked.value

    def alone(self, node: op.Operator, facts: Facts) -> Derivation:
        """An operator gives one step, whose parts are the steps made while working on it."""
        value = super().operator(node, facts)
        parts, conditions = self.steps, tuple(self.conditions)
        if type(node) in _PLAIN_STEPS:
            value = value if isinstance(node, op.LawFunction) else compact(value, facts)
            parts.append(Step(*_PLAIN_STEPS[type(node)], node, value))
        if parts and parts[-1].before == node:
            last = parts.pop()
            parts = [replace(last, conditions=conditions, parts=(*parts, *last.parts))]
        return Derivation(node, value, conditions, tuple(parts))


@lru_cache(maxsize=2048)
def _worked_out(
    node: op.Operator, model: Model, facts: Facts, abbreviate: bool, averaging: bool
) -> Derivation | NoClosedForm:
    """The formulas of one paper use the same few estimators and moments again and again."""
    deriver = Deriver(model, abbreviate)
    deriver.averaging = averaging
    try:
        return deriver.alone(node, facts)
    except NoClosedForm as error:
        return error.with_traceback(None)


def compact(expr: Expr, facts: Facts) -> Expr:
    """The shorter of the formula as it stands and multiplied out."""
    if size(expr) > _LARGEST_TIDIED or expr.has(Root):
        return expr
    forms = [expr]
    if size(expr) <= _LARGEST_EXPANDED and size(expanded := normal(expr, facts)) <= _LARGEST_TIDIED:
        forms.append(expanded)
    return min((tidy(form, facts) for form in forms), key=size)


def derivation_of(expr: Expr, model: Model, assume: Iterable[Basic] = ()) -> Derivation:
    """`assume` lists conditions known to hold.

    They are used only where the general derivation fails, so that many claims can share that one.
    """
    assume = tuple(assume)
    general = _attempt(expr, model, (), False)
    if (
        isinstance(general, Derivation)
        and general.value.has(Min, Max)
        and (ties := _ties(expr, model, assume))
    ):
        # Limits that coincide are slow to tell apart numerically; the special case has fewer.
        general = _attempt(substitute(expr, ties), model, (), False)
    if isinstance(general, Derivation) and not any(
        i.body.has(Piecewise) for i in general.value.atoms(Integral)
    ):
        return general
    return with_pins(partial(_derivation, abbreviate=False), expr, model, assume)


def _ties(expr: Expr, model: Model, assume: tuple[Basic, ...]) -> dict[Basic, Expr]:
    """Symbols assumed equal to a formula in others, where putting it in their place changes nothing."""
    guarded = sp.Tuple(
        *expr.atoms(op.Estimator, op.Derivative, op.Substitution, op.DeltaVariance, op.ObservedDeltaVariance)
    )
    tied = (c for c in assume if isinstance(c, sp.Eq) and c.lhs.is_Symbol and c.rhs.is_Symbol)
    return {c.lhs: c.rhs for c in tied if c.lhs not in model.scope.of_the_model and not guarded.has(c.lhs)}


def written_derivation(
    expr: Expr, model: Model, assume: tuple[Basic, ...] = (), abbreviate: bool = True
) -> Derivation:
    """For a reader: only the cases that `assume` leaves, U(t) in a law, and typed integrals closed."""
    return _derivation(expr, model, assume, abbreviate)


def with_pins(
    work: Callable[[Expr, Model, tuple[Basic, ...]], Found], expr: Expr, model: Model, assume: Iterable[Basic]
) -> Found:
    """Do the work for general values; if that fails, again with the small whole values that are pinned."""
    pins, general = _split_pins(expr, assume, model)
    try:
        return work(expr, model, general)
    except NoClosedForm:
        if not pins:
            raise
    special = pinned(model, tuple(pins.items()))
    return work(substitute(expr, pins), special, tuple(substitute(c, pins) for c in general))


def _split_pins(
    expr: Expr, assume: Iterable[Basic], model: Model
) -> tuple[dict[sp.Symbol, Expr], tuple[Basic, ...]]:
    """(small whole values of known symbols, the conditions that are neither equations nor hold operators)."""
    conditions = [c for c in assume if not op.has_operators(c)]
    given = {c.lhs: c.rhs for c in conditions if isinstance(c, sp.Eq) and c.lhs.is_Symbol} | dict(model.fixed)
    moved = {*model.unknown, *model.ties, *(n.args[1] for n in expr.atoms(op.Derivative, op.Substitution))}
    pins = {s: v for s, v in given.items() if v.is_Integer and abs(v) <= 30 and s not in moved}
    return pins, tuple(c for c in conditions if not isinstance(c, sp.Eq))


@lru_cache(maxsize=1024)
def _attempt(
    expr: Expr, model: Model, assume: tuple[Basic, ...], abbreviate: bool
) -> Derivation | NoClosedForm:
    facts, deriver = Facts.of(model).assuming(*assume), Deriver(model, abbreviate)
    try:
        value = deriver.rewrite(expr, facts)
        if abbreviate and expr.has(Integral):
            value = deriver.typed_integrals(value, facts)
    except NoClosedForm as error:
        return error
    if deriver.steps and deriver.steps[-1].before != expr and not isinstance(expr, op.Operator):
        value = compact(value, facts)
        deriver.steps = [
            Step(
                "substitution",
                "Put these together.",
                expr,
                value,
                tuple(deriver.conditions),
                parts=tuple(deriver.steps),
            )
        ]
    conditions = (c if c.has(Root) else tidy(facts.simplify(c), facts) for c in deriver.conditions)
    needed = tuple(dict.fromkeys(unnamed(c) for c in conditions if c is not sp.true))
    written = unnamed(value)
    if value.has(Named) and not value.has(Root) and size(written) <= _LARGEST_TIDIED:
        written = tidy(written, facts)
    return Derivation(expr, written, needed, tuple(deriver.steps))


def _derivation(expr: Expr, model: Model, assume: tuple[Basic, ...], abbreviate: bool) -> Derivation:
    found = _attempt(expr, model, assume, abbreviate)
    if isinstance(found, NoClosedForm):
        raise NoClosedForm(*found.args)
    return found
