"""Read the `[prior]` table: densities, grids, and hyperparameters that change from cell to cell."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import product
from math import prod
from typing import Any

import sympy as sp
from sympy import Expr, Symbol

from derive.errors import InputError, suggestion
from derive.models import fields
from derive.models.fields import under
from derive.models.model import Model, Prior, PriorCell

MAX_CELLS = 2_000


def read_prior(table: Mapping[str, Any], model: Model) -> Prior:
    unknown = {p.name: p for p in model.unknown}
    for name in table:
        if name not in unknown:
            mend = suggestion(name, unknown) or "; list it under the sample's unknown"
            raise InputError(f"'{name}' is not an unknown parameter{mend}", (name,))
    grids: dict[Symbol, list[tuple[Expr, Expr]]] = {}
    for name, entry in table.items():
        if isinstance(entry, Mapping) and "density" not in entry:
            with under(name):
                grids[unknown[name]] = _read_grid(entry, unknown[name], model)
    shape = [len(grid) for grid in grids.values()]
    if prod(shape) > MAX_CELLS:
        raise InputError(f"the grids have {prod(shape):,} cells; the limit is {MAX_CELLS:,}")

    densities: dict[Symbol, Expr] = {}
    by_cell: dict[Symbol, list[Expr]] = {}
    for name, entry in table.items():
        if unknown[name] in grids:
            continue
        with under(name):
            entry = fields.table(entry, ("density", "cells")) if isinstance(entry, Mapping) else {"density": entry}
            local = {}
            for key, nested in fields.table(entry.get("cells", {})).items():
                with under("cells", key):
                    values = [fields.plain_formula(v, model.scope) for v in _flatten(nested, shape)]
                    sign = "positive" if all(v.is_positive for v in values) else "real"
                    local[fields.name(key)] = sp.Dummy(key, **{sign: True})
                    by_cell[local[key]] = values
            densities[unknown[name]] = fields.plain_formula(entry["density"], model.scope.with_symbols(local))

    cells = tuple(
        PriorCell(
            sp.Mul(*(weight for _, weight in choice)),
            {p: value for p, (value, _) in zip(grids, choice, strict=True)} | {h: v[k] for h, v in by_cell.items()},
        )
        for k, choice in enumerate(product(*grids.values()))
    )
    return Prior(densities, tuple(grids), cells)


def _read_grid(entry: Mapping[str, Any], parameter: Symbol, model: Model) -> list[tuple[Expr, Expr]]:
    fields.table(entry, ("values", "weights"))
    with under("values"):
        values = [fields.plain_formula(v, model.scope) for v in fields.items(entry.get("values"), "[0.8, 1.2]")]
        if not values or len(set(values)) < len(values):
            raise InputError("a grid has at least one value, and none twice")
        if any(model.domains[parameter].contains(v) is sp.false for v in values):
            raise InputError(f"a value is outside the domain of {parameter}, {model.domains[parameter]}")
    with under("weights"):
        given = fields.items(entry.get("weights", [sp.Rational(1, len(values))] * len(values)), '["1/4", "3/4"]')
        weights = [fields.plain_formula(w, model.scope) for w in given]
        if len(weights) != len(values):
            raise InputError(f"there are {len(values)} values but {len(weights)} weights")
        if any(w.is_negative for w in weights) or (sp.Add(*weights) - 1).is_zero is False:
            raise InputError(f"the weights are probabilities that add up to 1; these add up to {sp.Add(*weights)}")
    return list(zip(values, weights, strict=True))


def _flatten(nested: Any, shape: list[int]) -> list[Any]:
    if not shape:
        return [nested]
    if len(fields.items(nested, "[2, 3], or [[2, 3], [3, 4]] for two grids")) != shape[0]:
        raise InputError(f"this list needs {shape[0]} entries, one for each value of its grid")
    return [value for inner in nested for value in _flatten(inner, shape[1:])]
