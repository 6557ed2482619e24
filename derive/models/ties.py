"""Equalities in `where`: one symbol becomes a formula in the others, and so moves when they do."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp
from sympy import Basic, Expr, Symbol

from derive.algebra.invert import invert
from derive.algebra.signs import Facts
from derive.language.nodes import Root, substitute
from derive.models.model import Model
from derive.models.pins import pinned


def with_ties(model: Model) -> Model:
    """Without the symbols that an equality ties to a parameter. A known symbol gives way to an unknown."""
    for equality in (c for c in conditions_of(model) if isinstance(c, sp.Eq)):
        parameters = {p for s in model.samples.values() for p in s.law.parameters if not p.is_integer}
        symbols = [s for s in equality.free_symbols if not s.is_integer]
        moves = equality.has(*model.unknown) or (len(symbols) > 1 and parameters & set(symbols))
        if moves and not equality.free_symbols & model.ties.keys():
            symbols.sort(key=lambda s: (s in model.unknown, s != equality.lhs, s != equality.rhs, s.name))
            known = [s for s in symbols if s not in model.unknown]
            return with_ties(tied(model, equality, known or symbols))
    return model


def with_ranges(model: Model) -> Model:
    """With each law told the ranges of its parameters, and the courses of the arbitrary functions."""
    facts, samples = Facts.of(model), {}
    for name, sample in model.samples.items():
        ranges = tuple((p, facts.ranges[p]) for p in model.domains if p in sample.law.parameters)
        law = replace(sample.law, ranges=ranges, functions=tuple(facts.functions.items()))
        samples[name] = replace(sample, law=law)
    return replace(model, samples=samples)


def conditions_of(model: Model) -> list[Basic]:
    return [part for condition in model.conditions for part in sp.And.make_args(condition)]


def tied_domains(model: Model) -> list[Basic]:
    """What the domains of the tied symbols ask of the others."""
    facts = Facts(Facts.of(model).ranges)
    needs = (facts.simplify(model.domains[s].contains(value)) for s, value in model.ties.items())
    return [c for c in needs if c is not sp.true]


def tied(model: Model, equality: Basic, symbols: Sequence[Symbol]) -> Model:
    """The model in which the equality fixes one of these symbols."""
    symbol, value = _solved(equality.lhs - equality.rhs, symbols, model)
    others = replace(model, conditions=tuple(c for c in conditions_of(model) if c != equality))
    reduced = pinned(others, ((symbol, value),))
    samples = {
        name: replace(s, unknown=tuple(p for p in _with_tie(s.unknown, symbol, value, model) if p != symbol))
        for name, s in reduced.samples.items()
    }
    return replace(
        reduced,
        samples=samples,
        conditions=(*reduced.conditions, sp.Eq(symbol, value, evaluate=False)),
        ties={**reduced.ties, symbol: value},
    )


def _with_tie(unknown: tuple[Symbol, ...], symbol: Symbol, value: Expr, model: Model) -> list[Symbol]:
    brought = [p for p in model.unknown if value.has(p)] if symbol in unknown else []
    return list(dict.fromkeys([*unknown, *brought]))


def _solved(gap: Expr, symbols: Sequence[Symbol], model: Model) -> tuple[Symbol, Expr]:
    facts = Facts(Facts.of(model).ranges)
    for symbol in symbols:
        if (value := invert(gap, symbol, sp.S.Zero, facts)) is not None:
            return symbol, value
    symbol, domain = symbols[0], model.domains[symbols[0]]
    variable = sp.Dummy(symbol.name, **symbol.assumptions0)
    return symbol, Root(substitute(gap, {symbol: variable}), variable, domain.low, domain.high)
