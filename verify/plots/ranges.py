"""The ranges in which a curve exceeds a level."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Literal

import mpmath
import sympy as sp
from sympy import Rational

from verify.plots.curves import Section
from verify.routes.readings import Reading

# "below" takes in the level itself, and a place with no value. A "tie" cannot be told from the level.
Side = Literal["above", "below", "tie", "unknown"]


@dataclass(frozen=True)
class Stretch:
    """A range, with ends as digits. An end that is not a crossing is where the search stopped."""

    low: str
    high: str
    low_crosses: bool
    high_crosses: bool


def stretches_above(
    section: Section, xs: Sequence[Rational], readings: Sequence[Reading], digits: int
) -> list[Stretch]:
    """Between neighbours on either side of the level, bisection finds the crossing or the jump."""
    sides = [_side(section, x, reading) for x, reading in zip(xs, readings, strict=True)]

    def side_at(k: int) -> Side:
        return sides[k] if 0 <= k < len(xs) else "unknown"

    def end(inner: int, step: int) -> tuple[str, bool]:
        outer = inner + step
        if side_at(outer) == "unknown":
            return _digits(xs[inner], digits), False
        place, found = _edge(section, xs[inner], xs[outer], digits)
        # One tie is a crossing at a round number. A run of them may be a curve that only nears the level.
        return place, found and (side_at(outer) == "below" or side_at(outer + step) in ("above", "below"))

    stretches, start = [], 0
    for side, run in groupby(sides):
        stop = start + len(list(run))
        if side == "above":
            low, high = end(start, -1), end(stop - 1, 1)
            stretches.append(Stretch(low[0], high[0], low[1], high[1]))
        start = stop
    return stretches


def _side(section: Section, x: Rational, reading: Reading) -> Side:
    if reading.kind == "infinite":
        return "above" if reading.value > 0 else "below"
    if not reading.finite:
        return "unknown" if reading.kind == "failed" else "below"
    level = section.level
    gap = mpmath.fsub(mpmath.fmul(reading.value, level.q, exact=True), level.p, exact=True)
    if abs(gap) > 2 * reading.error * level.q or not reading.error:
        return "above" if gap > 0 else "below"
    excess = section.excess(x)
    if not excess.finite or (excess.zero and excess.error):
        return "tie"
    return "above" if excess.value > 0 else "below"


def _edge(section: Section, above: Rational, below: Rational, digits: int) -> tuple[str, bool]:
    def side_at(x: Rational) -> Side:
        return _side(section, x, section.read(x, digits + 12))

    if section.symbol.is_integer:
        while abs(above - below) > 1:
            middle = (above + below) // 2
            above, below = (middle, below) if side_at(middle) == "above" else (above, middle)
        return str(above), True
    # A crossing often lies exactly on a round number, and one at 0 has no significant digits.
    tiny = abs(above - below) / 10 ** (digits + 30)
    while _digits(above, digits) != _digits(below, digits) and abs(above - below) > tiny:
        middle = sp.S.Zero if above * below < 0 else (above + below) / 2
        side = side_at(middle)
        if side == "unknown" and abs(above - below) > abs(above) / 10**digits:
            return _digits(above, digits), False
        above, below = (middle, below) if side == "above" else (above, middle)
    return _digits(min(above, below, key=abs), digits), True


def _digits(x: Rational, digits: int) -> str:
    with mpmath.workdps(digits + 40):
        return mpmath.nstr(mpmath.mpf(x.p) / x.q, digits).replace(".0e", "e").removesuffix(".0")
