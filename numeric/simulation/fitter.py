"""The MLEs of each replicate, from the definition of the likelihood: no closed form is used."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp
from sympy import Expr, Symbol

from derive.errors import NoClosedForm
from derive.inference.mle import boundary_estimates, held_fixed
from derive.language.nodes import OrderStatistic, substitute
from derive.models.model import Model
from derive.models.schemes import log_likelihood
from numeric.batched.maximiser import maximise_rows
from numeric.batched.objective import Objective
from numeric.errors import NotEvaluated
from numeric.vectorised import compile_arrays
from numeric.vectorised.program import Array


class Fitter:
    """An end of the support is estimated by the extreme value. A redundant parameter is held fixed."""

    def __init__(self, model: Model, likelihood: Expr | None = None) -> None:
        likelihood = log_likelihood(model) if likelihood is None else likelihood
        ends = dict(held_fixed(model))
        with suppress(NoClosedForm):  # Then the peak inside is what is meant, as for a shifted Weibull law.
            ends |= boundary_estimates(model)
        likelihood = substitute(likelihood, ends)
        self.free = [p for p in model.unknown if p not in ends and likelihood.has(p)]
        if counts := [p for p in self.free if model.domains[p].integer]:
            raise NotEvaluated(f"the MLE of the integer {counts[0]} cannot be simulated")
        lows, highs = [model.domains[p].low for p in self.free], [model.domains[p].high for p in self.free]
        self.objective = Objective(likelihood, self.free, lows, highs) if self.free else None
        self.parameters = [p for p in model.unknown if p in self.free or p in ends]
        # The likelihood's formula holds only inside the support, which other parameters may still move.
        covered = [
            sp.And(s.law.low <= OrderStatistic(s.label, 1), OrderStatistic(s.label, s.size) <= s.law.high)
            for s in model.samples.values()
            if s.size is not None and sp.Tuple(s.law.low, s.law.high).free_symbols & set(self.free)
        ]
        self.finish = compile_arrays([substitute(e, ends) for e in (sp.And(*covered), *self.parameters)])

    def __call__(
        self, values: Mapping[Symbol, Any], samples: Mapping[str, Array], thorough: bool = False
    ) -> dict[Symbol, Array]:
        """The estimates, NaN where the fit failed. The search starts from `values`."""
        found = {}
        if self.objective:
            start = self.objective.coordinates([values[p] for p in self.free], values, samples)
            found = dict(
                zip(self.free, maximise_rows(self.objective, start, values, samples, thorough), strict=True)
            )
        covered, *estimates = self.finish({**values, **found}, samples)
        return {p: np.where(covered == 1, e, np.nan) for p, e in zip(self.parameters, estimates, strict=True)}


fitter_of: Callable[[Model, Expr | None], Fitter] = lru_cache(maxsize=32)(Fitter)
