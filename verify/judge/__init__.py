"""The work done in a worker: judge one claim, or the simulated cells that share one simulation."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import replace

from derive.errors import StatderiveError
from derive.language.nodes import indicator
from derive.language.parse import read
from derive.language.syntax import builtin
from derive.models.model import Model
from verify.budget import deadline, within
from verify.claims.types import Claim, PrintedCell
from verify.judge.cells import Subject, blank, judge_cells
from verify.judge.equation import rule_on
from verify.judge.present import curve_of, unjudged, with_cells, witness_of
from verify.judge.simulated_cells import Judged, judge_by_simulation
from verify.judge.statement import Settings, Statement, Undecided
from verify.judge.typeset import derived
from verify.results import ClaimResult
from verify.routes.forms import Form
from verify.routes.record import RouteLog

__all__ = ["Settings", "judge_claim", "judge_simulated"]

_CURVE_SECONDS = 0.3


def statement_of(claim: Claim, model: Model, route: str | None = None) -> Statement:
    """Of a table, the statement is about its first formula, with the pins that all cells share."""
    left = claim.left or (claim.cells[0].left if claim.cells else "0")
    right = "1" if claim.condition is not None else claim.right
    statement = Statement.read(model, left, right, claim.where, claim.at, up_to=claim.up_to, route=route)
    if claim.condition is None:
        return statement
    truth = indicator(model.parse_condition(claim.condition))
    typed = truth, builtin("Ind", 0, read(claim.condition, model.scope))
    return replace(statement, left=truth, typed=(typed, statement.typed[1]))


def judge_claim(claim: Claim, model: Model, settings: Settings) -> ClaimResult:
    started, log = time.process_time(), RouteLog()
    with deadline(settings.timeout):
        result = unjudged(claim, model, "")
        statement = statement_of(claim, model, settings.route)
        try:
            if claim.cells:
                result = with_cells(result, claim, judge_cells(claim, model, settings, log))
            else:
                result = _equation(result, claim, statement, settings, log)
        except StatderiveError as error:
            result = replace(result, reason=str(error))
        if claim.left and "derive" in log.errors and result.verdict != "undecided":
            result = _with_derived_form(result, statement)
    seconds = time.process_time() - started
    return replace(result, routes=log.uses(), not_checked=log.not_checked, seconds=seconds)


def _with_derived_form(result: ClaimResult, statement: Statement) -> ClaimResult:
    left, model = statement.cases[0].left, statement.model
    form = left.general
    if left.plain or not isinstance(form, Form) or form.absent:
        return result
    return replace(result, derived=within(lambda: derived(form.guarded, model), 3.0))


def _equation(
    result: ClaimResult, claim: Claim, statement: Statement, settings: Settings, log: RouteLog
) -> ClaimResult:
    ruling = rule_on(statement, settings, log, claim.replicates)
    result = replace(result, verdict=ruling.verdict, reason=ruling.reason)
    if claim.condition is not None and ruling.verdict == "refuted":
        result = replace(result, reason="the condition is false at the witness")
    elif claim.condition is not None:
        result = replace(result, reason=ruling.reason.replace("agree to 30 digits", "true"))
    if (finding := ruling.witness) is None:
        return result
    result = replace(result, witness=witness_of(finding))
    if settings.hints:
        from verify.hints import hint_for

        hint = hint_for(claim, ruling.found, settings.seed) if ruling.found else None
        result = replace(result, hint=hint, curve=within(lambda: curve_of(finding), _CURVE_SECONDS))
    return result


def judge_simulated(
    cells: Sequence[tuple[Claim, PrintedCell]], model: Model, settings: Settings
) -> list[Judged]:
    with deadline(settings.timeout):
        judged: dict[int, Judged] = {}
        subjects = {}
        for k, (claim, cell) in enumerate(cells):
            try:
                subject = Subject.of(claim, cell, model, settings)
                subject.check_law()
                subjects[k] = subject
            except Undecided as error:
                judged[k] = blank(cell, "undecided", str(error)), ()
        judged.update(zip(subjects, judge_by_simulation(list(subjects.values()), settings), strict=True))
    return [judged[k] for k in range(len(cells))]
