"""A written derivation, as text, LaTeX or JSON."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

_PREAMBLE = r"""\documentclass[11pt,a4paper]{article}
\usepackage[T1]{fontenc}
\usepackage{lmodern,amsmath,amssymb}
\usepackage[margin=22mm]{geometry}
\allowdisplaybreaks
\setlength{\parindent}{0pt}
\setlength{\parskip}{4pt}
\setlength{\emergencystretch}{3em}
"""
UNCHECKED = "No independent route could check this step."


@dataclass(frozen=True)
class Prose:
    """The same words in plain text and in LaTeX."""

    text: str = ""
    latex: str = ""


@dataclass(frozen=True)
class Line:
    """A sentence, usually followed by an equation.

    `checked` names the route that agreed with the equation.
    """

    rule: str
    reason: Prose
    equation: Prose = Prose()
    conditions: Prose = Prose()
    checked: str | None = None
    # LaTeX that defines the short names in the typeset equation.
    shorthand: str = ""

    @property
    def afterword(self) -> str:
        """The LaTeX that ends the equation's sentence."""
        provided = f"provided that {self.conditions.latex}" if self.conditions.latex else ""
        return f"{words}." if (words := ", ".join(filter(None, (self.shorthand, provided)))) else ""


@dataclass(frozen=True)
class Section:
    title: str
    title_latex: str
    lines: tuple[Line, ...]


@dataclass(frozen=True)
class Sheet:
    """`result` is the closed form of the formula asked for, as text that `evaluate` reads; None for a
    whole sheet. `checked` are the routes that agreed with it, and `not_checked` says why one did not."""

    title: str
    sections: tuple[Section, ...]
    notation: Prose = Prose()
    result: str | None = None
    result_latex: str = ""
    conditions: tuple[str, ...] = ()
    checked: tuple[str, ...] = ()
    not_checked: Mapping[str, str] = field(default_factory=dict, compare=False)

    @property
    def steps(self) -> tuple[Line, ...]:
        return tuple(line for section in self.sections for line in section.lines if line.equation.text)

    def __str__(self) -> str:
        blocks = []
        for section in self.sections:
            blocks += [f"{section.title}\n{'-' * len(section.title)}"] * bool(section.title)
            for line in section.lines:
                parts = [textwrap.fill(line.reason.text, 100, break_long_words=False, break_on_hyphens=False)]
                parts += [f"    {line.equation.text}"] * bool(line.equation.text)
                parts += [f"    provided that {line.conditions.text}"] * bool(line.conditions.text)
                parts += [f"    ({UNCHECKED})"] * bool(line.equation.text and not line.checked)
                blocks.append("\n".join(filter(None, parts)))
        return "\n\n".join(filter(None, blocks + [f"Result:\n{self.result}"] * (self.result is not None)))

    def to_latex(self, fragment: bool = False) -> str:
        """A fragment needs the packages amsmath and amssymb."""
        body = []
        for section in self.sections:
            body += [rf"\{'subsection' if fragment else 'section'}{{{section.title_latex}}}"] * bool(
                section.title
            )
            body += map(_line_latex, section.lines)
        if not self.steps:
            body.append(rf"\[ {self.result_latex} \]")
        body += [rf"\paragraph{{Notation.}} {self.notation.latex}"] * bool(self.notation.latex)
        text = "\n\n".join(body) + "\n"
        if fragment:
            return text
        return (
            f"{_PREAMBLE}\\begin{{document}}\n\\begin{{center}}\\Large "
            f"{self.title}\\end{{center}}\n\n{text}\\end{{document}}\n"
        )

    def to_json(self) -> dict[str, Any]:
        steps = [
            {"rule": s.rule, "reason": s.reason.text, "text": s.equation.text, "latex": s.equation.latex,
             "afterword": s.afterword, "conditions": s.conditions.text, "checked": s.checked}
            for s in self.steps
        ]  # fmt: skip
        latex = self.to_latex(fragment=True) if self.result is None else self.result_latex
        return {
            "format": 1,
            "result": self.result,
            "latex": latex,
            "conditions": list(self.conditions),
            "steps": steps,
            "checked": list(self.checked),
            "not_checked": dict(self.not_checked),
        }

    def _repr_html_(self) -> str:
        from verify.sheets.notebook import sheet_html

        return sheet_html(self)


def _line_latex(line: Line) -> str:
    parts = [line.reason.latex]
    if line.equation.latex:
        parts.append(f"\\begin{{equation}}\n{line.equation.latex}\n\\end{{equation}}")
        parts.append(line.afterword)
        parts += [rf"\emph{{{UNCHECKED}}}"] * (not line.checked)
    return "\n".join(filter(None, parts))
