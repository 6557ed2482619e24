"""Exact numbers for test points: generic ones, simple ones, and ladders that span an interval."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from random import Random
from typing import Any

import sympy as sp
from sympy import Expr, Rational

from numeric.errors import NotEvaluated
from numeric.point import Point
from numeric.precision import enclose

_PRIMES = (11, 13, 17, 19, 23, 29, 31, 37)
_MAX_BITS = 4_000

# Dense near 1 and sparse far from it, with no round number but the powers of ten far out.
_RUNGS = [Fraction(k, 97) for k in (113, 151, 223, 337, 571, 1103, 2711, 8009, 30011)]
_RUNGS += [Fraction(10**k) for k in (4, 6, 9, 13)]
_LADDER = [1 / rung for rung in reversed(_RUNGS)] + _RUNGS

_SIMPLE = [Fraction(text) for text in ("1", "2", "1/2", "3", "3/2", "1/4", "5", "10", "1/10")]


def rational(value: Fraction | int) -> Rational:
    return Rational(value.numerator, value.denominator)


def fraction(value: Any) -> Fraction:
    """A SymPy rational or a finite mpmath number, exactly."""
    if isinstance(value, Rational):
        return Fraction(int(value.p), int(value.q))
    sign, mantissa, exponent, _ = value._mpf_
    if abs(exponent) > _MAX_BITS:
        raise NotEvaluated("a number is too large or too small to be a test point")
    return (-1) ** sign * int(mantissa) * Fraction(2) ** int(exponent)


def generic(size: float, random: Random) -> Fraction:
    """A fraction near `size` that is unlikely to be special: not whole, and with a prime denominator."""
    prime = random.choice(_PRIMES)
    scale = Fraction(10) ** (0 if 0.25 < size < 100 else math.floor(math.log10(size)))
    numerator = round(size / scale * prime)
    return Fraction(numerator + (numerator % prime == 0), prime) * scale


def simplest_between(low: Fraction, high: Fraction) -> Fraction:
    """The fraction with the smallest denominator in the closed interval."""
    if low <= 0 <= high:
        return Fraction(0)
    if high < 0:
        return -simplest_between(-high, -low)
    if math.ceil(low) <= high:
        return Fraction(math.ceil(low))
    whole = math.floor(low)
    return whole + 1 / simplest_between(1 / (high - whole), 1 / (low - whole))


def rounded(value: Fraction, digits: int) -> Fraction:
    """To about so many significant decimal digits."""
    if not value:
        return value
    return round(
        value, digits - 1 - math.floor(math.log10(abs(value.numerator)) - math.log10(value.denominator))
    )


def complexity(value: Fraction) -> int:
    return len(str(abs(value.numerator)).rstrip("0")) + len(str(value.denominator).rstrip("0"))


@dataclass(frozen=True)
class Span:
    """An open interval with rational ends, or None for an infinite one."""

    low: Fraction | None = None
    high: Fraction | None = None

    @classmethod
    def between(cls, low: Expr, high: Expr, point: Point) -> Span:
        """An irrational end is moved inwards by a hair."""
        return cls(_end(low, point, 1), _end(high, point, -1))

    def __contains__(self, value: Fraction) -> bool:
        return (self.low is None or self.low < value) and (self.high is None or value < self.high)

    def place(self, size: Fraction) -> Fraction:
        """The value for a positive `size`, which runs from one end (0) to the other (oo).

        On the whole line it is `size` itself, sign and all.
        """
        if self.low is None:
            return size if self.high is None else self.high - abs(size)
        if self.high is None:
            return self.low + abs(size)
        return self.low + (self.high - self.low) * abs(size) / (1 + abs(size))

    def size_of(self, value: Fraction) -> Fraction:
        if self.low is None:
            return value if self.high is None else self.high - value
        return (value - self.low) / (1 if self.high is None else self.high - value)

    def ladder(self) -> list[Fraction]:
        return _ladder(self)

    def simple(self) -> list[Fraction]:
        """Values that a reader can work with by hand, the simplest first."""
        values = [*(sign * v for v in _SIMPLE for sign in (1, -1)), *(self.place(v) for v in _SIMPLE)]
        return [value for value in dict.fromkeys(values) if value in self and complexity(value) < 8]


@lru_cache(maxsize=256)
def _ladder(span: Span) -> list[Fraction]:
    return sorted({span.place(sign * rung) for rung in _LADDER for sign in (1, -1)})


def _end(end: Expr, point: Point, inwards: int) -> Fraction | None:
    end = point.values.get(end, end)
    if end in (sp.oo, -sp.oo):
        return None
    if end.is_Rational:
        return fraction(end)
    value = enclose(end, point, 40)
    if abs(value.value) == math.inf:
        return None
    middle = fraction(value.value)
    hair = abs(middle) / 10**36 + fraction(value.error)
    near = simplest_between(middle - hair, middle + hair)
    return near if complexity(near) < 25 else rounded(middle + inwards * abs(middle) / 10**20, 22)
