"""A paper's text as one string: comments gone, files included, and the author's simple macros expanded.

Nothing here runs TeX. A macro that is not a plain substitution is left as it stands.
"""

from __future__ import annotations

import re
from bisect import bisect_right
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from derive.errors import InputError
from verify.text_files import inside_folder, read_text

MAX_SOURCE_BYTES = 5_000_000
MAX_INCLUDED_FILES = 500
MAX_EXPANDED_PIECES = 1_000_000
MAX_EXPANDED_CHARACTERS = 20_000_000

_PIECE = re.compile(r"\\[A-Za-z@]+|\\.|#[1-9]|[{}\[\]]|[^\\{}\[\]#\n]+|.", re.DOTALL)
_HIDDEN_IN_TEX = re.compile(
    r"\\verb\*?([^\w\s])[^\n]{0,200}?\1|(?P<kept>\\[\\%])|%[^\n]*"
    r"|\\begin\{(?P<block>verbatim|comment|lstlisting|minted)\}.*?(?:\\end\{(?P=block)\}|\Z)"
    r"|\\iffalse\b.*?(?:\\fi\b|\\else\b|\Z)",
    re.DOTALL,
)
_HIDDEN_IN_MARKDOWN = re.compile(
    r"^(```|~~~)(?!math).*?(?:^\1|\Z)|<!--.*?(?:-->|\Z)|(?P<kept>^```math$.*?(?:^```|\Z))|`[^`\n]{1,500}`",
    re.DOTALL | re.MULTILINE,
)
_NEW_COMMAND = (r"\newcommand", r"\renewcommand", r"\providecommand", r"\DeclareRobustCommand")
_INCLUDES = (r"\input", r"\include", r"\subfile")
_NOT_SIMPLE = re.compile(
    r"\\(?:if[a-z]*|csname|expandafter|[a-z]*def|(?:re)?newcommand|mathchoice|mathpalette)$|.*@"
)
# Put before a command that \let has copied, so that a later definition of it does not apply.
_PRIMITIVE = "\0"


class Place(NamedTuple):
    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}"


class _Piece(NamedTuple):
    text: str
    place: Place


@dataclass(frozen=True)
class _Macro:
    arity: int
    body: tuple[str, ...]
    default: tuple[str, ...] | None = None


@dataclass
class Source:
    text: str = ""
    is_tex: bool = True
    warnings: list[str] = field(default_factory=list)
    offsets: list[int] = field(default_factory=list)
    places: list[Place] = field(default_factory=list)

    def place(self, offset: int) -> Place:
        return self.places[bisect_right(self.offsets, offset) - 1]


def read_source(path: Path, allow_outside: bool = False) -> Source:
    text = read_text(path, MAX_SOURCE_BYTES)
    markdown = path.suffix.lower() in (".md", ".markdown", ".rmd", ".qmd")
    is_tex = path.suffix.lower() in (".tex", ".ltx", ".latex") or (
        r"\begin{document}" in text and not markdown
    )
    return _Expander(path, is_tex, allow_outside).run(text)


class _Expander:
    def __init__(self, path: Path, is_tex: bool, allow_outside: bool) -> None:
        self.path = path
        self.allow_outside = allow_outside
        self.source = Source(is_tex=is_tex)
        self.macros: dict[str, _Macro] = {}
        # What is still to be read, last piece first.
        self.waiting: list[_Piece] = []
        self.files = self.characters_read = self.pieces = self.characters = 0

    def run(self, text: str) -> Source:
        self.push_file(text, self.path.name)
        source, written, length = self.source, [""], 0
        while self.waiting:
            piece = self.waiting.pop()
            if piece.text[0] == "\\" and self.command(piece):
                continue
            if source.places[-1:] != [piece.place]:
                source.offsets.append(length)
                source.places.append(piece.place)
            # \alpha from one macro and x from the next must not run together.
            apart = written[-1][:1] == "\\" and written[-1][1:].isalpha() and piece.text[0].isalpha()
            written.append(" " * apart + piece.text.lstrip(_PRIMITIVE))
            length += len(written[-1])
        source.text = "".join(written).partition(r"\end{document}")[0]
        return source

    def push_file(self, text: str, name: str) -> None:
        hidden = _HIDDEN_IN_TEX if self.source.is_tex else _HIDDEN_IN_MARKDOWN
        # A comment leaves its line, so that lines keep their numbers.
        shown = hidden.sub(lambda match: match["kept"] or "\n" * match[0].count("\n"), text)
        pieces, place = [], Place(name, 1)
        for piece in _PIECE.findall(shown):
            pieces.append(_Piece(piece, place))
            place = Place(name, place.line + 1) if "\n" in piece else place
        self.waiting += reversed(pieces)

    def command(self, piece: _Piece) -> bool:
        """Whether the command has been dealt with, so is not text."""
        if piece.text in self.macros:
            self.expand(piece)
        elif piece.text in _NEW_COMMAND:
            self.new_command(piece)
        elif piece.text in (r"\def", r"\gdef"):
            self.plain_definition()
        elif piece.text == r"\let":
            self.let()
        elif piece.text == r"\DeclareMathOperator":
            self.skip("*")
            self.define(self.argument(), _Macro(0, (r"\operatorname", "{", *self.argument(), "}")))
        elif piece.text == r"\DeclarePairedDelimiter":
            self.define(
                self.argument(),
                _Macro(1, (r"\left", *self.argument(), " ", "#1", r"\right", *self.argument())),
            )
        elif piece.text in _INCLUDES and self.source.is_tex:
            self.include(piece)
        else:
            return False
        return True

    def skip(self, sign: str = "") -> None:
        """Pass over white space, and over `sign` if it comes next."""
        while self.waiting:
            text, place = self.waiting[-1]
            rest = text.lstrip().removeprefix(sign) if text[0] != "\\" else text
            if rest == text:
                return
            self.waiting[-1:] = [_Piece(rest, place)] * bool(rest)

    def until(self, closing: str) -> tuple[str, ...]:
        taken: list[str] = []
        depth = 0
        while self.waiting and not (depth == 0 and self.waiting[-1].text == closing):
            taken.append(self.waiting.pop().text)
            depth += (taken[-1] == "{") - (taken[-1] == "}")
        del self.waiting[-1:]
        return tuple(taken)

    def argument(self) -> tuple[str, ...]:
        self.skip()
        if not self.waiting:
            return ()
        text, place = self.waiting.pop()
        if text == "{":
            return self.until("}")
        if text[0] not in ("\\", _PRIMITIVE) and len(text) > 1:
            self.waiting.append(_Piece(text[1:], place))
            self.characters += len(text)
            return (text[0],)
        return (text,)

    def optional(self) -> tuple[str, ...] | None:
        self.skip()
        if not self.waiting or self.waiting[-1].text != "[":
            return None
        self.waiting.pop()
        return self.until("]")

    def define(self, name: tuple[str, ...], macro: _Macro) -> None:
        command = "".join(name).strip()
        if any(_NOT_SIMPLE.match(piece) for piece in macro.body if piece[0] == "\\"):
            self.macros.pop(command, None)
        else:
            self.macros[command] = macro

    def new_command(self, piece: _Piece) -> None:
        self.skip("*")
        name, count, default = self.argument(), "".join(self.optional() or "0").strip(), self.optional()
        body = self.argument()
        kept = piece.text == r"\providecommand" and "".join(name).strip() in self.macros
        if count in set("0123456789") and not kept:
            self.define(name, _Macro(int(count), body, default))

    def plain_definition(self) -> None:
        name, pattern = self.argument(), "".join(self.until("{")).strip()
        body = self.until("}")
        if len(pattern) % 2 == 0 and "#1#2#3#4#5#6#7#8#9".startswith(pattern):
            self.define(name, _Macro(len(pattern) // 2, body))

    def let(self) -> None:
        name = self.argument()
        self.skip("=")
        old = "".join(self.argument())
        if old == r"\relax" or not old:
            self.macros.pop("".join(name), None)
        else:
            self.define(name, self.macros.get(old) or _Macro(0, (_PRIMITIVE + old, " ")))

    def expand(self, call: _Piece) -> None:
        macro = self.macros[call.text]
        arguments = []
        if macro.arity:
            self.skip("*")
        if macro.arity and macro.default is not None:
            given = self.optional()
            arguments.append(macro.default if given is None else given)
        arguments += [self.argument() for _ in range(macro.arity - len(arguments))]
        by_number = {f"#{k}": argument for k, argument in enumerate(arguments, 1)}
        for piece in reversed(macro.body):
            texts = by_number.get(piece, (piece,))
            self.waiting += [_Piece(text, call.place) for text in reversed(texts)]
            self.pieces += len(texts) or 1
            self.characters += sum(map(len, texts))
            self.check_budget(call)
        self.check_budget(call)

    def check_budget(self, call: _Piece) -> None:
        if self.pieces > MAX_EXPANDED_PIECES or self.characters > MAX_EXPANDED_CHARACTERS:
            raise InputError(
                f"{call.place}: macros expand to more than {MAX_EXPANDED_PIECES:,} pieces or "
                f"{MAX_EXPANDED_CHARACTERS:,} characters; does {call.text} call itself?"
            )

    def include(self, piece: _Piece) -> None:
        self.skip()
        if self.waiting and self.waiting[-1].text != "{":
            word, _, rest = self.waiting.pop().text.partition(" ")
            self.waiting += [_Piece(rest, piece.place)] * bool(rest)
        else:
            word = "".join("".join(self.macros[p].body) if p in self.macros else p for p in self.argument())
        name = word.strip().strip('"')[:1000]
        self.files += 1
        if self.files > MAX_INCLUDED_FILES or self.characters_read > MAX_SOURCE_BYTES:
            raise InputError(
                f"{piece.place}: more than {MAX_INCLUDED_FILES} files or {MAX_SOURCE_BYTES:,} characters are "
                f"included; does '{name}' include itself?"
            )
        try:
            choices = [inside_folder(self.path.parent, n, self.allow_outside) for n in (f"{name}.tex", name)]
            found = next((path for path in choices if path.is_file()), None)
        except (InputError, OSError) as error:
            raise InputError(f"{piece.place}: {error}") from None
        if found is None:
            self.source.warnings.append(f"{piece.place}: there is no file '{name}', so it was left out")
        else:
            text = read_text(found, MAX_SOURCE_BYTES)
            self.characters_read += len(text)
            self.push_file(text, found.name)
