"""A kink is no reason to call a law unidentified."""

import pytest
from route_values import near, value

from derive.errors import StatderiveError

LINE = {"support": ["-oo", "oo"], "symbols": {"mu": "real"}}
LAPLACE = {"pdf": "exp(-abs(x - mu)/b)/(2*b)"} | LINE
IN_PIECES = {"cdf": "Piecewise((exp((x - mu)/b)/2, x < mu), (1 - exp(-(x - mu)/b)/2, True))"} | LINE


def test_information():
    # The score for mu is 1/b in size, and is uncorrelated with that for b.
    assert value("delta_var(mu)", LAPLACE, mu=1, b=2, n=5) == near(4 / 5)
    assert value("fisher(mu, mu)", IN_PIECES, mu=1, b=2, n=5) == near(5 / 4)
    with pytest.raises(StatderiveError, match="break"):
        value("cox_snell(b)", LAPLACE, mu=1, b=2, n=5)


def test_estimates():
    # The median, and the mean absolute deviation from it.
    assert value("mle(mu)", LAPLACE | {"data": [1, 7, 2]}) == near(2)
    assert value("mle(b)", LAPLACE | {"data": [1, 2, 7, 8]}) == near(3)
    with pytest.raises(StatderiveError):
        value("mle(mu)", LAPLACE | {"data": [1, 2, 7, 8]})


def test_a_true_ridge_is_still_found():
    law = {"pdf": "a*b*exp(-a*b*abs(x))/2", "support": ["-oo", "oo"], "data": [1, -2]}
    with pytest.raises(StatderiveError, match="not identified"):
        value("mle(a)", law)
