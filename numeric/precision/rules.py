"""Quadrature rules on (-1, 1), to any precision."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import lru_cache

from flint import arb, arb_poly, fmpq_poly

from numeric.precision.numbers import precision


class Rule:
    def __init__(self, pairs: Iterable[tuple[arb, arb]]) -> None:
        self.nodes, self.weights = zip(*pairs, strict=True)


@lru_cache(maxsize=256)
def gauss(n: int, bits: int) -> Rule:
    """n nodes, exact to degree 2n - 1."""
    with precision(bits):
        return Rule(arb.legendre_p_root(n, k, weight=True) for k in range(n))


@lru_cache(maxsize=256)
def lobatto(n: int, bits: int) -> Rule:
    """n + 1 nodes with both ends among them, exact to the same degree. Its error has the other sign.

    The inner nodes are the zeros of P_n', found by Newton's method between the Gauss nodes.
    """
    with precision(bits + 3 * n + 30):
        legendre = arb_poly(fmpq_poly.legendre_p(n))
        slope = legendre.derivative()
        curvature = slope.derivative()
        angles = [math.acos(float(x)) for x in gauss(n, bits).nodes]
        nodes = [arb(1)]
        for k in range(n // 2):
            x = arb(0 if 2 * k + 2 == n else math.cos((angles[k] + angles[k + 1]) / 2))
            for _ in range(bits.bit_length() + 1):
                x = (x - slope(x) / curvature(x)).mid()
            nodes.append(x)
        half = [(x, 2 / (n * (n + 1) * legendre(x) ** 2)) for x in nodes]
        both = half + [(-x, w) for x, w in half if x != 0]
    with precision(bits):
        return Rule((+x, +w) for x, w in both)


@lru_cache(maxsize=64)
def tanh_sinh(level: int, bits: int) -> Rule:
    """The nodes that step 2^-level adds to those of the levels before, with weights for step 1."""
    rule = []
    with precision(bits):
        last = math.asinh(bits * math.log(2) / math.pi)
        for k in range(1 if level else 0, int(last * 2**level) + 1, 2 if level else 1):
            sinh, cosh = (arb(k) / 2**level).sinh_cosh()
            u = arb.pi() / 2 * sinh
            x, w = u.tanh(), arb.pi() / 2 * cosh / u.cosh() ** 2
            rule += [(x, w), (-x, w)] if k else [(x, w)]
    return Rule(rule)
