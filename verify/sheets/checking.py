"""Check each step of a derivation, and its result, by routes that did not make them."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from itertools import islice

import sympy as sp

from derive.errors import InputError, StatderiveError
from derive.language import operators as op
from derive.language.nodes import substitute, unnamed
from derive.language.text import to_text
from derive.models.model import Model
from derive.steps import Step
from numeric.point import Point
from verify.budget import within
from verify.judge.statement import Case, Statement
from verify.judge.survey import trials_of
from verify.points import Trial, trials_in
from verify.routes.crosscheck import RoutesDisagree, by_oracle_at_points
from verify.routes.forms import FAULT
from verify.routes.readings import Reading, compare
from verify.routes.record import RouteLog
from verify.routes.simulated import ALARM, doubt, simulate, standard_errors

_DIGITS = 15
_SECONDS = 6.0
_POINTS = 3
_POINTS_OF_A_STEP, _ORACLE_DIGITS = 2, 10
_EXAMPLES = 3
_REPLICATES = 20_000


class WrongStep(StatderiveError):
    """The engine has made a mistake, so its result is withheld."""


def check_step(step: Step, model: Model) -> str | None:
    """The route that agreed with the step: "quadrature", "evaluation", "simulation" or "oracle"; None if
    none could tell. A step from a statistical operator goes to the oracle in any case."""
    sides = sp.Tuple(unnamed(step.before), unnamed(step.after))
    if sides[0] == sides[1]:
        return "definition"
    left, right = substitute(sides, {s: sp.Rational(3, 7) for s in sides.free_symbols if s.is_Dummy})
    where = tuple(unnamed(c) for c in (*step.conditions, *step.assumed))
    cases = Statement(model, left, right, where, route="quadrature").cases

    def attempt(case: Case) -> str | None:
        for trial in (t for space in case.spaces[:2] for t in islice(trials_in(space, 0, False), _POINTS)):
            # Quadrature trusts the law of the statistic, so only simulation can vouch for that law.
            routes = (_by_simulation,) if step.rule == "gamma law" else (_by_quadrature, _by_simulation)
            if route := next(filter(None, (check(case, trial.point) for check in routes)), None):
                return route
        return None

    try:
        routes = [within(partial(attempt, case), _SECONDS) for case in cases[:_EXAMPLES]]
        log = RouteLog()
        if op.has_operators(left):
            _by_oracle(cases[0], log, _POINTS_OF_A_STEP)
        return None if log.unease else next(filter(None, (*routes, *log.routes)), None)
    except (WrongStep, RoutesDisagree) as error:
        raise WrongStep(
            f"a fault in statderive: the step '{step.rule}' for "
            f"{to_text(left)[:120]} fails its check ({error})"
        ) from None
    except StatderiveError:
        return None


def check_result(text: str, result: str, model: Model) -> RouteLog:
    """The form as it will be printed, against the formula as it was typed. Raises `RoutesDisagree`."""
    log = RouteLog()
    try:
        cases = Statement.read(model, text, result, (), {}).cases
    except InputError as error:
        log.fail("oracle", f"{FAULT}: the result cannot be read back ({error})")
        return log
    for number, case in enumerate(cases[:_EXAMPLES]):
        _by_oracle(case, log, 1 if number else None)
    log.heed_suspicion()
    return log


def _by_oracle(case: Case, log: RouteLog, most: int | None) -> None:
    """The left side by the oracle, where the right side, which was derived, has a value."""

    def values() -> None:
        for trial in (t for t in trials_of(case, 0, False) if t.kind != "extreme"):
            reading = case.right.read(trial.point, _ORACLE_DIGITS, _SECONDS / 6)
            if reading.finite and not case.law_problem(trial.point):
                tried.append((trial, replace(reading, route="derive")))
            if most and len(tried) >= 6:
                return

    tried: list[tuple[Trial, Reading]] = []
    within(values, _SECONDS / (3 if most else 1))
    if not tried:
        log.fail("oracle", "no point was found at which the form has a value")
    by_oracle_at_points(case.left, tried, log, most)


def _by_quadrature(case: Case, point: Point) -> str | None:
    left, right = (side.read(point, _DIGITS, _SECONDS / 3) for side in case.sides)
    status = compare(left, right, _DIGITS - 3)
    if status == "differ":
        raise WrongStep(f"{left.note or left.text(12)} against {right.note or right.text(12)}")
    if not (left.finite and right.finite and status == "agree"):
        return None
    return "quadrature" if case.left.form and case.left.form.slow else "evaluation"


def _by_simulation(case: Case, point: Point) -> str | None:
    expr = case.left.expr
    if (
        not isinstance(expr, op.Moment | op.Fisher)
        or not (right := case.right.read(point, _DIGITS, _SECONDS / 3)).finite
    ):
        return None
    found = simulate([expr], case.model, point, _REPLICATES, 0)
    if isinstance(found, str) or doubt(found[0]) or found[0].error > 0.03 * abs(found[0].value):
        return None
    if standard_errors(found[0], float(right.value)) > ALARM:
        raise WrongStep(f"simulation gives {found[0].value:.5g} against {right.text(6)}")
    return "simulation"
