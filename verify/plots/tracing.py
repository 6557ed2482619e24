"""The work behind a plot, as tasks: one for each point, and then one for each curve."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from itertools import count, product
from typing import Any

from sympy import Rational

from numeric.errors import NotEvaluated
from numeric.executors import Execution, Outcome, run_tasks
from verify.budget import OUT_OF_TIME
from verify.plots.curves import Section, height, jumps
from verify.plots.ranges import Stretch, stretches_above
from verify.routes.readings import Reading


@dataclass(frozen=True)
class Trace:
    readings: tuple[Reading, ...]
    heights: tuple[float | None, ...]
    jumps: tuple[int, ...]
    above: tuple[Stretch, ...]
    not_checked: dict[str, str]


def trace(
    sections: Sequence[Section],
    xs: Sequence[Rational],
    digits: int | None,
    execution: Execution,
    progress: Callable[[int, int], None] | None,
) -> list[Trace]:
    """`digits` is for the ends of the ranges above each section's level, if those are wanted."""
    if execution.timeout:
        sections = [replace(section, seconds=execution.timeout) for section in sections]
    done = count(1)

    def outcomes(function: Callable[[Any], Any], items: Sequence[Any], how: Execution) -> Iterator[Outcome]:
        with closing(run_tasks(function, items, how, ordered=True)) as running:
            for outcome in running:
                if isinstance(outcome.error, Exception):
                    raise outcome.error
                if progress:
                    progress(next(done), len(sections) * (len(xs) + 1))
                yield outcome

    readings = [
        o.value or Reading("failed", note=OUT_OF_TIME if o.status == "timeout" else str(o.error))
        for o in outcomes(partial(_point, sections), list(product(range(len(sections)), xs)), execution)
    ]
    curves = [(k, tuple(readings[k * len(xs) : (k + 1) * len(xs)])) for k in range(len(sections))]
    finished = list(outcomes(partial(_curve, sections, xs, digits), curves, replace(execution, timeout=None)))
    if lost := next((outcome for outcome in finished if outcome.status != "ok"), None):
        raise NotEvaluated(f"the worker crashed: {lost.error}")
    return [outcome.value for outcome in finished]


def _point(sections: Sequence[Section], task: tuple[int, Rational]) -> Reading:
    return sections[task[0]].read(task[1])


def _curve(
    sections: Sequence[Section],
    xs: Sequence[Rational],
    digits: int | None,
    task: tuple[int, tuple[Reading, ...]],
) -> Trace:
    section, readings = sections[task[0]], task[1]
    heights = tuple(map(height, readings))
    log = section.cross_check(
        [(x, r) for x, r, y in zip(xs, readings, heights, strict=True) if y is not None]
    )
    above = () if digits is None else tuple(stretches_above(section, xs, readings, digits))
    return Trace(readings, heights, tuple(jumps(section, xs, heights)), above, log.not_checked)
