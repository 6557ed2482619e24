"""Try a statement up to a factor: along lines through a point, the sides must vanish at the same places."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import sympy as sp
from sympy import Expr

from derive.errors import StatderiveError
from derive.language.nodes import Piecewise
from derive.language.special import Abs
from numeric.point import Point
from verify.budget import within
from verify.judge.findings import Finding, read_side
from verify.judge.statement import Case
from verify.points import Trial
from verify.points.axes import Axis, along, axes_of, crossings
from verify.points.numbers import complexity, rounded, simplest_between
from verify.routes import Quantity
from verify.routes.readings import DIGITS, compare

_ROOT_DIGITS = DIGITS + 8
_MOST_ROOTS = 4
_SMALL_FACTOR = 12


def try_factor(case: Case, trial: Trial, like: Finding | None = None) -> Finding:
    left, right = (read_side(side, trial.point, trial) for side in case.sides)
    finding = Finding(case, trial, "agree", left, right)
    if not (left.finite and right.finite):
        # A factor may have a pole, which makes no solution and loses none; but it is real.
        status = compare(left, right)
        unreal = "domain" in (left.kind, right.kind)
        return replace(finding, status=status if unreal or status == "failed" else "mute", gap=1.0)
    if left.zero != right.zero:
        # At an extreme point, a side may be too small to tell from zero.
        exact = trial.kind != "extreme" or not (left if left.zero else right).error
        return replace(finding, status="differ" if exact else "mute", gap=1.0, detail="only one side is zero")
    if left.zero or (trial.kind == "extreme" and like is None):
        return finding
    scanned = within(lambda: _scan(finding, like), share=0.3)
    return scanned or replace(finding, status="failed", detail="the search for zeros ran out of time")


def _scan(finding: Finding, like: Finding | None) -> Finding:
    case, trial = finding.case, finding.trial
    values = [side.form.value for side in case.sides if side.form]
    unknown = [parameter.name for parameter in case.model.unknown]
    axes = sorted(
        axes_of(sp.Tuple(*values), trial.space, trial.point), key=lambda axis: axis.name not in unknown
    )
    for axis in axes:
        central = axis.name in unknown or not unknown
        if axis.integer or (axis.name != like.axis if like else not central and trial.kind != "moderate"):
            continue
        for root in _zeros(values, axis, trial):
            left, right = (_vanishes(side, axis, root) for side in case.sides)
            if {left, right} == {True, False}:
                return _witness(finding, axis, root, "left" if left else "right")
            if left and right and finding.other is None:
                finding = replace(finding, other=axis.at(root), axis=axis.name)
    return finding


def factors_of(expr: Expr) -> Iterator[Expr]:
    """The parts whose zeros are the formula's. A square has no change of sign, but its base has."""
    if expr.is_Mul:
        for factor in expr.args:
            yield from factors_of(factor)
    elif isinstance(expr, Abs) or (expr.is_Pow and not expr.exp.is_negative):
        yield from factors_of(expr.args[0])
    elif not (expr.is_Pow or expr.is_positive or expr.is_number):
        yield expr


def _zeros(values: list[Expr], axis: Axis, trial: Trial) -> Iterator[Fraction]:
    """Places where a side may vanish: where a factor changes sign or, if it is short, turns round."""
    symbol = next((s for s in trial.space.free if s.name == axis.name), None)
    found: list[Fraction] = []
    for factor in dict.fromkeys(factor for value in values for factor in factors_of(value)):
        if symbol and symbol not in factor.free_symbols and not trial.space.solved:
            continue
        for function in (factor, *_slope(factor, symbol)):
            brackets = crossings(along(function, axis, 12), axis.ladder(), False, _ROOT_DIGITS)
            for _, (low, high) in zip(range(_MOST_ROOTS), brackets, strict=False):
                root = simplest_between(low, high)
                if not any(abs(root - old) <= abs(root) / 10**DIGITS for old in found):
                    found.append(root)
                    if trial.space.valid(axis.at(root)):
                        yield root


def _slope(factor: Expr, symbol: sp.Symbol | None) -> list[Expr]:
    if symbol is None or factor.has(Piecewise) or sp.count_ops(factor) > _SMALL_FACTOR:
        return []
    try:
        return [factor.diff(symbol)]
    except StatderiveError:
        return []


def _vanishes(side: Quantity, axis: Axis, root: Fraction) -> bool | None:
    """True if the side shrinks towards the root, False if it stays put, and otherwise None."""
    scale = abs(root) or Fraction(1)
    sizes = []
    for digits in (DIGITS + 5, DIGITS - 3):
        point = axis.at(root + scale / 10**digits)
        reading = side.read(point, 10) if point else None
        if reading is None or not reading.finite or reading.zero:
            return None
        sizes.append(abs(reading.value))
    ratio = sizes[0] / sizes[1]
    return True if ratio < 0.1 else False if abs(ratio - 1) < 1e-3 else None


def _witness(finding: Finding, axis: Axis, root: Fraction, vanishing: str) -> Finding:
    exact = complexity(root) < 20
    point: Point | None = axis.at(root if exact else rounded(root, DIGITS))
    if point is None:
        return finding
    left, right = (side.read(point) for side in finding.case.sides)
    if not (left.finite and right.finite):  # A zero that is only a limit solves no equation.
        return finding
    near = "here" if exact else f"within {DIGITS} digits of this {axis.name}"
    detail = f"the {vanishing} side is zero {near} and the other is not, so no non-zero factor links them"
    trial = replace(finding.trial, point=point)
    return Finding(finding.case, trial, "differ", left, right, 1.0, detail, finding.point, axis.name)
