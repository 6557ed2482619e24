"""Find a paper's tables of numbers: LaTeX's tabular, Markdown's pipes, and lines parted by tabs."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

from verify.extract.source import Place, Source

_TABULAR = re.compile(r"\\begin\s*\{(tabular[*x]?|longtable)\}")
_COLUMNS = re.compile(r"(?:\s*\[\w\]|\s*\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*+\})*+\})*+\})")
_LINES = re.compile(r"(?:^[^\n|\t]*+[|\t][^\n]*+(?:\n|\Z)){2,}", re.MULTILINE)
_RULES = re.compile(
    r"\\(?:hline|toprule|midrule|bottomrule|addlinespace|endhead|endfirsthead|endfoot)\b(?:\[\w*\])?"
    r"|\\(?:cline|cmidrule)(?:\(\w*\))?\{[-0-9]*\}"
    r"|\\(?:noalign|label|caption)\{[^{}]*+\}|^\s*\[[-0-9. a-z]{1,12}\]"
)
_SPANNING = re.compile(r"\\multi(column|row)\{(\d{1,2})\}\{(?:[^{}]|\{[^{}]*+\})*+\}\{(.*)\}", re.DOTALL)
_DECORATION = re.compile(
    r"\\(?:textbf|mathbf|textit|emph|underline|num|bf|bm|boldsymbol|it)\b"
    r"|\\phantom\{[^{}]*+\}|\\[,;! ]|[${}~]|\*\*"
)
_NUMBER = re.compile(
    r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?:(?:[eE]|(?:\\times|\\cdot|×)10\^)([+-]?[0-9]{1,4}))?"
)


@dataclass(frozen=True)
class Table:
    """`rows` holds each number as printed, and None for any other cell; `cells` the text of all."""

    label: str
    caption: str
    place: Place
    headings: list[list[str]]
    cells: list[list[str]]
    rows: list[list[str | None]]


def printed_number(cell: str) -> str | None:
    plain = _DECORATION.sub("", cell).replace("−", "-").replace("–", "-").replace("--", "-").strip()
    match = _NUMBER.fullmatch(re.sub(r"\s*(\\times|\\cdot|×|\^|^[-+])\s*", r"\1", " ".join(plain.split())))
    return match[1] + (f"e{match[2]}" if match[2] else "") if match else None


def tables(source: Source) -> Iterator[Table]:
    for start, label, caption, grid in (
        *_tabulars(source.text),
        *(() if source.is_tex else _plain(source.text)),
    ):
        numbers = [[printed_number(cell) for cell in row] for row in grid]
        numeric = [k for k, row in enumerate(numbers) if _is_body(row, grid[k])]
        if numeric:
            first = numeric[0]
            yield Table(label, caption, source.place(start), grid[:first], grid[first:], numbers[first:])


def _is_body(numbers: list[str | None], cells: list[str]) -> bool:
    """A row of results has a number that is not a whole one, or else little but numbers."""
    found = [n for n in numbers if n]
    several = any(len(re.findall(r"[0-9]\.[0-9]", cell)) > 1 and "=" not in cell for cell in cells)
    return several or any("." in n for n in found) or (len(found) > 1 and len(found) == len(cells))


def _tabulars(text: str) -> Iterator[tuple[int, str, str, list[list[str]]]]:
    at = 0
    while match := _TABULAR.search(text, at):
        at = match.end()
        while (columns := _COLUMNS.match(text, at)) and text[at : columns.end()].strip()[:2] != r"{\b":
            at = columns.end()
            if (
                re.search(r"[lcrpXS]", re.sub(r"\\[a-z]+|[0-9.]+\s*[a-z]{2}", "", columns[0]))
                and "[" not in columns[0][:2]
            ):
                break
        stop = text.find(rf"\end{{{match[1]}}}", at)
        if stop < 0:
            return
        before = text[max(match.start() - 3000, 0) : match.start()]
        opened = before.rfind(r"\begin{table") > before.rfind(r"\end{table")
        around = before.rpartition(r"\begin{table")[2] + text[stop : stop + 3000].partition(r"\end{table")[0]
        around = around if opened else text[at : min(at + 500, stop)]
        label = re.search(r"\\label\{([^{}]*+)\}", around)
        caption = re.search(r"\\caption(?:\[[^\]]*+\])?\{((?:[^{}]|\{[^{}]*+\})*+)\}", around)
        rows = (_RULES.sub("", row) for row in re.split(r"\\\\|\\tabularnewline", text[at:stop]))
        grid = [
            [c for cell in re.split(r"(?<!\\)&", row) for c in _spread(cell.strip())]
            for row in rows
            if row.strip()
        ]
        yield match.start(), label[1] if label else "", caption[1] if caption else "", grid
        at = stop


def _spread(cell: str) -> list[str]:
    match = _SPANNING.fullmatch(cell)
    return [match[3], *[""] * (int(match[2]) - 1 if match[1] == "column" else 0)] if match else [cell]


def _plain(text: str) -> Iterator[tuple[int, str, str, list[list[str]]]]:
    for match in _LINES.finditer(text):
        lines = [line for line in match[0].splitlines() if not re.fullmatch(r"[-|:+= \t]*", line)]
        tabbed = all("\t" in line for line in lines)
        rows = (
            line.split("\t") if tabbed else line.strip().removeprefix("|").removesuffix("|").split("|")
            for line in lines
        )
        above = text[max(match.start() - 500, 0) : match.start()].strip().rpartition("\n")[2]
        titled = re.match(r"\W*table\s*([0-9]+(?:\.[0-9]+)*)[.:* ]*(.*)", above, re.IGNORECASE)
        label, caption = (f"table{titled[1]}", titled[2]) if titled else ("", "")
        yield match.start(), label, caption, [[cell.strip() for cell in row] for row in rows]
