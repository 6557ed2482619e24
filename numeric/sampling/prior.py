"""Parameters drawn from the prior, for Bayes risks."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp
from sympy import Symbol

from derive.language.nodes import Integral, substitute
from derive.models.model import Model
from derive.models.sample import Law
from numeric.errors import NotEvaluated
from numeric.sampling.inversion import Inversion
from numeric.sampling.quantiles import log_tails_by_integration
from numeric.vectorised import compile_arrays
from numeric.vectorised.program import Array


def drawn_parameters(model: Model) -> tuple[Symbol, ...]:
    return (*model.prior.grid, *model.prior.densities) if model.prior else ()


class PriorSampler:
    """Picks a cell of the grid by its weight, then inverts each density. These need not be normalised."""

    def __init__(self, model: Model, values: Mapping[Symbol, float]) -> None:
        prior = model.prior
        if prior is None:
            raise NotEvaluated("the model has no prior to draw from")
        self.values = values
        self.weights = np.array(compile_arrays([cell.weight for cell in prior.cells])(values))
        self.cells = [
            dict(
                zip(cell.values, map(float, compile_arrays(list(cell.values.values()))(values)), strict=True)
            )
            for cell in prior.cells
        ]
        self.grid = prior.grid
        self.inversions: dict[Symbol, Inversion] = {}
        self.tables = {}
        given = {
            p: (density.free_symbols & set(prior.densities)) - {p} for p, density in prior.densities.items()
        }
        for parameter in sorted(given, key=lambda p: len(given[p])):
            if not given[parameter] <= set(self.inversions):
                raise NotEvaluated(f"the prior of {parameter} depends on a parameter that depends on it")
            domain = model.domains[parameter]
            y, density = sp.Dummy("y", **parameter.assumptions0), prior.densities[parameter]
            mass = Integral(substitute(density, {parameter: y}), y, domain.low, domain.high)
            law = Law("pdf", density / mass, parameter, domain.low, domain.high)
            inversion = self.inversions[parameter] = Inversion(
                law, *log_tails_by_integration(law), sp.log(law.formula)
            )
            if not given[parameter]:
                self.tables[parameter] = [inversion.tabulate({**values, **cell}) for cell in self.cells]
                if any(table is None for table in self.tables[parameter]):
                    raise NotEvaluated(
                        f"the prior of {parameter} has no finite mass, so it cannot be drawn from"
                    )

    def __call__(self, random: np.random.Generator, rows: int) -> dict[Symbol, Array]:
        chosen = random.choice(len(self.cells), rows, p=self.weights / self.weights.sum())
        drawn: dict[Symbol, Any] = {p: np.array([cell[p] for cell in self.cells])[chosen] for p in self.grid}
        continuous: dict[Symbol, Array] = {}
        for parameter, inversion in self.inversions.items():
            log_odds, result = random.logistic(size=rows), np.empty(rows)
            for k in np.unique(chosen):
                table = self.tables[parameter][k] if parameter in self.tables else None
                earlier = {} if table else {p: v[chosen == k] for p, v in continuous.items()}
                known = {**self.values, **self.cells[k], **earlier}
                result[chosen == k] = inversion.quantile(log_odds[chosen == k], known, table)
            continuous[parameter] = result
        return drawn | continuous
