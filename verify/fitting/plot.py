"""Fitted laws drawn over the data."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import sympy as sp

from derive.errors import DoesNotExist
from derive.models.laws import law_function
from derive.models.sample import Sample
from numeric.doubles import in_doubles
from numeric.point import Point
from numeric.vectorised import compile_arrays
from verify.fitting.results import Fit
from verify.plots.figures import COLOURS, DASHES, dress, label, new_figure, save_figure

_DATA = "0.25"


def plot_fits(fits: Sequence[Fit], path: str | Path | None) -> Any:
    """A row of two panels for each sample: the reliability, and a view that suits the scheme."""
    if not fits or fits[0].loglik is None:
        raise DoesNotExist("there is no fitted law to plot")
    samples = [s for s in fits[0].model.samples.values() if s.data]
    figure = new_figure(10, 3.9 * len(samples))
    for sample, (left, right) in zip(samples, figure.subplots(len(samples), 2, squeeze=False), strict=True):
        across = "time" if len(samples) == 1 else f"value of {sample.name}"
        failures, withdrawn = _times(fits[0], sample)
        everything = np.concatenate([failures, withdrawn])
        pad = 0.06 * (np.ptp(everything) or abs(everything[0]) or 1)
        grid = np.linspace(
            max(everything.min() - 2 * pad, 0 if everything.min() > 0 else -np.inf),
            everything.max() + pad,
            400,
        )
        dress(left, across, "reliability R(t)")
        _draw_laws(left, fits, sample.name, "sf", grid)
        if "records" in sample.scheme:
            left.plot(failures, np.zeros(len(failures)), "|", color=_DATA, markersize=14, label="records")
            _draw_records(right, fits, sample, failures)
        else:
            _draw_survival(left, grid[0], failures, withdrawn)
            if len(withdrawn):
                _draw_probabilities(right, fits, sample.name, failures, withdrawn)
            else:
                heights = right.hist(
                    failures, _bins(failures), density=True, color="0.85", edgecolor="white"
                )[0]
                peak = _draw_laws(right, fits, sample.name, "pdf", grid)
                right.set_ylim(0, 1.05 * min(max(heights.max(), peak), 2.5 * heights.max()))
                dress(right, across, "density")
        left.set_ylim(-0.03, 1.03)
        left.legend(frameon=False, fontsize=9)
    if path is not None:
        save_figure(figure, path)
    return figure


def _bins(values: Any) -> int:
    return int(np.clip(np.ceil(2 * len(values) ** (1 / 3)), 3, 60))


def _times(fit: Fit, sample: Sample) -> tuple[Any, Any]:
    """The failures, and the times at which units left the test without failing."""
    failures = np.array(fit.point.samples[sample.name], dtype=float)
    if sample.units is None and not sample.removals:
        return failures, np.array(fit.point.samples.get(sample.censored_name, ()), dtype=float)
    removals = sample.removals or (*[0] * (len(failures) - 1), (sample.units or 0) - len(failures))
    return failures, np.repeat(
        failures, [int(sp.sympify(r).xreplace(dict(fit.point.values))) for r in removals]
    )


def _law(fit: Fit, name: str, kind: str, times: Any) -> Any:
    t = sp.Dummy("t", real=True)
    function = compile_arrays([law_function(fit.model.samples[name].law, kind, t)])
    return function({**in_doubles(Point(fit.point.values))[0], t: times})[0]


def _draw_laws(axes: Any, fits: Sequence[Fit], name: str, kind: str, grid: Any) -> float:
    """Returns the greatest height."""
    peak = 0.0
    for k, fit in enumerate(fits):
        heights = _law(fit, name, kind, grid)
        axes.plot(grid, heights, DASHES[k % 4], color=COLOURS[k], label=label(fit.law, 40), zorder=3)
        peak = max(peak, np.max(heights, where=np.isfinite(heights), initial=0))
    return peak


def _kaplan_meier(failures: Any, withdrawn: Any) -> tuple[Any, Any]:
    from scipy.stats import CensoredData, ecdf

    survival = ecdf(CensoredData(uncensored=failures, right=withdrawn)).sf
    return np.unique(failures), survival.evaluate(np.unique(failures))


def _draw_survival(axes: Any, start: float, failures: Any, withdrawn: Any) -> None:
    times, survival = _kaplan_meier(failures, withdrawn)
    end, levels = np.max(withdrawn, initial=times[-1]), np.concatenate([[1], survival])
    name = "Kaplan-Meier" if len(withdrawn) else "data"
    axes.step([start, *times, end], [*levels, levels[-1]], where="post", color=_DATA, linewidth=1, label=name)
    if len(withdrawn):
        marks = np.unique(withdrawn)
        axes.plot(marks, levels[np.searchsorted(times, marks, "right")], "+", color=_DATA, label="censored")


def _draw_probabilities(axes: Any, fits: Sequence[Fit], name: str, failures: Any, withdrawn: Any) -> None:
    times, survival = _kaplan_meier(failures, withdrawn)
    middles = 1 - (survival + np.concatenate([[1], survival[:-1]])) / 2
    _draw_against_diagonal(axes, middles, [_law(fit, name, "cdf", times) for fit in fits])
    dress(axes, "Kaplan-Meier cdf at each failure", "fitted cdf")


def _draw_records(axes: Any, fits: Sequence[Fit], sample: Sample, records: Any) -> None:
    """At the k-th record, minus the log of the tail is a sum of k standard exponential variables."""
    tail = "sf" if sample.scheme == "upper-records" else "cdf"
    with np.errstate(divide="ignore"):
        heights = [-np.log(_law(fit, sample.name, tail, records)) for fit in fits]
    _draw_against_diagonal(axes, np.arange(1, len(records) + 1), heights)
    dress(axes, "record number k", f"-log {tail} at record k (mean k)")


def _draw_against_diagonal(axes: Any, across: Any, series: Sequence[Any]) -> None:
    axes.plot([0, across[-1]], [0, across[-1]], color=_DATA, linewidth=1)
    for k, heights in enumerate(series):
        axes.plot(across, heights, "os^vDP"[k], color=COLOURS[k], markersize=5 if len(across) < 100 else 1.5)
