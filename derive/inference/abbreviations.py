"""Call U(t) the function of t that multiplies the rate in a law, as papers do."""

from __future__ import annotations

from functools import lru_cache

from sympy import Expr, Symbol

from derive.algebra.normal import normal, split
from derive.algebra.signs import Facts
from derive.algebra.tidy import tidy
from derive.expectations.seeds import eliminate, seeds_of
from derive.inference.likelihood import gamma_statistics
from derive.language.nodes import Named, Piecewise, piecewise, size, substitute
from derive.models.model import Model
from derive.models.sample import Sample

_SHORT = 4


@lru_cache(maxsize=64)
def _exposure(model: Model, sample: Sample, t: Symbol) -> Named | None:
    facts = Facts.of(model)
    for found in (f for f in gamma_statistics(model, sample) if f.parameter in model.unknown):
        for seed in (s for s in seeds_of(sample.law) if s.variable.shape is not None):
            u = tidy(normal(seed.transform / found.rate, facts), facts)
            if not u.has(*model.unknown) and size(u) > _SHORT:
                letter = next(
                    c
                    for c in "UVHZQ"[list(model.samples).index(sample.name) % 2 :] + "Ü"
                    if c not in model.scope.names()
                )
                return Named(Symbol(f"{letter}({t.name})"), substitute(u, {sample.law.x: t}))
    return None


def abbreviated(value: Expr, model: Model, sample: Sample, t: Expr, facts: Facts) -> Expr:
    """A function of the law at t, in terms of U(t) where that is shorter."""
    named = _exposure(model, sample, t) if t.is_Symbol and not t.is_Dummy else None
    if named is None:
        return value
    if isinstance(value, Piecewise):
        inside = facts.between(t, sample.law.low, sample.law.high)
        return piecewise(
            [*value.branches[:-1], (abbreviated(value.args[-2], model, sample, t, inside), value.args[-1])]
        )
    options = [value, eliminate(value, named.args[1], named, t, facts)]
    if not (form := normal(named.args[1], facts)).is_Add:
        coefficient, part = split(form, t)
        options.append(substitute(normal(value, facts), {part: named / coefficient}))
    return min(
        (tidy(normal(o, facts), facts) if o.has(Named) else o for o in options if o is not None), key=size
    )
