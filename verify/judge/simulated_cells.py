"""Judge printed numbers against Monte Carlo error: the paper's, and our own."""

from __future__ import annotations

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import TYPE_CHECKING, cast

from sympy import Expr

from derive.language import operators as op
from derive.language.nodes import substitute
from derive.models.model import Model
from numeric.point import Point
from verify.budget import within
from verify.claims.printed import value_and_unit
from verify.judge.cells import Subject, read_exactly
from verify.judge.statement import Settings, Undecided
from verify.needs import model_symbols
from verify.results import Cell
from verify.routes.crosscheck import RoutesDisagree, by_oracle
from verify.routes.forms import Form
from verify.routes.readings import Reading
from verify.routes.record import RouteLog
from verify.routes.simulated import ALARM, as_reading, contradicts, doubt, simulate, standard_errors

if TYPE_CHECKING:
    from numeric.simulation import Estimate

# Half of the 1% that a whole file is allowed; the rest covers the approximations below.
FALSE_ALARMS = 0.005
_FEWEST, _MOST, _WITHOUT_REPLICATES = 10_000, 200_000, 100_000
_SECOND_RUN = 8
_EXACT_SECONDS = 2.0

# A cell, the readings behind it, and what the oracle made of those.
Judged = tuple[Cell, tuple[Reading | RouteLog, ...]]


def threshold(cells: int) -> float:
    """Standard errors beyond which a cell fails, by Bonferroni's bound over the file."""
    return -NormalDist().inv_cdf(FALSE_ALARMS / (2 * max(cells, 1)))


def judge_by_simulation(subjects: Sequence[Subject], settings: Settings) -> list[Judged]:
    """All the subjects that share a model and its parameters share one simulation."""
    groups: dict[tuple[Model, frozenset], list[tuple[Subject, Expr]]] = {}
    for subject in subjects:
        expr, values = subject.case.left.expr, subject.trial.point.values
        shared = (
            set(values) if expr.has(op.Derivative, op.Substitution) else model_symbols(subject.case.model)
        )
        expr = substitute(expr, {s: v for s, v in values.items() if s not in shared})
        key = subject.case.model, frozenset((s, v) for s, v in values.items() if s in shared)
        groups.setdefault(key, []).append((subject, expr))
    judged: dict[Subject, Judged] = {}
    for (model, values_in_common), members in groups.items():
        judged |= _judge_group(members, model, Point(dict(values_in_common)), settings)
    return [judged[subject] for subject in subjects]


def _estimates(
    exprs: list[Expr], model: Model, point: Point, count: int, seed: int
) -> dict[Expr, Estimate | str]:
    exprs = list(dict.fromkeys(exprs))
    found = simulate(exprs, model, point, count, seed)
    if not isinstance(found, str):
        return dict(zip(exprs, found, strict=True))
    if len(exprs) == 1:
        return {exprs[0]: found}
    # One formula that cannot be simulated must not cost the others their verdicts.
    halves = exprs[: len(exprs) // 2], exprs[len(exprs) // 2 :]
    return {e: v for half in halves for e, v in _estimates(half, model, point, count, seed).items()}


def _judge_group(
    members: list[tuple[Subject, Expr]], model: Model, point: Point, settings: Settings
) -> dict[Subject, Judged]:
    count = min(
        _MOST, max(_FEWEST, *(subject.claim.replicates or _WITHOUT_REPLICATES for subject, _ in members))
    )
    first = _estimates([expr for _, expr in members], model, point, count, settings.seed)
    judged: dict[Subject, Judged] = {}
    close_calls = []
    for subject, expr in members:
        try:
            trial = _Comparison(subject, first[expr], settings)
            if trial.is_close_call():
                close_calls.append((trial, expr))
            else:
                judged[subject] = trial.judged()
        except Undecided as error:
            judged[subject] = subject.result("undecided", None, str(error)), ()
    if close_calls:
        second = _estimates(
            [expr for _, expr in close_calls], model, point, _SECOND_RUN * count, settings.seed + 1
        )
        for trial, expr in close_calls:
            judged[trial.subject] = trial.judged_again(second[expr])
    return _cross_checked(judged)


def _cross_checked(judged: dict[Subject, Judged]) -> dict[Subject, Judged]:
    """One cell of a simulation goes to the oracle, a failing one if there is any. A fault would touch all."""
    decided = [subject for subject, (cell, _) in judged.items() if cell.status != "undecided"]
    if not decided:
        return judged
    subject, log = max(decided, key=lambda s: judged[s][0].status == "fails"), RouteLog()
    cell, readings = judged[subject]
    try:
        by_oracle(subject.case.left, subject.trial.point, cast(Reading, readings[0]), log, 0.3)
        log.heed_suspicion()
    except Undecided as error:
        return {s: (s.result("undecided", None, str(error)), ()) for s in judged}
    return judged | {subject: (cell, (*readings, log))}


class _Comparison:
    """One printed number against our estimate and, if there is one, the exact value."""

    def __init__(self, subject: Subject, estimate: Estimate | str, settings: Settings) -> None:
        self.subject, self.limit = subject, threshold(settings.simulated_cells)
        self.printed, self.unit = map(float, value_and_unit(subject.source.printed or ""))
        self.exact: Reading | None = None
        derived = subject.case.left.derived
        if isinstance(derived, Form) and not derived.slow:
            self.find_exact_value()
        if subject.others and self.exact is None:
            raise Undecided(f"the value may depend on {subject.unpinned}; pin that in at")
        if isinstance(estimate, str):
            raise Undecided(f"simulation: {estimate}")
        self.estimate = estimate
        # Quadrature is worth its time only where the exact value could change the verdict.
        if self.exact is None and (doubt(estimate) or 0 < self.excess() < 2 * self.limit):
            within(self.find_exact_value, _EXACT_SECONDS)

    def find_exact_value(self) -> None:
        reading = read_exactly(self.subject)
        if reading.kind in ("finite", "infinite", "domain") and reading.relative_error < 1e-6:
            self.exact = reading

    def distance(self) -> float:
        """Printed minus true, in standard errors of both simulations, after allowing for the rounding."""
        estimate, theirs = self.estimate, self.subject.claim.replicates or math.inf
        true = float(self.exact.value) if self.exact else estimate.value
        variance = estimate.error**2 * estimate.replicates
        if isinstance(self.subject.case.left.expr, op.Probability):
            # An event that our run never met may still have a chance of a few in its replicates.
            variance = max(true * (1 - true), 0 if self.exact else 1 / estimate.replicates)
        error = math.sqrt(variance * (1 / theirs + (0 if self.exact else 1 / estimate.replicates)))
        gap = max(0.0, abs(self.printed - true) - self.unit)
        return math.copysign(min(gap / error, 1e9) if error else 1e9 * bool(gap), self.printed - true)

    def excess(self) -> float:
        """The distance beyond the threshold, which is widened for a skewed average (Cornish-Fisher)."""
        estimate, left = self.estimate, self.subject.case.left.expr
        if not math.isfinite(estimate.value + estimate.error):
            return math.inf
        deviation = estimate.error * math.sqrt(estimate.replicates)
        skewness = 3.0
        if isinstance(left, op.Probability):
            chance = float(self.exact.value) if self.exact else estimate.value
            skewness = abs(1 - 2 * chance) / math.sqrt(
                max(chance * (1 - chance), 1e-12 if self.exact else 1 / estimate.replicates)
            )
        elif isinstance(left, op.MeanSquaredError | op.Variance) and estimate.value:
            skewness = max(skewness, 4 * deviation / abs(estimate.value))
        fewest = min(self.subject.claim.replicates or math.inf, estimate.replicates)
        return abs(self.distance()) - self.limit - skewness * (self.limit**2 - 1) / (6 * math.sqrt(fewest))

    def far_below(self) -> bool:
        """An average of squares has a light lower tail, however heavy its upper one is."""
        estimate = self.estimate
        squares = isinstance(self.subject.case.left.expr, op.MeanSquaredError | op.Variance)
        below = (
            self.distance() < 0
            and self.printed + self.unit < estimate.value - 2 * self.limit * estimate.error
        )
        return squares and below and not estimate.failed

    def is_close_call(self) -> bool:
        """Whether a larger run of ours could change the verdict."""
        if self.exact and not self.exact.finite:
            return False
        against_exact = (
            self.exact is not None and standard_errors(self.estimate, float(self.exact.value)) > ALARM
        )
        return against_exact or 0 < self.excess() < self.limit

    def judged_again(self, second: Estimate | str) -> Judged:
        if not isinstance(second, str):
            if self.exact and contradicts(
                self.subject.case.left.expr, self.estimate, second, float(self.exact.value)
            ):
                return self.subject.result(
                    "undecided", None, str(RoutesDisagree.between(self.exact, as_reading(second)))
                ), ()
            self.estimate = second
        return self.judged()

    def judged(self) -> Judged:
        subject, estimate, exact = self.subject, self.estimate, self.exact
        if exact and not exact.finite:
            return subject.result("fails", exact, exact.note or "the true value is infinite"), (exact,)
        if not math.isfinite(estimate.value + estimate.error):
            return subject.result("undecided", exact, doubt(estimate)), ()
        readings = (exact, as_reading(estimate)) if exact else (as_reading(estimate),)
        status, reason = "holds" if self.excess() <= 0 else "fails", doubt(estimate)
        if status == "fails" and self.far_below():
            reason = ""
        # With an unreliable standard error, only a number that is near in any case is accepted.
        if reason and (
            status == "fails"
            or abs(self.printed - readings[0].value) > abs(readings[0].value) / 2 + self.unit
        ):
            status = "undecided"
        return subject.result(
            status, readings[0], reason, standard_errors=round(self.distance(), 2)
        ), readings
