"""A plan at one point: its blocks, which may run anywhere, and the estimates from their tallies."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
from sympy import Expr

from numeric.doubles import in_doubles
from numeric.errors import NotEvaluated, Undefined
from numeric.executors import Execution, Outcome, run_tasks
from numeric.point import Point
from numeric.precision import enclose
from numeric.simulation.estimate import Estimate, estimate
from numeric.simulation.experiment import Experiment
from numeric.simulation.plan import BESSEL, Formula, Plan, error_of
from numeric.simulation.tally import Tally, extremes_kept
from numeric.vectorised import compile_arrays
from numeric.vectorised.program import Array

MAX_REPLICATES = 1_000_000_000


@dataclass(frozen=True)
class BlockTask:
    """What a worker needs to tally any block of a run."""

    experiment: Experiment
    groups: tuple[tuple[int, ...], ...]
    kept: int

    def __call__(self, block: tuple[int, int]) -> list[Tally]:
        statistics = self.experiment.run(*block)
        with np.errstate(all="ignore"):
            return [Tally.of(statistics[list(group)], self.kept) for group in self.groups]


class Run:
    """Tallies are added in the order of the blocks, so the result does not depend on who ran them."""

    def __init__(self, plan: Plan, point: Point, replicates: int, seed: int, stream: int = 0) -> None:
        if not 2 <= replicates <= MAX_REPLICATES:
            raise NotEvaluated(
                f"a simulation has from 2 to {MAX_REPLICATES:,} replicates, not {replicates:,}"
            )
        self.plan, self.replicates = plan, replicates
        values = in_doubles(point)[0]
        for expr, symbol in plan.constants.items():
            needed = tuple(
                (s, point.values[s]) for s in sorted(expr.free_symbols & set(point.values), key=str)
            )
            values[symbol] = _constant(expr, needed, tuple(point.samples.items()))
        self.inner: list[Estimate] = []
        if plan.inner_plan:
            self.inner = Run(plan.inner_plan, point, replicates, seed, stream + 1).complete()
            for symbol, found in zip(plan.inner.values(), self.inner, strict=True):
                values.update({symbol: found.value, error_of(symbol): found.error})
        values.update(dict.fromkeys(plan.shifts, 0.0))
        experiment, statistics, self.noise = plan.design.at(values, seed, stream, bool(plan.drawn)).pilot()
        if plan.shifts:
            values.update({symbol: _typical(statistics[k]) for symbol, k in plan.shifts.items()})
            experiment, _, self.noise = replace(experiment, values=values).pilot()
        self.values = values
        groups = tuple(dict.fromkeys(formula.columns for formula in plan.formulas if formula.columns))
        self.task = BlockTask(experiment, groups, extremes_kept(replicates))
        self.blocks = experiment.blocks(replicates if groups else 2)
        self.tallies: list[Tally] = []

    def add(self, tallies: Sequence[Tally]) -> None:
        with np.errstate(all="ignore"):
            merged = [
                old.merged(new, self.task.kept) for old, new in zip(self.tallies, tallies, strict=False)
            ]
        self.tallies = merged or list(tallies)

    def complete(self, execution: Execution | None = None) -> list[Estimate]:
        with closing(
            run_tasks(self.task, self.blocks, execution or Execution(jobs=1), ordered=True)
        ) as outcomes:
            for outcome in outcomes:
                self.add(result_of(outcome))
        return self.estimates()

    def estimates(self) -> list[Estimate]:
        with np.errstate(all="ignore"):
            found = [self._estimate(formula) for formula in self.plan.formulas]
        return [
            self._inherit(found[k], [(found[a], found[b]) for a, b in self.plan.moved[k]])
            for k in range(self.plan.asked)
        ]

    def _estimate(self, formula: Formula) -> Estimate:
        if not formula.columns:
            value = float(formula.function({**self.values, BESSEL: 1.0})[0])
            return Estimate(value, 1e-12 * abs(value), self.replicates)
        tally = self.tallies[self.task.groups.index(formula.columns)]
        kinds = [self.plan.kinds[k] for k in formula.columns]
        function = partial(self._function, formula, tally.count)
        return estimate(function, tally, kinds, self.noise[list(formula.columns)], self.replicates)

    def _function(self, formula: Formula, count: int, means: Array) -> Array:
        means_by_symbol = dict(zip(formula.means, means, strict=True))
        return formula.function({**self.values, BESSEL: count / (count - 1), **means_by_symbol})[0]

    def _inherit(self, own: Estimate, moved: Sequence[tuple[Estimate, Estimate]]) -> Estimate:
        """Add the errors of the inner moments, as if they all pushed the same way."""
        if not moved:
            return own
        inherited = sum(np.fmax(abs(up.value - own.value), abs(down.value - own.value)) for up, down in moved)
        heavy = own.heavy_tailed or any(e.heavy_tailed for e in self.inner)
        failed = max(e.failed for e in (own, *self.inner))
        return replace(own, error=math.hypot(own.error, inherited), heavy_tailed=heavy, failed=failed)


def result_of(outcome: Outcome) -> Array:
    """What a block returned. A block that did not finish ends the run: its replicates are never left out."""
    if outcome.status == "ok":
        return outcome.value
    if isinstance(outcome.error, Exception):
        raise outcome.error
    raise NotEvaluated(f"a block of replicates did not finish: {outcome.error}")


@lru_cache(maxsize=1024)
def _constant(expr: Expr, values: tuple[Any, ...], samples: tuple[Any, ...]) -> float:
    point = Point(dict(values), dict(samples))
    try:
        with suppress(NotEvaluated):
            return float(enclose(expr, point, 16).value)
    except Undefined:
        return math.nan
    return float(np.ravel(compile_arrays([expr])(*in_doubles(point))[0])[0])


def _typical(values: Array) -> float:
    finite = values[np.isfinite(values)]
    return float(np.median(finite)) if len(finite) else 0.0
