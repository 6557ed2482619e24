"""Where the search for a maximum starts: at guesses made from the data, and at the peaks that scans show."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import Any

import numpy as np
from sympy import Symbol

from numeric.batched.objective import Batch
from numeric.batched.scan import as_coordinates, data_places, heights, summits, with_middles
from numeric.vectorised.program import Array

_CANDIDATES, _STARTS = 1500, 24
_MOST_TERMS = 3_000_000  # Candidates times observations; a large sample needs fewer of them.
_MOST_PLACES, _PEAKS_ON_A_LINE = 1000, 12
_STEPS = np.array([0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.75, 1, 1.5, 2, 3, 4, 6, 9, 13])
_SHRINKINGS = (-2.0, -5.0, 2.0, 5.0)


class Scan:
    """Lines along each variable. Only one that shows several peaks gives starts."""

    def __init__(self, batch: Batch, values: Mapping[Symbol, Any], samples: Mapping[str, Array]) -> None:
        self.batch = batch
        self.marks = np.empty((len(batch.objective.line), 0))
        if terms := sum(data.size for data in samples.values()):
            x = data_places(samples, int(np.clip(_MOST_TERMS // 8 // terms, 30, _MOST_PLACES)))
            # A location may be on the scale of the data or of their logs, and a rate is a reciprocal.
            places = np.vstack([x, -x, np.log(np.abs(x)), 1 / x])
            self.marks = as_coordinates(batch.objective, places, values, samples)[:, :, 0]

    def _peaks(self, t: Array, k: int) -> Array:
        steps = t[k] + np.concatenate([-_STEPS, [0], _STEPS]) * self.batch.units(t)[k]
        line = np.unique(np.concatenate([self.marks[k], steps]))
        line = with_middles(line[np.isfinite(line)])
        height = heights(self.batch, t, k, line[:, np.newaxis])
        found = np.flatnonzero(summits(height))
        found = found[np.argsort(-height[found, 0], kind="stable")][: _PEAKS_ON_A_LINE * (len(found) > 1)]
        starts = np.repeat(t, len(found), axis=1)
        starts[k] = line[found]
        return starts

    def _around(self, t: Array) -> Iterator[Array]:
        """Peaks that a broad scale merges come apart at a narrow one, so each scale is moved as well."""
        unbounded = self.batch.objective.unbounded
        for k in range(len(t)):
            yield self._peaks(t, k)
            for j in np.flatnonzero(~unbounded) if unbounded[k] else ():
                for shift in _SHRINKINGS:
                    yield self._peaks(t + shift * np.eye(len(t))[:, [j]], k)[:, : _PEAKS_ON_A_LINE // 2]

    def starts(self, t: Array) -> Array:
        """From one point, given as a column."""
        starts = np.hstack(list(self._around(t)))
        if not starts.size:
            return starts
        # Two parts of a mixture may do as well with their places exchanged.
        swaps = []
        for j, k in combinations(np.flatnonzero(self.batch.objective.unbounded), 2):
            swaps.append(t.copy())
            swaps[-1][[j, k]] = t[[k, j]]
        return np.hstack([starts, *swaps])


def guessed_starts(batch: Batch, samples: Mapping[str, Array]) -> Array:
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
