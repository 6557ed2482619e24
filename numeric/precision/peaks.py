"""A smooth peak: polished by Newton's method, and enclosed by Krawczyk's test."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache

import sympy as sp
from flint import arb, arb_mat, ctx

from derive.errors import NoClosedForm
from derive.language import nodes
from numeric.errors import NotEvaluated
from numeric.precision.compiler import Builder, Compiler
from numeric.precision.numbers import Number, ball, log2, precision, two_to, widen
from numeric.precision.state import VARIABLE, Code, State

NOT_A_PEAK = "the maximum could not be confirmed as an interior peak"


class Problem:
    """The body's gradient and Hessian: by formula where the language can write them, else by differences.

    The variables in `held` are given their values by `hold`, and the others are the problem's own.
    """

    def __init__(self, box: tuple, binders: Mapping[type, Builder], held: tuple[int, ...] = ()) -> None:
        body, everything, lows, highs = self.box = box
        self.binders = binders
        variables = [v for k, v in enumerate(everything) if k not in held]
        self.size = len(variables)
        try:
            slopes = [body.diff(v) for v in variables]
            curves = [slopes[i].diff(variables[j]) for i in range(self.size) for j in range(i + 1)]
        except NoClosedForm:
            slopes = curves = []
        # A derivative that is an integral cannot be enclosed over a box, and costs more than differences.
        derivatives = sp.Tuple(*curves)
        if derivatives.has(nodes.NO_VALUE) or (
            derivatives.has(nodes.Integral) and not body.has(nodes.Integral)
        ):
            slopes = curves = []
        compiler = Compiler(sp.Tuple(body, *slopes, *curves), binders, {})
        scope, frames = compiler.top, []
        for variable in (*(everything[k] for k in held), *variables):
            scope = compiler.inside(variable, scope)
            frames.append(scope.frame)
        self.held, self.frames = frames[: len(held)], frames[len(held) :]
        self.body = compiler.code(body, scope)
        self.slopes, self.curves, self.lows, self.highs = (
            [compiler.code(part, scope) for part in parts] for parts in (slopes, curves, lows, highs)
        )

    def hold(self, x: list[arb], state: State) -> State:
        state.update({frame: {VARIABLE: value} for frame, value in zip(self.held, x, strict=True)})
        return state

    def move(self, x: list[arb], state: State) -> State:
        state.update({frame: {VARIABLE: value} for frame, value in zip(self.frames, x, strict=True)})
        return state

    def _difference(self, x: list[arb], directions: tuple[int, ...], state: State) -> arb:
        if not directions:
            return self.value(x, state)
        k, *rest = directions
        step = (arb(1) if x[k] == 0 else abs(x[k]).mid()) * two_to(-ctx.prec // 5)
        up, down = ([(v + sign * step).mid() if j == k else v for j, v in enumerate(x)] for sign in (1, -1))
        return (self._difference(up, tuple(rest), state) - self._difference(down, tuple(rest), state)) / (
            up[k] - down[k]
        )

    def _derivatives(
        self, codes: list[Code], orders: list[tuple[int, ...]], x: list[arb], state: State
    ) -> list[arb]:
        if codes:
            self.move(x, state)
            return [ball(code(state)) for code in codes]
        with precision(3 * ctx.prec):
            return [self._difference([v.mid() for v in x], order, state.refined()) for order in orders]

    def value(self, x: list[Number], state: State) -> arb:
        return ball(self.body(self.move(x, state)))

    def gradient(self, x: list[arb], state: State) -> arb_mat:
        return arb_mat(
            self.size, 1, self._derivatives(self.slopes, [(i,) for i in range(self.size)], x, state)
        )

    def hessian(self, x: list[arb], state: State) -> arb_mat:
        pairs = [(i, j) for i in range(self.size) for j in range(i + 1)]
        matrix = arb_mat(self.size, self.size)
        for (i, j), entry in zip(pairs, self._derivatives(self.curves, list(pairs), x, state), strict=True):
            matrix[i, j] = matrix[j, i] = entry
        return matrix


def _is_negative_definite(matrix: arb_mat) -> bool:
    rows = matrix.tolist()
    for k, pivot_row in enumerate(rows):
        if not pivot_row[k] < 0:
            return False
        for row in rows[k + 1 :]:
            factor = row[k] / pivot_row[k]
            row[:] = [a - factor * b for a, b in zip(row, pivot_row, strict=True)]
    return True


def polish(problem: Problem, x: list[arb], state: State) -> list[arb] | None:
    """Balls that hold a strict local maximum, or None if this precision cannot show one."""
    settled, identity = False, arb_mat(problem.size, problem.size, 1)
    for _ in range(20 + ctx.prec.bit_length()):
        if not settled:
            hessian = problem.hessian(x, state).mid()
            inverse = hessian.solve(identity, algorithm="approx", nonstop=True).mid()
        step = (inverse * problem.gradient(x, state)).entries()
        if not all(d.is_finite() for d in step):
            return None
        # A coordinate that is zero has no size of its own, so the width of the peak stands in.
        sizes = [(abs(v) + abs(inverse[k, k]).sqrt() / 1024).mid() for k, v in enumerate(x)]
        moved = max(log2(d.mid() / size) for d, size in zip(step, sizes, strict=True))
        if moved < 8 - ctx.prec or all(abs(d.mid()) <= 4 * d.rad() for d in step):
            break
        settled = moved < -ctx.prec / 2
        x = [(v - d).mid() for v, d in zip(x, step, strict=True)]
    else:
        raise NotEvaluated(NOT_A_PEAK)
    reach = max((abs(d) / size).upper() for d, size in zip(step, sizes, strict=True)) * 16 + two_to(
        12 - ctx.prec
    )
    box = [widen(v, reach * size) for v, size in zip(x, sizes, strict=True)]
    hessian = problem.hessian(box, state)
    offsets = arb_mat(problem.size, 1, [b - v for b, v in zip(box, x, strict=True)])
    spread = ((identity - inverse * hessian) * offsets).entries()
    if not all(b.contains_interior(v - d + e) for b, v, d, e in zip(box, x, step, spread, strict=True)):
        return None
    if not _is_negative_definite(hessian):
        raise NotEvaluated(NOT_A_PEAK)
    return box


@lru_cache(maxsize=32)
def problem_of(box: tuple, binders: tuple[tuple[type, Builder], ...], held: tuple[int, ...] = ()) -> Problem:
    return Problem(box, dict(binders), held)
