"""Headings, tables and notes, laid out for a terminal, a notebook or a paper."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

from verify.reports import escaping
from verify.results import Formula

Cell = str | Formula


@dataclass(frozen=True)
class Block:
    """A caption, over a table if there are rows. The first row is the table's header."""

    caption: str
    rows: Sequence[Sequence[Cell]] = ()


def as_text(blocks: Sequence[Block]) -> str:
    lines: list[str] = []
    for before, block in zip([None, *blocks], blocks, strict=False):
        if before and (block.rows or before.rows):
            lines.append("")
        caption = escaping.one_line(block.caption)
        lines += textwrap.wrap(caption, 110, subsequent_indent="  ", break_on_hyphens=False)
        rows = [[escaping.one_line(c if isinstance(c, str) else c.text) for c in row] for row in block.rows]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines += [f"  {'  '.join(map(str.ljust, row, widths))}".rstrip() for row in rows]
    return "\n".join(lines)


def as_html(blocks: Sequence[Block]) -> str:
    from verify.reports.mathml import to_mathml

    def row(cells: Sequence[Cell], tag: str) -> str:
        inner = (escaping.html(c) if isinstance(c, str) else to_mathml(c, block=False) for c in cells)
        return (
            "<tr>"
            + "".join(f'<{tag} style="text-align:left;padding:2px 10px">{c}</{tag}>' for c in inner)
            + "</tr>"
        )

    parts = []
    for block in blocks:
        caption = escaping.html(block.caption)
        if block.rows:
            body = "".join(row(cells, "td") for cells in block.rows[1:])
            head = f"<thead>{row(block.rows[0], 'th')}</thead>"
            parts.append(f"<p><b>{caption}</b></p><table>{head}<tbody>{body}</tbody></table>")
        else:
            parts.append(f"<p>{caption}</p>")
    return f"<div>{''.join(parts)}</div>"


def as_latex(blocks: Sequence[Block]) -> str:
    """A fragment that needs only amsmath."""
    parts = []
    for block in blocks:
        lines = [rf"\noindent {escaping.latex(block.caption)}"]
        if block.rows:
            header, *body = (" & ".join(map(_latex_cell, row)) + r" \\" for row in block.rows)
            lines += [r"\begin{center}\small", rf"\begin{{tabular}}{{{'l' * len(block.rows[0])}}}", r"\hline"]
            lines += [header, r"\hline", *body, r"\hline", r"\end{tabular}", r"\end{center}"]
        parts.append("\n".join(lines))
    return "\n\n".join(parts)


def _latex_cell(cell: Cell) -> str:
    if isinstance(cell, Formula):
        return f"${cell.latex}$"
    if re.fullmatch(r"\(?-?\d[-+\d.e, ]*\)?", cell):
        return "$" + re.sub(r"e\+?(-?\d+)", r" \\times 10^{\1}", cell) + "$"
    return escaping.latex(cell)
