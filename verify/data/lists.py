"""A data file without named columns: one column of numbers, or numbers pasted from a paper."""

from __future__ import annotations

import re
from collections.abc import Sequence

from derive.errors import InputError
from verify.data.cells import (
    SPELLINGS,
    Cell,
    Reading,
    decimal_mark,
    is_missing,
    is_number,
    number,
    quoted,
    tidy,
)
from verify.data.rows import Row
from verify.data.tables import is_comment

# A quoted cell, or a run of characters in which a comma may stand, but not at either end.
_CHUNK = re.compile(r'"([^"]*)"|([^ \t;|&,"]+(?:,[^ \t;|&,"]+)*)')
_WRAPPING = re.compile(r"^\s*(?:c\(|[(\[{$])+|[)\]}$]+[.,;]?\s*$|\\\\|\\hline|\band\b")
_LABEL = re.compile(r".*(?:[:=]|<-)")
_LIKE_A_NUMBER = re.compile(r"\W{0,2}\d|\w\d*\.\d")
_CAPTION = re.compile(r'(?i)[\s"]*(table|data|sample|example|set|group|batch|test|run|[a-z][^\d]*[:=])')


def read_list(lines: Sequence[Cell], reading: Reading, notes: list[str]) -> list[Row]:
    body: list[Cell] = []
    headed = False
    for line in lines:
        label = None if body else _LABEL.match(line.text)
        rest = _chunks(Cell(line.text[label.end() :], line.place), reading) if label else []
        if line.text == '""':
            body.append(line)
        elif is_comment(line):
            notes.append(f"{line.place} is a comment")
        elif label and len(pieces := _separated(rest)) > 2 and all(is_number(c.text) for c in pieces):
            notes.append(f"{line.place} starts with the label {quoted(label[0])}")
            body.append(Cell(line.text[label.end() :], line.place))
        elif not body and _is_heading(line, reading):
            notes.append(f"{line.place}, {quoted(line.text.strip())}, is a heading")
            headed = True
        else:
            body.append(line)
    grid = [row for line in body if (row := _chunks(line, reading))]
    if grid and re.search(r"[.,]\d+\.$", grid[-1][-1].text):  # The full stop of a sentence.
        grid[-1][-1] = Cell(grid[-1][-1].text[:-1], grid[-1][-1].place)
    if _commas_separate(body, grid, headed, reading):
        grid = [_separated(row) for row in grid]
    if reading.column:
        grid = _column(grid, reading.column)
    elif not reading.as_list:
        _refuse_table(grid)
    cells = [
        Cell(cell.text, f"{cell.place}, value {k}") if len(row) > 1 else cell
        for row in grid
        for k, cell in enumerate(row, 1)
    ]
    mark = decimal_mark(cells, reading, semicolons=any(";" in line.text for line in body))
    if mark == "," and not reading.decimal:
        notes.append("commas between digits are decimal marks")
    return [Row(number(cell, mark), cell, cell.text.endswith("+")) for cell in cells]


def _chunks(line: Cell, reading: Reading) -> list[Cell]:
    text = _WRAPPING.sub(" ", tidy(line.text))
    if text == '""':  # How a spreadsheet writes an empty cell of a single column.
        return [Cell("", line.place)]
    if reading.decimal and not reading.as_list and is_number(text):
        return [Cell(text, line.place)]
    texts = [tidy(a or b) for a, b in _CHUNK.findall(text)]
    # A no-break space groups thousands within a number, and otherwise separates like any other.
    parts = (p for t in texts for p in ([t] if is_number(t) and not reading.as_list else t.split()))
    return [Cell(part.strip(","), line.place) for part in parts if part.strip(",")]


def _separated(row: Sequence[Cell]) -> list[Cell]:
    return [Cell(part, cell.place) for cell in row for part in cell.text.split(",") if part]


def _is_heading(line: Cell, reading: Reading) -> bool:
    """Words, and not numbers with a slip among them."""
    words = [cell.text for cell in _separated(_chunks(line, reading))]
    numbers = sum(bool(_LIKE_A_NUMBER.match(word)) or is_missing(word) for word in words)
    return 2 * numbers < len(words) or (numbers <= 3 and bool(_CAPTION.match(line.text)))


def _commas_separate(body: Sequence[Cell], grid: list[list[Cell]], headed: bool, reading: Reading) -> bool:
    """Whether a comma between two digits separates numbers, rather than belonging to one."""
    cells = [cell for row in grid for cell in row]
    inner = [cell for cell in cells if "," in cell.text]
    if reading.decimal == "," or not inner:
        return False
    if reading.as_list:
        return True
    if any(re.search(r'[;\t|&]|"[^",]*,[^"]*"', line.text.strip()) for line in body):
        return not any(is_number(cell.text) for cell in inner)
    if reading.decimal:
        return not all(SPELLINGS["."].fullmatch(cell.text) for cell in inner)
    if (len(cells) == 1 and cells[0].text.count(",") > 1) or not all(is_number(cell.text) for cell in inner):
        return True
    padded = any(re.search(r",0\d", cell.text) for cell in inner)
    long_runs = 2 * sum(cell.text.count(",") > 1 for cell in inner) >= len(inner)
    if long_runs and not padded and any(re.match(r"\d{3},", cell.text) for cell in inner):
        return True
    one_column = all(len(row) == 1 for row in grid)
    flags = all(re.fullmatch(r"\d+,[01]", cell.text) for cell in cells)
    if padded or (headed and not flags if one_column else 2 * len(inner) > len(cells)):
        return False
    raise inner[0].error(
        "may be one number or two. Pass --decimal ',' for decimal commas, --decimal '.' if commas group "
        "thousands, or --list if they separate numbers; or add a header, such as time or time,event"
    )


def _column(grid: list[list[Cell]], wanted: str) -> list[list[Cell]]:
    width = len(grid[0]) if grid else 0
    if width == 1 and not wanted.isdigit() and all(len(row) == 1 for row in grid):
        return grid
    if wanted not in map(str, range(1, width + 1)):
        raise InputError(f"there is no header, so --column takes a number from 1 to {width}")
    for row in grid:
        if len(row) != width:
            raise InputError(f"{row[0].place} has {len(row)} values, but {grid[0][0].place} has {width}")
    return [[row[int(wanted) - 1]] for row in grid]


def _refuse_table(grid: list[list[Cell]]) -> None:
    """Row numbers, events and the groups of digits in 1 234 must not be taken for observations."""
    if len(grid) < 3:
        return
    place, wide = grid[0][0].place, [row for row in grid if len(row) > 1]
    if wide and all(is_number(" ".join(c.text for c in row)) and len(row) == 2 for row in wide):
        joined = Cell(" ".join(c.text for c in wide[0]), wide[0][0].place)
        if len(wide) < len(grid) - 1 or all(len(row[0].text) < 3 for row in wide):
            raise joined.error(
                "may be one number or two; pass --decimal '.' if a space groups thousands, or --list"
            )
    if len(wide) < len(grid) or len({len(row) for row in grid}) > 1:
        return
    columns = [[cell.text for cell in column] for column in zip(*grid, strict=True)]
    numbered = any(columns[0] == [str(i + first) for i in range(len(grid))] for first in (0, 1))
    if numbered or (len(columns) <= 3 and any(set(column) <= {"0", "1"} for column in columns)):
        raise InputError(
            f"{place}: this looks like a table without a header. Add one (time, event, count), "
            "choose a column with --column NUMBER, or pass --list if every number is an observation"
        )
