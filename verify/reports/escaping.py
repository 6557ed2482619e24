"""Users' text as text, in each format of a report."""

from __future__ import annotations

import re

from markupsafe import Markup, escape

from derive.language.latex_names import escape as escape_latex

_LONGEST_WORD = 12
_STRAIGHT = {"'": r"\textquotesingle{}", '"': r"\textquotedbl{}", "-": "-{}", ",": ",{}", "*": "{*}"}


def one_line(text: str) -> str:
    """Line breaks, control characters and changes of writing direction become spaces."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def html(text: str) -> str:
    return str(escape(one_line(text)))


def markdown(text: str) -> str:
    escaped = re.sub(r"[\\`*_\[\]<>|~&$#@]|:(?=//)|(?<=www)\.", r"\\\g<0>", one_line(text))
    # At the start of a line these would open a list or underline a heading.
    return re.sub(r"^(\d+(?=[.)](?: |$))|(?=[-+=](?:[-= ]|$)))", r"\1\\", escaped)


def fenced(lines: list[str], language: str = "") -> Markup:
    """A Markdown code block that nothing in it can close."""
    body = "\n".join(map(one_line, lines))
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", body))])
    return Markup(f"{fence}{language}\n{body}\n{fence}")


def latex(text: str) -> str:
    return _words(text, {"*": "{*}"})


def typewriter(text: str) -> Markup:
    """LaTeX that can be copied from the page into a shell: straight quotes, and no ligatures."""
    return Markup(r"\texttt{" + _words(text, _STRAIGHT) + "}")


def _words(text: str, special: dict[str, str]) -> str:
    """A long word may break anywhere; the source is kept to lines that TeX can read."""
    spelled = []
    for k, word in enumerate(one_line(text).split(), 1):
        between = r"\penalty500{}" if len(word) > _LONGEST_WORD * (1 + word.isalpha()) else ""
        letters = [special.get(c) or escape_latex(c) for c in word]
        lines = (between.join(letters[start : start + 200]) for start in range(0, len(letters), 200))
        spelled.append(f"{between}%\n".join(lines) + (" " if k % 12 else "\n"))
    return "".join(spelled)[:-1]
