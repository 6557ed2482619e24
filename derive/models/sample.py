"""A sample: its law, its scheme and, if they are known, its values."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import sympy as sp
from sympy import Basic, Expr, Rational, Symbol

from derive.algebra.ranges import Course, Range
from derive.errors import InputError
from derive.language.nodes import Observation

SCHEMES = ("iid", "upper-records", "lower-records", "type-2", "progressive")


@dataclass(frozen=True)
class Law:
    """A continuous law, exactly as it was typed: one formula in `x`, valid between `low` and `high`.

    `derive.models.laws` works out the other functions of the law.
    """

    given: Literal["cdf", "sf", "pdf"]
    formula: Expr
    x: Symbol
    low: Expr
    high: Expr
    # The ranges of its parameters, and the courses of its arbitrary functions.
    ranges: tuple[tuple[Symbol, Range], ...] = ()
    functions: tuple[tuple[Symbol, Course], ...] = ()

    @property
    def parameters(self) -> set[Symbol]:
        return (self.formula.free_symbols - {self.x}) | self.low.free_symbols | self.high.free_symbols


@dataclass(frozen=True)
class Data:
    """Observed values in the order given, and right-censored times, each repeated as often as it occurs."""

    values: tuple[Rational, ...]
    censored: tuple[Rational, ...] = ()


@dataclass(frozen=True)
class Sample:
    """`size` is None for a population that is only drawn from, as in `Prob(X > Y)`."""

    label: Symbol
    law: Law
    unknown: tuple[Symbol, ...] = ()
    scheme: str = "iid"
    size: Expr | None = None
    units: Expr | None = None
    removals: tuple[Expr, ...] = ()
    data: Data | None = None

    @property
    def name(self) -> str:
        return self.label.name

    @property
    def count(self) -> Expr:
        """The size, for whatever needs one."""
        if self.size is None:
            raise InputError('the sample needs a size, such as size = "n", or data', ("sample", self.name))
        return self.size

    @property
    def conditions(self) -> list[Basic]:
        """What its scheme and its support imply."""
        needs = [self.size >= 1] if self.size is not None else []
        needs += [self.units >= self.size] if self.units is not None and self.size is not None else []
        needs += [removed >= 0 for removed in self.removals]
        needs += [] if self.law.low == -sp.oo or self.law.high == sp.oo else [self.law.low < self.law.high]
        return [c for c in needs if c is not sp.true]

    def __getitem__(self, index: Expr | int) -> Expr:
        return Observation(self.label, index)

    @property
    def censored_name(self) -> str:
        """The name under which the censored times are indexed, as `X_censored[j]`."""
        return f"{self.name}_censored"

    def censored(self, index: Expr | int) -> Expr:
        return Observation(sp.Symbol(self.censored_name, **self.label.assumptions0), index)
