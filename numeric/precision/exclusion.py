"""Ruling out further zeros of a formula by interval arithmetic, and looking closer where that fails."""

from __future__ import annotations

import heapq
from bisect import bisect_left, bisect_right
from contextlib import suppress
from functools import cached_property
from itertools import pairwise

import sympy as sp
from flint import arb, ctx
from sympy import Expr

from derive.errors import NoClosedForm
from derive.language import nodes, special
from numeric.errors import NotEvaluated, Undefined
from numeric.precision.axis import Axis, Function
from numeric.precision.envelope import Envelope
from numeric.precision.loop import Loop
from numeric.precision.numbers import UNKNOWN, Infinity, Number, ball, hull, known, sign, two_to
from numeric.precision.ranges import NoRange, range_of
from numeric.precision.state import OutOfWork, State
from numeric.precision.zeros import Search

_NEAR = 23  # A search goes beyond this s only where a mark lies.
_TAILS = (0.5, 1.5, 4, 9, 22, 80)
_LEAST_CELLS = 40
_MOST_TERMS = 100
_JUMPS = nodes.Piecewise | special.Floor | sp.sign
_QUICK = special.Abs | special.Min | special.Max | special.Floor | special.Expm1 | special.Log1p


def _over(f: Function | None, x: Number, state: State) -> Number:
    try:
        return UNKNOWN if f is None else f(x, state)
    except OutOfWork:
        raise
    except (Undefined, NotEvaluated):
        return UNKNOWN


class _Budget:
    """So many cells, or fewer if each holds a long sum."""

    def __init__(self, cells: int, state: State) -> None:
        self.cells, self.run, self.used = cells, state.run, 0
        self.last_step = state.run.steps + 12 * cells

    def allows(self) -> bool:
        self.used += 1
        return self.used <= self.cells and (self.used <= _LEAST_CELLS or self.run.steps < self.last_step)


class Exclusion:
    def __init__(self, loop: Loop) -> None:
        self.loop = loop
        self.f = loop.function(loop.node.body)
        parts = loop.parts(loop.node.body)
        self.may_jump = loop.costly or any(isinstance(part, _JUMPS) for part in parts)
        # Special functions are slow on wide balls, and their derivatives more so.
        self.is_slow = any(isinstance(p, special.Special) and not isinstance(p, _QUICK) for p in parts)

    @cached_property
    def _derivative(self) -> Expr | None:
        with suppress(NoClosedForm):
            if not self.may_jump:
                found = self.loop.node.body.diff(self.loop.variable)
                return None if self.loop.is_costly(found) else found
        return None

    @cached_property
    def _slope(self) -> Function | None:
        return None if self._derivative is None else self.loop.function(self._derivative)

    def _is_plain(self, low: Number, high: Number, state: State) -> bool:
        """Whether the formula is proven to have no zero between two points, or to be strictly monotone."""
        if self.loop.costly:
            return False
        span = hull(low, high)
        value = _over(self.f, span, state)
        if sign(value) or not known(value):
            return bool(sign(value))
        if self.is_slow and not state.run.thorough:
            return False
        slope = ball(_over(self._slope, span, state))
        if sign(slope) or not slope.is_finite():
            return bool(sign(slope))
        middle = ball(span).mid()
        return bool(sign(_over(self.f, middle, state) + slope * (span - middle)))

    def look_closer(self, search: Search, marks: list[arb], cells: int) -> None:
        """Split each cell that may hide zeros: at the marks while it holds any, and then in halves."""
        axis, budget = search.axis, _Budget(cells, search.axis.state)
        seeds = _beside(sorted(s for x in marks if (s := axis.coordinate(x)) is not None))
        waiting: list[tuple[bool, int, arb, arb, list[arb]]] = []

        def queue(a: arb, b: arb, depth: int) -> None:
            inside = seeds[bisect_right(seeds, a) : bisect_left(seeds, b)]
            near = max(abs(a), abs(b)) < _NEAR or depth > 0
            if inside or (near and not self.loop.costly and b - a > 2**-36):
                heapq.heappush(waiting, (not inside, depth, a, b, inside))

        for a, b in pairwise(sorted(search.values)):
            if search.values[a].is_finite() or search.values[b].is_finite():
                queue(a, b, 0)
        while waiting and budget.allows():
            _, depth, a, b, inside = heapq.heappop(waiting)
            if not self._is_plain(axis.place(a)[0], axis.place(b)[0], axis.state):
                middle = inside[len(inside) // 2] if inside else ((a + b) / 2).mid()
                search.look(middle)
                for ends in ((a, middle), (middle, b)):
                    if any(search.values[s].is_finite() for s in ends):
                        queue(*ends, depth + 1 + 8 * (ends[1] - ends[0] > _NEAR))

    def is_alone(self, root: Number, axes: list[Axis], cells: int) -> bool:
        """Whether it is proven that no zero lies outside the root's ball."""
        if self.may_jump:
            return False
        state = axes[0].state
        budget, waiting = _Budget(cells, state), []
        for side, axis in ((-1, axes[0]), (1, axes[-1])):
            edge = root if type(root) is not arb else root.upper() if side > 0 else root.lower()
            if (axis.high if side > 0 else axis.low).value is root:
                continue
            beyond = max(arb(0), side * (axis.coordinate(ball(edge)) or arb(0)))
            starts = (axis.place((side * (beyond + s)).mid())[0] for s in _TAILS)
            start = next((x for x in starts if side * (x - edge) > 0 and self._ends(axis, side, x)), None)
            if start is None:
                return False
            waiting.append((edge, start)[::side])
        while waiting:
            low, high = waiting.pop()
            if not budget.allows():
                return False
            if self._is_plain(low, high, state) or self._is_plain_throughout(low, high, state):
                signs = [sign(_over(self.f, x, state)) for x in (low, high) if x is not root]
                if set(signs) in ({1}, {-1}):
                    continue
                if None not in signs:
                    return False
            middle = _middle(ball(low), ball(high))
            if not low < middle < high:
                return False
            waiting += [(low, middle), (middle, high)]
        return True

    def _is_plain_throughout(self, low: Number, high: Number, state: State) -> bool:
        """The same as `_is_plain`, for a cell over so many orders of size that its ball would hold 0."""
        if not _is_wide(ball(low), ball(high), 10**6):
            return False
        with suppress(NoRange, Undefined, NotEvaluated):
            for expr in (self.loop.node.body, self._derivative):
                bounds = () if expr is None else range_of(self.loop, expr, (low, high), state)
                if not all(type(x) is arb for x in bounds):
                    break
                if set(map(sign, bounds)) in ({1}, {-1}):
                    return True
        return False

    def _ends(self, axis: Axis, side: int, start: arb) -> bool:
        """Whether there is no zero from a point to the end of the axis on that side."""
        state, end = axis.state, (axis.high if side > 0 else axis.low).value
        outward = type(end) is Infinity
        here = sign(_over(self.f, start, state))
        if not here:
            return False
        if not outward and self._is_plain(start, end, state):
            return sign(_over(self.f, end, state)) in (here, 0)
        with suppress(NoRange, Undefined, NotEvaluated):
            body = self._unrolled(self.loop.node.body, state)
            anchor = (axis.low if side > 0 else axis.high).value if outward else end
            reach = abs(start - anchor) if outward else 1 / abs(start - anchor)
            envelope = Envelope(self.loop, state, anchor, side if outward else -side, outward, reach.lower())
            with suppress(Undefined, NotEvaluated):
                if sign(envelope.of(body).size):
                    return True
            if all(sign(x) == here for x in range_of(self.loop, body, (start, end), state)):
                return True
            if self._derivative is not None:
                slopes = range_of(self.loop, self._unrolled(self._derivative, state), (start, end), state)
                return all(sign(x) in (0, side * here) for x in slopes)
        return False

    def _unrolled(self, expr: Expr, state: State) -> Expr:
        """With each short sum that moves with the variable written out."""
        free, terms = self.loop.compiler.free, {}
        for part in self.loop.parts(expr):
            if isinstance(part, nodes.Sum) and free(part) <= free(expr):
                indices = self.loop.indices(part, state)
                if indices is None or len(indices) > _MOST_TERMS:
                    raise NoRange
                terms[part] = sp.Add(*(part.at(sp.Integer(k)) for k in indices))
        return nodes.substitute(expr, terms) if terms else expr


def _is_wide(low: arb, high: arb, ratio: int) -> bool:
    return bool(low.mid() * high.mid() > 0 and (low / high > ratio or high / low > ratio))


def _middle(low: arb, high: arb) -> arb:
    if _is_wide(low, high, 4):
        return ((low * high).sqrt() * low.sgn()).mid()
    return ((low + high) / 2).mid()


def _beside(marks: list[arb]) -> list[arb]:
    """Points close to either side of each mark, which may itself be a zero or a pole, and between them."""
    ends = [marks[0] - 1, *marks, marks[-1] + 1] if marks else []
    gaps = [(a, b - a) for a, b in pairwise(ends) if b - a > two_to(24 - ctx.prec)]
    return [(a + gap * share).mid() for a, gap in gaps for share in (0.0011, 0.51, 0.9987)]
