"""Points past the edges that a formula implies: poles, ends of domains and of convergence, and jumps."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import islice
from types import UnionType

import sympy as sp
from sympy import Basic, Expr

from derive.algebra.signs import Facts
from derive.errors import StatderiveError
from derive.language import guards
from derive.language import special as fn
from derive.language.nodes import (
    ArgMax,
    Binder,
    Integral,
    Product,
    Root,
    SampleValue,
    Sum,
    parts_of,
    size,
    substitute,
)
from derive.language.text import to_text
from numeric.point import Point
from verify.budget import within
from verify.points.axes import Axis, along, axes_of, crossings
from verify.points.numbers import fraction, rational, rounded, simplest_between
from verify.points.space import Space
from verify.points.tails import SPARE_BITS, all_in_view, growths, rough_value

_SECONDS = 0.3
_MOST_EDGES, _MOST_TIES, _LARGEST_GAP = 12, 3, 120
_DIGITS = 12
_STEPS = (Fraction(3, 23), Fraction(1, 1009), Fraction(1, 10**7 + 19))
_CONSECUTIVE = 64
_UP_TO_ONE = {fn.Hyp2F1: 3, fn.Polylog: 1, fn.Zeta: 0}


def edge_points(formula: Expr, space: Space, starts: Sequence[Point], slow: bool) -> Iterator[Point]:
    """Valid points on each edge and on both sides of it; for a `slow` formula, only on it and past it."""
    met: dict[str, list[Fraction]] = {}
    gaps: list[Expr] = []
    within(lambda: gaps.extend(_gaps(formula, space)), 2 * _SECONDS, 0.05)
    for gap in islice(dict.fromkeys(gaps), _MOST_EDGES // (2 if slow else 1)):
        if slow and _on_both_sides(gap, starts):
            continue
        found = (
            within(partial(_across, gap, space, starts[: 1 if space.drawn else 2], slow, met), _SECONDS, 0.05)
            or ()
        )
        yield from (point for point in found if not slow or all_in_view(formula, point))
    for floor in islice(_in_order(formula, fn.Floor), _MOST_EDGES // 2):
        yield from within(partial(_at_jumps, floor.args[0], space, starts[0], slow), _SECONDS, 0.05) or ()


def _on_both_sides(gap: Expr, points: Sequence[Point]) -> bool:
    values = within(lambda: [rough_value(gap, point) for point in points], _SECONDS) or []
    return {value > 0 for value in values if value} == {True, False}


def _in_order(formula: Basic, kind: type | UnionType) -> list[Basic]:
    plain = (part for part in parts_of(formula, kind) if not any(s.is_Dummy for s in part.free_symbols))
    return sorted((part for part in plain if part.free_symbols or part.has(SampleValue)), key=to_text)


def _gaps(formula: Expr, space: Space) -> Iterator[Expr]:
    """Formulas that change sign at an edge. Those whose sign the domains settle are left out."""
    tails = {gap for b in parts_of(formula, Binder) for g in growths(b) for gap in _at_limits(g, formula)}
    yield from _worth_trying(tails)
    facts = Facts.of(space.model).assuming(*space.comparisons)
    parts = [need.part for need in guards.shown(formula) if need.kind != "finite"]
    for kind, k in _UP_TO_ONE.items():
        parts += [node.args[k] - 1 for node in parts_of(formula, kind)]
    parts += [sp.cos(node.args[0]) for node in parts_of(formula, sp.tan)]
    for series in (b for b in parts_of(formula, Sum | Product) if b.high.is_infinite):
        # A series may converge on both sides of the place where a power turns from falling to rising.
        bases = {p.base for p in series.body.atoms(sp.Pow) if p.exp.has(series.variable)}
        parts += [base + side for base in bases if not base.has(series.variable) for side in (-1, 1)]
    # A closed form seldom knows that a sum has become empty.
    parts += [
        b.high - b.low + 1
        for b in parts_of(formula, Sum | Product)
        if (b.high - b.low).is_finite and (b.high - b.low + 1).is_nonnegative is None
    ]
    parts = [gap for part in parts for gap in _at_limits(part, formula) if size(gap) < _LARGEST_GAP]
    yield from (gap for gap in _worth_trying(parts) if not (gap.is_positive or facts.evident_sign(gap)))


def _worth_trying(gaps: Iterable[Expr]) -> list[Expr]:
    """The shortest first, in an order that is the same in every run."""
    cheap = {gap for gap in gaps if gap.free_symbols and not gap.has(Integral, Root, ArgMax, sp.nan, sp.zoo)}
    return sorted(cheap, key=lambda gap: (size(gap), to_text(gap)))


def _at_limits(part: Expr, formula: Expr) -> list[Expr]:
    """A pole enters the range of a sum or an integral through one of its ends."""
    bound = [s for s in part.free_symbols if s.is_Dummy]
    if not bound:
        return [part]
    binders = (b for b in parts_of(formula, Binder) if [b.variable] == bound and not isinstance(b, Root))
    ends = (end for b in binders for end in (b.low, b.high) if not end.is_infinite)
    try:
        found = [substitute(part, {bound[0]: end}) for end in ends]
    except (StatderiveError, TypeError):
        return []
    return [gap for gap in found if not any(s.is_Dummy for s in gap.free_symbols)]


def _axes(gap: Expr, space: Space, point: Point) -> list[Axis]:
    try:
        return axes_of(gap, space, point)
    except StatderiveError:
        return []


def _valid(axis: Axis, values: Iterable[Fraction], space: Space) -> list[Point]:
    points = (axis.at(value) for value in dict.fromkeys(values) if value in axis.span)
    return [point for point in points if point and space.valid(point)]


def _across(
    gap: Expr, space: Space, starts: Sequence[Point], slow: bool, met: dict[str, list[Fraction]]
) -> list[Point]:
    """An edge that no axis through one point meets may be met from another. `met` holds those already found
    on each axis, since a step past one edge may pass over the next."""
    for start in starts:
        for axis in _axes(gap, space, start):
            ladder = axis.ladder()
            # A formula that rises or falls throughout shows its edge on a few rungs as well as on all.
            grid = sorted({*ladder[:: 4 if slow or space.drawn else 2], *ladder[-1:], axis.current})
            brackets = crossings(along(gap, axis, _DIGITS, SPARE_BITS), grid, axis.integer, _DIGITS)
            found, others = [], met.setdefault(axis.name, [])
            for low, high in islice(brackets, 3):
                found += _about(low, high, axis, space, slow)
                near = (e for e in others if 1e-9 * abs(low) < abs(e - low) < _STEPS[0] * abs(low))
                between = (rounded(low + (e - low) * Fraction(10, 23), _DIGITS) for e in near)
                found += [] if axis.integer else _valid(axis, between, space)[:2]
                others.append(low)
            if found:
                return found
    return []


def _about(low: Fraction, high: Fraction, axis: Axis, space: Space, slow: bool) -> list[Point]:
    if axis.integer:
        return _valid(axis, (high + 1, high, low, low - 1), space)
    edge = simplest_between(low, high)
    outwards = 1 if edge > axis.current else -1
    found = []
    for side in (outwards,) if slow else (outwards, -outwards):
        values = (rounded(edge + side * (abs(edge) or 1) * step, 6 + 4 * k) for k, step in enumerate(_STEPS))
        found += _valid(axis, values, space)[: 1 if slow else 2]
    return found + _valid(axis, [edge] * (edge.denominator < 10**4), space)


def _at_jumps(inner: Expr, space: Space, start: Point, slow: bool) -> list[Point]:
    """Where the argument of a floor is whole, and on each side."""
    numbers = [fraction(number) for number in inner.atoms(sp.Rational)]
    period = math.lcm(*(number.denominator for number in numbers))
    found = []
    for axis in _axes(inner, space, start):
        if axis.integer:
            first = Fraction(-_CONSECUTIVE // 2) if axis.span.low is None else axis.span.low + 1
            values = [first + k for k in range(0 if slow else _CONSECUTIVE)]
            values += [Fraction(k * period + j) for k in (1, 2) for j in (0, 1, -1)]
            found += _valid(axis, (value for value in values if value <= axis.reach), space)
        elif (here := along(inner, axis)(axis.current)) is not None and abs(here) < 10**9:
            wholes = (math.floor(here) + 1, math.floor(here), 1, 0, 2)
            for whole in dict.fromkeys(wholes[: 2 if slow else None]):
                brackets = crossings(along(inner - whole, axis, _DIGITS), axis.ladder(), False, _DIGITS)
                beside = (_about(*bracket, axis, space, slow) for bracket in islice(brackets, 3))
                found += next(filter(None, beside), [])
    return found


def tie_points(formula: Expr, space: Space, starts: Sequence[Point]) -> Iterator[Point]:
    """Where a comparison ties, and < parts from <=: at an inner index of a sum, or only far out."""
    gaps = []
    for comparison in formula.atoms(sp.Lt, sp.Le, sp.Gt, sp.Ge):
        gap = comparison.lhs - comparison.rhs
        if gap.has(SampleValue, Binder, sp.oo, -sp.oo):
            continue
        for fold in parts_of(formula, Sum | Product):
            if gap.has(fold.variable):
                first = sp.S.Zero if fold.low.is_infinite else fold.low
                gaps.append(substitute(gap, {fold.variable: first + 2}))
        if {bool(symbol.is_integer) for symbol in gap.free_symbols} == {True, False}:
            gaps.append(gap)
    plain = (gap for gap in gaps if not any(s.is_Dummy for s in gap.free_symbols))
    for gap in _worth_trying(plain)[:_MOST_TIES]:
        yield from within(partial(_tie, gap, space, starts), _SECONDS, 0.05) or ()


def _tie(gap: Expr, space: Space, starts: Sequence[Point]) -> list[Point]:
    """Along a real symbol, since a step along an integer would pass over it."""
    for axis in (axis for start in starts for axis in _axes(gap, space, start) if not axis.integer):
        grid = axis.ladder()
        for low, high in crossings(
            along(gap, axis, _DIGITS, SPARE_BITS), [*grid[:-1:4], grid[-1]], False, _DIGITS
        ):
            tie = simplest_between(low, high)
            if found := _valid(axis, [tie] * (tie.denominator < 10**5), space):
                return found
    return []


def scan(formula: Expr, space: Space, start: Point) -> Iterator[Point]:
    """Each symbol over all scales, for a formula that may change its ways where no edge shows."""
    if not space.drawn and formula.has(fn.Floor, sp.atan, sp.sin, sp.cos, sp.tan, fn.LambertW):
        for axis in _axes(formula, space, start):
            outwards = sorted(axis.ladder(), key=lambda value, axis=axis: abs(value - axis.current))  # type: ignore[misc]
            yield from _valid(axis, outwards, space)


def halfway(space: Space, ordinary: Point, far: Point) -> Point | None:
    """Between two points, on the scale of each symbol's size."""
    values = {}
    for symbol in space.free:
        span = space.span(symbol)
        a, b = (span.size_of(fraction(point.values[symbol])) for point in (ordinary, far))
        middle = rounded(Fraction(math.copysign(math.sqrt(abs(a * b)), b)), 3) if a * b else (a + b) / 2
        value = span.place(middle)
        values[symbol] = rational(Fraction(round(value)) if symbol.is_integer else value)
    point = space.point(values, far.samples)
    return point if space.valid(point) else None
