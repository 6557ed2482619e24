"""The change of variable that maps the whole line onto an interval, whatever its ends."""

from __future__ import annotations

import numpy as np

from numeric.vectorised.program import Array

REACH = 700.0  # exp(REACH) is near the largest double.


def from_line(t: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """x(t), which rises from `low` to `high`, and log x'(t)."""
    kinds = 2 * np.isfinite(low) + np.isfinite(high)
    x: Array = np.nan
    log_slope: Array = np.nan
    for kind in np.unique(kinds):
        if kind == 0:
            value, slope = np.sinh(t), np.logaddexp(t, -t) - np.log(2)
        elif kind == 1:
            value, slope = high - np.exp(-t), -t
        elif kind == 2:
            value, slope = low + np.exp(t), t
        else:
            odds = np.exp(-np.abs(t))
            gap = (high - low) * odds / (1 + odds)
            value, slope = np.where(t < 0, low + gap, high - gap), np.log(gap / (1 + odds))
        x, log_slope = np.where(kinds == kind, value, x), np.where(kinds == kind, slope, log_slope)
    return np.where(np.isnan(low) | np.isnan(high), np.nan, x), log_slope
