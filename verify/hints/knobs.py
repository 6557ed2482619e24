"""A formula with a knob at every place where a slip is likely, so that one parse serves hundreds of edits.

A knob scales a part, shifts it or raises it to a power. At rest, the knobs leave the formula as typed.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import sympy as sp
from sympy import Expr, Symbol

from derive.language.parse import expand_abbreviation
from derive.language.syntax import Syntax
from verify.hints.trees import Site, Source

_MOST_KNOBS = 600
_CONDITIONS = ("compare", "and", "or", "not", "tuple")


@dataclass(frozen=True)
class Knob:
    kind: Literal["scale", "shift", "power"]
    site: Site
    symbol: Symbol

    @property
    def rest(self) -> Expr:
        return sp.S.Zero if self.kind == "shift" else sp.S.One

    def around(self, node: Syntax, setting: Syntax) -> Syntax:
        if self.kind == "scale":
            return Syntax("mul", "**", (setting, node))
        return (
            Syntax("add", "++", (node, setting))
            if self.kind == "shift"
            else Syntax("power", "", (node, setting))
        )


def with_knobs(source: Source) -> tuple[Expr, list[Knob]]:
    places = [(kind, site) for site in source.sites for kind in _kinds(site, source)][:_MOST_KNOBS]
    knobs = [Knob(kind, site, Symbol(f"knob__{k}", real=True)) for k, (kind, site) in enumerate(places)]  # type: ignore[arg-type]
    at: dict[tuple[str, tuple[int, ...]], list[Knob]] = {}
    for knob in knobs:
        at.setdefault((knob.site.owner, knob.site.path), []).append(knob)
    trees = {owner: _fitted(tree, owner, (), at) for owner, tree in source.trees.items()}
    return source.meaning(trees, {knob.symbol.name: knob.symbol for knob in knobs}), knobs


def _fitted(node: Syntax, owner: str, path: tuple[int, ...], at: Mapping[tuple, list[Knob]]) -> Syntax:
    node = replace(
        node, children=tuple(_fitted(c, owner, (*path, k), at) for k, c in enumerate(node.children))
    )
    for knob in at.get((owner, path), ()):
        node = knob.around(node, Syntax("name", knob.symbol.name))
    return node


def _kinds(site: Site, source: Source) -> Iterator[str]:
    node, parent = site.node, site.parent
    abbreviation = node.text in source.scope.abbreviations and node.kind in ("name", "call")
    if node.kind in _CONDITIONS or node.text in ("True", "False", "oo"):
        return
    if abbreviation and not isinstance(expand_abbreviation(node.text, source.scope)[1], Expr):
        return
    counts = any(outer.kind == "index" or outer.text.endswith(".order") for outer in site.around[:-1])
    counts = counts or any(
        a.kind == "tuple" and b.text in ("Sum", "Product")
        for b, a in zip(site.around, site.around[1:], strict=False)
    )
    whole = not site.path or site.is_branch
    if parent.kind == "mul" and node.kind not in ("number", "power") and not counts:
        yield "power"
    lone_term = parent.kind == "add" and len(parent.children) == 1
    if parent.kind != "mul" and not lone_term and not (counts and parent.kind != "add"):
        yield "scale"
    if whole or site.is_exponent or node.kind in ("number", "name"):
        yield "shift"
