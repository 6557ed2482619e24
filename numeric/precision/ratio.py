"""The ratio test with balls: a proven bound on the tail of a series of hypergeometric type."""

from __future__ import annotations

import sympy as sp
from flint import arb, fmpq
from sympy import Expr

from derive.language import special
from numeric.errors import Undefined
from numeric.precision.loop import Loop
from numeric.precision.numbers import UNKNOWN, ball, integer, sign
from numeric.precision.state import State

_MAX_SLOPE = 20


class Ratio:
    """|a(k+1)/a(k)| for all k >= start, as a ball times k^degree, built factor by factor."""

    def __init__(self, loop: Loop) -> None:
        self.loop = loop
        self.factors = [f.as_base_exp() for f in sp.Mul.make_args(loop.node.body) if loop.varies(f)]
        self.applies = all(self._is_known(base, exponent) for base, exponent in self.factors)

    def _is_known(self, base: Expr, exponent: Expr) -> bool:
        slope = self.loop.slope
        if self.loop.varies(exponent):
            return not self.loop.varies(base) and slope(exponent) is not None
        if isinstance(base, special.Gamma | special.Factorial | special.Binomial | special.Beta):
            return bool(exponent.is_Integer) and all(slope(argument) is not None for argument in base.args)
        return slope(base) is not None

    def tail(self, start: int, state: State) -> arb:
        """A bound on the sum of |a(k)| from `start` on, or an unknown ball."""
        if start < 1:
            return UNKNOWN
        try:
            bound = _Bound(self.loop, start, state)
            for base, exponent in self.factors:
                bound.include(base, exponent)
            first = abs(ball(bound.value(self.loop.node.body)))
        except Undefined:
            return UNKNOWN
        if first == 0 and bound.size.is_finite():
            return first
        ratio = bound.size.abs_upper() * arb(start) ** bound.degree
        return (first / (1 - ratio)).abs_upper() if bound.degree <= 0 and ratio < 1 else UNKNOWN


class _Bound:
    def __init__(self, loop: Loop, start: int, state: State) -> None:
        self.loop, self.start, self.state = loop, start, state
        self.size, self.degree = arb(1), 0
        self.inverse = arb(fmpq(1, start)).union(arb(0))

    def value(self, expr: Expr) -> fmpq | arb:
        return self.loop.at(self.loop.code(expr), fmpq(self.start), self.state)

    def line(self, expr: Expr) -> tuple[fmpq | arb, arb]:
        """The slope and the intercept."""
        slope = self.value(self.loop.slope(expr))
        return slope, ball(self.value(expr) - slope * self.start)

    def gamma(self, argument: Expr, power: int) -> None:
        slope, intercept = self.line(argument)
        steps = integer(slope)
        if steps is None or not 0 <= steps <= _MAX_SLOPE or (steps and sign(self.value(argument)) != 1):
            self.size = UNKNOWN
            return
        for j in range(steps):
            self.size *= (steps + (intercept + j) * self.inverse) ** power
            self.degree += power

    def include(self, base: Expr, exponent: Expr) -> None:
        loop = self.loop
        if loop.varies(exponent):
            self.size *= abs(ball(self.value(base))) ** ball(self.line(exponent)[0])
        elif loop.slope(base) is not None:
            here = ball(self.value(base)) / ball(self.line(base)[0])
            growth = 1 + (1 / here).union(arb(0)) if here > 0 else UNKNOWN
            self.size *= growth ** ball(self.value(exponent))
        elif (
            isinstance(base, special.Binomial)
            and base.args[1] == loop.variable
            and not loop.varies(base.args[0])
        ):
            step = (1 - ball(self.value(base.args[0])) * self.inverse) / (1 + self.inverse)
            self.size *= abs(step).abs_upper() ** int(exponent) if exponent > 0 else UNKNOWN
        else:
            for argument, power in _gammas(base):
                self.gamma(argument, power * int(exponent))


def _gammas(node: Expr) -> list[tuple[Expr, int]]:
    if isinstance(node, special.Binomial):
        top, bottom = node.args
        return [(top + 1, 1), (bottom + 1, -1), (top - bottom + 1, -1)]
    if isinstance(node, special.Beta):
        return [(node.args[0], 1), (node.args[1], 1), (node.args[0] + node.args[1], -1)]
    return [(node.args[0] + int(isinstance(node, special.Factorial)), 1)]
