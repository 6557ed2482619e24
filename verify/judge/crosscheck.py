"""Hold the routes against each other, and keep the record of what each one did."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from sympy import Expr, Symbol

from derive.models.model import Model
from numeric.point import Point
from verify.judge.statement import Undecided
from verify.needs import needed_symbols
from verify.results import ROUTES, RouteUse
from verify.routes import Quantity
from verify.routes.forms import Form
from verify.routes.readings import Reading, compare
from verify.routes.simulated import (
    ALARM,
    as_reading,
    contradicts,
    doubt,
    has_rare_case,
    simulate,
    standard_errors,
)

_DIGITS = 15
_QUADRATURE_SECONDS, _WITNESS_SECONDS, _SIMULATION_SECONDS = 1.0, 2.5, 1.0
_REPLICATES = 10_000


class RoutesDisagree(Undecided):
    def __init__(self, a: Reading, b: Reading, where: str = "") -> None:
        super().__init__(a, b, where)

    def __str__(self) -> str:
        a, b, where = self.args
        return (
            f"our routes disagree, so the fault is statderive's: {a.route} gives {a.text(15)} and "
            f"{b.route} gives {b.text(15)}{where}"
        )


@dataclass
class RouteLog:
    """For each route, the relative error of each of its readings, and a remark."""

    errors: dict[str, list[float]] = field(default_factory=dict)
    notes: dict[str, str] = field(default_factory=dict)

    def add(self, *readings: Reading) -> None:
        """The readings at one point."""
        valued = [reading for reading in readings if reading.kind != "failed" and reading.route]
        for route in {reading.route for reading in valued}:
            self.errors.setdefault(route, []).append(
                max(r.relative_error for r in valued if r.route == route)
            )

    def uses(self) -> tuple[RouteUse, ...]:
        used = (route for route in ROUTES if route in self.errors)
        return tuple(
            RouteUse(r, len(self.errors[r]), max(self.errors[r]), self.notes.get(r, "")) for r in used
        )


def _place(point: Point) -> str:
    values = ", ".join(f"{symbol} = {value}" for symbol, value in point.values.items())
    return f" at {values}" if values else ""


def by_quadrature(
    side: Quantity, point: Point, derived: Reading, log: RouteLog, gap: float | None = None
) -> bool:
    """Check a derived value against the definition; False if that gave nothing. `gap` is a witness's."""
    if side.plain or derived.route != "derive" or not isinstance(side.defined, Form):
        return False
    digits = _DIGITS if gap is None or gap > 1e-9 else 32
    reading = side.read_form(
        side.defined, point, digits, _QUADRATURE_SECONDS if gap is None else _WITNESS_SECONDS
    )
    status = compare(derived, reading, digits - 3)
    if status == "differ":
        raise RoutesDisagree(derived, reading, _place(point))
    if status == "failed" or reading.kind in ("indeterminate", "index") or reading.relative_error > 1e-3:
        return False
    log.add(reading)
    return True


def by_simulation(side: Quantity, checked: Sequence[tuple[Point, Reading]], seed: int, log: RouteLog) -> None:
    """Check exact values at ordinary points: the first, and the next only if the first looks wrong.

    An alarm needs every point, as heavy tails and rare events can mislead a simulation at any one.
    """
    alarms = []
    usable = [
        (point, exact)
        for point, exact in checked
        if exact.finite and 1e-250 < abs(exact.value) + exact.zero < 1e250
    ]
    for point, exact in usable[:2] if side.can_simulate else ():
        needed = needed_symbols([side.expr], side.model)
        values = tuple((s, v) for s, v in point.values.items() if s in needed)
        estimate, alarm = _simulated(side.expr, side.model, values, float(exact.value), seed)
        if estimate is None:
            return
        if not alarm:
            log.add(estimate)
            return
        alarms.append(RoutesDisagree(exact, estimate, _place(point)))
    if alarms:
        raise alarms[0]


@lru_cache(maxsize=256)
def _simulated(
    expr: Expr, model: Model, values: tuple[tuple[Symbol, Expr], ...], exact: float, seed: int
) -> tuple[Reading | None, bool]:
    """The simulated value, if it is worth anything, and whether it contradicts the exact one."""
    point = Point(dict(values))
    first = simulate([expr], model, point, _REPLICATES, seed, _SIMULATION_SECONDS)
    if isinstance(first, str):
        return None, False
    if standard_errors(first[0], exact) < ALARM - 2:
        return None if doubt(first[0]) else as_reading(first[0]), False
    second = simulate([expr], model, point, 16 * _REPLICATES, seed + 1, 8 * _SIMULATION_SECONDS)
    if isinstance(second, str):
        return None, False
    alarm = contradicts(expr, first[0], second[0], exact) and not has_rare_case(expr, model, point, seed)
    agrees = standard_errors(second[0], exact) < ALARM and not doubt(second[0])
    return as_reading(second[0]) if alarm or agrees else None, alarm
