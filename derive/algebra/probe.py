"""Try a formula at a few points, to give up early on proving a sign that it does not have.

Nothing is ever concluded from these rough values: a wrong one can only cost a proof.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache
from random import Random
from statistics import NormalDist
from typing import TYPE_CHECKING

import sympy as sp
from sympy import Basic

from derive.language import special as fn
from derive.language.nodes import Arbitrary, Held, Named, SampleValue

if TYPE_CHECKING:
    from derive.algebra.signs import Facts

_POINTS = 24
_FUNCTIONS: dict[type, Callable[..., float]] = {
    sp.exp: math.exp, sp.log: math.log, sp.tanh: math.tanh, sp.atan: math.atan, fn.Gamma: math.gamma,
    fn.Abs: abs, fn.Expm1: math.expm1, fn.Log1p: math.log1p, fn.Erf: math.erf, fn.Erfc: math.erfc,
    fn.NormCdf: NormalDist().cdf, fn.NormPpf: NormalDist().inv_cdf, fn.Min: min, fn.Max: max, Held: float,
    fn.Chi2Ppf: lambda p, df: df * p / (1 - p),  # Any function that rises in p will do.
}  # fmt: skip


class _NoValue(Exception):
    pass


@lru_cache(maxsize=4096)
def _draws(atom: Basic) -> tuple[float, ...]:
    """Sizes on both sides of 1, the same in every run."""
    random = Random(atom.name if atom.is_Symbol else str(atom))
    return tuple(math.exp(random.gauss(0, 1.3)) for _ in range(2 * _POINTS))


class Probe:
    def __init__(self, facts: Facts) -> None:
        self.facts = facts
        self.values: list[dict[Basic, float]] = [{} for _ in range(_POINTS)]

    def changes_sign(self, expr: Basic, conditions: list[Basic]) -> bool:
        """Whether the formula was seen on both sides of 0, at points where the conditions hold."""
        seen = set()
        for k in range(_POINTS):
            try:
                if all(self.holds(condition, k) for condition in conditions):
                    seen.add(self.value(expr, k) > 0)
            except (_NoValue, ArithmeticError, ValueError, TypeError, RecursionError):
                continue
            if len(seen) == 2:
                return True
        return False

    def holds(self, condition: Basic, k: int) -> bool:
        if not condition.is_Relational or condition.rel_op == "!=":
            return True
        return condition.rel_op != "==" and self.value(condition.gts, k) >= self.value(condition.lts, k)

    def value(self, expr: Basic, k: int) -> float:
        known = self.values[k]
        if expr not in known:
            known[expr] = self.work_out(expr, k)
        return known[expr]

    def work_out(self, expr: Basic, k: int) -> float:
        if expr.is_Number or expr.is_NumberSymbol:
            return float(expr)
        if expr.is_Symbol or isinstance(expr, SampleValue | Named):
            return self.chosen(expr, k)
        if isinstance(expr, Arbitrary) and expr.args[1] <= 0:
            return self.value(expr.args[2], k) ** (self.facts.course(expr).slope or 1)
        if not (expr.is_Add or expr.is_Mul or expr.is_Pow or type(expr) in _FUNCTIONS):
            raise _NoValue
        args = [self.value(a, k) for a in expr.args]
        if expr.is_Add:
            if abs(total := sum(args)) < 1e-9 * max(map(abs, args)):
                raise _NoValue
            return total
        value = (
            math.prod(args)
            if expr.is_Mul
            else math.pow(*args)
            if expr.is_Pow
            else _FUNCTIONS[type(expr)](*args)
        )
        if value == 0 or not math.isfinite(value):
            raise _NoValue
        return value

    def chosen(self, atom: Basic, k: int) -> float:
        size, other = _draws(atom)[k], _draws(atom)[k + _POINTS]
        bounds = self.facts.ranges.get(atom.sample if isinstance(atom, SampleValue) else atom)
        low = 0.0 if atom.is_nonnegative else -math.inf
        low, high = (
            (max(low, self.value(bounds.low, k)), self.value(bounds.high, k)) if bounds else (low, math.inf)
        )
        if high == math.inf:
            value = size - other if low == -math.inf else low + size
        else:
            value = high - size if low == -math.inf else (low + high * size) / (1 + size)
        return float(round(value)) if atom.is_integer and bounds else value
