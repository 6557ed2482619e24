"""What a study found, and the forms in which it is written."""

from __future__ import annotations

import csv
import io
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from derive.errors import InputError
from verify.fitting import layout
from verify.plots.figures import FORMATS, save_figure
from verify.reports.escaping import one_line
from verify.results import Formula
from verify.study.tables import blocks
from verify.text_files import write_atomically

if TYPE_CHECKING:
    from numeric.simulation import Estimate

_FIELDS = ("target", "method", "measure", "level", "value", "error", "replicates", "failed", "heavy_tailed")
_SUFFIXES = ("csv", "json", "tex", "txt", *FORMATS)


@dataclass(frozen=True)
class StudyRow:
    """One simulated number with its Monte Carlo standard error; both are None if no replicate gave one.

    `failed` of the `replicates` had no value, and are not in the average. With `heavy_tailed` the
    variance of what was averaged looks infinite, so the error cannot be trusted.
    """

    at: Mapping[str, str]
    target: Formula
    method: str
    measure: str
    level: float | None
    value: float | None
    error: float | None
    replicates: int
    failed: int
    heavy_tailed: bool

    @classmethod
    def of(
        cls,
        at: Mapping[str, str],
        target: Formula,
        method: str,
        measure: str,
        level: float | None,
        found: Estimate,
    ) -> StudyRow:
        value, error = (float(x) if math.isfinite(x) else None for x in (found.value, found.error))
        return cls(
            at,
            target,
            method,
            measure,
            level,
            value,
            error,
            found.replicates,
            found.failed,
            found.heavy_tailed,
        )

    def record(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _FIELDS} | {"target": self.target.text}


@dataclass(frozen=True)
class Histogram:
    """The bootstrap's estimates of one target, and the `estimate` from the data."""

    at: Mapping[str, str]
    name: str
    estimate: float
    edges: tuple[float, ...]
    counts: tuple[int, ...]


@dataclass(frozen=True)
class Study:
    """`kind` is "study", "parametric bootstrap" or "nonparametric bootstrap"."""

    title: str
    kind: str
    replicates: int
    seed: int
    rows: tuple[StudyRow, ...]
    notes: tuple[str, ...] = ()
    histograms: tuple[Histogram, ...] = field(default=(), repr=False)

    @property
    def complete(self) -> bool:
        return all(row.value is not None for row in self.rows)

    @property
    def symbols(self) -> list[str]:
        return list(dict.fromkeys(name for row in self.rows for name in row.at))

    @property
    def varying(self) -> list[str]:
        return [name for name in self.symbols if len({row.at.get(name) for row in self.rows}) > 1]

    @property
    def warnings(self) -> list[str]:
        """Failed fits and infinite variances, each with the first place where it shows."""

        def first(rows: list[StudyRow]) -> str:
            row = rows[0]
            at = ", ".join(f"{name} = {row.at[name]}" for name in self.varying if name in row.at)
            others = len({(*r.at.values(), r.target, r.method) for r in rows}) - 1
            name = f"{row.method} of {row.target.text}" if row.method else row.target.text
            return name + f" at {at}" * bool(at) + f" (and {others} more)" * bool(others)

        found = []
        if failing := sorted((row for row in self.rows if row.failed), key=lambda row: -row.failed):
            found.append(
                f"{failing[0].failed:,} of {self.replicates:,} replicates failed for {first(failing)}: "
                "no estimate exists there, or none was found. Averages are over the others."
            )
        if wild := [row for row in self.rows if row.heavy_tailed and row.measure == "bias"]:
            found.append(f"The variance looks infinite for {first(wild)}: its MSE may not exist.")
        return found

    def __str__(self) -> str:
        return layout.as_text(blocks(self))

    def _repr_html_(self) -> str:
        return layout.as_html(blocks(self))

    def latex(self) -> str:
        """Tables to `\\input`. They need only amsmath."""
        return layout.as_latex(blocks(self, longest=36))

    def to_json(self) -> dict[str, Any]:
        head = {
            "format": 1,
            "title": self.title,
            "kind": self.kind,
            "replicates": self.replicates,
            "seed": self.seed,
        }
        rows = [{"at": dict(row.at), **row.record()} for row in self.rows]
        return head | {"rows": rows, "notes": list(self.notes), "warnings": self.warnings}

    def csv(self) -> str:
        """One number in each row, at full precision."""
        text = io.StringIO()
        writer, names = csv.writer(text, lineterminator="\n"), self.symbols
        writer.writerow([*(f"at.{name}" if name in _FIELDS else name for name in names), *_FIELDS])
        for row in self.rows:
            writer.writerow(map(_inert, [*(row.at.get(name) for name in names), *row.record().values()]))
        return text.getvalue()

    def plot(self) -> Any:
        """A Matplotlib figure."""
        from verify.study.plots import study_figure

        return study_figure(self)

    def save(self, path: str | Path) -> None:
        """The file's suffix chooses the form. The file is replaced whole or not at all."""
        if (kind := output_format(path)) in FORMATS:
            save_figure(self.plot(), path)
        else:
            write_atomically(path, self.render(kind))

    def render(self, kind: str) -> str:
        if kind == "json":
            return json.dumps(self.to_json(), indent=2, allow_nan=False) + "\n"
        return self.csv() if kind == "csv" else f"{self.latex() if kind == 'tex' else self}\n"


def output_format(path: str | Path) -> str:
    if (kind := Path(path).suffix.lower().lstrip(".")) not in _SUFFIXES:
        raise InputError(f"{path}: the file's name ends in one of .{', .'.join(_SUFFIXES)}")
    return kind


def _inert(cell: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    if not isinstance(cell, str):
        return str(cell).lower() if isinstance(cell, bool) else cell
    text = one_line(cell)
    is_number = text.removeprefix("-").replace(".", "", 1).isdigit()
    return f"'{text}" if text.startswith(("=", "+", "-", "@")) and not is_number else text
