"""A statistical model: symbols with their domains, independent samples, abbreviations and a prior."""

from __future__ import annotations

import pickle
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from sympy import Basic, Expr, Rational, Symbol

from derive.language.parse import parse, parse_condition
from derive.language.scope import Scope
from derive.models.domain import Domain
from derive.models.sample import Sample


@dataclass(frozen=True)
class ArbitraryFunction:
    """A positive, strictly monotone function that is left open, and examples on which to check results."""

    label: Symbol
    variable: Symbol
    examples: tuple[Expr, ...]


@dataclass(frozen=True)
class PriorCell:
    """One cell of a prior on a grid: its probability, the grid parameters' values, and the values
    there of the hyperparameters in the densities."""

    weight: Expr
    values: Mapping[Symbol, Expr]


@dataclass(frozen=True)
class Prior:
    """Densities of the continuous parameters, given a cell. Without a grid there is one empty cell."""

    densities: Mapping[Symbol, Expr]
    grid: tuple[Symbol, ...]
    cells: tuple[PriorCell, ...]


@dataclass(frozen=True, eq=False)
class Model:
    """Everything that a formula's meaning depends on. Build one with `Model.of` or `Model.from_tables`."""

    scope: Scope = field(default_factory=Scope)
    domains: Mapping[Symbol, Domain] = field(default_factory=dict)
    samples: Mapping[str, Sample] = field(default_factory=dict)
    functions: Mapping[str, ArbitraryFunction] = field(default_factory=dict)
    # The samples' `where`, and what their schemes imply (a size of at least 1, no more than the units).
    conditions: tuple[Basic, ...] = ()
    # Symbols whose value the data fix, such as n in size = "n + 1".
    fixed: Mapping[Symbol, Rational] = field(default_factory=dict)
    prior: Prior | None = None
    # The tables that it was built from, to build a neighbouring model or to send it to a worker.
    tables: Mapping[str, Any] = field(default_factory=dict)
    # The arbitrary functions of the tables that have since been made concrete.
    chosen: tuple[tuple[str, int | str], ...] = ()
    # Symbols that an equality in `where` makes formulas in the others. The laws hold the formulas.
    ties: Mapping[Symbol, Expr] = field(default_factory=dict)
    # Where an unknown parameter has been moved out of its domain: the model that estimators still use.
    declared: Model | None = None

    @classmethod
    def from_tables(cls, tables: Mapping[str, Any]) -> Model:
        """From the tables of a claims file: `symbols`, `sample`, `define`, `functions` and `prior`."""
        from derive.models.tables import build_model

        return build_model(tables)

    @classmethod
    def of(
        cls,
        *,
        symbols: Mapping[str, str] | None = None,
        define: Mapping[str, str] | None = None,
        prior: Mapping[str, Any] | None = None,
        **sample: str | Sequence[Any] | Mapping[str, str],
    ) -> Model:
        """A model of one sample `X`, from the keys of `[sample.X]`.

        Unless `symbols` says otherwise, the law's parameters are positive and all unknown, the size
        is `n`, an integer from 1, and `t` is a point of the support.
        """
        from derive.models.tables import one_sample_tables

        return cls.from_tables(one_sample_tables(sample, symbols or {}, define or {}, prior or {}))

    def parse(self, formula: str) -> Expr:
        return parse(formula, self.scope)

    def parse_condition(self, condition: str) -> Basic:
        return parse_condition(condition, self.scope)

    @property
    def unknown(self) -> tuple[Symbol, ...]:
        """The parameters to estimate, over all samples, in the order given."""
        return tuple(dict.fromkeys(p for sample in self.samples.values() for p in sample.unknown))

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, (pickle.dumps(dict(self.tables)), self.chosen)


@lru_cache(maxsize=32)
def _unpickle(tables: bytes, chosen: tuple[tuple[str, int | str], ...]) -> Model:
    """A worker that gets one model many times builds it once, and so keeps what it has derived."""
    from derive.models.functions import instantiate

    if chosen:
        return instantiate(_unpickle(tables, ()), dict(chosen))
    return Model.from_tables(pickle.loads(tables))
