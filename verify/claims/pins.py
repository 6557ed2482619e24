"""Read `at`: values for symbols, for a sample or some of its values, and for arbitrary functions."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import Any

import sympy as sp
from sympy import Basic, Expr, Rational, Symbol

from derive.errors import InputError, StatderiveError, suggestion
from derive.language.nodes import Observation, SampleValue
from derive.language.operators import has_operators
from derive.language.text import to_text
from derive.models.fields import under
from derive.models.model import Model
from numeric.point import Point
from numeric.precision import enclose, holds


@dataclass
class Pins:
    """`ties` are pins to formulas, as equalities; `entries` are single values of samples."""

    values: dict[Symbol, Expr] = field(default_factory=dict)
    ties: list[Basic] = field(default_factory=list)
    samples: dict[str, tuple[Rational, ...]] = field(default_factory=dict)
    entries: dict[Observation, Rational] = field(default_factory=dict)
    examples: dict[str, str] = field(default_factory=dict)


def pin_text(value: Any) -> str:
    """A value from TOML or from Python, as the text that `--at` would hold."""
    if isinstance(value, str):
        return value
    if isinstance(value, Basic):
        return to_text(value)
    if isinstance(value, Real | Decimal | Fraction) and not isinstance(value, bool):
        return str(value)
    if hasattr(value, "__iter__") and not isinstance(value, Mapping):
        return f"[{', '.join(map(pin_text, value))}]"
    raise InputError('a value is a number or a formula in quotes, such as "3/2", or a list for a sample')


def split_list(text: str) -> list[str]:
    """The items of `a, b` or `[a, b]`, parted by the commas outside brackets."""
    text = text.strip()
    if text[:1] + text[-1:] == "[]":
        text = text[1:-1]
    items, depth, start = [], 0, 0
    for match in re.finditer(r"[()\[\],]", text):
        depth += (match[0] in "([") - (match[0] in ")]")
        if match[0] == "," and depth == 0:
            items.append(text[start : match.start()].strip())
            start = match.end()
    return [*items, text[start:].strip()]


def read_pins(at: Mapping[str, Any], model: Model) -> Pins:
    pins = Pins()
    for name, value in at.items():
        with under(name):
            _read_pin(name.strip(), pin_text(value), model, pins)
    return pins


def _read_pin(name: str, text: str, model: Model, pins: Pins) -> None:
    stem = name.partition("[")[0].strip()
    if name in model.scope.symbols:
        _pin_symbol(model.scope.symbols[name], model.parse(text), model, pins)
    elif stem in model.samples:
        if model.samples[stem].data is not None:
            raise InputError(f"the sample {stem} has data, which fix its values")
        if name == stem:
            pins.samples[name] = tuple(_sample_value(item, model) for item in split_list(text))
        elif isinstance(entry := model.parse(name), Observation):
            pins.entries[entry] = _sample_value(text, model)
        else:
            raise InputError(f"write {stem}[i] for one value of the sample")
    elif name in model.functions:
        from derive.models.functions import instantiate

        instantiate(model, {name: text})
        pins.examples[name] = text
    elif name in model.scope.abbreviations:
        raise InputError(
            f"'{name}' is an abbreviation; pin its symbols, or state \"{name} == {text}\" in where"
        )
    else:
        known = [*model.scope.symbols, *model.samples, *model.functions]
        raise InputError(f"'{name}' is not declared{suggestion(name, known) or '; add it to the symbols'}")


def _sample_value(text: str, model: Model) -> Rational:
    value = model.parse(text)
    if not value.is_Rational:
        raise InputError(f"a sample's value is a decimal or a fraction, not {text}")
    return value


def _pin_symbol(symbol: Symbol, value: Expr, model: Model, pins: Pins) -> None:
    if value.free_symbols or has_operators(value) or value.has(SampleValue):
        pins.ties.append(sp.Eq(symbol, value, evaluate=False))
        return
    # Of the symbol itself, SymPy would take the domain for granted.
    domain, stand_in = model.domains[symbol], Symbol("value")
    try:
        finite = value.is_Rational or abs(enclose(value, Point({}), 15).value) < float("inf")
        inside = finite and holds(domain.contains(stand_in), Point({stand_in: value}))
    except StatderiveError as error:
        raise InputError(f"{to_text(value)} is not a usable value: {error}") from None
    if not inside or (domain.integer and not value.is_integer):
        raise InputError(f'{to_text(value)} is outside the domain of {symbol}, which is "{domain}"')
    if model.fixed.get(symbol, value) != value:
        raise InputError(f"the data fix {symbol} at {model.fixed[symbol]}; leave it out")
    pins.values[symbol] = value
