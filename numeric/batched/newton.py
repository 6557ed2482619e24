"""Damped Newton ascent on every problem of a batch at once. Finished problems leave the batch."""

from __future__ import annotations

from enum import IntEnum
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from numeric.batched.objective import Batch
from numeric.vectorised.program import Array

_SMALL_STEP = 3e-5  # Newton's method doubles the digits, so taking such a step leaves about nine.
_SINGULAR = 1e-9  # A pivot of the Hessian, relative to its diagonal entry.
_FIRST_RADIUS, _LARGEST_RADIUS = 1.5, 24.0


class Ending(IntEnum):
    PEAK = 0  # The gradient is 0 and the Hessian negative definite.
    RIDGE = 1  # The gradient is 0 and the Hessian singular.
    DRIFT = 2  # The steps stay long but gain nothing: the supremum is a limit.
    STUCK = 3  # No step gains, though the gradient is not 0.
    UNFINISHED = 4


class Ascent(NamedTuple):
    t: Array
    value: Array
    ending: Array


def ascend(batch: Batch, start: Array, iterations: int) -> Ascent:
    count = start.shape[1]
    result = Ascent(start.copy(), np.full(count, -np.inf), np.full(count, Ending.UNFINISHED))
    rows, t, radius, calm = np.arange(count), start, np.full(count, _FIRST_RADIUS), np.zeros(count)
    here = batch.expansion(t)
    for remaining in range(iterations, -1, -1):
        step, gain, pivot, scale = direction(here, len(t))
        size = np.max(np.abs(step) / batch.units(t), axis=0)
        small = (size < _SMALL_STEP) & (gain < 1e-8 * np.maximum(1.0, np.abs(here[0])))
        calm = (calm + 1) * small
        # Close to a ridge the pivot is as small as the step; two more steps tell that from a narrow peak.
        peak = small & (pivot > _SINGULAR) & ((size < 0.01 * pivot) | (calm > 2))
        idle = gain <= 1e-11 * scale
        ridge = idle & (pivot <= _SINGULAR) & (size < 1e-3)
        endings = [peak, ridge, idle & (size > 0.02), ~(np.isfinite(size + here[0]) & (radius > 1e-13))]
        done = endings[0] | endings[1] | endings[2] | endings[3] | (remaining == 0)
        if done.any():
            over, keep = np.flatnonzero(done), np.flatnonzero(~done)
            result.t[:, rows[over]] = np.where(peak, t + step, t).take(over, axis=1)
            result.value[rows[over]] = np.where(np.isnan(here[0]), -np.inf, here[0] + peak * gain / 2)[over]
            result.ending[rows[over]] = np.select(
                [e[over] for e in endings], list(Ending)[:4], Ending.UNFINISHED
            )
            if not len(keep):
                break
            batch = batch.take(keep)
            rows, t, here, step, size, radius, calm, scale = (
                a.take(keep, axis=-1) for a in (rows, t, here, step, size, radius, calm, scale)
            )
        trial = t + step * np.minimum(1.0, radius / size)
        there = batch.expansion(trial)
        # A loss within rounding is no reason to refuse a short step.
        slack = np.where(size < 1e-3, 1e-11 * scale, 0.0)
        better = (there[0] > here[0] - slack) & np.isfinite(there.sum(axis=0))
        t, here = np.where(better, trial, t), np.where(better, there, here)
        taken = np.minimum(size, radius)
        radius = np.where(better, np.minimum(np.maximum(radius, 2 * taken), _LARGEST_RADIUS), taken / 4)
    return result


def direction(expansion: Array, dimension: int) -> tuple[Array, Array, Array, Array]:
    """Newton's step, made to point uphill by taking the pivots of -H = L D L' as positive.

    Also twice the gain that it promises, the least relative pivot, and the size of the value's terms.
    """
    pairs = combinations_with_replacement(range(dimension), 2)
    matrix = {pair: -row for pair, row in zip(pairs, expansion[1 + dimension :], strict=True)}
    diagonal = [np.abs(matrix[k, k]) + 1e-300 for k in range(dimension)]
    step, least = expansion[1 : 1 + dimension].copy(), np.inf
    for j in range(dimension):
        least = np.minimum(least, matrix[j, j] / diagonal[j])
        # Where the curvature vanishes the step is long, and left to the damping, but it stays finite.
        pivot = np.maximum(
            np.maximum(np.abs(matrix[j, j]), _SINGULAR * diagonal[j]), 1e-100 * np.abs(step[j])
        )
        for k in range(j + 1, dimension):
            ratio = matrix[j, k] / pivot
            step[k] -= ratio * step[j]
            for m in range(k, dimension):
                matrix[k, m] = matrix[k, m] - ratio * matrix[j, m]
            matrix[k, j] = ratio
        step[j] /= pivot
    for j in reversed(range(dimension)):
        for k in range(j + 1, dimension):
            step[j] -= matrix[k, j] * step[k]
    gain = (step * expansion[1 : 1 + dimension]).sum(axis=0)
    return step, gain, least, np.abs(expansion[0]) + np.minimum(sum(diagonal), 100.0)
