"""The one zero of a formula between two limits, enclosed by a proven change of sign.

It is refused if another is seen, and certified only if all others are ruled out.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import chain, pairwise

from flint import arb, ctx

from derive.language import nodes
from numeric.errors import NotEvaluated, Undefined
from numeric.precision.axis import Axis, End
from numeric.precision.breaks import Breaks
from numeric.precision.compiler import Compiler, Scope
from numeric.precision.exclusion import Exclusion
from numeric.precision.loop import Loop
from numeric.precision.marks import Marks
from numeric.precision.numbers import (
    MINUS_OO,
    OO,
    UNKNOWN,
    ZERO,
    Infinity,
    Number,
    ball,
    known,
    looks_rational,
    shown,
    sign,
    tidy,
    two_to,
)
from numeric.precision.state import Code, State
from numeric.precision.waves import waves_of
from numeric.precision.zeros import FINE, Crossing, Search

_FEW = (1.5, 4, 10, 30, 200)
_MOST_CROSSINGS = 40
# The cells that are examined for other zeros, by `enclose` and by `evaluate`.
_CELLS, _SPECIAL_CELLS, _COSTLY_CELLS = (150, 2_500), (24, 400), (12, 48)


class _Root:
    def __init__(self, loop: Loop, is_inner: bool) -> None:
        self.loop, self.is_inner = loop, is_inner
        self.f = loop.function(loop.node.body)
        self.phases = [loop.function(wave.args[-1]) for wave in waves_of(loop)]
        self.exclusion = Exclusion(loop)
        self.marks = Marks(loop)
        self.cells = _COSTLY_CELLS if loop.costly else _SPECIAL_CELLS if self.exclusion.is_slow else _CELLS

    @cached_property
    def breaks(self) -> Breaks:
        return Breaks(self.loop)

    def _sign_at(self, x: Number, state: State) -> int | None:
        try:
            return None if type(x) is Infinity else sign(self.f(x, state))
        except Undefined:
            return None

    def _search(self, axis: Axis, closely: bool, alone: bool) -> Search:
        search, state, costly = Search(axis, self.f), axis.state, self.loop.costly
        thorough = state.run.thorough and alone
        fine = closely and (thorough or not costly)
        if self.phases:
            search.follow(self.phases)
        else:
            search.grid(FINE if fine else _FEW, far=fine and not costly)
            if not search.crossings():
                search.grid(FINE)
        if closely and not search.cut:
            marks = self.marks.places(state)
            if thorough and not costly:
                with suppress(NotEvaluated, Undefined):
                    stretches = self.breaks.stretches(axis.low, axis.high, state, waves=False)
                    marks += [ball(stretch.low.value).mid() for stretch in stretches[1:]]
            self.exclusion.look_closer(search, marks, self.cells[thorough])
        if fine or not search.crossings():
            search.descend()
        return search

    def _crossings(self, searches: list[Search], state: State) -> list[Crossing]:
        found = [crossing for search in searches for crossing in search.crossings()]
        if len(searches) == 2 and all(search.signed() for search in searches):
            left, right = searches
            (a, fa), (b, fb) = left.signed()[-1], right.signed()[0]
            if fa * fb < 0:
                found.append(Crossing(self.f, left.axis.place(a)[0], right.axis.place(b)[0]))
            elif found and self._sign_at(ZERO, state) == 0:
                found.append(Crossing(self.f, arb(0), arb(0)))
        return found

    def _zeros(self, crossings: list[Crossing], state: State) -> Iterator[arb]:
        """Poles and jumps are passed over, unless there is nothing else."""
        refusals = []
        for crossing in crossings[:_MOST_CROSSINGS]:
            try:
                root = crossing(state)
                if root.is_exact() or self._is_continuous(crossing, root, state):
                    yield root
                    yield from self._level_beside(root, state)
                else:
                    refusals.append(f"the change of sign at {shown(root)} is a pole or a jump, not a zero")
            except Undefined as error:
                refusals.append(f"the formula has no value where it changes sign ({error})")
        if len(refusals) == len(crossings) or len(crossings) > _MOST_CROSSINGS:
            raise NotEvaluated(f"root: {refusals[0]}")

    def _level_beside(self, root: arb, state: State) -> Iterator[arb]:
        """Another point of a stretch on which the formula is zero."""
        for bits in (4, 12, ctx.prec // 2) if root.is_exact() else ():
            step = (arb(1) if root == 0 else abs(root)) * two_to(-bits)
            for x in ((root - step).mid(), (root + step).mid()):
                if self._sign_at(x, state) == 0 and self._sign_at(((x + root) / 2).mid(), state) == 0:
                    yield x

    def _touches(self, searches: list[Search], state: State) -> Iterator[arb]:
        """Zeros without a change of sign: dips whose bottom cannot be told from zero."""
        for search in () if self.loop.costly else searches:
            for s in search.dips:
                x = search.axis.place(s, blur=(1 + abs(s)) * two_to(20 - ctx.prec))[0]
                with suppress(Undefined):
                    if known(value := self.f(x, state)) and not sign(value) and self._is_deep(search, s):
                        yield x

    def _is_deep(self, search: Search, s: arb) -> bool:
        return bool(abs(search.values[s]) < abs(search.look((s + 2**-8).mid())) * two_to(-ctx.prec // 3))

    def __call__(self, state: State) -> Number:
        low, high = End(self.loop.low, state), End(self.loop.high, state)
        if not (known(low.value) and known(high.value)):
            return UNKNOWN
        order = low.compare(high)
        if order == 0:
            if side := self._sign_at(low.value, state):
                raise NotEvaluated(f"root: both limits are {shown(low.value)}, where the formula is not zero")
            state.run.certified &= side == 0
            return low.value
        if order > 0:
            low, high = high, low
        whole = low.value is MINUS_OO and high.value is OO
        ends = [low, End(lambda state: ZERO, state), high] if whole else [low, high]
        axes = [Axis(a, b, state) for a, b in pairwise(ends)]
        # Inside an integral or a series, only a sample of the values is searched closely.
        run = state.run
        run.calls[self] += 1
        alone = run.depth == 0 or not self.is_inner
        searches = [self._search(axis, alone or run.calls[self] % 64 == 1, alone) for axis in axes]
        between = f"between {shown(low.value)} and {shown(high.value)}"
        if crossings := self._crossings(searches, state):
            zeros = chain(self._zeros(crossings, state), self._touches(searches, state))
            first = next(zeros)
            if (other := next((x for x in zeros if not x.overlaps(first)), None)) is not None:
                raise _several(first, other, between)
            root = self._simplest(first, state)
        else:
            at_limits = [end.value for end in (low, high) if self._sign_at(end.value, state) == 0]
            if len(at_limits) != 1:
                raise NotEvaluated(f"root: no change of sign was found {between}")
            root = at_limits[0]
            for x in self._touches(searches, state):
                if not x.overlaps(ball(root)):
                    raise _several(ball(root), x, between)
        provable = run.certified and run.thorough and alone
        run.certified = provable and self.exclusion.is_alone(root, axes, self.cells[True])
        return root

    def _is_continuous(self, crossing: Crossing, root: arb, state: State) -> bool:
        """A finite ball over the bracket proves it, for a formula without cases."""
        if not self.exclusion.may_jump and known(self.f(root, state)):
            return True
        state.run.certified = False
        reach = root.rad() * two_to(8)
        inner = ball(self.f(crossing.high, state) - self.f(crossing.low, state))
        outer = ball(self.f((root + reach).mid(), state) - self.f((root - reach).mid(), state))
        return not abs(inner) * 4 > abs(outer)

    def _simplest(self, root: arb, state: State) -> Number:
        """A root that is a simple fraction is given exactly, so that ties with it can be decided."""
        guess = None if state.run.depth or self.loop.costly else looks_rational(root)
        return guess if guess is not None and self._sign_at(guess, state) == 0 else tidy(root)


def _several(first: arb, other: arb, between: str) -> NotEvaluated:
    both = " and at ".join(map(shown, sorted((first.mid(), other.mid()))))
    return NotEvaluated(f"root: the formula is zero more than once {between}, at {both}; narrow the limits")


def compile_root(compiler: Compiler, node: nodes.Root, scope: Scope) -> Code:
    return _Root(Loop(compiler, node, scope), scope.parent is not None)
