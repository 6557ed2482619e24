"""Interval arithmetic by end points, which may be infinite: for ranges that no ball can hold."""

from __future__ import annotations

from functools import reduce

import sympy as sp
from flint import arb
from sympy import Expr

from derive.language import special
from numeric.precision.elementary import power
from numeric.precision.functions import FUNCTIONS
from numeric.precision.loop import Loop
from numeric.precision.numbers import MINUS_OO, OO, Infinity, Number, ball, compare, integer, known, sign
from numeric.precision.state import State

Range = tuple[Number, Number]

# Continuous and monotone in their main argument, wherever they have a value.
_MONOTONE = (
    sp.exp, sp.log, sp.atan, sp.tanh, sp.sinh, special.Expm1, special.Log1p, special.Erf, special.Erfc,
    special.NormCdf, special.NormPpf, special.Chi2Cdf, special.Chi2Ppf, special.Ncx2Cdf, special.FCdf,
    special.FPpf, special.BetaInc,
)  # fmt: skip


class NoRange(Exception):
    """The formula is not shown to be continuous and bounded as asked."""


def _span(*values: Number) -> Range:
    if not all(map(known, values)):
        raise NoRange
    finite = [ball(x) for x in values if type(x) is not Infinity]
    low = MINUS_OO if any(x is MINUS_OO for x in values) else min((x.lower() for x in finite), default=None)
    high = OO if any(x is OO for x in values) else max((x.upper() for x in finite), default=None)
    if low is None or high is None:
        raise NoRange
    return low, high


def _times(x: Range, y: Range) -> Range:
    return _span(*(arb(0) if a == 0 or b == 0 else a * b for a in x for b in y))


def _size(x: Range) -> Range:
    if sign(x[0]) != -1:
        return x
    if sign(x[1]) != 1:
        return -x[1], -x[0]
    return arb(0), x[1] if compare(x[1], -x[0]) == 1 else -x[0]


def _power(x: Range, exponent: Number) -> Range:
    whole = integer(exponent)
    if sign(x[0]) == -1:
        if whole is None or (whole < 0 and sign(x[1]) == 1):
            raise NoRange
        if whole % 2 == 0:
            x = _size(x)
        elif whole < 0:
            low, high = _power(_size(x), exponent)
            return -high, -low
    return _span(*(OO if end == 0 and sign(exponent) == -1 else power(end, exponent) for end in x))


def range_of(loop: Loop, expr: Expr, over: Range, state: State) -> Range:
    """Bounds on a formula while the loop's variable runs through an open interval."""
    found: dict[Expr, Range] = {loop.variable: _span(*over)}

    def value(part: Expr) -> Number:
        return loop.code(part)(state)

    def bounds(part: Expr) -> Range:
        if part not in found:
            found[part] = derive(part) if loop.varies(part) else _span(value(part))
        return found[part]

    def derive(part: Expr) -> Range:
        if part.is_Add:
            return reduce(lambda x, y: _span(x[0] + y[0], x[1] + y[1]), map(bounds, part.args))
        if part.is_Mul:
            return reduce(_times, map(bounds, part.args))
        if part.is_Pow and not loop.varies(part.exp):
            return _power(bounds(part.base), value(part.exp))
        if part.is_Pow:
            logs = _span(*map(FUNCTIONS[sp.log], bounds(part.base)))
            return _span(*map(FUNCTIONS[sp.exp], _times(logs, bounds(part.exp))))
        if isinstance(part, special.Abs | sp.Abs):
            return _size(bounds(part.args[0]))
        if isinstance(part, sp.sin | sp.cos):
            bounds(part.args[0])
            return arb(-1), arb(1)
        k = 2 if isinstance(part, special.BetaInc) else 0
        if not isinstance(part, _MONOTONE) or any(loop.varies(a) for j, a in enumerate(part.args) if j != k):
            raise NoRange
        before, after = ([value(a) for a in side] for side in (part.args[:k], part.args[k + 1 :]))
        return _span(*(FUNCTIONS[type(part)](*before, end, *after) for end in bounds(part.args[k])))

    return bounds(expr)
