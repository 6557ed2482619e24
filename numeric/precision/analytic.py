"""An integrand continued to complex balls. Wherever the result is finite, the integrand is analytic."""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import reduce

import sympy as sp
from flint import acb, arb, fmpq
from sympy import Basic, Expr

from derive.language import nodes, special
from numeric.precision.compiler import Scope
from numeric.precision.loop import Loop
from numeric.precision.numbers import UNKNOWN, ball, integer
from numeric.precision.state import VARIABLE, State

NOT_ANALYTIC = acb(UNKNOWN, UNKNOWN)
_MOST_TERMS = 200

Continued = Callable[[acb, State], acb]


def _right(z: acb) -> acb:
    """For a function whose only cut is the negative axis."""
    return z if z.real > 0 or not z.imag.contains(0) else NOT_ANALYTIC


# Analytic wherever the result is finite. Only the last argument may vary.
ANALYTIC: dict[type, Callable[..., acb]] = {
    **{f: getattr(acb, f.__name__) for f in (sp.exp, sp.sin, sp.cos, sp.tan, sp.sinh, sp.cosh, sp.tanh)},
    sp.log: lambda z: _right(z).log(),
    sp.atan: lambda z: z.atan() if abs(z.imag) < 1 or not z.real.contains(0) else NOT_ANALYTIC,
    special.Abs: lambda z: z if z.real > 0 else -z if z.real < 0 else NOT_ANALYTIC,
    special.Expm1: acb.expm1,
    special.Log1p: lambda z: _right(1 + z).log(),
    special.Erf: acb.erf,
    special.Erfc: acb.erfc,
    special.NormCdf: lambda z: (-z / arb(2).sqrt()).erfc() / 2,
    special.Gamma: acb.gamma,
    special.BesselK: lambda v, z: _right(z).bessel_k(v),
    special.ExpInt: lambda n, z: _right(z).expint(n),
    special.LowerGamma: lambda a, z: _right(z).gamma_lower(a),
    special.UpperGamma: lambda a, z: _right(z).gamma_upper(a),
}


class Continuation:
    """The body of a loop as a function of a complex ball.

    Its cases are chosen on the real part of the ball. If it is `between_breaks`, a linear condition is
    decided at the centre instead, so that the piece which holds there is continued past its break.
    """

    def __init__(self, loop: Loop, between_breaks: bool = False) -> None:
        self.loop, self.between_breaks = loop, between_breaks
        self.body = self._compile(loop.node.body, loop.scope)

    def __call__(self, z: acb, state: State) -> acb:
        state[self.loop.frame] = {VARIABLE: z.real}
        return self.body(z, state)

    def _compile(self, expr: Expr, scope: Scope) -> Continued:
        loop = self.loop
        if expr == loop.variable:
            return lambda z, state: z
        if not loop.varies(expr):
            code = loop.compiler.code(expr, scope)
            return lambda z, state: acb(ball(code(state)))
        if isinstance(expr, nodes.Piecewise) and scope is loop.scope:
            return self._cases(expr, scope)
        if isinstance(expr, nodes.Sum) and not loop.varies(sp.Tuple(expr.low, expr.high)):
            return self._sum(expr, scope)
        combine = self._function(expr)
        if combine is None:
            return lambda z, state: NOT_ANALYTIC
        parts = [self._compile(argument, scope) for argument in expr.args]
        gates = [k for k, a in enumerate(expr.args) if expr.is_Mul and isinstance(a, nodes.Piecewise)]

        def run(z: acb, state: State) -> acb:
            values = [part(z, state) for part in parts]
            if any(values[k].is_zero() for k in gates):
                return acb(0)
            return combine(*values) if all(value.is_finite() for value in values) else NOT_ANALYTIC

        return run

    def _function(self, expr: Expr) -> Callable[..., acb] | None:
        if expr.is_Add or expr.is_Mul:
            step = operator.add if expr.is_Add else operator.mul
            return lambda *values: reduce(step, values)
        if expr.is_Pow:
            return (lambda base, power: _right(base) ** power) if self.loop.varies(expr.exp) else _power
        if any(map(self.loop.varies, expr.args[:-1])):
            return None
        return _terminating if type(expr) is special.Hyp2F1 else ANALYTIC.get(type(expr))

    def _is_linear(self, condition: Basic) -> bool:
        relations = (r for r in condition.atoms(sp.core.relational.Relational) if self.loop.varies(r))
        return all(
            r.rel_op not in ("==", "!=") and self.loop.slope(r.lhs - r.rhs) is not None for r in relations
        )

    def _cases(self, expr: nodes.Piecewise, scope: Scope) -> Continued:
        frame = self.loop.frame
        branches = [
            (
                self._compile(value, scope),
                self.loop.compiler.test(c, scope),
                self.between_breaks and self._is_linear(c),
            )
            for value, c in expr.branches
        ]

        def run(z: acb, state: State) -> acb:
            for value, test, at_centre in branches:
                state[frame] = {VARIABLE: z.real.mid() if at_centre else z.real}
                if (truth := test(state)) is not False:
                    return value(z, state) if truth else NOT_ANALYTIC
            return NOT_ANALYTIC

        return run

    def _sum(self, expr: nodes.Sum, scope: Scope) -> Continued:
        compiler = self.loop.compiler
        inner = compiler.inside(expr.variable, scope)
        limits = [compiler.code(limit, scope) for limit in (expr.low, expr.high)]
        term = self._compile(expr.body, inner)

        def run(z: acb, state: State) -> acb:
            low, high = (integer(limit(state)) for limit in limits)
            if low is None or high is None or high - low > _MOST_TERMS:
                return NOT_ANALYTIC
            total = acb(0)
            for k in range(low, high + 1):
                state[inner.frame] = {VARIABLE: fmpq(k)}
                total += term(z, state)
            return total

        return run


def _power(base: acb, exponent: acb) -> acb:
    return (_right(base) if integer(exponent.real) is None else base) ** exponent


def _terminating(a: acb, b: acb, c: acb, z: acb) -> acb:
    """Gauss's series, where it is a polynomial."""
    degrees = [-n for top in (a, b) if (n := integer(top.real)) is not None and -_MOST_TERMS <= n <= 0]
    if not degrees:
        return NOT_ANALYTIC
    total = term = acb(1)
    for k in range(min(degrees)):
        term *= z * (a + k) * (b + k) / ((c + k) * (k + 1))
        total += term
    return total
