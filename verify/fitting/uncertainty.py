"""Information, standard errors and intervals at the maximum."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import TypeVar

import sympy as sp
from sympy import Expr, Rational

from derive.errors import StatderiveError
from derive.inference.constraints import constraints
from derive.inference.likelihood import is_censored
from derive.inference.pivots import RatioPivot, exact_interval, ratio_pivot
from derive.language.arithmetic import power
from derive.language.nodes import Held, substitute
from derive.language.operators import Fisher
from derive.language.special import NormPpf
from numeric.errors import NotEvaluated
from numeric.precision import Value
from verify.budget import within
from verify.fitting.checking import checked
from verify.fitting.maximum import Maximum
from verify.fitting.results import Estimate, Information, Interval, Matrix
from verify.fitting.setting import Setting, exact
from verify.fitting.targets import Target, named

T = TypeVar("T")

# Standard errors, intervals and information have at most this many digits.
ROUGH_DIGITS = 12
_WORKING_DIGITS = 30
_EXTRA_SECONDS = 20.0
# Beyond this ratio of a variance to what it would be with the other parameters known, the matrix is singular.
_MOST_INFLATION = 10**14


def extra(work: Callable[[], T], what: str, notes: list[str]) -> T | None:
    """Something that a fit can do without. If it fails or is slow, a note says so."""
    try:
        found = within(lambda: [work()], _EXTRA_SECONDS)
    except StatderiveError as error:
        notes.append(f"{what} is left out: {error}")
        return None
    if found is None:
        notes.append(f"{what} is left out: it ran out of time")
    return found[0] if found else None


class Uncertainty:
    def __init__(self, maximum: Maximum, level: Rational, digits: int, notes: list[str]) -> None:
        self.maximum, self.setting, self.level, self.notes = maximum, maximum.setting, level, notes
        self.digits, self.rough = digits, min(digits, ROUGH_DIGITS)

    def _matrix(self, entry: Callable[[int, int], T]) -> tuple[tuple[T, ...], ...]:
        size = range(len(self.maximum.regular))
        lower = {(i, j): entry(i, j) for i in size for j in size if j <= i}
        return tuple(tuple(lower[max(i, j), min(i, j)] for j in size) for i in size)

    @cached_property
    def observed(self) -> sp.Matrix | None:
        names, loglik = self.maximum.regular, self.maximum.loglik

        def work() -> sp.Matrix:
            rows = self._matrix(
                lambda i, j: self._number(-loglik.diff(names[j]).diff(names[i]), _WORKING_DIGITS)
            )
            return _without_noise(sp.Matrix(rows))

        return extra(work, "the observed information", self.notes) if names else None

    @cached_property
    def covariance(self) -> sp.Matrix | None:
        matrix = self.observed
        if matrix is None:
            return None
        if all(matrix[:k, :k].det() > 0 for k in range(1, matrix.rows + 1)):
            inverse = matrix.inv()
            if all(inverse[k, k] * matrix[k, k] < _MOST_INFLATION for k in range(matrix.rows)):
                return inverse
        self.notes.append("the observed information is singular, or nearly so, and gives no standard errors")
        return None

    def _number(self, expr: Expr, digits: int) -> Rational:
        value = self.setting.value(expr, digits)
        if abs(value.value) == float("inf"):
            raise NotEvaluated("a part of it is infinite")
        return exact(value)

    def _shown(self, matrix: sp.Matrix) -> Matrix:
        return self._matrix(lambda i, j: self.setting.value(matrix[i, j], self.rough))

    def information(self) -> Information | None:
        if self.observed is None or self.covariance is None:
            return None
        expected = None
        if is_censored(self.setting.model):
            self.notes.append(
                "the expected information depends on how the censoring came about, so is not given"
            )
        elif self.maximum.regular == self.setting.model.unknown:
            expected = extra(self._expected, "the expected information", self.notes)
        names = tuple(named(p) for p in self.maximum.regular)
        return Information(names, self._shown(self.observed), expected, self._shown(self.covariance))

    def _expected(self) -> Matrix:
        names = self.maximum.regular

        def entry(i: int, j: int) -> Value:
            expr = Fisher(names[j], names[i])
            value = self.setting.value(self.setting.form(expr), self.rough)
            return checked(self.setting, expr, value) if i == j else value

        return self._matrix(entry)

    def estimate(self, target: Target, with_intervals: bool = True) -> Estimate:
        formula = self.setting.form(target.expr)
        value = checked(self.setting, target.expr, self.setting.value(formula, self.digits))
        if not with_intervals or abs(value.value) == float("inf"):
            return Estimate(target.name, value)
        what = f"an interval for {target.name.text}"
        error = extra(lambda: self._standard_error(formula), what, self.notes)
        intervals = self._wald(target, formula, error) if error else {}
        if ends := extra(lambda: self.exact_interval(formula), what, self.notes):
            intervals["exact"] = ends
        return Estimate(
            target.name, value, self.setting.value(error, self.rough) if error else None, intervals
        )

    def _standard_error(self, formula: Expr) -> Expr | None:
        regular = self.maximum.regular
        if self.covariance is None or not formula.has(*regular):
            return None
        gradient = sp.Matrix([self._number(formula.diff(p), self.rough + 8) for p in regular])
        variance = (gradient.T * self.covariance * gradient)[0]
        return power(Held(variance), sp.S.Half) if variance else None

    def _wald(self, target: Target, formula: Expr, error: Expr) -> dict[str, Interval]:
        value = self._number(formula, self.rough + 8)
        margin = NormPpf((1 + self.level) / 2) * error
        ends = {"wald": [value + side * margin for side in (-1, 1)]}
        if target.is_probability and 0 < value < 1:
            shift = margin / (value * (1 - value))
            ends["logit_wald"] = [value / (value + (1 - value) * sp.exp(-side * shift)) for side in (-1, 1)]
        elif formula.is_positive and not target.is_probability:
            ends["log_wald"] = [value * sp.exp(side * margin / value) for side in (-1, 1)]
        return {kind: _interval(self.setting, pair, self.rough) for kind, pair in ends.items()}

    def exact_interval(self, formula: Expr) -> Interval | None:
        """From a pivot for the formula's one unknown parameter, or for the ratio of its two rates."""
        model = self.setting.model
        inner = [p for p in model.unknown if formula.has(p)]
        if (
            formula.has(*self.maximum.held)
            or constraints(model)
            and not set(inner) <= set(self.maximum.regular)
        ):
            return None
        if len(inner) == 1 and (ends := exact_interval(model, inner[0], self.level)):
            return self._image(formula, inner[0], ends)
        if len(inner) == 2 and (pivot := ratio_pivot(model)):
            ratio = sp.Dummy("rho", positive=True)
            curve = pivot.through_ratio(formula, ratio)
            if curve is None and self._ignores_scale(formula, pivot):
                curve = substitute(formula, pivot.parameters_at(ratio, pivot.second.rate))
            return None if curve is None else self._image(curve, ratio, pivot.interval(self.level))
        return None

    def _ignores_scale(self, formula: Expr, pivot: RatioPivot) -> bool:
        """By evaluation, as it may be so only for the values given, such as two equal shapes."""
        for tilt in (1, Rational(3, 7), Rational(19, 11)):
            first, *others = (
                self._number(
                    substitute(formula, pivot.parameters_at(tilt * pivot.ratio, k * pivot.second.rate)), 25
                )
                for k in (1, Rational(2, 13), Rational(47, 5))
            )
            if not all(abs(other - first) < abs(first) / 10**22 for other in others):
                return False
        return True

    def _image(self, formula: Expr, variable: sp.Symbol, ends: tuple[Expr, Expr]) -> Interval | None:
        """Of an interval for the variable, if the formula is monotone on it."""
        if formula == variable:
            return _interval(self.setting, ends, self.rough)
        low, high = (self._number(end, _WORKING_DIGITS) for end in ends)
        along = [
            self.setting.at({variable: low + (high - low) * k / 8}).value(formula, self.rough)
            for k in range(9)
        ]
        ordered = along if along[0].value <= along[-1].value else along[::-1]
        return (ordered[0], ordered[-1]) if all(a.value <= b.value for a, b in pairwise(ordered)) else None


def _interval(setting: Setting, ends: Sequence[Expr], digits: int) -> tuple[Value, Value]:
    return setting.value(ends[0], digits), setting.value(ends[1], digits)


def _without_noise(matrix: sp.Matrix) -> sp.Matrix:
    """An entry that is zero at the maximum shows only the rounding of the estimates."""
    floor = Rational(1, 10 ** (2 * (ROUGH_DIGITS + 12)))
    return sp.Matrix(
        *matrix.shape,
        lambda i, j: matrix[i, j] if matrix[i, j] ** 2 > floor * abs(matrix[i, i] * matrix[j, j]) else 0,
    )
