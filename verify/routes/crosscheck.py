"""Hold a value against the routes that did not make it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import mpmath
import sympy as sp
from sympy import Expr, Symbol

from derive.models.model import Model
from numeric.oracle import Opinion
from numeric.point import Point
from verify.budget import remembered
from verify.laws import law_problem
from verify.needs import needed_symbols, unaveraged, used_samples
from verify.points import Trial
from verify.points.space import true_at
from verify.routes import Quantity, Undecided
from verify.routes.forms import Form, NoForm
from verify.routes.oracle import oracle_opinion
from verify.routes.readings import Reading, compare
from verify.routes.record import RouteLog, is_mishap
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
QUADRATURE_SECONDS, _SIMULATION_SECONDS = 1.0, 1.0
_REPLICATES = 10_000
# The oracle's agreement to a larger relative error than this is followed by a test at a simpler point.
_FINE = 2e-3
_ORACLE_POINTS, _ORACLE_MISSES = 8, 2
_EXTREME = 50


class RoutesDisagree(Undecided):
    """A fault in statderive, so no value, form or verdict is given."""

    @classmethod
    def between(cls, a: Reading, b: Reading, point: Point | None = None, note: str = "") -> RoutesDisagree:
        values = [f"{symbol} = {value}" for symbol, value in point.values.items()] if point else []
        first, second = (r.text(15).replace("undefined", "no value") for r in (a, b))
        theirs = note or f"{'the ' * (b.route == 'oracle')}{b.route} gives {second}"
        return cls(
            f"our routes disagree, so the fault is statderive's: {a.route} gives {first} and {theirs}"
            + f" at {', '.join(values)}" * bool(values)
        )


def cross_check(
    side: Quantity, point: Point, reading: Reading, log: RouteLog, seconds: float, digits: int = _DIGITS
) -> None:
    """One value: by quadrature for up to `seconds`, and by the oracle. Raises `RoutesDisagree`.

    Where the oracle cannot reach the point, or only roughly, it tests the same form at a simpler one: a fault
    in algebra shows at any n, and is plainest at a small one.
    """
    if isinstance(side.derived, NoForm) and is_mishap(side.derived.reason):
        log.fail("derive", side.derived.reason)
    by_quadrature(side, point, reading, log, seconds, digits)
    large = any(symbol.is_integer and value > 12 for symbol, value in point.values.items())
    error = by_oracle(side, point, reading, log, 0.3 if large and not point.samples else 0.7)
    form = next((form for form in side.forms() if form.route == reading.route), None)
    if (error > _FINE or reading.zero) and form and not side.plain and reading.finite:
        tries = _ORACLE_MISSES
        for other in _simpler_points(side, form, point):
            there = side.read_form(form, other, 10, seconds)
            tries -= there.finite
            if there.finite and (by_oracle(side, other, there, log, 0.7) < math.inf or not tries):
                break


def _simpler_points(side: Quantity, form: Form, point: Point) -> Iterator[Point]:
    """With smaller whole numbers and milder real ones, in the same order as before and the same branch."""
    model = side.model
    # A form that was derived for the values given says nothing about the symbols that it no longer shows.
    general = form == Quantity(side.stated, side.stated_model, side.examples).derived
    shown = point.values.keys() if general else form.guarded.free_symbols
    free = {s: v for s, v in point.values.items() if s in shown and s not in model.fixed}
    counts = sorted({v for s, v in free.items() if s.is_integer and v > 1})
    reals = {s: v for s, v in free.items() if not s.is_integer and v.is_Rational and v}
    wildest = max((abs(mpmath.log(abs(v), _EXTREME)) for v in reals.values()), default=0)
    milder = {
        s: sp.sign(v) * sp.Rational(mpmath.nstr(mpmath.power(abs(v), 1 / (2 * wildest)), 4))
        for s, v in (reals.items() if wildest > 1 else ())
    }
    conditions = [c for c in (*model.conditions, *side.concrete_assumptions) if not _is_pin(c)]
    seen = [point.values]
    for least in () if unaveraged(side.expr) else (3 - (len(counts) > 1), 4, 6):
        fewer = {
            s: min(v, sp.Integer(least + counts.index(v))) for s, v in free.items() if s.is_integer and v > 1
        }
        for changes in (fewer | milder, fewer):
            other = Point({**point.values, **changes}, point.samples)
            if (
                other.values not in seen
                and all(model.domains[s].contains(v) is sp.true for s, v in changes.items())
                and all(true_at(c, other) for c in conditions if c.free_symbols & changes.keys())
                and side.branch(other) == side.branch(point)
                and not law_problem(model, other, used_samples([side.expr], model))
            ):
                seen.append(other.values)
                yield other


def _is_pin(condition: sp.Basic) -> bool:
    return isinstance(condition, sp.Eq) and condition.lhs.is_Symbol and not condition.rhs.free_symbols


def by_oracle(side: Quantity, point: Point, reading: Reading, log: RouteLog, effort: float = 1.0) -> float:
    """The relative error to which the oracle agrees; infinite if it cannot tell. Raises `RoutesDisagree`."""
    opinion = oracle_opinion(side, point, reading, effort)
    theirs = _as_reading(opinion)
    if opinion.verdict == "differs":
        raise RoutesDisagree.between(
            reading, theirs, point, opinion.note and f"the oracle finds that {opinion.note}"
        )
    if opinion.leans:
        opinion = replace(
            opinion, note=f"it gives {theirs.text(6)} against {reading.text(6)}, but {opinion.note}"
        )
    log.hear(side, opinion)
    return opinion.relative_error if opinion.verdict == "agrees" else math.inf


def _as_reading(opinion: Opinion) -> Reading:
    kind = "finite" if math.isfinite(opinion.value) else "infinite" if math.isinf(opinion.value) else "domain"
    error = max(opinion.error, 1e-12 * abs(opinion.value)) if kind == "finite" else 0
    return Reading(kind, "oracle", mpmath.mpf(opinion.value), mpmath.mpf(error))


def by_oracle_at_points(
    side: Quantity, tried: Sequence[tuple[Trial, Reading]], log: RouteLog, most: int | None = None
) -> None:
    """A whole form: at its two smallest samples, in each branch, and at an ordinary point."""

    def size(entry: tuple[Trial, Reading]) -> int:
        return sum(abs(value) for symbol, value in entry[0].point.values.items() if symbol.is_integer)

    finite = [entry for entry in tried if entry[1].finite]
    usable = sorted(
        [entry for entry in finite if entry[0].kind != "extreme"] or finite or tried[:1], key=size
    )
    branches = {trial.branch: (trial, reading) for trial, reading in reversed(usable) if trial.branch}
    ordinary = [entry for entry in finite if entry[0].kind == "moderate"]
    chosen = dict([*usable[:1], *branches.values(), *usable[1:2], *ordinary[:1]])
    misses = 0
    for trial, reading in list(chosen.items())[: most or _ORACLE_POINTS * (4 if side.plain else 1)]:
        misses += by_oracle(side, trial.point, reading, log, 0.4) == math.inf
        if misses > _ORACLE_MISSES + len(branches) // 2:
            break


def by_quadrature(
    side: Quantity,
    point: Point,
    derived: Reading,
    log: RouteLog,
    seconds: float = QUADRATURE_SECONDS,
    digits: int = _DIGITS,
) -> bool:
    """Check a derived value against the definition; False if that gave nothing. Raises `RoutesDisagree`."""
    if side.plain or derived.route != "derive" or not isinstance(side.derived, Form):
        return False
    defined = side.defined_within(3 * seconds)
    if not isinstance(defined, Form):
        if is_mishap(defined.reason):
            log.fail("quadrature", defined.reason)
        return False
    if defined.repeats(side.derived):
        return False
    reading = side.read_form(defined, point, digits, seconds)
    status = compare(derived, reading, digits - 3)
    if status == "differ":
        raise RoutesDisagree.between(derived, reading, point)
    if status == "failed" or reading.kind in ("indeterminate", "index") or reading.relative_error > 1e-3:
        log.fail("quadrature", reading.note or "its own error is too large")
        return False
    log.add(reading)
    return True


def by_simulation(side: Quantity, checked: Sequence[tuple[Point, Reading]], seed: int, log: RouteLog) -> None:
    """Check exact values at ordinary points: the first, and the next only if the first looks wrong.

    An alarm needs every point, as heavy tails and rare events can mislead a simulation at any one.
    """
    alarms = []
    usable = [
        (p, exact) for p, exact in checked if exact.finite and 1e-250 < abs(exact.value) + exact.zero < 1e250
    ]
    for point, exact in usable[:2] if side.can_simulate else ():
        needed = needed_symbols([side.expr], side.model)
        values = tuple((s, v) for s, v in point.values.items() if s in needed)
        estimate, alarm = _simulated(side.expr, side.model, values, float(exact.value), seed)
        if isinstance(estimate, str):
            log.fail("simulation", estimate)
            return
        if not alarm:
            log.add(estimate)
            return
        alarms.append(RoutesDisagree.between(exact, estimate, point))
    if alarms:
        raise alarms[0]


@remembered
def _simulated(
    expr: Expr, model: Model, values: tuple[tuple[Symbol, Expr], ...], exact: float, seed: int
) -> tuple[Reading | str, bool]:
    """The simulated value, or why it is worth nothing; and whether it contradicts the exact one."""
    point = Point(dict(values))
    first = simulate([expr], model, point, _REPLICATES, seed, _SIMULATION_SECONDS)
    if isinstance(first, str):
        return first, False
    if standard_errors(first[0], exact) < ALARM - 2:
        return doubt(first[0]) or as_reading(first[0]), False
    second = simulate([expr], model, point, 16 * _REPLICATES, seed + 1, 8 * _SIMULATION_SECONDS)
    if isinstance(second, str):
        return second, False
    alarm = contradicts(expr, first[0], second[0], exact) and not has_rare_case(expr, model, point, seed)
    if alarm or standard_errors(second[0], exact) < ALARM and not doubt(second[0]):
        return as_reading(second[0]), alarm
    return doubt(second[0]) or "rare samples may carry much of the average", False
