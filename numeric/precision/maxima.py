"""Where a formula is largest: located in doubles, then enclosed, and compared with any peak that ties."""

from __future__ import annotations

from functools import lru_cache

from flint import arb, ctx
from sympy import Expr, Symbol

from derive.language import nodes
from numeric.errors import NotEvaluated, NotUnique, Undefined
from numeric.point import Point
from numeric.precision.compiler import Compiler, Scope, rational, symbolic
from numeric.precision.kinks import at_kinks, kinked
from numeric.precision.numbers import UNKNOWN, Number, ball, compare, hull, log2, shown
from numeric.precision.peaks import NOT_A_PEAK, Problem, polish, problem_of
from numeric.precision.state import Code, Run, State

_NO_MAXIMUM = {
    "boundary": "the maximum lies on the boundary of the parameter space",
    "unbounded": "the function to maximise is unbounded",
    "flat": "the maximum is not unique: the function is level along a ridge",
    "failed": "the search for the maximum failed",
}


class _Peak:
    """One maximum at one point. Every coordinate asks for it, at each precision."""

    def __init__(self, problem: Problem, point: Point) -> None:
        from numeric.maximum import locate_maximum

        self.problem, self.point = problem, point
        body, variables, lows, highs = problem.box
        self.found = locate_maximum(body, variables, lows, highs, point)
        self.starts = [[arb(v) for v in place] for place in (self.found.location, *self.found.rivals)]
        self.highest: dict[int, list[list[Number]]] = {}

    def _enclosed(self, start: list[arb], state: State) -> list[Number] | None:
        problem = self.problem
        if kinks := () if self.found.smooth else kinked(problem, start, state):
            data = {rational(x) for sample in self.point.samples.values() for x in sample}
            box = at_kinks(problem, start, kinks, sorted(data), state)
        else:
            box = polish(problem, start, state)
        if box is None:
            return None
        for x, low, high in zip(box, problem.lows, problem.highs, strict=True):
            if (compare(x, low(state)), compare(x, high(state))) != (1, -1):
                raise NotEvaluated(_NO_MAXIMUM["boundary"])
        if problem.value(box, state) < problem.value(start, state):  # Newton's method left for a lower peak.
            raise NotEvaluated(NOT_A_PEAK)
        start[:] = [ball(x).mid() for x in box]
        return box

    def _highest(self) -> list[list[Number]]:
        """The peaks that no other is shown to exceed; none if this precision cannot enclose them all."""
        state = State.start(Run(self.point))
        try:
            boxes = [box for start in self.starts if (box := self._enclosed(start, state))]
            if len(boxes) < len(self.starts):
                return []
            heights = [self.problem.value(box, state) for box in boxes]
        except Undefined:
            raise NotEvaluated(NOT_A_PEAK) from None
        return [box for box, own in zip(boxes, heights, strict=True) if not any(own < h for h in heights)]

    def coordinate(self, k: int) -> Number | None:
        if self.found.status != "interior":
            raise NotEvaluated(_NO_MAXIMUM[self.found.status])
        if ctx.prec not in self.highest:
            self.highest[ctx.prec] = self._highest()
        value, *others = [box[k] for box in self.highest[ctx.prec]] or [None]
        for other in others:
            if compare(value, other):
                low, high = sorted((value, other), key=lambda x: ball(x).mid())
                name = self.problem.box[1][k].name
                raise NotUnique(f"there is a peak at {name} = {shown(low)}, and one as high at {shown(high)}")
            value = hull(value, other)
        return value


@lru_cache(maxsize=16)
def _peak(problem: Problem, values: frozenset[tuple[Symbol, Expr]], samples: frozenset[tuple]) -> _Peak:
    return _Peak(problem, Point(dict(values), dict(samples)))


def compile_argmax(compiler: Compiler, node: nodes.ArgMax, scope: Scope) -> Code:
    free = compiler.free(node)
    bound = {s: compiler.code(s, scope) for s in free if compiler.home(s, scope).parent is not None}

    def run(state: State) -> Number:
        point = state.run.point
        values = {s: v for s, v in point.values.items() if s in free}
        for symbol, code in bound.items():
            x = code(state)
            if type(x) is arb and not (x.is_exact() and abs(log2(x)) < 1000):
                return UNKNOWN
            values[symbol] = symbolic(x.fmpq() if type(x) is arb else x)
        problem = problem_of(node.args[:4], tuple(compiler.binders.items()))
        samples = frozenset((name, tuple(sample)) for name, sample in point.samples.items())
        value = _peak(problem, frozenset(values.items()), samples).coordinate(int(node.args[4]))
        # The peak is enclosed, but that no other is higher rests on the search.
        state.run.certified = False
        state.run.iterative = True
        if value is None:
            state.run.doubt = NOT_A_PEAK
        return UNKNOWN if value is None else value

    return run
