"""Where to split a range: at the jumps, kinks, singularities and narrow features of a formula."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, groupby

import sympy as sp
from sympy import Basic, Expr

from derive.language import nodes, special
from numeric.errors import NotEvaluated, Undefined
from numeric.precision.axis import Axis, End
from numeric.precision.bulk import NARROW, bulks
from numeric.precision.elementary import reciprocal
from numeric.precision.loop import WAVES, Loop, is_small_power
from numeric.precision.numbers import ZERO, Number, ball, known, sign
from numeric.precision.state import Code, State
from numeric.precision.zeros import COARSE, FINE, Crossing, Search

MAX_BREAKS = 2_000
_GAMMAS = (special.Gamma, special.Factorial, special.Beta, special.Binomial)


@dataclass
class Stretch:
    """A part of the range. It is `rough` if it holds breaks that were too many to locate."""

    low: End
    high: End
    rough: bool = False


class Switch:
    """A formula whose zeros are breaks. Missing a `hard` one would lose a jump or a kink.

    One that marks a bulk counts only while its `sizes` are large.
    """

    def __init__(self, loop: Loop, expr: Expr, hard: bool, sizes: tuple[Expr, ...]) -> None:
        self.sizes = [loop.code(size) for size in sizes]
        self.loop = loop
        self.expr = expr
        self.hard = hard
        self.f = loop.function(expr)
        self.phases = [loop.function(p.args[-1]) for p in loop.parts(expr) if isinstance(p, WAVES)]
        self.monotone = loop.is_monotone(expr)
        slope = loop.slope(expr)
        self.slope = None if slope is None else loop.code(slope)

    def counts(self, state: State) -> bool:
        try:
            return not any(abs(ball(size(state))) < NARROW for size in self.sizes)
        except Undefined:
            return False

    def linear_zero(self, slope: Code, state: State) -> End | None:
        try:
            if not sign(self.loop.at(slope, ZERO, state)):
                return None
            zero = End(lambda s: -self.f(ZERO, s) * reciprocal(slope(s)), state)
        except Undefined:
            return None
        return zero if known(zero.value) else None

    def _through_poles(self, x: Number, state: State) -> Number:
        """A point between two signs where the switch has no value is as good a break as a zero."""
        try:
            return self.f(x, state)
        except Undefined:
            return ZERO

    def split(self, stretch: Stretch, state: State, again: bool = True) -> list[Stretch]:
        search = Search(Axis(stretch.low, stretch.high, state), self.f)
        if self.phases:
            search.follow(self.phases)
        else:
            search.grid(COARSE if self.monotone else FINE)
        if not self.monotone:
            if self.hard and not self.phases and not self.loop.is_costly(self.expr):
                search.subdivide()
            search.descend()
        parts = [stretch]
        for side, s in search.cut.items():
            parts = _cut(parts, search.point(s))
            parts[-1 if side > 0 else 0].rough = self.hard
        crossings = search.crossings()
        if sum(c.low == c.high for c in crossings) > 2:
            crossings = [c for c in crossings if c.low != c.high] + _level_stretches(search)
        for crossing in crossings:
            crossing.f = self._through_poles
        for end in [*(End(c, state) for c in crossings), *map(search.point, search.dips)]:
            parts = _cut(parts, end)
        if again and self.hard and search.dips and not (self.phases or self.expr.has(special.Floor)):
            # Measured from the dip, two zeros that were too close to tell apart are far from each other.
            return [new for old in parts for new in self.split(old, state, again=False)]
        return parts


def _level_stretches(search: Search) -> list[Crossing]:
    """One point of each stretch on which a switch is zero, if it is not zero on both sides."""
    runs = [(zero, list(run)) for zero, run in groupby(search.signed(), key=lambda point: point[1] == 0)]
    places = (search.axis.place(run[len(run) // 2][0])[0] for zero, run in runs[1:-1] if zero)
    return [Crossing(search.f, x, x) for x in places]


def _cut(stretches: list[Stretch], end: End) -> list[Stretch]:
    low, high = 0, len(stretches)
    while low < high:
        k = (low + high) // 2
        old = stretches[k]
        if end.compare(old.low) <= 0:
            high = k
        elif end.compare(old.high) >= 0:
            low = k + 1
        else:
            halves = [Stretch(old.low, end, old.rough), Stretch(end, old.high, old.rough)]
            return stretches[:k] + halves + stretches[k + 1 :]
    return stretches


def _buried(expr: Basic, loop: Loop) -> set[Basic]:
    """The parts inside a function or a denominator. A square anywhere else makes no narrow feature."""
    buried: set[Basic] = set()
    for part in loop.parts(expr):
        if not (
            part.is_Add
            or part.is_Mul
            or is_small_power(part)
            or isinstance(part, nodes.Piecewise | nodes.Binder)
        ):
            buried.add(part)
    for part in reversed(loop.parts(expr)):
        if part in buried:
            buried.update(part.args)
    return buried


class Breaks:
    """The switches of a loop's body, innermost first."""

    def __init__(self, loop: Loop) -> None:
        self.loop = loop
        self.switches: dict[tuple[Expr, bool, tuple[Expr, ...]], Switch] = {}
        self.unrolled: dict[tuple[Basic, int], list[Switch | nodes.Binder]] = {}

    def _switch(self, expr: Expr, hard: bool, sizes: tuple[Expr, ...] = ()) -> Switch:
        key = (expr, hard, sizes)
        if key not in self.switches:
            self.switches[key] = Switch(self.loop, *key)
        return self.switches[key]

    def _bulks(self, part: Basic, buried: bool, bound: set[Basic]) -> Iterator[Switch]:
        loop = self.loop
        for expr, sizes in bulks(part, buried, loop.varies):
            if loop.varies(expr) and not (loop.is_costly(expr) or loop.compiler.free(part) & bound):
                yield self._switch(expr, False, tuple(size for size in sizes if not loop.varies(size)))

    def _candidates(self, part: Basic) -> Iterator[tuple[Expr, bool]]:
        if part.is_Relational:
            yield part.lhs - part.rhs, True
        elif isinstance(
            part, special.Abs | sp.Abs | sp.sign | special.Chi2Cdf | special.Ncx2Cdf | special.FCdf
        ):
            yield part.args[0], True
        elif isinstance(part, special.Min | special.Max):
            yield from ((a - b, True) for a, b in combinations(part.args, 2))
        elif isinstance(part, special.Floor):
            yield sp.sin(sp.pi * part.args[0], evaluate=False), True
        elif isinstance(part, special.Binomial):
            yield from ((edge, False) for edge in (part.args[1], part.args[0] - part.args[1]))
        elif isinstance(part, _GAMMAS):
            yield part.args[0], False
        elif isinstance(part, sp.tan | sp.cot):
            yield (sp.cos if isinstance(part, sp.tan) else sp.sin)(part.args[0]), False
        elif part.is_Pow or isinstance(part, sp.log | special.Ei | special.BesselK):
            base = part.base if part.is_Pow else part.args[-1]
            smooth = is_small_power(part)
            for factor in sp.Mul.make_args(base):
                if not (
                    factor.is_Pow or isinstance(factor, (sp.exp, *_GAMMAS)) or (smooth and factor.has(*WAVES))
                ):
                    yield factor, False
        elif isinstance(
            part, sp.exp | sp.atan | sp.tanh | sp.cosh | special.Erf | special.Erfc | special.NormCdf
        ):
            yield from ((factor, False) for factor in sp.Mul.make_args(part.args[0]) if factor.is_Add)

    def _find(self, body: Basic, soft: bool = True) -> list[Switch | nodes.Binder]:
        """Switches, and the finite sums that hold a switch in each of their terms."""
        loop = self.loop
        found: list[Switch | nodes.Binder] = []
        parts = loop.parts(body)
        inner = [p for p in parts if isinstance(p, nodes.Binder)]
        bound = {p.variable for p in inner} | {
            v for p in parts if isinstance(p, nodes.ArgMax) for v in p.args[1]
        }
        buried = _buried(body, loop)
        for part in parts:
            found += self._bulks(part, part in buried, bound) if soft else ()
            for expr, hard in () if is_small_power(part) and part not in buried else self._candidates(part):
                if not loop.varies(expr) or not (hard or (soft and not loop.is_costly(expr))):
                    continue
                held = loop.compiler.free(expr) & bound
                if not held:
                    found.append(self._switch(expr, hard))
                for binder in inner:
                    if binder.variable not in held or loop.compiler.free(binder) & bound:
                        continue
                    if isinstance(binder, nodes.Sum | nodes.Product):
                        found += [binder] if hard or binder.body.has(sp.exp) else []
                    elif hard and len(held) == 1:  # An inner break that passes a limit leaves a kink.
                        limits = [limit for limit in binder.args[2:] if not limit.is_infinite]
                        edges = [nodes.substitute(expr, {binder.variable: limit}) for limit in limits]
                        found += [self._switch(edge, True) for edge in edges if loop.varies(edge)]
        return list(dict.fromkeys(found))

    @cached_property
    def _own(self) -> list[Switch | nodes.Binder]:
        return self._find(self.loop.node.body)

    def _all(self, items: list[Switch | nodes.Binder], state: State) -> Iterator[Switch]:
        for item in items:
            if isinstance(item, Switch):
                yield item
                continue
            indices = self.loop.indices(item, state)
            if indices is None or len(indices) > MAX_BREAKS:
                if item.body.has(nodes.Piecewise) and not self.loop.varies(item.high - item.low):
                    raise NotEvaluated(f"the formula has more than {MAX_BREAKS:,} breaks")
                continue
            for k in indices:
                if (item, k) not in self.unrolled:
                    self.unrolled[item, k] = self._find(item.at(sp.Integer(k)), soft=len(indices) < 50)
                yield from self._all(self.unrolled[item, k], state)

    def stretches(self, low: End, high: End, state: State, waves: bool = True) -> list[Stretch]:
        """Without `waves`, breaks that recur for ever are left out."""
        parts = _cut([Stretch(low, high)], End(lambda state: ZERO, state))
        for switch in dict.fromkeys(self._all(self._own, state)):
            if (switch.phases and not waves) or not switch.counts(state):
                continue
            if switch.slope is None:
                parts = [new for old in parts for new in ([old] if old.rough else switch.split(old, state))]
            elif (zero := switch.linear_zero(switch.slope, state)) is not None:
                parts = _cut(parts, zero)
            if len(parts) > MAX_BREAKS:
                raise NotEvaluated(f"the formula has more than {MAX_BREAKS:,} breaks")
        return parts
