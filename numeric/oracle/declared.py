"""A model as its tables declare it: syntax trees, with nothing worked out. The tables are valid."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

from derive.language.syntax import Syntax, builtin, number, read_text, walk
from derive.models.catalogue import find_family

# The parser: a text, and the names that are symbols in it beside the model's own.
Reader = Callable[[str, Sequence[str]], Syntax]

AVERAGES = ("E", "Var", "Cov", "Prob", "Bias", "MSE", "fisher", "cox_snell", "delta_var")
_NAMED_DOMAINS = {"real": "(-oo, oo)", "positive": "(0, oo)", "negative": "(-oo, 0)"}


@dataclass(frozen=True)
class Definition:
    parameters: tuple[str, ...]
    tree: Syntax


@dataclass(frozen=True, eq=False)
class Sample:
    """`formula` is the cdf, sf or pdf in x, as `given` says."""

    name: str
    given: str
    formula: Syntax
    low: Syntax
    high: Syntax
    scheme: str
    size: Syntax | None
    units: Syntax | None
    removals: tuple[Syntax, ...]


@dataclass(frozen=True)
class Cell:
    """One cell of a prior: its weight, its grid values, and for each density its hyperparameters."""

    weight: Syntax
    values: Mapping[str, Syntax]
    hyperparameters: Mapping[str, Mapping[str, Syntax]]


@dataclass(eq=False)
class Declared:
    """`ends` are those of each real symbol's domain. `tied` are the symbols that an equation in `where` makes
    functions of the unknown parameters. `examples` stand for the arbitrary functions."""

    ends: dict[str, tuple[Syntax, ...]] = field(default_factory=dict)
    definitions: dict[str, Definition] = field(default_factory=dict)
    examples: dict[str, Definition] = field(default_factory=dict)
    samples: dict[str, Sample] = field(default_factory=dict)
    unknown: list[str] = field(default_factory=list)
    where: list[Syntax] = field(default_factory=list)
    tied: dict[str, Syntax] = field(default_factory=dict)
    densities: dict[str, Syntax] = field(default_factory=dict)
    cells: list[Cell] = field(default_factory=list)
    symbols: set[str] = field(default_factory=set)
    remembered: dict[Any, Any] = field(default_factory=dict)

    def parts(self, *trees: Syntax, inside_averages: bool = True) -> Iterator[Syntax]:
        """The nodes of some formulas, and of the definitions that they use."""
        waiting, seen = list(trees), set()
        while waiting:
            yield (node := waiting.pop())
            name = node.text.removesuffix("_inverse").replace("_prime", "")
            entry = self.definitions.get(node.text) or self.examples.get(name)
            if (body := entry.tree if entry else self.tied.get(node.text)) and node.text not in seen:
                seen.add(node.text)
                waiting.append(body)
            if inside_averages or entry or node.text not in AVERAGES:
                waiting += node.children

    def names(self, *trees: Syntax) -> set[str]:
        return {node.text for node in self.parts(*trees)} & self.symbols


def declared_model(tables: Mapping[str, Any], examples: Mapping[str, int | str], read: Reader) -> Declared:
    """`examples` chooses each arbitrary function, by its place in the list or as a formula."""
    model = Declared()
    domains, functions = dict(tables.get("symbols", {})), dict(tables.get("functions", {}))
    for key, text in tables.get("define", {}).items():
        name, parameters = _signature(key)
        model.definitions[name] = Definition(parameters, read(str(text), (*parameters, "x")))
    for name, entry in tables.get("sample", {}).items():
        _add_sample(model, name, entry, domains, functions, read)
    for key, texts in functions.items():
        name, parameters = _signature(key)
        which = examples.get(name, 0)
        text = texts[which] if isinstance(which, int) else which
        model.examples.setdefault(name, Definition(parameters, read(str(text), parameters)))
    model.symbols = set(domains) - set(model.definitions)
    for name, words in domains.items():
        if not words.strip().lower().startswith("integer"):
            model.ends[name] = read_text(_NAMED_DOMAINS.get(words.strip().lower(), words)).children
    for condition in [c for c in model.where if c.text == "=="]:
        for side, formula in (condition.children, condition.children[::-1]):
            known = side.kind == "name" and side.text in model.symbols - {
                *model.unknown,
                *model.names(formula),
            }
            if known and condition in model.where and model.names(formula) & set(model.unknown):
                model.tied[side.text] = formula
                model.where.remove(condition)
    _add_prior(model, tables.get("prior", {}), read)
    return model


def _signature(key: str) -> tuple[str, tuple[str, ...]]:
    head, *parameters = (node.text for node in walk(read_text(key)))
    return head, tuple(parameters)


def _add_sample(
    model: Declared, name: str, entry: Mapping[str, Any], domains: dict, functions: dict, read: Reader
) -> None:
    def typed(text: Any) -> Syntax:
        return read(str(text), ("x",))

    support = [typed(end) for end in entry.get("support", ("0", "oo"))]
    if "family" in entry:
        family = find_family(entry["family"])
        renamed = {p: typed(entry.get("parameters", {}).get(p, p)) for p in family.parameters}
        plain = {p: tree.text for p, tree in renamed.items() if tree.kind == "name"}
        for parameter, local in plain.items():
            domains.setdefault(local, family.parameters[parameter])
        functions |= {key: texts for key, texts in family.functions.items() if key not in functions}
        given, formula = family.given, substituted(read_text(family.formula), renamed)
        if "support" not in entry:
            support = [substituted(read_text(end), renamed) for end in family.support]
        model.where += [substituted(read_text(text), renamed) for text in family.where]
        unknown = entry.get("unknown", [local for local in plain.values() if local not in model.definitions])
    else:
        given = next(key for key in ("cdf", "sf", "pdf") if key in entry)
        formula, unknown = typed(entry[given]), entry.get("unknown", [])
    model.unknown += [p for p in dict.fromkeys(unknown) if p not in model.unknown]
    model.where += map(typed, entry.get("where", []))
    size, units = (typed(entry[key]) if key in entry else None for key in ("size", "units"))
    removals = tuple(map(typed, entry.get("removals", [])))
    size = number(len(removals), 0) if removals else size
    model.samples[name] = Sample(
        name, given, formula, support[0], support[1], entry.get("scheme", "iid"), size, units, removals
    )


def substituted(tree: Syntax, values: Mapping[str, Syntax]) -> Syntax:
    if tree.kind == "name":
        return values.get(tree.text, tree)
    return replace(tree, children=tuple(substituted(child, values) for child in tree.children))


def _add_prior(model: Declared, table: Mapping[str, Any], read: Reader) -> None:
    entries = {name: e if isinstance(e, Mapping) else {"density": e} for name, e in table.items()}
    grids = {name: entry for name, entry in entries.items() if "density" not in entry}
    tabled = {name: entry.get("cells", {}) for name, entry in entries.items() if name not in grids}
    model.densities = {name: read(str(entries[name]["density"]), list(tabled[name])) for name in tabled}

    def at(nested: Any, place: Sequence[int]) -> Syntax:
        return at(nested[place[0]], place[1:]) if isinstance(nested, list | tuple) else read(str(nested), ())

    for place in product(*(range(len(grid["values"])) for grid in grids.values())) if entries else ():
        chosen = list(zip(grids.items(), place, strict=True))
        weights = [at(grid.get("weights", f"1/{len(grid['values'])}"), [k]) for (_, grid), k in chosen]
        model.cells.append(
            Cell(
                Syntax("mul", "*" * len(weights), tuple(weights)) if weights else builtin("True", 0),
                {name: at(grid["values"], [k]) for (name, grid), k in chosen},
                {name: {key: at(v, place) for key, v in cells.items()} for name, cells in tabled.items()},
            )
        )
