"""Put a concrete function in place of an arbitrary one."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

import sympy as sp
from sympy import Basic, Expr

from derive.algebra.invert import invert
from derive.algebra.signs import Facts
from derive.errors import InputError, suggestion
from derive.language.nodes import Arbitrary, Root, rebuild, substitute
from derive.models import fields
from derive.models.model import ArbitraryFunction, Model

# A function's name, and the index of one of its examples or a formula in its variable.
Choice = Mapping[str, int | str]


def instantiate(model: Model, choice: Choice) -> Model:
    """The model with the chosen functions. Formulas parsed in it still need `instantiate_in`."""
    return _instantiate(model, tuple(choice.items())) if choice else model


@lru_cache(maxsize=64)
def _instantiate(model: Model, chosen: tuple[tuple[str, int | str], ...]) -> Model:
    choice = dict(chosen)

    def concrete(expr: Basic) -> Basic:
        return instantiate_in(expr, model, choice)

    samples = {
        name: replace(
            s,
            law=replace(
                s.law, formula=concrete(s.law.formula), low=concrete(s.law.low), high=concrete(s.law.high)
            ),
        )
        for name, s in model.samples.items()
    }
    functions = {name: f for name, f in model.functions.items() if name not in choice}
    return replace(
        model,
        samples=samples,
        functions=functions,
        conditions=tuple(map(concrete, model.conditions)),
        ties={symbol: concrete(value) for symbol, value in model.ties.items()},
        chosen=(*model.chosen, *chosen),
    )


def instantiate_in(expr: Basic, model: Model, choice: Choice) -> Basic:
    for name, which in choice.items():
        if name not in model.functions:
            raise InputError(f"'{name}' is not an arbitrary function{suggestion(name, model.functions)}")
        function = model.functions[name]
        if isinstance(which, int):
            example = function.examples[which]
        else:
            example = fields.plain_formula(
                which, model.scope.with_symbols({function.variable.name: function.variable})
            )
        expr = _replace(expr, function, example, Facts.of(model))
    return expr


def _replace(expr: Basic, function: ArbitraryFunction, example: Expr, facts: Facts) -> Basic:
    if not expr.has(Arbitrary):
        return expr
    args = [_replace(a, function, example, facts) for a in expr.args]
    if not (isinstance(expr, Arbitrary) and args[0] == function.label):
        return rebuild(expr, args)
    _, order, argument = args
    u = function.variable
    if order == -1:
        value = sp.Dummy("v", positive=True)
        inverse = invert(example, u, value, facts)
        return substitute(
            Root(example - value, u, 0, sp.oo) if inverse is None else inverse, {value: argument}
        )
    for _ in range(order):
        example = example.diff(u)
    return substitute(example, {u: argument})
