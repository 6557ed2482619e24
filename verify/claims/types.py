"""A claims file, once it is read and validated. Formulas stay as typed, so a claim travels cheaply."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from derive.models.model import Model
from verify.results import Unchecked


@dataclass(frozen=True)
class PrintedCell:
    """One printed number, with its formula and all its pins. `printed` is None for a lost cell."""

    row: int
    column: int
    left: str
    at: Mapping[str, str]
    printed: str | None


@dataclass(frozen=True)
class Claim:
    """An equation has `right`. A printed number is one of `cells`; a table also has headings.

    A stated condition is kept in `condition`, and `left` is then empty.
    """

    id: str
    left: str = ""
    right: str | None = None
    condition: str | None = None
    cells: tuple[PrintedCell, ...] = ()
    rows: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    where: tuple[str, ...] = ()
    at: Mapping[str, str] = field(default_factory=dict)
    up_to: str | None = None
    replicates: int | None = None
    model: str | None = None
    expect: str | None = None
    note: str = ""

    @property
    def simulated(self) -> bool:
        """Whether its printed numbers came from a simulation."""
        return bool(self.cells and self.replicates)


@dataclass(frozen=True)
class ClaimsFile:
    model: Model
    claims: tuple[Claim, ...] = ()
    variants: Mapping[str, Model] = field(default_factory=dict)
    unchecked: tuple[Unchecked, ...] = ()
    title: str = ""
    source: str = ""
    study: Mapping[str, Any] | None = None
    path: Path | None = None

    def model_named(self, name: str | None) -> Model:
        return self.variants[name] if name else self.model
