"""The accuracy that an integral or series aims at, and what it reports when it falls short."""

from __future__ import annotations

from collections.abc import Callable

from flint import ctx

from numeric.precision.numbers import UNKNOWN, Number
from numeric.precision.state import State
from numeric.precision.survey import Unresolved


def approximately(state: State, compute: Callable[[int], Number]) -> Number:
    """Run a method whose error is estimated, giving it a goal in bits. Those inside it aim higher."""
    run = state.run
    outer = run.goal
    goal = max(20, min(outer, ctx.prec - 16) if run.depth else ctx.prec - 32)
    run.iterative = True
    run.depth += 1
    run.goal = goal + 5
    try:
        return compute(goal)
    except Unresolved:
        run.doubt = "an integrand has a peak too narrow to resolve, or cannot be evaluated"
        return UNKNOWN
    finally:
        run.depth -= 1
        run.goal = outer
