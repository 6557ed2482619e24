"""The observations of a data file, each with the place where it stands."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

from sympy import Rational

from derive.errors import InputError
from derive.models.sample import Data
from verify.data.cells import Cell


@dataclass(frozen=True)
class Row:
    value: Rational
    cell: Cell
    censored: bool = False
    count: int = 1


@dataclass(frozen=True)
class DataFile:
    """`notes` say what else the file held, and how it was read where there was a choice."""

    name: str
    rows: tuple[Row, ...]
    notes: tuple[str, ...] = ()

    @property
    def data(self) -> Data:
        values, censored = (
            tuple(row.value for row in self.rows if row.censored == wanted for _ in range(row.count))
            for wanted in (False, True)
        )
        return Data(values, censored)

    def error(self, row: Row, cause: str) -> InputError:
        return InputError(f"{self.name}, {row.cell.error(cause)}")

    def located(self, error: InputError) -> InputError:
        """A model's complaint about the k-th value of `data`, with that value's place in the file."""
        match = re.fullmatch(r"value (\d+) \(.*?\) (.*)", error.message)
        rows = [row for row in sorted(self.rows, key=lambda row: row.censored) for _ in range(row.count)]
        return (
            self.error(rows[int(match[1]) - 1], match[2])
            if match
            else InputError(f"{self.name}: {error.message}")
        )

    def records(self, upper: bool) -> DataFile:
        """The values of a raw series that exceed, or fall below, all before them."""
        kept: list[Row] = []
        for row in self.rows:
            if row.censored:
                raise self.error(row, "is censored, so the records of this series are not known")
            if not kept or (row.value > kept[-1].value if upper else row.value < kept[-1].value):
                kept.append(replace(row, count=1))
        listed = ", ".join(row.cell.text for row in kept[:30]) + ", ..." * (len(kept) > 30)
        total = sum(row.count for row in self.rows)
        note = f"{len(kept)} of the {total} values are {'upper' if upper else 'lower'} records: {listed}"
        return DataFile(self.name, tuple(kept), (*self.notes, note))
