"""Judge printed numbers against their true values."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

import mpmath
import sympy as sp

from derive.models.model import Model
from verify.claims.printed import value_and_unit
from verify.claims.types import Claim, PrintedCell
from verify.judge.statement import Case, InvalidLaw, Settings, Statement, Undecided
from verify.needs import unaveraged
from verify.points import Trial, trials_in
from verify.results import Cell
from verify.routes.crosscheck import by_oracle, by_simulation, cross_check
from verify.routes.readings import DIGITS, MARGIN, Reading
from verify.routes.record import RouteLog

_SPARE_DIGITS = 6
_LAW_CHECKS = 3
_QUADRATURE_SECONDS, _SECONDS_IF_IT_FAILS = 1.0, 2.5
_MOST_BRANCHES = 6


@dataclass(eq=False)
class Subject:
    """A printed number, with the case and the point at which it is judged."""

    claim: Claim
    source: PrintedCell
    case: Case
    trial: Trial
    # Other points that the pins allow. The value must not depend on which is taken.
    others: list[tuple[Case, Trial]] = field(default_factory=list)

    @classmethod
    def of(cls, claim: Claim, cell: PrintedCell, model: Model, settings: Settings) -> Subject:
        own = frozenset(cell.at.keys() - (set() if claim.simulated else claim.at.keys()))
        statement = Statement.read(
            model, cell.left, None, claim.where, cell.at, route=settings.route, unassumed=own
        )
        if own and not claim.simulated and statement.cases[0].left.form is None:
            statement = replace(statement, unassumed=frozenset())
        places = []
        for case in statement.cases:
            for space in case.spaces[:4]:
                form = case.left.derived if claim.simulated else case.left.form
                value = getattr(form, "guarded", None)
                loose = value is None or value.free_symbols - space.pins.values.keys() or unaveraged(value)
                places += [
                    (case, trial)
                    for trial in islice(trials_in(space, settings.seed, False), 4 if loose else 1)
                ]
        if not places:
            raise Undecided("the pinned values do not satisfy the model's conditions and where")
        return cls(claim, cell, *places[0], places[1:])

    @property
    def unpinned(self) -> str:
        space = self.trial.space
        functions = [name for name in self.case.examples if name not in space.pins.examples]
        form = self.case.left.form
        symbols = [s.name for s in space.free if form is None or s in form.guarded.free_symbols]
        return ", ".join([*symbols, *(sample.name for sample in space.drawn), *functions])

    def check_law(self) -> None:
        if problem := self.case.law_problem(self.trial.point):
            raise InvalidLaw(problem)

    def result(self, status: str, reading: Reading | None = None, reason: str = "", **more: float) -> Cell:
        cell = blank(self.source, status, reason)
        if reading is None:
            return cell
        miss = units_off(cell.printed, reading)[0] if reading.finite else mpmath.nan
        shown = round(float(miss), 3) if abs(miss) < 1e300 else None
        return replace(cell, value=reading.text(), miss=shown, **more)  # type: ignore[arg-type]


def blank(source: PrintedCell, status: str, reason: str = "") -> Cell:
    return Cell(source.row, source.column, source.at, source.printed or "?", status, reason=reason)  # type: ignore[arg-type]


def units_off(printed: str, reading: Reading) -> tuple[mpmath.mpf, mpmath.mpf]:
    """Printed minus true, and the error of that, in units of the last printed digit."""
    value, unit = value_and_unit(printed)
    with mpmath.workdps(len(printed) + 2 * DIGITS):
        scale = mpmath.mpf(unit.denominator) / unit.numerator
        return int(value / unit) - reading.value * scale, reading.error * scale


def read_exactly(subject: Subject) -> Reading:
    """The true value, to more digits than were printed. Raises `Undecided` if the pins do not fix it."""
    printed, side = subject.source.printed or "", subject.case.left
    slow = side.form is not None and side.form.slow
    digits = max(len(printed) + _SPARE_DIGITS, (12 if subject.claim.rows else 22) if slow else DIGITS + 2)
    reading = side.read(subject.trial.point, digits)
    for case, trial in subject.others if reading.kind != "failed" else ():
        other = case.left.read(trial.point, digits)
        same = other.kind == reading.kind and (
            not reading.finite or abs(units_off(printed, other)[0] - units_off(printed, reading)[0]) < 1e-3
        )
        if not same:
            raise Undecided(
                f"the value depends on {subject.unpinned or 'what is not pinned'}; pin that in at"
            )
    return reading


def judge_exactly(subject: Subject, reading: Reading) -> Cell:
    if reading.kind in ("failed", "indeterminate", "index"):
        return subject.result("undecided", None, reading.note)
    if not reading.finite:
        return subject.result("fails", reading, reading.note or "the true value is infinite")
    miss, error = units_off(subject.source.printed or "", reading)
    with mpmath.workdps(4 * DIGITS):
        beyond = abs(miss) - 1
    if abs(beyond) > MARGIN * error + mpmath.mpf(10) ** -DIGITS:
        return subject.result("fails" if beyond > 0 else "holds", reading)
    # At the very edge: a value such as 1 - 1e-80 is less than a unit from 0.9999, though 1 is not.
    value, unit = value_and_unit(subject.source.printed or "")
    edge = value - unit if miss > 0 else value + unit
    case = subject.case
    inside = case.quantity(case.statement.left - sp.Rational(edge.numerator, edge.denominator)).read(
        subject.trial.point, 5
    )
    if not inside.finite or (inside.zero and inside.error > mpmath.mpf(10) ** -(2 * DIGITS)):
        return subject.result("undecided", reading, "the true value is too near one unit away to tell")
    return subject.result(
        "holds" if not inside.zero and (inside.value > 0) == (miss > 0) else "fails", reading
    )


def cross_check_cells(judged: Sequence[tuple[Subject, Reading, Cell]], seed: int, log: RouteLog) -> None:
    """For each formula: the worst cell by every route, and a cell in each other branch by the oracle."""
    for left in dict.fromkeys(subject.source.left for subject, _, _ in judged):
        mine = [entry for entry in judged if entry[0].source.left == left and entry[2].status != "undecided"]
        if not mine:
            continue
        subject, reading, cell = max(mine, key=lambda entry: severity(entry[2]))
        if cell.status == "fails" and not subject.case.only_restates_law:
            subject.check_law()
        seconds = _SECONDS_IF_IT_FAILS if cell.status == "fails" else _QUADRATURE_SECONDS
        cross_check(subject.case.left, subject.trial.point, reading, log, seconds)
        branches = {(r.route, s.case.left.branch(s.trial.point)): (s, r) for s, r, _ in reversed(mine)}
        for other, value in list(branches.values())[:_MOST_BRANCHES]:
            if other is not subject:
                by_oracle(other.case.left, other.trial.point, value, log, 0.4)
        pair = [(s.trial.point, reading) for s, reading, _ in (mine[0], mine[len(mine) // 2])[: len(mine)]]
        by_simulation(mine[0][0].case.left, pair, seed, log)
    log.heed_suspicion()


def severity(cell: Cell) -> tuple[bool, float]:
    distance = cell.miss if cell.standard_errors is None else cell.standard_errors
    return cell.status == "fails", math.inf if distance is None else abs(distance)


def judge_cells(claim: Claim, model: Model, settings: Settings, log: RouteLog) -> list[Cell]:
    """The cells of a claim whose numbers are exact up to rounding. Raises `Undecided`."""
    from verify.judge.simulated_cells import judge_by_simulation

    cells: dict[int, Cell] = {}
    judged, waiting = [], {}
    for k, source in enumerate(claim.cells):
        if source.printed is None:
            cells[k] = blank(source, "lost")
            continue
        try:
            subject = Subject.of(claim, source, model, settings)
            if k < _LAW_CHECKS and not subject.case.only_restates_law:
                subject.check_law()
            reading = read_exactly(subject)
            if reading.kind == "failed" and subject.case.left.form is None and subject.case.left.can_simulate:
                waiting[k] = subject
                continue
            log.add(reading)
            cells[k] = judge_exactly(subject, reading)
            if k < _LAW_CHECKS and cells[k].status == "holds":
                subject.check_law()
            judged.append((subject, reading, cells[k]))
        except InvalidLaw:
            raise
        except Undecided as error:
            cells[k] = blank(source, "undecided", str(error))
    for k, (cell, readings) in zip(
        waiting, judge_by_simulation(list(waiting.values()), settings), strict=True
    ):
        cells[k] = cell
        log.add(*readings)
    cross_check_cells(judged, settings.seed, log)
    return [cells[k] for k in range(len(claim.cells))]
