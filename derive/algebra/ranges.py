"""What is known about where a quantity lies, and about how an arbitrary function runs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import sympy as sp
from sympy import Basic, Expr, Symbol


@dataclass(frozen=True)
class Range:
    low: Expr = -sp.oo
    high: Expr = sp.oo
    closed: bool = False

    def spanned(self, atom: Basic, within: Expr) -> Expr:
        """A formula in a new positive symbol that takes every value in the range, and perhaps more."""
        w = _slack(atom, self.closed)
        w = sp.Dummy("w", **w.assumptions0) if within.has(w) else w
        if self.high == sp.oo:
            return self.low + w
        return self.high - w if self.low == -sp.oo or self.closed else (self.low + self.high * w) / (1 + w)


@dataclass(frozen=True)
class Course:
    """What all the examples of an arbitrary function share: the sign of their slope, and their limits."""

    slope: int | None = None
    at_zero: Expr | None = None
    at_infinity: Expr | None = None


@lru_cache(maxsize=4096)
def _slack(atom: Basic, closed: bool) -> Symbol:
    """The same symbol for the same quantity, so that the search meets formulas that it has seen."""
    return sp.Dummy("w", nonnegative=True) if closed else sp.Dummy("w", positive=True)
