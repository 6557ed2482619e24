"""Sort a paper's equations into definitions, claims that can be checked now, and gaps."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice, pairwise

from derive.errors import InputError
from derive.language.latex_names import ACCENTS, Name
from derive.language.nodes import Binder
from derive.language.operators import has_operators
from derive.language.syntax import walk
from derive.models.model import Model
from verify.extract.displays import Equation, cut, outermost, tidy
from verify.extract.names import Glossary, Reading, counting_names, first_line, running_names
from verify.extract.source import Place

_MAX_DEFINITIONS = 100
_MAX_INLINE = 5_000
_STATISTICAL = ("E", "Var", "Cov", "Prob", "Bias", "MSE", "mle", "umvue")
# Letters that papers also give to functions of their own.
_BORROWED = ("besseli", "besselj", "expint", "lambertw", "zeta", "digamma", "hyperu")
_INLINE = re.compile(r"(?<![$\\])\$([^$=]{1,40}=[^$]{1,400})\$(?!\$)")


@dataclass(frozen=True)
class Entry:
    """A claim or, with a `gap`, what stands in the way of one."""

    id: str
    place: Place
    left: str
    right: str = ""
    where: tuple[str, ...] = ()
    gap: str = ""


@dataclass
class Outline:
    symbols: dict[str, str] = field(default_factory=dict)
    # From a key of [define] to its formula and the equation that gave it.
    definitions: dict[str, tuple[str, str]] = field(default_factory=dict)
    entries: list[Entry] = field(default_factory=list)
    displays: int = 0
    displays_read: int = 0
    formulas: int = 0
    formulas_read: int = 0


class Ids:
    """Labels made unique."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()

    def fresh(self, label: str) -> str:
        chosen = label = "".join(c for c in label if c.isprintable()).strip() or "unnamed"
        while self.counts[chosen]:
            self.counts[label] += 1
            chosen = f"{label}-{self.counts[label]}"
        self.counts[chosen] += 1
        return chosen


def outline(equations: list[Equation], text: str, ids: Ids) -> Outline:
    return _Sorter(equations, text, ids).run()


class _Sorter:
    def __init__(self, equations: list[Equation], text: str, ids: Ids) -> None:
        self.equations = equations
        self.ids = ids
        self.labels = [ids.fresh(e.label or f"line{e.place.line}") for e in equations]
        self.glossary = Glossary(equations)
        self.chains = [[self.glossary.read(side) for side in e.sides] for e in equations]
        self.result = Outline()
        self.model = Model()
        # The different formulas that each name is given, in a display or in the running text.
        self.given: defaultdict[str, set[object]] = defaultdict(set)
        for chain in (*self.chains, *self.inline_equations(text)):
            if len(chain) > 1:
                self.given[_defined_name(chain[0])].add(_shape(chain[0], chain[1]))

    def inline_equations(self, text: str) -> Iterator[list[Reading]]:
        """Such as "where $Z = \\sum x_i$", but not a setting such as $n = 5$."""
        for match in islice(_INLINE.finditer(text), _MAX_INLINE):
            sides = cut(match[1], [mark for mark in outermost(match[1]) if mark[0] == "="])
            if sides[1:] and re.search(r"[A-Za-z]", sides[1].partition(",")[0]):
                yield [self.glossary.read(tidy(side)) for side in sides[:2]]

    def run(self) -> Outline:
        result = self.result
        self.declare()
        defining = self.define()
        unread: set[int] = set()
        for k, (equation, chain) in enumerate(zip(self.equations, self.chains, strict=True)):
            result.entries += self.entries(
                self.labels[k], equation, chain[1:] if k in defining else chain, k in defining
            )
            result.formulas += len(chain)
            result.formulas_read += sum(side.tree is not None for side in chain)
            unread.update(equation.displays if any(side.tree is None for side in chain) else ())
        result.displays = len({k for equation in self.equations for k in equation.displays})
        result.displays_read = result.displays - len(unread)
        return result

    def declare(self) -> None:
        conditions = [self.glossary.read(c) for equation in self.equations for c in equation.conditions]
        trees = [side.tree for chain in (*self.chains, conditions) for side in chain if side.tree]
        self.running = set().union(*map(running_names, trees))
        counting = set().union(*map(counting_names, trees))
        names = {name for chain in self.chains for side in chain for name in side.names}
        for name in sorted(names - self.running - self.glossary.functions):
            if re.fullmatch(r"[^\W\d]\w*", name) and name not in ("and", "or", "not"):
                self.result.symbols[name] = "integer >= 1" if name in counting else "positive"
        self.model = self.build(self.result.symbols, {})

    def build(self, symbols: dict[str, str], definitions: dict[str, tuple[str, str]]) -> Model:
        return Model.from_tables(
            {"symbols": symbols, "define": {key: text for key, (text, _) in definitions.items()}}
        )

    def define(self) -> set[int]:
        """Make a definition of each name that the paper gives one formula. Return those equations."""
        result, used = self.result, set()
        defining: set[int] = set()
        for k, chain in enumerate(self.chains):
            heading = chain[0].heading if len(chain) > 1 else None
            # A name that an earlier definition holds as a symbol stays one, and an estimator needs the model.
            if (
                not heading
                or len(self.given[heading[0]]) > 1
                or heading[0] in used
                or _is_estimator(heading[0])
            ):
                continue
            name, parameters = heading
            body = next(
                (side for side in chain[1:] if not self.obstacle(side) and name not in side.names), None
            )
            if body is None or not body.names or name in self.running or len(defining) >= _MAX_DEFINITIONS:
                continue
            key = f"{name}({', '.join(parameters)})" if parameters else name
            symbols = {s: domain for s, domain in result.symbols.items() if s != name}
            definitions = {**result.definitions, key: (body.formula, self.labels[k])}
            try:
                self.model = self.build(symbols, definitions)
            except InputError:
                continue
            result.symbols, result.definitions = symbols, definitions
            used |= set(body.names) - set(parameters)
            defining.add(k)
        return defining

    def obstacle(self, side: Reading) -> str:
        """Why this side has no value yet, or nothing."""
        if side.tree is None:
            return f"a formula could not be read: {side.problem}"
        if any(node.kind == "builtin" and node.text in _STATISTICAL for node in walk(side.tree)):
            return "this needs the model: fill in [sample.X]"
        if running := sorted(running_names(side.tree)):
            stem = Name.of(running[0]).stem
            return f'{running[0]} stands for many values: fill in [sample.X], or define "{stem}(i)"'
        known = {*self.model.scope.names(), *self.glossary.scope.symbols}
        if missing := [name for name in (*side.calls, *side.names) if name not in known]:
            return f"say what {', '.join(dict.fromkeys(missing))} stands for, in [define] or by rewriting it"
        try:
            needs_model = has_operators(self.model.parse(side.formula))
        except InputError as error:
            return f"a formula could not be used: {first_line(error)}"
        return "this needs the model: fill in [sample.X]" * needs_model

    def entries(self, label: str, equation: Equation, chain: list[Reading], defines: bool) -> list[Entry]:
        where, doubt = self.conditions(equation)
        if len(chain) == 1:
            gap = (
                self.obstacle(chain[0])
                if chain[0].tree is None
                else "this is not an equation: say what it equals"
            )
            return [] if defines else [Entry(label, equation.place, "", chain[0].formula, where, gap)]
        obstacles = [self.obstacle(side) for side in chain]
        if (name := _defined_name(chain[0])) and obstacles[0].startswith("say"):
            obstacles[0] = (
                f"say what {name} is: write left in the model's terms, such as X.pdf(x), or use [define]"
            )
        links = [(a, b, obstacles[k] or obstacles[k + 1]) for k, (a, b) in enumerate(pairwise(chain))]
        # A step that cannot be checked does not keep the sides around it apart.
        ready = [k for k, obstacle in enumerate(obstacles) if not obstacle]
        links += [(chain[j], chain[k], "") for j, k in pairwise(ready) if k > j + 1]
        found = []
        for number, (left, right, obstacle) in enumerate(links, 1):
            part = self.ids.fresh(f"{label}/{number}") if len(links) > 1 else label
            gap = obstacle or self.doubt(left, right) or doubt
            found.append(Entry(part, equation.place, left.formula, right.formula, where, gap))
        return found

    def doubt(self, left: Reading, right: Reading) -> str:
        """Why an equation between two formulas may not be meant as an identity."""
        for side in (left, right):
            if side.heading and side.heading[0] in self.result.symbols:
                name = side.heading[0]
                example = f"mle({replace(Name.of(name), marks=())})" if _is_estimator(name) else "E(X)"
                if side is left or not self.model.parse(left.formula).has(Binder):
                    return f"say what {name} is: write it in the model's terms, such as {example}"
        own = left.tree
        if (
            own
            and own.kind == "builtin"
            and own.text in _BORROWED
            and all(c.kind == "name" for c in own.children)
        ):
            return (
                f"this may define a function of the paper's own; if it is about {own.text}, make it a claim"
            )
        values = [self.model.parse(side.formula) for side in (left, right)]
        names = [{symbol.name for symbol in value.free_symbols} for value in values]
        if related := sorted(n for n in names[0] ^ names[1] if self.given[n] or _is_estimator(n)):
            return f"{related[0]} is on one side only, and the paper gives it a meaning: put it in [define]"
        if names[0] != names[1] and not any(value.has(Binder) for value in values):
            return "this may be an equation to solve, not an identity; if it is one, make it a claim"
        return ""

    def conditions(self, equation: Equation) -> tuple[tuple[str, ...], str]:
        where, doubt = [], ""
        for latex in equation.conditions:
            try:
                self.model.parse_condition(f"${latex}$")
                where.append(f"${latex}$")
            except InputError:
                doubt = doubt or f"restate the condition that starts with ${latex}$ in where"
        return tuple(where), doubt


def _shape(left: Reading, right: Reading) -> object:
    """The same for U(x) = 1/x and U(t) = \\frac{1}{t}."""
    if right.tree is None:
        return right.latex
    parameters = {name: f"#{k}" for k, name in enumerate(left.heading[1] if left.heading else ())}
    return tuple(
        (node.kind, parameters.get(node.text, node.text), len(node.children)) for node in walk(right.tree)
    )


def _defined_name(side: Reading) -> str:
    return side.tree.text if side.tree and side.tree.kind in ("name", "call") else ""


def _is_estimator(name: str) -> bool:
    return any(mark in ACCENTS and mark != "bar" for mark in Name.of(name).marks)
