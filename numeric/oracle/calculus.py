"""Integrals, sums, zeros and maxima of a function of arrays, each by the plainest rule that works."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from numeric.oracle.arithmetic import real
from numeric.oracle.run import Number, OutOfReach, Run, along, trimmed

Function = Callable[[Number], Number]

_NEGLIGIBLE = 1e-7
_FAR = 0.8
_MOST_TERMS = 200_000


def between(low: Number, high: Number, s: Number) -> tuple[Number, Number]:
    """The place between two ends, which may be infinite, that a real number stands for; and its slope."""
    endless = np.isinf(low).any(), np.isinf(high).any()
    if any(
        is_endless and np.isfinite(end).any() for is_endless, end in zip(endless, (low, high), strict=True)
    ):
        raise OutOfReach("a limit is infinite only in places")
    if all(endless):
        return (np.sign(high) - np.sign(low)) / 2 * np.sinh(s), (np.sign(high) - np.sign(low)) / 2 * np.cosh(
            s
        )
    if endless[1]:
        return low + np.sign(high) * np.exp(s), np.sign(high) * np.exp(s)
    if endless[0]:
        return high + np.sign(low) * np.exp(-s), -np.sign(low) * np.exp(-s)
    near = (high - low) / (1 + np.exp(abs(s)))
    return np.where(s < 0, low + near, high - near), near / (1 + np.exp(-abs(s)))


def unbetween(low: float, high: float, x: Number) -> Number:
    if np.isinf(low) and np.isinf(high):
        return np.arcsinh(x)
    return (np.log(x - low) if np.isfinite(low) else 0) - (np.log(high - x) if np.isfinite(high) else 0)


def integral(run: Run, depth: int, f: Function, low: Number, high: Number) -> Number:
    """The trapezium rule on the whole line, after a change of variable that makes both ends die out."""
    if not np.ndim(low == high) and low == high:
        return np.float64(0)
    s, length = run.stretched(run.nodes(1, depth)[0])
    x, slope = between(real(low), real(high), s)
    return _total(run, lambda: real(f(x)) * (slope * length / len(s)), abs(s) / run.reach)


def series(run: Run, depth: int, f: Function, first: int, step: int) -> Number:
    """The first terms one by one; beyond them, one term at random stands for each of ever longer blocks."""
    run.approximations += 1
    head = run.count(1) + run.index
    edges = np.unique(np.floor(head * np.exp(np.linspace(0, run.reach / 2, run.count(1) // 4))))
    lengths = np.concatenate([np.ones(head), np.diff(edges)])
    k = np.concatenate(
        [np.arange(head), edges[:-1] + np.floor(np.diff(edges) * run.random.random(len(edges) - 1))]
    )
    far = along(np.log1p(k) / np.log1p(k[-1]), depth)
    return _total(run, lambda: real(f(along(first + step * k, depth))) * along(lengths, depth), far)


def _total(run: Run, work: Callable[[], np.ndarray], far: np.ndarray) -> Number:
    """Far terms that doubles cannot hold are left out, if those beside them are already negligible."""
    signs = run.rare_cases + run.extreme_constants
    terms = work()
    run.spend(terms)
    lost = ~np.isfinite(terms)
    if lost.any():
        sizes = np.where(lost, 0, abs(terms))
        beside = (sizes[1:] * lost[:-1] + sizes[:-1] * lost[1:]).max(axis=0)
        share = beside / sizes.sum(axis=0)
        if np.any(lost & (far < _FAR) & (share > _NEGLIGIBLE**3) & (share < _NEGLIGIBLE)):
            run.doubts("doubles lose a part of an integral or a series")
        terms = np.where(lost & (share < _NEGLIGIBLE), 0, terms)
    if run.rare_cases + run.extreme_constants > signs or not terms.any():
        run.doubts("an integral or a series may have a feature too narrow or too far out")
    mind_the_tail(run, terms, far)
    return trimmed(terms.sum(axis=0))


def mind_the_tail(run: Run, terms: np.ndarray, far: Number) -> None:
    """`far` is how far out each term lies, from 0 to 1. The farthest runs must see them die out."""
    if run.odd:
        sizes = abs(terms)
        whole, outer, last = ((sizes * (far >= start)).sum(axis=0) for start in (0, 2 * _FAR - 1, _FAR))
        if np.mean((last > 0.01 * whole) | (last > 0.3 * outer) & (last > 1e-5 * whole)) > 0.25:
            run.doubts("a tail dies out too slowly")


def terms_between(run: Run, depth: int, f: Function, low: Number, high: Number, neutral: float) -> np.ndarray:
    """The terms of a finite sum or product along a new axis, whose limits may differ from node to node."""
    if np.any(low % 1 != 0) or np.any(high % 1 != 0) or np.max(high) - np.min(low) > _MOST_TERMS:
        raise OutOfReach("the limits of a sum are not whole numbers a short way apart")
    k = along(np.arange(np.min(low), max(np.max(high), np.min(low)) + 1), depth)
    run.spend(k, low, high)
    return np.where((low <= k) & (k <= high), real(f(k)), neutral)


def bisect(reached: Function, below: Number, above: Number) -> Number:
    """The least number at which a condition holds, given that it does from there on."""
    for _ in range(44):
        middle = (below + above) / 2
        there = reached(middle)
        below, above = np.where(there, below, middle)[()], np.where(there, middle, above)[()]
    return above


def zero(run: Run, depth: int, f: Callable[[Number, int], Number], low: Number, high: Number) -> Number:
    """Where the sign changes: first in some runs and last in others, so that several zeros show as spread."""
    low, high = real(low), real(high)
    s = run.stretched(run.nodes(1, depth)[0])[0]
    signs = np.sign(real(f(between(low, high, s)[0], depth + 1)) + 0 * s)
    changes = signs[:-1] * signs[1:] < 0
    k = len(changes) - 1 - changes[::-1].argmax(axis=0) if run.odd else changes.argmax(axis=0)
    if not np.all(changes.sum(axis=0) == 1):
        run.doubts("it did not find exactly one zero")
    last = trimmed(np.take_along_axis(signs, k[None] + 1, 0))
    below, above = trimmed(s.ravel()[k]), trimmed(s.ravel()[k + 1])
    found = bisect(lambda s: np.sign(real(f(between(low, high, s)[0][()], depth))) == last, below, above)
    return trimmed(np.where(changes.any(axis=0), between(low, high, found)[0], np.nan))


def highest(
    run: Run, f: Function, pool: np.ndarray, box: list[tuple[float, float]], tolerance: float
) -> tuple[np.ndarray, Number]:
    """The highest place in a box, and whether the search settled there.

    `pool` holds candidates, as (coordinate, candidate, ...). The best of them breed by differential
    evolution, which needs no slope, and so minds no kink, edge or slanting valley.
    """

    def height(places: np.ndarray) -> np.ndarray:
        inside = np.all([(low < x) & (x < high) for x, (low, high) in zip(places, box, strict=True)], axis=0)
        value = f(places)
        return np.where(inside & np.isfinite(value), value, -np.inf)

    run.approximations += 1
    heights = height(pool)
    members = 8 * len(box) + 2 * run.effort * (heights[0].size == 1)
    order = np.argsort(-heights, axis=0)[:members]
    places, heights = np.take_along_axis(pool, order[None], 1), np.take_along_axis(heights, order, 0)
    for _ in range(70 * len(box) - 30):
        settled = np.ptp(heights, axis=0) < tolerance
        if settled.mean() > 0.995:
            break
        run.spend(places, cost=6)
        z = np.array([unbetween(*ends, x) for x, ends in zip(places, box, strict=True)])
        ring = run.random.permutation(members)
        stride = along(run.random.uniform(0.3, 1.2, members), heights.ndim - 1)
        z = np.take_along_axis(z, heights.argmax(axis=0)[None, None], 1) + stride * (
            z[:, ring] - z[:, np.roll(ring, 1)]
        )
        trial = np.array([between(*ends, s)[0] for s, ends in zip(z, box, strict=True)])
        theirs = height(trial)
        places, heights = np.where(theirs > heights, trial, places), np.maximum(theirs, heights)
    best = np.take_along_axis(places, heights.argmax(axis=0)[None, None], 1)[:, 0]
    return np.where(heights.max(axis=0) > -np.inf, best, np.nan), np.ptp(heights, axis=0) < max(
        100 * tolerance, 1e-4
    )
