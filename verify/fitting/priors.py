"""Hyperparameters: from stated reliabilities, or from the data by empirical Bayes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp
from sympy import Expr, Symbol

from derive.algebra.normal import normal
from derive.algebra.signs import Facts
from derive.errors import DoesNotExist, InputError
from derive.expectations.integrate import integrate
from derive.language.nodes import Integral, substitute
from derive.language.operators import LogLikelihood, Marginal
from derive.language.text import to_text
from derive.models.laws import law_function
from derive.models.model import Prior
from numeric.precision import Value
from verify.claims.pins import pin_text
from verify.fitting.results import Hyperparameters
from verify.fitting.search import NoMaximum, largest
from verify.fitting.setting import Setting, exact, rounded
from verify.needs import needed_symbols


def open_hyperparameters(setting: Setting) -> list[Symbol]:
    """The symbols of the prior that have no value."""
    model = setting.model
    needed = needed_symbols([Marginal()], model) - {*model.unknown, *setting.point.values}
    return sorted(needed - needed_symbols([LogLikelihood()], model), key=str)


def by_marginal_likelihood(setting: Setting, digits: int) -> tuple[Setting, Hyperparameters]:
    """Empirical Bayes. Raises DoesNotExist, with the way out, if the marginal likelihood has no maximum."""
    body = normal(sp.log(setting.form(Marginal())), Facts.of(setting.model))
    found = largest(
        body, setting.box(open_hyperparameters(setting)), setting.point, digits, "marginal likelihood"
    )
    row = {h.name: rounded(value, digits) for h, value in found.items()}
    source = "the maximum of the marginal likelihood (empirical Bayes)"
    return setting.at({h: exact(value) for h, value in found.items()}), Hyperparameters(source, (row,))


def by_reliabilities(
    setting: Setting, stated: Mapping[Any, Any], digits: int
) -> tuple[Setting, Hyperparameters]:
    """The hyperparameters at which the prior mean of R(t) is as stated, in each cell of any grid."""
    prior = setting.model.prior
    if prior is None or len(prior.densities) != 1:
        raise InputError("stated reliabilities need a prior with one density, as in --prior 'theta=...'")
    names = open_hyperparameters(setting)
    if len(names) != len(stated):
        listed = ", ".join(map(str, names)) or "none"
        raise InputError(
            f"state one reliability for each hyperparameter without a value; those are: {listed}"
        )
    pairs = _read_stated(setting, stated)
    t = sp.Dummy("t", positive=True) if pairs[0][0] > 0 else sp.Dummy("t", real=True)
    mean = _prior_mean(setting, prior, t)
    means = [(substitute(mean, {t: time}), wanted) for time, wanted in pairs]
    solutions, rows = [], []
    for cell in prior.cells:
        within_cell = setting.at(cell.values)
        solutions.append(_solve(means, names, within_cell, digits, {p: cell.values[p] for p in prior.grid}))
        row = {p.name: within_cell.value(p, min(digits, 6)) for p in prior.grid}
        rows.append(row | {h.name: rounded(value, digits) for h, value in solutions[-1].items()})
    source = " and ".join(f"R({pin_text(time)}) = {pin_text(value)}" for time, value in stated.items())
    return _with_solutions(setting, prior, solutions), Hyperparameters(source, tuple(rows))


def _read_stated(setting: Setting, stated: Mapping[Any, Any]) -> list[tuple[Expr, Expr]]:
    pairs = [(setting.model.parse(pin_text(t)), setting.model.parse(pin_text(r))) for t, r in stated.items()]
    if not all(time.is_Rational and value.is_Rational and 0 < value < 1 for time, value in pairs):
        raise InputError("a stated reliability is TIME=VALUE, two numbers, with the value between 0 and 1")
    pairs.sort()
    for (early, high), (late, low) in zip(pairs, pairs[1:], strict=False):
        if early == late or high <= low:
            raise DoesNotExist(
                f"no prior gives R({float(early):g}) = {float(high):g} and "
                f"R({float(late):g}) = {float(low):g}: a reliability falls as time goes on"
            )
    return pairs


def _prior_mean(setting: Setting, prior: Prior, t: Symbol) -> Expr:
    """Of the first sample's R(t), given the grid's cell. The density need not be normalised."""
    model = setting.model
    ((parameter, density),) = prior.densities.items()
    if others := sorted(p.name for p in model.unknown if p != parameter and p not in prior.grid):
        raise InputError(
            f"{others[0]} has no prior; give it one on a grid, or a value with --at {others[0]}=..."
        )
    domain, variable = model.domains[parameter], sp.Dummy(parameter.name, **parameter.assumptions0)
    reliability = law_function(next(iter(model.samples.values())).law, "sf", t, Facts.of(model))

    def total(body: Expr) -> Expr:
        body = substitute(body, {parameter: variable})
        found = integrate(body, variable, domain.low, domain.high, Facts.of(model))
        return Integral(body, variable, domain.low, domain.high) if found.needs else found.value

    return total(reliability * density) / total(density)


def _solve(
    means: list[tuple[Expr, Expr]],
    names: list[Symbol],
    setting: Setting,
    digits: int,
    cell: dict[Symbol, Expr],
) -> dict[Symbol, Value]:
    """A solution is where the squared misses are least, if they vanish there."""
    misses = [sp.log(mean / (1 - mean) * (1 - wanted) / wanted) for mean, wanted in means]
    body = -sp.Add(*(miss**2 for miss in misses))
    try:
        found = largest(body, setting.box(names), setting.point, digits, "agreement with the reliabilities")
    except NoMaximum as error:
        if not error.way_out:
            raise
        cause = f"the prior comes closer to them {error.way_out}, but does not reach them"
    else:
        solved = setting.at({h: exact(value) for h, value in found.items()})
        if all(abs(solved.value(miss, 3).value) < 10.0 ** -min(digits + 5, 300) for miss in misses):
            return found
        cause = "the closest give " + " and ".join(solved.value(mean, 4).text for mean, _ in means)
    where = "".join(f", where {p} = {to_text(value)}" for p, value in cell.items())
    raise DoesNotExist(
        f"no values of {' and '.join(map(str, names))} give these reliabilities{where}: {cause}. "
        "State others, or choose another prior"
    )


def _with_solutions(setting: Setting, prior: Prior, solutions: list[dict[Symbol, Value]]) -> Setting:
    if not prior.grid:
        return setting.at({h: exact(value) for h, value in solutions[0].items()})
    (parameter,) = prior.densities
    entry = setting.model.tables["prior"][parameter.name]
    entry = dict(entry) if isinstance(entry, Mapping) else {"density": entry}
    shape = [len({cell.values[p] for cell in prior.cells}) for p in prior.grid]
    cells = {h.name: np.reshape([found[h].text for found in solutions], shape).tolist() for h in solutions[0]}
    return setting.changed(prior={parameter.name: {**entry, "cells": {**entry.get("cells", {}), **cells}}})
