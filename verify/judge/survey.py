"""Try a statement at all its points, until one tells against it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice

import sympy as sp

from derive.language.nodes import ArgMax, Integral, Observation, Root, Sum
from derive.language.operators import Estimator
from derive.language.special import Floor
from numeric.point import Point
from verify.budget import OUT_OF_TIME, within
from verify.judge.findings import Finding, try_constant, try_equal
from verify.judge.margin import violation
from verify.judge.statement import Case, InvalidLaw, Statement
from verify.judge.zeros import factors_of, try_factor
from verify.points import Trial, branch_trials, trials_in
from verify.points.branches import Branch, branches_of
from verify.points.edges import edge_points, halfway, scan, tie_points
from verify.points.scales import scale_points
from verify.points.search import beside
from verify.points.space import Space
from verify.routes import Quantity

Test = Callable[[Case, Trial, Finding | None], Finding]
TESTS: dict[str | None, Test] = {None: try_equal, "constant": try_constant, "factor": try_factor}

# A witness with a smaller relative gap is kept, but a plainer one is looked for.
PLAIN_GAP = 1e-4
_MOST_FAILURES = 3
_LAW_CHECKS = 4
_THOROUGH_SPACES = 4
_RETREATS = 4
_EDGE_SECONDS = 1.0


@dataclass
class Survey:
    findings: list[Finding] = field(default_factory=list)
    law_problem: str | None = None

    def with_status(self, *statuses: str) -> list[Finding]:
        return [finding for finding in self.findings if finding.status in statuses]

    @property
    def witness(self) -> Finding | None:
        return max(self.with_status("differ"), key=lambda f: min(f.gap, PLAIN_GAP), default=None)

    def obstacle(self) -> Finding | None:
        """A point that keeps the agreement elsewhere from being enough.

        An ordinary point at which a side could not be evaluated may be just where the claim fails: at a
        divergent integral, say. So may a branch in which no point could be compared.
        """
        agreeing = self.with_status("agree")
        covered = {(f.case, f.trial.branch) for f in agreeing}
        for finding in self.findings:
            kind = finding.trial.kind
            if finding.suspect:
                return finding
            if finding.status in ("failed", "close") and kind != "extreme":
                if kind != "branch" or (finding.case, finding.trial.branch) not in covered:
                    return finding
            elif kind == "moderate" and "indeterminate" in (finding.left.kind, finding.right.kind):
                return finding
        for case in dict.fromkeys(finding.case for finding in self.findings):
            if not any(finding.case is case for finding in agreeing):
                return next(finding for finding in self.findings if finding.case is case)
        return None

    @property
    def holds(self) -> bool:
        return bool(self.findings) and not (self.witness or self.obstacle() or self.law_problem)


def survey(statement: Statement, seed: int, quick: bool = False, thorough: bool = True) -> Survey:
    """`quick` is for a statement that is only a guess: it stops at the first doubt.

    Without `thorough` it gets no more points than a slow formula does.
    """
    result, test = Survey(), TESTS[statement.up_to]
    for number, case in enumerate(statement.cases):
        failures = late = 0
        retreated = False
        for count, trial in enumerate(trials_of(case, seed, thorough and number == 0)):
            if trial.kind == "extreme" and late >= _MOST_FAILURES:
                continue
            if count < _LAW_CHECKS and not quick:
                inspect_law(case, trial, result)
            finding = test(case, trial, None)
            if _lost_far_out(finding) and not retreated:
                finding, retreated = _retreat(finding, result, test), True
            if finding.status == "differ" and not quick:
                inspect_law(case, finding.trial, result)
            result.findings.append(finding)
            if finding.status == "differ" and (quick or finding.gap >= PLAIN_GAP or is_slow(case)):
                return result
            late += OUT_OF_TIME in finding.note
            if late and count == 0:  # What time is left is better spent on simulation.
                return result
            failures += finding.status in ("failed", "close") and trial.kind != "extreme"
            if failures >= (1 if quick else _MOST_FAILURES) and (quick or is_slow(case)):
                return result
        agreeing = [finding for finding in result.with_status("agree") if finding.case is case]
        if not result.witness and (found := violation(case, agreeing)):
            inspect_law(case, found.trial, result)
            result.findings.append(found)
            return result
    return result


def _lost_far_out(finding: Finding) -> bool:
    """Whether a side, as typed, has no number at an extreme point for a reason other than time."""
    if finding.status != "failed" or finding.trial.kind != "extreme" or OUT_OF_TIME in finding.note:
        return False
    left, right = finding.case.sides
    return (finding.left.finite and right.plain) or (finding.right.finite and left.plain)


def _retreat(lost: Finding, result: Survey, test: Test) -> Finding:
    """Go back towards an ordinary point: the side may have been lost because the claim had failed before."""
    space, far = lost.trial.space, lost.point
    near = next((f.point for f in result.with_status("agree") if f.trial.space is space), None)
    for _ in range(_RETREATS):
        if near is None or (middle := halfway(space, near, far)) is None:
            break
        finding = test(lost.case, replace(lost.trial, point=middle), None)
        if finding.status == "differ" or finding.suspect:
            return finding
        if OUT_OF_TIME in finding.note:
            break
        near, far = (middle, far) if finding.status == "agree" else (near, middle)
    return lost


def inspect_law(case: Case, trial: Trial, result: Survey) -> None:
    if problem := case.law_problem(trial.point):
        if not case.only_restates_law:
            raise InvalidLaw(problem)
        result.law_problem = result.law_problem or problem


def is_slow(case: Case) -> bool:
    return any(side.form is None or side.form.slow for side in case.sides)


def trials_of(case: Case, seed: int, thorough: bool) -> Iterator[Trial]:
    thorough = thorough and not is_slow(case)
    for number, space in enumerate(case.spaces):
        yield from _trials(case, space, seed, thorough and number < _THOROUGH_SPACES)


def _trials(case: Case, space: Space, seed: int, thorough: bool) -> Iterator[Trial]:
    """The ordinary points, then the branches and the edges, then the extreme points."""
    general = trials_in(space, seed, thorough)
    tried = []
    for trial in islice(general, 6):
        tried.append(trial)
        yield trial
    if tried and (space.free or space.drawn):
        yield from branch_trials(tried, case_branches(case), seed, thorough)
        seen = [trial.point for trial in tried]
        for point in _about_edges(case, space, list(seen), thorough):
            if point not in seen:
                seen.append(point)
                yield Trial(space, point, "extreme")
    yield from general


def _about_edges(case: Case, space: Space, starts: list[Point], thorough: bool) -> Iterator[Point]:
    """The edges of what was typed; those of a derived form are among its branches."""
    typed = sp.Tuple(*(side.form.value for side in case.sides if side.form and _shows_its_edges(side)))
    # The least integers often leave the most room to the other symbols.
    starts = [starts[0], *starts[4:5], *starts[1:4]]
    yield from edge_points(typed, space, starts, is_slow(case))
    far = within(partial(scale_points, typed, space, starts[0], is_slow(case)), _EDGE_SECONDS, 0.1) or []
    yield from far
    yield from tie_points(typed, space, [starts[0], *far[:2]])
    for comparison in sp.Tuple(*case.statement.region).atoms(sp.Lt, sp.Le, sp.Gt, sp.Ge):
        yield from within(partial(beside, comparison, space, starts[0]), _EDGE_SECONDS, 0.1) or ()
    if thorough:
        yield from scan(typed, space, starts[0])


def _shows_its_edges(side: Quantity) -> bool:
    return side.plain or side.expr.has(Sum, Integral, Floor) and not side.expr.has(Estimator, Observation)


def case_branches(case: Case) -> list[Branch]:
    forms = [side.form for side in case.sides if side.form]
    # Where a derivation's condition needs a root or an integral, hunting for its other side costs too much.
    costly = (Root, ArgMax, Integral)
    cheap = (
        replace(form, conditions=tuple(c for c in form.conditions if not c.has(*costly))) for form in forms
    )
    branches = branches_of(form.guarded for form in cheap)
    if case.statement.up_to == "factor":
        # Zeros along a real symbol are found by scanning; those at a whole number must be aimed at.
        factors = (factor for form in forms for factor in factors_of(form.value))
        branches += [
            (sp.Eq(f, 0, evaluate=False),) for f in factors if all(s.is_integer for s in f.atoms(sp.Symbol))
        ]
    return branches
