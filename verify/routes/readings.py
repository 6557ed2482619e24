"""What a route says about a formula at a point, and how two such readings compare."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal

import mpmath
from mpmath import mpf
from sympy import Expr, Symbol

from derive.errors import StatderiveError
from derive.language.nodes import SampleValue, parts_of
from numeric.errors import Undefined
from numeric.point import Point
from numeric.precision import Value, enclose, evaluate

DIGITS = 30
# Two values differ when their gap is this many times their errors together.
MARGIN = 1000
WORKING_DIGITS = 120

# "close": consistent, but known to fewer digits than DIGITS. "mute": no value on one side or both, in a way
# that neither agrees nor differs. "failed": a side could not be evaluated.
Status = Literal["agree", "close", "differ", "mute", "failed"]


@dataclass(frozen=True)
class Reading:
    """`kind` is "finite", "infinite", "failed", or a kind of `Undefined`; `note` then says why."""

    kind: str
    route: str = ""
    value: mpf = mpmath.nan
    error: mpf = mpf(0)
    note: str = ""
    found: Value | None = field(default=None, compare=False)

    @property
    def finite(self) -> bool:
        return self.kind == "finite"

    @property
    def zero(self) -> bool:
        return self.finite and abs(self.value) <= self.error

    @property
    def relative_error(self) -> float:
        return float(self.error / abs(self.value)) if self.finite and not self.zero else 0.0

    def text(self, digits: int = DIGITS, spare: int = 0) -> str:
        """The digits that the error allows, and `spare` more; a simulated value has one spare anyway."""
        if self.kind == "infinite":
            return "oo" if self.value > 0 else "-oo"
        if not self.finite or (self.zero and self.route != "simulation"):
            return "0" if self.finite else "undefined"
        if self.error and self.value:
            digits = max(
                2,
                min(
                    digits,
                    int(mpmath.log10(abs(self.value) / self.error)) + (spare or self.route == "simulation"),
                ),
            )
        return (
            mpmath.nstr(self.value, digits, min_fixed=-6, max_fixed=15).replace(".0e", "e").removesuffix(".0")
        )


def read(expr: Expr, point: Point, digits: int, route: str, spare: int | None = None) -> Reading:
    """With as many of the digits as can be had, and their error."""
    return _reading(lambda: enclose(expr, point, digits, spare), route)


def read_rounded(expr: Expr, point: Point, digits: int, route: str) -> Reading:
    """With all the digits, correctly rounded and if possible certified, or not at all."""
    return _reading(lambda: evaluate(expr, point, digits), route)


def _reading(work: Callable[[], Value], route: str) -> Reading:
    try:
        found = work()
    except Undefined as error:
        return Reading(error.kind, route, note=str(error))
    except StatderiveError as error:
        return Reading("failed", route, note=str(error))
    except (TypeError, ValueError, ArithmeticError) as error:  # A fault at one point spares the others.
        return Reading("failed", route, note=f"a fault in statderive ({type(error).__name__}: {error})"[:300])
    return Reading(
        "infinite" if mpmath.isinf(found.value) else "finite", route, found.value, found.error, "", found
    )


def read_once(expr: Expr, point: Point, digits: int, route: str) -> Reading:
    """Remembered, since claims about one quantity, and the guesses behind a hint, try the same points."""
    symbols, sampled = _inputs(expr)
    values = frozenset(item for item in point.values.items() if item[0] in symbols)
    return _remembered(expr, values, frozenset(point.samples.items() if sampled else ()), digits, route)


@lru_cache(maxsize=1024)
def _inputs(expr: Expr) -> tuple[frozenset[Symbol], bool]:
    return frozenset(expr.free_symbols), bool(parts_of(expr, SampleValue))


@lru_cache(maxsize=4096)
def _remembered(expr: Expr, values: frozenset, samples: frozenset, digits: int, route: str) -> Reading:
    return read(expr, Point(dict(values), dict(samples)), digits, route)


def compare(a: Reading, b: Reading, digits: int = DIGITS) -> Status:
    kinds = {a.kind, b.kind}
    if kinds & {"index", "indeterminate"}:
        return "mute"
    if "failed" in kinds:
        return "failed"
    if kinds == {"infinite"}:
        return "agree" if a.value == b.value else "differ"
    if kinds != {"finite"}:
        return "differ" if "finite" in kinds else "mute"
    with mpmath.workdps(WORKING_DIGITS):
        gap, error = abs(a.value - b.value), a.error + b.error
        tolerance = mpf(10) ** -digits
        if a.zero and b.zero:
            return "agree" if error <= tolerance else "close"
        if gap + error <= tolerance * max(abs(a.value), abs(b.value)):
            return "agree"
        return "differ" if gap > MARGIN * error else "close"


def relative_gap(a: Reading, b: Reading) -> float:
    """1 or more where the sides differ entirely."""
    if not (a.finite and b.finite):
        return 1.0
    with mpmath.workdps(WORKING_DIGITS):
        size = max(abs(a.value), abs(b.value))
        # A minute number against zero is a true difference, but not a plain one.
        return float(abs(a.value - b.value) / (max(size, 1) if a.zero or b.zero else size))
