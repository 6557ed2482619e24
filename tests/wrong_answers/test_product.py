"""Products of sample values inside an expectation."""

import pytest
from expected_values import EXPONENTIAL, LOMAX, NORMAL, RECORDS, assert_value, both_routes
from mpmath import besselk, euler, gamma, inf, ncdf

AT = {"mu": 2, "sigma": 1, "n": 3}


@both_routes
@pytest.mark.parametrize(
    ("formula", "model", "at", "expected"),
    [
        # The mean of a product of independent factors is the product of their means.
        ("E(Product(X[i], (i, 1, n)))", NORMAL, AT, 8),
        ("E(Product(X.order(i), (i, 1, n)))", NORMAL, AT, 8),
        ("Var(Product(X[i], (i, 1, n)))", NORMAL, AT, 5**3 - 8**2),
        ("E(X*Product(X[i] + i, (i, 1, n)))", NORMAL, AT, 2 * 3 * 4 * 5),
        ("E(Product(log(X[i]), (i, 1, n)))", EXPONENTIAL, {"n": 3}, -(euler**3)),
        ("E(Product(X[i], (i, 1, n))^(1/n))", EXPONENTIAL, {"n": 40}, gamma(1.025) ** 40),
        ("E(Product(X[i], (i, 1, n)))", LOMAX, {"a": "1/2", "n": 40}, inf),
        ("E(Product(X[i] - 1, (i, 1, n)))", LOMAX, {"a": "1/2", "n": 2}, None),
        # Records are partial sums of exponentials: E(W1*(W1 + W2)) = 2 + 1.
        ("E(Product(X[i], (i, 1, n)))", RECORDS, {"n": 2}, 3),
        # Both positive or both negative; and the integral of exp(-x - 1/x).
        ("Prob(Product(X[i], (i, 1, n)) > 0)", NORMAL, AT | {"n": 2}, ncdf(2) ** 2 + ncdf(-2) ** 2),
        ("Prob(Product(X[i], (i, 1, n)) > 1)", EXPONENTIAL, {"n": 2}, 2 * besselk(1, 2)),
    ],
)
def test_product(formula, model, at, expected, route):
    assert_value(formula, model, at, route, expected)
