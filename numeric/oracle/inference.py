"""Estimators and information, from their definitions."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from numeric.oracle.arithmetic import all_of, combine, real
from numeric.oracle.calculus import between, highest, unbetween
from numeric.oracle.experiments import log_likelihood, observed_samples, repeat
from numeric.oracle.run import Number, OutOfReach, along, trimmed

if TYPE_CHECKING:
    from numeric.oracle.interpreter import Place

Quantity = Callable[["Place"], Number]


def slope(name: str, f: Quantity, place: Place) -> Number:
    """From the left in some runs and from the right in others, so that a kink shows as spread."""
    run, at = place.run, place.named(name)
    approximations, run.differenced = run.approximations, True
    here = f(place)
    # A difference between approximations needs a step much longer than their nodes are apart.
    rough = run.approximations > approximations
    part = run.random.uniform(0.3, 1) * (0.03 / 1.5**run.effort if rough else 6e-4)
    size: Number = (abs(at) or Fraction(1)) if isinstance(at, Fraction) else np.where(at == 0, 1, abs(at))[()]
    if not rough:  # A large value may be a location, about which the formula changes quickly.
        size = np.minimum(size, 30 + size / 10_000)
    share = Fraction(round(part * 2**20) * (1 if run.odd else -1), 2**20)
    step: Number = size * (share if isinstance(at, Fraction) else float(share))
    near, far = (combine(run, "-", f(place.moved(name, at + k * step)), here) for k in (1, 2))
    if not np.all(np.isfinite(real(near)) | ~np.isfinite(real(here))):
        place.doubts_where(~np.isfinite(real(near)), "a difference leaves the formula's domain")
    weights = 1 if place.weights is None else place.weights
    bend, change, height = (
        np.nansum(abs(v) * weights) for v in (real(far) - 2 * real(near), real(near), real(here))
    )
    if bend > 0.2 * change > 1e-10 * height:
        run.doubts("a difference is too coarse")
    return combine(run, "/", combine(run, "-", 4 * near, far), 2 * step)


def domain(place: Place, name: str) -> tuple[float, float]:
    low, high = (real(place.within({}).value(end)) for end in place.model.ends[name])
    return low, high


def allowed(place: Place, only_closed: bool = False) -> Number:
    """Whether the conditions on the unknown parameters hold."""
    model = place.model
    conditions = [c for c in model.where if model.names(c) & set(model.unknown)]
    if only_closed:
        conditions = [c for c in conditions if any("=" in part.text for part in model.parts(c))]
    if any(part.text == "==" for part in model.parts(*conditions)):
        raise OutOfReach("an equation joins the unknown parameters")
    return real(all_of([Fraction(1), *map(place.within({}).value, conditions)])) == 1


def estimates(place: Place) -> dict[str, Number]:
    """Where the likelihood is highest in the whole parameter space."""
    model, run = place.model, place.run
    trees = [t for s in model.samples.values() for t in (s.formula, s.low, s.high, s.size, s.units) if t]
    known = [
        place.symbols.get(name) for name in sorted(model.names(*trees, *model.where) - set(model.unknown))
    ]
    key = ("mle", id(place.samples), *map(id, known))
    run.approximations += 1
    if key not in run.remembered:
        run.remembered[key] = _search(place, known), place
    return run.remembered[key][0]


def _search(place: Place, known: list[Number]) -> dict[str, Number]:
    run, names, inner = place.run, place.model.unknown, place.deeper()
    box = [domain(place, name) for name in names]
    if place.weights is not None:  # Inside an average, a bound such as a > 2 speaks of the true value only.
        box = [(0.0, high) if low > 0 and high == np.inf else (low, high) for low, high in box]
    samples = [along(place.sample(s.name).values, place.depth) for s in observed_samples(place)]
    shape = np.broadcast_shapes(*(x.shape[1:] for x in samples), *map(np.shape, known))
    data = np.concatenate([np.broadcast_to(x, (len(x), *shape)) for x in samples])
    count = max(24 * len(names), min(300 * 2**run.effort * len(names), 200_000 // data.size))
    # Candidates from all over the box, from about the true values, and from the data.
    pool = np.empty((len(names), count, *shape))
    run.spend(pool)
    for row, name, ends in zip(pool, names, box, strict=True):
        spread = along(run.random.normal(size=count), place.depth)
        true = real(place.symbols.get(name, np.nan))
        centre = np.nan_to_num(unbetween(*ends, true), posinf=0, neginf=0) if not np.ndim(true) else 0
        row[:] = between(
            *ends, np.where(along(np.arange(count), place.depth) % 2, 4 * spread, centre + spread)
        )[0]
        taken = min(len(data), count // 2)
        row[run.random.permutation(count)[:taken]] = data[run.random.permutation(len(data))[:taken]]

    def height(values: np.ndarray) -> Number:
        there = inner.with_symbols(dict(zip(names, values, strict=True)))
        return np.where(allowed(there, place.weights is not None), log_likelihood(there), -np.inf)

    state = run.doubt, run.overflows, run.rare_cases
    best, settled = highest(run, height, pool, box, 1e-4 if data[0].size > 100 else 1e-8 * len(data))
    run.doubt, run.overflows, run.rare_cases = state
    found = {name: trimmed(row[()]) for name, row in zip(names, best, strict=True)}
    far = np.any([~(abs(unbetween(*ends, row)) < 12) for row, ends in zip(best, box, strict=True)], axis=0)
    place.doubts_where(far | ~settled, "the search for a maximum did not settle inside the parameter space")
    if data[0].size == 1 and log_likelihood(place.with_symbols(found)) < -30 - 6 * len(data) - np.sum(
        np.log1p(abs(data))
    ):
        run.doubts("the data lie where doubles lose the density")
    return found


def _inverse(matrix: list[list[Number]]) -> np.ndarray:
    """With the two indices first. Where parameters are redundant, any generalised inverse will do."""
    size = len(matrix)
    entries = np.array(np.broadcast_arrays(*(real(entry) for row in matrix for entry in row)))
    stacked = np.moveaxis(entries.reshape(size, size, *entries.shape[1:]), (0, 1), (-2, -1))
    good = np.isfinite(stacked).all(axis=(-2, -1), keepdims=True)
    inverse = np.where(good, np.linalg.pinv(np.where(good, stacked, 0), 1e-13), np.nan)
    return np.moveaxis(inverse, (-2, -1), (0, 1))


def fisher(place: Place, a: str, b: str) -> Number:
    """The mean product of two scores."""
    inner, mean = repeat(place.within({}), observed_samples(place), [])
    return mean(slope(a, log_likelihood, inner) * slope(b, log_likelihood, inner))


def delta_variance(place: Place, f: Quantity, observed: bool) -> Number:
    names = place.model.unknown
    if observed:
        matrix = [
            [-slope(a, partial(slope, b, log_likelihood), place.within({})) for b in names] for a in names
        ]
    else:
        inner, mean = repeat(place.within({}), observed_samples(place), [])
        scores = [slope(a, log_likelihood, inner) for a in names]
        matrix = [[mean(a * b) for b in scores] for a in scores]
    inverse, slopes = _inverse(matrix), [real(slope(a, f, place)) for a in names]
    return trimmed(sum(a * inverse[i, j] * b for i, a in enumerate(slopes) for j, b in enumerate(slopes)))


def cox_snell(place: Place, name: str) -> Number:
    """In Bartlett's form: minus half the sum of I^(s i) I^(j k) E(l_i (l_j l_k + l_jk))."""
    names = place.model.unknown
    inner, mean = repeat(place.within({}), observed_samples(place), [])
    scores = [slope(a, log_likelihood, inner) for a in names]
    inverse = _inverse([[mean(a * b) for b in scores] for a in scores])
    lead = sum(inverse[names.index(name), i] * score for i, score in enumerate(scores))
    curvature = sum(
        inverse[j, k] * (scores[j] * scores[k] + slope(a, partial(slope, b, log_likelihood), inner))
        for j, a in enumerate(names)
        for k, b in enumerate(names)
    )
    return -mean(lead * curvature) / 2
