"""Say what is wrong with a refuted equation. A hint is offered only once it holds at fresh points."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

import mpmath

from derive.errors import StatderiveError
from derive.language.text import to_text
from verify.budget import within
from verify.claims.types import Claim
from verify.hints.edits import Edit, EditSearch
from verify.hints.probe import probe_for
from verify.hints.regions import neighbours, regions
from verify.hints.trees import Source
from verify.judge.faint import faint_difference
from verify.judge.findings import Finding
from verify.judge.statement import Statement
from verify.judge.survey import PLAIN_GAP, is_slow, survey
from verify.judge.typeset import typed
from verify.results import Hint

_SECONDS = 1.5
_VERIFIED_EDITS = 10
_DIGITS_IF_SLOW = 12
_FAINTEST = 1e-25


def hint_for(claim: Claim, finding: Finding, seed: int) -> Hint | None:
    """`finding` is the witness before it was shrunk, as simple numbers breed coincidences."""
    statement, fresh = finding.case.statement, seed + 1
    if is_slow(finding.case) and finding.gap > PLAIN_GAP:
        cases = replace(statement, digits=_DIGITS_IF_SLOW).cases
        finding = replace(finding, case=cases[statement.cases.index(finding.case)])
    searches: list[tuple[Callable[[], Hint | None], float]] = [
        (partial(_edit, claim, finding, fresh), 1.5 * _SECONDS),
        (lambda: _first_that_holds("model", neighbours(finding.case.statement), fresh, _holds), _SECONDS),
        (lambda: _first_that_holds("region", regions(finding), fresh, _holds_throughout), 3 * _SECONDS),
    ]
    # A region or a model is tried to 30 digits, which a fainter fault would pass anywhere.
    for search, seconds in searches[: 1 if finding.gap < _FAINTEST else None]:
        try:
            if hint := within(search, seconds, 0.25):
                return hint
        except Exception:  # A guess may be a formula that nothing can handle; the verdict stands without it.
            continue
    return None


def _holds(statement: Statement, seed: int) -> bool:
    """And not merely because both sides vanish."""
    try:
        result = survey(statement, seed, quick=True, thorough=False)
    except StatderiveError:
        return False
    return result.holds and any(not f.left.zero for f in result.with_status("agree"))


def _holds_throughout(statement: Statement, seed: int) -> bool:
    """A region gets all the points that a claim gets, and the search for a faint difference."""
    if not _holds(statement, seed):
        return False
    if all(map(is_slow, statement.cases)):  # It has had them.
        return True
    try:
        result = survey(statement, seed, quick=True)
    except StatderiveError:
        return False
    return result.holds and bool(statement.up_to or statement.rounded or not faint_difference(result))


def _first_that_holds(
    kind: str, candidates: Iterator[tuple[str, Statement]], seed: int, holds: Callable[[Statement, int], bool]
) -> Hint | None:
    text = next((text for text, statement in candidates if holds(statement, seed)), None)
    return Hint(kind, text) if text else None  # type: ignore[arg-type]


def _edit(claim: Claim, finding: Finding, seed: int) -> Hint | None:
    """The side to edit is the one without operators: the right, if both are."""
    case = finding.case
    if claim.right is None:
        return None
    for index in [k for k in (1, 0) if case.sides[k].plain] or [1]:
        probe = probe_for(finding, 1 - index, seed)
        if probe is None:
            continue
        with mpmath.workdps(probe.digits + 10):
            search = EditSearch(
                Source((claim.left, claim.right)[index], case.statement.model.scope), case, index, probe
            )
            for edit in islice(search.edits(), _VERIFIED_EDITS):
                mended = replace(case.statement, **{("left", "right")[index]: edit.expr})
                if _holds(mended, seed):
                    return _hint(edit, index, mended)
    return None


def _hint(edit: Edit, index: int, mended: Statement) -> Hint:
    side = " on the left side" * (index == 0)
    return Hint("edit", edit.description + side, typed(edit.text or to_text(edit.expr), mended.model))
