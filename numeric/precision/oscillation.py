"""Integrals that oscillate without end towards a limit.

The integrand is faded out by a smooth window. What the window removes from a wave cancels to
exp(-(frequency*width/2)^2), so only the mean of the removed part has to be added back.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import pairwise

from flint import arb
from sympy import Expr

from numeric.errors import NotEvaluated
from numeric.precision.axis import Axis, Function
from numeric.precision.loop import Loop
from numeric.precision.numbers import Infinity, Number, ball, hull, log2, two_to
from numeric.precision.quadrature import Quadrature
from numeric.precision.state import State
from numeric.precision.survey import Survey
from numeric.precision.waves import separate, waves_of

_PLAIN_TURN = 3_000  # Radians that plain quadrature is left to follow.
_WINDOW = 0.75  # Half the length of the window, in s.


def _turn(axis: Axis, phase: Function, a: arb, b: arb) -> float:
    turn = float(abs(axis.probe(phase, b) - axis.probe(phase, a)).mid())
    return math.inf if math.isnan(turn) else turn


def _is_endless(axis: Axis, phase: Function, side: int) -> bool:
    return _turn(axis, phase, arb(side * 100), arb(side * 200)) > 1e5


def endless_side(loop: Loop, survey: Survey) -> int | None:
    """The side, if any, on which the integrand goes through too many waves before it dies away."""
    axis = survey.axis
    for wave in waves_of(loop):
        phase = loop.function(wave.args[-1])
        for side in (-1, 1):
            if _is_endless(axis, phase, side):
                survey.climb()
                survey.trim()
                live = [
                    (a, b) for a, b, mass, _ in survey.cells() if mass > survey.floor and (a + b) * side > 0
                ]
                if sum(_turn(axis, phase, a, b) for a, b in live) > _PLAIN_TURN + 20 * survey.goal:
                    return side
    return None


def _speed(axis: Axis, phase: Function, s: arb) -> arb:
    step = two_to(-10)
    return abs(axis.probe(phase, s + step, 30) - axis.probe(phase, s, 30)) / step


def _check_decay(axis: Axis, waves: Function, phases: list[Function], side: int) -> None:
    """The area under one wave must tend to zero, or the window would sum a divergent integral."""
    areas = []
    for s in (arb(side * 300), arb(side * 600), arb(side * 1200)):
        slowest = min(_speed(axis, phase, s).mid() for phase in phases)
        blur = (1000 / slowest).min(two_to(-10))
        areas.append(axis.probe(waves, s, 0, weighted=True, tries=1, blur=blur).abs_upper() / slowest)
    if not all(b < 0.9 * a or log2(b) < -1e6 for a, b in pairwise(areas)):
        raise NotEvaluated("the integral oscillates without dying away, so it appears to have no value")


def integrate_waves(loop: Loop, survey: Survey, side: int, seeds: list[arb], confirm: bool) -> Number:
    axis, goal = survey.axis, survey.goal

    def is_endless(phase: Expr) -> bool:
        return _is_endless(axis, loop.function(phase), side)

    mean, turning = separate(loop, is_endless)
    phases = [loop.function(phase) for phase in turning]
    if not phases:
        return _integrated(Survey(axis, loop.function(mean), goal, loop.costly), seeds, confirm)
    middle = loop.function(mean)
    _check_decay(axis, lambda x, state: survey.f(x, state) - middle(x, state), phases, side)
    start = arb(-side * 300 if not axis.bounded else 0)
    while start * side < 300 and not all(_speed(axis, phase, start) > 3 * goal + 40 for phase in phases):
        start += side * (0.25 if axis.bounded or _speed(axis, phases[0], start) > 0.01 else 8)
    # The window is as long as the fastest frequency takes to grow by a fixed factor.
    growth = max(float((_speed(axis, p, start + side) / _speed(axis, p, start)).log().mid()) for p in phases)
    length = _WINDOW / max(1, growth)
    start = side * max([start * side, *(s * side + length for s in seeds)])

    def attempt(centre: arb, confirm: bool) -> Number:
        blend = _blended(axis, survey.f, middle, centre, side * length, goal)
        steps = [centre + side * k * length for k in (-4, -2, -1, 0, 1)]
        return _integrated(Survey(axis, blend, goal, loop.costly), [*seeds, *steps], confirm)

    before = attempt(start, confirm)
    for k in (0.3, 1, 2):
        value = attempt(start + side * k * length, False)
        if type(value) is Infinity or ball(value).overlaps(ball(before)):
            return value if type(value) is Infinity else hull(value, before)
        before = value
    raise NotEvaluated("the value of this oscillating integral did not settle")


def _integrated(survey: Survey, seeds: list[arb], confirm: bool) -> Number:
    survey.scan(seeds)
    quadrature = Quadrature([survey], survey.goal)
    value = quadrature.integrate()
    if confirm:
        quadrature.confirm()
    return value


def _blended(axis: Axis, f: Function, mean: Function, centre: arb, length: float, goal: int) -> Function:
    """f on the near side of the window, and its mean on the far side."""
    reach = math.sqrt((goal + 20) * math.log(2))

    def coordinate(x: arb) -> arb:
        low, high = (end.at(axis.bits + 1024) for end in (axis.low, axis.high))
        logs: list[Callable[[], arb]] = [lambda: (x - low).log(), lambda: -(high - x).log()]
        return sum(log() for log, end in zip(logs, (low, high), strict=True) if type(end) is not Infinity)

    def blend(x: arb, state: State) -> Number:
        u = (coordinate(x) - centre) * (reach / length)
        if u < -reach:
            return f(x, state)
        if u > reach:
            return mean(x, state)
        weight = u.erfc() / 2
        return weight * f(x, state) + (1 - weight) * mean(x, state) if u.is_finite() else u

    return blend
