"""Narrowing a bracket round a change of sign."""

from __future__ import annotations

from collections.abc import Callable

from flint import arb

from numeric.precision.numbers import Infinity, Number, ball, log2, sign, two_to

Function = Callable[[arb], Number]


def _middle(low: arb, high: arb) -> arb:
    """Halves the bracket: its exponents first, where its ends differ greatly in size."""
    if low < 0 < high:
        return arb(0)
    if high <= 0:
        return -_middle(-high, -low)
    if low == 0:
        return (high * high / 16 if high < 1 else high.sqrt() / 2).mid()
    return ((low * high).sqrt() if high > 4 * low else (low + high) / 2).mid()


def narrow(f: Function, low: arb, high: arb, bits: int) -> tuple[arb, arb]:
    """A smaller bracket, about `bits` bits tight, at whose ends f has proven opposite signs.

    The ends are exact, and are the same number where f is exactly zero. Steps are secant steps,
    with bisection whenever three of them do not pay. Where rounding hides the sign of f, the bracket
    stays as wide as it must.
    """
    f_low, f_high = f(low), f(high)
    rising = sign(f_high) == 1 or sign(f_low) == -1
    (x0, y0), (x1, y1) = (low, f_low), (high, f_high)
    steps = [high - low] * 2
    for _ in range(200 + 3 * bits):
        least = (abs(low).min(abs(high)) * two_to(-bits - 1)).mid()
        if high - low <= 4 * least:
            break
        x = None
        if type(y0) is not Infinity and type(y1) is not Infinity and (0 < high < 64 * low or 64 * high < low):
            step = ball(y1).mid() * (x0 - x1) / (ball(y1).mid() - ball(y0).mid())
            if abs(step) < least:
                step = least if x1 == low else -least
            if 2 * abs(step) < steps[-2] and low < x1 + step < high:
                x = (x1 + step).mid()
        x = _middle(low, high) if x is None else x
        if not low < x < high:
            break
        steps = [steps[-1], abs(x - x1)]
        y = f(x)
        side = sign(y)
        if side == 0:
            return x, x
        if side is None:
            return _around(f, x, low, high, rising, bits)
        low, high = (low, x) if (side == 1) == rising else (x, high)
        x0, y0, x1, y1 = x1, y1, x, y
    return low, high


def _around(f: Function, x: arb, low: arb, high: arb, rising: bool, bits: int) -> tuple[arb, arb]:
    """Step out from a point where the sign is hidden until it shows on both sides."""
    size = int(log2(x if x != 0 else high - low))
    lost = 0
    while lost < bits:
        gap = two_to(size - bits + lost)
        for trial in ((x - gap).mid(), (x + gap).mid()):
            if low < trial < high and (side := sign(f(trial))):
                low, high = (low, trial) if (side == 1) == rising else (trial, high)
        if high - low < 3 * gap:
            break
        lost += 4 + lost // 6
    return low, high
