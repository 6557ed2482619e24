"""Build a model from the tables of a claims file."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import sympy as sp
from sympy import Basic, Rational, Symbol

from derive.errors import InputError
from derive.language.nodes import substitute
from derive.language.parse import expand_abbreviation, undeclared_names
from derive.language.scope import Abbreviation, Scope
from derive.language.vocabulary import CONSTANTS
from derive.models import fields
from derive.models.domain import Domain
from derive.models.fields import under
from derive.models.model import ArbitraryFunction, Model
from derive.models.prior_table import read_prior
from derive.models.sample import Sample
from derive.models.sample_table import family_of, read_sample, renamed_parameters
from derive.models.ties import with_ranges, with_ties

TABLES = ("symbols", "sample", "define", "functions", "prior")


def build_model(tables: Mapping[str, Any]) -> Model:
    fields.table(tables, TABLES)
    given = {}
    for key in TABLES:
        with under(key):
            given[key] = fields.table(tables.get(key, {}))
    declared, function_table = _with_families(given)

    domains: dict[Symbol, Domain] = {}
    for name, words in declared.items():
        with under("symbols", name):
            domain = Domain.read(fields.text(words))
            domains[domain.symbol(fields.name(name))] = domain
    symbols = {s.name: s for s in domains}
    taken = dict.fromkeys(symbols, "a symbol")

    def claim(name: str, role: str) -> None:
        if name in taken:
            raise InputError(f"'{name}' is already {taken[name]}; choose another name")
        taken[name] = role

    abbreviations = {}
    for key, body in given["define"].items():
        with under("define", key):
            name, parameters = fields.signature(key)
            claim(name, "a definition")
            abbreviations[name] = Abbreviation(parameters, fields.text(body))
    scope = Scope(symbols=symbols, abbreviations=abbreviations)

    functions = {}
    for key, examples in function_table.items():
        with under("functions", key):
            function = _read_function(key, examples, scope)
            claim(function.label.name, "an arbitrary function")
            functions[function.label.name] = function
    scope = replace(scope, functions={name: f.label for name, f in functions.items()})

    samples: dict[str, Sample] = {}
    conditions: list[Basic] = []
    fixed: dict[Symbol, Rational] = {}
    for name, entry in given["sample"].items():
        with under("sample", name):
            claim(fields.name(name), "a sample")
            samples[name] = read_sample(name, entry, scope, domains, conditions, fixed)
    labels = {name: s.label for name, s in samples.items()}
    labels |= {s.censored_name: s.censored(1).args[0] for s in samples.values() if s.data and s.data.censored}
    counts = sp.Tuple(*(c for s in samples.values() for c in (s.size, s.units, *s.removals) if c is not None))
    implicit = counts.free_symbols.union(*(s.law.parameters for s in samples.values()))
    sizes = {name: s.size for name, s in samples.items() if s.size is not None}
    scope = replace(scope, samples=labels, of_the_model=frozenset(implicit), sizes=sizes)

    # The law's `x` may appear in a definition that only the law uses.
    with_x = scope if "x" in taken else scope.with_symbols({"x": sp.Dummy("x", real=True)})
    for name in abbreviations:
        expand_abbreviation(name, with_x)

    model = Model(scope, domains, samples, functions, tuple(dict.fromkeys(conditions)), fixed, None, tables)
    model = with_ranges(with_ties(model))
    if model.ties:
        moved = sp.Tuple(*model.ties, *model.ties.values()).free_symbols
        scope = replace(scope, of_the_model=scope.of_the_model | moved, tied=frozenset(model.ties))
        model = replace(model, scope=scope)
    with under("prior"):
        if not given["prior"]:
            return model
        prior = read_prior(given["prior"], model)
    hyperparameters = sp.Tuple(*prior.densities.values()).free_symbols
    prior = replace(prior, densities={p: substitute(f, model.ties) for p, f in prior.densities.items()})
    return replace(
        model, prior=prior, scope=replace(scope, of_the_model=scope.of_the_model | hyperparameters)
    )


def _with_families(given: Mapping[str, Mapping[str, Any]]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The symbols and arbitrary functions, with those that a family brings and the file does not name."""
    symbols, functions = dict(given["symbols"]), dict(given["functions"])
    named = {key.split("(")[0].strip() for key in (*given["define"], *functions)}
    for sample, entry in given["sample"].items():
        with under("sample", sample):
            if (family := family_of(fields.table(entry))) is None:
                continue
            for parameter, local in renamed_parameters(entry, family).items():
                if local.isidentifier() and local not in named:
                    symbols.setdefault(local, family.parameters[parameter])
            functions |= {k: list(v) for k, v in family.functions.items() if k.split("(")[0] not in named}
    return symbols, functions


def _read_function(key: str, examples: Any, scope: Scope) -> ArbitraryFunction:
    name, parameters = fields.signature(key)
    if len(parameters) != 1 or not fields.items(examples, '["u^2", "log(1 + u)"]'):
        raise InputError('an arbitrary function has one variable and some examples: "G(u)" = ["u^2", "u"]')
    variable = sp.Dummy(parameters[0], positive=True)
    inner = scope.with_symbols({parameters[0]: variable})
    formulas = tuple(fields.plain_formula(example, inner) for example in examples)
    if any(variable not in f.free_symbols for f in formulas):
        raise InputError(f"each example must depend on {parameters[0]}")
    return ArbitraryFunction(Symbol(name, positive=True), variable, formulas)


def one_sample_tables(
    sample: Mapping[str, Any], symbols: Mapping[str, str], define: Mapping[str, str], prior: Mapping[str, Any]
) -> dict[str, Any]:
    """The tables for `Model.of`, with what was left unsaid filled in."""
    entry = {key: value for key, value in sample.items() if value is not None}
    entry |= {key: [entry[key]] for key in ("unknown", "where") if isinstance(entry.get(key), str)}
    if not {"size", "data", "removals"} & set(entry):
        entry["size"] = "n"
    with under("sample", "X"):
        family = family_of(entry)
        brought = set(renamed_parameters(entry, family).values()) if family else set()
    reserved = {"x", "X", *(key.split("(")[0].strip() for key in define), *CONSTANTS}

    def names(*values: Any) -> list[str]:
        flat = [v for value in values for v in (value if isinstance(value, list | tuple) else [value])]
        return [n for n in dict.fromkeys(n for v in flat for n in _names(v)) if n not in reserved]

    support = entry.get("support", family.support if family else ())
    parameters = names(*(entry.get(key) for key in ("cdf", "sf", "pdf", "support")))
    counts = names(*(entry.get(key) for key in ("size", "units", "removals")))
    implied = dict.fromkeys(parameters + names(list(prior.values())), "positive")
    implied |= dict.fromkeys(counts, "integer >= 1")
    implied.setdefault(
        "t", "real" if any(str(end).lstrip().startswith("-") for end in support) else "positive"
    )
    if not family and "unknown" not in entry:
        entry["unknown"] = [p for p in parameters if p not in counts]
    declared = {k: v for k, v in implied.items() if k not in brought and k not in reserved} | dict(symbols)
    return {"symbols": declared, "sample": {"X": entry}, "define": dict(define), "prior": dict(prior)}


def _names(value: Any) -> list[str]:
    """The free names in a formula's text. Its mistakes are reported later, with their place."""
    if not isinstance(value, str):
        return []
    try:
        return list(undeclared_names(value, Scope()))
    except InputError:
        return []
