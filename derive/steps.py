"""A derivation as data. Its value, its LaTeX and the numerical check of each step all come from here."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp
from sympy import Basic, Expr

from derive.language.nodes import piecewise
from derive.language.text import to_text


@dataclass(frozen=True)
class Step:
    """`before = after`, wherever the conditions hold.

    `reason` is a sentence with one `{}` for each formula in `about`. `parts` are the steps that lead to
    this one.
    """

    rule: str
    reason: str
    before: Expr
    after: Expr
    conditions: tuple[Basic, ...] = ()
    about: tuple[Basic, ...] = ()
    parts: tuple[Step, ...] = ()
    # What the whole derivation took for granted, and so does not repeat at each step.
    assumed: tuple[Basic, ...] = ()

    def in_order(self) -> Iterator[Step]:
        for part in self.parts:
            yield from part.in_order()
        yield self


@dataclass(frozen=True)
class Derivation:
    """A formula with its operators rewritten away.

    Where a condition fails, `value` says nothing: the formula may have some other value there.
    """

    formula: Expr
    value: Expr
    conditions: tuple[Basic, ...] = ()
    tree: tuple[Step, ...] = ()

    @property
    def steps(self) -> tuple[Step, ...]:
        """Each step once, after those that it rests on."""
        found = {(s.rule, to_text(s.before)): s for root in self.tree for s in root.in_order()}
        return tuple(found.values())

    @property
    def result(self) -> Expr:
        """The value, with no value at all where a condition fails."""
        return piecewise([(self.value, sp.And(*self.conditions))])
