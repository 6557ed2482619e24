"""The quantile function of a law, as a function of the depth h = -log(tail probability).

A standard exponential depth gives a draw from the law. Depths keep their digits where a
probability would round to 0 or 1, so both tails are accurate, as records need.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp
from sympy import Expr, Symbol

from derive.language.nodes import Integral, substitute
from derive.models.laws import closed_quantile, inside
from derive.models.sample import Law
from numeric.sampling.inversion import Inversion, Table, subset
from numeric.vectorised import ArrayFunction, compile_arrays
from numeric.vectorised.program import Array

_DEPTH = Symbol("@depth", positive=True)
_PROBES = np.array([[1e-3], [0.1], [0.7], [2.0], [6.0], [1e-13], [45.0]])
_ROUND_TRIP = 1e-5


def log_tails_by_integration(law: Law) -> tuple[Expr, Expr]:
    """log cdf and log sf of a typed density, with no rule of integration trusted."""
    y = sp.Dummy("y", **law.x.assumptions0)
    density = substitute(law.formula, {law.x: y})
    return sp.log(Integral(density, y, law.low, law.x)), sp.log(Integral(density, y, law.x, law.high))


@dataclass(frozen=True)
class Quantile:
    """The x at a given depth: from the closed form, else from a table, else by solving for each."""

    closed: ArrayFunction | None
    inversion: Inversion
    table: Table | None
    upper: bool

    def __call__(self, depth: Array, values: Mapping[Symbol, Any]) -> Array:
        if self.closed:
            return self.closed({**values, _DEPTH: depth})[0]
        return self.inversion.quantile(self.log_odds(depth), values, self.table)

    def checked(self, depth: Array, values: Mapping[Symbol, Any]) -> Array:
        """The same, but NaN where no double has that depth, as close to a finite end of the support."""
        x = self(depth, values)
        wanted = self.log_odds(depth)
        if (wrong := ~self.inversion.gives(x, wanted, values, _ROUND_TRIP)).any() and self.closed:
            own = subset(values, wrong)
            x[wrong] = self.inversion.quantile(wanted[wrong], own, None)
            wrong[wrong] = ~self.inversion.gives(x[wrong], wanted[wrong], own, _ROUND_TRIP)
        return np.where(wrong, np.nan, x)

    def log_odds(self, depth: Array) -> Array:
        """log(cdf/sf) at a depth."""
        return (1 if self.upper else -1) * (depth + np.log(-np.expm1(-depth)))


class LawInverse:
    """The symbolic work on one tail of a law, done once for all values of its parameters."""

    def __init__(self, law: Law, tail: str) -> None:
        self.law, self.upper = law, tail == "sf"
        formula = closed_quantile(law, tail, sp.exp(-_DEPTH))
        self.closed = None if formula is None else compile_arrays([formula])
        self.inversion = Inversion(law, inside(law, "log_cdf"), inside(law, "log_sf"), inside(law, "log_pdf"))

    @cached_property
    def by_integration(self) -> Inversion:
        return Inversion(self.law, *log_tails_by_integration(self.law), sp.log(self.law.formula))

    def at(self, values: Mapping[Symbol, Any]) -> Quantile:
        """The quickest way that agrees with the typed formula at these values."""
        fixed = not any(np.ndim(values[p]) for p in self.law.parameters)
        typed = self.by_integration if self.law.given == "pdf" else self.inversion
        for closed in (self.closed, None) if self.closed else (None,):
            table = self.inversion.tabulate(values) if fixed and not closed else None
            quantile = Quantile(closed, self.inversion, table, self.upper)
            depths = _PROBES if fixed else _PROBES[:-2]
            x, wanted = quantile(depths, values), quantile.log_odds(depths)
            found = typed.log_odds(x, wanted, values)
            # A probe that the typed formula cannot answer says nothing against the quantile.
            wrong = np.isfinite(found) & (np.abs(found - wanted) > 0.03 * _ROUND_TRIP * (1 + wanted**2))
            for end in typed.ends(values):  # Nor does one that doubles can hardly tell from an end.
                wrong &= ~(np.abs(x - end) < 1e-7 * np.abs(end))
            if np.mean(wrong | ~np.isfinite(x)) < 0.1:
                return quantile
        if typed is self.inversion:
            return quantile
        return Quantile(None, typed, typed.tabulate(values) if fixed else None, self.upper)


law_inverse: Callable[[Law, str], LawInverse] = lru_cache(maxsize=64)(LawInverse)
