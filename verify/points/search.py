"""Move a point until it satisfies the comparisons of a space, however little room they leave."""

from __future__ import annotations

from bisect import bisect
from collections.abc import Iterator
from fractions import Fraction
from itertools import islice, pairwise
from random import Random

import sympy as sp
from sympy import Basic

from derive.errors import StatderiveError
from derive.language.nodes import Binder, SampleValue
from derive.language.special import Floor
from numeric.point import Point
from verify.points.axes import Axis, along, axes_of, briefly, crossings
from verify.points.numbers import fraction, generic, simplest_between
from verify.points.space import Space, true_at

_SIDEWAYS = 2
_MODEST = 30
_DIGITS = 18


def settle(space: Space, point: Point, random: Random) -> Point | None:
    """A valid point that differs from this one in as few coordinates as the search manages."""
    failing, sideways = space.failing(point), 0
    while failing and sideways <= _SIDEWAYS:
        options = []
        for moved in _satisfying(random.choice(failing), space, point, random):
            options.append((space.failing(moved), moved))
            if len(options[-1][0]) < len(failing):
                break
        if not options:
            return None
        still, point = min(options, key=lambda option: len(option[0]))
        sideways += len(still) >= len(failing)
        failing = still
    return None if failing else point


def _satisfying(target: Basic, space: Space, point: Point, random: Random) -> Iterator[Point]:
    """Along each axis, a few points from the ladder, then a few from where comparisons flip."""
    axes = _axes(target, space, point)
    random.shuffle(axes)
    for candidates, most in ((_rungs, 2), (_near_edges, 6)):
        for axis in axes:
            values = (value for value in candidates(target, axis, space, random) if value in axis.span)
            yield from islice(filter(None, (_moved(target, axis, value, space) for value in values)), most)


def _moved(target: Basic, axis: Axis, value: Fraction, space: Space) -> Point | None:
    sketch = axis.sketch(value)
    if not (sketch and briefly(lambda: true_at(target, sketch), target)):
        return None
    # A large sample is drawn only for a point that is otherwise valid.
    costly = axis.integer and abs(value) > _MODEST
    if costly and not all(c.has(SampleValue) or true_at(c, sketch) for c in space.comparisons):
        return None
    return axis.at(value)


def _axes(comparison: Basic, space: Space, point: Point) -> list[Axis]:
    try:
        return axes_of(comparison, space, point)
    except StatderiveError:
        return []


def _rungs(target: Basic, axis: Axis, space: Space, random: Random) -> Iterator[Fraction]:
    """The ladder, outwards from where we are."""
    rungs = (
        []
        if isinstance(target, sp.Eq)
        else [r for r in axis.ladder() if not axis.integer or abs(r) < _MODEST]
    )
    here = bisect(rungs, axis.current)
    for k in sorted(range(len(rungs)), key=lambda k: abs(k - here)):
        yield rungs[k] if axis.integer else _jittered(rungs[k], axis, random)


def _near_edges(target: Basic, axis: Axis, space: Space, random: Random) -> Iterator[Fraction]:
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
    yield from _grid(target, axis)
    if axis.integer and target.has(Floor, sp.sin, sp.cos):  # Periodic, so it may hold between any two rungs.
        yield from map(Fraction, range(100))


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
    marks = {mark for mark in marks if mark in axis.span and (not axis.integer or abs(mark) <= axis.reach)}
    return sorted({*axis.ladder(), *marks})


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
