"""Measure a floating-point function against a formula, in units in the last place."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import mpmath

from derive.errors import StatderiveError
from derive.models.model import Model
from numeric.executors import Execution
from verify.reference.formats import DEFAULT_ULPS
from verify.reference.sweep import Row
from verify.reference.table import reference_table

_DIGITS = 25


@dataclass(frozen=True)
class Accuracy:
    """`ulps` is the largest error, found at `worst`, where the function gave `found` (or raised it).

    `undefined` counts the points that were left out because the formula has no value there.
    """

    ulps: float
    worst: Row
    found: float | Exception
    points: int = 0
    undefined: int = 0

    def __str__(self) -> str:
        outcome = f"raised {self.found!r}" if isinstance(self.found, Exception) else f"gave {self.found!r}"
        left_out = f" ({self.undefined:,} more have no value)" * bool(self.undefined)
        return (
            f"{self.ulps:.3g} ulps at worst over {self.points:,} points{left_out}: at {self.worst.place} "
            f"the function {outcome}, and the true value is {self.worst.text}"
        )


def ulps_between(found: float, row: Row) -> float:
    """The error in spacings of the doubles at the true value: at most 0.5 if correctly rounded."""
    assert row.double is not None
    if math.isinf(row.double) or not math.isfinite(found):
        return 0.0 if found == row.double else math.inf
    with mpmath.workdps(_DIGITS + 10):
        true = mpmath.mpf(row.text)
        # A value just below a power of two rounds up to it, but has the finer spacing.
        below = math.nextafter(row.double, 0) if abs(true) < abs(row.double) else row.double
        return float(min(abs(found - true) / math.ulp(below), sys.float_info.max))


def measure_accuracy(
    function: Callable[..., Any],
    formula: str,
    grid: Mapping[str, Any],
    model: Model | None = None,
    at: Mapping[str, Any] | None = None,
    *,
    execution: Execution | None = None,
) -> Accuracy:
    """Call `function` with doubles, in the order of the grid's names, and compare it with the formula there.

    A name declared as an integer is passed as an int. A point whose true value cannot be found is an error.
    """
    table = reference_table(formula, grid, model, at, _DIGITS, inputs="double", execution=execution)
    kinds = [int if symbol.is_integer else float for symbol in table.function.symbols]
    worst, points, undefined = None, 0, 0
    for row in table:
        if row.status == "not-evaluated":
            raise StatderiveError(f"no reference value was found at {row.place}: {row.note}")
        if not row.has_value:
            undefined += 1
            continue
        points += 1
        try:
            found = float(function(*(kind(x) for kind, x in zip(kinds, row.inputs, strict=True))))
            result = Accuracy(ulps_between(found, row), row, found)
        except (ArithmeticError, ValueError) as error:
            rightly = row.double in (math.inf, -math.inf)  # As `math` does at an overflow or a pole.
            result = Accuracy(0.0 if rightly else math.inf, row, error)
        if worst is None or result.ulps > worst.ulps:
            worst = result
    if worst is None:
        raise StatderiveError("the formula has no value at any point of the grid")
    return replace(worst, points=points, undefined=undefined)


def assert_accurate(
    function: Callable[..., Any],
    formula: str,
    grid: Mapping[str, Any],
    model: Model | None = None,
    at: Mapping[str, Any] | None = None,
    *,
    ulps: float = DEFAULT_ULPS,
) -> Accuracy:
    """As `measure_accuracy`, but an error of more than `ulps` fails the test, naming the worst point."""
    __tracebackhide__ = True
    accuracy = measure_accuracy(function, formula, grid, model, at)
    if not accuracy.ulps <= ulps:
        raise AssertionError(f"more than {ulps:g} ulps from {formula}: {accuracy}")
    return accuracy
