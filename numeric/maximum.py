"""Where a formula is largest in a box, in double precision and without starting values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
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
from numeric.vectorised.program import Array

Status = Literal["interior", "boundary", "unbounded", "flat", "failed"]

_CANDIDATES, _STARTS, _ITERATIONS = 1500, 24, 400
_MOST_TERMS = 3_000_000  # Candidates times observations; a large sample needs fewer of them.


@dataclass(frozen=True)
class Maximum:
    """`status` is one of:

    - "interior": `location` is the highest peak found, to about nine digits;
    - "boundary": the formula rises to a finite limit at an edge of the box, or of where it has a value;
    - "unbounded": it rises without limit;
    - "flat": it is largest along a whole ridge, and `location` is one point of that;
    - "failed": nothing is known.

    On the way to an edge, `location` is the last point reached and `edges` holds for each variable
    -1 (it falls), 1 (it rises) or 0. `local` is then the highest peak inside, if there is one.
    """

    status: Status
    location: tuple[float, ...] = ()
    edges: tuple[int, ...] = ()
    local: tuple[float, ...] | None = None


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
        starts = _starts(batch, samples)
        if not starts.size:
            return Maximum("failed")
        found = climb(batch, starts, _ITERATIONS)
        best = int(np.argmax(merit(found)))
        status, edges = _classify(batch, starts, found, best)
    if status == "flat":
        ridges = np.flatnonzero(_ties(found, best) & (found.ending == Ending.RIDGE))
        best = ridges[np.argmin(np.abs(found.t[:, ridges]).max(axis=0))]
    peaks = np.flatnonzero((found.ending == Ending.PEAK) & ~_ties(found, best))
    local = place(peaks[np.argmax(found.value[peaks])]) if edges and len(peaks) else None
    return Maximum(status, place(best), edges, local)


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


def _starts(batch: Batch, samples: Mapping[str, Array]) -> Array:
    """The best of many guesses, made from the sizes that a shape, scale, rate or location may have."""
    random = np.random.default_rng(0)
    logs, reals = [0.0, 0.0, 0.0, 1.0, -1.0, 2.5, -2.5], [0.0, 0.0, 1.0, -1.0, 0.2, -0.2]
    for data in samples.values():
        if data.size:
            centre, spread = np.median(data), np.std(data)
            size = np.median(np.abs(data))
            logs += [power * np.log(scale) for scale in (size, spread) for power in (1, -1, 2, -2)]
            logs += [np.log(size / spread), np.log(2 * np.abs(data).max())]
            reals += [
                centre,
                -centre,
                1 / centre,
                -1 / centre,
                np.log(size),
                -np.log(size),
                data.min() - spread,
            ]
            reals += [data.max() + spread, *np.quantile(data, [0.15, 0.85])]
    terms = sum(data.size for data in samples.values())
    count = int(np.clip(_MOST_TERMS // (terms + 1), 100, _CANDIDATES))
    menus = [np.array(reals if real else logs) for real in batch.objective.unbounded]
    guesses = np.array([random.choice(menu[np.isfinite(menu)], count) for menu in menus])
    for width in (0.0, 1.0, 5.0, 30.0):
        # The jitter keeps guesses off exact symmetries, such as two equal components of a mixture.
        jitter = (width + 0.05 * ~batch.objective.unbounded[:, np.newaxis]) * random.normal(
            size=guesses.shape
        )
        t = np.unique(guesses + jitter * batch.units(guesses), axis=1)
        value = batch.value(t)
        if (finite := np.flatnonzero(np.isfinite(value))).size:
            break
    ranked = finite[np.argsort(-value[finite], kind="stable")]
    wanted = _STARTS if terms < 20_000 else _STARTS // 4
    spaced = np.geomspace(1, max(1, len(ranked) // 2), wanted).astype(int) - 1 + np.arange(wanted)
    return t[:, ranked[spaced[spaced < len(ranked)]]]
