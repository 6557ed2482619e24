"""How names and users' text are spelled in LaTeX."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass

_LOWER = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi "
    "chi psi omega varepsilon vartheta varpi varrho varsigma varphi ell"
)
_UPPER = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
# From each character to its command.
GREEK = dict(zip("αβγδϵζηθικλμνξπρστυϕχψωεϑϖϱςφℓΓΔΘΛΞΠΣΥΦΨΩ", f"{_LOWER} {_UPPER}".split(), strict=True))
GREEK_NAMES = frozenset(GREEK.values())

ACCENTS = ("hat", "tilde", "bar", "check", "breve")
_MARKS = (*ACCENTS, "star", "prime")

_ESCAPES = {
    **{c: "\\" + c for c in "#$%&_{}"},
    "\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}", "<": r"\textless{}",
    ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}", '"': "''", "`": r"\textasciigrave{}",
    "–": "--", "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''", "…": r"\dots{}",
    **{c: rf"\ensuremath{{\{name}}}" for c, name in GREEK.items()},
    **{c: rf"\ensuremath{{{command}}}" for c, command in {
        "−": "-", "×": r"\times", "·": r"\cdot", "±": r"\pm", "≤": r"\le", "≥": r"\ge", "≠": r"\ne",
        "≈": r"\approx", "∞": r"\infty", "→": r"\to", "∈": r"\in", "²": "^2", "³": "^3", "µ": r"\mu",
    }.items()},
}  # fmt: skip
# The combining accents, and the letters, that pdflatex sets in any font encoding.
_PLAIN_ACCENTS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_PLAIN_LETTERS = "ßæÆœŒøØłŁı§°"


def escape(text: str) -> str:
    """Users' text as LaTeX text. A character that pdflatex cannot set is shown by its code point."""
    spaced = re.sub(r"\s", " ", unicodedata.normalize("NFC", text))
    return "".join(_ESCAPES.get(c) or _character(c) for c in spaced)


def _character(c: str) -> str:
    accented = c < "\u0180" and unicodedata.normalize("NFD", c)[-1] in _PLAIN_ACCENTS
    return c if " " <= c <= "~" or accented or c in _PLAIN_LETTERS else f"(U+{ord(c):04X})"


@dataclass(frozen=True)
class Name:
    """A name in parts, so that `beta_hat_1`, `beta_1_hat` and `β1_hat` are one thing on the page."""

    stem: str
    subscripts: tuple[str, ...] = ()
    marks: tuple[str, ...] = ()

    @classmethod
    def of(cls, name: str) -> Name:
        stem, *parts = name.split("_")
        if not stem or "" in parts:
            return cls(name)
        if numbered := re.fullmatch(r"([^\W\d]+)([0-9]+)", stem):
            stem, parts = numbered[1], [numbered[2], *parts]
        subscripts = tuple(GREEK.get(p, p) for p in parts if p not in _MARKS)
        return cls(GREEK.get(stem, stem), subscripts, tuple(sorted(p for p in parts if p in _MARKS)))

    @property
    def key(self) -> tuple[str, str, tuple[str, ...]]:
        """What a reader of the page can tell apart."""
        return self.stem, "".join(self.subscripts), tuple(sorted(self.marks))

    def __str__(self) -> str:
        accents = [m for m in self.marks if m in ACCENTS]
        subscript = ["".join(self.subscripts)] if self.subscripts else []
        return "_".join([self.stem, *accents, *subscript, *(m for m in self.marks if m not in ACCENTS)])

    def latex(self, index: str = "") -> str:
        """`index` is more LaTeX for the subscript."""
        text = _word(self.stem, r"\mathit")
        for mark in self.marks:
            if mark in ACCENTS:
                text = rf"\{mark}{{{text}}}"
        below = [_subscript(s) for s in self.subscripts] + [index] * bool(index)
        if below:
            text += f"_{{{','.join(below)}}}"
        above = r"\prime" * self.marks.count("prime") + "*" * self.marks.count("star")
        return text + (f"^{{{above}}}" if above else "")


def verbatim(name: str) -> str:
    """A name letter for letter, for when its usual form would be taken for another."""
    return rf"\textit{{{''.join(_ESCAPES[c] if c == '_' else _character(c) for c in name)}}}"


def from_verbatim(text: str) -> str:
    def character(match: re.Match[str]) -> str:
        return chr(min(int(match[1], 16), 0x10FFFF))

    return re.sub(r"\(U\+([0-9A-F]{4,6})\)", character, text).replace(r"\_", "_")


def _word(word: str, font: str) -> str:
    if word in GREEK_NAMES:
        return "\\" + word
    if not re.fullmatch(r"[A-Za-z0-9]+", word):
        return verbatim(word)
    return word if len(word) == 1 else f"{font}{{{word}}}"


def _subscript(word: str) -> str:
    if re.fullmatch(r"[A-Za-z]{0,2}[0-9]*", word) and word not in GREEK_NAMES:
        return word
    if shifted := re.fullmatch(r"([A-Za-z])(plus|minus)([0-9]+)", word):
        return shifted[1] + ("+" if shifted[2] == "plus" else "-") + shifted[3]
    return _word(word, r"\mathrm")
