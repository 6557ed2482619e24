"""Samples for test points: possible under the scheme, but not necessarily likely."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate, pairwise
from random import Random

import mpmath
from sympy import Expr, Symbol

from derive.errors import StatderiveError
from derive.models.laws import inside
from derive.models.sample import Law, Sample
from numeric.point import Point
from numeric.precision import enclose
from verify.budget import within
from verify.points.numbers import Span, rational, rounded

# The range of each atypical style, as powers of ten on the scale of `Span.place`.
_DECADES = {
    "plain": (-0.5, 0.7),
    "spread": (-2.5, 2.5),
    "low": (-4, -2),
    "high": (2, 4),
    "close": (0.2, 0.21),
}


def in_order(scheme: str, values: Sequence[Fraction]) -> bool:
    if scheme == "lower-records":
        values = values[::-1]
    strict = scheme.endswith("records")
    return scheme == "iid" or all(a < b or (a == b and not strict) for a, b in pairwise(values))


def arranged(scheme: str, values: Sequence[Fraction]) -> list[Fraction]:
    """In the order that the scheme observes them; under `iid`, out of order."""
    ordered = sorted(values, reverse=scheme == "lower-records")
    return ordered[1::2] + ordered[::2][::-1] if scheme == "iid" else ordered


def make_sample(
    sample: Sample, size: int, point: Point, style: str, random: Random, pinned: Mapping[int, Fraction]
) -> list[Fraction]:
    """`style` is "typical" (where the law has its mass), "simple" (1, 2, 3, ...) or a key of `_DECADES`."""
    span = Span.between(sample.law.low, sample.law.high, point)
    if style == "simple":
        values = [span.place(Fraction(k)) for k in range(1, size + 1)]
        if span.low is not None and span.high is not None:
            values = [span.low + (span.high - span.low) * k / (size + 1) for k in range(1, size + 1)]
    else:
        bulk = _bulk(sample.law, span, _parameters(sample.law, point)) if style == "typical" else None
        values = _scattered(span, size, bulk, _DECADES.get(style, _DECADES["plain"]), random)
    values = arranged(sample.scheme, values)
    if sample.scheme == "iid" and style != "simple" and random.random() < 0.6:
        random.shuffle(values)
    if pinned and sample.scheme != "iid":
        return _around(pinned, size, span, sample.scheme == "lower-records", random)
    return [pinned.get(k, value) for k, value in enumerate(values)]


def _scattered(
    span: Span,
    size: int,
    bulk: tuple[Fraction, Fraction] | None,
    decades: tuple[float, float],
    random: Random,
) -> list[Fraction]:
    """One value in each of `size` equal steps, so that they are distinct."""
    steps = [(k + random.uniform(0.15, 0.85)) / size for k in range(size)]
    digits = 5 + len(str(size))
    whole_line = span == Span()
    if bulk and whole_line:
        return [bulk[0] + (bulk[1] - bulk[0]) * rounded(Fraction(step), digits) for step in steps]
    low, high = (math.log10(span.size_of(end)) for end in bulk) if bulk else decades
    sizes = [rounded(Fraction(10 ** (low + (high - low) * step)), digits) for step in steps]
    signs = random.choice([(1,), (-1,), (1, -1), (1, -1)]) if whole_line else (1,)
    return [span.place(random.choice(signs) * size) for size in sizes]


def _around(
    pinned: Mapping[int, Fraction], size: int, span: Span, falling: bool, random: Random
) -> list[Fraction]:
    """An ordered sample through the pinned values."""
    first, last = (span.high, span.low) if falling else (span.low, span.high)
    marks: list[tuple[int, Fraction | None]] = [(-1, first), *sorted(pinned.items()), (size, last)]
    values: list[Fraction] = []
    for (start, before), (end, after) in pairwise(marks):
        gap = Span(after, before) if falling else Span(before, after)
        values += sorted(_scattered(gap, end - start - 1, None, _DECADES["plain"], random), reverse=falling)
        values += [pinned[end]] if end in pinned else []
    return values


def _parameters(law: Law, point: Point) -> tuple[tuple[Symbol, Expr], ...]:
    return tuple((s, point.values[s]) for s in sorted(law.parameters, key=str))


@lru_cache(maxsize=4096)
def _bulk(
    law: Law, span: Span, parameters: tuple[tuple[Symbol, Expr], ...]
) -> tuple[Fraction, Fraction] | None:
    """Two rungs of the ladder that enclose most of the law's mass, roughly."""
    rungs = span.ladder()

    def mass(k: int) -> mpmath.mpf:
        point = Point({**dict(parameters), law.x: rational(rungs[k])})
        try:
            return abs(enclose(inside(law, "pdf"), point, 3).value) * float(rungs[k + 1] - rungs[k - 1])
        except StatderiveError:
            return mpmath.mpf(0)

    totals = within(lambda: list(accumulate(mass(k) for k in range(1, len(rungs) - 1))), 0.5)
    if not totals or not 0 < totals[-1] < mpmath.inf:
        return None
    first, last = (next(k for k, t in enumerate(totals, 1) if t >= p * totals[-1]) for p in (0.15, 0.85))
    return rungs[first - 1], rungs[last + 1]
