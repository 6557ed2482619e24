"""Formulas along one symbol: their values, and the ranges in which they exceed a level."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import mpmath
import sympy as sp
from sympy import Expr, Rational, Symbol

from derive.errors import InputError
from derive.models.model import Model
from numeric.errors import NotEvaluated
from numeric.point import Point
from verify.claims.meaning import meaningful
from verify.judge.statement import InvalidLaw, Statement
from verify.points import trials_in
from verify.points.space import Space
from verify.routes import Quantity
from verify.routes.readings import Reading

_PLOT_DIGITS = 10
_SECONDS_A_POINT = 10.0


def grid(
    low: Rational, high: Rational, count: int, integer: bool = False, log: bool = False
) -> list[Rational]:
    """Evenly spaced values with both ends, or evenly spaced logarithms to nine digits."""
    shares = [Rational(k, count - 1) for k in range(1, count - 1)]
    if log:
        inner = [Rational(mpmath.nstr(low * mpmath.power(high / low, share), 9)) for share in shares]
    else:
        inner = [low + (high - low) * share for share in shares]
    values = [sp.floor(v + sp.S.Half) if integer else v for v in inner]
    return sorted({low, *(v for v in values if low < v < high), high})


@dataclass(frozen=True)
class Section:
    """A quantity as a function of one symbol, the others being as in `point`."""

    quantity: Quantity
    space: Space
    point: Point
    symbol: Symbol

    @classmethod
    def of(cls, formula: str, model: Model, at: Mapping[str, Any], symbol: Symbol) -> Section:
        statement = Statement.read(model, formula, None, (), at)
        meaningful(statement.left, model)
        case = statement.cases[0]
        trial = next((t for space in case.spaces[:1] for t in trials_in(space, 0, False)), None)
        if trial is None:
            raise InputError("the values given do not fit the model's conditions")
        if case.left.form is None:
            raise NotEvaluated(f"{formula}: {'; '.join(case.left.why_no_form())}")
        space, needed = trial.space, case.left.form.guarded.free_symbols
        needed = needed.union(*(space.solved[s].free_symbols for s in needed & space.solved.keys()))
        missing = [s.name for s in space.free if s in needed and s != symbol]
        missing += [sample.name for sample in space.drawn]
        missing += [name for name in case.examples if len(statement.cases) > 1 and name not in at]
        if missing:
            verb = "needs" if len(missing) == 1 else "need"
            raise InputError(f"{', '.join(missing)} {verb} a value: write --at {missing[0]}=...")
        if symbol in space.solved:
            raise InputError(f"{symbol} follows from the other symbols; plot against one of those")
        if not case.only_restates_law and (problem := case.law_problem(trial.point)):
            raise InvalidLaw(problem)
        return cls(case.left, space, trial.point, symbol)

    def read(self, x: Expr, digits: int = _PLOT_DIGITS) -> Reading:
        in_domain = self.space.model.domains[self.symbol].contains(x) is sp.true
        point = self.space.point({**self.point.values, self.symbol: x}) if in_domain else None
        if point is None or not self.space.valid(point):
            return Reading("domain", note="it is outside the model's domain")
        return self.quantity.read(point, digits, _SECONDS_A_POINT)


def height(reading: Reading) -> float | None:
    """None where there is no finite value, or none that is sure enough to draw."""
    drawable = reading.finite and reading.relative_error < 1e-4 and abs(reading.value) < 1e300
    return float(reading.value) if drawable and not (reading.zero and reading.error > 1e-8) else None


@dataclass(frozen=True)
class Stretch:
    """A range, with ends as digits. An end that is not a crossing is where the search stopped."""

    low: str
    high: str
    low_crosses: bool
    high_crosses: bool


def stretches_above(
    section: Section, level: Rational, xs: Sequence[Rational], readings: Sequence[Reading], digits: int
) -> list[Stretch]:
    """Between neighbours on either side of the level, bisection finds the crossing or the jump."""
    sides = [_side(reading, level) for reading in readings]
    found, start = [], 0
    for side, run in groupby(sides):
        stop = start + len(list(run))
        if side == 1:
            low, high = (
                _edge(section, level, xs[inner], xs[outer], digits)
                if 0 <= outer < len(xs) and sides[outer] is not None
                else (_digits(xs[inner], digits), False)
                for inner, outer in ((start, start - 1), (stop - 1, stop))
            )
            found.append(Stretch(low[0], high[0], low[1], high[1]))
        start = stop
    return found


def _side(reading: Reading, level: Rational) -> int | None:
    """1 above the level; 0 at or below it, or where there is no value; None where that is not known."""
    if reading.kind == "infinite":
        return int(reading.value > 0)
    if not reading.finite:
        return None if reading.kind == "failed" else 0
    gap = mpmath.fsub(mpmath.fmul(reading.value, level.q, exact=True), level.p, exact=True)
    return int(gap > reading.error * level.q)


def _edge(
    section: Section, level: Rational, above: Rational, below: Rational, digits: int
) -> tuple[str, bool]:
    if section.symbol.is_integer:
        while abs(above - below) > 1:
            middle = (above + below) // 2
            above, below = (middle, below) if _side(section.read(middle), level) == 1 else (above, middle)
        return str(above), True
    # A crossing often lies exactly on a round number, and one at 0 has no significant digits.
    tiny = abs(above - below) / 10 ** (digits + 30)
    while _digits(above, digits) != _digits(below, digits) and abs(above - below) > tiny:
        middle = sp.S.Zero if above * below < 0 else (above + below) / 2
        side = _side(section.read(middle, digits + 12), level)
        if side is None and abs(above - below) > abs(above) / 10**digits:
            return _digits(above, digits), False
        above, below = (middle, below) if side == 1 else (above, middle)
    return _digits(min(above, below, key=abs), digits), True


def _digits(x: Rational, digits: int) -> str:
    with mpmath.workdps(digits + 40):
        return mpmath.nstr(mpmath.mpf(x.p) / x.q, digits).replace(".0e", "e").removesuffix(".0")
