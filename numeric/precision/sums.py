"""Sums and products, finite or not."""

from __future__ import annotations

import math
from functools import cached_property

import sympy as sp
from flint import arb, fmpq

from derive.language import nodes
from numeric.errors import NotEvaluated, Undefined
from numeric.precision.combinators import not_a_pole
from numeric.precision.compiler import Compiler, Scope
from numeric.precision.elementary import exp
from numeric.precision.loop import Loop
from numeric.precision.nesting import approximately
from numeric.precision.numbers import (
    MINUS_OO,
    ONE,
    OO,
    UNKNOWN,
    ZERO,
    Infinity,
    Number,
    ball,
    compare,
    integer,
    shown,
    sign,
    tidy,
)
from numeric.precision.series import MAX_TERMS, Series
from numeric.precision.state import INDEX, VARIABLE, Code, State
from numeric.precision.terms import Terms

_LONGEST_TABULATED = 2_000
_LONGEST_PROBED, _SKETCH_POINTS = 300, 32


class _Fold:
    def __init__(self, compiler: Compiler, node: nodes.Sum | nodes.Product, scope: Scope) -> None:
        self.loop = Loop(compiler, node, scope)
        self.scope = scope
        self.product = isinstance(node, nodes.Product)

    def __call__(self, state: State) -> Number:
        limits: list[Number] = []
        for limit in (self.loop.low(state), self.loop.high(state)):
            if type(limit) is not Infinity and integer(limit) is None:
                if type(limit) is arb and limit.contains_integer():
                    return UNKNOWN
                raise Undefined(f"the limits of a sum or product are integers, and {shown(limit)} is not")
            limits.append(limit if type(limit) is Infinity else integer(limit))
        low, high = limits
        if low is OO or high is MINUS_OO or compare(low, high) == 1:
            return ONE if self.product else ZERO
        try:
            if low is not MINUS_OO:
                return self._upwards(low, state) if high is OO else self._finite(low, high, state)
            below = self._mirror._upwards(1 if high is OO else -high, state)
            if high is not OO:
                return below
            return below * self._upwards(0, state) if self.product else below + self._upwards(0, state)
        except Undefined as error:
            raise error if low == high else not_a_pole(error) from None

    def _finite(self, low: int, high: int, state: State) -> Number:
        if high - low > _LONGEST_PROBED and self.scope.frame >= (state.run.sketched or math.inf):
            return self._sketch(low, high, state)
        if high - low >= MAX_TERMS:
            raise NotEvaluated(f"a sum or product may have {MAX_TERMS:,} terms, and this has more")
        state.run.spend((high - low) // 4)
        body, frame, product = self.loop.body, self.loop.frame, self.product
        value = ONE if product else ZERO
        short = high - low < _LONGEST_TABULATED
        for k in range(low, high + 1):
            state[frame] = {VARIABLE: fmpq(k), INDEX: k if short else None}
            value = value * body(state) if product else value + body(state)
            if k % 16 == 15:
                value = tidy(value)
        return value

    def _sketch(self, low: int, high: int, state: State) -> Number:
        """The order of size, from a few terms. That is known only if none cancel."""
        count = high - low + 1
        places = [low + count * (2 * j + 1) // (2 * _SKETCH_POINTS) + j % 2 for j in range(_SKETCH_POINTS)]
        state.run.spend(_SKETCH_POINTS // 4)
        ends = [low, low + 1, high - 1, high]
        terms = [ball(self.loop.at(self.loop.body, fmpq(k), state)) for k in (*places, *ends)]
        if any(term > 0 for term in terms) and any(term < 0 for term in terms):
            return UNKNOWN
        inner, outer = terms[:_SKETCH_POINTS], terms[_SKETCH_POINTS:]
        if self.product:
            return exp(sum(term.log() for term in inner) * count / _SKETCH_POINTS)
        return sum(inner) * count / _SKETCH_POINTS + sum(outer)

    @cached_property
    def _mirror(self) -> _Fold:
        node, k = self.loop.node, sp.Dummy("k", integer=True)
        return _Fold(self.loop.compiler, node.func(node.at(-k), k, 0, sp.oo), self.scope)

    @cached_property
    def _series(self) -> Series:
        if not self.product:
            return Series(self.loop)
        node = self.loop.node
        logs = nodes.Sum(sp.log(node.body, evaluate=False), *node.args[1:])
        return Series(Loop(self.loop.compiler, logs, self.scope))

    def _upwards(self, first: int, state: State) -> Number:
        head = ONE
        if self.product:
            # The factors up to the last that may not be positive are multiplied out; the rest go by logs.
            factors = Terms(self.loop.function(self.loop.node.body), state)
            count = 32
            while any(sign(factors.far(first + count * j + i)) != 1 for j in (1, 2, 64) for i in (0, 1)):
                count *= 2
                if count > MAX_TERMS // 16:
                    raise NotEvaluated("the factors of the infinite product do not stay positive")
            head, first = self._finite(first, first + count - 1, state), first + count
        try:
            total = approximately(state, lambda goal: self._series.total(first, state, goal))
        except Undefined as error:
            if self.product and error.kind == "domain":  # Perhaps only the logarithm has no value.
                raise NotEvaluated("the factors of the infinite product do not stay positive") from None
            raise
        return head * exp(total) if self.product else total


def compile_fold(compiler: Compiler, node: nodes.Sum | nodes.Product, scope: Scope) -> Code:
    return _Fold(compiler, node, scope)
