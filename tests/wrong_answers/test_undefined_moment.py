"""An expectation converges absolutely, or is infinite with one sign, or has no value."""

import pytest
from expected_values import CAUCHY, EXPONENTIAL, LOMAX, NORMAL, STANDARD, assert_value, both_routes
from mpmath import exp, inf

from derive import Model

HEAVY = {"a": "1/2", "n": 2}
TWO_TAILS = Model.of(pdf="a/2*(1 + abs(x))^(-a - 1)", support=["-oo", "oo"])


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
        # A variance needs a mean to vary about, and the delta method a finite target.
        ("Var(X)", CAUCHY, {}, None),
        ("Var(X)", TWO_TAILS, {"a": 1}, None),
        ("Var(Ind(X > 1) + E(X))", LOMAX, HEAVY, None),
        ("Var(E(X))", LOMAX, HEAVY, None),
        ("delta_var(E(X))", LOMAX, HEAVY, None),
        # The density falls as abs(x)^-3, so the mean is 0 and the second moment infinite.
        ("Var(X)", TWO_TAILS, {"a": 2}, inf),
        # By Stein's identity this is E(cos(X)), the characteristic function at 1.
        ("E(X*sin(X))", NORMAL, STANDARD, exp(-0.5)),
    ],
)
def test_existence(formula, model, at, expected, route):
    assert_value(formula, model, at, route, expected)


@pytest.mark.parametrize("formula", ["E(X - E(X))", "Bias(X[1], E(X))"])
def test_an_infinite_mean_is_not_subtracted_from_itself(formula):
    assert_value(formula, LOMAX, HEAVY, "derive", None)


# The law has variance a/((a - 1)^2*(a - 2)) for a > 2, and an infinite mean for a <= 1.
@pytest.mark.parametrize(("a", "expected"), [("3", 5 * 3 / 4), ("3/2", inf), ("1/2", None)])
def test_the_variances_of_independent_terms_add_up(a, expected):
    assert_value("Var(X[1] - 2*X[2])", LOMAX, {"a": a, "n": 2}, "derive", expected)
