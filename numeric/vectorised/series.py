"""Sums and products over arrays. The limits may differ from one element to the next."""

from __future__ import annotations

import numpy as np

from numeric.errors import NotEvaluated
from numeric.vectorised.program import Array, Body, Frame, Program

MAX_TERMS = 10_000_000
_FIRST_TERMS = 16
_DOUBLINGS = 12
_AHEAD = np.round(1.3 ** np.arange(3, 24))


def sums(program: Program, frame: Frame, limits: tuple[Array, ...], *outer: Array) -> list[Array]:
    """One sum for each output of the program."""
    body = Body(program, frame, outer, *limits)
    low, high = limits
    if np.all(low == -np.inf):
        middle = np.minimum(high, 0.0)
        halves = _series(body, middle, -1), _sum_upwards(body, middle + 1, high)
        return [a + b for a, b in zip(*halves, strict=True)]
    return _sum_upwards(body, low, high)


def product(program: Program, frame: Frame, limits: tuple[Array, ...], *outer: Array) -> Array:
    body = Body(program, frame, outer, *limits)
    low, high = limits
    if np.all(high == np.inf):
        return _series(body, low, 1, np.multiply)[0]
    return _finite(body, low, high - low + 1, 1, np.multiply)[0]


def _sum_upwards(body: Body, low: Array, high: Array) -> list[Array]:
    return _series(body, low, 1) if np.all(high == np.inf) else _finite(body, low, high - low + 1, 1, np.add)


def _finite(body: Body, first: Array, count: Array, direction: int, combine: np.ufunc) -> list[Array]:
    valid = np.isfinite(count) & (count == np.floor(count))
    longest = int(np.max(np.where(valid, count, 0), initial=0))
    if longest > MAX_TERMS:
        raise NotEvaluated(
            f"a sum or product of more than {MAX_TERMS:,} terms is too long to take in doubles"
        )
    ragged = np.any(count != longest)
    totals = [np.where(valid, float(combine.identity), np.nan)] * len(body.program.outputs)
    for chunk in body.chunks(longest):
        offsets = body.column(np.arange(chunk.start, chunk.stop, dtype=float))
        for k, terms in enumerate(body(first + direction * offsets)):
            if ragged:
                terms = np.where(offsets < count, terms, combine.identity)
            totals[k] = combine(totals[k], combine.reduce(terms, axis=0))
    return totals


def _series(body: Body, first: Array, direction: int, combine: np.ufunc = np.add) -> list[Array]:
    """Double the number of terms until the total settles; extrapolate a tail that falls like a power."""
    totals = np.array(_finite(body, first, np.float64(_FIRST_TERMS), direction, combine))
    history, largest = [totals], np.abs(totals)
    result, settled = np.full(totals.shape, np.nan), np.zeros(totals.shape, dtype=bool)
    for count in _FIRST_TERMS * 2.0 ** np.arange(_DOUBLINGS):
        start = first + direction * count
        totals = combine(totals, np.array(_finite(body, start, count, direction, combine)))
        history.append(totals)
        largest = np.maximum(largest, np.abs(totals))
        # Terms that cancel in pairs leave the total still without being small.
        last = np.abs(np.array(body(start + direction * body.column([count])))[:, 0] - combine.identity)
        still = (np.abs(totals - history[-2]) + last <= 1e-14 * np.abs(totals)) & (totals != 0)
        if (still & ~settled).any():  # A lull is no end.
            ahead = np.abs(np.array(body(start + direction * body.column(count * _AHEAD))) - combine.identity)
            still &= ~(ahead > 1e-14 * np.abs(totals)[:, np.newaxis]).any(axis=1, where=np.isfinite(ahead))
        result = np.where(still & ~settled & (largest < 1e8 * np.abs(totals)), totals, result)
        settled |= still | ~np.isfinite(totals)
        if settled.all():
            return list(result)
    steps = np.abs(np.diff(history[-3:], axis=0))
    limit, earlier = _extrapolate(history[-7:]), _extrapolate(history[-8:-1])
    trusted = (steps[1] < 0.98 * steps[0]) & (np.abs(limit - earlier) <= 1e-8 * np.abs(limit))
    slow = np.where(trusted & (last < 1e-2 * largest), limit, np.where(largest + last == 0, 0.0, np.nan))
    return list(np.where(settled, result, slow))


def _extrapolate(totals: list[Array]) -> Array:
    """Wynn's epsilon algorithm, which removes errors that shrink by a constant ratio at each doubling."""
    before, column, best = np.zeros_like(totals), np.array(totals), totals[-1]
    for order in range(1, len(totals)):
        before, column = column, before[1 : len(column)] + 1 / np.diff(column, axis=0)
        if order % 2 == 0:
            best = np.where(np.isfinite(column[-1]), column[-1], best)
    return best
