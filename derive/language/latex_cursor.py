"""A place in a list of LaTeX tokens, and the pieces that TeX itself would take from there."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from derive.errors import InputError, pointed
from derive.language.latex_names import ACCENTS
from derive.language.latex_tokens import Token

_LONGEST_QUOTE = 40


@dataclass
class Scripts:
    """A subscript and a superscript, each as one group, and the primes and stars among them."""

    below: Token | None = None
    above: Token | None = None
    marks: tuple[str, ...] = ()


class Cursor:
    def __init__(self, tokens: Sequence[Token], text: str, end: int) -> None:
        self.tokens = [_unbraced(t, tokens[k - 1] if k else None) for k, t in enumerate(tokens)]
        self.text = text
        self.index = 0
        self.end = Token("end", "", end)

    def over(self, tokens: Sequence[Token], near: Token) -> Cursor:
        """A cursor on other tokens; `near` is blamed if there are none."""
        return Cursor(tokens, self.text, tokens[-1].position if tokens else near.position)

    def inside(self, group: Token) -> Cursor:
        return self.over(group.children, group)

    def peek(self, ahead: int = 0) -> Token:
        k = self.index + ahead
        return self.tokens[k] if 0 <= k < len(self.tokens) else self.end

    def take(self) -> Token:
        token = self.peek()
        self.index += token is not self.end
        return token

    @property
    def done(self) -> bool:
        return self.index >= len(self.tokens)

    def error(self, message: str, token: Token | None = None) -> InputError:
        return pointed(message, self.text, (token or self.peek()).position)

    def ambiguous(self, token: Token, one: str, other: str) -> InputError:
        return self.error(f"this is ambiguous: it can mean {one} or {other}; write the one you mean", token)

    def quote(self, start: int, stop: int) -> str:
        """The source of the tokens from `start` up to `stop`, for a message."""
        first, last = self.tokens[start], self.tokens[stop - 1]
        if stop < len(self.tokens):
            source = self.text[first.position : self.tokens[stop].position]
        else:
            source = self.text[first.position : _end_of(last, self.text)]
        source = " ".join("".join(c if c.isprintable() else " " for c in source).split()).removesuffix(r"\,")
        return source.strip() if 0 < len(source) <= _LONGEST_QUOTE else "..."

    def argument(self, owner: Token, first_of_two: bool = False) -> Token:
        """What TeX takes as the argument of `owner`, as a group."""
        token = self.take()
        taken, mark = [token], owner.text if owner.kind == "symbol" else "\\" + owner.text
        if token.is_group("{"):
            return token
        if token.kind == "number" and len(token.text) > 1:
            one, rest = token.text[0], token.text[1:]
            if not (first_of_two and len(rest) == 1 and one != "."):
                raise self.ambiguous(token, f"{mark}{{{token.text[:20]}}}", f"{mark}{{{one}}} {rest[:20]}")
            self.index -= 1
            self.tokens[self.index] = replace(token, text=rest, position=token.position + 1)
            taken = [replace(token, text=one)]
        elif token.is_command("frac", "sqrt", *ACCENTS) and owner.kind == "symbol":
            taken.append(self.argument(token, first_of_two=token.text == "frac"))
            taken += [self.argument(token)] if token.text == "frac" else []
        elif not (_is_single(token) or (token.is_symbol("*", "'") and owner.text == "^")):
            raise self.error(f"put what belongs to this {mark} in braces: {mark}{{...}}", owner)
        return Token("group", "{", token.position, tuple(taken))

    def at_prescript(self) -> bool:
        r"""Whether {}_2F_1 starts here, or \,_2F_1, where the space detaches the subscript."""
        token = self.peek()
        if token.is_group("{"):
            return (token.children[0] if token.children else self.peek(1)).is_symbol("_")
        return token.is_symbol("_") and token.space == "," and self.peek(2).text == "F"

    def scripts(self, found: Scripts | None = None) -> Scripts:
        found = found or Scripts()
        while self.peek().is_symbol("^", "_", "'") and not self.at_prescript():
            sign = self.take()
            if sign.text == "'":
                found.marks += ("prime",)
                continue
            group = self.argument(sign)
            if sign.text == "^" and group.children[:1] and group.children[0].is_symbol("*", "'"):
                rest = list(group.children)
                while rest and rest[0].is_symbol("*", "'"):
                    found.marks += ("star" if rest.pop(0).text == "*" else "prime",)
                if not rest:
                    continue
                group = replace(group, children=tuple(rest))
            if sign.text == "^" and found.above:
                raise self.ambiguous(sign, "(a^b)^c", "a^{b^c}")
            if sign.text == "_" and found.below:
                raise self.error("there are two subscripts here; put them in one pair of braces", sign)
            found.below, found.above = (found.below, group) if sign.text == "^" else (group, found.above)
        return found


def _is_single(token: Token) -> bool:
    return token.kind in ("letter", "number", "word") or token.font == "unbraced" or token.is_command("infty")


def _unbraced(token: Token, previous: Token | None) -> Token:
    """{x} is x, and a{-}b is a - b. Digits keep their braces, which matter after ^ and \\frac."""
    inner = token
    while inner.is_group("{") and len(inner.children) == 1:
        inner = inner.children[0]
    if inner is token or (previous and previous.is_symbol("^", "_")):
        return token
    if inner.is_group("(", "[", "set") and previous and not previous.is_command("frac", "sqrt", "binom"):
        return replace(inner, font="unbraced", position=token.position)
    bare = inner.kind in ("letter", "word") or inner.is_symbol("+", "-", "times", "/", "==", "<", ">")
    return replace(inner, space=token.space or " ", position=token.position) if bare else token


def _end_of(token: Token, text: str) -> int:
    """About where a token ends in the source."""
    if token.kind != "group" or not token.children:
        command = text[token.position : token.position + 1] == "\\"
        return token.position + len(token.text) + command
    inner = _end_of(token.children[-1], text)
    closings = (text.find(c, inner) for c in ")]}|")
    return min((k for k in closings if k >= 0), default=inner) + 1
