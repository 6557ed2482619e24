"""A table of reference values, worked out in blocks as it is read."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from functools import cache, partial
from random import Random
from typing import Literal

import mpmath

from derive.errors import InputError, StatderiveError
from numeric.errors import Undefined
from numeric.executors import Execution, Outcome, run_tasks
from verify.budget import deadline
from verify.judge.statement import InvalidLaw
from verify.reference.function import ReferenceFunction
from verify.reference.grid import MAX_CELLS, Axis, Hard, Input
from verify.reference.hard import hard_points
from verify.routes.record import RouteLog

Status = Literal["certified", "uncertified", "undefined", "not-evaluated"]

_LARGEST_BLOCK = 256
_CELLS_SURVEYED = 1000
_HARD_POINTS = 50  # About the most that one search gives.


@dataclass(frozen=True)
class Row:
    """`text` is the digits, "oo" or "-oo"; without a value it is the status, and `note` says why.

    `at` holds the inputs as written and `inputs` the doubles nearest to them. `double` is the correctly
    rounded value, if that was asked for. For a hard point, `note` says why it was chosen.
    """

    at: Mapping[str, str]
    inputs: tuple[float, ...]
    status: Status
    text: str
    double: float | None = None
    note: str = ""

    @property
    def has_value(self) -> bool:
        return self.status in ("certified", "uncertified")

    @property
    def value(self) -> mpmath.mpf | None:
        if not self.has_value:
            return None
        return mpmath.mpf(self.text.replace("oo", "inf"), dps=len(self.text) + 5)

    @property
    def place(self) -> str:
        return ", ".join(f"{name} = {text}" for name, text in self.at.items())


@dataclass(frozen=True)
class Sweep:
    """All combinations of the axes, the last varying fastest; for each, the points that `hard` gives."""

    function: ReferenceFunction
    axes: Mapping[str, Axis]
    hard: Hard | None
    doubles: bool = False
    execution: Execution = field(default_factory=Execution)

    def __post_init__(self) -> None:
        if (cells := self.size * (_HARD_POINTS if self.hard else 1)) > MAX_CELLS:
            raise InputError(f"the grid has {cells:,} points, and the limit is {MAX_CELLS:,}; split it")

    @property
    def size(self) -> int:
        return math.prod(map(len, self.axes.values()))

    def rows(self) -> Generator[Row, None, None]:
        slow = self.hard or self.function.form.slow
        step = (
            1 if slow else max(1, min(self.size // 8, _LARGEST_BLOCK * 50 // max(50, self.function.digits)))
        )
        yield from self._run(range(self.size), step, self.execution)

    def cross_checked(self) -> RouteLog:
        """Check cells from all over the grid, a few in each branch. Raises `RoutesDisagree`."""
        function = self.function
        order = Random(0).sample(range(self.size), min(self.size, _CELLS_SURVEYED))
        for place in dict.fromkeys([*order[:1], 0, self.size - 1, *order]):
            (inputs,) = self._inputs(range(place, place + 1))
            with suppress(Undefined, InvalidLaw):
                function.check_at(function.point([inputs[name].value for name in function.names]))
            if function.is_checked:
                break
        return function.log

    def _run(self, places: range, step: int, execution: Execution) -> Iterator[Row]:
        def block(k: int) -> range:
            return places[k * step : (k + 1) * step]

        blocks = map(block, range(math.ceil(len(places) / step)))
        with closing(run_tasks(partial(Sweep._block, self), blocks, execution, ordered=True)) as outcomes:
            for outcome in outcomes:
                if outcome.status == "ok":
                    yield from outcome.value
                elif isinstance(outcome.error, InputError):
                    raise outcome.error
                elif step > 1:  # One bad cell must not cost its neighbours their values.
                    yield from self._run(block(outcome.index), 1, execution)
                else:
                    yield self._lost(places[outcome.index], outcome)

    def _lost(self, place: int, outcome: Outcome) -> Row:
        cause = f"{type(outcome.error).__name__}: " * isinstance(outcome.error, Exception) + str(
            outcome.error
        )
        row = _without_value(next(self._inputs(range(place, place + 1))), "not-evaluated", cause)
        if self.hard:
            raise StatderiveError(
                f"the search for hard points failed{' at ' * bool(row.at)}{row.place}: {cause}"
            )
        return row

    def _inputs(self, places: range) -> Iterator[dict[str, Input]]:
        entry = cache(lambda name, k: self.axes[name][k])
        for place in places:
            found = {}
            for name, axis in reversed(list(self.axes.items())):
                place, k = divmod(place, len(axis))
                found[name] = entry(name, k)
            yield {name: found[name] for name in self.axes}

    def _block(self, places: range) -> list[Row]:
        if self.hard is None:
            return list(map(self._row, self._inputs(places)))
        (others,) = self._inputs(places)
        with deadline(self.execution.timeout):
            chosen = hard_points(self.hard, others)
        rows = []
        for item, reason in chosen:
            inputs = {**others, self.hard.variable.name: item}
            row = self._row({name: inputs[name] for name in self.function.names})
            rows.append(replace(row, note=row.note or reason))
        return rows

    def _row(self, inputs: Mapping[str, Input]) -> Row:
        function = self.function
        try:
            point = function.point([item.value for item in inputs.values()])
            value = function.value(point, function.digits)
            double, certified = function.rounded(point, value) if self.doubles else (None, True)
        except StatderiveError as error:
            return _without_value(
                inputs, "undefined" if isinstance(error, Undefined) else "not-evaluated", str(error)
            )
        status: Status = "certified" if certified and value.certified else "uncertified"
        return Row(*_shown(inputs), status, str(value), double)


def _shown(inputs: Mapping[str, Input]) -> tuple[dict[str, str], tuple[float, ...]]:
    return {name: item.text for name, item in inputs.items()}, tuple(item.double for item in inputs.values())


def _without_value(inputs: Mapping[str, Input], status: Status, cause: str) -> Row:
    return Row(*_shown(inputs), status, status, note=cause)
