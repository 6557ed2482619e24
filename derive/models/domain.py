"""The set of values that a symbol may take."""

from __future__ import annotations

import re
from dataclasses import dataclass

import sympy as sp
from sympy import Basic, Expr, Symbol

from derive.errors import InputError
from derive.language.parse import parse
from derive.language.scope import Scope
from derive.language.text import to_text


@dataclass(frozen=True)
class Domain:
    """An open interval of reals or, if `integer`, the integers from `low` to `high` inclusive."""

    low: Expr = -sp.oo
    high: Expr = sp.oo
    integer: bool = False

    @classmethod
    def read(cls, text: str) -> Domain:
        words = " ".join(text.split())
        named = {"real": cls(), "positive": cls(sp.S.Zero), "negative": cls(high=sp.S.Zero)}
        if words.lower() in named:
            return named[words.lower()]
        if match := re.fullmatch(r"integer(?: ?(>=?) ?(-?\d{1,9}))?", words, re.IGNORECASE):
            return cls(sp.Integer(int(match[2]) + (match[1] == ">")) if match[1] else -sp.oo, integer=True)
        if match := re.fullmatch(r"\(([^,]+),([^,]+)\)", words):
            low, high = (parse(end, Scope()) for end in match.groups())
            if not (low.is_comparable and high.is_comparable and low < high):
                raise InputError(f"the interval {words} is empty; its ends are numbers, the lower first")
            return cls(low, high)
        raise InputError(
            f'"{text}" is not a domain; write "real", "positive", "integer >= 2" '
            'or an open interval such as "(0, 1)" or "(2, oo)"'
        )

    def symbol(self, name: str) -> Symbol:
        """The symbol, with as much of the domain as SymPy's assumptions can hold."""
        facts = {"integer" if self.integer else "real": True}
        if self.low > 0 or (self.low == 0 and not self.integer):
            facts["positive"] = True
        elif self.low == 0:
            facts["nonnegative"] = True
        elif self.high <= 0 and not self.integer:
            facts["negative"] = True
        return Symbol(name, **facts)

    def contains(self, value: Expr) -> Basic:
        """The condition that a value lies between the ends."""
        relation = sp.Le if self.integer else sp.Lt
        ends = ((self.low, value), (value, self.high))
        return sp.And(*(relation(a, b) for a, b in ends if not {a, b} & {sp.oo, -sp.oo}))

    def __str__(self) -> str:
        if self.integer:
            return f"integer >= {self.low}" if self.low.is_finite else "integer"
        names = {(-sp.oo, sp.oo): "real", (0, sp.oo): "positive", (-sp.oo, 0): "negative"}
        return names.get((self.low, self.high), f"({to_text(self.low)}, {to_text(self.high)})")
