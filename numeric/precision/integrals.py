"""Definite integrals: split at the breaks, surveyed, integrated, and then proven or confirmed."""

from __future__ import annotations

from flint import arb

from derive.language import nodes
from numeric.precision.axis import Axis, End, Infinite
from numeric.precision.breaks import Breaks, Stretch
from numeric.precision.compiler import Compiler, Scope
from numeric.precision.loop import Loop
from numeric.precision.nesting import approximately
from numeric.precision.numbers import UNKNOWN, ZERO, Number, ball, known, widen
from numeric.precision.oscillation import endless_side, integrate_waves
from numeric.precision.quadrature import integrate
from numeric.precision.state import Code, State
from numeric.precision.survey import Survey, narrow_peaks
from numeric.precision.waves import waves_of


class _Integral:
    def __init__(self, loop: Loop) -> None:
        self.loop = loop
        self.breaks = Breaks(loop)
        self.f = loop.function(loop.node.body)
        self.oscillates = bool(waves_of(loop))

    def __call__(self, state: State) -> Number:
        low, high = End(self.loop.low, state), End(self.loop.high, state)
        if not (known(low.value) and known(high.value)):
            return UNKNOWN
        if any(type(end.value) is arb and end.value.rel_accuracy_bits() < 16 for end in (low, high)):
            if not all(
                type(end.value) is not arb
                or end.at(2_000).abs_upper() < 1e-500
                or end.at(2_000).rel_accuracy_bits() > 16
                for end in (low, high)
            ):
                return UNKNOWN
        order = low.compare(high)
        if order == 0:
            gap = ZERO if low.value is high.value else high.value - low.value
            return (
                ZERO
                if gap == 0
                else widen(
                    ZERO,
                    gap
                    * ball(
                        self.f(
                            low.value.union(high.value)
                            if type(low.value) is arb
                            else high.value.union(low.value),
                            state,
                        )
                    ),
                )
            )
        if order > 0:
            low, high = high, low
        return -order * approximately(
            state, lambda goal: self._over(self.breaks.stretches(low, high, state), state, goal)
        )

    def _over(self, stretches: list[Stretch], state: State, goal: int) -> Number:
        confirm = state.run.thorough and state.run.depth == 1
        total, surveys, scale = ZERO, [], arb(0)
        for stretch in stretches:
            axis = Axis(stretch.low, stretch.high, state)
            survey = Survey(axis, self.f, goal, self.loop.costly)
            survey.blur = arb(0.25) if stretch.rough else None
            seeds = [s for bump in self.breaks.bumps for s in narrow_peaks(axis, bump)]
            survey.scan(seeds)
            side = endless_side(self.loop, survey) if self.oscillates and not stretch.rough else None
            if side:
                total += integrate_waves(self.loop, survey, side, seeds, confirm)
            else:
                surveys.append(survey)
        try:
            return total + integrate(surveys, goal, scale, confirm) if surveys else total
        except Infinite as found:
            return found.value


def compile_integral(compiler: Compiler, node: nodes.Integral, scope: Scope) -> Code:
    return _Integral(Loop(compiler, node, scope))
