"""Sums whose range is partial, shifted or empty."""

import pytest
from expected_values import EXPONENTIAL, NORMAL, RECORDS, assert_value, both_routes


@both_routes
@pytest.mark.parametrize(
    ("formula", "model", "at", "expected"),
    [
        # Each squared difference has mean 2*sigma^2.
        ("E(Sum((X[i + 1] - X[i])^2, (i, 1, n - 1)))", NORMAL, {"mu": 2, "sigma": 1, "n": 3}, 4),
        ("E(Sum((X[i + 1] - X[i])^2, (i, 1, n)))", EXPONENTIAL, {"n": 3}, None),
        # Record differences and normalised spacings are independent standard exponentials.
        ("Var(Sum(X[i] - X[i - 1], (i, 2, n)))", RECORDS, {"n": 5}, 4),
        ("E(Sum((n - i + 1)*(X.order(i) - X.order(i - 1)), (i, 2, n)))", EXPONENTIAL, {"n": 5}, 4),
        ("Var(Sum(X.order(i) - X.order(1), (i, 2, n)))", EXPONENTIAL, {"n": 5}, 4),
        # Each value has mean 1 and variance 1, so these count terms.
        ("Var(Sum(X[i], (i, 1, k)))", EXPONENTIAL, {"n": 5, "k": 3}, 3),
        ("E(Sum(X[i], (i, 1, k)))", EXPONENTIAL, {"n": 5, "k": 6}, None),
        ("E(Sum(X[i], (i, 3, n - 1)))", EXPONENTIAL, {"n": 2}, 0),
        ("E(Sum(Ind(i < n)*X[i + 1], (i, 1, n)))", EXPONENTIAL, {"n": 5}, 4),
        ("E(Sum(Sum(X[i]*X[j], (j, i + 1, n)), (i, 1, n)))", EXPONENTIAL, {"n": 5}, 10),
        ("Var(Sum(i*X[i], (i, 1, n)))", EXPONENTIAL, {"n": 3}, 1 + 4 + 9),
        # The i-th moment is i!; and by symmetry each value has an equal share of the total.
        ("E(Sum(Sum(X[j]^i, (j, 1, n)), (i, 1, m)))", EXPONENTIAL, {"n": 5, "m": 3}, 5 * (1 + 2 + 6)),
        ("E(Sum(X[i], (i, 1, m))/Sum(X[i], (i, 1, n)))", EXPONENTIAL, {"n": 5, "m": 3}, 0.6),
    ],
)
def test_sum(formula, model, at, expected, route):
    assert_value(formula, model, at, route, expected)
