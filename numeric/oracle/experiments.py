"""The sampling schemes: each is played out to get a sample, and has its joint density written down."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from numeric.oracle import laws
from numeric.oracle.arithmetic import real, whole
from numeric.oracle.calculus import mind_the_tail
from numeric.oracle.declared import Sample
from numeric.oracle.run import Number, OutOfReach, along, trimmed

if TYPE_CHECKING:
    from numeric.oracle.interpreter import Place

# Up to this many random numbers, an average is an integral that follows the tails. Beyond, it is simulated.
_INTEGRATED = 3
_MOST_UNITS = 400


@dataclass(frozen=True, eq=False)
class Observed:
    """A sample's values along the first axis, in the order seen; `exact` if they were given."""

    values: np.ndarray
    exact: tuple[Fraction, ...] = ()

    def item(self, index: Number, ordered: bool = False) -> Number:
        values, k = np.sort(self.values, axis=0) if ordered else self.values, real(index)
        exists = (k % 1 == 0) & (k >= 1) & (k <= len(values))
        if not np.ndim(k):
            listed = (sorted(self.exact) if ordered else self.exact) or values
            return listed[int(k) - 1] if exists else np.float64("nan")
        depth = max(k.ndim, values.ndim - 1)
        chosen = along(np.where(exists, k - 1, 0).astype(int)[None], depth)
        return np.where(exists, np.take_along_axis(along(values, depth), chosen, 0)[0], np.nan)


def observed_samples(place: Place) -> list[Sample]:
    return [s for s in place.model.samples.values() if s.size or s.name in place.samples]


def _size(place: Place, sample: Sample) -> int:
    if sample.size:
        return whole(place.within({}).value(sample.size), "a sample's size")
    return len(place.sample(sample.name).values)


def _withdrawals(place: Place, sample: Sample) -> list[int]:
    """How many running units leave the test at each failure."""
    size, place = _size(place, sample), place.within({})
    if sample.scheme == "progressive":
        return [whole(place.value(removed), "a removal") for removed in sample.removals]
    units = whole(place.value(sample.units), "the number of units") if sample.units else size
    if not 1 <= size <= units:
        raise OutOfReach("a sample's size is impossible")
    return [0] * (size - 1) + [units - size]


def _played(sample: Sample, odds: np.ndarray, withdrawals: list[int]) -> np.ndarray:
    """What is seen of independent values. Order is all that matters, so their log odds stand for them."""
    if sample.scheme == "iid":
        return odds
    if sample.scheme.endswith("records"):
        # A record is a draw from what lies beyond the last one, so it leaves a uniform share of that tail.
        side = 1 if sample.scheme == "upper-records" else -1
        log_tail = -np.logaddexp(0, odds).cumsum(axis=0)
        return side * (np.log(-np.expm1(log_tail)) - log_tail)
    running, failures = odds, []
    for withdrawn in withdrawals:
        failures.append(running.min(axis=0))
        alive = (running > failures[-1]) & (running < np.inf)
        # The units are alike, so the first few that are still running are as good as any.
        running = np.where(alive & (alive.cumsum(axis=0) > withdrawn), running, np.inf)
    return np.array(failures)


def repeat(
    place: Place, samples: list[Sample], draws: list[Sample], few: int = 0
) -> tuple[Place, Callable[[Number], Number]]:
    """The place with many repetitions of the experiment, or just a few, along a new axis; and their mean."""
    run = place.run
    if any(len(place.samples.get(f"{s.name}_censored", Observed(np.empty(0))).values) for s in samples):
        raise OutOfReach("nothing says how the data were censored")
    plans = [(s, _withdrawals(place, s)) for s in samples] + [(s, [0]) for s in draws]
    counts = [len(plan) + sum(plan) for _, plan in plans]
    if sum(counts) > _MOST_UNITS:
        raise OutOfReach("the samples are too large")
    dimensions = max(1, sum(counts))
    nodes = run.random.random((dimensions, few)) if few else run.nodes(dimensions, place.depth)
    integrated = dimensions <= _INTEGRATED and not few
    if integrated:
        odds, lengths = run.stretched(nodes)
    else:  # The tails are drawn a little too often, and weighted down.
        widening = 1 if few else 1 + 3 / dimensions
        odds, lengths = widening * (np.log(nodes) - np.log1p(-nodes)), widening / (nodes * (1 - nodes))
    weights = np.prod(lengths / (2 + 2 * np.cosh(odds)), axis=0)
    weights = weights / weights.sum()
    inner = place.deeper(weights=weights)
    seen, drawn = dict(place.samples), {}
    for k, ((sample, plan), mine) in enumerate(zip(plans, np.split(odds, np.cumsum(counts)), strict=False)):
        run.spend(mine, cost=2 + len(plan) * (sample.scheme in ("type-2", "progressive")))
        if k < len(samples):
            levels = _played(sample, mine, plan)
            values = laws.quantile(inner.deeper(), sample, levels)
            seen[sample.name] = Observed(values.reshape(len(plan), *values.shape[-levels.ndim + 1 :]))
        else:
            drawn[sample.name] = laws.quantile(inner, sample, mine[0])
    rare_cases, far = run.rare_cases, abs(odds).max(axis=0) / run.reach

    def mean(values: Number) -> Number:
        terms = real(values) * weights
        run.spend(terms)
        lost = ~np.isfinite(terms)
        # In the far tails, doubles fail where the formula does not.
        terms = np.where(lost & ((lost * weights).sum(axis=0) < 2e-4), 0, terms)
        size = abs(terms).sum(axis=0)
        run.size = float(size.max()) if size.size == 1 else run.size
        if run.rare_cases > rare_cases or not size.any():
            run.doubts("a case hardly ever occurs")
        if not integrated and np.any(abs(terms).max(axis=0) > 0.01 * size):
            run.doubts("a few simulated samples carry much of an average")
        mind_the_tail(run, terms, far)
        return trimmed(terms.sum(axis=0))

    return inner.within(inner.local, samples=seen, draws=drawn), mean


def log_likelihood(place: Place) -> Number:
    inner, total = place.deeper(), 0.0

    def logs(sample: Sample, kind: str, x: np.ndarray) -> np.ndarray:
        x = along(x, place.depth)
        place.run.spend(x, *map(real, place.symbols.values()), cost=3)
        value = laws.density(inner, sample, x) if kind == "pdf" else laws.tail(inner, sample, kind, x)
        return np.log(value) + np.zeros_like(x)

    for sample in observed_samples(place):
        x = place.sample(sample.name).values
        withdrawals = _withdrawals(place, sample)
        if len(withdrawals) != len(x):
            raise OutOfReach("a sample's size has changed")
        densities = logs(sample, "pdf", x).sum(axis=0)
        if sample.scheme.endswith("records") and len(x) > 1:
            beyond = logs(sample, "sf" if sample.scheme == "upper-records" else "cdf", x[:-1]).sum(axis=0)
            densities = np.where(densities == -np.inf, -np.inf, densities - beyond)
        total = total + densities
        running = len(x) + sum(withdrawals)
        for k, withdrawn in enumerate(withdrawals if sample.scheme in ("type-2", "progressive") else ()):
            # Any of the running units may be the one that fails.
            total = (
                total + math.log(running) + (withdrawn and withdrawn * logs(sample, "sf", x[k : k + 1])[0])
            )
            running -= 1 + withdrawn
        if (censored := place.samples.get(f"{sample.name}_censored")) and len(censored.values):
            total = total + logs(sample, "sf", censored.values).sum(axis=0)
    return trimmed(np.asarray(total)[()])
