"""The points at which a study is run."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import sympy as sp
from sympy import Expr, Symbol

from derive.errors import InputError, StatderiveError
from derive.language.text import to_text
from derive.models.fields import under
from derive.models.model import Model
from numeric.point import Point
from numeric.precision import holds
from verify.claims.pins import pin_text, read_pins, split_list

MAX_POINTS = 10_000
_SIZES = (10, 20, 50)

Axes = dict[Symbol, list[Expr]]


@dataclass(frozen=True)
class GridPoint:
    values: Mapping[Symbol, Expr]

    @property
    def texts(self) -> dict[str, str]:
        return {symbol.name: value_text(value) for symbol, value in self.values.items()}

    @property
    def stream(self) -> int:
        """Its place in the seed. It depends on its values alone, so a larger grid keeps its results."""
        return int.from_bytes(hashlib.sha256(repr(sorted(self.texts.items())).encode()).digest()[:8])


def value_text(value: Expr) -> str:
    """A short decimal as such, anything else as a formula."""
    short = value.is_Rational and not value.is_Integer and abs(value) < 10**9 and 10**6 % value.q == 0
    return f"{float(value):.6f}".rstrip("0") if short else to_text(value)


def read_axes(table: Mapping[str, Any], model: Model) -> Axes:
    axes = {}
    for name, given in table.items():
        with under(name):
            items = _items(pin_text(given), model)
        pins = [read_pins({name: item}, model).values for item in items]
        if not all(pins):
            raise InputError("a study takes numbers for symbols here, not samples or formulas", (name,))
        axes[next(iter(pins[0]))] = list(dict.fromkeys(value for pin in pins for value in pin.values()))
    return axes


def _items(text: str, model: Model) -> list[str]:
    items = split_list(text) if ":" not in text else _range([model.parse(part) for part in text.split(":")])
    if not all(items) or len(items) > MAX_POINTS:
        raise InputError(f'give from 1 to {MAX_POINTS:,} values, as a list or as a range "low:high:count"')
    return items


def _range(parts: Sequence[Expr]) -> list[str]:
    if len(parts) != 3 or not all(p.is_Rational for p in parts) or not parts[2].is_Integer:
        raise InputError("a range is low:high:count, with three numbers")
    low, high, count = parts
    if not 2 <= count <= MAX_POINTS:
        raise InputError(f"a range has from 2 to {MAX_POINTS:,} points")
    return [str(low + (high - low) * k / (count - 1)) for k in range(count)]


def grid_points(
    grids: Sequence[Axes], needed: Iterable[Symbol], model: Model
) -> tuple[list[GridPoint], list[str]]:
    """All combinations within each grid that meet the model's conditions, and notes on what was assumed."""
    order = [s for s in model.domains if s in needed and s not in model.fixed]
    assumed = {s: _default(s, model) for s in order if not all(s in axes for axes in grids)}
    completed = [{s: axes.get(s) or assumed[s] for s in (*order, *axes)} for axes in grids]
    if (count := sum(math.prod(map(len, axes.values())) for axes in completed)) > MAX_POINTS:
        raise InputError(f"the grid has {count:,} points; the limit is {MAX_POINTS:,}", ("grid",))
    points = {}
    for axes in completed:
        # Sizes change fastest, as in a printed table.
        symbols = sorted(axes, key=lambda s: model.domains[s].integer)
        for values in product(*(axes[s] for s in symbols)):
            point = GridPoint(dict(zip(symbols, values, strict=True)))
            points[point.stream] = point
    broken = {key: c for key, point in points.items() if (c := _broken_condition(point, model)) is not None}
    notes = [
        f"No value was given for {s}; the default is {', '.join(map(value_text, values))}."
        for s, values in assumed.items()
    ]
    if broken:
        condition = to_text(next(iter(broken.values())))
        if len(broken) == len(points):
            raise InputError(
                f"no point meets the model's condition {condition}; choose other values", ("grid",)
            )
        notes.append(f"Left out: {len(broken)} of {len(points)} points, at which {condition} does not hold.")
    return [point for key, point in points.items() if key not in broken], notes


def _default(symbol: Symbol, model: Model) -> list[Expr]:
    domain = model.domains[symbol]
    if domain.integer:
        sizes = any(s.size is not None and s.size.has(symbol) for s in model.samples.values())
        units = any(s.units is not None and s.units.has(symbol) for s in model.samples.values())
        values = _SIZES if sizes else _SIZES[-1:] if units else (1,)
        return list(dict.fromkeys(max(sp.Integer(v), domain.low) for v in values))
    choices = (sp.S.One, (domain.low + domain.high) / 2, domain.low + 1, domain.high - 1)
    return [next(v for v in choices if v.is_finite and domain.contains(v) is sp.true)]


def _broken_condition(point: GridPoint, model: Model) -> sp.Basic | None:
    values = {**model.fixed, **point.values}
    for condition in model.conditions:
        try:
            if condition.free_symbols <= set(values) and not holds(condition, Point(values)):
                return condition
        except StatderiveError:
            return condition
    return None
