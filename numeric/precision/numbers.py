"""The numbers that compiled formulas work with: exact rationals, Arb balls and the two infinities.

A ball that is not finite means "not known at this precision". It never means infinity.
"""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

from flint import arb, ctx, fmpq

from numeric.errors import Undefined

Number = Any  # fmpq | arb | Infinity

ZERO, HALF, ONE = fmpq(0), fmpq(1, 2), fmpq(1)
UNKNOWN = arb("nan")
_UNIT_BALL = arb(0, 1)
_TWO = arb(2)


class Infinity:
    """+oo or -oo, with the arithmetic of the extended reals."""

    def __init__(self, direction: int) -> None:
        self.direction = direction

    def __neg__(self) -> Infinity:
        return infinity(-self.direction)

    def __add__(self, other: Number) -> Number:
        if other is -self:
            raise Undefined("oo - oo has no value", "indeterminate")
        return self if known(other) else UNKNOWN

    def __mul__(self, other: Number) -> Number:
        direction = sign(other)
        if direction == 0:
            raise Undefined("0*oo and oo/oo have no value", "indeterminate")
        return UNKNOWN if direction is None else infinity(direction * self.direction)

    def __sub__(self, other: Number) -> Number:
        return self + -other

    def __rsub__(self, other: Number) -> Number:
        return -self + other

    __radd__ = __add__
    __rmul__ = __mul__


OO, MINUS_OO = Infinity(1), Infinity(-1)


def infinity(direction: int) -> Infinity:
    return OO if direction > 0 else MINUS_OO


class precision:
    """`with precision(bits):` sets Arb's working precision, and puts the old one back."""

    def __init__(self, bits: int) -> None:
        self.bits = bits

    def __enter__(self) -> None:
        self.saved = ctx.prec
        ctx.prec = self.bits

    def __exit__(self, *error: object) -> None:
        ctx.prec = self.saved


def known(x: Number) -> bool:
    return type(x) is not arb or x.is_finite()


def ball(x: Number) -> arb:
    return x if type(x) is arb else UNKNOWN if type(x) is Infinity else arb(x)


def sign(x: Number) -> int | None:
    """-1, 0 or 1; None for a ball that holds zero among other numbers."""
    if type(x) is Infinity:
        return x.direction
    if type(x) is arb and not x.is_finite():
        return None
    return 1 if x > 0 else -1 if x < 0 else 0 if x == 0 else None


def compare(x: Number, y: Number) -> int | None:
    return 0 if x is y and type(x) is Infinity else sign(x - y)


def integer(x: Number) -> int | None:
    """The value of an exact integer of a size that can be written out."""
    if type(x) is fmpq:
        return int(x.p) if x.q == 1 else None
    if type(x) is arb and x.is_integer() and log2(x) < 100_000:
        return int(x.unique_fmpz())
    return None


def exact_bits() -> int:
    """The longest rational worth keeping exact. It grows with the precision, so ties get decided."""
    return 8 * ctx.prec


def tidy(x: Number) -> Number:
    """An exact ball of modest size as a rational, and an overlong rational as a ball."""
    if type(x) is fmpq:
        return x if x.height_bits() <= exact_bits() else arb(x)
    if type(x) is arb and x.is_exact() and x.is_finite() and (x.is_zero() or abs(log2(x)) < exact_bits()):
        return x.fmpq()
    return x


def looks_rational(x: Number) -> fmpq | None:
    """The simple fraction inside a narrow ball, if there is one. It is a guess, to be proven."""
    if type(x) is not arb or not x.is_finite():
        return None
    if x.contains(0):
        return ZERO
    accuracy = min(x.rel_accuracy_bits(), 2_400)
    if accuracy < 32 or abs(log2(x)) > accuracy // 4:
        return None
    middle = x.mid().fmpq()
    near = Fraction(int(middle.p), int(middle.q)).limit_denominator(1 << accuracy // 3)
    guess = fmpq(near.numerator, near.denominator)
    return guess if x.overlaps(arb(guess)) else None


def log2(x: arb) -> float:
    """log2 of an upper bound on |x|, for any exponent; +inf where nothing is known."""
    top = x.abs_upper()
    plain = float(top)
    if 1e-300 < plain < 1e300:
        return math.log2(plain)
    if not top.is_finite():
        return math.inf
    if top.is_zero():
        return -math.inf
    mantissa, exponent = top.man_exp()
    return math.log2(int(mantissa)) + max(-(10**300), min(10**300, int(exponent)))


def two_to(exponent: int) -> arb:
    return _TWO**exponent


def widen(x: Number, error: arb) -> arb:
    return x + _UNIT_BALL * error.abs_upper()


def hull(x: Number, y: Number) -> Number:
    """A number that encloses both."""
    if x is y or (type(x) is type(y) is fmpq and x == y):
        return x
    return ball(x).union(ball(y)) if known(ball(x)) and known(ball(y)) else UNKNOWN


def shown(x: Number) -> str:
    """A few digits, for a message."""
    if type(x) is Infinity:
        return "oo" if x is OO else "-oo"
    return str(x) if type(x) is fmpq and x.height_bits() < 20 else ball(x).mid().str(6, radius=False)
