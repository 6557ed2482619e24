"""The result of an evaluation, and correct rounding to decimal digits."""

from __future__ import annotations

import math
from dataclasses import dataclass

import mpmath
from flint import arb, ctx, fmpq, fmpz
from mpmath import libmp

from numeric.precision.numbers import HALF, Infinity, Number, ball, log2, precision, shown

_LOG10_2 = math.log10(2)
_TEN = arb(10)


@dataclass(frozen=True)
class Value:
    """`value` is within `error` of the truth: by proof if `certified`, else by two methods that agree.

    `text` has `digits` significant digits. `value` carries a few more.
    """

    value: mpmath.mpf
    error: mpmath.mpf
    digits: int
    certified: bool
    text: str

    def __str__(self) -> str:
        return self.text

    def __float__(self) -> float:
        return libmp.to_float(self.value._mpf_, rnd=libmp.round_nearest)


def bits_for(digits: int) -> int:
    return math.ceil(digits / _LOG10_2)


def _mpf(x: arb) -> mpmath.mpf:
    """An exact ball as an mpmath number, whatever mpmath's precision is."""
    mantissa, exponent = x.man_exp()
    return mpmath.mp.make_mpf(libmp.from_man_exp(int(mantissa), int(exponent)))


def _decade(x: arb) -> int:
    """floor(log10(x)), or one off it."""
    size = log2(x)
    if abs(size) < 1e12:
        return math.floor(size * _LOG10_2)
    with precision(int(x.mid().man_exp()[1]).bit_length() + 64):
        return int((x.mid().log() / _TEN.log()).mid().floor().unique_fmpz())


def _nearest(x: Number) -> fmpz | None:
    """The nearest integer, with an exact tie going to the even one."""
    if type(x) is arb:
        if not x.is_exact():
            return (x + HALF).floor().unique_fmpz()
        x = x.fmpq()
    up = (x + HALF).floor()
    return up - 1 if x.q == 2 and up % 2 else up


def rounded(x: Number, digits: int) -> str | None:
    """The correctly rounded digits, or None if the ball is too wide to tell them."""
    if type(x) is Infinity or x == 0:
        return shown(x) if type(x) is Infinity else "0"
    if type(x) is arb and x.rel_accuracy_bits() < bits_for(digits):
        return None
    size = abs(x)
    decade = _decade(ball(size)) - 1
    if type(size) is arb and size.is_exact() and abs(decade) < 100_000:
        size = size.fmpq()
    top = fmpz(10) ** digits
    for decade in range(decade, decade + 4):  # noqa: B020
        shift = digits - 1 - decade
        scaled = size * (fmpq(10) if type(size) is fmpq else _TEN) ** shift
        if scaled > top:
            continue
        whole = _nearest(scaled)
        if whole is None:
            return None
        if whole < top:
            return ("-" if x < 0 else "") + _placed(str(whole), decade)
    return None


def _placed(figures: str, decade: int) -> str:
    if -5 <= decade < 0:
        return "0." + "0" * (-decade - 1) + figures
    if 0 <= decade < len(figures):
        return f"{figures[: decade + 1]}.{figures[decade + 1 :]}".rstrip(".")
    return f"{figures[0]}.{figures[1:]}".rstrip(".") + f"e{'+' if decade > 0 else ''}{fmpz(decade)}"


def value_of(x: Number, digits: int, certified: bool, text: str | None) -> Value:
    """Without `text`, the value shows as many digits as its ball supports."""
    if type(x) is Infinity:
        return Value(x.direction * mpmath.inf, mpmath.mpf(0), digits, certified, shown(x))
    x = ball(x)
    if text is None:
        if x.contains(0):
            return Value(mpmath.mpf(0), _mpf(x.abs_upper()), 0, certified, "0")
        digits = max(1, min(digits, int(min(x.rel_accuracy_bits(), ctx.prec) * _LOG10_2)))
        text = rounded(x.mid(), digits) or shown(x)
    return Value(_mpf(x.mid()), _mpf(x.rad()), digits, certified, text)
