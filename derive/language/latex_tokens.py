"""Cut LaTeX into tokens, dropping what only affects its looks."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass

from derive.errors import InputError, pointed, suggestion
from derive.language.latex_names import GREEK, GREEK_NAMES, from_verbatim
from derive.language.limits import MAX_LATEX_NESTING


@dataclass(frozen=True)
class Token:
    """
    kind     text
    letter   x, alpha
    word     log, Var, otherwise: several letters that are one name
    number   the literal
    symbol   an operator or a punctuation mark, in ASCII
    command  frac, sqrt, sum, hat, ...: something that takes arguments or limits
    group    how it opens: ( [ set { | floor ceil at cases; it holds `children`
    open, close, bar, begin, end    a group's parts, until they are paired
    gap, tab, break                 \\quad, & and the end of a line
    """

    kind: str
    text: str
    position: int
    children: tuple[Token, ...] = ()
    # What comes before it: nothing, " " in the source only, or "," for a space that shows.
    space: str = ""
    font: str = ""

    def is_symbol(self, *texts: str) -> bool:
        return self.kind == "symbol" and self.text in texts

    def is_group(self, *texts: str) -> bool:
        return self.kind == "group" and self.text in texts

    def is_command(self, *texts: str) -> bool:
        return self.kind == "command" and self.text in texts

    def is_word(self, *texts: str) -> bool:
        return self.kind == "word" and self.text.lower() in texts


def _table(kind: str, spellings: dict[str, str]) -> dict[str, tuple[str, str]]:
    return {spelling: (kind, text) for text, many in spellings.items() for spelling in many.split()}


_OPERATOR_NAMES = "exp log ln sin cos tan cot sec csc sinh cosh tanh coth arctan min max Pr"
_MEANINGS = {
    **_table("symbol", {
        "+": "+", "-": "- − – ‐ ‑", "*": r"* ∗ \ast \star",
        "times": r"\times \cdot \cdotp \centerdot × · ⋅ ∙",
        "/": r"/ \slash ∕ ⁄ \div ÷", "<": r"< \lt", ">": r"> \gt", "==": r"= \equiv",
        "<=": r"<= \le \leq \leqslant \leqq ≤ ⩽", ">=": r">= \ge \geq \geqslant \geqq ≥ ⩾",
        "!=": r"\ne \neq \not= ≠", "in": r"\in ∈", "^": "^", "_": "_", "!": "!",
        "'": r"' \prime ′ ’", ",": ",",
        ";": ";", ".": ".", ":": r": \colon", "mid": r"\mid", "over": r"\over", "choose": r"\choose",
    }),
    **_table("command", {
        "frac": r"\frac \dfrac \tfrac \cfrac \nicefrac \sfrac", "binom": r"\binom \dbinom \tbinom",
        "sqrt": r"\sqrt", "sum": r"\sum ∑", "prod": r"\prod ∏", "int": r"\int ∫", "infty": r"\infty ∞",
        "partial": r"\partial ∂", "hat": r"\hat \widehat", "tilde": r"\tilde \widetilde",
        "bar": r"\bar \overline", "check": r"\check", "breve": r"\breve",
    }),
    **_table("word", {
        **{name: "\\" + name for name in _OPERATOR_NAMES.split()},
        "sqrt": "√", "and": r"\land \wedge ∧", "or": r"\lor \vee ∨", "not": r"\neg \lnot ¬",
    }),
    **_table("open", {
        "(": "(", "[": r"[ \lbrack", "set": r"\{ \lbrace", "{": "{", "|": r"\lvert", "floor": r"\lfloor ⌊",
        "ceil": r"\lceil ⌈",
    }),
    **_table("close", {
        "(": ")", "[": r"] \rbrack", "set": r"\} \rbrace", "{": "}", "|": r"\rvert", "floor": r"\rfloor ⌋",
        "ceil": r"\rceil ⌉",
    }),
    **_table("bar", {"|": r"| \vert ∣"}),
    **_table("gap", {"gap": r"\quad \qquad \hfill"}),
    **_table("tab", {"&": "&"}),
    **_table("break", {"break": r"\\ \cr \newline"}),
    **_table("letter", {name: "\\" + name for name in GREEK_NAMES}),
    **_table("letter", {name: character for character, name in GREEK.items()}),
    **_table("letter", {name: rf"\var{name}" for name in GREEK_NAMES if name[0].isupper()}),
}  # fmt: skip
_FONTS = _table("", {
    "upright": r"\mathrm \operatorname \text \textrm \textup \textnormal \mbox \hbox"
    r" \mathsf \textsf \mathop \rm",
    "italic": r"\mathit \textit \emph \mathnormal \it", "blackboard": r"\mathbb \mathbbm \mathds \Bbb",
    "bold": r"\mathbf \boldsymbol \bm \textbf \pmb \bf", "script": r"\mathcal \mathscr \cal",
    "underlined": r"\underline",
})  # fmt: skip
_MENDS = {
    **dict.fromkeys((r"\dots", r"\ldots", r"\cdots", "…", "⋯"), r"write the terms out, or use \sum or \prod"),
    **dict.fromkeys((r"\pm", r"\mp", "±"), "that is two formulas; give each sign its own"),
    **dict.fromkeys((r"\approx", r"\simeq", r"\sim", "≈"), "only an exact formula has a value to check"),
    **dict.fromkeys((r"\sup", r"\inf", r"\lim", r"\det", r"\arg"), "the language has no such operation"),
    **dict.fromkeys((r"\cup", r"\cap"), r"join conditions with \text{ or } or \text{ and }"),
    r"\propto": 'state the two sides in a claim with up_to = "factor"',
    r"\lg": r"write \log_{10} or \log_{2}",
    r"\iint": r"write one \int with its limits for each variable",
    "%": "write a percentage as a fraction",
    r"\%": "write a percentage as a fraction",
    "$": "one pair of dollar signs goes around the whole formula",
}

_SPACE = re.compile(r"\s+|[\u200b\u2060-\u2062\ufeff]|%[^\n]*\n|\\!")
_THIN = re.compile(r"~|\\[,;:>\s]|\\(?:thinspace|medspace|thickspace|enspace)(?![A-Za-z])")
_UNSEEN = re.compile(
    r"\\(?:displaystyle|textstyle|scriptstyle|scriptscriptstyle|limits|nolimits|nonumber|notag|allowbreak"
    r"|displaybreak|mathstrut|strut|relax|boxed|ensuremath|smash|lefteqn|negthinspace|mathopen|mathclose)(?![A-Za-z])"
)
_WITH_ARGUMENT = re.compile(r"\\(label|tag|[hv]?phantom|[hv]space|color)\*?\s*(?=\{)")
_SIZE = re.compile(r"\\(?:m?(left|right)|middle|[bB]igg?([lrm]?))(?![A-Za-z])\s*")
_ENVIRONMENT = re.compile(r"\\(begin|end)\s*\{([A-Za-z]+)\*?\}")
_OLD_FONT = re.compile(r"\{\s*(\\(?:rm|it|bf|cal))(?![A-Za-z])")
_BREAK = re.compile(r"\\\\\*?(?:\s*\[\s*-?[0-9.]+\s*(?:pt|ex|em|mm|cm|in)\s*\])?")
_NUMBER = re.compile(r"[0-9]{1,3}(?:\\,[0-9]{3}(?![0-9]))+(?:\.[0-9]+)?|[0-9]+(?:\.[0-9]+)?|\.[0-9]+")
_PIECE = re.compile(r"\\not=|\\[A-Za-z]+|\\.|[<>]=|.", re.DOTALL)
_WORD = re.compile(r"[^\W\d_]{2,}")
_PHRASE = re.compile(r"\b(if|for|when|otherwise|else|elsewhere|and|or)\b", re.IGNORECASE)
_COMBINING = {"\u0302": "hat", "\u0303": "tilde", "\u0304": "bar", "\u0305": "bar"}


def tokens_of(text: str, start: int, stop: int) -> list[Token]:
    lexer = _Lexer(text)
    lexer.scan(start, stop, "", 0)
    return lexer.tokens


def closing_brace(text: str, opening: int) -> int | None:
    """Where the brace at `opening` closes."""
    depth = 0
    for match in re.compile(r"\\.|[{}]", re.DOTALL).finditer(text, opening):
        depth += (match[0] == "{") - (match[0] == "}")
        if depth == 0:
            return match.start()
    return None


class _Lexer:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens: list[Token] = []
        self.space = ""

    def emit(self, kind: str, text: str, position: int, font: str = "") -> None:
        self.tokens.append(Token(kind, text, position, (), self.space, font))
        self.space = ""

    def error(self, message: str, position: int) -> InputError:
        return pointed(message, self.text, position)

    def closing(self, opening: int) -> int:
        if (stop := closing_brace(self.text, opening)) is None:
            raise self.error("this '{' is never closed", opening)
        return stop

    def scan(self, at: int, stop: int, font: str, depth: int) -> None:
        text = self.text
        if depth > MAX_LATEX_NESTING:
            raise self.error(f"fonts are nested more than {MAX_LATEX_NESTING} deep", at)
        while at < stop:
            if match := _SPACE.match(text, at, stop) or _UNSEEN.match(text, at, stop):
                self.space = self.space or " "
            elif match := _THIN.match(text, at, stop):
                self.space = ","
            elif match := _NUMBER.match(text, at, stop):
                self.emit("number", match[0].replace(r"\,", ""), at)
            elif match := _BREAK.match(text, at, stop):
                self.emit("break", "break", at)
            elif font in ("upright", "italic") and (match := _WORD.match(text, at, stop)):
                self.emit("word", match[0], at, font)
            else:
                at = self.construct(at, stop, font, depth)
                continue
            at = match.end()

    def construct(self, at: int, stop: int, font: str, depth: int) -> int:
        """Read something that may take an argument, and return where it ends."""
        text = self.text
        if match := _WITH_ARGUMENT.match(text, at, stop):
            if match[1] == "hspace":
                self.emit("gap", "gap", at)
            return self.closing(match.end()) + 1
        if match := _ENVIRONMENT.match(text, at, stop):
            self.emit(match[1], match[2], at)
            columns = re.compile(r"\s*(\[[tbc]\])?\s*(?=\{)").match(text, match.end(), stop)
            has_columns = match[1] == "begin" and match[2] in ("array", "alignat", "alignedat")
            return self.closing(columns.end()) + 1 if has_columns and columns else match.end()
        if match := _SIZE.match(text, at, stop):
            return self.delimiter(match, stop)
        if match := _OLD_FONT.match(text, at, stop):
            return self.styled(at, match.end(), self.closing(at), _FONTS[match[1]][1], depth) + 1
        piece = self.piece(at, stop)
        end = at + len(piece)
        if piece in _FONTS:
            end = stop - len(text[end:stop].removeprefix("*").lstrip())
            if text[end : end + 1] == "{":
                return self.styled(at, end + 1, self.closing(end), _FONTS[piece][1], depth) + 1
            word = piece == r"\rm" and _WORD.match(text, end, stop)
            return self.styled(
                at, end, end + len(word[0] if word else self.piece(end, stop)), _FONTS[piece][1], depth
            )
        if piece == r"\eqno":
            return stop
        if piece in _MEANINGS:
            kind, meaning = _MEANINGS[piece]
            self.emit(kind, meaning, at, "operator" if kind == "word" else font)
        elif not (piece == "$" and font):
            return self.character(piece, at, stop, font)
        return end

    def piece(self, at: int, stop: int) -> str:
        if not (match := _PIECE.match(self.text, at, stop)):
            raise self.error("the formula ends too soon", at)
        return match[0]

    def delimiter(self, size: re.Match[str], stop: int) -> int:
        piece = self.piece(size.end(), stop)
        side = {"left": "open", "l": "open", "right": "close", "r": "close"}.get(size[1] or size[2] or "")
        kind, meaning = _MEANINGS.get(piece, ("", piece))
        if piece == "." or kind == "bar":
            if side or piece != ".":
                self.emit(side or "bar", meaning, size.start())
        elif (kind in ("open", "close") and meaning != "{") or meaning == "/":
            self.emit(kind, meaning, size.start())
        else:
            raise self.error(
                f"{size[0].strip()} is followed by a bracket, such as (, [, \\{{ or |", size.end()
            )
        return size.end() + len(piece)

    def styled(self, at: int, start: int, stop: int, font: str, depth: int) -> int:
        content = from_verbatim(re.sub(r"\\[ ,;!]|~", " ", self.text[start:stop])).strip()
        if content == "1" and font in ("bold", "blackboard"):
            self.emit("word", "Ind", at, "operator")
        elif re.fullmatch(r"d[a-z]", content) and font == "upright":
            self.emit("letter", "d", at, font)
            self.emit("letter", content[1], at)
        elif re.fullmatch(r"o[./]w\.?", content):
            self.emit("word", "otherwise", at, font)
        elif re.fullmatch(r"\w+", content) and not content[0].isdigit() and font in ("upright", "italic"):
            self.emit("word" if len(content) > 1 else "letter", GREEK.get(content, content), at, font)
        elif _PHRASE.search(content) or content in ("", ",", ";", "."):
            self.scan(start, stop, font, depth + 1)
        else:
            self.emit("open", "{", at)
            self.scan(start, stop, font, depth + 1)
            self.emit("close", "{", stop)
        return stop

    def character(self, piece: str, at: int, stop: int, font: str) -> int:
        """A letter, or what a PDF holds in place of LaTeX: x², β̂, ½ and the mathematical alphabets."""
        if piece in _COMBINING and self.tokens and self.tokens[-1].kind == "letter":
            self.tokens.insert(-1, Token("command", _COMBINING[piece], self.tokens[-1].position))
            return at + 1
        style = unicodedata.decomposition(piece[0]).partition(" ")[0]
        plain = unicodedata.normalize("NFKC", piece)
        if style in ("<super>", "<sub>"):
            end = at
            while end < stop and unicodedata.decomposition(self.text[end]).startswith(style):
                end += 1
            return self.rewritten("^" if style == "<super>" else "_", at, end)
        if style == "<fraction>":
            return self.rewritten("", at, at + 1)
        if len(plain) == 1 and plain.isalpha():
            self.emit("letter", GREEK.get(plain, plain), at, font)
            return at + 1
        known = [*_MEANINGS, *_FONTS]
        mend = f"; {_MENDS[piece]}" if piece in _MENDS else suggestion(piece, known) if len(piece) > 2 else ""
        shown = f"the command {piece}" if piece[1:].isalpha() else repr(piece).replace("\\\\", "\\")
        raise self.error(f"{shown} cannot be read{mend}", at)

    def rewritten(self, script: str, at: int, end: int) -> int:
        plain = unicodedata.normalize("NFKC", self.text[at:end])
        if not re.fullmatch(r"[A-Za-z0-9α-ω()+−=]+|[0-9]+⁄[0-9]+", plain):
            raise self.error(f"{self.text[at]!r} cannot be read", at)
        latex = f"{script}{{{plain}}}" if script else rf"\frac{{{plain.replace('⁄', '}{')}}}"
        for token in tokens_of(latex, 0, len(latex)):
            self.emit(token.kind, token.text, at)
        return end
