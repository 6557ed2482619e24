"""A study as curves against the sample size, or a bootstrap as histograms."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from derive.errors import InputError
from verify.plots.figures import COLOURS, DASHES, dress, label, new_figure
from verify.study.results import Study, StudyRow
from verify.study.tables import grouped, heading, method_name

_MOST_PANELS, _MOST_CURVES = 48, 28


def study_figure(study: Study) -> Any:
    """One row of panels for each target, one panel for each measure. Bars are two standard errors."""
    if study.kind != "study":
        return _histograms(study)
    # The last symbol changes fastest in the grid, so it is a size if any size varies.
    across, others = (study.varying or [""])[-1], study.varying[:-1]
    targets = [grouped(rows, lambda row: row.measure) for rows in grouped(study.rows, lambda row: row.target)]
    figure, panels = _panels(len(targets), max(map(len, targets)), study.title)
    for line, measures in zip(panels, targets, strict=True):
        for axes, rows in zip(line, measures, strict=False):
            _curves(axes, rows, across, others)
        for axes in line[len(measures) :]:
            axes.set_visible(False)
    return figure


def _panels(down: int, across: int, title: str) -> tuple[Any, Any]:
    if not 0 < down * across <= _MOST_PANELS:
        raise InputError(
            f"a plot has from 1 to {_MOST_PANELS} panels, and this one would have {down * across}"
        )
    figure = new_figure(max(5.0, 3.6 * across), 2.9 * down + 0.3)
    figure.suptitle(label(title))
    return figure, figure.subplots(down, across, squeeze=False)


def _curves(axes: Any, rows: Sequence[StudyRow], across: str, others: Sequence[str]) -> None:
    curves = grouped(rows, lambda row: (method_name(row), _place(row.at, others)))
    if len(curves) > _MOST_CURVES:
        raise InputError(
            f"a panel would have {len(curves)} curves; the limit is {_MOST_CURVES}, so plot a smaller grid"
        )
    methods = list(dict.fromkeys(method_name(row) for row in rows))
    places = list(dict.fromkeys(_place(row.at, others) for row in rows))
    positions = _positions([row.at.get(across, "") for row in rows])
    for curve in curves:
        method, place = methods.index(method_name(curve[0])), places.index(_place(curve[0].at, others))
        colour, dash = (place, method) if len(places) > 1 else (method, 0)
        points = sorted(
            (positions[r.at.get(across, "")], r.value, 2 * (r.error or 0))
            for r in curve
            if r.value is not None
        )
        x, y, bars = zip(*points, strict=True) if points else ((), (), ())
        style = {"color": COLOURS[colour % len(COLOURS)], "linestyle": DASHES[dash % len(DASHES)]}
        axes.errorbar(x, y, bars, marker="o", markersize=3, linewidth=1.2, capsize=2, **style)
        if dash == 0:
            axes.plot([], [], label=label(places[place] if len(places) > 1 else methods[method], 40), **style)
    for k, method_text in enumerate(methods if len(places) > 1 and len(methods) > 1 else ()):
        axes.plot([], [], color="0.3", linestyle=DASHES[k % len(DASHES)], label=label(method_text, 40))
    measure = rows[0].measure
    for level in {0.0} if measure == "bias" else {r.level for r in rows if r.level and measure == "coverage"}:
        axes.axhline(level, color="0.5", linewidth=0.8, zorder=1)
    if len(positions) <= 10:
        axes.set_xticks(list(positions.values()), [label(text) for text in positions])
    dress(axes, across, heading(measure))
    axes.set_title(label(rows[0].target.text, 40), fontsize=10)
    if any(methods) or len(places) > 1:
        axes.legend(fontsize=7, frameon=False)


def _place(at: Mapping[str, str], names: Sequence[str]) -> str:
    return ", ".join(f"{name} = {at[name]}" for name in names if name in at)


def _positions(texts: Sequence[str]) -> dict[str, float]:
    try:
        return {text: float(Fraction(text)) for text in texts}
    except (ValueError, OverflowError):
        return {text: float(k) for k, text in enumerate(dict.fromkeys(texts))}


def _histograms(study: Study) -> Any:
    count = len(study.histograms)
    figure, panels = _panels(-(-count // 3), min(count, 3), study.title or study.kind.capitalize())
    for axes, histogram in zip(panels.flat, study.histograms, strict=False):
        axes.stairs(histogram.counts, histogram.edges, fill=True, color=COLOURS[5])
        axes.axvline(histogram.estimate, color=COLOURS[1], label="from the data")
        place = _place(histogram.at, study.varying)
        dress(axes, histogram.name + f", {place}" * bool(place), "replicates")
        axes.locator_params(axis="x", nbins=5)
        axes.legend(fontsize=7, frameon=False)
    for axes in panels.flat[count:]:
        axes.set_visible(False)
    return figure
