"""Read a printed number, or a whole printed table."""

from __future__ import annotations

import re
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

from derive.errors import InputError
from derive.models.fields import under
from verify.claims.pins import pin_text
from verify.claims.types import PrintedCell
from verify.claims.values import is_number, table_at

MAX_CELLS = 100_000
MAX_PRINTED_CHARACTERS = 200

_LOST = ("?", "-", "--", "---", "—", "")
_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,4})?")

Axis = list[dict[str, str]]


def value_and_unit(printed: str) -> tuple[Fraction, Fraction]:
    """The number, and one unit of its last digit."""
    number = Decimal(printed)
    return Fraction(number), Fraction(10) ** int(number.as_tuple().exponent)


def read_cells(
    entry: Mapping[str, Any], left: str, at: Mapping[str, str]
) -> tuple[tuple[PrintedCell, ...], tuple[str, ...], tuple[str, ...]]:
    """The cells row by row, and the headings of the rows and of the columns (none for one number)."""
    if not entry.keys() & {"rows", "columns"}:
        with under("printed"):
            if isinstance(entry["printed"], list):
                raise InputError("a table needs rows or columns, such as rows = { n = [5, 10] }")
            number = _number(entry["printed"])
            if number is None:
                raise InputError("this is not a number; list a lost statement under [[unchecked]]")
        return (PrintedCell(0, 0, left, at, number),), (), ()
    rows, columns = _axis(entry, "rows"), _axis(entry, "columns")
    given = [*at, *rows[0], *columns[0], *(["left"] if left else [])]
    if twice := [name for name in given if given.count(name) > 1]:
        raise InputError(f"'{twice[0]}' is given twice among left, at, rows and columns; keep one")
    if len(rows) * len(columns) > MAX_CELLS:
        raise InputError(f"the table has {len(rows) * len(columns):,} cells; the limit is {MAX_CELLS:,}")
    cells = []
    with under("printed"):
        matrix = _matrix(entry["printed"], len(rows), len(columns))
        for i, row in enumerate(rows):
            for j, column in enumerate(columns):
                pins = {**at, **row, **column}
                try:
                    cells.append(PrintedCell(i, j, pins.pop("left", left), pins, _number(matrix[i][j])))
                except InputError as error:
                    raise InputError(f"row {i + 1}, column {j + 1}: {error.message}") from None
    return tuple(cells), tuple(map(_heading, rows)), tuple(map(_heading, columns))


def _heading(pins: Mapping[str, str]) -> str:
    return ", ".join(value if name == "left" else f"{name} = {value}" for name, value in pins.items())


def _axis(entry: Mapping[str, Any], key: str) -> Axis:
    table = table_at(entry, key, f"{key} = {{ n = [5, 10] }}")
    with under(key):
        for name, values in table.items():
            if not (isinstance(values, list) and values):
                raise InputError(f"this must be a list of values, such as {name} = [5, 10]", (name,))
        if len({len(values) for values in table.values()}) > 1:
            lengths = ", ".join(f"{name} has {len(values)}" for name, values in table.items())
            raise InputError(f"these lists move together, so they must be equally long: {lengths}")
        lines = zip(*table.values(), strict=True)
        return [dict(zip(table, map(pin_text, line), strict=True)) for line in lines] or [{}]


def _matrix(printed: Any, height: int, width: int) -> list[list[Any]]:
    if isinstance(printed, str):
        lines = (re.findall(r"[^\s&|,;\\$]+", line) for line in printed.splitlines())
        matrix = [line for line in lines if line]
    elif isinstance(printed, list):
        nested = all(isinstance(row, list) for row in printed)
        matrix = printed if nested else [printed]
    else:
        raise InputError("a table is a list of rows, or a block of text with one row on each line")
    flat = [cell for row in matrix for cell in row]
    if 1 in (height, width) and len(flat) == height * width:
        return [flat[k : k + width] for k in range(0, len(flat), width)]
    if len(matrix) != height:
        raise InputError(f"there are {len(matrix)} rows of numbers, but rows has {height}")
    for k, row in enumerate(matrix, 1):
        if len(row) != width:
            raise InputError(
                f"row {k} has {len(row)} cells, but columns has {width}; write ? for a lost cell"
            )
    return matrix


def _number(value: Any) -> str | None:
    if not isinstance(value, str):
        mend = f': write "{value}"' if is_number(value) else ""
        raise InputError(f"a printed number goes in quotes, as its digits count{mend}")
    text = value.strip().replace("−", "-").replace("–", "-")
    if text in _LOST:
        return None
    if len(text) > MAX_PRINTED_CHARACTERS:
        raise InputError(f"a printed number may have {MAX_PRINTED_CHARACTERS} characters")
    if not _NUMBER.fullmatch(text):
        raise InputError(f'"{text}" is not a number such as "0.0314" or "2.17E-04"; a formula goes in right')
    return text
