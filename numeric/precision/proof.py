"""Proving an integral with Arb's integrator, which bounds its error through the complex plane."""

from __future__ import annotations

from itertools import pairwise

from flint import acb, arb, ctx
from sympy import Expr

from derive.language import nodes
from numeric.errors import NotEvaluated, Undefined
from numeric.precision.analytic import ANALYTIC, NOT_ANALYTIC, Continuation
from numeric.precision.envelope import Envelope
from numeric.precision.loop import Loop
from numeric.precision.numbers import OO, UNKNOWN, Infinity, ball, precision, sign, widen
from numeric.precision.state import VARIABLE
from numeric.precision.survey import Survey

_MAX_WORK = 8_000_000  # Integrand values times their bits. After that the value is confirmed instead.
_MAX_DEPTH = 4_000


def is_provable(loop: Loop, expr: Expr) -> bool:
    if not loop.varies(expr) or expr.is_Symbol:
        return True
    if isinstance(expr, nodes.Piecewise):
        return not loop.is_costly(expr) and all(is_provable(loop, value) for value, _ in expr.branches)
    plain = expr.is_Add or expr.is_Mul or expr.is_Pow
    known = type(expr) in ANALYTIC and not any(map(loop.varies, expr.args[:-1]))
    return bool(plain or known) and all(is_provable(loop, argument) for argument in expr.args)


class _Proof:
    """One stretch, in the coordinate of its axis, with the ends as balls."""

    def __init__(self, loop: Loop, survey: Survey, work: int) -> None:
        self.loop, self.survey, self.work = loop, survey, work
        self.continued = Continuation(loop)
        self.state = survey.axis.state.refined()
        self.low, self.high = (end.at(ctx.prec) for end in (survey.axis.low, survey.axis.high))

    def place(self, s: acb, side: int) -> tuple[acb, acb]:
        if not self.survey.axis.bounded:
            distance = (s if self.high is OO else -s).exp()
            return (ball(self.low) + distance if self.high is OO else ball(self.high) - distance), distance
        ratio = (-side * s).exp()
        distance = ball(self.high - self.low) * ratio / (1 + ratio)
        return ball(self.high if side > 0 else self.low) - side * distance, distance / (1 + ratio)

    def integrand(self, s: acb, side: int, analytic: bool) -> acb:
        self.work += ctx.prec * (4 if analytic else 1)
        if self.work > _MAX_WORK * max(1, self.survey.goal // 100) ** 2:
            return NOT_ANALYTIC
        z, slope = self.place(s, side)
        if not z.is_finite():
            return NOT_ANALYTIC
        self.state[self.loop.frame] = {VARIABLE: z.real}
        try:
            if analytic:
                return slope * self.continued(z, self.state)
            return slope * ball(self.loop.body(self.state))
        except (Undefined, NotEvaluated):
            return NOT_ANALYTIC

    def cell(self, near: arb, far: arb, side: int, tolerance: arb) -> arb:
        """No exception can pass through Arb's C code, so Ctrl-C is carried round it."""
        raised: list[BaseException] = []

        def integrand(s: acb, analytic: bool) -> acb:
            try:
                return acb(0) if raised else self.integrand(s, side, analytic)
            except BaseException as error:
                raised.append(error)
                return acb(0)

        goals = {"abs_tol": tolerance / 256, "rel_tol": arb(2) ** -(self.survey.goal + 8)}
        try:
            value = acb.integral(integrand, near, far, eval_limit=20_000, depth_limit=200, **goals)
        except SystemError as error:  # A signal's exception, raised just as the integrand was entered.
            raise error.__cause__ or error from None
        if raised:
            raise raised[0]
        return side * value.real

    def sliver(self, s: arb, side: int) -> arb:
        """A bound on all that lies beyond s."""
        end, other = (self.high, self.low) if side > 0 else (self.low, self.high)
        outward = type(end) is Infinity
        slope = self.place(acb(s), side)[1].real
        # On an interval the distance to the end is the slope times 1 + exp(-|s|).
        distance = slope * (1 + (-side * s).exp()) if self.survey.axis.bounded else slope
        start = (distance if outward else 1 / distance).lower()
        anchor, direction = (other, side) if outward else (end, -side)
        try:
            return Envelope(self.loop, self.state, anchor, direction, outward, start).integral()
        except (Undefined, NotEvaluated):
            return UNKNOWN

    def half(self, side: int, tolerance: arb) -> arb:
        """From s = 0 outwards, cell by cell, until the rest is proven negligible."""
        edges = [s for s in self.survey.points()[::side] if s * side >= 0]
        edges += [edges[-1] * 2, edges[-1] * 4]
        total = arb(0)
        for near, far in pairwise(edges):
            if (rest := self.sliver(near, side)) < tolerance:
                return widen(total, rest)
            if self.survey.axis.depth(float(far)) > _MAX_DEPTH:
                break
            total += self.cell(near, far, side, tolerance)
            if not total.is_finite():
                break
        return UNKNOWN


def proven(loop: Loop, surveys: list[Survey], tolerance: arb) -> arb | None:
    """The integral over the surveyed stretches, if it can be proven to about `tolerance`."""
    work, total = 0, arb(0)
    for survey in surveys:
        live = [s for a, b, mass, _ in survey.cells() if mass * 1024 > tolerance for s in (a, b)] or [arb(0)]
        depth = max(0, *(survey.axis.depth(float(s)) for s in live))
        if depth > _MAX_DEPTH or sign(survey.points()[0]) == 1 or arb(0) not in survey.points():
            return None
        with precision(ctx.prec + int(depth) + 64):
            proof = _Proof(loop, survey, work)
            for side in (-1, 1):
                total += proof.half(side, tolerance)
                if not total.is_finite():
                    return None
            work = proof.work
    return total if total.rad() < 16 * len(surveys) * tolerance else None
