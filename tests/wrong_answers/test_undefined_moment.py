"""An expectation converges absolutely, or is infinite with one sign, or has no value."""

import pytest
from expected_values import CAUCHY, EXPONENTIAL, LOMAX, NORMAL, STANDARD, assert_value, both_routes
from mpmath import exp

HEAVY = {"a": "1/2", "n": 2}


@both_routes
@pytest.mark.parametrize(
    ("formula", "model", "at", "expected"),
    [
        # In each, the positive and the negative part both have an infinite mean.
        ("E(X[1]*log(X[2]))", LOMAX, HEAVY, None),
        ("E((X[1] - X[2])/(X[1] + X[2])^3)", EXPONENTIAL, {"n": 2}, None),
        ("E(X*sin(X))", CAUCHY, {}, None),
        ("Cov(abs(X[1]), abs(X[2]))", CAUCHY, {"n": 2}, None),
        ("E(Sum((-1)^i*abs(X[i]), (i, 1, n)))", CAUCHY, {"n": 3}, None),
        # By Stein's identity this is E(cos(X)), the characteristic function at 1.
        ("E(X*sin(X))", NORMAL, STANDARD, exp(-0.5)),
    ],
)
def test_existence(formula, model, at, expected, route):
    assert_value(formula, model, at, route, expected)


@pytest.mark.parametrize("formula", ["E(X - E(X))", "Bias(X[1], E(X))"])
def test_an_infinite_mean_is_not_subtracted_from_itself(formula):
    assert_value(formula, LOMAX, HEAVY, "derive", None)
