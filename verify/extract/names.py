"""Tell from a paper's formulas which of its names are symbols and which are functions."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

import sympy as sp

from derive.errors import InputError
from derive.language.latex_names import GREEK_NAMES, Name
from derive.language.parse import read
from derive.language.scope import Scope
from derive.language.syntax import BINDERS, Syntax, free_names, walk
from verify.extract.displays import Equation


@dataclass(frozen=True)
class Reading:
    """One side of an equation. Without a tree, `problem` says why it could not be read."""

    latex: str
    tree: Syntax | None = None
    problem: str = ""

    @property
    def formula(self) -> str:
        return f"${self.latex}$"

    @property
    def names(self) -> list[str]:
        return free_names(self.tree) if self.tree else []

    @property
    def calls(self) -> list[str]:
        return [node.text for node in walk(self.tree) if node.kind == "call"] if self.tree else []

    @property
    def heading(self) -> tuple[str, tuple[str, ...]] | None:
        """The name and the parameters, if this is no more than `T` or `U(x)`."""
        tree = self.tree
        if tree and tree.kind in ("name", "call") and all(child.kind == "name" for child in tree.children):
            return tree.text, tuple(child.text for child in tree.children)
        return None


def first_line(error: InputError) -> str:
    return error.message.partition("\n")[0]


class Glossary:
    def __init__(self, equations: Iterable[Equation]) -> None:
        chains = [equation.sides for equation in equations]
        self.scope = Scope()
        self.readings: dict[str, Reading] = {}
        trees = [tree for sides in chains for side in sides if (tree := self.read(side).tree)]
        headings = [tree for sides in chains if len(sides) > 1 and (tree := self.read(sides[0]).tree)]
        plain = {name for tree in trees for name in free_names(tree)}
        calls = [node for tree in trees for node in walk(tree) if node.kind == "call"]
        self.functions = {
            tree.text for tree in headings if tree.kind == "call" and _has_plain_arguments(tree)
        }
        self.functions |= {call.text for call in calls if _is_function(call, plain)}
        factors = {call.text for call in calls} - self.functions
        self.scope = Scope({name: sp.Symbol(name, real=True) for name in factors})
        self.readings = {}

    def read(self, latex: str) -> Reading:
        if latex not in self.readings:
            try:
                self.readings[latex] = Reading(latex, read(f"${latex}$", self.scope))
            except InputError as error:
                self.readings[latex] = Reading(latex, problem=first_line(error))
        return self.readings[latex]


def _has_plain_arguments(call: Syntax) -> bool:
    return all(child.kind == "name" for child in call.children)


def _is_function(call: Syntax, plain: set[str]) -> bool:
    """Where it could be either, it is a function: that leaves a gap, and a wrong product a wrong claim."""
    name = Name.of(call.text)
    if name.stem in GREEK_NAMES and name.stem.islower() and call.text in plain:
        return False
    if len(call.children) > 1 or _has_plain_arguments(call):
        return True
    is_parameter = name.stem in ("a", "b", "c", "k", "m", "n") or name.stem in (
        "alpha",
        "beta",
        "lambda",
        "theta",
    )
    return call.text not in plain and not is_parameter


def running_names(tree: Syntax) -> set[str]:
    """Names such as x_i under a sum over i, which stand for many values."""
    found = set()
    for node in walk(tree):
        if node.kind == "builtin" and node.text in BINDERS and len(node.children) == 2:
            variable = "".join(t.text for t in node.children[1].children[:1])
            found |= {n for n in free_names(node.children[0]) if variable in "".join(Name.of(n).subscripts)}
    return found


def counting_names(tree: Syntax) -> set[str]:
    """Names that stand where a whole number is usual: in the limits of a sum, a factorial, a power of -1."""
    places: list[Syntax] = []
    for node in walk(tree):
        with suppress(IndexError):
            if node.kind == "builtin" and node.text in ("Sum", "Product"):
                places += node.children[1].children[1:]
            elif node.kind == "builtin" and node.text in ("factorial", "binomial"):
                places.append(node.children[-1])
            elif node.kind == "power" and node.children[0].text == "-":
                places.append(node.children[1])
    return {name for place in places for name in free_names(place) if Name.of(name).stem not in GREEK_NAMES}
