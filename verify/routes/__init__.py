"""The routes from a formula to a number: derive, quadrature and simulation; and the checks on them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property

from sympy import Basic, Expr

from derive.errors import InputError, StatderiveError, suggestion
from derive.language import operators as op
from derive.language.nodes import Integral, Piecewise
from derive.language.syntax import Syntax
from derive.models.functions import instantiate, instantiate_in
from derive.models.model import Model
from numeric.point import Point
from numeric.precision.combinators import NO_CASE
from verify.budget import OUT_OF_TIME, within
from verify.needs import unaveraged
from verify.points.branches import branches_of, comparisons_in
from verify.points.space import true_at
from verify.results import ROUTES
from verify.routes.forms import Form, NoForm, defined_form, derived_form, is_slow
from verify.routes.readings import DIGITS, Reading

# Digits asked for: a closed form can afford many to spare, an integral only a few.
_QUICK_DIGITS = DIGITS + 12
_SLOW_DIGITS = DIGITS + 2
_DEEPEST = 2
_NO_BAYES = (
    "there is no Bayes estimate here: the posterior expected loss is infinite or has no minimum, "
    "or the prior gives no proper posterior"
)


class Undecided(StatderiveError):
    """Ends the work on a claim or a value, with the reason."""


def check_route(route: str | None) -> None:
    if route is not None and route not in ROUTES:
        raise InputError(
            f"there is no route '{route}'{suggestion(route, ROUTES) or '; choose ' + ', '.join(ROUTES)}"
        )


class Quantity:
    """One formula under one model, with concrete examples in place of its arbitrary functions.

    `route` allows only that route. A formula without operators is its own form on every route. `typed`
    is the formula as it was written, before SymPy saw it.
    """

    def __init__(
        self,
        expr: Expr,
        model: Model,
        examples: Mapping[str, int | str] | None = None,
        assume: tuple[Basic, ...] = (),
        route: str | None = None,
        typed: Syntax | None = None,
    ) -> None:
        self.stated, self.stated_model, self.typed = expr, model, typed
        self.examples = examples or {}
        self.expr, self.model = instantiate_in(expr, model, self.examples), instantiate(model, self.examples)
        self.assume, self.route = assume, route
        self.plain = not op.has_operators(expr)

    @cached_property
    def general(self) -> Form | NoForm:
        """The derived form, with the arbitrary functions still in it."""
        if self.plain:
            return Form("quadrature" if self.expr.has(Integral) else "derive", self.stated)
        if self.route not in (None, "derive"):
            return NoForm("derive", "")
        return derived_form(self.stated, self.stated_model, self.assume)

    @cached_property
    def derived(self) -> Form | NoForm:
        if not self.examples or self.route not in (None, "derive") and not self.plain:
            return self.general
        if isinstance(self.general, Form):
            return self.general.with_examples(self.stated_model, self.examples)
        return derived_form(self.expr, self.model, self.concrete_assumptions)

    @cached_property
    def defined(self) -> Form | NoForm:
        if self.plain or self.route not in (None, "quadrature"):
            return NoForm("quadrature", "")
        return defined_form(self.expr, self.model, self.concrete_assumptions)

    def defined_within(self, seconds: float) -> Form | NoForm:
        return within(lambda: self.defined, seconds) or NoForm("quadrature", OUT_OF_TIME)

    @cached_property
    def concrete_assumptions(self) -> tuple[Basic, ...]:
        return tuple(instantiate_in(c, self.stated_model, self.examples) for c in self.assume)

    def forms(self) -> Iterator[Form]:
        """In order of preference; the definition is not worked out unless it is asked for."""
        if isinstance(self.derived, Form):
            yield self.derived
        if isinstance(self.defined, Form):
            yield self.defined

    @property
    def form(self) -> Form | None:
        return next(self.forms(), None)

    @property
    def can_simulate(self) -> bool:
        """Whether it is an average over samples, and not a function of one."""
        averages = self.expr.has(op.Moment, op.Fisher) and not unaveraged(self.expr)
        return averages and self.route in (None, "simulation")

    def why_no_form(self) -> list[str]:
        return [
            f"{f.route}: {f.reason}"
            for f in (self.derived, self.defined)
            if isinstance(f, NoForm) and f.reason
        ]

    def read(
        self,
        point: Point,
        digits: int | None = None,
        seconds: float | None = None,
        *,
        rounded: bool = False,
        objection: Callable[[Form], str | None] = lambda form: None,
    ) -> Reading:
        """By the first route that gives a value, and to whose form there is no objection.

        Each may take `seconds`. A derived form may have a pole where the quantity has none, so that alone
        proves nothing. A `rounded` value is the whole task, so it has no limit but the task's.
        """
        notes, best = [], None
        for form in self.forms():
            why = None if form.absent else objection(form)
            reading = (
                Reading("failed", note=why) if why else self.read_form(form, point, digits, seconds, rounded)
            )
            singular = reading.kind in ("pole", "indeterminate") and form.route == "derive"
            short = not rounded and reading.relative_error > 10.0 ** -min(digits or DIGITS, DIGITS)
            if self.plain or not (reading.kind == "failed" or singular or short):
                return reading
            if short and (best is None or reading.error < best.error):
                best = reading
            notes.append(f"{form.route}: {reading.note}")
        return best or Reading("failed", note="; ".join(notes + self.why_no_form()) or "no route applies")

    def read_form(
        self, form: Form, point: Point, digits: int | None, seconds: float | None, rounded: bool = False
    ) -> Reading:
        if form.nesting > _DEEPEST and not rounded:
            return Reading("failed", form.route, note=f"it needs {form.nesting} nested integrals")
        wanted = digits or (_SLOW_DIGITS if form.slow else _QUICK_DIGITS)
        limits = (math.inf, 1.0 if self.plain or self.route else 0.6) if rounded else (seconds, 0.2)
        reading = within(lambda: form.read(point, wanted, rounded), *limits)
        if reading is None:
            return Reading("failed", form.route, note=OUT_OF_TIME + "; --timeout allows more" * rounded)
        return replace(reading, note=self.explained(reading.note)) if reading.note else reading

    def branch(self, point: Point) -> tuple[bool, ...]:
        """Which of the conditions in its form hold. Points that agree in this take one path through it."""
        return tuple(true_at(comparison, point) for comparison in self._comparisons)

    @property
    def has_branches(self) -> bool:
        return bool(self._comparisons)

    @cached_property
    def _comparisons(self) -> list[Basic]:
        branches = branches_of([self.form.guarded]) if self.form else []
        return [c for c in comparisons_in(branches) if not is_slow(c)]

    def explained(self, note: str) -> str:
        """The cases of a derived form are not the user's, so a message must not speak of them."""
        if note == NO_CASE and self.expr.has(op.Bayes) and not self.expr.has(Piecewise):
            return _NO_BAYES
        return note
