"""Formulas along one symbol: their values, and their jumps."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import mpmath
import sympy as sp
from sympy import Expr, Rational, Symbol

from derive.errors import InputError
from derive.language.nodes import substitute
from derive.models.model import Model
from numeric.errors import NotEvaluated
from numeric.point import Point
from numeric.precision import evaluate
from verify.claims.meaning import meaningful
from verify.judge.statement import InvalidLaw, Statement
from verify.points import trials_in
from verify.points.space import Space
from verify.routes import Quantity
from verify.routes.crosscheck import cross_check
from verify.routes.readings import Reading
from verify.routes.record import RouteLog

_PLOT_DIGITS = 10
_SECONDS_A_POINT = 10.0
_SECONDS_A_TIE = 0.5
_HALVINGS = 14
_MOST_BRANCHES = 4


def grid(
    low: Rational, high: Rational, count: int, integer: bool = False, log: bool = False
) -> list[Rational]:
    """Evenly spaced values with both ends, or evenly spaced logarithms to nine digits."""
    shares = [Rational(k, count - 1) for k in range(1, count - 1)]
    if log:
        inner = [Rational(mpmath.nstr(low * mpmath.power(high / low, share), 9)) for share in shares]
    else:
        inner = [low + (high - low) * share for share in shares]
    values = [sp.floor(v + sp.S.Half) if integer else v for v in inner]
    return sorted({low, *(v for v in values if low < v < high), high})


@dataclass(frozen=True)
class Section:
    """A quantity as a function of one symbol, the others being as in `point`.

    It is held against `exact_level`, which `level` rounds. Each value may take `seconds`.
    """

    quantity: Quantity
    level: Rational
    exact_level: Expr
    space: Space
    point: Point
    symbol: Symbol
    seconds: float = _SECONDS_A_POINT

    @classmethod
    def of(
        cls, formula: str, model: Model, at: Mapping[str, Any], symbol: Symbol, level: str = "0"
    ) -> Section:
        statement = Statement.read(model, formula, level, (), at)
        number = substitute(statement.right, statement.pins.values)
        if not (number.is_number and number.is_finite):
            raise InputError(
                f"the level '{level}' is no finite number; it may hold only symbols of --at and --each"
            )
        meaningful(statement.left, model)
        case = statement.cases[0]
        trial = next((t for space in case.spaces for t in trials_in(space, 0, False)), None)
        if trial is None:
            raise InputError("the values given do not fit the model's conditions")
        if case.left.form is None:
            raise NotEvaluated(f"{formula}: {'; '.join(case.left.why_no_form())}")
        space, needed = trial.space, case.left.form.guarded.free_symbols
        needed = needed.union(*(space.solved[s].free_symbols for s in needed & space.solved.keys()))
        missing = [s.name for s in space.free if s in needed and s != symbol]
        missing += [sample.name for sample in space.drawn]
        missing += [name for name in case.examples if len(statement.cases) > 1 and name not in at]
        if missing:
            verb = "needs" if len(missing) == 1 else "need"
            raise InputError(f"{', '.join(missing)} {verb} a value: write --at {missing[0]}=...")
        if symbol in space.solved:
            raise InputError(f"{symbol} follows from the other symbols; plot against one of those")
        if not case.only_restates_law and (problem := case.law_problem(trial.point)):
            raise InvalidLaw(problem)
        return cls(case.left, as_rational(number), number, space, trial.point, symbol)

    def read(self, x: Expr, digits: int = _PLOT_DIGITS) -> Reading:
        point = self._at(x)
        if point is None:
            return Reading("domain", note="it is outside the model's domain")
        return self.quantity.read(point, digits, self.seconds)

    def cross_check(self, drawn: Sequence[tuple[Expr, Reading]]) -> RouteLog:
        """The middle point of each branch goes to the other routes. Raises `RoutesDisagree`."""
        branches: dict[tuple[bool, ...], list[tuple[Point, Reading]]] = {}
        for x, reading in drawn[:: 1 + len(drawn) // 30]:
            if point := self._at(x):
                branches.setdefault(self.quantity.branch(point), []).append((point, reading))
        log = RouteLog()
        for points in list(branches.values())[:_MOST_BRANCHES]:
            cross_check(self.quantity, *points[len(points) // 2], log, _SECONDS_A_TIE, _PLOT_DIGITS)
        return log

    def excess(self, x: Expr) -> Reading:
        """Over the level. As one formula, it is taken to as many digits as its sign needs, within reason."""
        form, point = self.quantity.form, self._at(x)
        if form is None or point is None:
            return Reading("failed")
        return self.quantity.read_form(
            replace(form, value=form.value - self.exact_level), point, 3, _SECONDS_A_TIE
        )

    def _at(self, x: Expr) -> Point | None:
        in_domain = self.space.model.domains[self.symbol].contains(x) is sp.true
        point = self.space.point({**self.point.values, self.symbol: x}) if in_domain else None
        return point if self.space.valid(point) else None


def as_rational(number: Expr) -> Rational:
    return number if number.is_Rational else Rational(evaluate(number, Point(), 160).text)


def height(reading: Reading) -> float | None:
    """None where there is no finite value, or none that is sure enough to draw."""
    drawable = reading.finite and reading.relative_error < 1e-4 and abs(reading.value) < 1e300
    return float(reading.value) if drawable and not (reading.zero and reading.error > 1e-8) else None


def jumps(section: Section, xs: Sequence[Rational], ys: Sequence[float | None]) -> Iterator[int]:
    """Each k such that the curve jumps between points k and k + 1: a lone large step that halving keeps."""
    steps = [0.0, *(0.0 if a is None or b is None else abs(b - a) for a, b in pairwise(ys)), 0.0]
    drawn = [y for y in ys if y is not None]
    for k in () if section.symbol.is_integer or len(drawn) < 4 else range(len(xs) - 1):
        step, left, right = steps[k + 1], ys[k], ys[k + 1]
        if left is None or right is None:
            continue
        # Beside a pole the neighbouring steps are large too.
        if (
            step
            <= (1 if left * right < 0 else 2) * max(steps[k], steps[k + 2]) + (max(drawn) - min(drawn)) / 100
        ):
            continue
        a, b = xs[k], xs[k + 1]
        for _ in range(_HALVINGS):
            y = height(section.read(middle := (a + b) / 2))
            if y is None:
                break
            a, left, b, right = (
                (a, left, middle, y) if abs(y - left) > abs(right - y) else (middle, y, b, right)
            )
            if abs(right - left) < step / 2:
                break
        if abs(right - left) >= step / 2:
            yield k
