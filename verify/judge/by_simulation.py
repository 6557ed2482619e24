"""Judge an equation where only simulation gives a side a value."""

from __future__ import annotations

from itertools import islice
from typing import TYPE_CHECKING

from verify.judge.findings import Finding
from verify.judge.statement import Case, Statement, Undecided
from verify.judge.survey import Survey, inspect_law, trials_of
from verify.points import Trial
from verify.routes.crosscheck import by_oracle
from verify.routes.readings import Reading, relative_gap
from verify.routes.record import RouteLog
from verify.routes.simulated import (
    ALARM,
    as_reading,
    contradicts,
    doubt,
    has_rare_case,
    simulate,
    standard_errors,
)

if TYPE_CHECKING:
    from numeric.simulation import Estimate

_REPLICATES = 40_000
_ORDINARY_POINTS, _MOST_POINTS = 4, 20
# Agreement within an error larger than this part of the value says too little.
_COARSEST = 0.1


def simulated_finding(
    statement: Statement, seed: int, log: RouteLog, replicates: int | None
) -> tuple[Finding | None, int]:
    """A witness if there is one, and the number of points that agree. Raises `Undecided`."""
    agreed, doubts = 0, []
    for number, case in enumerate(statement.cases):
        for trial in islice(trials_of(case, seed, False), _MOST_POINTS if number == 0 else 4):
            if trial.kind == "moderate":
                inspect_law(case, trial, Survey())
            try:
                finding = _try(case, trial, seed, replicates or _REPLICATES)
            except Undecided:
                if trial.kind != "extreme":
                    raise
                continue
            log.add(finding.left, finding.right)
            if finding.status == "differ" and trial.kind == "extreme":
                raise Undecided("the sides look different at an extreme point, where doubles may mislead")
            if finding.status == "differ" or (
                finding.status == "agree"
                and trial.kind != "extreme"
                and (not agreed or trial.kind == "smallest")
            ):
                for side, reading in zip(case.sides, (finding.left, finding.right), strict=True):
                    by_oracle(side, trial.point, reading, log, 0.5)
            if finding.status == "differ":
                return finding, agreed
            agreed += finding.status == "agree"
            if finding.status == "failed" and trial.kind != "extreme":
                doubts.append(finding.detail)
        if len(doubts) > _ORDINARY_POINTS:
            break
    if doubts or not agreed:
        raise Undecided(doubts[0] if doubts else "no point gave a simulated value precise enough to compare")
    return None, agreed


def _try(case: Case, trial: Trial, seed: int, replicates: int) -> Finding:
    """The status is "close" where the simulation says too little, and "failed" where it leaves a doubt."""
    readings = [side.read(trial.point, 15) if side.form else Reading("failed") for side in case.sides]
    simulated = [reading.kind == "failed" for reading in readings]
    exact = next((reading for reading in readings if reading.kind != "failed"), None)
    exprs = [side.expr for side, wanted in zip(case.sides, simulated, strict=True) if wanted]
    if not exprs:
        return Finding(case, trial, "close", readings[0], readings[1])
    exprs += [case.left.expr - case.right.expr] * all(simulated)

    def run(count: int, seed: int) -> list[Estimate]:
        estimates = simulate(exprs, case.model, trial.point, count, seed)
        if isinstance(estimates, str):
            raise Undecided(estimates)
        return estimates

    def finding(status: str, estimates: list[Estimate], detail: str = "") -> Finding:
        left = as_reading(estimates[0]) if simulated[0] else readings[0]
        right = as_reading(estimates[sum(simulated) - 1]) if simulated[1] else readings[1]
        return Finding(case, trial, status, left, right, relative_gap(left, right), detail)  # type: ignore[arg-type]

    first = run(replicates, seed)
    if exact and not exact.finite:
        return finding("failed", first, "simulation cannot show that a value is infinite, or does not exist")
    target = float(exact.value) if exact else 0.0
    if doubt(first[-1]):
        return finding("failed", first, doubt(first[-1]))
    if standard_errors(first[-1], target) < ALARM - 3:
        precise = first[-1].error <= _COARSEST * abs(first[0].value) or (exact is not None and exact.zero)
        return finding("agree" if precise else "close", first)
    second = run(10 * replicates, seed + 1)
    distance = standard_errors(second[-1], target)
    if contradicts(exprs[-1], first[-1], second[-1], target) and not has_rare_case(
        exprs[-1], case.model, trial.point, seed
    ):
        count = second[-1].replicates
        return finding(
            "differ", second, f"{distance:.0f} standard errors apart, in {count:,} simulated samples"
        )
    if distance < ALARM - 2 and not doubt(second[-1]):
        return finding("agree", second)
    return finding("failed", second, doubt(second[-1]) or "the sides look different, but not beyond doubt")
