"""Powers of a quantity that takes both signs."""

import pytest
from expected_values import EXPONENTIAL, NORMAL, STANDARD, assert_value, both_routes
from mpmath import euler, exp, log, ncdf

from derive import Model


@both_routes
@pytest.mark.parametrize(
    ("formula", "model", "at", "expected"),
    [
        # Each condition solved by hand, and put into the cdf.
        ("Prob(X^r > 1)", NORMAL, STANDARD | {"r": 2}, 2 * ncdf(-1)),
        ("Prob(X^r > 1)", NORMAL, STANDARD | {"r": "1/2"}, None),
        ("Prob(X^k > 1)", NORMAL, STANDARD | {"k": 2}, 2 * ncdf(-1)),
        ("Prob(X^k > -1)", NORMAL, STANDARD | {"k": 3}, ncdf(1)),
        ("Prob(X^k > -1)", NORMAL, STANDARD | {"k": -3}, 0.5 + ncdf(-1)),
        ("Prob((X - 1)^r > 1/4)", EXPONENTIAL, {"r": 2}, 1 - exp(-0.5) + exp(-1.5)),
        ("Prob(log(X) > 0)", NORMAL, STANDARD, None),
        ("Prob(X > 0 and log(X) > 0)", NORMAL, STANDARD, ncdf(-1)),
        ("Prob(c*X >= 0)", NORMAL, STANDARD | {"c": 0}, 1),
        ("Prob(X^k >= 1)", NORMAL, STANDARD | {"k": 0}, 1),
        # The density is -2*x on (-1, 0).
        ("E(X)", Model.of(cdf="1 - x^r", support=["-1", "0"]), {"r": 2}, -2 / 3),
        # The mean of the log of a chi-square variable is digamma(1/2) + log(2).
        ("E(log(X^r))", NORMAL, STANDARD | {"r": 2}, -euler - log(2)),
    ],
)
def test_power(formula, model, at, expected, route):
    assert_value(formula, model, at, route, expected)
