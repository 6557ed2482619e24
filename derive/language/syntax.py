"""The plain-text grammar, and the syntax tree that both grammars produce."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from lark import Lark, Token, Transformer, UnexpectedCharacters, UnexpectedToken

from derive.errors import InputError, pointed
from derive.language.limits import MAX_FORMULA_CHARACTERS, MAX_NESTING


@dataclass(frozen=True)
class Syntax:
    """One node of a parsed formula, before its names are looked up.

    kind       text                         children
    number     the literal
    name       the name
    add        one of + - per child         the terms ("-" and one child is a negation)
    mul        one of * / per child         the factors
    power                                   base, exponent
    compare    the operators, space apart   the operands (a chain, a < b <= c)
    and or not                              the operands
    call       the function's name          the arguments
    index      the sample's name            the index
    method     "X.pdf"                      the arguments
    tuple                                   the items

    Only LaTeX gives these:
    builtin    a name of the vocabulary     the arguments, if any; no declared name hides it
    radical                                 radicand, index; an odd root of a negative number is real
    derived    the order                    a call of one argument, whose derivative is meant

    `enclosed` marks a node whose extent is plain to see, as in brackets or a fraction.
    """

    kind: str
    text: str = ""
    children: tuple[Syntax, ...] = ()
    position: int = 0
    enclosed: bool = False

    def in_brackets(self) -> Syntax:
        return replace(self, enclosed=True)


BINDERS = ("Sum", "Product", "Integral", "root")


def number(literal: int | str, position: int) -> Syntax:
    return Syntax("number", str(literal), (), position)


def builtin(name: str, position: int, *arguments: Syntax) -> Syntax:
    return Syntax("builtin", name, arguments, position)


def binder(name: str, body: Syntax, variable: str, low: Syntax, high: Syntax, position: int) -> Syntax:
    return builtin(
        name,
        position,
        body,
        Syntax("tuple", "", (Syntax("name", variable, (), position), low, high), position),
    )


def negation(term: Syntax) -> Syntax:
    return Syntax("add", "-", (term,), term.position)


def quotient(above: Syntax, below: Syntax) -> Syntax:
    return Syntax("mul", "*/", (above, below), above.position, enclosed=True)


def walk(tree: Syntax) -> Iterator[Syntax]:
    waiting = [tree]
    while waiting:
        yield (node := waiting.pop())
        waiting += reversed(node.children)


def free_names(tree: Syntax) -> list[str]:
    """The names that stand for values and that no sum or integral binds, in order of appearance."""
    found: dict[str, None] = {}
    waiting: list[tuple[Syntax, frozenset[str]]] = [(tree, frozenset())]
    while waiting:
        node, bound = waiting.pop()
        if node.kind == "name" and node.text not in bound:
            found[node.text] = None
        if node.kind in ("call", "builtin") and node.text in BINDERS:
            for item in reversed(node.children[1:]):
                waiting += [(limit, bound) for limit in reversed(item.children[1:])]
                bound |= {variable.text for variable in item.children[:1]}
            waiting += [(body, bound) for body in node.children[:1]]
        else:
            waiting += [(child, bound) for child in reversed(node.children)]
    return list(found)


_GRAMMAR = r"""
?start: either
?either: both (_OR both)*
?both: negated (_AND negated)*
?negated: NOT negated | compare
?compare: add (RELATION add)*
?add: mul (SIGN mul)*
?mul: signed (TIMES signed)*
?signed: SIGN signed | power
?power: atom (_POWER signed)?
?atom: NUMBER -> number
     | NAME -> name
     | NAME "(" items ")" -> call
     | NAME "[" either "]" -> index
     | NAME "." NAME "(" items ")" -> method
     | "(" items ")" -> group
items: either ("," either)*
_OR: "or"
_AND: "and"
NOT: "not"
_POWER.2: "^" | "**"
RELATION: "<=" | ">=" | "==" | "!=" | "<" | ">"
SIGN: "+" | "-"
TIMES: "*" | "/"
NUMBER.2: /([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?/
NAME: /[^\W\d]\w*/
%ignore /\s+/
"""

# What a word processor or a PDF puts in place of the ASCII operators; one character for one.
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*"})


def _chain(kind: str, parts: list[Any], first: str, separator: str = "") -> Syntax:
    operands = tuple(parts[::2])
    return Syntax(kind, first + separator.join(parts[1::2]), operands, operands[0].position)


class _Tree(Transformer):
    def number(self, parts: list[Token]) -> Syntax:
        return Syntax("number", str(parts[0]), (), parts[0].start_pos or 0)

    def name(self, parts: list[Token]) -> Syntax:
        return Syntax("name", str(parts[0]), (), parts[0].start_pos or 0)

    def items(self, parts: list[Syntax]) -> tuple[Syntax, ...]:
        return tuple(parts)

    def call(self, parts: list[Any]) -> Syntax:
        return Syntax("call", str(parts[0]), parts[1], parts[0].start_pos)

    def index(self, parts: list[Any]) -> Syntax:
        return Syntax("index", str(parts[0]), (parts[1],), parts[0].start_pos)

    def method(self, parts: list[Any]) -> Syntax:
        return Syntax("method", f"{parts[0]}.{parts[1]}", parts[2], parts[0].start_pos)

    def group(self, parts: list[Any]) -> Syntax:
        (items,) = parts
        return items[0] if len(items) == 1 else Syntax("tuple", "", items, items[0].position)

    def power(self, parts: list[Syntax]) -> Syntax:
        return Syntax("power", "", tuple(parts), parts[0].position)

    def signed(self, parts: list[Any]) -> Syntax:
        return Syntax("add", str(parts[0]), (parts[1],), parts[0].start_pos)

    def mul(self, parts: list[Any]) -> Syntax:
        return _chain("mul", parts, "*")

    def add(self, parts: list[Any]) -> Syntax:
        return _chain("add", parts, "+")

    def compare(self, parts: list[Any]) -> Syntax:
        return _chain("compare", parts, "", " ")

    def negated(self, parts: list[Any]) -> Syntax:
        return Syntax("not", "", (parts[1],), parts[0].start_pos)

    def both(self, parts: list[Syntax]) -> Syntax:
        return Syntax("and", "", tuple(parts), parts[0].position)

    def either(self, parts: list[Syntax]) -> Syntax:
        return Syntax("or", "", tuple(parts), parts[0].position)


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", lexer="basic", transformer=_Tree())


def check_length(text: str) -> None:
    if len(text) > MAX_FORMULA_CHARACTERS:
        raise InputError(f"the formula has {len(text):,} characters; the limit is {MAX_FORMULA_CHARACTERS:,}")


def read_text(text: str) -> Syntax:
    """The syntax tree of a plain-text formula."""
    check_length(text)
    _check_brackets(text)
    try:
        tree: Any = _parser().parse(text.translate(_TYPOGRAPHY))
    except UnexpectedCharacters as error:
        raise pointed(_stray(error.char), text, error.pos_in_stream or 0) from None
    except UnexpectedToken as error:
        token = error.token
        if token.type == "$END":
            cause = "the formula ends too soon" if text.strip() else "the formula is empty"
            raise pointed(cause, text, len(text.rstrip())) from None
        operand = token.type in ("NAME", "NUMBER", "LPAR")
        mend = "; write * between the factors of a product" if operand else ""
        raise pointed(f"'{token}' is not expected here{mend}", text, token.start_pos or 0) from None
    return tree


def _stray(character: str) -> str:
    mends = {
        "=": "write == for equality",
        "!": "write factorial(n)",
        "\\": "a LaTeX formula starts and ends with $",
        "$": "a LaTeX formula starts and ends with $",
        "{": "use round brackets",
        "|": "write abs(x), or 'or'",
        "&": "write 'and'",
        "'": "write diff(f, x) for a derivative",
    }
    return f"{character!r} is not part of the language" + (
        f"; {mends[character]}" if character in mends else ""
    )


def _check_brackets(text: str) -> None:
    opened: list[int] = []
    for match in re.finditer(r"[()\[\]]", text):
        if match[0] in "([":
            opened.append(match.start())
            if len(opened) > MAX_NESTING:
                raise pointed(f"brackets are nested more than {MAX_NESTING} deep", text, match.start())
        elif not opened or text[opened.pop()] + match[0] not in ("()", "[]"):
            raise pointed(f"this '{match[0]}' closes nothing", text, match.start())
    if opened:
        raise pointed(f"this '{text[opened[-1]]}' is never closed", text, opened[-1])
