"""A name as it stands on the page: its letter, accents, subscript and superscript."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from derive.language.latex_cursor import Cursor, Scripts
from derive.language.latex_names import ACCENTS, Name
from derive.language.latex_tokens import Token

_IN_NAMES = {"+": "plus", "-": "minus", ",": "", "*": "star", "'": "prime", "/": "over"}


@dataclass
class Head:
    """`accents` lists the innermost first. Whoever gives the superscript a meaning sets `above` to None."""

    token: Token
    accents: tuple[str, ...] = ()
    marks: tuple[str, ...] = ()
    below: Token | None = None
    above: Token | None = None

    @property
    def stem(self) -> str:
        return self.token.text

    @property
    def subscript(self) -> str | None:
        """The subscript as part of a name, or None if it cannot be one."""
        return flattened(self.below.children) if self.below else ""

    @property
    def name(self) -> Name | None:
        if (subscript := self.subscript) is None:
            return None
        return Name(self.stem, (subscript,) * bool(subscript), (*self.accents, *self.marks))

    @property
    def bare(self) -> Name:
        """The name without its subscript."""
        return Name(self.stem, (), (*self.accents, *self.marks))

    @property
    def superscript(self) -> str:
        return spelled(self.above.children) if self.above else ""


def flattened(tokens: Sequence[Token]) -> str | None:
    """`L(n)` is `Ln`, `n+1` is `nplus1`, and `\\alpha/2` is `alphaover2`."""
    if len(tokens) == 3 and tokens[0].is_command("frac"):
        return flattened([tokens[1], replace(tokens[0], kind="symbol", text="/"), tokens[2]])
    parts = []
    for token in tokens:
        if token.is_group("{", "("):
            part = flattened(token.children)
        elif token.kind in ("letter", "word") or token.text.isdigit() or token.is_command("infty"):
            part = token.text
        elif token.is_symbol("_") or token.is_command(*ACCENTS):
            part = token.text.strip("_")
        else:
            part = _IN_NAMES.get(token.text) if token.kind == "symbol" else None
        if part is None:
            return None
        parts.append(part)
    return "".join(parts) or None


def spelled(tokens: Sequence[Token]) -> str:
    """The tokens as they look, to compare one script with another."""
    return "".join(
        t.text if t.kind != "group" else spelled(t.children) if t.text == "{" else f"({spelled(t.children)})"
        for t in tokens
    )


def read_head(cursor: Cursor) -> Head | None:
    """None, with the cursor where it was, for an accent over more than a name."""
    start, token = cursor.index, cursor.take()
    if token.is_command(*ACCENTS):
        inner = cursor.inside(cursor.argument(token))
        head = read_head(inner) if inner.peek().kind in ("letter", "word", "command") else None
        if head is None or head.above or not inner.done:
            cursor.index = start
            return None
        head.accents += (token.text,)
    elif token.kind in ("letter", "word"):
        head = Head(token)
    else:
        cursor.index = start
        return None
    scripts = cursor.scripts(Scripts(head.below, None, head.marks))
    head.below, head.above, head.marks = scripts.below, scripts.above, scripts.marks
    return head
