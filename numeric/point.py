"""Where a formula is evaluated."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from sympy import Expr, Rational, Symbol


@dataclass(frozen=True)
class Point:
    """Exact values: rationals, or constant formulas such as pi/2.

    Samples go by name: "X" in the order observed, and "X_censored" for its censoring times.
    """

    values: Mapping[Symbol, Expr] = field(default_factory=dict)
    samples: Mapping[str, tuple[Rational, ...]] = field(default_factory=dict)
