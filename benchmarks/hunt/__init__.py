"""Hold the engine against the oracle, on formulas and models that are grown at random."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from random import Random
from typing import Any

from derive import Model, StatderiveError
from hunt.grammar import random_formula
from hunt.models import random_setting
from verify.budget import within
from verify.claims.meaning import meaningful
from verify.judge.statement import Statement
from verify.points import trials_in
from verify.routes.forms import FAULT, Form
from verify.routes.oracle import oracle_opinion

PER_MODEL = 10
OUTCOMES = {
    "agrees": "the oracle agrees with the engine's answer",
    "disagrees": "it contradicts the answer",
    "unreached": "it cannot tell, where the engine gives a number",
    "unreached-none": "it cannot tell, where the engine gives no finite value",
    "declined": "the engine declines, or runs out of time",
    "crashed": "the engine or the oracle crashes",
}
SECONDS, NESTED_SECONDS = 1.0, 5.0
_DIGITS, _EFFORT = 6, 0.3


@dataclass(frozen=True)
class Trial:
    """`route` is None for the one that `eval` would take."""

    name: str
    tables: dict[str, Any]
    formula: str
    at: dict[str, str]
    route: str | None
    outcome: str = ""
    detail: str = ""
    seconds: float = 0.0


def trials_of_model(seed: int, number: int, seconds: float = SECONDS) -> Iterator[Trial]:
    """Only formulas that mean something under the model count, each at a point that the model allows."""
    random = Random(f"{seed}/{number}")
    setting = random_setting(random)
    model, count = Model.from_tables(setting.tables), 0
    while count < PER_MODEL:
        route = "quadrature" if random.random() < 0.15 else None
        formula, at = random_formula(random, setting), setting.point(random)
        started = time.process_time()
        if trial := _tried(
            Trial(f"{seed}/{number}/{count}", setting.tables, formula, at, route), model, seconds
        ):
            count += 1
            yield replace(trial, seconds=time.process_time() - started)


def _tried(trial: Trial, model: Model, seconds: float) -> Trial | None:
    try:
        statement = Statement.read(model, trial.formula, None, (), trial.at, route=trial.route)
        meaningful(statement.left, model)
        case = statement.cases[0]
        point = next((t.point for space in case.spaces for t in trials_in(space, 0, False)), None)
    except StatderiveError:
        return None
    if point is None:
        return None
    trial = replace(trial, at=trial.at | {n: f"[{', '.join(map(str, v))}]" for n, v in point.samples.items()})

    def too_slow(form: Form) -> str | None:
        return "it needs nested integrals" if form.nesting > 1 and seconds < NESTED_SECONDS else None

    reading = within(lambda: case.left.read(point, _DIGITS, objection=too_slow), seconds)
    if reading is None or reading.kind == "failed" or reading.relative_error > 1e-4:
        why = reading.note if reading else "it ran out of time"
        return replace(trial, outcome="crashed" if FAULT in why else "declined", detail=why)
    opinion = oracle_opinion(case.left, point, reading, _EFFORT)
    outcome = {"agrees": "agrees", "differs": "disagrees"}.get(
        opinion.verdict, "crashed" if FAULT in opinion.note else "unreached" + "-none" * (not reading.finite)
    )
    theirs = f"{opinion.value:.6g} +- {opinion.error:.1g}, {opinion.verdict}: {opinion.note}"
    detail = f"{reading.route} {reading.text(8)} {reading.note}; oracle {theirs}"
    return replace(trial, outcome=outcome, detail=detail)
