"""The maximum of one formula for each replicate, with further starts for those that need them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from sympy import Symbol

from derive.language.nodes import ArgMax
from numeric.batched.compass import compass_search
from numeric.batched.newton import Ascent, Ending, ascend
from numeric.batched.objective import Batch, Objective
from numeric.batched.scan import as_coordinates, data_places, heights, summits, with_middles
from numeric.errors import NotEvaluated
from numeric.vectorised.program import Array, Frame

_ITERATIONS = 60
_RESTART_ITERATIONS = 120
_RESTART_DISTANCES = (0.7, 2.0)
_PILOT_ROWS, _MOST_PLACES, _OTHER_PEAKS = 48, 40, 3


def maximise_rows(
    objective: Objective,
    start: Array,
    values: Mapping[Symbol, Any],
    samples: Mapping[str, Array],
    thorough: bool = False,
) -> Array:
    """The variables at each replicate's maximum, or NaN where none was found.

    `start` is in the objective's coordinates. With `thorough`, every replicate is searched from
    several starts, and not only those for which the first one fails.
    """
    batch = objective.bind(values, samples)
    with np.errstate(all="ignore"):
        best = climb(batch, start, _ITERATIONS)
        rows = np.flatnonzero(thorough | (best.ending != Ending.PEAK))
        if len(rows):
            _restart(batch, start, best, rows)
        if any(np.size(data) for data in samples.values()):
            _try_other_peaks(batch, best, values, samples)
    return np.where(best.ending == Ending.PEAK, objective.box(best.t, values, samples), np.nan)


def climb(batch: Batch, start: Array, iterations: int) -> Ascent:
    """Newton's method, finished without derivatives if the formula has kinks or jumps."""
    ascent = ascend(batch, start, iterations)
    rows = np.flatnonzero(ascent.ending != Ending.PEAK)
    if len(rows) and not batch.objective.smooth:
        for whole, part in zip(ascent, compass_search(batch.take(rows), ascent.t[:, rows]), strict=True):
            whole[..., rows] = part
    return ascent


def _restart(batch: Batch, start: Array, best: Ascent, rows: Array) -> None:
    """Improve `best` in place. A peak counts only if nothing higher was seen."""
    axes = np.eye(len(start))
    shifts = [sign * distance * axis for distance in _RESTART_DISTANCES for axis in axes for sign in (1, -1)]
    origin = start[:, rows]
    starts = [best.t[:, rows], *(origin + shift[:, np.newaxis] * batch.units(origin) for shift in shifts)]
    again = climb(batch.take(np.tile(rows, len(starts))), np.hstack(starts), _RESTART_ITERATIONS)
    winner = np.argmax(merit(again).reshape(len(starts), -1), axis=0) * len(rows) + np.arange(len(rows))
    for whole, part in zip(best, again, strict=True):
        whole[..., rows] = part[..., winner]


def _try_other_peaks(
    batch: Batch, best: Ascent, values: Mapping[Symbol, Any], samples: Mapping[str, Array]
) -> None:
    """Improve `best` in place, along each variable in which the first replicates show several peaks."""
    count = best.t.shape[1]
    pilot = np.arange(min(count, _PILOT_ROWS))

    def lines(rows: Array) -> Array:
        some = {name: data[rows] if len(data) == count else data for name, data in samples.items()}
        own = {s: v[rows] if np.shape(v) == (count,) else v for s, v in values.items()}
        t = as_coordinates(batch.objective, data_places(some, _MOST_PLACES), own, some)
        return np.broadcast_to(t, (*t.shape[:2], len(rows)))

    for k, marks in enumerate(lines(pilot)):
        seen = summits(heights(batch.take(pilot), best.t[:, pilot], k, with_middles(marks)))
        if not (seen.sum(axis=0) > 1).any():
            continue
        line = with_middles(lines(np.arange(count))[k])
        height = heights(batch, best.t, k, line)
        height = np.where(summits(height), height, -np.inf)
        for places in np.argsort(-height, axis=0)[:_OTHER_PEAKS]:
            rows = np.flatnonzero(np.isfinite(height[places, np.arange(count)]))
            if not len(rows):
                break
            start = best.t[:, rows]
            start[k] = line[places[rows], rows]
            again = climb(batch.take(rows), start, _RESTART_ITERATIONS)
            higher = again.value > best.value[rows] + 1e-9 * (1 + np.abs(again.value))
            for whole, part in zip(best, again, strict=True):
                whole[..., rows[higher]] = part[..., higher]


def merit(ascent: Ascent) -> Array:
    """The value, with a peak ahead of anything that ties with it within rounding."""
    return ascent.value + np.where(ascent.ending == Ending.PEAK, 1e-11 * (1 + np.abs(ascent.value)), 0.0)


def compile_argmax(node: ArgMax) -> tuple[Callable[..., Array], Sequence[Symbol]]:
    """The kernel of an `ArgMax`, and the symbols whose values it takes after the frame."""
    body, variables, lows, highs, k = node.args
    symbols = sorted(node.free_symbols, key=str)
    return partial(_argmax, Objective(body, variables, lows, highs), int(k), symbols), symbols


def _argmax(objective: Objective, k: int, symbols: Sequence[Symbol], frame: Frame, *inputs: Array) -> Array:
    shape = np.broadcast_shapes((1,), *map(np.shape, inputs), *(c.shape[1:] for c in frame.samples.values()))
    if len(shape) > 1:
        raise NotEvaluated("a maximum that varies inside a sum or an integral cannot be simulated")
    samples = {name: column.T for name, column in frame.samples.items()}
    start = np.zeros((len(objective.line), *shape))
    found = maximise_rows(objective, start, dict(zip(symbols, inputs, strict=True)), samples, thorough=True)[
        k
    ]
    return found if frame.rank else found[0]
