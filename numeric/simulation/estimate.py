"""A function of means, with a standard error that a verdict can rest on."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from numeric.simulation.tally import Tally
from numeric.vectorised.program import Array

Kind = Literal["smooth", "cases", "indicator"]

# An event that was never seen may still be expected this many times; see `_unseen`.
_UNSEEN = 4.0
# Fits, integrals and tables of quantiles are good to about this share of a statistic.
_ACCURACY = 1e-8


@dataclass(frozen=True)
class Estimate:
    """A simulated value and its standard error.

    `failed` of the `replicates` gave no value, as when a fit fails; the average is over the rest.
    With `heavy_tailed` the variance looks infinite, so the error cannot be trusted.
    """

    value: float
    error: float
    replicates: int
    failed: int = 0
    heavy_tailed: bool = False


def estimate(
    function: Callable[[Array], Array], tally: Tally, kinds: Sequence[Kind], noise: Array, replicates: int
) -> Estimate:
    """The delta method for `function`, which takes one row for each mean and one column for each trial."""
    count, mean = tally.count, tally.mean
    if count < 2 or not np.isfinite(tally.products).all():
        return Estimate(math.nan, math.inf, replicates, replicates - count, heavy_tailed=count >= 2)
    covariance = tally.products / (count * (count - 1))
    unseen, blind = _unseen(tally, kinds)
    sizes = np.abs(tally.ends - mean[:, np.newaxis]).mean(axis=1) + np.abs(mean)
    spread = np.sqrt(np.diag(covariance) + unseen**2)
    steps = np.diag(np.maximum(0.01 * spread, 1e-9 * sizes) + 1e-300)
    far = 4 * _principal_axes(covariance)
    trials = function(mean[:, np.newaxis] + np.hstack([np.zeros((len(mean), 1)), steps, -steps, far, -far]))
    value, (up, down, far_up, far_down) = trials[0], np.split(trials[1:], 4)
    # At the edge of the function's domain, as for sqrt(p) at p = 0, one side has to do.
    rise = np.where(
        np.isfinite(up - down), (up - down) / 2, np.where(np.isfinite(up), up - value, value - down)
    )
    gradient = rise / np.diag(steps)
    scaled = gradient * spread
    correlation = covariance / np.outer(spread + (spread == 0), spread + (spread == 0))
    sampling = math.hypot(np.sqrt(max(0.0, scaled @ correlation @ scaled)), *(gradient * unseen))
    error = math.hypot(sampling, np.abs(gradient) @ (4 * noise + _ACCURACY * np.abs(mean)), 1e-15 * value)
    # Far from linear within four standard errors, as a ratio is when its denominator may be 0.
    linear = gradient @ far
    bent = not np.all(np.abs([far_up - value - linear, far_down - value + linear]) <= 2.5 * error)
    heavy = any(kind != "indicator" and tally.is_heavy_tailed(k) for k, kind in enumerate(kinds))
    return Estimate(float(value), error, replicates, replicates - count, heavy or bent or blind)


def _unseen(tally: Tally, kinds: Sequence[Kind]) -> tuple[Array, bool]:
    """An allowance for a case that came up rarely or never, and whether its size had to be guessed.

    With h hits in N, a probability gets the error sqrt(h + 16)/N. Four such errors then cover the
    truth about as often as for a normal mean, even when h is 0.
    """
    ranges = tally.ends[:, -1] - tally.ends[:, 0]
    indicators, cases = (
        np.array([kind == wanted for kind in kinds], dtype=bool) for wanted in ("indicator", "cases")
    )
    # All values alike, or too small for their squares to be doubles: nothing is known of the spread.
    blind = ~indicators & np.where(
        cases, np.diag(tally.products) == 0, (np.diag(tally.products) == 0) & (np.abs(tally.mean) < 1e-140)
    )
    heights = np.where(indicators, 1.0, np.where(blind, np.maximum(1.0, np.abs(tally.mean)), ranges * cases))
    return _UNSEEN * heights / tally.count, bool(blind.any())


def _principal_axes(covariance: Array) -> Array:
    """Columns whose outer products add up to the covariance."""
    scale = np.sqrt(np.diag(covariance))
    safe = scale + (scale == 0)
    variances, axes = np.linalg.eigh(covariance / np.outer(safe, safe))
    return scale[:, np.newaxis] * axes * np.sqrt(np.maximum(variances, 0.0))
