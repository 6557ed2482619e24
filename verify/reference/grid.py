"""The values that one name takes: a list, a range, or hard points still to be chosen."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Context, Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

from sympy import Expr

from derive.errors import InputError
from derive.language.text import to_text
from numeric.point import Point
from numeric.precision import evaluate
from verify.claims.pins import split_list
from verify.points.numbers import Span, fraction
from verify.reference.function import ReferenceFunction, nearest_double

MAX_CELLS = 10_000_000

_RANGE_DIGITS = 15
_SPELLINGS = "a list a,b,c, a range low:high:count or low:high:count:log, or hard"


@dataclass(frozen=True)
class Input:
    """`text` is what is written; `value` is where the formula is evaluated."""

    text: str
    value: Expr
    double: float


@dataclass(frozen=True)
class Variable:
    """A name of the grid. With `doubles`, each of its values is first rounded to a double."""

    function: ReferenceFunction
    name: str
    doubles: bool

    @property
    def integer(self) -> bool:
        model = self.function.model
        return model.domains[model.scope.symbols[self.name]].integer

    def input(self, item: Any) -> Input:
        """A float given in Python is a double in any case; it is then written out in full."""
        exact = self.function.exact(self.name, Fraction(item) if isinstance(item, Decimal) else item)
        double = _nearest(exact)
        if self.doubles:
            if math.isinf(double) or (self.integer and double != int(exact)):
                raise InputError(f"{self.name} = {item} is beyond the range of a double")
            exact = self.function.exact(self.name, double)
            return Input(repr(double).removesuffix(".0"), exact, double)
        if isinstance(item, Real) and not isinstance(item, Integral | Fraction):
            item = Decimal(float(item))
        return Input(_decimal_text(item) or to_text(exact), exact, double)


def _nearest(exact: Expr) -> float:
    if exact.is_Rational and abs(exact.p.bit_length() - exact.q.bit_length()) < 1000:
        return exact.p / exact.q
    double = nearest_double(evaluate(exact, Point({}), 800))
    if double is None:
        raise InputError(f"{to_text(exact)} is too near halfway between two doubles to round")
    return double


def _decimal_text(item: Any) -> str:
    if isinstance(item, Decimal):
        number = item.normalize(Context(prec=len(item.as_tuple().digits)))
        return f"{number:f}" if -6 <= number.adjusted() < 16 else f"{number:e}"
    text = str(item).strip()
    try:
        return text.removeprefix("+") if text.isascii() and Decimal(text).is_finite() else ""
    except ArithmeticError:
        return ""


@dataclass(frozen=True)
class Range:
    """Its points are worked out on demand, and rounded to decimals that can be written exactly."""

    variable: Variable
    low: Decimal
    high: Decimal
    count: int
    logarithmic: bool
    digits: int

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, k: int) -> Input:
        steps, work = max(1, self.count - 1), Context(prec=self.digits + 20)
        if self.logarithmic:
            point = work.multiply(
                self.low, work.power(work.divide(self.high, self.low), work.divide(k, steps))
            )
        else:
            point = work.divide(work.fma(self.low, steps - k, work.multiply(self.high, k)), steps)
        point = Context(prec=self.digits).plus(point)
        return self.variable.input(
            point.to_integral_value() if self.logarithmic and self.variable.integer else point
        )


@dataclass(frozen=True)
class Hard:
    variable: Variable
    span: Span


Axis = Sequence[Input] | Range


def read_axis(variable: Variable, given: Any) -> Axis | Hard:
    try:
        if isinstance(given, str) and given.split(":")[0].strip() == "hard":
            return _hard(variable, given.split(":")[1:])
        if isinstance(given, str) and ":" in given:
            return _range(variable, [part.strip() for part in given.split(":")])
        items = (
            split_list(given) if isinstance(given, str) else given if hasattr(given, "__len__") else [given]
        )
        if not 0 < len(items) <= MAX_CELLS or any(isinstance(item, str) and not item for item in items):
            raise InputError(f"a value is missing; write {_SPELLINGS}")
        return [variable.input(item) for item in items]
    except InputError as error:
        raise InputError(f"--grid {variable.name}: {error.message}") from None


def _end(variable: Variable, text: str) -> Decimal:
    exact = variable.function.exact(variable.name, text)
    return Decimal(_decimal_text(text) or str(evaluate(exact, Point({}), _RANGE_DIGITS)))


def _range(variable: Variable, parts: list[str]) -> Range:
    if len(parts) < 3 or parts[3:] not in ([], ["log"]) or not (parts[2].isascii() and parts[2].isdigit()):
        raise InputError(f"write {_SPELLINGS}; the count is a whole number")
    low, high, count = _end(variable, parts[0]), _end(variable, parts[1]), int(parts[2][:20])
    if not (1 if low == high else 2) <= count <= MAX_CELLS:
        raise InputError(f"a range has from 2 to {MAX_CELLS:,} points")
    if parts[3:] and not (min(low, high) > 0 or max(low, high) < 0):
        raise InputError("the ends of a log range are both positive or both negative")
    if variable.integer and not parts[3:] and count > 1 and (int(high) - int(low)) % (count - 1):
        raise InputError(f"{variable.name} is an integer, but {count} points from {low} to {high} are not")
    # Ends that share many digits need more of them, for the points between to differ.
    shared = max(abs(low), abs(high)).adjusted() - (high - low).adjusted() if low != high else 0
    digits = max(_RANGE_DIGITS + max(0, shared), *(len(end.as_tuple().digits) for end in (low, high)))
    axis = Range(variable, low, high, count, bool(parts[3:]), digits)
    axis[0], axis[count - 1]  # noqa: B018  Rounding to a double can take an end out of the domain.
    return axis


def _hard(variable: Variable, ends: list[str]) -> Hard:
    function = variable.function
    whole = function.case.spaces[0].span(function.model.scope.symbols[variable.name])
    if not ends:
        return Hard(variable, whole)
    values = [function.model.parse(end) for end in ends]
    if len(values) != 2 or not all(v.is_Rational or v.is_infinite for v in values) or values[0] >= values[1]:
        raise InputError("write hard:low:high, with two numbers (or oo) and the lower first")
    lows, highs = ([fraction(v)] if v.is_Rational else [] for v in values)
    if variable.integer:
        lows, highs = [Fraction(math.ceil(v) - 1) for v in lows], [Fraction(math.floor(v) + 1) for v in highs]
    low = max(lows + [whole.low] * (whole.low is not None), default=None)  # type: ignore[type-var]
    high = min(highs + [whole.high] * (whole.high is not None), default=None)  # type: ignore[type-var]
    if low is not None and high is not None and low >= high:
        raise InputError("this range lies outside the symbol's domain")
    return Hard(variable, Span(low, high))
