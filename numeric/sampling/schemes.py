"""Samples under each scheme, from its definition.

Given that a draw lies beyond a point, its depth beyond that point's is again standard exponential.
So the next record is one such step deeper, and the next failure among k units on test is the
least of k steps: one step over k.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from sympy import Expr, Symbol

from derive.models.sample import Sample
from derive.models.schemes import at_risk
from numeric.errors import NotEvaluated
from numeric.sampling.quantiles import Quantile, law_inverse
from numeric.vectorised import compile_arrays
from numeric.vectorised.program import Array

MAX_SIZE = 1_000_000


@dataclass(frozen=True)
class Sampler:
    """`rates` is None for independent draws, and otherwise divides each step of the depth."""

    name: str
    size: int
    quantile: Quantile
    rates: Array | None = None
    records: bool = False

    def __call__(
        self, random: np.random.Generator, rows: int, values: Mapping[Symbol, Any]
    ) -> dict[str, Array]:
        """One replicate in each row. It is NaN where doubles cannot hold a record."""
        depth = random.standard_exponential((self.size, rows))
        if self.rates is not None:
            depth = np.cumsum(depth / self.rates[:, np.newaxis], axis=0)
        x = self.quantile.checked(depth, values) if self.records else self.quantile(depth, values)
        if self.records:
            x[:, np.isnan(x).any(axis=0)] = np.nan
        return {self.name: x.T}


@dataclass(frozen=True)
class Resampler:
    """Draws with replacement from observed data. Each entry of `columns` is taken at the same places."""

    columns: Mapping[str, Array]

    @property
    def size(self) -> int:
        return len(next(iter(self.columns.values())))

    def __call__(
        self, random: np.random.Generator, rows: int, values: Mapping[Symbol, Any]
    ) -> dict[str, Array]:
        places = random.integers(self.size, size=(self.size, rows))
        return {name: column[places].T for name, column in self.columns.items()}


def sampler(sample: Sample, values: Mapping[Symbol, Any]) -> Sampler:
    if sample.data and sample.data.censored:
        raise NotEvaluated(
            f"{sample.name} is right-censored, and the model does not say how times are censored"
        )
    size = _count(sample.count, values)
    if not 1 <= size <= MAX_SIZE:
        raise NotEvaluated(
            f"a simulated sample has from 1 to {MAX_SIZE:,} values; {sample.name} has {size:,}"
        )
    quantile = _quantile(sample, "cdf" if sample.scheme == "lower-records" else "sf", values)
    if sample.scheme == "iid":
        return Sampler(sample.name, size, quantile)
    if sample.scheme.endswith("records"):
        return Sampler(sample.name, size, quantile, np.ones(size), records=True)
    if sample.units is not None:
        on_test = _count(sample.units, values) - np.arange(size, dtype=float)
    else:
        on_test = np.array([float(_count(units, values)) for units in at_risk(sample)])
    if len(on_test) != size or on_test.min() < 1:
        raise NotEvaluated(f"{sample.name} has more failures than units on test")
    return Sampler(sample.name, size, quantile, on_test)


def new_draw(sample: Sample, name: str, values: Mapping[Symbol, Any]) -> Sampler:
    """One value from the population, as a sample of its own called `name`."""
    return Sampler(name, 1, _quantile(sample, "sf", values))


def _quantile(sample: Sample, tail: str, values: Mapping[Symbol, Any]) -> Quantile:
    if missing := sorted(str(p) for p in sample.law.parameters if p not in values):
        raise NotEvaluated(f"no value was given for {', '.join(missing)}")
    return law_inverse(sample.law, tail).at(values)


def _count(formula: Expr, values: Mapping[Symbol, Any]) -> int:
    value = float(formula) if formula.is_Number else float(np.max(compile_arrays([formula])(values)[0]))
    if not np.isfinite(value) or abs(value - round(value)) > 1e-9:
        raise NotEvaluated(f"the count {formula} is {value:g} here, not a whole number")
    return round(value)
