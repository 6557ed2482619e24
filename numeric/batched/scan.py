"""Further starts for a search: the peaks on a line through a point, sampled where the data lie."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from sympy import Symbol

from numeric.batched.objective import Batch, Objective
from numeric.vectorised.program import Array


def data_places(samples: Mapping[str, Array], most: int) -> Array:
    """One column for each replicate: its values, or `most` of them that span its range."""
    rows = max(len(np.atleast_2d(data)) for data in samples.values())
    pooled = np.hstack([np.broadcast_to(data, (rows, np.shape(data)[-1])) for data in samples.values()])
    count = pooled.shape[1]
    return np.sort(pooled, axis=1).T[np.linspace(0, count - 1, min(count, most)).round().astype(int)]


def as_coordinates(
    objective: Objective, places: Array, values: Mapping[Symbol, Any], samples: Mapping[str, Array]
) -> Array:
    """Each variable's coordinate at each place; NaN where that is outside its range."""
    t = objective.coordinates([places] * len(objective.line), values, samples)
    return np.where(np.isfinite(t), t, np.nan)


def with_middles(line: Array) -> Array:
    """In order along the first axis, with a point between each two, where a dip may show."""
    line = np.sort(line, axis=0)
    return np.sort(np.concatenate([line, (line[1:] + line[:-1]) / 2]), axis=0)


def heights(batch: Batch, t: Array, k: int, line: Array) -> Array:
    """The formula while variable k runs down each column of `line`, and the others stay at `t`."""
    moved = np.repeat(t[:, np.newaxis], len(line), axis=1)
    moved[k] = line
    rows = np.tile(np.arange(t.shape[1]), len(line))
    size = max(t.shape[1], 400_000 // max((len(c) for c in batch.columns.values()), default=1))
    flat = moved.reshape(len(t), -1)
    parts = [batch.take(rows[j : j + size]).value(flat[:, j : j + size]) for j in range(0, len(rows), size)]
    return np.concatenate(parts).reshape(line.shape)


def summits(height: Array) -> Array:
    """Which points are above their neighbours, by more than rounding on one side at least."""
    edge = np.full((1, height.shape[1]), -np.inf)
    before, after = np.vstack([edge, height[:-1]]), np.vstack([height[1:], edge])
    clear = height - 1e-9 * (1 + np.abs(height)) > np.minimum(before, after)
    return np.isfinite(height) & (height > before) & (height >= after) & clear
