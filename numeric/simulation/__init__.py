"""The simulation route: draw samples from the user's own law, apply the estimators, and average."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache

from sympy import Expr

from derive.definitions import for_simulation
from derive.models.model import Model
from numeric.errors import NotEvaluated
from numeric.executors import Execution
from numeric.point import Point
from numeric.simulation.estimate import Estimate
from numeric.simulation.plan import Plan, unroll_sums
from numeric.simulation.run import MAX_REPLICATES, Run

__all__ = ["MAX_REPLICATES", "Estimate", "simulate_values"]

_plan = lru_cache(maxsize=32)(Plan)


def simulate_values(
    exprs: Sequence[Expr],
    model: Model,
    point: Point,
    replicates: int,
    seed: int,
    execution: Execution | None = None,
) -> list[Estimate]:
    """Each formula from one shared set of replicates, in this process unless `execution` says otherwise.

    A formula that no replicate gave a value for comes back as NaN; if that is so of all, it is an error.
    """
    values = {**model.fixed, **point.values}
    plan = _plan(tuple(unroll_sums(for_simulation(e, model), values) for e in exprs), model)
    estimates = Run(plan, Point(values, point.samples), replicates, seed).complete(execution)
    if estimates and all(math.isnan(e.value) for e in estimates):
        failed = max(e.failed for e in estimates)
        why = f": {failed:,} of {replicates:,} replicates had no estimate, or none that a double holds"
        raise NotEvaluated(f"the simulation gave no value{why if failed else ''}")
    return estimates
