"""The part of a range next to a finite end at which the integrand is analytic.

The stretched axis spends most of its nodes near its ends. Where there is no singularity to pay for, one
Gauss rule in x does instead. If |f| < M inside the Bernstein ellipse of radius r, the rule with n nodes on
(-1, 1) errs by less than 64 M/(15 (r^2 - 1) r^(2n - 2)), so this part is proven.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from flint import acb, arb, ctx

from numeric.errors import NotEvaluated, Undefined
from numeric.precision.analytic import Continuation
from numeric.precision.numbers import UNKNOWN, Infinity, ball, log2, two_to, widen
from numeric.precision.rules import gauss
from numeric.precision.state import OutOfWork
from numeric.precision.survey import Survey

# For r = 4: the half-axes of the ellipse, and the bits that a node gains. The constant is below 1/2.
_LONG, _SHORT, _BITS_A_NODE = arb(17) / 8, arb(15) / 8, 4
_STARTS = (0, 1.5, 3, 5.5)
_MOST_BITS_LOST = 10


@dataclass(frozen=True)
class Cap:
    """`value` is the integral over all s beyond `side*start`."""

    side: int
    start: float
    value: arb

    def covers(self, low: arb, high: arb) -> bool:
        return bool(min(self.side * low, self.side * high) >= self.start)


def cap(survey: Survey, side: int, continued: Continuation, tolerance: arb) -> Cap | None:
    """The longest that needs few nodes, if one is found."""
    axis = survey.axis
    end = (axis.high if side > 0 else axis.low).value
    if type(end) is Infinity or survey.blur is not None or survey.remainder != 0 or not tolerance > 0:
        return None
    # Nothing is gained where the integrand dies away by itself.
    if not survey.sizes.get(arb(side * 10), 0) > tolerance or axis.depth(0) > _MOST_BITS_LOST:
        return None
    try:
        shortest = _Part(survey, ball(end), arb(side * _STARTS[-1]), continued, tolerance)
        for start in _STARTS if shortest.affordable else ():
            s = arb(side * start)
            if survey.values.get(s, UNKNOWN).is_finite():
                part = shortest if start == _STARTS[-1] else _Part(survey, ball(end), s, continued, tolerance)
                if part.affordable:
                    value = part.integral()
                    return Cap(side, start, value) if value.rad() < tolerance else None
    except OutOfWork:
        raise
    except (Undefined, NotEvaluated):
        pass
    return None


class _Part:
    def __init__(self, survey: Survey, end: arb, s: arb, continued: Continuation, tolerance: arb) -> None:
        self.survey = survey
        inner = survey.axis.place(s)[0]
        self.centre, self.half = (end + inner) / 2, abs(end - inner) / 2
        box = acb(widen(self.centre, self.half * _LONG), widen(arb(0), self.half * _SHORT))
        self.bound = (abs(continued(box, survey.axis.state)) * self.half).upper()
        bits = log2(8 * self.bound / tolerance)
        self.affordable = bits < 2 * survey.goal + 16
        self.count = 4 * math.ceil((max(bits, 0) / _BITS_A_NODE + 1) / 4) if self.affordable else 0

    def integral(self) -> arb:
        f, state, rule = self.survey.f, self.survey.axis.state, gauss(self.count, ctx.prec // 64 * 64 + 128)
        state.run.spend(self.count)
        terms = (
            w * ball(f(self.centre + self.half * x, state))
            for x, w in zip(rule.nodes, rule.weights, strict=True)
        )
        return widen(self.half * sum(terms), self.bound * two_to(-_BITS_A_NODE * (self.count - 1)))
