"""Data as people have it: a column, a table, a workbook or numbers pasted from a paper."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from sympy import Rational

from derive.errors import InputError
from derive.models.sample import Data
from verify.data.cells import Cell, Reading, number, tidy
from verify.data.lists import read_list
from verify.data.rows import DataFile, Row
from verify.data.tables import find_header, read_columns
from verify.text_files import decode, read_bytes

__all__ = ["GIVEN", "DataFile", "Reading", "data_from_numbers", "read_data", "read_data_file"]

MAX_DATA_BYTES = 20_000_000
MAX_OBSERVATIONS = 1_000_000
MAX_NOTES = 12

# The name of data that came from no file.
GIVEN = "the data"

_AS_FOUND = Reading()
# Blank, a row of empty cells, the rule under a header, Excel's "sep=;", or a Markdown fence.
_NO_CONTENT = re.compile(r'(?!""$)[\s,;|"]*|[\s|:+]*[-=_]{3}[-=_\s|:+]*+|"?sep=."?\s*|```[a-z]*\s*')


def read_data(path: str | Path) -> Data:
    return read_data_file(path).data


def read_data_file(path: str | Path, reading: Reading = _AS_FOUND) -> DataFile:
    """Every observation in the file, exactly as it is written there."""
    if reading.decimal not in (None, ".", ","):
        raise InputError("the decimal mark is '.' or ','")
    content = read_bytes(path, MAX_DATA_BYTES)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or encrypted Excel file; save it as xlsx or CSV")
    text = None if content.startswith(b"PK\x03\x04") else decode(content, str(path))
    notes: list[str] = []
    try:
        if text is None:
            from verify.data.workbook import sheet_lines

            lines = sheet_lines(content, reading.sheet, notes)
        else:
            lines = _lines(text)
        rows = _rows([line for line in lines if not _NO_CONTENT.fullmatch(line.text)], reading, notes)
    except InputError as error:
        joint = "," if re.match(r"(line|row|cell) ", error.message) else ":"
        raise InputError(f"{path}{joint} {error.message}") from None
    if len(notes) > MAX_NOTES:
        notes[MAX_NOTES:] = [f"and {len(notes) - MAX_NOTES} more lines or columns hold no observations"]
    return _checked(DataFile(str(path), tuple(rows), tuple(notes)))


def _lines(text: str) -> list[Cell]:
    """Numbered lines. One that ends inside a quoted cell of a table goes on in the next."""
    if text.count("\n") > 2 * MAX_OBSERVATIONS:
        raise InputError(f"the file has more than {2 * MAX_OBSERVATIONS:,} lines")
    lines: list[Cell] = []
    open_for = 0
    for k, line in enumerate(text.split("\n"), 1):
        if open_for:
            lines[-1] = Cell(f"{lines[-1].text} {line}", lines[-1].place)
        else:
            lines.append(Cell(line, f"line {k}"))
        joined = lines[-1].text
        is_open = joined.count('"') % 2 and re.search(r'(^|[,;\t])"([^"]|"")*$', joined)
        open_for = open_for + 1 if is_open else 0
        if open_for > 20:
            break
    if open_for:
        raise lines[-1].error("opens a quotation mark that is not closed")
    return lines


def _rows(lines: list[Cell], reading: Reading, notes: list[str]) -> list[Row]:
    header = None if reading.as_list else find_header(lines, reading)
    if header is None:
        return read_list(lines, reading, notes)
    notes += [f"{line.place} is a title" for line in lines[: header.index]]
    return read_columns(lines, header, reading, notes)


def data_from_numbers(numbers: Iterable[Any], censored: Iterable[Any] = ()) -> DataFile:
    """Observations given in Python. A float stands for the shortest decimal that prints as it."""
    rows = []
    for label, values in (("value", numbers), ("censored time", censored)):
        for k, value in enumerate(values, 1):
            cell = Cell(tidy(str(value)), f"{label} {k}")
            is_fraction = re.fullmatch(r"-?\d{1,100}/[1-9]\d{0,100}", cell.text)
            exact = Rational(*map(int, cell.text.split("/"))) if is_fraction else number(cell, ".")
            rows.append(Row(exact, cell, label != "value" or cell.text.endswith("+")))
    return _checked(DataFile(GIVEN, tuple(rows)))


def _checked(file: DataFile) -> DataFile:
    total = sum(row.count for row in file.rows)
    if total == 0:
        raise InputError(
            f"{file.name}: there are no observations; give one number a line, or a column 'time'"
        )
    if total > MAX_OBSERVATIONS:
        raise InputError(f"{file.name}: there are more than {MAX_OBSERVATIONS:,} observations")
    return DataFile(file.name, tuple(row for row in file.rows if row.count), file.notes)
