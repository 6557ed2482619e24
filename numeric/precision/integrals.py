"""Definite integrals: split at the breaks, surveyed, integrated, and then proven or confirmed."""

from __future__ import annotations

from functools import cached_property

from flint import arb

from derive.language import nodes
from numeric.errors import NotEvaluated
from numeric.precision.analytic import Continuation
from numeric.precision.axis import Axis, End, Infinite
from numeric.precision.breaks import Breaks
from numeric.precision.bumps import Bumps
from numeric.precision.compiler import Compiler, Scope
from numeric.precision.loop import Loop
from numeric.precision.nesting import approximately
from numeric.precision.numbers import UNKNOWN, ZERO, Infinity, Number, ball, hull, known
from numeric.precision.oscillation import endless_side, integrate_waves
from numeric.precision.proof import is_provable, proven
from numeric.precision.quadrature import Quadrature
from numeric.precision.state import Code, State
from numeric.precision.survey import Survey
from numeric.precision.waves import waves_of


class _Integral:
    def __init__(self, loop: Loop) -> None:
        self.loop = loop
        self.breaks = Breaks(loop)
        self.bumps = Bumps(loop)
        self.f = loop.function(loop.node.body)
        self.oscillates = bool(waves_of(loop))

    @cached_property
    def continued(self) -> Continuation:
        return Continuation(self.loop, between_breaks=True)

    def __call__(self, state: State) -> Number:
        low, high = End(self.loop.low, state), End(self.loop.high, state)
        if not (low.is_sharp() and high.is_sharp()):
            return UNKNOWN
        order = low.compare(high)
        if order == 0:
            gap = ZERO if low.value is high.value else high.value - low.value
            return ZERO if gap == 0 else gap * ball(self.f(hull(low.value, high.value), state))
        if order > 0:
            low, high = high, low
        try:
            return -order * approximately(state, lambda goal: self._over(low, high, state, goal))
        except Infinite as found:
            state.run.certified = False
            return -order * found.value

    def _over(self, low: End, high: End, state: State, goal: int) -> Number:
        run = state.run
        thorough = run.thorough and run.depth == 1
        stretches = self.breaks.stretches(low, high, state)
        waves, surveys = ZERO, []
        for stretch in stretches:
            axis = Axis(stretch.low, stretch.high, state)
            survey = Survey(axis, self.f, goal, self.loop.costly)
            survey.blur = arb(0.25) if stretch.rough else None
            seeds = self.bumps.peaks(axis, state)
            survey.scan(seeds)
            if self.oscillates and not stretch.rough and (side := endless_side(self.loop, survey)):
                waves += integrate_waves(self.loop, survey, side, seeds, thorough)
            else:
                surveys.append(survey)
        # A second rule confirms only the panels, so a thorough run has no caps.
        continued = None if thorough or self.loop.costly else self.continued
        quadrature = Quadrature(surveys, goal, continued=continued) if surveys else None
        value = quadrature.integrate() if quadrature else ZERO
        if thorough and quadrature and type(value) is not Infinity and known(value):
            provable = len(surveys) == len(stretches) < 20 and is_provable(self.loop, self.loop.node.body)
            if provable and (proof := proven(self.loop, surveys, quadrature.tolerance)) is not None:
                if not proof.overlaps(ball(value)):
                    raise NotEvaluated("two methods of quadrature disagree")
                return proof
            quadrature.confirm()
        run.certified = False
        return waves + value


def compile_integral(compiler: Compiler, node: nodes.Integral, scope: Scope) -> Code:
    return _Integral(Loop(compiler, node, scope))
