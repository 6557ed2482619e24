"""The MLE is the maximiser over the whole parameter space."""

from math import exp, sqrt

import pytest
from route_values import near, value

from derive.errors import StatderiveError

RATE = {"sf": "exp(-a*x)", "data": [1, 2, 3]}
NORMAL = {"family": "normal", "data": [-3, -1, -2, 1]}


def two_rates(*where, b="positive"):
    first = {"sf": "exp(-a*x)", "unknown": ["a"], "data": [1, 2, 3]}
    second = {"sf": "exp(-b*x)", "unknown": ["b"], "data": [4, 5, 6], "where": list(where)}
    return {"symbols": {"a": "positive", "b": b}, "sample": {"X": first, "Y": second}}


# Each log-likelihood is concave in its natural parameters; the values solve the score on the edge, on paper.
@pytest.mark.parametrize(
    ("formula", "model", "expected"),
    [
        ("mle(a)", RATE | {"where": "a >= 1"}, 1),
        ("mle(a)", RATE | {"where": "a <= 1"}, 1 / 2),
        ("mle(X.sf(1))", RATE | {"where": "1 <= a <= 2"}, exp(-1)),
        ("mle(sigma)", NORMAL | {"where": "mu >= 0"}, sqrt(15) / 2),
        ("mle(mu + sigma)", NORMAL | {"where": ["mu >= 0", "sigma >= 3"]}, 3),
        ("mle(a)", two_rates("a <= b"), 6 / 21),
        ("mle(a)", two_rates("a == 2*b"), 12 / 27),
        ("mle(a)", {"sf": "exp(-a*x^k)", "data": [1, 2, 9], "where": "k >= 2"}, 3 / 86),
        ("mle(c)", {"cdf": "x/c", "support": ["0", "c"], "data": [1, 3], "where": "c >= 5"}, 5),
    ],
)
def test_on_a_closed_edge(formula, model, expected):
    assert value(formula, model) == near(expected)


@pytest.mark.parametrize("route", ["derive", "quadrature"])
@pytest.mark.parametrize(
    ("formula", "model"),
    [
        ("mle(a)", RATE | {"where": "a > 1"}),
        ("mle(sigma)", NORMAL | {"symbols": {"mu": "positive"}}),
        ("mle(k)", {"sf": "(c/x)^k", "support": ["c", "oo"], "symbols": {"c": "(0, 1)"}, "data": [2, 4, 8]}),
        ("mle(a)", two_rates(b="(1, oo)")),
        ("mle(a)", RATE | {"sf": "exp(-(1 + sqrt(a))*x)"}),
        ("mle(a)", RATE | {"sf": "exp(-(1/9 + (a - 1)^2/9)*x)", "symbols": {"a": "(0, 2)"}}),
    ],
)
def test_no_value_at_an_open_end(formula, model, route):
    with pytest.raises(StatderiveError):
        value(formula, model, route)


def test_inside_an_expectation():
    rate = {"sf": "exp(-a*x)"}
    # The integral of max(2/t, 1)*t*exp(-t).
    assert value("E(mle(a))", rate | {"where": "a >= 1"}, a=1, n=2) == near(2 + exp(-2))
    # n*a/(n - 1), not clipped to the domain.
    assert value("E(mle(a))", rate | {"symbols": {"a": "(1, oo)"}}, a=2, n=2) == near(4)
    assert value("E(mle(a))", rate | {"where": "a > 1"}, a=2, n=2) == near(4)
