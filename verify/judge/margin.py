"""Attack a claimed inequality: go downhill on the margin by which it holds, one coordinate at a time.

A bound that is nearly sharp fails only about one peak, or in one corner, which fixed points would miss.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import pairwise

import sympy as sp
from mpmath import mpf
from sympy import Basic, Expr

from derive.errors import StatderiveError
from derive.language.nodes import Binder, Piecewise, Product, Sum, indicator
from derive.language.special import Abs, Max, Min
from numeric.point import Point
from verify.budget import within
from verify.judge.findings import Finding, try_equal
from verify.judge.statement import Case
from verify.points import Trial
from verify.points.axes import Axis, axes_of, briefly
from verify.points.numbers import Span, fraction, rational, rounded, simplest_between
from verify.routes.readings import Reading, read

_SECONDS = 3.0
_STARTS, _SWEEPS, _DIPS, _STEPS = 3, 12, 3, 30
_TOUCH_STEPS, _TOUCHING = 70, 1e-24
_LONG_SUMS, _LONG_SECONDS = (10**2, 10**3, 10**4, 10**5, 10**6), 4.0
_DIGITS, _SPARE_BITS = 8, 300
_NEAR = [Fraction(k, 1009) for k in (563, 709, 827, 919, 983, 1031, 1109, 1229, 1433, 1811)]
_FAR = [Fraction(10) ** k for k in (-60, -25, 25, 60)]
_FARTHEST = [Fraction(10) ** k for k in (-300, 300)]  # Where an iterated logarithm has at last moved.

Profile = Callable[[Fraction], mpf]
Bracket = tuple[Fraction, Fraction, Fraction]
_NOWHERE = mpf("inf")


class _Violated(Exception):
    def __init__(self, finding: Finding) -> None:
        self.finding = finding


def violation(case: Case, agreeing: Sequence[Finding]) -> Finding | None:
    """A witness against a claim that a condition is always true, or always false; or a suspect point."""
    left, right = case.statement.left, case.statement.right
    if not (
        isinstance(left, Piecewise) and left.args and left == indicator(left.args[1]) and right in (0, 1)
    ):
        return None
    try:
        condition = left.args[1] if right == 1 else sp.Not(left.args[1])
        strict = condition.to_nnf(simplify=False).has(sp.Lt, sp.Gt, sp.Ne)
        descent = _Descent(case, case.without_operators(_margin(condition)), strict)
        starts = [finding.trial for finding in agreeing if finding.trial.kind != "extreme"]
        within(lambda: descent.run(starts), _SECONDS, 0.2)
        for part in sp.And.make_args(condition) if starts else ():
            if isinstance(part, sp.Lt | sp.Le | sp.Gt | sp.Ge):
                gap = case.without_operators(part.gts - part.lts)
                within(partial(_longer_sums, case, gap, starts[0]), _LONG_SECONDS, 0.2)
        return descent.suspect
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
    if isinstance(condition, sp.Ne):
        return Abs(condition.lhs - condition.rhs)
    if not isinstance(condition, sp.Lt | sp.Le | sp.Gt | sp.Ge) or condition.has(sp.oo, -sp.oo):
        return 2 * indicator(condition) - 1
    gap = condition.gts - condition.lts
    against = sp.Add(*(Max(-term, 0) for term in gap.args)) if gap.is_Add else sp.S.Zero
    return Piecewise(gap / against, against > 0, gap, True) if against != 0 else gap


def _suspect(case: Case, trial: Trial, why: str) -> Finding:
    return Finding(case, trial, "failed", Reading("failed"), Reading("failed"), detail=why, suspect=True)


def _longer_sums(case: Case, gap: Expr, trial: Trial) -> None:
    """Follow a gap that still shrinks where the search along an integer stops; past that, extrapolate."""
    if trial.space.drawn or not gap.has(Sum, Product):
        return
    for axis in (axis for axis in axes_of(gap, trial.space, trial.point) if axis.integer):
        gaps: list[mpf] = []
        for count in _LONG_SUMS:
            point = axis.at(Fraction(count))
            if point is None or not trial.space.valid(point):
                continue
            reading = within(partial(read, gap, point, 15, "derive", _SPARE_BITS), _LONG_SECONDS / 4)
            if reading is None or not reading.finite or reading.zero:
                break
            last = Trial(trial.space, point, "branch")
            if reading.value < 0 and (finding := try_equal(case, last)).status == "differ":
                raise _Violated(finding)
            gaps.append(reading.value)
            if len(gaps) > 2 and not _ends_below(*gaps[-3:], share=-0.01):
                break
        if len(gaps) > 2 and _ends_below(*gaps[-3:], share=-0.5):
            why = f"the margin still shrinks, at a rate that would use it up at a larger {axis.name}"
            raise _Violated(_suspect(case, last, why))


def _ends_below(a: mpf, b: mpf, c: mpf, *, share: float) -> bool:
    """Whether the limit lies below this share of the last value, if the steps shrink geometrically."""
    if not a > b > c:
        return False
    ratio = (b - c) / (a - b)
    return bool(ratio >= 1 or c - (b - c) * ratio / (1 - ratio) < share * c)


class _Descent:
    def __init__(self, case: Case, margin: Expr, strict: bool) -> None:
        self.case, self.margin, self.strict = case, margin, strict
        self.suspect: Finding | None = None

    def run(self, trials: Sequence[Trial]) -> None:
        """From the lowest starts in turn, a sweep at a time, for as long as a sweep gains."""
        ranked = sorted(((self.height(t, t.point), t) for t in trials), key=lambda pair: pair[0])
        # The lowest may all lie where the two sides merely converge, so an ordinary point starts too.
        others = (pair for pair in ranked if pair[1] is not trials[0])
        walkers = [pair for pair in ranked if pair[1] is trials[0]] + list(others)[: _STARTS - 1]
        for _ in range(_SWEEPS):
            swept = [(before, self.sweep(before, trial)) for before, trial in walkers]
            for _, (_, trial) in swept if self.strict else ():
                self.snap(trial)
            walkers = [after for before, after in swept if after[0] < 0.99 * before]

    def snap(self, trial: Trial) -> None:
        """Equality that needs several symbols at once, at simple numbers near where the search has got."""
        space, values = trial.space, trial.point.values
        reals = {s: fraction(values[s]) for s in space.free if not s.is_integer}
        for room in (Fraction(1, 10**k) for k in (1, 2, 4)):
            simple = {
                s: simplest_between(v - room * (abs(v) + room), v + room * (abs(v) + room))
                for s, v in reals.items()
            }
            if len(reals) > 1 and all(value in space.span(s) for s, value in simple.items()):
                moved = {s: rational(value) for s, value in simple.items()}
                self.height(trial, space.point({**values, **moved}, trial.point.samples))

    def height(self, trial: Trial, point: Point | None) -> mpf:
        if point is None or not trial.space.valid(point):
            return _NOWHERE
        reading = briefly(lambda: read(self.margin, point, _DIGITS, "derive", _SPARE_BITS), self.margin)
        if reading is None or not reading.finite:
            return _NOWHERE
        if reading.value < -reading.error or (self.strict and reading.value == reading.error == 0):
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

        grid = _grid(axis, not (trial.space.drawn or self.margin.has(Binder)))
        if not axis.integer:
            grid = sorted({*grid, *_edges(grid, lambda x: trial.space.valid(axis.at(x)))})
        dips = [
            (a, b, c)
            for a, b, c in zip(grid, grid[1:], grid[2:], strict=False)
            if profile(a) > profile(b) <= profile(c)
        ]
        for bracket in sorted(dips, key=lambda dip: profile(dip[1]))[:_DIPS]:
            narrow = _deepen(profile, *bracket, axis.integer, _STEPS)
            if narrow and self.strict and not axis.integer:
                self.touch(profile, narrow, axis, trial)
        return min((profile(x), x) for x in {*grid, *heights} if profile(x) or x == axis.current)

    def touch(self, profile: Profile, bracket: Bracket, axis: Axis, trial: Trial) -> None:
        """A dip that keeps deepening may reach equality at one value, where a strict inequality fails."""
        depth = profile(bracket[1])
        for ends in (bracket, _deepen(profile, *bracket, False, _TOUCH_STEPS)):
            if ends is None:
                return
            point = axis.at(simplest_between(ends[0], ends[2]))
            if point and trial.space.valid(point):
                finding = try_equal(self.case, Trial(trial.space, point, "extreme"))
                if finding.status == "differ":
                    raise _Violated(finding)
        if point and ends and 0 < profile(ends[1]) < _TOUCHING * depth:
            why = "the two sides seem to touch near this point, which a strict inequality does not allow"
            self.suspect = _suspect(self.case, Trial(trial.space, point, "extreme"), why)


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


def _grid(axis: Axis, closed: bool) -> list[Fraction]:
    """Only a `closed` form can be had at the farthest values."""
    values = list(axis.ladder())
    if axis.integer:
        values += [sign * far for far in _FAR if closed and far > 1 for sign in (1, -1)]
    else:
        size = axis.span.size_of(axis.current)
        values += [axis.span.place(sign * far) for far in _FAR + _FARTHEST * closed for sign in (1, -1)]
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


def _deepen(
    profile: Profile, a: Fraction, b: Fraction, c: Fraction, integer: bool, steps: int
) -> Bracket | None:
    """Golden sections about the dip at b. None if it turns out too shallow to reach zero."""
    for _ in range(steps):
        rim = max(height for height in map(profile, (a, b, c)) if height < _NOWHERE)
        far = a if b - a > c - b else c
        x = b + (far - b) * Fraction(38, 100)
        x = Fraction(math.ceil(x) if far > b else math.floor(x)) if integer else rounded(x, 12 + steps // 3)
        if rim < 1.02 * profile(b):
            return None
        if x in (a, b, c):
            break
        if profile(x) < profile(b):
            a, b, c = (a, x, b) if x < b else (b, x, c)
        else:
            a, c = (x, c) if x < b else (a, x)
    return a, b, c
