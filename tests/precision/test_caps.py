"""Integrals whose ends are taken by one Gauss rule. The true values are differences of antiderivatives."""

import random

import mpmath as mp
import pytest
from precision_formulas import posed

from numeric.precision import enclose

# An integrand in u, with a place p and a small width w, and an antiderivative.
CASES = {
    "w/(w^2 + (u - p)^2)": lambda u, p, w: mp.atan((u - p) / w),
    "exp(-(u - p)^2/w^2)": lambda u, p, w: mp.sqrt(mp.pi) * w * mp.erf((u - p) / w) / 2,
    "1/(u + w)": lambda u, p, w: mp.log(u + w),
    "sqrt(u + w)": lambda u, p, w: 2 * (u + w) ** 1.5 / 3,
    "u^6*exp(-u)": lambda u, p, w: mp.gammainc(7, 0, u),
    "Piecewise((1/(1 + u), u < p), (u^2, True))": lambda u, p, w: mp.log1p(min(u, p)) + max(u, p) ** 3 / 3,
    "1 + Ind(abs(u - p) < w)": lambda u, p, w: u + min(max(u, p - w), p + w),
    "1 + Ind(u^3 > p^3)": lambda u, p, w: u + max(u, p),
    "abs(u - p)": lambda u, p, w: (u - p) * abs(u - p) / 2,
    "Sum((-u)^i/factorial(i), (i, 0, 9))": lambda u, p, w: (
        -sum((-u) ** i / mp.factorial(i) for i in range(11))
    ),
    "Sum(Ind(u > i*p), (i, 1, 3))": lambda u, p, w: sum(max(u, i * p) for i in (1, 2, 3)),
    "hyp2f1(-3, 1, 1, u)": lambda u, p, w: -((1 - u) ** 4) / 4,
}


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("integrand", CASES)
def test_the_error_holds_the_true_value(integrand, seed):
    rng = random.Random(f"{integrand} {seed}")
    low, high = rng.choice([("0", "1"), ("0.3", "7"), ("2", "2.001"), ("0.001", "40")])
    share, width = rng.choice(["1e-9", "0.002", "0.37", "0.9999"]), rng.choice(["1", "0.01", "1e-7"])
    place, digits = f"{low} + {share}*({high} - {low})", rng.choice([12, 32, 60])
    found = enclose(*posed(f"Integral({integrand}, (u, {low}, {high}))", p=place, w=width), digits)
    with mp.workdps(150):
        a, b, w = map(mp.mpf, (low, high, width))
        p = a + mp.mpf(share) * (b - a)
        true = CASES[integrand](b, p, w) - CASES[integrand](a, p, w)
        assert abs(found.value - true) <= found.error <= abs(true) * mp.mpf(10) ** -digits
