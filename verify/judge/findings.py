"""Try a statement at one point: as an equation, or up to a constant."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction

import mpmath
import sympy as sp
from sympy import Symbol

from derive.language.nodes import SampleValue
from derive.language.operators import LawFunction
from numeric.errors import DIVERGES_BOTH_WAYS
from numeric.point import Point
from verify.judge.statement import Case
from verify.points import Trial
from verify.points.axes import symbol_axis
from verify.points.branches import branches_of, comparisons_in
from verify.points.tails import has_lasting_terms, seems_to_diverge
from verify.routes import Quantity
from verify.routes.readings import DIGITS, WORKING_DIGITS, Reading, Status, compare, read, relative_gap

_EXTREME_SECONDS = 0.4
_EXTREME_SECONDS_IF_SLOW = 1.0


@dataclass(frozen=True, eq=False)
class Finding:
    """`left` and `right` are the sides at the trial's point.

    Up to a constant, they are compared through their changes on the way to the point `other`. Up to a
    factor, `other` is a zero of one side, along `axis`. `gap` is how far they differ, relatively.
    """

    case: Case
    trial: Trial
    status: Status
    left: Reading
    right: Reading
    gap: float = 0.0
    detail: str = ""
    other: Point | None = None
    axis: str = ""
    # Whether the claim may well fail here, although no witness can show it.
    suspect: bool = False

    @property
    def point(self) -> Point:
        return self.trial.point

    @property
    def note(self) -> str:
        """What kept the sides from being compared."""
        notes = [
            f"{name} side: {r.note}" for name, r in (("left", self.left), ("right", self.right)) if r.note
        ]
        if self.status == "close":
            error = max(self.left.relative_error, self.right.relative_error)
            return (
                self.detail or f"the sides are consistent, but known only to a relative error of {error:.0e}"
            )
        return "; ".join(notes) or self.detail


def read_side(side: Quantity, point: Point, trial: Trial, digits: int | None = None) -> Reading:
    seconds = _EXTREME_SECONDS_IF_SLOW if side.form and side.form.slow else _EXTREME_SECONDS
    reading = side.read(point, digits and digits + 2, seconds if trial.kind == "extreme" else None)
    if reading.kind == "failed" and has_lasting_terms(side.expr, point):
        return Reading("domain", "derive", note="the terms of its series do not tend to 0")
    return reading


def try_equal(case: Case, trial: Trial, like: Finding | None = None) -> Finding:
    digits = case.statement.digits
    left, right = (read_side(side, trial.point, trial, digits) for side in case.sides)
    finding = Finding(
        case, trial, compare(left, right, digits or DIGITS), left, right, relative_gap(left, right)
    )
    if finding.status == "failed" and (left.finite or right.finite):
        side = case.right if left.finite else case.left
        verdicts = [seems_to_diverge(form.value, trial.point) for form in side.forms()]
        return replace(finding, suspect=any(verdicts) and all(verdicts))
    if finding.status == "mute" and (left.finite or right.finite):
        return replace(finding, suspect=DIVERGES_BOTH_WAYS in finding.note)
    if finding.status != "differ":
        return finding
    if _removable(finding):
        return replace(finding, status="mute", detail="a removable singularity")
    if any(_on_knife_edge(side, trial.point) for side in case.sides):
        return replace(
            finding, status="mute", detail="an edge at which a density or an estimator is arbitrary"
        )
    return finding


def _removable(finding: Finding) -> bool:
    """Whether a side has a pole only as written: right beside the point, it has the other side's value."""
    for side, mine, other in zip(
        finding.case.sides, (finding.left, finding.right), (finding.right, finding.left), strict=True
    ):
        if mine.kind == "pole":
            values = finding.point.values
            for movable in ([s for s in values if not s.is_integer], list(values)):
                nudged = {s: values[s] + sp.Rational(k + 2, 7 * 10**25) for k, s in enumerate(movable)}
                near = side.read(Point({**values, **nudged}, finding.point.samples), 15, 1.0)
                if near.finite and abs(near.value - other.value) <= 1e-10 * (abs(other.value) or 1):
                    return True
    return False


def _on_knife_edge(side: Quantity, point: Point) -> bool:
    """A density is defined only almost everywhere, and an estimator only almost surely."""
    if side.plain or side.form is None:
        return False
    density = any(f.kind in ("pdf", "hazard") for f in side.expr.atoms(LawFunction))
    gaps = (c.lhs - c.rhs for c in comparisons_in(branches_of([side.form.value])))
    edges = (gap for gap in gaps if gap.has(SampleValue) or (density and not gap.is_integer))
    return any(read(gap, point, 10, "derive").zero for gap in edges)


def try_constant(case: Case, trial: Trial, like: Finding | None = None) -> Finding:
    """The sides must change alike when any one unknown parameter does."""
    left, right = (read_side(side, trial.point, trial) for side in case.sides)
    if not (left.finite and right.finite):
        return try_equal(case, trial)
    finding = Finding(case, trial, "mute", left, right, detail="no unknown parameter is free to move")
    for parameter in case.model.unknown:
        if like and like.axis != parameter.name:
            continue
        other = _moved(trial, parameter, simple=like is not None)
        if other is not None:
            finding = _changes(replace(finding, other=other, axis=parameter.name, detail=""), parameter)
            if finding.status != "agree":
                break
    return finding


def _moved(trial: Trial, parameter: Symbol, simple: bool) -> Point | None:
    """Another valid point with the same sample: an ordinary one, so that a jump in between is seen."""
    space, point = trial.space, trial.point
    if parameter not in space.free:
        return None
    axis = symbol_axis(space, point, parameter)
    size = axis.span.size_of(axis.current)
    near = [axis.span.place(size * (1 + sign * Fraction(1, 10**k))) for k in (1, 3, 9) for sign in (1, -1)]
    ordinary = axis.span.simple() if simple else [axis.span.place(Fraction(k, 43)) for k in (51, 29)]
    for value in axis.ladder() if axis.integer else (*ordinary, *near):
        other = axis.at(value) if value != axis.current else None
        if other and other.samples == point.samples and space.valid(other):
            return other
    return None


def _changes(finding: Finding, parameter: Symbol) -> Finding:
    assert finding.other is not None
    before = finding.left, finding.right
    after = [read_side(side, finding.other, finding.trial) for side in finding.case.sides]
    if not all(reading.finite for reading in after):
        return try_equal(finding.case, replace(finding.trial, point=finding.other))
    with mpmath.workdps(WORKING_DIGITS):
        left, right = (
            Reading("finite", a.route, b.value - a.value, a.error + b.error)
            for a, b in zip(before, after, strict=True)
        )
        status = compare(left, right)
        size = max(abs(reading.value) for reading in (*before, *after))
        if status == "close" and left.error + right.error <= size / mpmath.mpf(10) ** DIGITS:
            status = "agree"
    detail = (
        f"when {parameter} moves to {finding.other.values[parameter]}, the left side changes by "
        f"{left.text(15)} and the right by {right.text(15)}"
    )
    return replace(
        finding, status=status, gap=relative_gap(left, right), detail=detail if status == "differ" else ""
    )
