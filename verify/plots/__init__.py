"""Plots of any formulas against a symbol."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

from sympy import Rational, Symbol

from derive.errors import InputError
from derive.models.model import Model
from numeric.errors import NotEvaluated
from numeric.executors import Execution
from verify.claims.pins import pin_text
from verify.evaluation import declaring
from verify.plots.curves import Section, as_rational, grid
from verify.plots.figures import COLOURS, DASHES, dress, image, label, new_figure, save_figure
from verify.plots.ranges import Stretch
from verify.plots.tracing import Trace, trace

__all__ = ["Line", "Plot", "plot"]

MAX_POINTS = 10_000
MAX_LINES = 28


@dataclass(frozen=True)
class Line:
    """One curve. `y` is None where it has no finite value, and `gaps` says why at the first such point.

    It jumps between points k and k + 1 for each k in `jumps`, and exceeds `level` in the ranges `above`.
    """

    formula: str
    at: Mapping[str, str]
    x: tuple[float, ...]
    y: tuple[float | None, ...]
    gaps: str = ""
    above: tuple[Stretch, ...] = ()
    jumps: tuple[int, ...] = ()
    level: float | None = None
    not_checked: Mapping[str, str] = field(default_factory=dict, compare=False)

    @property
    def name(self) -> str:
        return ", ".join([self.formula, *(f"{name} = {value}" for name, value in self.at.items())])


@dataclass(frozen=True)
class Plot:
    symbol: str
    lines: tuple[Line, ...]
    level: str | None = None
    level_value: float | None = None
    integer: bool = False
    log_x: bool = False
    log_y: bool = False
    title: str = ""
    y_range: tuple[float, float] | None = None

    def figure(self) -> Any:
        """A Matplotlib figure."""
        formulas = list(dict.fromkeys(line.formula for line in self.lines))
        settings = list(dict.fromkeys(tuple(line.at.items()) for line in self.lines))
        below = len(self.lines) > 1 and len(formulas) > 1
        figure = new_figure(7, 4.4 + 0.2 * len(self.lines) * below)
        axes = figure.subplots()
        for k, line in enumerate(self.lines):
            which, setting = formulas.index(line.formula), settings.index(tuple(line.at.items()))
            colour, dash = (setting, which) if len(formulas) > 1 < len(settings) else (k, k)
            values = ", ".join(f"{name} = {value}" for name, value in line.at.items())
            name = ", ".join(filter(None, (label(line.formula) * (len(formulas) > 1), label(values))))
            places, heights = list(line.x), [float("nan") if y is None else y for y in line.y]
            for jump in reversed(line.jumps):
                places.insert(jump + 1, places[jump])
                heights.insert(jump + 1, float("nan"))
            axes.plot(
                places,
                heights,
                DASHES[dash % 4],
                color=COLOURS[colour % 7],
                marker="." * self.integer,
                label=name,
            )
        for level in sorted({line.level for line in self.lines if line.level is not None}):
            axes.axhline(level, color="0.4", linewidth=0.8)
        axes.set(xscale="log" if self.log_x else "linear", yscale="log" if self.log_y else "linear")
        if self.y_range:
            axes.set_ylim(*self.y_range)
        if self.integer and not self.log_x:
            axes.xaxis.get_major_locator().set_params(integer=True)
        axes.set_title(label(self.title))
        dress(axes, self.symbol, formulas[0] if len(formulas) == 1 else "")
        if below:
            figure.legend(frameon=False, loc="outside lower center")
        elif len(self.lines) > 1:
            axes.legend(frameon=False)
        return figure

    def save(self, path: str | Path) -> None:
        """As PNG, PDF or SVG, by the file's name."""
        save_figure(self.figure(), path)

    def _repr_png_(self) -> bytes:
        return image(self.figure(), "png", dpi=100)


def plot(
    formulas: str | Sequence[str],
    model: Model | None = None,
    *,
    against: str,
    at: Mapping[str, Any] | None = None,
    each: Mapping[str, Sequence[Any]] | None = None,
    above: Any = None,
    digits: int = 8,
    log_x: bool = False,
    log_y: bool = False,
    title: str = "",
    y_range: str | None = None,
    execution: Execution | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Plot:
    """Curves of the formulas, with `against` as "t=0:5" or "t=0:5:200".

    There is a curve for each formula and each combination of the values in `each`. With `above`, every
    curve carries the ranges in which it exceeds that level, to `digits` digits. With an `execution`, the
    points are shared among workers, and its time limit is for each point.
    """
    texts = [formulas] if isinstance(formulas, str) else list(formulas)
    at, each = at or {}, each or {}
    name, _, span = (part.strip() for part in against.partition("="))
    if not name or span.count(":") not in (1, 2):
        raise InputError(f"--against {against}: write NAME=LOW:HIGH or NAME=LOW:HIGH:COUNT, as in t=0:5")
    if len({name, *at, *each}) < 1 + len(at) + len(each):
        raise InputError("a symbol belongs to only one of --against, --at and --each")
    if not 0 < len(texts) * prod(map(len, each.values())) <= MAX_LINES:
        raise InputError(f"a plot has from 1 to {MAX_LINES} curves")
    model = declaring(model, dict.fromkeys([name, *at, *each], ""))
    symbol = model.scope.symbols.get(name)
    if symbol is None or symbol in model.fixed:
        raise InputError(f"'{name}' is not a symbol that is free to vary")
    xs = _grid(span, model, symbol, log_x)
    limits = None if y_range is None else _limits(y_range, model, log_y)
    level = None if above is None else pin_text(above)
    curves = [
        (text, dict(zip(each, map(pin_text, values), strict=True)))
        for text, values in product(texts, product(*each.values()))
    ]
    sections = [Section.of(text, model, {**at, **varied}, symbol, level or "0") for text, varied in curves]
    traces = trace(sections, xs, None if level is None else digits, execution or Execution(jobs=1), progress)
    lines = tuple(
        Line(
            text,
            varied,
            tuple(map(float, xs)),
            found.heights,
            _gaps(name, xs, found),
            found.above,
            found.jumps,
            None if level is None else float(section.level),
            found.not_checked,
        )
        for (text, varied), section, found in zip(curves, sections, traces, strict=True)
    )
    if all(y is None for line in lines for y in line.y):
        raise NotEvaluated(f"there is nothing to draw: no finite value at {lines[0].gaps}")
    shared = lines[0].level if len({line.level for line in lines}) == 1 else None
    return Plot(name, lines, level, shared, bool(symbol.is_integer), log_x, log_y, title, limits)


def _gaps(name: str, xs: Sequence[Rational], found: Trace) -> str:
    gaps = [(x, r) for x, r, y in zip(xs, found.readings, found.heights, strict=True) if y is None]
    # An end of the range is often the end of an open domain, as in t=0:5.
    gaps = [(x, r) for x, r in gaps if x not in (xs[0], xs[-1])] or gaps * (len(gaps) == len(xs))
    if not gaps:
        return ""
    x, reading = gaps[0]
    why = reading.note or reading.text(6) + " is too large or too uncertain to draw" * reading.finite
    return f"{len(gaps)} of {len(xs)} points; at {name} = {float(x):g}, {why}"


def _limits(span: str, model: Model, log: bool) -> tuple[float, float]:
    ends = [_number(part, model) for part in span.split(":")] if span.count(":") == 1 else []
    if not (ends and -(10**300) < ends[0] < ends[1] < 10**300) or (log and ends[0] <= 0):
        raise InputError(f"--y-range {span}: write LOW:HIGH, the lower end first" + " and above 0" * log)
    return float(ends[0]), float(ends[1])


def _number(text: str, model: Model) -> Rational:
    value = model.parse(text)
    if value.free_symbols or not value.is_finite:
        raise InputError(f"'{text}' must be a finite number")
    return as_rational(value)


def _grid(span: str, model: Model, symbol: Symbol, log: bool) -> list[Rational]:
    low, high, count = (_number(part, model) for part in [*span.split(":"), "201"][:3])
    if not (count.is_Integer and 2 <= count <= MAX_POINTS):
        raise InputError(f"the number of points is a whole number from 2 to {MAX_POINTS:,}")
    if not -(10**300) < low < high < 10**300 or (log and low <= 0):
        raise InputError(f"in {symbol}={span} the lower end comes first" + ", and is above 0" * log)
    if symbol.is_integer and not (low.is_Integer and high.is_Integer):
        raise InputError(f"{symbol} is an integer, and so are the ends of its range")
    return grid(low, high, int(count), bool(symbol.is_integer), log)
