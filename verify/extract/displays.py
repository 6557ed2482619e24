"""Find the displayed mathematics of a paper, and cut each display into equations with their labels."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from verify.extract.source import Place, Source

_NUMBERED = "equation|align|alignat|flalign|gather|multline|eqnarray|dmath|IEEEeqnarray"
_OPENING = re.compile(
    rf"\\begin\s*\{{((?:{_NUMBERED}|displaymath)\*?)\}}|\$\$|\\\[|^```math$|\\section\s*\{{|\\appendix\b"
    r"|\\(?:begin|end)\{subequations\}|\\.",
    re.MULTILINE,
)
_LAYOUT = re.compile(
    rf"\\(?:begin|end)\s*\{{(?:(?:{_NUMBERED})\*?|aligned|alignedat|split|gathered|multlined)\}}(?:\{{\d\}}|\[[tbc]\])?"
)
_BRACED_ARRAY = re.compile(
    r"\\left\s*\\\{\s*\{?\s*\\begin\{(array|matrix|aligned)\}(?:\s*\{(?:[lcr |]|@\{[^{}]{0,20}\})+\})?"
    r"((?:(?!\\begin).)*?)\\end\{\1\}\s*\}?\s*\\right\s*\.",
    re.DOTALL,
)
_TOKEN = re.compile(
    r"\\\\\*?(?:\[[-0-9. a-z]{1,12}\])?|\\(?:begin|end)\s*\{"
    r"|\\(?:text|mbox|textrm)\s*\{[^{}]{0,80}\}|\\[A-Za-z]+|\\.|:=|[<>]=|.",
    re.DOTALL,
)
_OPENS = ("{", "(", "[", r"\{", r"\lbrace")
_CLOSES = ("}", ")", "]", r"\}", r"\rbrace")
_EQUALS = ("=", ":=", r"\equiv", r"\coloneqq", r"\triangleq")
_COMPARES = (
    "<",
    ">",
    "<=",
    ">=",
    "≤",
    "≥",
    "≠",
    *(rf"\{c}" for c in ["le", "leq", "leqslant", "ge", "geq", "geqslant", "ne", "neq", "in"]),
)
_CONNECTIVE = re.compile(
    r"[,;]|\\(?:Rightarrow|Longrightarrow|Leftrightarrow|implies|iff|therefore|forall)"
    r"|\\(?:text|mbox|textrm)\s*\{\W*(?:(?:and|or|so|for|all|if|when|where|with|thus|hence|then|i\.e\.)\W*)*\}",
    re.IGNORECASE,
)
_BLANK = r"(?:\s|&|~|\\[,;:! ]|\\q?quad\b|\\\\(?:\[[-0-9. a-z]{1,12}\])?)"
_GOES_ON = re.compile(rf"{_BLANK}*+(?:\{{\}}\s*)?(?:[-+=*/]|\\(?:times|cdot|equiv)\b)")
_LABEL = re.compile(r"\\(label|tag)\*?\s*\{([^{}]{0,200})\}|\\(?:nonumber|notag)\b")
_NUMBER = r"\(([A-Z]?\.?[0-9]+(?:\.[0-9]+)*[a-z]?)\)"
_TYPED_NUMBER = re.compile(
    rf"(?:\\q?quad|\\eqno|\\hfill|\\[lc]?dots)(?:\s|\\q?quad|\\[lc]?dots|[-.])*+"
    rf"(?:\\text\s*\{{[-. ]*)?{_NUMBER}\}}?[\s.]*$"
)
_BY_SECTION = r"(?:within|addtoreset)\{equation\}\{section\}"
_MOST_IN_A_ROW = 100
_NUMBER_AFTER = re.compile(rf"[ \t]*(?:{_NUMBER}|\{{#([\w:.-]+)\}})")


@dataclass
class Equation:
    """A chain `sides[0] = sides[1] = ...`. A display that is no equation has one side."""

    label: str
    place: Place
    sides: list[str]
    conditions: list[str] = field(default_factory=list)
    # The displays that it is written in, by their order in the paper.
    displays: list[int] = field(default_factory=list)


def outermost(latex: str) -> Iterator[tuple[str, int]]:
    """Each token outside all brackets and environments, with where it starts."""
    depth = 0
    for match in _TOKEN.finditer(latex):
        token = match[0]
        if token in _OPENS or (token[-1] == "{" and token.startswith(r"\begin")):
            depth += 1 if token in _OPENS else 2  # An environment opens the brace of its name too.
        elif token in _CLOSES:
            depth = max(depth - 1, 0)
        elif depth == 0 and not (token[-1] == "{" and token.startswith(r"\end")):
            yield token, match.start()


def cut(latex: str, marks: list[tuple[str, int]]) -> list[str]:
    starts = [0, *(start + len(token) for token, start in marks)]
    return [latex[a:b] for a, b in zip(starts, [*(start for _, start in marks), len(latex)], strict=True)]


def tidy(latex: str) -> str:
    """On one line, without the spacing and punctuation around it."""
    tokens = _TOKEN.findall(" ".join(latex.split()))
    kept = [
        k for k, token in enumerate(tokens) if not re.fullmatch(rf"{_BLANK}|\\displaystyle|\\|[.,;]", token)
    ]
    if not kept:
        return ""
    first, last = kept[0], kept[-1] + 1
    first -= first > 0 and tokens[first - 1] == "." and tokens[first].isdigit()
    return "".join(tokens[first:last]) + "." * (tokens[last - 1] == r"\right")


def equations(source: Source) -> list[Equation]:
    found: list[Equation] = []
    counter = _Counter(by_section=bool(re.search(_BY_SECTION, source.text)))
    for index, (start, body, environment, outer_label) in enumerate(_displays(source, counter)):
        numbered = bool(re.fullmatch(_NUMBERED, environment))
        each_row = numbered and environment not in ("equation", "multline", "dmath")
        number = (
            counter.next()
            if numbered and not each_row and not re.search(r"\\(tag|nonumber|notag)\b", body)
            else ""
        )
        place, first = source.place(start), len(found)
        for row, label in _rows(body, counter if each_row else None):
            for sides, conditions in _statements(row):
                if found and _continues(found[-1], sides):
                    found[-1].sides[-1] = f"{found[-1].sides[-1]} {sides[0]}".strip()
                    found[-1].sides += sides[1:]
                    found[-1].conditions += conditions
                    found[-1].label = found[-1].label or label
                    first = min(first, len(found) - 1)
                elif sides[0]:
                    found.append(Equation(label, place, sides, conditions))
        shared = (
            next((e.label for e in found[first:] if e.label and not each_row), "") or outer_label or number
        )
        for equation in found[first:]:
            equation.label = equation.label or shared
            equation.displays.append(index)
    return found


def _continues(earlier: Equation, sides: list[str]) -> bool:
    """A display that starts with = or +, or follows one that ends so, is the rest of the one before."""
    if not sides[0] or _is_open(earlier.sides[-1]) or not earlier.sides[-1]:
        return True
    return bool(_GOES_ON.match(sides[0])) and (len(sides) == 1 or not sides[0].startswith("-"))


@dataclass
class _Counter:
    """LaTeX's own numbering, for equations that have no label."""

    by_section: bool
    section: int = 0
    equation: int = 0
    appendix: bool = False
    # Inside `subequations`, how many have been lettered.
    letters: int | None = None

    def next(self) -> str:
        if self.letters is None:
            self.equation += 1
            number = str(self.equation)
        else:
            number = f"{self.equation}{chr(ord('a') + self.letters % 26)}"
            self.letters += 1
        section = chr(ord("A") + (self.section - 1) % 26) if self.appendix else self.section
        return f"eq{section}.{number}" if self.by_section else f"eq{number}"


def _displays(source: Source, counter: _Counter) -> Iterator[tuple[int, str, str, str]]:
    text, at = source.text, max(source.text.find(r"\begin{document}"), 0)
    unclosed: set[str] = set()
    while match := _OPENING.search(text, at):
        at, environment = match.end(), match[1] or ""
        closing = (
            rf"\end{{{environment}}}"
            if environment
            else {"$$": "$$", r"\[": r"\]", "```math": "```"}.get(match[0])
        )
        if match[0].startswith(r"\section"):
            counter.section, counter.equation = (
                counter.section + 1,
                0 if counter.by_section else counter.equation,
            )
        elif match[0] == r"\begin{subequations}":
            counter.equation, counter.letters = counter.equation + 1, 0
        elif match[0] == r"\end{subequations}":
            counter.letters = None
        elif match[0] == r"\appendix":
            counter.section, counter.appendix = 0, True
        elif closing and closing not in unclosed:
            stop = text.find(closing, at)
            if stop < 0:
                unclosed.add(closing)
                source.warnings.append(f"{source.place(match.start())}: this {match[0]} is never closed")
                continue
            body, at = text[at:stop], stop + len(closing)
            if environment.startswith(("alignat", "IEEE")):
                body = re.sub(r"^\s*\{\w*\}", "", body)
            after = _NUMBER_AFTER.match(text, at)
            # In Markdown, \[1\] is a citation.
            if source.is_tex or closing != r"\]" or "=" in body:
                yield match.start(), body, environment, (after[2] or f"eq{after[1]}") if after else ""


def _rows(body: str, counter: _Counter | None) -> list[tuple[str, str]]:
    """The rows joined into whole equations, each with its label."""
    cased = _BRACED_ARRAY.sub(lambda match: rf"\begin{{cases}}{match[2]}\end{{cases}}", body)
    flat = _LAYOUT.sub(" ", cased)
    joined: list[tuple[list[str], str, bool]] = []
    for row in cut(flat, [mark for mark in outermost(flat) if mark[0].startswith("\\\\")]):
        row, label = _labelled(row, counter)
        if not tidy(row) and not label:
            continue
        states = any(token in _EQUALS for token, _ in outermost(row))
        if not joined or (
            states and joined[-1][2] and not _GOES_ON.match(row) and not _is_open(joined[-1][0][-1])
        ):
            joined.append(([row], label, states))
        else:
            rows, earlier, stated = joined[-1]
            rows.append(row)
            automatic = counter is not None and re.fullmatch(r"eq[A-Z0-9.]+[a-z]?", earlier)
            joined[-1] = (
                rows,
                label if label and (not earlier or automatic and not label.startswith("eq")) else earlier,
                stated or states,
            )
    return [(r" \\ ".join(rows), label) for rows, label, _ in joined]


def _is_open(row: str) -> bool:
    return tidy(row[-100:]).endswith(("+", "-", "=", r"\times", r"\cdot"))


def _labelled(row: str, counter: _Counter | None) -> tuple[str, str]:
    marks = {match[1] or "nonumber": match[2] for match in _LABEL.finditer(row)}
    row = _LABEL.sub(" ", row).rstrip()
    number = counter.next() if counter and row.strip() and not marks.keys() & {"tag", "nonumber"} else ""
    if typed := _TYPED_NUMBER.search(row, max(len(row) - 200, 0)):
        row, number = row[: typed.start()], f"eq{typed[1]}"
    if "tag" in marks:
        number = "eq" + marks["tag"].strip(" ()$")
    return row, (marks.get("label") or number).strip()


def _statements(row: str) -> list[tuple[list[str], list[str]]]:
    """The equations that stand side by side in a row, each with the conditions that follow them."""
    marks, top, previous = [], list(outermost(row)), ""
    last_relation = max((start for token, start in top if token in _EQUALS + _COMPARES), default=-1)
    stated = False
    for token, start in top:
        wide = token in (r"\quad", r"\qquad") and stated and start < last_relation
        if _CONNECTIVE.fullmatch(token) or (
            wide
            and previous not in ("&", r"\\", "+", "-", "=")
            and not _GOES_ON.match(row, start, start + 200)
        ):
            marks.append((token, start))
        stated = stated or token in _EQUALS
        previous = previous if token.isspace() or wide else token[:2] if token.startswith("\\\\") else token
    if len(marks) > _MOST_IN_A_ROW:
        return [([tidy(row)], [])]
    chains: list[list[str]] = []
    conditions: list[str] = []
    waiting: list[str] = []
    for part in filter(tidy, cut(row, marks)):
        sides = [tidy(side) for side in cut(part, [mark for mark in outermost(part) if mark[0] in _EQUALS])]
        comparison = next((start for token, start in outermost(part) if token in _COMPARES), None)
        is_setting = len(sides) == 2 and re.fullmatch(r"-?[0-9.]+", sides[1]) and len(sides[0]) < 12
        if not chains or (len(sides) > 1 and not is_setting):
            chains.append(sides)
        elif comparison is None and not is_setting:
            waiting.append(tidy(part))
        else:
            # In "a, b > 0" the bound is on both.
            shared = comparison is not None and not any(
                re.match(r"[0-9-]|\\[lc]?dots|\.\.", w) for w in waiting
            )
            conditions += [tidy(f"{w} {part[comparison:]}") if shared else w for w in waiting] + [tidy(part)]
            waiting = []
    return [(sides, conditions + waiting) for sides in chains]
