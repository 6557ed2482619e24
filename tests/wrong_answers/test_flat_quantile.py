"""A quantile is the least x at which the cdf reaches p."""

import pytest
from route_values import near, value

GAP = {"pdf": "Piecewise((1/2, x < 1), (0, x < 2), (1/2, True))", "support": ["0", "3"]}


# Each cdf is made of straight lines up to the quantile, which is read off its graph.
@pytest.mark.parametrize(
    ("p", "law", "expected"),
    [
        ("1/2", GAP, 1),
        ("3/4", GAP, 2.5),
        ("1/2", {"cdf": "Piecewise((x/10, x < 5), (1/2, x < 15), (1 - exp(15 - x)/2, True))"}, 5),
        ("1/2", {"pdf": "Ind(x^2 > 1)/2", "support": ["-2", "2"]}, -1),
        ("1/2", {"cdf": "(min(x, 1) + max(x - 2, 0))/2", "support": ["0", "3"]}, 1),
        ("1", {"cdf": "min(x, 1)"}, 1),
    ],
)
def test_quantile(p, law, expected):
    assert value(f"X.ppf({p})", law) == near(expected)


def test_a_gap_that_moves():
    law = {"cdf": "Piecewise((x/(2*a), x < a), (1/2, x < 2*a), (1 - exp(2*a - x)/2, True))"}
    assert value("X.ppf(1/2)", law, a=3) == near(3)
