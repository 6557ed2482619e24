"""Faults that random formulas brought to light."""

import pytest
from expected_values import EXPONENTIAL, assert_value, both_routes

from derive import Model


@both_routes
def test_an_infinite_mean_has_no_derivative(route):
    """Both laws have a tail that falls no faster than 1/x."""
    shifted = Model.of(sf="(1 + x - m)^(-a)", support=["m", "oo"])
    assert_value("diff(E(X), m)", shifted, {"a": "1/2", "m": 1}, route, None)
    assert_value("diff(E(X), m)", shifted, {"a": 3, "m": 1}, route, 1)
    assert_value("diff(E(X), a)", Model.of(cdf="exp(-a/x)"), {"a": 1}, route, None)


@both_routes
@pytest.mark.parametrize(
    ("formula", "expected"),
    [("Prob(X.order(2) <= 0)", 0), ("E(Sum(Ind(X[i] > -1), (i, 1, 2)))", 2), ("E(X[2] - X[2] + X)", 1)],
)
def test_a_value_that_cancels_must_still_exist(route, formula, expected):
    assert_value(formula, EXPONENTIAL, {"n": 1}, route, None)
    assert_value(formula, EXPONENTIAL, {"n": 2}, route, expected)


@both_routes
def test_a_likelihood_of_zero_has_no_score(route):
    gap = Model.of(pdf="a*Piecewise((1/2, a*x < 1), (0, a*x < 2), (1/2, True))", support=["0", "3/a"])
    assert_value("diff(loglik, a)", gap, {"a": 1, "X": ["1/2", "3/2"]}, route, None)
    assert_value("diff(loglik, a)", gap, {"a": 1, "X": ["1/2", "5/2"]}, route, 2)  # n/a


@pytest.mark.parametrize(
    ("formula", "expected"), [("Integral(c, (a, 0, 3))", 9), ("diff(c, a)", 4), ("subs(c, a, 3)", 9)]
)
def test_a_tied_symbol_moves_in_a_plain_formula_too(formula, expected):
    tied = Model.of(pdf="c*x*exp(-a*x)", unknown="a", where="c == a^2")
    assert_value(formula, tied, {"a": 2}, None, expected)


@both_routes
def test_a_case_that_shields_a_logarithm_is_kept(route):
    """Below the support the indicator is always 1, and 1 is the median."""
    lognormal = Model.of(cdf="norm_cdf(log(x))", symbols={"t": "real", "h": "positive"})
    assert_value("Prob(X*Ind(X > t) < h)", lognormal, {"t": -1, "h": 1}, route, 0.5)


@both_routes
@pytest.mark.parametrize("formula", ["diff(Var(X[2]), a)", "diff(Prob(X[2] > a), c)"])
def test_what_has_no_value_has_no_slope(route, formula):
    normal = Model.of(cdf="norm_cdf(x/a)", support=["-oo", "oo"], symbols={"c": "real"})
    assert_value(formula, normal, {"a": 1, "c": 1, "n": 1}, route, None)
