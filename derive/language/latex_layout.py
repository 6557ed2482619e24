"""Pieces of typeset mathematics: their LaTeX, their width, and where they break over lines."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache

# The text of a standard 11pt article is 32.9 em wide, and no usual margin on A4 leaves less.
PAGE_WIDTH = 32.5
_INDENT = 2.0
_NEXT_LINE = r" \\[1ex] &\qquad "
_TALL = re.compile(r"\\(frac|binom|sum|prod|int|left|begin)(?![a-z])")


@dataclass(frozen=True)
class Box:
    """`parts` is the same thing in pieces, for when `latex` is too wide for a line.

    A box with a `cost` is a place to break, and `after` then starts the next line. `level` counts the
    brackets inside, so that those around it can take another shape.
    """

    latex: str
    parts: tuple[Box, ...] = ()
    level: int = 0
    cost: float | None = None
    after: str = ""
    cases: tuple[tuple[Box, Box], ...] = ()

    @property
    def tall(self) -> bool:
        return bool(_TALL.search(self.latex))


TIMES = Box(" ", cost=3, after=r"\times ")
DOT = Box(r" \cdot ", cost=3, after=r"\times ")


def operator(symbol: str) -> Box:
    return Box(f" {symbol} ", cost=0, after=f"{{}} {symbol} ")


def row(*parts: Box | str) -> Box:
    boxes = tuple(Box(p) if isinstance(p, str) else p for p in parts)
    if len(boxes) == 1:
        return boxes[0]
    return Box("".join(b.latex for b in boxes), boxes, max((b.level for b in boxes), default=0))


def joined(boxes: Iterable[Box], separator: str = ", ") -> Box:
    parts = [part for box in boxes for part in (Box(separator), Box("", cost=3), box)]
    return row(*parts[2:])


def fenced(body: Box, left: str = "(", right: str = ")") -> Box:
    whole = rf"\left{left} {body.latex} \right{right}" if body.tall else f"{left}{body.latex}{right}"
    size = "bigg" if body.tall else "big"
    # \left and \right cannot span lines, so a broken bracket has a fixed size.
    left, right = left.replace(r"\{", r"\lbrace"), right.replace(r"\}", r"\rbrace")
    parts = (Box(rf"\{size}l{left} "), body, Box(rf" \{size}r{right} "))
    return Box(whole, parts, body.level + 1)


def bracketed(body: Box) -> Box:
    """Round brackets innermost, then square ones, then braces."""
    return fenced(body, *(("(", ")"), ("[", "]"), (r"\{", r"\}"))[body.level % 3])


def raised(base: Box, exponent: str) -> Box:
    return row(base, f"^{{{exponent}}}")


def fraction(above: Box, below: Box) -> Box:
    parts = (bracketed(above), TIMES, raised(bracketed(below), "-1"))
    whole = rf"\frac{{{above.latex}}}{{{below.latex}}}"
    return Box(whole, parts[2:] if above.latex == "1" else parts, max(above.level, below.level))


def cases(branches: Iterable[tuple[Box, Box]]) -> Box:
    rows = tuple(branches)
    return Box(_cases(f"{value.latex} & {condition.latex}" for value, condition in rows), cases=rows)


def _cases(branches: Iterable[str]) -> str:
    *rows, last = branches
    if not any(_TALL.search(branch) or _NEXT_LINE in branch for branch in (*rows, last)):
        body = r" \\ ".join((*rows, last))
    else:
        # The space asked for after a row counts from its middle, so it has to exceed half the row's height.
        halves = (
            sum(3.1 if _TALL.search(line) else 2 for line in branch.split(_NEXT_LINE)) for branch in rows
        )
        spaced = (
            rf"\displaystyle {branch} \\[{half - 1:.0f}ex] "
            for branch, half in zip(rows, halves, strict=True)
        )
        body = "".join(spaced) + rf"\displaystyle {last}"
    return rf"\begin{{cases}} {body} \end{{cases}}"


def outside_brackets(latex: str) -> str:
    """What is left when every group and bracket is emptied."""
    depth, kept = 0, []
    for c in latex:
        depth += (c in "{([") - (c in "})]")
        kept.append(c if depth == 0 else "")
    return "".join(kept)


def broken(left: Box, relation: str, right: Box) -> str:
    """An equation on as many lines as the page needs."""
    whole = f"{left.latex} {relation} {right.latex}".strip()
    if width(whole) <= PAGE_WIDTH:
        return whole
    if width(left.latex) <= PAGE_WIDTH / 5:
        first, *rest = _lines(right, PAGE_WIDTH - width(left.latex) - 1.4)
        return _aligned([f"{left.latex} &{relation} {first}", *(rf"&\qquad {line}" for line in rest)])
    head, *more = _lines(left, PAGE_WIDTH)
    first, *rest = _lines(right, PAGE_WIDTH - 2.4)
    lines = [f"&{head}", *(rf"&\qquad {line}" for line in more), rf"&\quad {relation} {first}"]
    return _aligned([*lines, *(rf"&\qquad\quad {line}" for line in rest)])


def _aligned(lines: list[str]) -> str:
    return "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"


def _pieces(box: Box, room: float, depth: int = 0) -> Iterator[tuple[Box, int]]:
    """The box cut just finely enough for each piece to fit, with how deep each cut lies."""
    if box.cost is not None or width(box.latex) <= room or not (box.parts or box.cases):
        yield box, depth
    elif box.cases:
        yield Box(_narrow_cases(box.cases, room + _INDENT - 1.5)), depth
    else:
        beside = all(part.cost is None for part in box.parts)
        for part in box.parts:
            # What stands beside a part, such as a function's name, has to fit on its line too.
            others = width(box.latex) - width(part.latex) if beside else 0
            yield from _pieces(part, max(room - max(others, 0), room / 2, 6), depth + 1)


def _narrow_cases(branches: tuple[tuple[Box, Box], ...], room: float) -> str:
    widest = max(width(condition.latex) for _, condition in branches)
    if widest <= room / 3:
        return _cases(
            f"{_block(value, room - widest - 1)} & {condition.latex}" for value, condition in branches
        )
    return _cases(
        _stacked([*_lines(value, room - 0.5, ","), *_lines(condition, room - _INDENT)])
        for value, condition in branches
    )


def _block(box: Box, room: float) -> str:
    lines = _lines(box, room)
    return lines[0] if len(lines) == 1 else _stacked(lines)


def _stacked(lines: list[str]) -> str:
    return r"\begin{aligned} &" + _NEXT_LINE.join(lines) + r" \end{aligned}"


def _lines(box: Box, room: float, end: str = "") -> list[str]:
    """The breaks that cost least: few lines, at a sum rather than a product, and outside brackets."""
    if width(box.latex) <= room:
        return [box.latex + end]
    pieces = [(Box("", cost=0), 0), *_pieces(box, room - _INDENT - 1.3), (Box("", cost=0), 0)]
    cuts = [k for k, (piece, _) in enumerate(pieces) if piece.cost is not None]
    reach = [0.0]
    for piece, _ in pieces:
        reach.append(reach[-1] + width(piece.latex))
    best = {0: (0.0, 0)}
    for place, stop in enumerate(cuts[1:], 1):
        options: list[tuple[float, int]] = []
        for start in reversed(cuts[max(0, place - 200) : place]):
            spare = room - (reach[stop] - reach[start + 1]) - (_INDENT + 1.3 if start else 0)
            if spare < 0 and options:
                break
            penalty = 10 + (pieces[stop][0].cost or 0) + 1.5 * pieces[stop][1] + 4 * (spare / room) ** 2
            options.append((best[start][0] + penalty, start))
        best[stop] = min(options)
    lines, stop = [], cuts[-1]
    while stop:
        start = best[stop][1]
        lines.append(pieces[start][0].after + "".join(p.latex for p, _ in pieces[start + 1 : stop]))
        stop = start
    return [*reversed(lines[1:]), lines[0] + end]


_TOKEN = re.compile(r"\\(?:begin|end)\{\w+\}|\\\\(?:\[\w+\])?|\\[A-Za-z]+|\\.|\S")
_WIDTHS = {
    **dict.fromkeys(("+", "-", r"\times"), 1.23),
    **dict.fromkeys(("=", "<", ">", r"\le", r"\ge", r"\ne", r"\in"), 1.34),
    **dict.fromkeys("()[]|!.';", 0.39),
    **dict.fromkeys("0123456789/", 0.5),
    **dict.fromkeys("ijlt", 0.42),
    **dict.fromkeys((r"\left", r"\right", r"\biggl", r"\biggr"), 0.42),
    **dict.fromkeys((r"\bigl", r"\bigr", r"\,", r"\operatorname"), 0.17),
    **dict.fromkeys((r"\exp", r"\log", r"\sin", r"\cos", r"\tan", r"\min", r"\max", r"\sum", r"\prod"), 1.75),
    **dict.fromkeys((r"\sinh", r"\cosh", r"\tanh", r"\qquad"), 2.2),
    **dict.fromkeys((r"\hat", r"\tilde", r"\bar", r"\widehat", r"\widetilde", r"\displaystyle", "&"), 0),
    **dict.fromkeys((r"\text", r"\textit", r"\mathit", r"\mathrm", r"\mathbf", r"\mathcal"), 0),
    **dict.fromkeys(("m", "M", "W", r"\infty", r"\quad", r"\sqrt", r"\int"), 1.03),
    ",": 0.45, r"\arctan": 3.1,
}  # fmt: skip


@lru_cache(maxsize=4096)
def width(latex: str) -> float:
    """An estimate in ems, a little on the wide side, of LaTeX in display style."""
    return _measure(iter(_TOKEN.findall(latex)), script=False)


def _measure(tokens: Iterator[str], script: bool, one: bool = False) -> float:
    """Up to the end of the current group or environment; with `one`, a single argument."""
    widest = first_column = total = last_script = 0.0
    for token in tokens:
        scripted = 0.0
        if token == "}" or token.startswith(r"\end"):
            break
        if token.startswith("\\\\"):
            widest, total = max(widest, total), 0.0
        elif token == "&":
            first_column, total = max(first_column, total), 0.0
        elif token == "{" or token.startswith(r"\begin"):
            total += _measure(tokens, script) + (2.2 if "cases" in token else 0)
        elif token in "^_":
            scripted = 0.8 * _measure(tokens, True, one=True) + 0.05
            total += max(scripted - last_script, 0)
        elif token in (r"\frac", r"\binom"):
            total += max(_measure(tokens, script, True), _measure(tokens, script, True))
            total += 0.25 if token == r"\frac" else 1.5
        else:
            size = _WIDTHS.get(token, 0.82 if token.lstrip("\\")[:1].isupper() else 0.58)
            total += 0.8 if script and 1.2 < size < 1.4 else size
        last_script = scripted
        if one:
            break
    return first_column + max(widest, total)
