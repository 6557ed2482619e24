"""Lay out the plot of both sides of a claim, for a template to draw in SVG or in LaTeX."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from verify.results import Curve

WIDTH, HEIGHT = 300, 150
_VISIBLE_GAP = 0.02

Line = list[tuple[float, float]]


@dataclass(frozen=True)
class Axis:
    """`low` and `high` are logarithms on a logarithmic axis."""

    low: float
    high: float
    logarithmic: bool
    length: int

    @classmethod
    def around(cls, values: Sequence[float], length: int, margin: float = 0.0) -> Axis:
        low, high = min(values), max(values)
        logarithmic = low > 0 and high > 300 * low
        if logarithmic:
            low, high = math.log10(low), math.log10(high)
        return cls(low - margin * (high - low), high + margin * (high - low), logarithmic, length)

    def place(self, value: float) -> float | None:
        if self.logarithmic and value <= 0:
            return None
        share = ((math.log10(value) if self.logarithmic else value) - self.low) / (self.high - self.low)
        return round(share * self.length, 1) if -1e-9 <= share <= 1 + 1e-9 else None

    @property
    def ticks(self) -> list[tuple[float, str]]:
        from matplotlib.ticker import MaxNLocator

        locator = MaxNLocator(5, steps=[1, 2, 5, 10], integer=self.logarithmic)
        marks = [float(m) for m in locator.tick_values(self.low, self.high) if self.low <= m <= self.high]
        values = [10**m if self.logarithmic else m for m in marks]
        return [
            (at, f"{v + 0.0:.6g}".replace("e-0", "e-").replace("e+0", "e+"))
            for v in values
            if (at := self.place(v)) is not None
        ]


@dataclass(frozen=True)
class Plot:
    """Coordinates run from the lower left. A side breaks where it has no value or leaves the frame."""

    x: Axis
    y: Axis
    left: list[Line]
    right: list[Line]
    witness: float | None


def plot(curve: Curve | None) -> Plot | None:
    """None where a picture would not help: too few points, or a difference too small to see."""
    if curve is None:
        return None
    values = sorted(v for v in (*curve.left, *curve.right) if v is not None and abs(v) < 1e300)
    if len(values) < 4 or len(set(curve.x)) < 3:
        return None
    # Near a pole a few values would flatten all the others.
    low, high = values[len(values) // 10], values[-1 - len(values) // 10]
    if values[0] <= 0 and high > low:
        values = [v for v in values if low - 2 * (high - low) <= v <= high + 2 * (high - low)]
    if values[-1] - values[0] <= max(1e-5 * abs(values[0]), 1e-290):
        return None
    x, y = Axis.around(curve.x, WIDTH), Axis.around(values, HEIGHT, margin=0.06)
    left, right = ([None if v is None else y.place(v) for v in side] for side in (curve.left, curve.right))
    gaps = (
        a != b if a is None or b is None else abs(a - b) > _VISIBLE_GAP * HEIGHT
        for a, b in zip(left, right, strict=True)
    )
    if not any(gaps):
        return None
    across = [x.place(v) for v in curve.x]
    return Plot(x, y, _lines(across, left), _lines(across, right), x.place(curve.witness))


def _lines(across: list[float | None], up: list[float | None]) -> list[Line]:
    lines: list[Line] = [[]]
    for x, y in zip(across, up, strict=True):
        if x is None or y is None:
            lines.append([])
        else:
            lines[-1].append((x, y))
    return [line for line in lines if line]


def excerpt(curve: Curve, rows: int = 7) -> list[tuple[str, ...]]:
    """A few evenly spaced points, for a format that holds no picture."""
    points = list(zip(curve.x, curve.left, curve.right, strict=True))
    chosen = sorted({round(k * (len(points) - 1) / (rows - 1)) for k in range(rows)})
    return [tuple("no value" if v is None else f"{v:.6g}" for v in points[k]) for k in chosen]
