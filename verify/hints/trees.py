"""A formula as typed, with the definitions it uses: where it can be edited, and what it then means."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import sympy as sp
from sympy import Expr

from derive.language.operators import Operator
from derive.language.parse import parse, read
from derive.language.scope import Abbreviation, Scope
from derive.language.syntax import Syntax

BINDERS = ("Sum", "Product", "Integral", "root")
# The formula itself, among the names of its definitions.
MAIN = ""

_LEVELS = {"or": 0, "and": 1, "not": 2, "compare": 3, "add": 4, "mul": 5, "power": 6}
_ORDINALS = ("first", "second", "third", "fourth", "fifth")
_QUOTED = 60


def _spellings(operator: type[Operator]) -> Iterator[str]:
    yield getattr(operator, "spelling", "")
    for subclass in operator.__subclasses__():
        yield from _spellings(subclass)


_OPERATORS = frozenset(_spellings(Operator)) - {"diff", "subs"}


def spell(tree: Syntax, least: int = 0) -> str:
    """Plain text that reads back as the same tree."""
    kind, parts = tree.kind, tree.children
    if kind in ("number", "name"):
        return tree.text
    if kind in ("call", "method", "tuple", "index"):
        items = ", ".join(map(spell, parts))
        return f"{tree.text}[{items}]" if kind == "index" else f"{tree.text}({items})"
    level = _LEVELS[kind]
    if kind == "power":
        text = f"{spell(parts[0], 7)}^{spell(parts[1], 7)}"
    elif kind == "not":
        text = f"not {spell(parts[0], level)}"
    elif kind == "add":
        text = "".join(f" {sign} {spell(p, 5)}" for sign, p in zip(tree.text, parts, strict=True))
        text = ("-" if tree.text[0] == "-" else "") + text[3:]
    elif kind == "mul":
        text = "".join(how + spell(p, 6) for how, p in zip(tree.text, parts, strict=True))
        text = text[1:] if text[0] == "*" else "1" + text
        if parts[0].kind == "add" and parts[0].text == "-" and tree.text[0] == "*":
            text = spell(parts[0]) + text[len(spell(parts[0], 6)) :]
    else:
        links = tree.text.split() if kind == "compare" else [kind] * len(parts)
        text = spell(parts[0], level + 1) + "".join(
            f" {w} {spell(p, level + 1)}" for w, p in zip(links, parts[1:], strict=False)
        )
    return text if level >= least else f"({text})"


def quoted(tree: Syntax) -> str:
    text = spell(tree)
    return f"`{text}`" if len(text) <= _QUOTED else f"`{text[: _QUOTED - 24]} ... {text[-19:]}`"


def verbatim(text: str) -> Syntax:
    """A leaf that stands for some plain text."""
    return Syntax("name", text if text.replace("_", "").isalnum() else f"({text})")


@dataclass(frozen=True)
class Site:
    """A place in the tree of `owner`. `around` holds the nodes from the root down to it."""

    owner: str
    path: tuple[int, ...]
    around: tuple[Syntax, ...]

    @property
    def node(self) -> Syntax:
        return self.around[-1]

    @property
    def parent(self) -> Syntax:
        return self.around[-2] if self.path else Syntax("root")

    @property
    def outer(self) -> Site:
        return Site(self.owner, self.path[:-1], self.around[:-1])

    @property
    def is_branch(self) -> bool:
        return self.path[-1:] == (0,) and self.parent.kind == "tuple" and self.around[-3].text == "Piecewise"

    @property
    def is_exponent(self) -> bool:
        return self.parent.kind == "power" and self.path[-1] == 1

    @property
    def whereabouts(self) -> str:
        """The branch and the definition that it lies in, for a sentence."""
        steps = [k for node, k in zip(self.around, self.path, strict=False) if node.text == "Piecewise"]
        branch = f" in the {_ORDINALS[steps[-1]] if steps[-1] < 5 else 'last'} branch" if steps else ""
        return branch + (f" {'of' if steps else 'in'} the definition of {self.owner}" if self.owner else "")


class Source:
    def __init__(self, text: str, scope: Scope) -> None:
        self.scope = scope
        self.trees = {MAIN: read(text, scope)}
        self.sites: list[Site] = []
        owners = [MAIN]
        for owner in owners:
            for site in self._sites(Site(owner, (), (self.trees[owner],))):
                self.sites.append(site)
                name = site.node.text
                if (
                    site.node.kind in ("name", "call")
                    and name in scope.abbreviations
                    and name not in self.trees
                ):
                    entry = scope.abbreviations[name]
                    inner = scope.with_symbols({p: sp.Dummy(p, real=True) for p in entry.parameters})
                    self.trees[name] = read(entry.text, inner)
                    owners.append(name)

    def _sites(self, site: Site) -> Iterator[Site]:
        """Outer nodes first. What an operator is applied to is the claim's subject, and is left alone."""
        node = site.node
        yield site
        if node.kind == "call" and node.text in _OPERATORS and node.text not in self.scope.abbreviations:
            return
        for k, child in enumerate(node.children):
            binds = k == 0 and node.kind == "tuple" and site.parent.text in BINDERS
            names_a_symbol = node.kind == "call" and (
                node.text == "diff" and k > 0 or node.text == "subs" and k == 1
            )
            if not (binds or names_a_symbol):
                yield from self._sites(Site(site.owner, (*site.path, k), (*site.around, child)))

    def with_node(self, site: Site, new: Syntax) -> dict[str, Syntax]:
        for parent, k in zip(reversed(site.around[:-1]), reversed(site.path), strict=True):
            new = replace(parent, children=(*parent.children[:k], new, *parent.children[k + 1 :]))
        return {site.owner: new}

    def meaning(self, changed: Mapping[str, Syntax], symbols: Mapping[str, sp.Basic] | None = None) -> Expr:
        scope = self.scope.with_symbols(symbols) if symbols else self.scope
        definitions = {
            n: Abbreviation(scope.abbreviations[n].parameters, spell(t)) for n, t in changed.items() if n
        }
        if definitions:
            scope = replace(scope, abbreviations={**scope.abbreviations, **definitions})
        return parse(spell(changed.get(MAIN, self.trees[MAIN])), scope)
