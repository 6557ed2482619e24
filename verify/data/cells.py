"""The cells of a data file, and the exact numbers that they spell."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from sympy import Rational

from derive.errors import InputError

MAX_NUMBER_CHARACTERS = 120

_EXPONENT = r"(?:[eE][-+]?\d{1,3})?"
_GAP = " \u00a0\u2009\u202f'\u2019"
_MISSING = re.compile(r"(?i)na|n/a|nan|null|none|missing|inf|infinity|[-.?]|#[a-z/0]+[!?]?")
_SIGNS = str.maketrans(
    dict.fromkeys("\u2212\u2013\u2010\u2011", "-") | dict.fromkeys("\u200b\ufeff\u200e\u200f")
)


def _spelling(decimal: str, groups: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{groups}{_GAP}]\d{{3}})+"
    return re.compile(rf"[-+]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+){_EXPONENT}\+?", re.ASCII)


# How a number is spelled under each decimal mark. A final "+" marks a censored time.
SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}


@dataclass(frozen=True)
class Reading:
    """How to read a file that could be read in more than one way.

    `decimal` is "." or ","; the other mark may then group thousands. With `as_list`, every number in
    the file is an observation. `column` is the name or number of the column of times, `sheet` the name
    of a workbook's sheet.
    """

    decimal: str | None = None
    as_list: bool = False
    column: str | None = None
    sheet: str | None = None


@dataclass(frozen=True)
class Cell:
    text: str
    place: str

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {quoted(self.text)} {cause}")


def quoted(text: str) -> str:
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def tidy(text: str) -> str:
    """Without padding and invisible marks, and with plain digits and minus signs."""
    if not text.isascii():
        wide = (unicodedata.normalize("NFKC", c) if "\uff01" <= c <= "\uff5e" else c for c in text)
        text = "".join(wide).translate(_SIGNS)
    return text.strip()


def is_number(text: str) -> bool:
    return any(spelling.fullmatch(text) for spelling in SPELLINGS.values())


def is_missing(text: str) -> bool:
    return not text or bool(_MISSING.fullmatch(text))


def decimal_mark(cells: Sequence[Cell], reading: Reading, semicolons: bool) -> str:
    """The one mark under which all these cells are numbers."""
    if reading.decimal:
        return reading.decimal
    numbers = [cell for cell in cells if is_number(cell.text)]
    against = {
        mark: next((cell for cell in numbers if not spelling.fullmatch(cell.text)), None)
        for mark, spelling in SPELLINGS.items()
    }
    comma, point = against["."], against[","]
    if comma and point:
        raise comma.error(
            f"has a decimal comma, but {quoted(point.text)} ({point.place}) has a decimal point; use one mark"
        )
    if comma or point:
        return "," if comma else "."
    # What is left looks like 1,234 or 1.234. The latter is doubtful only beside whole numbers, in a
    # file from a country where a point groups thousands.
    doubtful = [cell for cell in numbers if "," in cell.text]
    if semicolons and any(cell.text.isdigit() and len(cell.text) == 3 for cell in numbers):
        doubtful += [cell for cell in numbers if "." in cell.text]
    if doubtful:
        text = doubtful[0].text
        raise doubtful[0].error(
            f"may be {text.replace(',', '.')} or {re.sub('[.,]', '', text)}; "
            "name the decimal mark with --decimal ',' or --decimal '.'"
        )
    return "."


def number(cell: Cell, mark: str) -> Rational:
    """The exact value of a cell, whatever censoring sign follows it."""
    if is_missing(cell.text):
        raise cell.error("is a missing or infinite value; fill it in, or delete the row")
    if len(cell.text) > MAX_NUMBER_CHARACTERS:
        raise cell.error(f"is longer than the {MAX_NUMBER_CHARACTERS} characters that a number may have")
    if not SPELLINGS[mark].fullmatch(cell.text):
        if is_number(cell.text):
            raise cell.error(f"is not a number when the decimal mark is '{mark}'")
        if is_number(cell.text.strip("*>")):
            raise cell.error("is not a number; mark a right-censored time with a final +, as in 500+")
        raise cell.error("is not a number; correct it, or start the line with # if it is a comment")
    plain = re.sub(rf"[^-+\deE{mark}]", "", cell.text.rstrip("+"))
    mantissa, _, exponent = plain.lower().partition("e")
    whole, _, fraction = mantissa.partition(mark)
    digits, shift = int(whole + fraction), int(exponent or 0) - len(fraction)
    return Rational(digits * 10 ** max(shift, 0), 10 ** max(-shift, 0))
