"""Attack a claimed inequality: go downhill on the margin by which it holds, one coordinate at a time.

A bound that is nearly sharp fails only about one peak, or in one corner, which fixed points would miss.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import sympy as sp
from mpmath import mpf
from sympy import Basic, Expr

from derive.errors import StatderiveError
from derive.language.nodes import Piecewise, indicator
from derive.language.special import Max, Min
from numeric.point import Point
from verify.budget import within
from verify.judge.findings import Finding, try_equal
from verify.judge.statement import Case
from verify.points import Trial
from verify.points.axes import Axis, axes_of, briefly
from verify.points.numbers import Span, fraction, rational, rounded
from verify.routes.readings import read

_SECONDS = 3.0
_STARTS, _SWEEPS, _DIPS, _STEPS = 3, 12, 3, 30
_DIGITS, _SPARE_BITS = 8, 300
_NEAR = [Fraction(k, 1009) for k in (563, 709, 827, 919, 983, 1031, 1109, 1229, 1433, 1811)]
_FAR = [Fraction(10) ** k for k in (-60, -25, 25, 60)]

Profile = Callable[[Fraction], mpf]
_NOWHERE = mpf("inf")


class _Violated(Exception):
    def __init__(self, finding: Finding) -> None:
        self.finding = finding


def violation(case: Case, agreeing: Sequence[Finding]) -> Finding | None:
    """A witness against a claim that a condition is always true, or always false."""
    left, right = case.statement.left, case.statement.right
    if not (
        isinstance(left, Piecewise) and left.args and left == indicator(left.args[1]) and right in (0, 1)
    ):
        return None
    try:
        margin = case.without_operators(_margin(left.args[1] if right == 1 else sp.Not(left.args[1])))
        starts = [finding.trial for finding in agreeing if finding.trial.kind != "extreme"]
        within(lambda: _Descent(case, margin).run(starts), _SECONDS, 0.2)
    except _Violated as found:
        return found.finding
    except StatderiveError:
        pass
    return None


def _margin(condition: Basic) -> Expr:
    """Positive where the condition holds; relative to the terms that tell against it, to favour no scale."""
    if isinstance(condition, sp.And | sp.Or):
        return (Min if isinstance(condition, sp.And) else Max)(*map(_margin, condition.args))
    if isinstance(condition, sp.Not):
        return _margin(condition.to_nnf(simplify=False))
    if not isinstance(condition, sp.Lt | sp.Le | sp.Gt | sp.Ge) or condition.has(sp.oo, -sp.oo):
        return 2 * indicator(condition) - 1
    gap = condition.gts - condition.lts
    return gap / sp.Add(*(Max(-term, 0) for term in gap.args)) if gap.is_Add else gap


class _Descent:
    def __init__(self, case: Case, margin: Expr) -> None:
        self.case, self.margin = case, margin

    def run(self, trials: Sequence[Trial]) -> None:
        """From the lowest starts in turn, a sweep at a time, for as long as a sweep gains."""
        ranked = sorted(((self.height(t, t.point), t) for t in trials), key=lambda pair: pair[0])
        # The lowest may all lie where the two sides merely converge, so an ordinary point starts too.
        others = (pair for pair in ranked if pair[1] is not trials[0])
        walkers = [pair for pair in ranked if pair[1] is trials[0]] + list(others)[: _STARTS - 1]
        for _ in range(_SWEEPS):
            swept = [(before, self.sweep(before, trial)) for before, trial in walkers]
            walkers = [after for before, after in swept if after[0] < 0.99 * before]

    def height(self, trial: Trial, point: Point | None) -> mpf:
        if point is None or not trial.space.valid(point):
            return _NOWHERE
        reading = briefly(lambda: read(self.margin, point, _DIGITS, "derive", _SPARE_BITS), self.margin)
        if reading is None or not reading.finite:
            return _NOWHERE
        if reading.value < -reading.error:
            finding = try_equal(self.case, Trial(trial.space, point, "extreme"))
            if finding.status == "differ":
                raise _Violated(finding)
        return mpf(0) if reading.zero else abs(reading.value)

    def sweep(self, height: mpf, trial: Trial) -> tuple[mpf, Trial]:
        """Along each axis, and then on along the whole way that they led, which follows a slanting valley."""
        start = trial.point
        for k in range(len(self.axes(trial)) + 1):
            for axis in [*self.axes(trial), _onwards(start, trial)][k : k + 1]:
                lowest, x = self.along(axis, trial) if axis else (height, Fraction(0))
                # Where the sides are equal there is no slope to follow.
                if axis and 0 < lowest < height and (point := axis.at(x)):
                    height, trial = lowest, replace(trial, point=point)
        return height, trial

    def axes(self, trial: Trial) -> list[Axis]:
        return axes_of(self.margin, trial.space, trial.point)

    def along(self, axis: Axis, trial: Trial) -> tuple[mpf, Fraction]:
        heights: dict[Fraction, mpf] = {}

        def profile(x: Fraction) -> mpf:
            if x not in heights:
                heights[x] = self.height(trial, axis.at(x))
            return heights[x]

        grid = _grid(axis)
        if not axis.integer:
            grid = sorted({*grid, *_edges(grid, lambda x: trial.space.valid(axis.at(x)))})
        dips = [
            (a, b, c)
            for a, b, c in zip(grid, grid[1:], grid[2:], strict=False)
            if profile(a) > profile(b) <= profile(c)
        ]
        for bracket in sorted(dips, key=lambda dip: profile(dip[1]))[:_DIPS]:
            _deepen(profile, *bracket, axis.integer)
        return min((profile(x), x) for x in {*grid, *heights} if profile(x) or x == axis.current)


def _onwards(start: Point, trial: Trial) -> Axis | None:
    """The line from `start`, at 0, through the trial's point, at 1; if several real symbols have moved."""
    space, end = trial.space, trial.point
    ends = {s: (fraction(start.values[s]), fraction(end.values[s])) for s in space.free if not s.is_integer}
    if sum(a != b for a, b in ends.values()) < 2:
        return None

    def at(share: Fraction) -> Point | None:
        values = {s: rounded(a + (b - a) * share, 15) for s, (a, b) in ends.items()}
        if not all(value in space.span(s) for s, value in values.items()):
            return None
        return space.point({**end.values, **{s: rational(v) for s, v in values.items()}}, end.samples)

    return Axis("", Span(Fraction(0)), Fraction(1), at, at)


def _grid(axis: Axis) -> list[Fraction]:
    values = list(axis.ladder())
    if not axis.integer:
        size = axis.span.size_of(axis.current)
        values += [axis.span.place(sign * far) for far in _FAR for sign in (1, -1)]
        values += [rounded(axis.span.place(size * factor), 9) for factor in _NEAR]
    return sorted({axis.current, *(x for x in values if x in axis.span)})


def _edges(grid: Sequence[Fraction], valid: Callable[[Fraction], bool]) -> Iterator[Fraction]:
    """Values just inside each end of the region that the claim speaks of."""
    for (a, inside), (b, other) in pairwise((x, valid(x)) for x in grid):
        if inside != other:
            good, bad = (a, b) if inside else (b, a)
            for _ in range(_STEPS):
                middle = rounded((good + bad) / 2, 12)
                good, bad = (middle, bad) if valid(middle) else (good, middle)
            yield good


def _deepen(profile: Profile, a: Fraction, b: Fraction, c: Fraction, integer: bool) -> None:
    """Golden sections about the dip at b, until it is too shallow to reach zero."""
    for _ in range(_STEPS):
        rim = max(height for height in map(profile, (a, b, c)) if height < _NOWHERE)
        far = a if b - a > c - b else c
        x = b + (far - b) * Fraction(38, 100)
        x = Fraction(math.ceil(x) if far > b else math.floor(x)) if integer else rounded(x, 12)
        if rim < 1.02 * profile(b) or x in (a, b, c):
            return
        if profile(x) < profile(b):
            a, b, c = (a, x, b) if x < b else (b, x, c)
        else:
            a, c = (x, c) if x < b else (a, x)
