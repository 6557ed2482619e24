"""Pair the brackets and environments of LaTeX into a tree of tokens, and join its lines."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from derive.errors import InputError, pointed
from derive.language.latex_tokens import Token
from derive.language.limits import MAX_LATEX_NESTING

RELATIONS = ("<", "<=", ">", ">=", "==", "!=")
LAYOUT = ("gap", "tab", "break")

_CASES = ("cases", "dcases", "rcases", "numcases")
_LINES = (
    "aligned", "alignedat", "split", "gathered", "multlined", "equation", "align", "alignat", "flalign",
    "gather", "multline", "eqnarray", "displaymath",
)  # fmt: skip
_GRIDS = ("array", "matrix", "pmatrix", "smallmatrix")
_SHOWN = {"set": r"\{", "floor": r"\lfloor", "ceil": r"\lceil"}


def ends_operand(token: Token) -> bool:
    if token.kind == "word":
        return token.font == "italic"
    return (
        token.kind in ("letter", "number", "group") or token.is_symbol("!", "'") or token.is_command("infty")
    )


def starts_operand(token: Token) -> bool:
    if token.kind == "word":
        return not token.is_word("and", "or", "if", "for", "when", "otherwise", "else", "elsewhere")
    return token.kind in ("letter", "number", "group", "command")


def split(tokens: Sequence[Token], *separators: str) -> list[list[Token]]:
    """Cut at each symbol, or kind of token, that is named."""
    parts: list[list[Token]] = [[]]
    for token in tokens:
        if token.is_symbol(*separators) or token.kind in separators:
            parts.append([])
        else:
            parts[-1].append(token)
    return parts


def trimmed(tokens: Sequence[Token]) -> list[Token]:
    """Without the punctuation and the typed equation number, `\\quad (2.3)`, that end a display."""
    kept = list(tokens)
    while kept:
        last = kept[-1]
        number = last.is_group("(") and re.fullmatch(r"[0-9.]+[a-z]?", "".join(t.text for t in last.children))
        if not (last.kind in LAYOUT or last.is_symbol(",", ";", ".") or (number and _after_gap(kept))):
            break
        kept.pop()
    return kept


def _after_gap(tokens: list[Token]) -> bool:
    return (
        len(tokens) > 2
        and tokens[-2].kind == "gap"
        and not tokens[-3].is_symbol("+", "-", "times", "/", "==")
    )


def _beside_operator(tokens: Sequence[Token], k: int) -> bool:
    """The empty braces of `{} + b` only make TeX space the sign."""
    before, after = (tokens[j] if 0 <= j < len(tokens) else tokens[k] for j in (k - 1, k + 1))
    signs = ("+", "-", "times", ":", *RELATIONS)
    if after.is_symbol(*signs) or after.is_word("and", "or"):
        return True
    return before.is_symbol(*signs) and not after.is_symbol("_", "^")


def one_line(tokens: Sequence[Token]) -> list[Token]:
    """Drop line breaks and alignment. A gap stays wherever two separate formulas may stand side by side."""
    line: list[Token] = []
    skipped: list[Token] = []
    for k, token in enumerate(tokens):
        if token.kind in LAYOUT:
            skipped.append(token)
            continue
        if token.is_group("{") and not token.children and _beside_operator(tokens, k):
            continue
        kinds = [t.kind for t in skipped]
        indented = "break" in kinds and kinds[-1] != "break"
        if skipped and line and ends_operand(line[-1]) and starts_operand(token) and not indented:
            line.append(replace(skipped[0], kind="gap"))
        if not (
            "break" in kinds
            and line
            and token.is_symbol("times", "+", "==")
            and line[-1].is_symbol(token.text)
        ):
            line.append(replace(token, space=",") if skipped else token)
        skipped = []
    return line


@dataclass
class _Open:
    token: Token
    children: list[Token] = field(default_factory=list)
    # Where each `\left.` stands that no `\right|` has used.
    invisible: list[int] = field(default_factory=list)


def grouped(tokens: list[Token], text: str) -> list[Token]:
    """The tokens with every bracket paired. Lines are joined inside brackets, but not at the top."""
    return _Grouper(tokens, text).run()


class _Grouper:
    def __init__(self, tokens: list[Token], text: str) -> None:
        self.tokens = tokens
        self.text = text
        self.stack = [_Open(Token("top", "", 0))]

    def error(self, message: str, token: Token) -> InputError:
        return pointed(message, self.text, token.position)

    def run(self) -> list[Token]:
        for k, token in enumerate(self.tokens):
            following = self.tokens[k + 1 : k + 3]
            if token.kind == "bar":
                self.bar(token, following)
            elif token.kind == "open" and token.text == ".":
                self.stack[-1].invisible.append(len(self.stack[-1].children))
            elif token.kind in ("open", "begin"):
                self.open(token)
            elif token.kind == "close":
                self.close(token)
            elif token.kind == "end":
                self.end(token, following)
            else:
                self.stack[-1].children.append(token)
        self.settle_bars()
        if len(self.stack) > 1:
            raise self.unclosed()
        return self.stack[0].children

    def unclosed(self) -> InputError:
        token = self.stack[-1].token
        shown = (
            rf"\begin{{{token.text}}}" if token.kind == "begin" else f"'{_SHOWN.get(token.text, token.text)}'"
        )
        return self.error(f"this {shown} is never closed", token)

    def open(self, token: Token) -> None:
        if token.kind == "begin" and token.text not in (*_CASES, *_LINES, *_GRIDS):
            raise self.error(f"the environment {token.text} cannot be read; a formula is one number", token)
        if len(self.stack) > MAX_LATEX_NESTING:
            raise self.error(f"brackets are nested more than {MAX_LATEX_NESTING} deep", token)
        self.stack.append(_Open(token))

    def add_group(self, opening: Token, name: str, children: Sequence[Token]) -> None:
        self.stack[-1].children.append(Token("group", name, opening.position, tuple(children), opening.space))

    def settle_bars(self) -> None:
        """A bar that nothing closes stands for "given"."""
        while self.stack[-1].token.kind == "bar":
            bar = self.stack.pop()
            self.stack[-1].children += [replace(bar.token, kind="symbol", text="mid"), *bar.children]

    def bar(self, token: Token, following: list[Token]) -> None:
        top = self.stack[-1]
        after_operand = bool(top.children) and (ends_operand(top.children[-1]))
        if top.token.text == "|" and after_operand:
            self.close(replace(token, kind="close"))
        elif following and following[0].is_symbol("_"):
            top.children.append(replace(token, kind="symbol", text="at"))
        else:
            run = [t for t in top.children[-4:] if t.kind != "symbol" or not t.is_symbol("^", "_")]
            while after_operand and run and run[-1].kind in ("letter", "number"):
                run.pop()
                if run and run[-1].is_group("|") and run[-1].font == "bare":
                    raise self.error(
                        r"these bars pair up as |a| b |c| or as |a |b| c|; use \lvert and \rvert", token
                    )
            self.open(token)

    def close(self, token: Token) -> None:
        top = self.stack[-1]
        if token.text == ".":
            if top.token.text == "set" and len(top.children) == 1 and top.children[0].font == "braced":
                self.stack.pop()
                self.add_group(top.token, "cases", top.children[0].children)
            return
        if token.text == "|" and top.token.text != "|":
            start = top.invisible.pop() if top.invisible else None
            if start is not None:
                inside, top.children = top.children[start:], top.children[:start]
                self.add_group(inside[0] if inside else token, "(", one_line(inside))
            top.children.append(
                replace(token, kind="symbol", text="at", font="" if start is None else "paired")
            )
            return
        if token.text != "|":
            self.settle_bars()
        top = self.stack[-1]
        interval = {top.token.text, token.text} == {"(", "["} and len(split(top.children, ",")) == 2
        if top.token.kind in ("top", "begin") or (top.token.text != token.text and not interval):
            shown = _SHOWN.get(top.token.text, top.token.text)
            other = f"; the '{shown}' at column {top.token.position + 1} is open"
            raise self.error("this bracket closes nothing" + other * (top.token.kind == "open"), token)
        self.stack.pop()
        self.add_group(
            top.token, top.token.text + token.text if interval else token.text, one_line(top.children)
        )
        if top.token.kind == "bar":
            self.stack[-1].children[-1] = replace(self.stack[-1].children[-1], font="bare")

    def end(self, token: Token, following: list[Token]) -> None:
        self.settle_bars()
        top = self.stack[-1]
        if top.token.kind == "open":
            raise self.unclosed()
        if (top.token.kind, top.token.text) != ("begin", token.text):
            raise self.error(rf"this \end{{{token.text}}} has no \begin", token)
        self.stack.pop()
        outer = self.stack[-1]
        closing = [t.text for t in following[:1] if t.kind == "close"]
        rows = split(trimmed(top.children), "break")
        if token.text in _CASES:
            self.add_group(top.token, "cases", top.children)
        elif outer.token.text == "set" and not outer.children and closing == ["."]:
            outer.children.append(
                Token("group", "cases", top.token.position, tuple(top.children), font="braced")
            )
        elif token.text in _LINES or (
            token.text == "array" and outer.token.kind == "top" and not outer.children
        ):
            outer.children += top.children if outer.token.kind == "top" else one_line(top.children)
        elif (
            len(rows) == 2
            and all(t.kind != "tab" for t in top.children)
            and (
                token.text == "pmatrix"
                or (outer.token.text == "(" and not outer.children and closing == ["("])
            )
        ):
            choose = replace(token, kind="symbol", text="choose")
            self.add_group(top.token, "{", [*one_line(rows[0]), choose, *one_line(rows[1])])
        else:
            raise self.error("a matrix cannot be read; give each entry as a formula of its own", top.token)
