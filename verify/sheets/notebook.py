"""A derivation as typeset HTML, for a notebook."""

from __future__ import annotations

import re
from html import escape

from verify.reports.mathml import to_mathml
from verify.results import Formula
from verify.sheets.results import UNCHECKED, Prose, Sheet

_MATHS = re.compile(r"(?<!\\)\$(.+?)(?<!\\)\$", re.DOTALL)


def sheet_html(sheet: Sheet) -> str:
    parts = []
    for section in sheet.sections:
        parts += [f"<h4>{escape(section.title)}</h4>"] * bool(section.title)
        for line in section.lines:
            parts.append(f"<p>{_sentence(line.reason)}</p>")
            if line.equation.text:
                equation = to_mathml(Formula(line.equation.text, line.equation.latex))
                parts.append(f'<div style="margin: 0.4em 2em; overflow-x: auto">{equation}</div>')
                parts += [f"<p>{_sentence(Prose(line.conditions.text, line.afterword))}</p>"] * bool(
                    line.afterword
                )
                parts += [f"<p><em>{UNCHECKED}</em></p>"] * (not line.checked)
    return (
        "\n".join(parts) if sheet.steps else str(to_mathml(Formula(sheet.result or "", sheet.result_latex)))
    )


def _sentence(prose: Prose) -> str:
    """Words that needed escaping for LaTeX are shown from the plain text instead."""
    pieces = _MATHS.split(prose.latex.replace(r"\newline", " "))
    if any("\\" in words for words in pieces[::2]):
        return escape(prose.text)
    return "".join(
        str(to_mathml(Formula(p, p), block=False)) if k % 2 else escape(p) for k, p in enumerate(pieces)
    )
