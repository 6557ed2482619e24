"""Read the `[prior]` table: densities, grids, and hyperparameters that change from cell to cell."""

from __future__ import annotations

from collections.abc import Container, Mapping
from itertools import product
from math import prod
from typing import Any

import sympy as sp
from sympy import Expr, Symbol

from derive.algebra.signs import Facts
from derive.errors import InputError, suggestion
from derive.language.nodes import substitute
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
    choices = list(product(*grids.values()))
    cells = [{p: value for p, (value, _) in zip(grids, choice, strict=True)} for choice in choices]

    densities: dict[Symbol, Expr] = {}
    for name, entry in table.items():
        if unknown[name] not in grids:
            with under(name):
                densities[unknown[name]] = _read_density(entry, unknown[name], model, shape, cells)
    weights = (sp.Mul(*(weight for _, weight in choice)) for choice in choices)
    return Prior(densities, tuple(grids), tuple(map(PriorCell, weights, cells)))


def _read_density(
    entry: Any, parameter: Symbol, model: Model, shape: list[int], cells: list[dict[Symbol, Expr]]
) -> Expr:
    """Adds the density's hyperparameters to each cell."""
    entry = fields.table(entry, ("density", "cells")) if isinstance(entry, Mapping) else {"density": entry}
    facts, local = Facts.of(model), {}
    for key, given in fields.table(entry.get("cells", {})).items():
        with under("cells", key):
            if not shape:
                raise InputError(
                    "there are no cells, as no parameter has a grid; write the value in the density"
                )
            texts = (
                _flatten(given, shape)
                if isinstance(given, list | tuple)
                else [fields.text(given)] * len(cells)
            )
            formulas = {text: _known(text, model, cells[0]) for text in dict.fromkeys(texts)}
            sign = "positive" if all(map(facts.positive, formulas.values())) else "real"
            local[key] = sp.Dummy(fields.name(key), **{sign: True})
            for cell, text in zip(cells, texts, strict=True):
                cell[local[key]] = substitute(formulas[text], cell)
    density = fields.plain_formula(entry["density"], model.scope.with_symbols(local))
    if density.is_nonpositive:
        raise InputError("a density is positive somewhere, and this one is not")
    return density


def _known(value: Any, model: Model, given: Container[Symbol] = ()) -> Expr:
    """A formula that holds no unknown parameter but those given."""
    formula = fields.plain_formula(value, model.scope)
    for parameter in model.unknown:
        if parameter in formula.free_symbols and parameter not in given:
            raise InputError(f"this formula cannot hold the unknown parameter '{parameter}'")
    return formula


def _read_grid(entry: Mapping[str, Any], parameter: Symbol, model: Model) -> list[tuple[Expr, Expr]]:
    fields.table(entry, ("values", "weights"))
    with under("values"):
        values = [_known(v, model) for v in fields.items(entry.get("values"), "[0.8, 1.2]")]
        if not values or len(set(values)) < len(values):
            raise InputError("a grid has at least one value, and none twice")
        if any(model.domains[parameter].contains(v) is sp.false for v in values):
            raise InputError(f"a value is outside the domain of {parameter}, {model.domains[parameter]}")
    with under("weights"):
        given = fields.items(
            entry.get("weights", [sp.Rational(1, len(values))] * len(values)), '["1/4", "3/4"]'
        )
        weights = [_known(w, model) for w in given]
        if len(weights) != len(values):
            raise InputError(f"there are {len(values)} values but {len(weights)} weights")
        if any(w.is_negative for w in weights) or (sp.Add(*weights) - 1).is_zero is False:
            raise InputError(
                f"the weights are probabilities that add up to 1; these add up to {sp.Add(*weights)}"
            )
    return list(zip(values, weights, strict=True))


def _flatten(nested: Any, shape: list[int]) -> list[str]:
    if not shape:
        return [fields.text(nested)]
    if len(fields.items(nested, "[2, 3], or [[2, 3], [3, 4]] for two grids")) != shape[0]:
        raise InputError(f"this list needs {shape[0]} entries, one for each value of its grid")
    return [value for inner in nested for value in _flatten(inner, shape[1:])]
