"""A constant that `where` ties to a parameter moves with it."""

from math import expm1, log

import mpmath
import pytest
from route_values import near, value

UNTIED = {"pdf": "c*a*exp(-a*x)", "support": ["0", "1"], "unknown": "a"}
TRUNCATED = UNTIED | {"where": "c == 1/(1 - exp(-a))"}
DATA = {"data": ["0.1", "0.3", "0.5"]}
TOTAL = "E(Sum(X[i], (i, 1, n)))"


def mean(a):
    """Of the exponential law cut off at 1, by parts."""
    return 1 / a - 1 / mpmath.expm1(a)


@pytest.mark.parametrize("route", ["derive", "quadrature"])
def test_moments_and_likelihood(route):
    assert value(TOTAL, TRUNCATED, route, a=1, n=3) == near(3 * mean(1))
    assert value("subs(loglik, a, 2)", TRUNCATED | DATA, route) == near(3 * log(-2 / expm1(-2)) - 1.8)
    assert value("fisher(a, a)", TRUNCATED, route, a=1, n=3) == near(3 - 3 * mpmath.e / expm1(1) ** 2)


@pytest.mark.parametrize("change", [{}, {"unknown": ["c", "a"]}, {"where": "c*(1 - exp(-a)) == 1"}])
def test_the_mle_matches_the_mean(change):
    assert mean(value("mle(a)", TRUNCATED | DATA | change)) == near(0.3)


def test_a_constant_that_is_only_given_as_a_value():
    assert value(TOTAL, UNTIED, a=1, n=3, c="1/(1 - exp(-1))") == near(3 * mean(1))


def test_umvue():
    # (2n - 1)/sum, for the gamma law of shape 2.
    model = {"pdf": "c*x*exp(-a*x)", "unknown": "a", "where": "c == a^2", "data": [1, 2, 3]}
    assert value("umvue(a)", model) == near(5 / 6)
