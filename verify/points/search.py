"""Move a point until it satisfies the comparisons of a space, however little room they leave."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise
from random import Random

import sympy as sp
from sympy import Basic

from derive.errors import StatderiveError
from derive.language.nodes import Binder
from numeric.point import Point
from verify.points.axes import Axis, along, axes_of, crossings
from verify.points.numbers import fraction, generic, simplest_between
from verify.points.space import Space, true_at

_MOVES = 6
_DIGITS = 18


def settle(space: Space, point: Point, random: Random) -> Point | None:
    """A valid point that differs from this one in as few coordinates as the search manages."""
    for _ in range(_MOVES):
        failing = space.failing(point)
        if not failing:
            return point
        target = random.choice(failing)
        best: tuple[int, Point] | None = None
        for moved in _satisfying(target, space, point, random):
            count = len(space.failing(moved))
            if best is None or count < best[0]:
                best = count, moved
            if count < len(failing):
                break
        if best is None:
            return None
        point = best[1]
    return point if space.valid(point) else None


def _satisfying(target: Basic, space: Space, point: Point, random: Random) -> Iterator[Point]:
    axes = _axes(target, space, point)
    random.shuffle(axes)
    for axis in axes:
        for value in _candidates(target, axis, space, random):
            moved = axis.at(value) if value in axis.span else None
            if moved and true_at(target, moved):
                yield moved


def _axes(comparison: Basic, space: Space, point: Point) -> list[Axis]:
    try:
        return axes_of(comparison, space, point)
    except StatderiveError:
        return []


def _candidates(target: Basic, axis: Axis, space: Space, random: Random) -> Iterator[Fraction]:
    """First the ladder, outwards from where we are; then between and beside the places where comparisons flip."""
    grid = _grid(target, axis)
    here = min(range(len(grid)), key=lambda k: abs(grid[k] - axis.current))
    rungs = axis.ladder()
    for k in sorted(range(len(grid)), key=lambda k: abs(k - here)):
        if grid[k] in rungs and not isinstance(target, sp.Eq) and (not axis.integer or abs(grid[k]) < 30):
            yield grid[k] if axis.integer else _jittered(grid[k], axis, random)
    related = [target, *(c for c in space.comparisons if c != target and _overlap(c, target))][:5]
    edges = sorted({end for c in related for bracket in _edges(c, axis) for end in bracket})
    if axis.integer:
        yield from (edge + step for edge in edges for step in (0, 1, -1))
    else:
        yield from (
            a + (b - a) * Fraction(random.randint(9, 28), 37) for a, b in pairwise(edges) if _apart(a, b)
        )
        yield from (simplest_between(a, b) for a, b in pairwise(edges) if not _apart(a, b))
        for k in (1, 3, 6, 12):
            yield from (
                e + sign * (abs(e) or 1) * generic(10.0**-k, random) for e in edges for sign in (1, -1)
            )
    yield from grid


def _overlap(a: Basic, b: Basic) -> bool:
    return bool({atom for atom in a.atoms(sp.Symbol) if not atom.is_Dummy} & b.atoms(sp.Symbol))


def _apart(a: Fraction, b: Fraction) -> bool:
    return b - a > max(abs(a), abs(b)) / 10 ** (_DIGITS - 2)


def _jittered(value: Fraction, axis: Axis, random: Random) -> Fraction:
    size = axis.span.size_of(value)
    return axis.span.place(generic(abs(size) * random.uniform(0.85, 1.15), random) * (1 if size > 0 else -1))


def _grid(comparison: Basic, axis: Axis) -> list[Fraction]:
    """The ladder, and the numbers in the comparison, as a narrow window is usually about one of them."""
    numbers = [fraction(n) for n in comparison.atoms(sp.Rational) if max(abs(n.p), n.q) < 10**200]
    if comparison.has(Binder) or len(numbers) > 12:
        numbers = []
    marks = {m for n in numbers for m in (n, -n, 2 * n, n / 2) if m.denominator == 1 or not axis.integer}
    return sorted({*axis.ladder(), *(mark for mark in marks if mark in axis.span)})


def _edges(comparison: Basic, axis: Axis) -> list[tuple[Fraction, Fraction]]:
    gap = along(comparison.lhs - comparison.rhs, axis, _DIGITS)
    return list(crossings(gap, _grid(comparison, axis), axis.integer, _DIGITS))[:6]


def beside(comparison: Basic, space: Space, point: Point) -> list[Point]:
    """Valid points just either side of where the comparison flips, and on the edge if that is rational."""
    for axis in _axes(comparison, space, point):
        values = []
        for low, high in _edges(comparison, axis)[:2]:
            if axis.integer:
                values += [low - 1, low, high, high + 1] if low == high else [low, high]
            else:
                edge = simplest_between(low, high)
                hair = (abs(edge) or Fraction(1)) / 10**14
                values += [edge - hair, edge + hair] + [edge] * (edge.denominator < 10**6)
        points = (axis.at(value) for value in dict.fromkeys(values) if value in axis.span)
        if found := [p for p in points if p and space.valid(p)]:
            return found
    return []
