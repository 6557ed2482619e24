"""Splitting a formula into the terms that oscillate and the mean that they oscillate about."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp
from flint import arb
from sympy import Expr

from derive.language.nodes import Piecewise, substitute
from derive.language.special import Abs, BesselJ, Floor
from numeric.errors import NotEvaluated
from numeric.precision.axis import Function
from numeric.precision.loop import WAVES, Loop
from numeric.precision.numbers import Number
from numeric.precision.state import VARIABLE, State

# Each term is amplitude * wave(phase), under the key (wave, phase); the mean is cos(0).
Terms = dict[tuple[type, Expr], Expr]

_MEAN = (sp.cos, sp.S.Zero)
_MAX_TERMS = 200


class _Irregular(Exception):
    """The formula is not a sum of waves with smooth amplitudes."""


def _add(terms: Terms, wave: type, phase: Expr, amplitude: Expr) -> None:
    if wave is not BesselJ and phase.could_extract_minus_sign():
        phase, amplitude = -phase, -amplitude if wave is sp.sin else amplitude
    if wave is not sp.sin or phase != 0:
        terms[wave, phase] = terms.get((wave, phase), 0) + amplitude
    if len(terms) > _MAX_TERMS:
        raise _Irregular


def _times(first: Terms, second: Terms) -> Terms:
    product: Terms = {}
    for (f, a), x in first.items():
        for (g, b), y in second.items():
            if _MEAN in ((f, a), (g, b)):
                _add(product, *((g, b) if (f, a) == _MEAN else (f, a)), x * y)
            elif BesselJ in (f, g):
                raise _Irregular
            elif f is g:
                _add(product, sp.cos, a - b, x * y / 2)
                _add(product, sp.cos, a + b, x * y / (2 if f is sp.cos else -2))
            else:
                _add(product, sp.sin, a + b, x * y / 2)
                _add(product, sp.sin, a - b if f is sp.sin else b - a, x * y / 2)
    return product


def _expand(expr: Expr, waves: set[Expr]) -> Terms:
    if not waves or not expr.has(*waves):
        return {_MEAN: expr}
    if expr in waves and not isinstance(expr, sp.tan) and not any(a.has(*waves) for a in expr.args):
        return {(type(expr), expr.args[-1]): sp.S.One}
    terms: Terms = {}
    if expr.is_Add:
        for argument in expr.args:
            for (wave, phase), amplitude in _expand(argument, waves).items():
                _add(terms, wave, phase, amplitude)
        return terms
    if not (expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer and 0 < expr.exp < 30)):
        raise _Irregular
    terms = {_MEAN: sp.S.One}
    for factor in expr.args if expr.is_Mul else [expr.base] * int(expr.exp):
        terms = _times(terms, _expand(factor, waves))
    return terms


def waves_of(loop: Loop) -> list[Expr]:
    """The oscillating parts of the body, apart from those inside another binder's variable."""
    own = loop.compiler.free(loop.node.body)
    return [
        part
        for part in loop.parts(loop.node.body)
        if isinstance(part, WAVES) and loop.varies(part.args[-1]) and loop.compiler.free(part) <= own
    ]


def separate(loop: Loop, is_endless: Callable[[Expr], bool]) -> tuple[Expr, list[Expr]]:
    """The mean of the body, and the phases of the rest. `is_endless` tells which phases keep turning."""
    try:
        terms = _expand(loop.node.body, {wave for wave in waves_of(loop) if is_endless(wave.args[-1])})
    except _Irregular:
        raise NotEvaluated("it oscillates without end, and not as a sum of sines and cosines") from None
    phases = {phase for _, phase in terms if loop.varies(phase) and is_endless(phase)}
    mean = sp.Add(*(size * wave(phase) for (wave, phase), size in terms.items() if phase not in phases))
    return mean, sorted(phases, key=sp.default_sort_key)


def blurred(loop: Loop) -> Function | None:
    """The body with each wave and floor, if it has any, replaced by a ball of all that it might be.

    It bounds terms that are zero at most integers, which a few samples would take for spent.
    """
    angle = sp.Dummy("angle", real=True)
    parts = [part for part in loop.parts(loop.node.body) if isinstance(part, sp.sin | sp.cos | Floor)]
    loose: dict[Expr, Expr] = {}
    for k, part in enumerate(parts, 1):
        wobble = sp.sin(k * angle)
        inner = substitute(part.args[0], loose)
        if isinstance(part, Floor):
            loose[part] = inner + (wobble - 1) / 2
        else:  # A phase that stays small makes no wave.
            loose[part] = Piecewise(part.func(inner), Abs(inner) < 1, wobble, True)
    if not loose:
        return None
    scope = loop.compiler.inside(angle, loop.scope)
    code = loop.compiler.code(substitute(loop.node.body, loose), scope)

    def bound(x: Number, state: State) -> Number:
        state[scope.frame] = {VARIABLE: arb(0, 4)}
        return loop.at(code, x, state)

    return bound
