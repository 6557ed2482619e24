"""A model with some of its symbols replaced by numbers or formulas."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

import sympy as sp
from sympy import Expr, Symbol

from derive.language.nodes import substitute
from derive.models.model import Model


@lru_cache(maxsize=64)
def pinned(model: Model, pins: tuple[tuple[Symbol, Expr], ...]) -> Model:
    values = dict(pins)

    def at(expr: Expr | None) -> Expr | None:
        return None if expr is None else substitute(expr, values)

    samples = {
        name: replace(
            s,
            law=replace(s.law, formula=at(s.law.formula), low=at(s.law.low), high=at(s.law.high)),
            size=at(s.size),
            units=at(s.units),
            removals=tuple(map(at, s.removals)),
        )
        for name, s in model.samples.items()
    }
    prior = model.prior and replace(
        model.prior,
        densities={p: at(density) for p, density in model.prior.densities.items()},
        cells=tuple(
            replace(c, weight=at(c.weight), values={p: at(v) for p, v in c.values.items()})
            for c in model.prior.cells
        ),
    )
    conditions = tuple(c for c in map(at, model.conditions) if c is not sp.true)
    ties = {symbol: at(value) for symbol, value in model.ties.items()}
    return replace(model, samples=samples, prior=prior, conditions=conditions, ties=ties)
