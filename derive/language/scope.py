"""The names that a formula may use."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from sympy import Basic, Symbol


@dataclass(frozen=True)
class Abbreviation:
    """An entry of `[define]`: `U(y) = (alpha/y)^beta` has one parameter, `T = ...` none."""

    parameters: tuple[str, ...]
    text: str


@dataclass(frozen=True)
class Scope:
    """`samples` and `functions` map a name to the label that its nodes carry."""

    symbols: Mapping[str, Basic] = field(default_factory=dict)
    samples: Mapping[str, Symbol] = field(default_factory=dict)
    functions: Mapping[str, Symbol] = field(default_factory=dict)
    abbreviations: Mapping[str, Abbreviation] = field(default_factory=dict)
    # The symbols that the statistical operators depend on without showing it.
    of_the_model: frozenset[Symbol] = frozenset()
    # The symbols that the model ties to others, and the size of each sample that has one.
    tied: frozenset[Symbol] = frozenset()
    sizes: Mapping[str, Basic] = field(default_factory=dict)
    # Abbreviations already built in this scope, so that each is read once.
    built: dict[str, tuple[tuple[Symbol, ...], Basic]] = field(
        default_factory=dict, init=False, compare=False, repr=False
    )

    def with_symbols(self, symbols: Mapping[str, Basic]) -> Scope:
        return replace(self, symbols={**self.symbols, **symbols})

    def names(self) -> list[str]:
        return [*self.symbols, *self.samples, *self.functions, *self.abbreviations]
