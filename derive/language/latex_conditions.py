"""Comparisons, the words that join them, and `cases`."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

from derive.language.latex_cursor import Cursor
from derive.language.latex_groups import LAYOUT, RELATIONS, one_line, split, trimmed
from derive.language.latex_tokens import Token
from derive.language.syntax import Syntax, builtin

if TYPE_CHECKING:
    from derive.language.latex_reader import Reader

_IF = ("if", "for", "when")
_OTHERWISE = ("otherwise", "else", "elsewhere")
_ENDS = {"(": "< <", "[": "<= <=", "([": "< <=", "[(": "<= <"}


def condition(reader: Reader, cursor: Cursor) -> Syntax:
    """Comparisons joined by words, or a plain formula."""
    parts = [_comparison(reader, cursor)]
    words: list[str] = []
    while cursor.peek().is_word("and", "or"):
        word = cursor.take()
        if words and word.text.lower() != words[0]:
            raise cursor.ambiguous(word, "(A and B) or C", "A and (B or C)")
        words.append(word.text.lower())
        parts.append(_comparison(reader, cursor))
    return Syntax(words[0], "", tuple(parts), parts[0].position) if words else parts[0]


def _comparison(reader: Reader, cursor: Cursor) -> Syntax:
    if cursor.peek().is_word("not"):
        with reader.deeper(cursor):
            position = cursor.take().position
            return Syntax("not", "", (_comparison(reader, cursor),), position)
    sides, relations = [reader.sum(cursor)], []
    if cursor.peek().is_symbol("in"):
        cursor.take()
        return within(reader, cursor, sides[0], cursor.take())
    while cursor.peek().is_symbol(*RELATIONS):
        relations.append(cursor.take().text)
        reader.ended.clear()
        sides.append(reader.sum(cursor))
    return Syntax("compare", " ".join(relations), tuple(sides), sides[0].position) if relations else sides[0]


def is_interval(token: Token) -> bool:
    return token.is_group(*_ENDS) and len(split(token.children, ",")) == 2


def within(reader: Reader, cursor: Cursor, value: Syntax, interval: Token) -> Syntax:
    if not is_interval(interval):
        raise cursor.error("an interval is needed here, such as (0, 1]", interval)
    low, high, *_ = reader.items(cursor, interval)
    return Syntax("compare", _ENDS[interval.text], (low, value, high), value.position)


def holds_relation(tokens: Sequence[Token]) -> bool:
    if any(t.is_symbol(*RELATIONS, "in") or t.is_word("and", "or", "not") for t in tokens):
        return True
    return (
        len(tokens) == 1 and tokens[0].is_group("(", "[", "set", "{") and holds_relation(tokens[0].children)
    )


def listed(reader: Reader, cursor: Cursor, tokens: Sequence[Token], near: Token) -> Syntax:
    """Conditions with commas between them, all of which hold."""
    items = [item for item in split(tokens, ",", ";", "gap") if item] or [[]]
    items = [item[1:] if k and item[0].is_word("and") else item for k, item in enumerate(items)]
    parts = [reader.whole(cursor.over(item, near)) for item in items]
    for (first, second), item in zip(pairwise(parts), items[1:], strict=True):
        if first.kind == second.kind == "compare" and len(first.children) == len(second.children) == 2:
            (a, b), (c, _) = first.children, second.children
            if b.kind == c.kind == "name" and a.kind == "number" and first.text[0] == second.text[0] == "<":
                raise cursor.ambiguous(
                    item[0], "both bounds on both symbols", "one bound on each, joined by 'and'"
                )
            if a.kind == c.kind == "name" and a.text == c.text and "!=" not in (first.text, second.text):
                raise cursor.ambiguous(item[0], r"\text{ and }", r"\text{ or }")
    return parts[0] if len(parts) == 1 else Syntax("and", "", tuple(parts), parts[0].position)


def cases(reader: Reader, cursor: Cursor, group: Token) -> Syntax:
    branches: list[Syntax] = []
    unfinished: list[Token] = []
    for row in split(group.children, "break"):
        if not trimmed(row):
            continue
        cut = _separator(row, continued=bool(unfinished))
        value = unfinished + row[:cut]
        if cut == len(row):
            unfinished = [*value, Token("break", "break", row[-1].position)]
            continue
        unfinished = []
        formula = reader.whole(cursor.over(one_line(trimmed(value)), row[0]))
        branches.append(Syntax("tuple", "", (formula, _case(reader, cursor, row[cut:])), formula.position))
    if unfinished or not branches:
        message = r"each case is a value, then &, then a condition or \text{otherwise}"
        raise cursor.error(message, unfinished[0] if unfinished else group)
    return builtin("Piecewise", group.position, *branches)


def _separator(row: list[Token], continued: bool) -> int:
    """Where the value of a case ends, or the row's length if it goes on in the next row."""
    first = next(k for k, token in enumerate(row) if token.kind not in LAYOUT)
    if not holds_relation(row) and not any(t.is_word(*_IF, *_OTHERWISE) for t in row):
        return len(row)
    for k, token in enumerate(row[first:], first):
        if token.kind == "tab" or token.is_symbol(",", ";", ":") or token.is_word(*_IF, *_OTHERWISE):
            return k
    return next(
        (k for k, t in enumerate(row) if k > first and t.kind == "gap"), first if continued else len(row)
    )


def _case(reader: Reader, cursor: Cursor, tokens: list[Token]) -> Syntax:
    start = 0
    while start < len(tokens) and (
        tokens[start].kind in LAYOUT or tokens[start].is_symbol(",", ";", ":") or tokens[start].is_word(*_IF)
    ):
        start += 1
    rest = one_line(trimmed(tokens[start:]))
    if len(rest) == 1 and rest[0].is_word(*_OTHERWISE):
        return builtin("True", rest[0].position)
    return listed(reader, cursor, rest, tokens[0])
