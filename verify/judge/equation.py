"""The verdict on an equation."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import sympy as sp

from derive.algebra.equality import provably_equal
from derive.language.guards import unguarded
from derive.language.nodes import Piecewise
from derive.language.parse import Builder
from derive.language.special import Floor
from derive.language.syntax import Syntax
from verify.budget import within
from verify.judge.by_simulation import simulated_finding
from verify.judge.faint import faint_difference
from verify.judge.findings import Finding
from verify.judge.shrink import shrink
from verify.judge.statement import Case, InvalidLaw, Settings, Statement, Undecided
from verify.judge.survey import Survey, survey
from verify.points import trials_in
from verify.results import Verdict
from verify.routes import Quantity
from verify.routes.crosscheck import by_oracle_at_points, by_quadrature, by_simulation, cross_check
from verify.routes.forms import Form
from verify.routes.readings import DIGITS, Reading
from verify.routes.record import RouteLog

_PROOF_SECONDS = 0.8
_QUADRATURE_POINTS = 3
_WITNESS_SECONDS = 2.5
_FAINT = 1e-20


@dataclass(frozen=True)
class Ruling:
    """`found` is the witness before it was shrunk."""

    verdict: Verdict
    reason: str
    witness: Finding | None = None
    found: Finding | None = None


def rule_on(statement: Statement, settings: Settings, log: RouteLog, replicates: int | None = None) -> Ruling:
    """Raises `Undecided`."""
    exact = all(side.form for case in statement.cases for side in case.sides)
    result = survey(statement, settings.seed) if exact else Survey()
    for finding in result.with_status("agree", "differ", "close"):
        log.add(*_credited(finding))
    if found := result.witness:
        plainer = faint_difference(result) if found.gap < _FAINT and not statement.up_to else None
        return _refutation(plainer if plainer and plainer.gap > found.gap else found, result, settings, log)
    if exact and not result.findings:
        raise Undecided("no point was found that satisfies the domains, the model's conditions, where and at")
    if not exact or len(result.with_status("failed")) == len(result.findings):
        return _by_simulation_alone(statement, result, settings, log, replicates)
    if result.law_problem:
        raise InvalidLaw(result.law_problem)
    if obstacle := result.obstacle():
        at = ", ".join(
            f"{k} = {v}"
            for k, v in obstacle.case.describe(obstacle.point, obstacle.trial.space).items()
            if "[" not in k
        )
        raise Undecided(f"the sides could not be compared{' at ' * bool(at)}{at}: {obstacle.note}")
    proved = _proved(statement)
    if not (proved or statement.up_to or statement.rounded) and (faint := faint_difference(result)):
        return _refutation(faint, result, settings, log)
    _cross_check(result, settings, log)
    proved = proved and not log.unease
    return Ruling("proved" if proved else "confirmed", _grounds(statement, result, proved))


def _credited(finding: Finding) -> list[Reading]:
    """A closed form that was only evaluated is no route's work, unless the claim holds nothing else."""
    readings = finding.left, finding.right
    sides = zip(finding.case.sides, readings, strict=True)
    return [r for side, r in sides if not side.plain or r.route != "derive"] or list(readings)


def _refutation(found: Finding, result: Survey, settings: Settings, log: RouteLog) -> Ruling:
    witness = shrink(found)
    base = witness.other if witness.other and witness.case.statement.up_to == "factor" else witness.point
    for side, reading in zip(witness.case.sides, (witness.left, witness.right), strict=True):
        reading = reading if base is witness.point else side.read(base)
        if reading.kind != "failed":
            cross_check(side, base, reading, log, _WITNESS_SECONDS, 15 if witness.gap > 1e-9 else 32)
        for part in _compared_in(witness.case, side):
            if (value := part.read(base, 15, _WITNESS_SECONDS)).finite:
                cross_check(part, base, value, log, _WITNESS_SECONDS)
        if side.can_simulate:
            points = [trial.point for trial in islice(trials_in(witness.trial.space, settings.seed), 2)]
            by_simulation(side, [(point, side.read(point, 12, 1.0)) for point in points], settings.seed, log)
    log.heed_suspicion()
    reason = _failure(witness) + (f"; {result.law_problem}" if result.law_problem else "")
    return Ruling("refuted", reason, witness, found)


def _compared_in(case: Case, side: Quantity) -> Iterator[Quantity]:
    """The quantities that a claimed condition compares. Its truth alone would hide a fault in one."""
    waiting: list[Syntax] = list(side.typed.children) if side.typed and side.typed.text == "Ind" else []
    while waiting and not side.plain:
        tree = waiting.pop()
        if tree.kind in ("and", "or", "not", "compare"):
            waiting += tree.children
        elif isinstance(expr := Builder("", case.statement.model.scope).whole(tree, {}), sp.Expr):
            part = case.quantity(expr, tree)
            if not part.plain:
                yield part


def _failure(witness: Finding) -> str:
    left, right = witness.left, witness.right
    for name, mine in (("left", left), ("right", right)):
        if not mine.finite and (mine.kind != "infinite" or left.finite or right.finite):
            what = "is infinite" if mine.kind == "infinite" else f"has no value ({mine.note})"
            return f"the {name} side {what} where the other is finite"
    if up_to := witness.case.statement.up_to:
        return (
            "the sides do not vanish together"
            if up_to == "factor"
            else "the difference depends on " + witness.axis
        )
    return "the sides differ" + (f", by a relative {witness.gap:.0e}" if 0 < witness.gap < 1e-3 else "")


def _by_simulation_alone(
    statement: Statement, result: Survey, settings: Settings, log: RouteLog, replicates: int | None
) -> Ruling:
    sides = [side for case in statement.cases for side in case.sides]
    stuck = [side for side in sides if side.form is None] or [side for side in sides if not side.plain]
    why = result.findings[0].note if result.findings else "; ".join(stuck[0].why_no_form())
    if statement.up_to or not stuck or not all(side.can_simulate for side in stuck):
        raise Undecided(why or "simulation gives only averages over samples, and this is not one")
    try:
        finding, count = simulated_finding(statement, settings.seed, log, replicates)
    except InvalidLaw:
        raise
    except Undecided as error:
        raise Undecided("; ".join(filter(None, (why, f"simulation: {error}")))) from None
    log.heed_suspicion()
    if finding:
        return Ruling("refuted", "the sides differ, by simulation", finding)
    return Ruling("confirmed", f"by simulation only: within its error at {_points(count)}")


def _proved(statement: Statement) -> bool:
    forms = [side.general for side in statement.cases[0].sides]
    left, right = (form.guarded if isinstance(form, Form) and not form.absent else None for form in forms)
    if left is None or right is None:
        return False
    left, right = unguarded(left)[0], unguarded(right)[0]  # Where a side is 0/0, a claim says nothing.
    pairs = [(left, right)]

    def attempt() -> bool:
        if statement.up_to == "constant" and not sp.Tuple(left, right).has(Piecewise, Floor):
            pairs[:] = [(left.diff(p), right.diff(p)) for p in statement.model.unknown]
            if any(p.is_integer for p in statement.model.unknown):
                return False
        return all(provably_equal(a, b, statement.model, statement.assumptions) for a, b in pairs)

    try:
        return bool(within(attempt, _PROOF_SECONDS, 0.2))
    except Exception:  # A proof that breaks is no proof; the numbers still stand.
        return False


def _cross_check(result: Survey, settings: Settings, log: RouteLog) -> None:
    """Quadrature at an ordinary point, the smallest sample and a branch; simulation at an ordinary point;
    the oracle at all of those, for the first example of each arbitrary function and for the last."""
    agreeing = [f for f in result.with_status("agree") if f.trial.kind != "extreme"]
    ordinary = [f for f in agreeing if f.trial.kind == "moderate" and f.case is agreeing[0].case]
    varied = {f.trial.kind: f for f in reversed(agreeing) if f.case is agreeing[-1].case}
    chosen = dict.fromkeys([*ordinary[:1], varied.get("smallest"), varied.get("branch"), *ordinary[1:]])
    for index in (0, 1):
        for finding in [f for f in chosen if f][:_QUADRATURE_POINTS]:
            side, reading = finding.case.sides[index], (finding.left, finding.right)[index]
            if not by_quadrature(side, finding.point, reading, log) and reading.finite:
                break
        if ordinary:
            checked = [(f.point, (f.left, f.right)[index]) for f in ordinary]
            by_simulation(ordinary[0].case.sides[index], checked, settings.seed, log)
        for number, case in enumerate(dict.fromkeys(f.case for f in agreeing[:1] + agreeing[-1:])):
            mine = [f for f in agreeing if f.case is case][: 1 if number else None]
            by_oracle_at_points(case.sides[index], [(f.trial, (f.left, f.right)[index]) for f in mine], log)
            for part in _compared_in(case, case.sides[index]):
                by_oracle_at_points(part, [(f.trial, part.read(f.point, 10, 1.0)) for f in mine[:6]], log)
    log.heed_suspicion()


def _points(count: int) -> str:
    return f"{count} point{'s' * (count != 1)}"


def _grounds(statement: Statement, result: Survey, proved: bool) -> str:
    agreed = _points(len(result.with_status("agree")))
    what = {None: "", "constant": " up to a constant", "factor": " in their zeros"}[statement.up_to]
    grounds = f"{'symbolically equal; ' * proved}agree{what} to {DIGITS} digits at {agreed}"
    if mute := [f for f in result.with_status("mute") if "index" not in (f.left.kind, f.right.kind)]:
        grounds += f"; no value to compare at {len(mute)}"
    if lost := result.with_status("failed", "close"):
        grounds += f"; not evaluated at {len(lost)} extreme"
    return grounds
