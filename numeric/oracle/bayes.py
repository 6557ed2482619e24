"""The posterior: prior times likelihood, at nodes all over the parameter space."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from numeric.oracle.arithmetic import real
from numeric.oracle.calculus import between, bisect, integral
from numeric.oracle.declared import Cell
from numeric.oracle.experiments import log_likelihood
from numeric.oracle.inference import allowed, domain
from numeric.oracle.run import Number, OutOfReach, along, trimmed

if TYPE_CHECKING:
    from numeric.oracle.interpreter import Place


def _prior(place: Place, name: str, cell: Cell, normalised: bool) -> Number:
    """One parameter's density. A constant that would cancel is left out."""
    model, tree = place.model, place.model.densities[name]
    local = {key: place.value(value) for key, value in cell.hyperparameters[name].items()}
    rare_cases = place.run.rare_cases
    density = real(place.within(local).value(tree))
    if place.run.rare_cases > rare_cases or np.any(density < 0):
        place.run.doubts("a prior has a narrow case, or is negative")
    if not (normalised or local or model.names(tree) & set(model.unknown) - {name}):
        return density
    inner, (low, high) = place.within(local).deeper(), domain(place, name)

    def at(value: Number) -> Number:
        return real(inner.with_symbols({name: value}).value(tree))

    mass = integral(place.run, place.depth, at, low, high)
    ends, slopes = between(low, high, along(np.array([-16.0, 16.0]), place.depth))
    proper = trimmed(np.nan_to_num(at(ends) * slopes).sum(axis=0)) < 0.01 * mass
    if not np.all(proper):
        place.run.doubts("a prior may be improper")
    return density / np.where(proper, mass, 1)


class Posterior:
    """Nodes along a new axis, cell after cell, with their weights. The parameter `held` keeps its value."""

    def __init__(
        self, place: Place, held: str = "", normalised: bool = False, with_data: bool = True
    ) -> None:
        model, run = place.model, place.run
        if not model.cells:
            raise OutOfReach("there is no prior")
        names = [name for name in model.densities if name != held]
        s, lengths = run.stretched(run.nodes(len(names), place.depth)) if names else np.empty((2, 0))
        values, log_length = {}, np.zeros((1,) * (place.depth + 1))
        for name, row, length in zip(names, s, lengths, strict=True):
            values[name], slope = between(*domain(place, name), row)
            log_length = log_length + np.log(slope * length)
        log_length = log_length - np.log(len(log_length))
        self.place, self.cells, logs = place, [], []
        rare_cases = run.rare_cases
        for cell in model.cells:
            grid = {name: place.within({}).value(tree) for name, tree in cell.values.items()}
            self.cells.append(place.deeper().with_symbols(grid | values))
            there = self.cells[-1].within({})
            if np.any(real(there.value(cell.weight)) < 0):
                raise OutOfReach("a weight of the prior is negative")
            log = (
                np.log(real(there.value(cell.weight)))
                + log_length
                + (log_likelihood(there) if with_data else 0)
            )
            log = log + sum(np.log(_prior(there, name, cell, normalised)) for name in model.densities)
            logs.append(np.where(allowed(there) & (log < np.inf), log, -np.inf))
        run.rare_cases = rare_cases
        self.shape = np.broadcast_shapes(*(log.shape for log in logs))
        joint = np.concatenate([np.broadcast_to(log, self.shape) for log in logs])
        weights = np.exp(joint - joint.max(axis=0))
        self.weights = weights / weights.sum(axis=0)
        self.log_mass = trimmed(np.nan_to_num(np.log(weights.sum(axis=0))) + joint.max(axis=0))
        if names:
            place.doubts_where(~(self.weights.max(axis=0) < 0.3), "the posterior is too narrow for its nodes")

    def values(self, f: Callable[[Place], Number]) -> np.ndarray:
        parts = [real(f(cell)) for cell in self.cells]
        shape = np.broadcast_shapes(self.shape, *map(np.shape, parts))
        return np.concatenate([np.broadcast_to(part, shape) for part in parts])

    def mean(self, values: np.ndarray) -> Number:
        self.place.run.spend(values, self.weights)
        terms = self.weights * values
        # The likelihood underflows long before what it multiplies stops growing.
        lost = ~np.isfinite(terms) & (self.weights < 1e-30)
        sizes = np.where(lost, 0, abs(terms))
        faint = np.where(self.weights < 1e-9, sizes, 0).sum(axis=0) > 1e-3 * sizes.sum(axis=0)
        self.place.doubts_where(faint, "a posterior mean rests on the far tail")
        return trimmed(np.where(lost, 0, terms).sum(axis=0))


def estimate(place: Place, f: Callable[[Place], Number], constants: list[Number]) -> Number:
    """Where the mean loss has no slope. In the error e, the loss is e^2 or exp(c e) - c e - 1 + d e^2."""
    posterior, rare_cases = Posterior(place), place.run.rare_cases
    values = posterior.values(f)
    if place.run.rare_cases > rare_cases:
        place.run.doubts("a case hardly ever occurs")
    if not constants:
        return posterior.mean(values)
    c, d = real(constants[0]), real(constants[1]) if constants[1:] else 0
    linex = -np.log(posterior.mean(np.exp(-c * values))) / c
    if not np.any(d):
        return linex
    mean = posterior.mean(values)
    ends = np.minimum(mean, linex), np.maximum(mean, linex)
    return bisect(lambda e: c * np.expm1(c * (e - linex)) + 2 * d * (e - mean) >= 0, *ends)


def density(place: Place, name: str) -> Number:
    """At the parameter's own value. On a grid, it is a probability."""
    whole = Posterior(place)
    if name in place.model.densities:
        return np.exp(Posterior(place, name).log_mass - whole.log_mass)
    return whole.mean(whole.values(lambda cell: cell.symbols[name]) == real(place.symbols[name]))


def credible(place: Place, name: str, level: Number) -> Number:
    if not np.all((real(level) > 0) & (real(level) < 1)):
        raise OutOfReach("a level is not strictly between 0 and 1")
    posterior, ends = Posterior(place), domain(place, name)
    values = posterior.values(lambda cell: cell.symbols[name])

    def reached(s: Number) -> Number:
        place.run.spend(values)
        return (posterior.weights * (values <= between(*ends, s)[0])).sum(axis=0) >= real(level)

    return trimmed(between(*ends, bisect(reached, -40.0, 40.0))[0][()])


def marginal(place: Place) -> Number:
    """A proper prior that `where` cuts is normalised on what is left."""
    cut = place.model.names(*place.model.where) & set(place.model.unknown)
    left = Posterior(place, normalised=True, with_data=False).log_mass if cut else 0
    return np.exp(Posterior(place, normalised=True).log_mass - left)
