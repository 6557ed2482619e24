"""What a prior needs before it is used: its normalising constants, and the proof that it is a prior."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

import sympy as sp
from sympy import Basic, Expr, Symbol, oo

from derive.algebra.normal import split
from derive.algebra.signs import Facts, Range
from derive.algebra.tidy import tidy
from derive.errors import InputError
from derive.expectations.integrate import integrate
from derive.expectations.results import Integrated
from derive.language.nodes import Integral, Piecewise, indicator, substitute
from derive.models.model import Model, Prior


def prior_of(model: Model) -> Prior:
    prior = model.prior
    missing = [p.name for p in model.unknown if not prior or p not in (*prior.densities, *prior.grid)]
    if missing or prior is None:
        names = ", ".join(missing) or "an unknown parameter"
        raise InputError(f"a Bayes estimator needs a prior for {names}: add it to [prior]")
    return prior


def before_the_data(facts: Facts, model: Model) -> Facts:
    """Without what holds only for the true parameters: their conditions, and the supports that they fix."""
    known = tuple(c for c in facts.known if not c.has(*model.unknown))
    ranges = dict(facts.ranges)
    for sample in model.samples.values():
        low, high = sample.law.low, sample.law.high
        widest = sp.S.Zero if sample.label.is_positive else -oo
        support = Range(widest if low.has(*model.unknown) else low, oo if high.has(*model.unknown) else high)
        ranges |= dict.fromkeys((sample.name, sample.censored_name), support)
    unchanged = known == facts.known and ranges == facts.ranges
    return facts if unchanged else replace(facts, known=known, ranges=ranges)


def over_domain(body: Expr, parameter: Symbol, model: Model) -> Expr:
    variable, domain = sp.Dummy(parameter.name, **parameter.assumptions0), model.domains[parameter]
    return Integral(substitute(body, {parameter: variable}), variable, domain.low, domain.high)


def mass_or_one(mass: Integrated, facts: Facts) -> Expr:
    """What to divide by. An improper prior has no such constant, and stands as it was typed."""
    finite = mass.finite if mass.closed else sp.And(mass.finite, mass.value < oo)
    value = tidy(mass.value, facts.assuming(mass.finite))
    return Piecewise(value, facts.simplify(finite), 1, True)


@lru_cache(maxsize=128)
def joint_density(model: Model) -> Expr:
    """The density of the continuous parameters in a cell, up to a constant that all cells share.

    A density that holds another parameter is conditional on it, so its constant does not cancel.
    """
    prior, facts = prior_of(model), before_the_data(Facts.of(model), model)
    factors = []
    for parameter, density in prior.densities.items():
        if density.free_symbols & {*prior.densities, *prior.cells[0].values} - {parameter}:
            whole = over_domain(density, parameter, model)
            mass = integrate(whole.body, whole.variable, whole.low, whole.high, facts)
            density /= mass_or_one(Integrated(whole) if mass.valid else mass, facts)
        factors.append(density)
    return sp.Mul(*factors)


@lru_cache(maxsize=128)
def admissible(model: Model) -> Basic:
    """The condition that no weight or density is negative, and that each grid lies in its domain."""
    prior, facts = prior_of(model), before_the_data(Facts.of(model), model)
    doubts = []
    for parameter, density in prior.densities.items():
        inside = facts.assuming(*(cases.args[1] for cases in _indicators(density)))
        plain = substitute(density, dict.fromkeys(_indicators(density), sp.S.One))
        conditional = density.free_symbols & set(prior.densities) - {parameter}
        if not (conditional or inside.nonnegative(split(plain, parameter)[1]) or inside.nonnegative(plain)):
            doubts.append(sp.Eq(over_domain(indicator(density < 0), parameter, model), 0))
    conditions = {substitute(doubt, cell.values) for cell in prior.cells for doubt in doubts}
    conditions |= {cell.weight >= 0 for cell in prior.cells}
    conditions |= {model.domains[p].contains(cell.values[p]) for cell in prior.cells for p in prior.grid}
    return facts.simplify(sp.And(*conditions))


def _indicators(product: Expr) -> list[Expr]:
    return [f for f in sp.Mul.make_args(product) if isinstance(f, Piecewise) and f == indicator(f.args[1])]
