"""Where a formula is largest in a box, in double precision and without starting values."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from sympy import Expr, Symbol

from numeric.batched.maximiser import climb, merit
from numeric.batched.newton import Ascent, Ending, ascend, direction
from numeric.batched.objective import Batch, Objective
from numeric.doubles import in_doubles
from numeric.point import Point
from numeric.starts import Scan, guessed_starts
from numeric.vectorised.program import Array

Status = Literal["interior", "boundary", "unbounded", "flat", "failed"]

_ITERATIONS = 400
_ROUNDS, _MOST_RIVALS = 4, 6


@dataclass(frozen=True)
class Maximum:
    """`status` is one of:

    - "interior": `location` is the highest peak found, to about nine digits, and `rivals` are other peaks
      that doubles cannot tell from it in height;
    - "boundary": the formula rises to a finite limit at an edge of the box, or of where it has a value;
    - "unbounded": it rises without limit;
    - "flat": it is largest along a whole ridge, and `location` is one point of that;
    - "failed": nothing is known.

    On the way to an edge, `location` is the last point reached and `edges` holds for each variable
    -1 (it falls), 1 (it rises) or 0. `local` is then the highest peak inside, if there is one.
    `smooth` says that the formula has no kinks or jumps.
    """

    status: Status
    location: tuple[float, ...] = ()
    edges: tuple[int, ...] = ()
    local: tuple[float, ...] | None = None
    rivals: tuple[tuple[float, ...], ...] = ()
    smooth: bool = True


_objective = lru_cache(maxsize=32)(Objective)


def locate_maximum(
    body: Expr, variables: Sequence[Symbol], lows: Sequence[Expr], highs: Sequence[Expr], point: Point
) -> Maximum:
    objective = _objective(body, tuple(variables), tuple(lows), tuple(highs))
    values, samples = in_doubles(point)
    batch = objective.bind(values, samples)

    def place(row: int) -> tuple[float, ...]:
        return tuple(map(float, objective.box(found.t[:, [row]], values, samples)[:, 0]))

    with np.errstate(all="ignore"):
        starts = guessed_starts(batch, samples)
        if not starts.size:
            return Maximum("failed")
        starts, found = _search(batch, starts, Scan(batch, values, samples))
        best = int(np.argmax(merit(found)))
        status, edges = _classify(batch, starts, found, best)
        rivals = _distinct(batch, found, np.flatnonzero(_ties(found, best) & (found.ending == Ending.PEAK)))
    if status == "flat":
        ridges = np.flatnonzero(_ties(found, best) & (found.ending == Ending.RIDGE))
        best = ridges[np.argmin(np.abs(found.t[:, ridges]).max(axis=0))]
    peaks = np.flatnonzero((found.ending == Ending.PEAK) & ~_ties(found, best))
    local = place(peaks[np.argmax(found.value[peaks])]) if edges and len(peaks) else None
    return Maximum(status, place(best), edges, local, tuple(map(place, rivals[1:])), objective.smooth)


def _search(batch: Batch, starts: Array, scan: Scan) -> tuple[Array, Ascent]:
    """Climb from the starts, then from the peaks on scans through the best points, while that gains."""
    found = climb(batch, starts, _ITERATIONS)
    for _ in range(_ROUNDS):
        best = int(np.argmax(merit(found)))
        if _classify(batch, starts, found, best)[0] == "unbounded":
            break
        leaders = [best, *_distinct(batch, found, np.flatnonzero(found.ending == Ending.PEAK))[:3]]
        more = np.hstack([scan.starts(found.t[:, [row]]) for row in dict.fromkeys(leaders)])
        if not more.size:
            break
        more = np.unique(more, axis=1)
        again = climb(batch, more, _ITERATIONS)
        # A start that ends on no peak, and no higher, says nothing about the best.
        gains = again.value > found.value[best] + 1e-9 * (1 + abs(found.value[best]))
        kept = gains | (again.ending == Ending.PEAK) & (found.ending[best] == Ending.PEAK)
        starts = np.hstack([starts, starts[:, [best] * kept.sum()]])  # Travel counts from the first start.
        found = Ascent(
            *(np.concatenate([a, b[..., kept]], axis=-1) for a, b in zip(found, again, strict=True))
        )
        if not gains.any():
            break
    return starts, found


def _distinct(batch: Batch, found: Ascent, rows: Array) -> list[int]:
    """One of these rows for each peak, the highest first. Two peaks lie apart, or have a dip between them."""
    rows = rows[np.argsort(-merit(found)[rows], kind="stable")]
    kept: list[int] = []
    while len(rows) and len(kept) < _MOST_RIVALS:
        kept.append(int(rows[0]))
        top, others = found.t[:, rows[:1]], found.t[:, rows]
        apart = (np.abs(others - top) > 1e-3 * batch.units(top)).any(axis=0)
        floor = found.value[rows] - 1e-9 * (1 + np.abs(found.value[rows]))
        rows = rows[1:][(apart | (batch.value((others + top) / 2) < floor))[1:]]
    return kept


def _ties(found: Ascent, best: int) -> Array:
    return found.value >= found.value[best] - 1e-9 * (1 + abs(found.value[best]))


def _classify(batch: Batch, starts: Array, found: Ascent, best: int) -> tuple[Status, tuple[int, ...]]:
    ending, t, tied = found.ending[best], found.t[:, [best]], found.ending[_ties(found, best)]
    if not np.isfinite(found.value[best]):
        return "failed", ()
    start = starts[:, [best]]
    travel = ((t - start) / batch.units(start))[:, 0]
    travel = np.where(batch.objective.unbounded, np.arcsinh(travel), travel)
    if ending != Ending.PEAK and np.abs(travel).max() > 10 and _keeps_rising(batch, start, t, ending):
        return "unbounded", _signs(travel)
    # One start that leaps far out towards an edge also ends level, so the starts that tie decide together.
    if np.sum(tied == Ending.RIDGE) > np.sum(tied == Ending.DRIFT) + np.sum(tied == Ending.PEAK):
        return "flat", ()
    if ending == Ending.PEAK:
        return "interior", ()
    if ending == Ending.DRIFT:
        return "boundary", _signs((direction(batch.expansion(t), len(t))[0] / batch.units(t))[:, 0])
    if ending == Ending.STUCK and not batch.objective.smooth:
        return "boundary", (0,) * len(t)
    if np.abs(travel).max() > 4 or ending == Ending.RIDGE:
        return "boundary", _signs(travel)
    return ("boundary", (0,) * len(t)) if _at_a_cliff(batch, t) else ("failed", ())


def _keeps_rising(batch: Batch, start: Array, end: Array, ending: Ending) -> bool:
    """Whether the profile still gains on the last stretch of the way out, as the log of a pole does."""
    travel = np.abs(end - start) / batch.units(start)
    k = int(np.argmax(np.where(batch.objective.unbounded[:, np.newaxis], np.arcsinh(travel), travel)))
    t, back = np.hstack([end] * 3), np.array([-3.0, 2.0, 5.0])
    t[k] = end[k] * np.exp(-back) if batch.objective.unbounded[k] else end[k] - back * np.sign(end - start)[k]
    beyond, outer, inner = ascend(batch.holding(k), t, _ITERATIONS).value
    # A variable that came a long way from a bad start, and has now settled, is lower beyond its end.
    # Where rounding ended the search, what lies beyond is noise.
    settled = ending in (Ending.DRIFT, Ending.UNFINISHED) and -np.inf < beyond < outer + 0.03
    return bool(outer - inner > 0.03 and not settled)


def _at_a_cliff(batch: Batch, t: Array) -> bool:
    steps = 1e-6 * np.eye(len(t)) * batch.units(t)
    return bool((batch.value(np.hstack([t + steps, t - steps])) == -np.inf).any())


def _signs(movement: Array) -> tuple[int, ...]:
    return tuple(int(np.sign(m)) if abs(m) > 0.15 * np.abs(movement).max() else 0 for m in movement)
