"""Read a `[study]` table. Every key has a default, so a model alone makes a study."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp
from sympy import Expr, Symbol

from derive.errors import InputError
from derive.language import operators as op
from derive.language.latex import to_latex
from derive.language.nodes import substitute
from derive.models import fields
from derive.models.fields import under
from derive.models.functions import instantiate
from derive.models.model import Model
from numeric.sampling.prior import drawn_parameters
from verify.claims.meaning import meaningful
from verify.claims.pins import pin_text
from verify.needs import needed_symbols, unaveraged
from verify.results import Formula
from verify.study.grid import Axes, GridPoint, grid_points, read_axes
from verify.study.methods import Method, Reader, with_distinct_names

KEYS = (
    "grid", "at", "replicates", "targets", "estimators", "intervals", "level", "losses", "values",
    "from_prior",
)  # fmt: skip
DEFAULT_REPLICATES = 10_000
MAX_REPLICATES = 100_000_000
MAX_QUANTITIES = 1_000


@dataclass(frozen=True)
class Quantity:
    """One number to be simulated at each point of the grid."""

    target: Formula
    method: str
    measure: str
    expr: Expr
    level: float | None = None


@dataclass(frozen=True)
class Settings:
    model: Model
    points: Sequence[GridPoint]
    methods: Sequence[Method]
    quantities: Sequence[Quantity]
    levels: Sequence[Expr]
    replicates: int
    drawn: tuple[Symbol, ...]
    notes: Sequence[str]


def read_study(table: Mapping[str, Any], model: Model, bootstrap: bool = False) -> Settings:
    """For the bootstrap the unknown parameters are not on the grid, and no intervals are simulated."""
    fields.table(table, KEYS)
    if not model.samples:
        raise InputError("a study needs a model: give a file with a [sample.X], or --family or --cdf")
    with under("at"):
        at = dict(fields.table(table.get("at", {})))
        chosen: dict[str, int | str] = {
            name: pin_text(at.pop(name)) if name in at else 0 for name in model.functions
        }
        notes = [f"The first example of {name} was used." for name, choice in chosen.items() if choice == 0]
        reader = Reader(instantiate(model, chosen), model, chosen)
    model = reader.model
    with under("level"):
        levels = [fields.number(level) for level in _entries(table.get("level", "0.95"))]
        if not levels or not all(0 < level < 1 for level in levels):
            raise InputError("a level lies between 0 and 1, such as 0.95")
    methods = _methods(table, reader, [] if bootstrap else levels, notes)
    quantities = [*_quantities(methods, _losses(table, reader)), *_values(table, reader)]
    if not 0 < len(quantities) <= MAX_QUANTITIES:
        raise InputError(
            f"a study has from 1 to {MAX_QUANTITIES:,} quantities, not {len(quantities):,}; "
            "name the sample's unknown parameters, or targets"
        )
    for quantity in quantities:
        meaningful(quantity.expr, model)
    drawn = _drawn(table, model)
    supplied = set(model.unknown if bootstrap else drawn)
    grids = [{s: v for s, v in axes.items() if s not in supplied} for axes in _grids(table, at, model)]
    needed = needed_symbols([q.expr for q in quantities] + [op.Marginal()] * bool(drawn), model) - supplied
    points, assumed = grid_points(grids, needed, model)
    return Settings(model, points, methods, quantities, levels, _replicates(table), drawn, [*notes, *assumed])


def _entries(given: Any) -> Sequence[Any]:
    entries = list(given) if isinstance(given, list | tuple) else [given]
    if len(entries) > MAX_QUANTITIES:
        raise InputError(f"this list has more than {MAX_QUANTITIES:,} entries")
    return entries


def _methods(
    table: Mapping[str, Any], reader: Reader, levels: Sequence[Expr], notes: list[str]
) -> list[Method]:
    own = [e for key in ("estimators", "intervals") for e in _entries(table.get(key, []))]
    with under("targets"):
        targets = [reader.target(t) for t in _entries(table["targets"])] if "targets" in table else None
    if targets is None:
        with under("estimators"):
            named = [t for e in own if isinstance(e, Mapping) for t in reader.own_targets(e, [])]
        targets = list(dict.fromkeys(named)) or reader.default_targets()
    methods: list[Method] = []
    with under("estimators"):
        for entry in _entries(table.get("estimators", ["mle"] + ["bayes"] * bool(table.get("from_prior")))):
            methods += reader.estimators(entry, targets)
            _check_count(methods)
    with under("intervals"):
        for entry in _entries(table.get("intervals", ["wald", "log-wald", "exact"])) if levels else ():
            found = list(reader.intervals(entry, targets, levels))
            _check_count(methods := methods + found)
            if "intervals" in table and isinstance(entry, str):
                without = [t.name.text for t in targets if all(m.target != t for m in found)]
                notes += [f"There is no {entry} interval for {' or '.join(without)}."] * bool(without)
    return with_distinct_names(methods)


def _check_count(methods: Sequence[Method]) -> None:
    if len(methods) > MAX_QUANTITIES:
        raise InputError(f"a study has at most {MAX_QUANTITIES:,} quantities; split it")


_ERROR = Symbol("@error", real=True)


def _losses(table: Mapping[str, Any], reader: Reader) -> dict[str, Expr]:
    """Each further loss as a formula in the error, estimate minus target."""
    losses = {}
    with under("losses"):
        for entry in _entries(table.get("losses", [])):
            text = fields.text(entry).strip()
            if text.startswith(("linex(", "squarex(")):
                _, c, *d = reader.formula(f"bayes(0, {text})").args
                losses[text] = sp.exp(c * _ERROR) - c * _ERROR - 1 + sum(d) * _ERROR**2
            elif not (loss := reader.formula(text, error=_ERROR)).has(_ERROR):
                raise InputError(
                    f'{text} is not a loss; write linex(c), squarex(c, d) or a formula such as "abs(error)"'
                )
            else:
                losses[text] = loss
    return losses


def _quantities(methods: Sequence[Method], losses: Mapping[str, Expr]) -> Iterator[Quantity]:
    for method in methods:
        truth, first, last = method.target.expr, method.formulas[0], method.formulas[-1]
        if len(method.formulas) == 1:
            measures = {"bias": op.Bias(first, truth), "mse": op.MeanSquaredError(first, truth)}
            for name, loss in losses.items():
                measures[f"risk under {name}"] = op.Expectation(substitute(loss, {_ERROR: first - truth}))
        else:
            covers = sp.And(sp.Le(first, truth, evaluate=False), sp.Le(truth, last, evaluate=False))
            measures = {"coverage": op.Probability(covers), "length": op.Expectation(last - first)}
        level = float(method.level) if method.level else None
        yield from (Quantity(method.target.name, method.name, m, expr, level) for m, expr in measures.items())


def _values(table: Mapping[str, Any], reader: Reader) -> Iterator[Quantity]:
    with under("values"):
        for entry in _entries(table.get("values", [])):
            if unaveraged(expr := reader.formula(entry)):
                raise InputError(f"{entry} depends on the sample; put it inside E, Var or Prob")
            yield Quantity(Formula(" ".join(fields.text(entry).split()), to_latex(expr)), "", "value", expr)


def _grids(table: Mapping[str, Any], at: Mapping[str, Any], model: Model) -> list[Axes]:
    with under("at"):
        fixed = read_axes(at, model)
        if several := [s.name for s, values in fixed.items() if len(values) > 1]:
            raise InputError("give one value here, and several in the grid", (several[0],))
    with under("grid"):
        return [fixed | read_axes(fields.table(grid), model) for grid in _entries(table.get("grid") or {})]


def _replicates(table: Mapping[str, Any]) -> int:
    count = table.get("replicates", DEFAULT_REPLICATES)
    if not isinstance(count, int) or not 2 <= count <= MAX_REPLICATES:
        raise InputError(f"this is a whole number from 2 to {MAX_REPLICATES:,}", ("replicates",))
    return count


def _drawn(table: Mapping[str, Any], model: Model) -> tuple[Symbol, ...]:
    if not isinstance(wanted := table.get("from_prior", False), bool):
        raise InputError("this is true or false", ("from_prior",))
    if wanted and model.prior is None:
        raise InputError("the model has no [prior] to draw from", ("from_prior",))
    return drawn_parameters(model) if wanted else ()
