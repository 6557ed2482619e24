"""Proven bounds on an integrand in the last sliver of its range, where no rule can sample it.

With t the distance to infinity's side, or the reciprocal of the distance to a finite end, each part of
the formula is enclosed as (ball) * t^power for every t from some T on.
"""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp
from flint import arb, fmpq
from sympy import Expr

from derive.language import nodes
from numeric.precision import elementary
from numeric.precision.functions import FUNCTIONS
from numeric.precision.loop import Loop
from numeric.precision.numbers import ONE, UNKNOWN, ZERO, Infinity, Number, ball, compare, integer, sign
from numeric.precision.state import State


@dataclass(frozen=True)
class _Bound:
    size: arb
    power: Number = ZERO


_NONE = _Bound(UNKNOWN)


def _up_to(x: arb) -> arb:
    return x.union(arb(0))


class Envelope:
    """The sliver: x = anchor + direction*t if `outward`, else anchor + direction/t, for t >= `start`."""

    def __init__(
        self, loop: Loop, state: State, anchor: Number, direction: int, outward: bool, start: arb
    ) -> None:
        self.loop, self.state = loop, state
        self.anchor, self.direction, self.outward, self.start = anchor, direction, outward, start
        self.bounds: dict[Expr, _Bound] = {}

    def integral(self) -> arb:
        """An upper bound on the integral of |f| over the sliver, or an unknown ball."""
        bound = self.of(self.loop.node.body)
        power = bound.power + (1 if self.outward else -1)
        if bound.size == 0:
            return bound.size
        return (bound.size * self.start**power / power).abs_upper() if sign(power) == -1 else UNKNOWN

    def of(self, expr: Expr) -> _Bound:
        if expr not in self.bounds:
            bound = self._derive(expr)
            if not bound.size.is_finite() and not self.outward:
                sliver = self.anchor + self.direction * _up_to(1 / self.start)
                bound = _Bound(ball(self.loop.function(expr)(sliver, self.state)))
            self.bounds[expr] = bound
        return self.bounds[expr]

    def _level(self, bound: _Bound) -> arb:
        """A ball that holds all the values, if they are bounded."""
        side = sign(bound.power)
        return (
            bound.size
            if side == 0
            else bound.size * _up_to(self.start**bound.power)
            if side == -1
            else UNKNOWN
        )

    def _sum(self, terms: list[_Bound]) -> _Bound:
        terms = [term for term in terms if term.size != 0 or not term.size.is_exact()] or terms
        top = max(terms, key=lambda term: ball(term.power).mid())
        gaps = [ZERO if term is top else term.power - top.power for term in terms]
        return _Bound(
            sum(self._level(_Bound(t.size, gap)) for t, gap in zip(terms, gaps, strict=True)), top.power
        )

    def _exp(self, inner: _Bound) -> _Bound:
        """exp(-c t^p) is convex in log t, so it stays below its tangent at T."""
        if sign(inner.power) != 1:
            return _Bound(self._level(inner).exp())
        if not inner.size < 0:
            return _NONE
        at_start = inner.size.upper() * self.start**inner.power
        slope = (at_start * inner.power).max(arb(-(10**9))).upper().fmpq()
        return _Bound(_up_to(at_start.exp() * self.start**-slope), slope)

    def _log(self, inner: _Bound) -> _Bound:
        """log t is concave, so it stays below log T (t/T)^e for any e >= 1/log T."""
        if inner.power == 0 or not self.start > 3:
            return _Bound(inner.size.log()) if inner.power == 0 else _NONE
        slope = (1 / self.start.log()).upper().fmpq()
        growth = _Bound(inner.power * _up_to(self.start.log() * self.start**-slope), slope)
        return self._sum([_Bound(inner.size.log()), growth])

    def _derive(self, expr: Expr) -> _Bound:
        loop = self.loop
        if not loop.varies(expr):
            return _Bound(ball(loop.function(expr)(ZERO, self.state)))
        if (slope := loop.slope(expr)) is not None:
            rate, at_anchor = (ball(loop.function(e)(self.anchor, self.state)) for e in (slope, expr))
            return self._sum(
                [_Bound(at_anchor), _Bound(rate * self.direction, ONE if self.outward else -ONE)]
            )
        if isinstance(expr, nodes.Piecewise):
            return self._cases(expr)
        if not (expr.is_Add or expr.is_Mul or type(expr) in FUNCTIONS):
            return _NONE
        if isinstance(expr, sp.sin | sp.cos):
            return _Bound(arb(0, 1)) if self.of(expr.args[0]).size.is_finite() else _NONE
        if expr.is_Pow and not loop.varies(expr.exp):
            base, exponent = self.of(expr.base), loop.function(expr.exp)(ZERO, self.state)
            if type(exponent) is Infinity or not (base.size > 0 or integer(exponent) is not None):
                return _NONE
            return _Bound(
                ball(elementary.power(base.size, exponent)),
                base.power * exponent if base.power != 0 else ZERO,
            )
        parts = [self.of(argument) for argument in expr.args]
        if expr.is_Add:
            return self._sum(parts)
        if expr.is_Mul:
            if any(
                isinstance(a, nodes.Piecewise) and p.size == 0 for a, p in zip(expr.args, parts, strict=True)
            ):
                return _Bound(arb(0))
            size, power = arb(1), fmpq(0)
            for part in parts:
                size, power = size * part.size, power + part.power
            return _Bound(size, power)
        if isinstance(expr, sp.exp | sp.log):
            return self._exp(parts[0]) if isinstance(expr, sp.exp) else self._log(parts[0])
        levels = [self._level(part) for part in parts]
        return _Bound(ball(FUNCTIONS[type(expr)](*levels))) if all(x.is_finite() for x in levels) else _NONE

    def _cases(self, expr: nodes.Piecewise) -> _Bound:
        for value, condition in expr.branches:
            if condition is not sp.true:
                if not isinstance(condition, sp.Lt | sp.Le | sp.Gt | sp.Ge):
                    return _NONE
                order = compare(self.of(condition.gts - condition.lts).size, ZERO)
                if not order:
                    return _NONE
                if order < 0:
                    continue
            return self.of(value)
        return _NONE
