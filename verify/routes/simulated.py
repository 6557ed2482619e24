"""The simulation route, and when a simulated value may be believed against another."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from mpmath import mpf
from sympy import Expr

from derive.errors import StatderiveError
from derive.language.nodes import Piecewise
from derive.language.operators import Estimator, Probability
from derive.models.model import Model
from numeric.point import Point
from verify.budget import OUT_OF_TIME, within
from verify.needs import unaveraged
from verify.routes.forms import fault
from verify.routes.readings import Reading

if TYPE_CHECKING:
    from numeric.simulation import Estimate

# Standard errors beyond which a simulated value contradicts another. By chance, about 2 in 10^9.
ALARM = 6.0
# Doubles, and fits that stop at a tolerance, limit a simulation however small its standard error is.
_ROUNDING = 1e-7
_MOST_FAILED = 0.01
_RARE, _RARE_REPLICATES = 2e-4, 50_000


def simulate(
    exprs: Sequence[Expr],
    model: Model,
    point: Point,
    replicates: int,
    seed: int,
    seconds: float | None = None,
) -> list[Estimate] | str:
    """The estimates, or why there are none."""
    from numeric.simulation import simulate_values

    try:
        found = within(
            lambda: simulate_values(exprs, model, Point(point.values), replicates, seed), seconds, 0.6
        )
    except StatderiveError as error:
        return str(error)
    except Exception as error:  # A fault in one route must leave the others their say.
        return fault(error)
    return found or OUT_OF_TIME


def doubt(estimate: Estimate) -> str:
    """Why the estimate's standard error cannot be trusted; empty if it can."""
    if not (math.isfinite(estimate.value) and math.isfinite(estimate.error)):
        return "the simulated value is not finite"
    if estimate.failed > _MOST_FAILED * estimate.replicates:
        return f"{estimate.failed:,} of the simulated fits failed"
    return "the variance of the simulated values looks infinite" if estimate.heavy_tailed else ""


def standard_errors(estimate: Estimate, value: float) -> float:
    gap = max(0.0, abs(estimate.value - value) - _ROUNDING * max(abs(estimate.value), abs(value)))
    return gap / estimate.error if estimate.error else math.inf if gap else 0.0


def contradicts(expr: Expr, first: Estimate, second: Estimate, value: float) -> bool:
    """Whether two runs, the second larger, both stand firmly against a value.

    Where rare samples carry much of the average, the standard error is underestimated. It then fails
    to shrink as the square root of the replicates, and the runs are not believed. A probability is
    bounded, so it has no such samples.
    """
    if doubt(first) or doubt(second) or not (first.error and second.error):
        return False
    if second.failed and not expr.has(Estimator):  # Samples overflowed, and those left are not a fair share.
        return False
    spread = second.error / first.error * math.sqrt(second.replicates / first.replicates)
    steady = 0.75 < spread < 1.33 and abs(first.value - second.value) < 4 * first.error
    return (steady or isinstance(expr, Probability)) and standard_errors(second, value) > 1.5 * ALARM


def has_rare_case(expr: Expr, model: Model, point: Point, seed: int) -> bool:
    """Whether the formula has a case that a simulation hardly ever meets, and so cannot weigh."""
    conditions = [c for node in expr.atoms(Piecewise) for c in node.args[1::2] if unaveraged(c)]
    chances = [Probability(c) for c in conditions if not any(s.is_Dummy for s in c.free_symbols)]
    found = simulate(chances, model, point, _RARE_REPLICATES, seed) if chances else []
    return isinstance(found, str) or not all(_RARE < chance.value < 1 - _RARE for chance in found)


def as_reading(estimate: Estimate) -> Reading:
    return Reading("finite", "simulation", mpf(estimate.value), mpf(estimate.error))
