"""A peak at a kink: bracketed by the slopes on its two sides, while the other variables are polished."""

from __future__ import annotations

from collections.abc import Sequence

from flint import arb, ctx, fmpq

from numeric.errors import NotEvaluated, NotUnique
from numeric.precision.bracket import narrow
from numeric.precision.numbers import Number, hull, precision, sign, two_to, widen
from numeric.precision.peaks import NOT_A_PEAK, Problem, polish, problem_of
from numeric.precision.state import State

_REACH = 2.0**-30  # A search in doubles ends nearer to the kink than this, relative to its size.


def _moved(x: Sequence[arb], k: int, to: arb) -> list[arb]:
    return [to if j == k else v for j, v in enumerate(x)]


def _size(x: arb) -> arb:
    return abs(x).mid().max(arb(2**-7))


def kinked(problem: Problem, x: list[arb], state: State) -> tuple[int, ...]:
    """The variables in which the fall from x grows more slowly than the square of the distance."""

    def fall(k: int, step: arb) -> arb:
        sides = (problem.value(_moved(x, k, (x[k] + side * step).mid()), state) for side in (-1, 1))
        return 2 * problem.value(x, state) - sum(sides)

    with precision(ctx.prec + 100):
        state = state.refined()
        steps = [_size(v) * _REACH for v in x]
        return tuple(k for k, step in enumerate(steps) if 0 < fall(k, 8 * step) < 48 * fall(k, step))


def _slope(problem: Problem, x: Sequence[arb], k: int, at: arb, state: State) -> arb:
    """By a difference far finer than any bracket, since a formula may have no derivative near a kink."""
    step = _size(at) * two_to(-ctx.prec - 32)
    with precision(3 * ctx.prec + 64):
        state = state.refined()
        here, there = (problem.value(_moved(x, k, y), state) for y in (at, (at + step).mid()))
        return (there - here) / step


def _straddles(problem: Problem, x: Sequence[arb], k: int, low: arb, high: arb, state: State) -> bool:
    return bool(_slope(problem, x, k, low, state) > 0 > _slope(problem, x, k, high, state))


def _bracket(problem: Problem, x: list[arb], k: int, data: list[fmpq], state: State) -> tuple[Number, arb]:
    """The kink in one variable, exactly if it is 0 or a value of the sample, and a ball round it."""
    reach, tight = _size(x[k]) * _REACH, two_to(16 - ctx.prec)
    for value in (v for v in (*data, fmpq(0)) if abs(v - x[k]) < reach):
        around = widen(arb(value), _size(arb(value)) * tight)
        if _straddles(problem, x, k, around.lower(), around.upper(), state):
            return value, around
    low, high = (x[k] - reach).mid(), (x[k] + reach).mid()
    if not _straddles(problem, x, k, low, high, state):
        level = any(not sign(_slope(problem, x, k, end, state)) for end in (low, high))
        raise NotUnique("the function is level at its top") if level else NotEvaluated(NOT_A_PEAK)
    around = hull(*narrow(lambda at: _slope(problem, x, k, at, state), low, high, ctx.prec - 16))
    around = widen(around, _size(around) * tight)
    return around, around


def at_kinks(
    problem: Problem, x: list[arb], kinks: tuple[int, ...], data: list[fmpq], state: State
) -> list[Number] | None:
    """The peak, or None if this precision cannot show one. A kink must not move with the other variables."""
    found = {k: _bracket(problem, x, k, data, state) for k in kinks}
    result = {k: value for k, (value, _) in found.items()}
    if free := [k for k in range(len(x)) if k not in kinks]:
        rest, boxes = problem_of(problem.box, tuple(problem.binders.items()), kinks), []
        for end in (arb.lower, arb.upper):
            held = rest.hold([end(around) for _, around in found.values()], State.start(state.run))
            if (box := polish(rest, [x[k] for k in free], held)) is None:
                return None
            boxes.append(box)
        result |= dict(zip(free, map(hull, *boxes), strict=True))
    peak = [result[k] for k in range(len(x))]
    # With the other variables moved either way, the kink must still be where it was.
    for side in (-1, 1):
        near = [(v + side * _size(arb(v)) * two_to(-44 - 2 * j)).mid() for j, v in enumerate(peak)]
        if not all(_straddles(problem, near, k, a.lower(), a.upper(), state) for k, (_, a) in found.items()):
            raise NotEvaluated(NOT_A_PEAK)
    return peak
