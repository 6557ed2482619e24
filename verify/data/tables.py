"""A data file with a header: find the header, the delimiter and the columns time, event and count."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from derive.errors import InputError, suggestion
from verify.data.cells import Cell, Reading, decimal_mark, is_missing, is_number, number, quoted, tidy
from verify.data.rows import Row

MAX_TITLE_LINES = 100

_NAMES = {
    "time": ("time", "times"),
    "event": ("event", "events", "status", "failed"),
    "count": ("count", "counts", "frequency", "freq"),
}
_UNIT = r"(?i)-?|[(\[].*[)\]]|[shd]|(sec|second|min|minute|hr|hour|day|week|month|year|cycle|mile)s?|km"
_FAILED = dict.fromkeys(("1", "true", "yes", "failure", "failed"), True) | dict.fromkeys(
    ("0", "false", "no", "censored", "suspended"), False
)


@dataclass(frozen=True)
class Header:
    index: int
    delimiter: str
    names: list[str]


def _split(line: Cell, delimiter: str) -> list[str]:
    text = " ".join(line.text.split()) if delimiter == " " else line.text
    try:
        return [
            tidy(cell) for cell in next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
        ]
    except csv.Error:
        return [text]


def _key(name: str) -> str:
    """A column's name without its letter case or unit: `Time (h)` is `time`."""
    return re.sub(r"[(\[].*", "", name[:200]).strip(" #'").casefold()


def _role(name: str) -> str | None:
    return next((role for role, names in _NAMES.items() if _key(name) in names), None)


def find_header(lines: Sequence[Cell], reading: Reading) -> Header | None:
    """The line that names two or more columns, if there is one."""
    candidates = list(_candidates(lines, reading))
    named = [h for h in candidates if any(_role(name) == "time" for name in h.names)]
    return next(iter(named or candidates), None)


def _candidates(lines: Sequence[Cell], reading: Reading) -> Iterator[Header]:
    for index, line in enumerate(lines[:MAX_TITLE_LINES]):
        if all(map(is_number, re.findall(r'[^\s,;|"]+', line.text))):
            return
        below = next((x for x in lines[index + 1 : index + MAX_TITLE_LINES] if not is_comment(x)), None)
        for delimiter in "\t;,| " if below else "":
            names, cells = _split(line, delimiter), _split(below or line, delimiter)
            names = names[1:] if names[:1] == ["#"] and len(names) > len(cells) else names
            roles = {_role(name) for name in names} - {None}
            if any(map(is_number, names)) or not (any(map(is_number, cells)) or len(roles) > 1):
                continue
            if delimiter == " ":  # Any title has spaces, so these must look like the names of columns.
                found = len(names) == len(cells) > 1 and bool(roles or reading.column)
            else:
                unnamed_index = len(names) == 2 and not names[0] and cells[0] in ("0", "1") and cells[-1]
                found = bool(
                    sum(map(bool, names)) > 1 and (len(cells) > 1 or len(roles) > 1) or unnamed_index
                )
            if found:
                yield Header(index, delimiter, names)
                break


def is_comment(line: Cell) -> bool:
    """Whether it starts with #, and is not a spreadsheet's error such as #N/A."""
    first = re.split(r"[\s,;]", line.text.strip(), maxsplit=1)[0]
    return first.startswith("#") and not (is_missing(first) and first.isupper())


def read_columns(lines: Sequence[Cell], header: Header, reading: Reading, notes: list[str]) -> list[Row]:
    names = header.names
    body: list[list[Cell]] = []
    for line in lines[header.index + 1 :]:
        if is_comment(line):
            notes.append(f"{line.place} is a comment")
            continue
        cells = _split(line, header.delimiter)
        if [c.casefold() for c in cells] == [name.casefold() for name in names]:
            notes.append(f"{line.place} repeats the header")
            continue
        if not body and all(re.fullmatch(_UNIT, cell) for cell in cells):
            notes.append(f"{line.place} gives units")
            continue
        if any(cells[len(names) :]) or (len(cells) < len(names) and any(names[len(cells) :])):
            mend = "; put a number that holds a comma in quotes" if header.delimiter == "," else ""
            raise line.error(f"has {len(cells)} cells, but the header has {len(names)}{mend}")
        body.append([Cell(text, line.place) for text in (cells + [""] * len(names))[: len(names)]])
    columns = _columns(lines[header.index], header, body, reading, notes)
    times = [row[columns["time"]] for row in body]
    mark = decimal_mark(times, reading, semicolons=header.delimiter == ";")
    return [
        Row(
            number(time, mark),
            time,
            _censored(time, row[columns["event"]] if "event" in columns else None),
            _count(row[columns["count"]], mark) if "count" in columns else 1,
        )
        for time, row in zip(times, body, strict=True)
    ]


def _columns(
    line: Cell, header: Header, body: list[list[Cell]], reading: Reading, notes: list[str]
) -> dict[str, int]:
    names = header.names
    columns: dict[str, int] = {}
    if reading.column:
        columns["time"] = _chosen(line, names, reading.column)
    for k, name in enumerate(names):
        role = _role(name)
        if role and not (reading.column and (role == "time" or k == columns["time"])):
            if role in columns:
                raise line.error(f"has two columns for the {role}; rename or delete one")
            columns[role] = k
    others = [k for k in range(len(names)) if k not in columns.values() and any(row[k].text for row in body)]
    if "time" not in columns:
        numeric = [k for k in others if names[k] and any(is_number(row[k].text) for row in body)]
        if len(numeric) != 1:
            raise line.error("has no column 'time'; rename one, or choose it with --column NAME")
        columns["time"] = numeric[0]
        others.remove(numeric[0])
        notes.append(f"the times are the column {quoted(names[numeric[0]])}")
    for k in others:
        if not reading.column:
            _refuse_lookalike(line, header, k, [row[k].text for row in body], columns)
        notes.append(f"the column {quoted(names[k]) if names[k] else k + 1} is not used")
    return columns


def _chosen(line: Cell, names: list[str], wanted: str) -> int:
    for same in (str, str.casefold, _key):
        if found := [k for k, name in enumerate(names) if same(name) == same(wanted.strip())]:
            return found[0]
    if wanted in map(str, range(1, len(names) + 1)):
        return int(wanted) - 1
    raise line.error(f"has no column {quoted(wanted)}{suggestion(wanted, names)}")


def _refuse_lookalike(line: Cell, header: Header, k: int, texts: list[str], columns: dict[str, int]) -> None:
    """Ignoring a column of events or counts under another name would change the fit."""
    name, skip = header.names[k], f"to leave it out, pass --column {columns['time'] + 1}"
    flags = {_flag(text) for text in texts}
    if "event" not in columns and (None not in flags or re.match("cens|event|status", _key(name))):
        raise InputError(
            f"{line.place}: the column {quoted(name)} may mark censoring. If so, name it 'event', "
            f"with 1 for a failure and 0 for a censored time; {skip}"
        )
    like_count = get_close_matches(
        _key(name), [*_NAMES["count"], "n", "number", "weight", "qty", "quantity"], cutoff=0.8
    )
    counting = texts == [str(i + 1) for i in range(len(texts))]
    if "count" not in columns and like_count and all(text.isdigit() for text in texts) and not counting:
        raise InputError(
            f"{line.place}: the column {quoted(name)} may hold counts. If so, name it 'count'; {skip}"
        )
    if header.delimiter == " " and len(columns) == 1:
        raise line.error(f"may be a title or a header; pass --list if every number is a time, or {skip}")


def _flag(text: str) -> bool | None:
    return _FAILED.get(re.sub(r"[.,]0*$", "", text.casefold()))


def _censored(time: Cell, event: Cell | None) -> bool:
    marked = time.text.endswith("+")
    if event is None:
        return marked
    failed = _flag(event.text)
    if failed is None:
        raise event.error("is not an event; write 1 for a failure and 0 for a right-censored time")
    if failed and marked:
        raise time.error("is marked as censored, but its event is a failure")
    return not failed


def _count(cell: Cell, mark: str) -> int:
    count = number(cell, mark) if is_number(cell.text) else None
    if count is None or not count.is_Integer or count < 0:
        raise cell.error("is not a count; write a whole number, 0 or more")
    return int(count)
