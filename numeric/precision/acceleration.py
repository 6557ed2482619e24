"""Summing a series that converges too slowly to add up.

With a smooth window W that falls from 1 to 0, the sum is sum a(k) W(k) + integral m(x) (1 - W(x)) dx, where
m is the smooth mean of the terms. By Poisson's summation formula the error is exp(-(frequency*width/2)^2)
for each frequency in the terms, 2 pi included. The window is widened until the result stops changing.
"""

from __future__ import annotations

import math
from collections.abc import Callable

from flint import arb, fmpq

from numeric.errors import NotEvaluated
from numeric.precision.axis import Axis, End, Function
from numeric.precision.numbers import OO, ZERO, Infinity, Number, ball, log2, two_to, widen
from numeric.precision.quadrature import Quadrature
from numeric.precision.state import State
from numeric.precision.survey import Survey
from numeric.precision.terms import Terms

_MAX_WINDOW = 400_000
_MAX_COSTLY_WINDOW = 3_000


class Acceleration:
    """The sum from `start` on. `mean` is None if the terms oscillate about zero."""

    def __init__(self, terms: Terms, mean: Function | None, start: int, goal: int, costly: bool) -> None:
        self.terms, self.mean, self.start, self.goal, self.costly = terms, mean, start, goal, costly
        self.reach = math.sqrt((goal + 12) * math.log(2))

    def _weight(self, x: Number, width: float) -> Number:
        """1 - W(x)."""
        u = (ball(x) - self.start) / width - self.reach
        return 0 if u < -self.reach else 1 if u > self.reach else (-u).erfc() / 2

    def _length(self, width: float) -> int:
        return math.ceil(2 * self.reach * width) + 1

    def _sum(self, weight: Callable[[int], Number], width: float) -> tuple[arb, arb]:
        total = mass = arb(0)
        for k in range(self.start, self.start + self._length(width)):
            term = ball(self.terms.at(k)) * weight(k)
            total += term
            mass += abs(term)
        return total, mass.mid()

    def _integral(
        self, weight: Callable[[arb], Number], width: float, scale: arb, seeds: list[arb]
    ) -> Number:
        mean = self.mean
        if mean is None:
            return ZERO

        def weighted(x: arb, state: State) -> Number:
            share = weight(x)
            return ZERO if share == 0 else share * mean(x, state)

        state = self.terms.state
        axis = Axis(End(lambda state: fmpq(self.start), state), End(lambda state: OO, state), state)
        survey = Survey(axis, weighted, self.goal, self.costly, scale)
        across = [arb(math.log(self._length(width) * k / 4)) for k in (1, 2, 4)]
        survey.scan([*across, *((x - self.start).log().mid() for x in seeds if x > self.start)])
        return Quadrature([survey], self.goal, scale).integrate()

    def total(self, frequency: float, scale: arb, seeds: list[arb]) -> Number:
        """`frequency` is a guess at the lowest one, and `scale` the size of the terms before `start`."""
        width = 2.1 * self.reach / frequency
        most = _MAX_COSTLY_WINDOW if self.costly else _MAX_WINDOW
        if self._length(2 * width) >= most:
            raise NotEvaluated("the terms of the series oscillate too slowly to be summed")
        head, mass = self._sum(lambda k: 1 - self._weight(k, width), width)
        tail = self._integral(lambda x: self._weight(x, width), width, scale + mass, seeds)
        if type(tail) is Infinity:
            return tail
        value = head + tail
        scale = (scale + mass + abs(tail)).mid()
        while self._length(wider := 2 * width) < most and value.is_finite():

            def between(x: Number, width: float = width, wider: float = wider) -> Number:
                return self._weight(x, width) - self._weight(x, wider)

            change = self._sum(between, wider)[0] - self._integral(between, wider, scale, [])
            value, width = value + change, wider
            if change.contains(0) or log2(change / scale) < -self.goal:
                return widen(value, abs(change) + scale * two_to(-self.goal - 4))
        raise NotEvaluated("the series converges too slowly or too irregularly to be summed")
