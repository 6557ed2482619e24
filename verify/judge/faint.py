"""Find a difference that is too small to see at the points tried, and follow it to where it is large."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

import mpmath
import sympy as sp

from numeric.point import Point
from verify.budget import within
from verify.judge.findings import Finding, try_equal
from verify.judge.survey import Survey, is_slow
from verify.points.axes import Axis, axes_of
from verify.points.numbers import rounded
from verify.routes.readings import DIGITS, MARGIN, read

_PROBES = 3
_SPARE_BITS = 1 << 16  # As many as any evaluation gets; only the proofs of exact zeros are spared.
_PROBE_SECONDS = 0.25
_CLIMB_SECONDS = 4.0


def faint_difference(result: Survey) -> Finding | None:
    """Evaluate left - right as one formula, which is taken to far more digits than either side alone."""
    closed = [f for f in result.with_status("agree") if f.left.finite and not is_slow(f.case)]
    closed = [f for f in closed if f.left.route == f.right.route == "derive"]
    in_branches = {f.trial.branch: f for f in closed if f.trial.branch}
    for finding in (*closed[:_PROBES], *list(in_branches.values())[:_PROBES]):
        climber = _Climber(finding)
        if within(climber.start, _PROBE_SECONDS, 0.1):
            within(climber.climb, _CLIMB_SECONDS, 0.3)
            return climber.finding()
    return None


class _Climber:
    def __init__(self, finding: Finding) -> None:
        self.origin = finding
        self.left, self.right = (side.form.guarded for side in finding.case.sides if side.form)
        self.point, self.height = finding.point, mpmath.mpf(0)

    def gap(self, point: Point | None) -> mpmath.mpf:
        """Relative, and 0 unless it is certain."""
        if point is None or not self.origin.trial.space.valid(point):
            return mpmath.mpf(0)
        difference = read(self.left - self.right, point, 5, "derive", _SPARE_BITS)
        if not difference.finite or abs(difference.value) <= MARGIN * difference.error:
            return mpmath.mpf(0)
        size = read(self.left, point, 5, "derive")
        return (
            abs(difference.value) / (abs(size.value) + abs(difference.value))
            if size.finite
            else mpmath.mpf(0)
        )

    def start(self) -> bool:
        self.height = self.gap(self.point)
        return self.height > 0

    def climb(self) -> None:
        formula, space = sp.Tuple(self.left, self.right), self.origin.trial.space
        for _ in range(2):
            for k in range(len(axes_of(formula, space, self.point))):
                for axis in axes_of(formula, space, self.point)[k : k + 1]:
                    if self.height < 1e-3:
                        self.along(axis)

    def along(self, axis: Axis) -> None:
        """The best rung of the ladder, then ever finer steps between its neighbours."""
        grid = [x for x in axis.ladder() if not axis.integer or abs(x) < 300]
        for _ in range(1 if axis.integer else 6):
            points = [axis.at(x) for x in grid]
            heights = [within(lambda p=p: self.gap(p), _PROBE_SECONDS) or 0 for p in points]  # type: ignore[misc]
            k = min(range(len(grid)), key=lambda j: (-min(heights[j], 0.01), abs(j - len(grid) / 2)))
            if heights[k] > self.height and (point := points[k]):
                self.point, self.height = point, heights[k]
            if self.height >= 1e-3 or k in (0, len(grid) - 1):
                return
            low, high = grid[k - 1], grid[k + 1]
            grid = [rounded(low + (high - low) * Fraction(j, 10), 9) for j in range(11)]

    def finding(self) -> Finding:
        found = try_equal(self.origin.case, replace(self.origin.trial, point=self.point))
        if found.status == "differ":
            return found
        difference = read(self.left - self.right, self.point, 15, "derive")
        detail = f"the sides agree to {DIGITS} digits, but left - right is {difference.text(10)}"
        return replace(found, status="differ", gap=float(self.height), detail=detail)
