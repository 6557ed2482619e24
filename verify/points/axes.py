"""Lines through a point: one symbol, one sample value or a whole sample's scale moves, and the rest stays."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from typing import TypeVar

import mpmath
from sympy import Basic, Expr, Symbol

from derive.errors import StatderiveError
from derive.language.nodes import Binder, Integral, Observation, Root, SampleValue
from derive.models.sample import Sample
from numeric.point import Point
from numeric.precision import enclose
from verify.budget import within
from verify.points.equalities import constant_at
from verify.points.numbers import Span, fraction, rational, rounded
from verify.points.space import Space

_INTEGER_RUNGS = (1, 2, 3, 4, 5, 6, 8, 11, 15, 22, 40, 64, 101, 250, 1001, 5000, 19_000, 10**6, 10**9)
_LARGEST_SAMPLE, _LONGEST_SUM = 64, 1001
_STEP_SECONDS = 0.03

T = TypeVar("T")


@dataclass(frozen=True)
class Axis:
    """`at(value)` is the point with the coordinate at that value, or None if there is none.

    `sketch(value)` is enough of that point for the formula in hand, and may spare drawing a sample.
    """

    name: str
    span: Span
    current: Fraction
    at: Callable[[Fraction], Point | None]
    sketch: Callable[[Fraction], Point | None]
    integer: bool = False
    reach: int = _INTEGER_RUNGS[-1]

    def ladder(self) -> list[Fraction]:
        if not self.integer:
            return self.span.ladder()
        steps = [k for k in _INTEGER_RUNGS if k <= self.reach]
        if self.span.low is None:
            return sorted(Fraction(sign * (k - 1)) for k in steps for sign in (1, -1)[: 1 + (k > 1)])
        return [self.span.low + k for k in steps]


def symbol_axis(space: Space, point: Point, symbol: Symbol, style: str = "plain") -> Axis:
    def at(value: Fraction) -> Point | None:
        return space.point({**point.values, symbol: rational(value)}, point.samples, style)

    return Axis(
        symbol.name, space.span(symbol), fraction(point.values[symbol]), at, at, bool(symbol.is_integer)
    )


def axes_of(formula: Basic, space: Space, point: Point) -> list[Axis]:
    """The axes along which the formula may change."""
    parts = [formula, *(space.solved[s] for s in formula.free_symbols & space.solved.keys())]
    moving = [s for s in space.free if any(s in part.free_symbols for part in parts)]
    axes = [symbol_axis(space, point, s) for s in moving]
    if any(part.has(SampleValue, Binder) for part in (formula, *space.solved.values())):
        axes = [replace(axis, reach=_LARGEST_SAMPLE if space.drawn else _LONGEST_SUM) for axis in axes]
    elif space.drawn:
        bare = replace(space, drawn=())
        axes = [
            replace(axis, sketch=symbol_axis(bare, point, s).at) for axis, s in zip(axes, moving, strict=True)
        ]
    values = set().union(*(part.atoms(SampleValue) for part in parts))
    for sample in space.drawn:
        if mine := [value for value in values if value.sample == sample.name]:
            axes += _sample_axes(space, point, sample, mine)
    return axes


def _sample_axes(space: Space, point: Point, sample: Sample, mentioned: list[SampleValue]) -> list[Axis]:
    numbers = [fraction(value) for value in point.samples[sample.name]]
    span = Span.between(sample.law.low, sample.law.high, point)

    def with_values(values: list[Fraction]) -> Point | None:
        new = tuple(map(rational, values))
        possible = space.possible(sample, new, point)
        return space.point(point.values, {**point.samples, sample.name: new}) if possible else None

    def scaled(factor: Fraction) -> Point | None:
        return with_values([span.place(factor * span.size_of(value)) for value in numbers])

    def one_value(k: int) -> Axis:
        def at(value: Fraction) -> Point | None:
            return with_values([*numbers[:k], value, *numbers[k + 1 :]])

        return Axis(f"{sample.name}[{k + 1}]", span, numbers[k], at, at)

    indices = {constant_at(v.args[1], point) for v in mentioned if isinstance(v, Observation)}
    places = {int(i) - 1 for i in indices if i.is_Integer and 1 <= i <= len(numbers)}
    places = places or {numbers.index(min(numbers)), numbers.index(max(numbers))}
    scale = Axis(
        f"the scale of {sample.name}",
        Span(None if span == Span() else Fraction(0)),
        Fraction(1),
        scaled,
        scaled,
    )
    return [scale, *map(one_value, sorted(places)[:4])]


def briefly(evaluation: Callable[[], T], formula: Basic) -> T | None:
    """A search passes over a far-out point where a formula cancels too badly to evaluate quickly."""
    return within(evaluation, _STEP_SECONDS * (10 if formula.has(Integral, Root) else 1))


def along(
    formula: Expr, axis: Axis, digits: int = 8, spare: int | None = None
) -> Callable[[Fraction], mpmath.mpf | None]:
    """The formula along the axis: 0 where it cannot be told from 0, None where it has no value."""

    def function(value: Fraction) -> mpmath.mpf | None:
        point = axis.sketch(value)
        try:
            found = briefly(lambda: enclose(formula, point, digits, spare), formula) if point else None
        except StatderiveError:
            return None
        return found and (found.value if abs(found.value) > found.error else mpmath.mpf(0))

    return function


def crossings(
    function: Callable[[Fraction], mpmath.mpf | None], grid: list[Fraction], integer: bool, digits: int
) -> Iterator[tuple[Fraction, Fraction]]:
    """Narrow brackets about each change of sign on the grid. Both ends are equal at an exact zero."""
    values = [(x, y) for x in grid if (y := function(x)) is not None]
    for k, (x, y) in enumerate(values):
        if y == 0 and any(other != 0 for _, other in values[max(k - 1, 0) : k + 2]):
            yield x, x
    for (a, fa), (b, fb) in pairwise(values):
        if fa * fb < 0 and (bracket := _narrow(function, [a, b], [fa, fb], integer, digits)):
            yield bracket


def _narrow(
    function: Callable[[Fraction], mpmath.mpf | None],
    ends: list[Fraction],
    values: list[mpmath.mpf],
    integer: bool,
    digits: int,
) -> tuple[Fraction, Fraction] | None:
    """Secant steps from the last two points, inside the bracket; bisection where they stall."""
    recent = list(zip(ends, values, strict=True))
    steps: list[Fraction] = []
    for _ in range(40 + 4 * digits):
        a, b = ends
        tolerance = Fraction(1) if integer else max(abs(a), abs(b), Fraction(1, 10**30)) / 10**digits
        if b - a <= tolerance:
            return a, b
        (x0, y0), (x1, y1) = recent[-2:]
        with mpmath.workdps(digits + 10):
            ratio = y1 / (y1 - y0) if y1 != y0 else mpmath.nan
            x = x1 - (x1 - x0) * fraction(ratio) if 1e-200 < abs(ratio) < 1e200 else a
        if abs(x - x1) < tolerance / 2:
            x = x1 + tolerance / 2 * (1 if x1 == a else -1)
        if not a < x < b or (len(steps) > 1 and abs(x - x1) > steps[-2] / 2) or b > 30 * a > 0:
            x = Fraction(math.sqrt(a) * math.sqrt(b)) if b > 30 * a > 0 else (a + b) / 2
        x = min(max(Fraction(round(x)), a + 1), b - 1) if integer else rounded(x, digits + 5)
        steps.append(abs(x - x1))
        y = function(x)
        if y is None or y == 0:
            return None if y is None else (x, x)
        side = int((y > 0) == (values[1] > 0))
        ends[side], values[side] = x, y
        recent.append((x, y))
    return None
