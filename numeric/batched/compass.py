"""A search without derivatives, for a maximum at a kink or at a jump."""

from __future__ import annotations

import numpy as np

from numeric.batched.newton import Ascent, Ending
from numeric.batched.objective import Batch
from numeric.vectorised.program import Array

_FINEST = 1e-12
_PROBE = 1e-7


def compass_search(batch: Batch, start: Array) -> Ascent:
    """Step along each axis both ways, with a length of its own that grows on a gain and shrinks otherwise.

    It ends on a RIDGE if a neighbour is as high, and is STUCK if a neighbour has no value.
    """
    t, value = start, batch.value(start)
    lengths = 0.25 * batch.units(t)
    axes = np.eye(len(t))[:, :, np.newaxis]
    for _ in range(400):
        before = value
        for k, axis in enumerate(axes):
            moved = np.zeros(len(value), dtype=bool)
            for sign in (1, -1):
                trial = t + sign * axis * lengths
                there = batch.value(trial)
                moved |= (better := there > value)
                t, value = np.where(better, trial, t), np.where(better, there, value)
            lengths[k] *= np.where(moved, 2.0, 0.35)
        # An axis that has settled must be free to move again while another still gains.
        lengths = np.maximum(lengths, np.where(value > before, 1e-3 * lengths.max(axis=0), 0.0))
        if (unfinished := (lengths > _FINEST * batch.units(t)).any(axis=0)).sum() == 0:
            break
    near, far = (
        np.array([batch.value(t + sign * axis * reach * batch.units(t)) for axis in axes for sign in (1, -1)])
        for reach in (_PROBE, 1e3 * _PROBE)
    )
    level = (far >= value - 1e-13 * (1 + np.abs(value))).any(axis=0)
    endings = [unfinished, (near == -np.inf).any(axis=0), level]
    return Ascent(t, value, np.select(endings, [Ending.UNFINISHED, Ending.STUCK, Ending.RIDGE], Ending.PEAK))
