"""Rewrites formulas so that they keep their digits, and their range, in double precision.

Two ideas do the work. A logarithm is pushed inside products and powers, and a difference
1 - P is taken from log P. A product of factors that may overflow is the exponential of a sum.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import sympy as sp
from sympy import Basic, Expr

from derive.language import nodes
from derive.language import special as s
from derive.language.arithmetic import bits
from numeric.vectorised import helpers as h

_LARGE_BITS = 200
_LOGARITHMS: dict[type, Callable[..., Any]] = {
    s.NormCdf: h.LogNormCdf,
    s.LowerGamma: h.LogLowerGamma,
    s.UpperGamma: h.LogUpperGamma,
    s.BesselK: h.LogBesselK,
    s.Erfc: lambda z: sp.log(2) + h.LogNormCdf(-sp.sqrt(2) * z),
}
_GAMMAS: dict[type, Callable[..., Any]] = {
    s.Gamma: lambda z: [(z, 1)],
    s.Factorial: lambda z: [(z + 1, 1)],
    s.Beta: lambda a, b: [(a, 1), (b, 1), (a + b, -1)],
    s.Binomial: lambda a, k: [(a + 1, 1), (k + 1, -1), (a - k + 1, -1)],
}
_COMPLEMENTS: dict[type, Callable[..., Any]] = {
    s.NormCdf: lambda z: s.NormCdf(-z),
    s.Erf: s.Erfc,
    s.BetaInc: lambda a, b, z: s.BetaInc(b, a, 1 - z),
    s.Chi2Cdf: lambda x, df: s.UpperGamma(df / 2, s.Max(x, 0) / 2) / s.Gamma(df / 2),
    sp.tanh: lambda z: 2 * h.Logistic(-2 * z),
}


def stabilise(exprs: Sequence[Basic], to_differentiate: bool = False) -> list[Basic]:
    """Equal formulas, except that they may have no value where a power has a base of 0 or less.

    `to_differentiate` keeps integrals whole and writes every varying power as an exponential.
    """
    return list(map(_Rewriter(to_differentiate).value, exprs))


class _Rewriter:
    def __init__(self, to_differentiate: bool) -> None:
        self.to_differentiate = to_differentiate
        self.value = cache(self._value)
        self.log = cache(self._log)

    def _value(self, node: Basic) -> Basic:
        if not node.args or isinstance(node, (nodes.ArgMax, nodes.Held)):
            return node
        if isinstance(node, sp.log):
            return self.log(node.args[0])
        if isinstance(node, s.Log1p) and not node.args[0].is_Add:
            return self.log(1 + node.args[0])
        if isinstance(node, s.NormPpf):
            return h.NormPpfOfExp(self.log(node.args[0]))
        if node.is_Add and (difference := self.difference(node)) is not None:
            return difference
        large = sum(map(self.may_overflow, sp.Mul.make_args(node))) if isinstance(node, Expr) else 0
        alone = isinstance(node, nodes.Integral) or (node.is_Pow and self.to_differentiate)
        if large > 1 or (large and alone):
            exponent, rest = self.split(node)
            return (sp.exp if self.to_differentiate else h.WholeExp)(exponent) * rest
        args = tuple(map(self.value, node.args))
        return node if args == node.args else nodes.rebuild(node, args)

    def difference(self, node: Expr) -> Expr | None:
        """A sum that holds c - c*P, with that pair taken without cancellation."""
        for scale, part, others in _pairs(node):
            if (complement := _complement(part)) is not None:
                return self.value(scale * complement) + self.value(others)
            if _is_exponential(part):
                return self.value(scale) * h.OneMinusExp(self.log(part)) + self.value(others)
        return None

    def may_overflow(self, factor: Expr) -> bool:
        base, exponent = factor.args if factor.is_Pow else (factor, sp.S.One)
        if factor.is_Rational:
            return factor.is_positive and bits(factor) > _LARGE_BITS
        if not exponent.is_Rational or abs(exponent) > 16:
            return not (exponent.is_integer and not _is_positive(base))
        if isinstance(base, (nodes.Integral, nodes.Product)):
            return not self.to_differentiate and (isinstance(base, nodes.Integral) or _is_positive(base.body))
        if base.is_Add or isinstance(base, s.Expm1):
            growing = any(not e.args[0].is_negative for e in base.atoms(sp.exp, s.Expm1))
            return growing and exponent.is_negative and not self.to_differentiate and _is_positive(base)
        return isinstance(base, (sp.exp, *_GAMMAS, *_LOGARITHMS))

    def split(self, node: Expr) -> tuple[Expr, Expr]:
        """(a, b) with node = exp(a)*b, and b of moderate size."""
        exponents, rest = [], []
        for factor in sp.Mul.make_args(node):
            base, power = factor.args if factor.is_Pow else (factor, sp.S.One)
            if not self.may_overflow(factor):
                rest.append(self.value(factor))
            elif type(base) in _GAMMAS and power.is_Integer:
                for z, sign in _GAMMAS[type(base)](*map(self.value, base.args)):
                    exponents.append(sign * power * h.LogAbsGamma(z))
                    rest.append(h.GammaSign(z) ** (power % 2))
            elif isinstance(base, nodes.Integral) and not self.to_differentiate:
                pair = h.ScaledIntegral(sp.Tuple(*self.split(base.body)), *map(self.value, base.args[1:]))
                exponents.append(self.value(power) * h.Part(pair, 0))
                rest.append(h.Part(pair, 1) ** self.value(power))
            else:
                exponents.append(self.value(power) * self.log(base))
        return sp.Add(*exponents), sp.Mul(*rest)

    def _log(self, node: Expr) -> Expr:
        if isinstance(node, sp.exp):
            return self.value(node.args[0])
        if node.is_Rational and self.may_overflow(node):
            return sp.log(node).evalf(20)
        if node.is_Pow and (not node.exp.is_integer or node.exp.is_odd or _is_positive(node.base)):
            return self.value(node.exp) * self.log(node.base)
        if isinstance(-node, s.Expm1):
            return h.LogOneMinusExp(self.value((-node).args[0]))
        if isinstance(node, s.Expm1):
            return self.value(node.args[0]) + h.LogOneMinusExp(-self.value(node.args[0]))
        if node.is_Mul and (positive := [f for f in node.args if _is_positive(f)]):
            others = sp.Mul(*(f for f in node.args if f not in positive))
            return sp.Add(*map(self.log, positive), self.log(others))
        if node.is_Add and (found := self.log_of_sum(node)) is not None:
            return found
        if isinstance(node, nodes.Product) and _is_positive(node.body):
            return nodes.Sum(self.log(node.body), *map(self.value, node.args[1:]))
        if isinstance(node, sp.tanh):
            z = -2 * self.value(node.args[0])
            return h.LogOneMinusExp(z) - h.LogOnePlusExp(z)
        if type(node) in _LOGARITHMS:
            return _LOGARITHMS[type(node)](*map(self.value, node.args))
        exponent, rest = self.split(node) if not node.is_Add else (sp.S.Zero, self.value(node))
        return exponent + (nodes.NO_VALUE if rest.is_negative else -sp.oo if rest == 0 else sp.log(rest))

    def log_of_sum(self, node: Expr) -> Expr | None:
        for scale, part, others in _pairs(node):
            if others != 0:
                continue
            if (complement := _complement(part)) is not None:
                return self.log(scale * complement)
            if _is_exponential(part) and scale.is_positive:
                return self.log(scale) + h.LogOneMinusExp(self.log(part))
            if _is_exponential(part) and scale.is_negative:
                return self.log(-scale) + self.log(part) + h.LogOneMinusExp(-self.log(part))
            if _is_exponential(-part):
                return self.log(scale) + h.LogOnePlusExp(self.log(-part))
        constant, rest = node.as_coeff_Add()
        return s.Log1p(self.value(rest)) if constant == 1 else None


def _pairs(node: Expr) -> list[tuple[Expr, Expr, Expr]]:
    """The ways (c, P, others) to read a sum as c*(1 - P) + others, where c shows in both terms."""
    found = []
    for first in node.args if len(node.args) == 2 else [node.as_coeff_Add()[0]]:
        shared = set(sp.Mul.make_args(first.as_coeff_Mul()[1])) - {sp.S.One}
        for second in node.args:
            if (
                first != 0
                and second != first
                and not second.is_Number
                and shared <= set(sp.Mul.make_args(second))
            ):
                found.append(
                    (first, -second / first, sp.Add(*(a for a in node.args if a not in (first, second))))
                )
    return found


def _complement(part: Expr) -> Expr | None:
    """1 - part, where it has a form of its own without a subtraction."""
    if type(part) in _COMPLEMENTS:
        return _COMPLEMENTS[type(part)](*part.args)
    if isinstance(-part, s.Erf):
        return s.Erfc(-(-part).args[0])
    for one, other in ((s.LowerGamma, s.UpperGamma), (s.UpperGamma, s.LowerGamma)):
        for factor in sp.Mul.make_args(part):
            if isinstance(factor, one) and part == factor / s.Gamma(factor.args[0]):
                return other(*factor.args) / s.Gamma(factor.args[0])
    for factor in sp.Mul.make_args(part):
        if factor.is_Pow and factor.exp == -1 and factor.base.is_Add:
            remainder = factor.base - part / factor
            if not remainder.is_Add:
                return remainder * factor
    return None


def _is_exponential(part: Expr) -> bool:
    """Whether log(part) is known better than part - 1: exp(z), z^a, (1 + z)^n and their products."""

    def kind(factor: Expr) -> bool:
        near_one = factor.is_Pow and factor.base.is_Add and factor.base.as_coeff_Add()[0] == 1
        return isinstance(factor, sp.exp) or near_one or (factor.is_Pow and not factor.exp.is_Rational)

    factors = sp.Mul.make_args(part)
    return any(map(kind, factors)) and all(kind(f) or _is_positive(f) for f in factors)


def _is_positive(node: Expr) -> bool:
    """Positive wherever it has a value, but for a base of 0 or less under a power that varies."""
    if isinstance(node, sp.exp) or node.is_positive:
        return True
    if node.is_Pow:
        return not node.exp.is_integer or _is_positive(node.base)
    if node.is_Mul:
        return all(map(_is_positive, node.args))
    if isinstance(node, s.Expm1):
        return bool(node.args[0].is_positive)
    return node.is_Add and any(
        others == 0 and isinstance(part, sp.exp) and (scale * part.args[0]).is_negative
        for scale, part, others in _pairs(node)
    )
