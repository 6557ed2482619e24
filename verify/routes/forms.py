"""A formula without its operators: by derivation, or by definition."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

import sympy as sp
from sympy import Basic, Expr

from derive import definitions, engine
from derive.algebra.signs import Facts
from derive.errors import DoesNotExist, StatderiveError
from derive.language.nodes import NO_VALUE, ArgMax, Integral, Product, Sum, parts_of, piecewise, unnamed
from derive.language.text import to_text
from derive.models.functions import instantiate_in
from derive.models.model import Model
from numeric.point import Point
from verify.budget import OUT_OF_TIME, note_a_crash, remembered, within
from verify.points.space import true_at
from verify.routes.readings import Reading, compare, read_once, read_rounded

FAULT = "a fault in statderive"

_CHECK_DIGITS = 20


@dataclass(frozen=True)
class Form:
    """`value` speaks only where the `conditions` hold and each pair in `checks` agrees.

    `absent` says why the quantity has no value anywhere, if that is so.
    """

    route: str
    value: Expr
    conditions: tuple[Basic, ...] = ()
    checks: tuple[tuple[Expr, Expr], ...] = ()
    absent: str = ""

    @cached_property
    def slow(self) -> bool:
        return is_slow(self.value) or any(is_slow(side) for check in self.checks for side in check)

    @cached_property
    def nesting(self) -> int:
        return _nesting(self.value)

    @cached_property
    def guarded(self) -> Expr:
        return piecewise([(self.value, self._all_conditions)])

    @cached_property
    def _all_conditions(self) -> Basic:
        return sp.And(*self.conditions)

    def read(self, point: Point, digits: int, rounded: bool = False) -> Reading:
        if self.absent:
            return Reading("domain", self.route, note=self.absent)
        if (note := self.obstacle(point)) is not None:
            return Reading("failed", self.route, note=note)
        return (read_rounded if rounded else read_once)(self.value, point, digits, self.route)

    def repeats(self, other: Form) -> bool:
        """Whether two routes came to the same formula, so that one is no check on the other."""
        return not self.checks and _outline(self.value) == _outline(other.value)

    def obstacle(self, point: Point) -> str | None:
        """Why the form says nothing at this point, if it does not."""
        # Together, the conditions share the work on any root that they hold.
        for condition in (
            () if len(self.conditions) > 1 and true_at(self._all_conditions, point) else self.conditions
        ):
            if not true_at(condition, point):
                return f"the formula found needs {to_text(condition)[:200]}"
        for pair in self.checks:
            a, b = (read_once(side, point, _CHECK_DIGITS, self.route) for side in pair)
            if compare(a, b, _CHECK_DIGITS // 2) != "agree":
                return f"its own check gives {a.note or a.text(12)} against {b.note or b.text(12)}"
        return None

    def with_examples(self, model: Model, examples: Mapping[str, int | str]) -> Form:
        def concrete(expr: Basic) -> Basic:
            return instantiate_in(expr, model, examples)

        checks = tuple((concrete(a), concrete(b)) for a, b in self.checks)
        return Form(
            self.route, concrete(self.value), tuple(map(concrete, self.conditions)), checks, self.absent
        )


@dataclass(frozen=True)
class NoForm:
    route: str
    reason: str


@lru_cache(maxsize=1 << 14)
def _outline(expr: Basic) -> int:
    """A hash that is blind to which copy of a bound variable a formula holds."""
    if not expr.args:
        return hash(expr.name if expr.is_Dummy else expr)
    parts = [_outline(part) for part in expr.args]
    return hash((expr.func, *(sorted(parts) if expr.is_Add or expr.is_Mul else parts)))


def _nesting(expr: Basic) -> int:
    """How many integrals lie one inside another, each depending on the variable of the one around it."""

    def depth(integral: Integral) -> int:
        inner = (part for part in parts_of(integral.body, Integral) if integral.variable in part.free_symbols)
        return 1 + max(map(depth, inner), default=0)

    return max(map(depth, parts_of(expr, Integral)), default=0)


def is_slow(expr: Basic) -> bool:
    """Whether it holds an integral, a maximisation or an infinite series."""
    endless = any(sp.Tuple(s.low, s.high).has(sp.oo, -sp.oo) for s in parts_of(expr, Sum | Product))
    return endless or bool(parts_of(expr, Integral | ArgMax))


@remembered
def derived_form(expr: Expr, model: Model, assume: tuple[Basic, ...]) -> Form | NoForm:
    def build() -> Form:
        derivation = engine.derivation_of(expr, model, assume)
        return Form("derive", derivation.value, tuple(derivation.conditions))

    return _attempt("derive", build)


@remembered
def averaged_form(estimator: Expr, model: Model, assume: tuple[Basic, ...]) -> Form | NoForm:
    """An estimator as it stands inside an average, where it is not held to the parameters' domains."""

    def build() -> Form:
        deriver = engine.Deriver(model)
        with deriver.inside_expectation():
            return Form("derive", unnamed(deriver.rewrite(estimator, Facts.of(model).assuming(*assume))))

    return _attempt("derive", build)


@remembered
def defined_form(expr: Expr, model: Model, assume: tuple[Basic, ...]) -> Form | NoForm:
    def build() -> Form:
        definition = definitions.by_definition(expr, model, assume)
        return Form("quadrature", definition.value, tuple(definition.conditions), tuple(definition.checks))

    return _attempt("quadrature", build)


def _attempt(route: str, build: Callable[[], Form]) -> Form | NoForm:
    try:
        return within(build, share=0.25) or NoForm(route, OUT_OF_TIME)
    except DoesNotExist as error:
        return Form(route, NO_VALUE, absent=str(error))
    except StatderiveError as error:
        return NoForm(route, str(error))
    except Exception as error:  # A fault in one route must leave the others their say.
        return NoForm(route, fault(error))


def fault(error: Exception) -> str:
    note_a_crash()
    return f"{FAULT} ({type(error).__name__}: {error})"[:300]
