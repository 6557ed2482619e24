"""The terms of a formula that may have a peak of their own, which a broader term beside them would hide."""

from __future__ import annotations

import sympy as sp
from flint import arb
from sympy import Expr

from derive.language import nodes
from derive.language.special import Max
from numeric.precision.axis import Axis, Function
from numeric.precision.loop import WAVES, Loop, is_small_power
from numeric.precision.state import State
from numeric.precision.survey import Survey

_MAX_BUMPS = 300


class Bumps:
    def __init__(self, loop: Loop) -> None:
        self.loop = loop
        self.own = loop.compiler.free(loop.node.body)
        self.parts = [part for part in loop.parts(loop.node.body) if loop.compiler.free(part) <= self.own]
        self.sums = [part for part in self.parts if isinstance(part, nodes.Sum)]
        self.found: dict[tuple[range | None, ...], list[Function]] = {}

    def _is_tame(self, expr: Expr) -> bool:
        """Made of logs and low powers, so that it has narrow features only where `Breaks` finds them."""
        parts = self.loop.parts(expr)
        most = 2 if any(p.is_Pow and p.base.is_Add and p.exp.is_negative for p in parts) else 8
        return all(
            part.is_Symbol
            or part.is_Add
            or part.is_Mul
            or isinstance(part, sp.log)
            or (part.is_Pow and part.exp.is_Rational and abs(part.exp) <= most)
            for part in parts
        )

    def _shares(self, expr: Expr, indices: dict[Expr, range | None]) -> list[Expr]:
        """The terms that multiplying out would give, varying one factor at a time."""
        if self._is_tame(expr):
            return [expr]
        if (terms := indices.get(expr)) is not None and len(terms) <= _MAX_BUMPS:
            return [expr.at(sp.Integer(k)) for k in terms]
        if expr.is_Add:
            return [share for term in expr.args for share in self._shares(term, indices)]
        if is_small_power(expr):
            return [share**expr.exp for share in self._shares(expr.base, indices)]
        factors = expr.args if expr.is_Mul else ()
        split = [(k, self._shares(factor, indices)[:_MAX_BUMPS]) for k, factor in enumerate(factors)]
        return [
            sp.Mul(*factors[:k], share, *factors[k + 1 :])
            for k, shares in split
            if len(shares) > 1
            for share in shares
        ] or [expr]

    def _shapes(self, indices: dict[Expr, range | None]) -> list[Function]:
        loop, body = self.loop, self.loop.node.body
        terms = [term for part in self.parts if part.is_Add or type(part) is Max for term in part.args]
        shapes: dict[Expr, None] = {}
        for term in (*self._shares(body, indices), *terms):
            moving = [factor for factor in sp.Mul.make_args(term) if loop.varies(factor)]
            peaked = len(moving) > 1 or not all(map(loop.is_monotone, moving))
            if (
                peaked
                and term != body
                and not self._is_tame(term)
                and not loop.is_costly(term)
                and not term.has(*WAVES)
            ):
                shapes[sp.Mul(*moving)] = None
        return [loop.function(shape) for shape in list(shapes)[:_MAX_BUMPS]]

    def peaks(self, axis: Axis, state: State) -> list[arb]:
        """Values of s at and beside each peak that a scan could miss. Only an outermost loop opens sums."""
        indices = tuple(
            self.loop.indices(part, state) if state.run.depth <= 1 else None for part in self.sums
        )
        if indices not in self.found:
            self.found[indices] = self._shapes(dict(zip(self.sums, indices, strict=True)))
        peaks: list[tuple[arb, arb]] = []
        for shape in self.found[indices]:
            survey = Survey(axis, shape, 30)
            survey.scan()
            survey.climb()
            for s, width in survey.peaks:
                is_new = not any(abs(s - t) < width and other < 2 * width for t, other in peaks)
                if is_new and width < max(1, abs(s) / 4):
                    peaks.append((s, width))
        return [(s + k * width).mid() for s, width in peaks for k in (-4, -1, 0, 1, 4)]
