"""The one zero of a formula between two limits, enclosed by a proven change of sign."""

from __future__ import annotations

from flint import arb

from derive.language import nodes, special
from numeric.errors import NotEvaluated, Undefined
from numeric.precision.axis import Axis, End
from numeric.precision.compiler import Compiler, Scope
from numeric.precision.loop import Loop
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


class _Root:
    def __init__(self, loop: Loop) -> None:
        self.loop = loop
        self.f = loop.function(loop.node.body)
        self.phases = [loop.function(wave.args[-1]) for wave in waves_of(loop)]
        self.may_jump = loop.costly or loop.node.body.has(nodes.Piecewise, special.Floor)

    def _sign_at(self, x: Number, state: State) -> int | None:
        try:
            return None if type(x) is Infinity else sign(self.f(x, state))
        except Undefined:
            return None

    def _search(self, low: End, high: End, state: State) -> Search:
        search = Search(Axis(low, high, state), self.f)
        alone = state.run.depth == 0 and not self.loop.costly
        if self.phases:
            search.follow(self.phases)
        else:
            search.grid(FINE if alone else _FEW, far=alone)
            if not search.crossings():
                search.grid(FINE)
        if alone or not search.crossings():
            search.descend()
        return search

    def _crossings(self, low: End, high: End, state: State) -> list[Crossing]:
        if low.value is not MINUS_OO or high.value is not OO:
            return self._search(low, high, state).crossings()
        zero = End(lambda state: ZERO, state)
        left, right = self._search(low, zero, state), self._search(zero, high, state)
        found = left.crossings() + right.crossings()
        if left.signed() and right.signed():
            (a, fa), (b, fb) = left.signed()[-1], right.signed()[0]
            if fa * fb < 0:
                found.append(Crossing(self.f, left.axis.place(a)[0], right.axis.place(b)[0]))
        return found

    def __call__(self, state: State) -> Number:
        low, high = End(self.loop.low, state), End(self.loop.high, state)
        if not (known(low.value) and known(high.value)):
            return UNKNOWN
        order = low.compare(high)
        if order == 0:
            return low.value
        if order > 0:
            low, high = high, low
        between = f"between {shown(low.value)} and {shown(high.value)}"
        crossings = self._crossings(low, high, state)
        if len(crossings) > 1:
            raise NotEvaluated(f"root: the formula changes sign more than once {between}; narrow the limits")
        if not crossings:
            at_limits = [end.value for end in (low, high) if self._sign_at(end.value, state) == 0]
            if len(at_limits) == 1:
                return at_limits[0]
            raise NotEvaluated(f"root: no change of sign was found {between}")
        try:
            root = crossings[0](state)
            if not root.is_exact() and not self._is_continuous(crossings[0], root, state):
                raise NotEvaluated(
                    f"root: the change of sign at {shown(root)} is a pole or a jump, not a zero"
                )
        except Undefined as error:
            raise NotEvaluated(f"root: the formula has no value where it changes sign ({error})") from None
        return self._simplest(root, state)

    def _is_continuous(self, crossing: Crossing, root: arb, state: State) -> bool:
        """A finite ball over the bracket proves it, for a formula without cases."""
        if not self.may_jump and known(self.f(root, state)):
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


def compile_root(compiler: Compiler, node: nodes.Root, scope: Scope) -> Code:
    return _Root(Loop(compiler, node, scope))
