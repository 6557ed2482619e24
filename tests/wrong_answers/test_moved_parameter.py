"""A parameter that is moved takes its support along, and leaves its domain behind."""

from math import exp, inf, log

import pytest
from route_values import near, value

from derive.errors import StatderiveError

UNIFORM = {"cdf": "x/theta", "support": ["0", "theta"]}
SHIFTED = {"sf": "exp(-(x - c))", "support": ["c", "oo"]}
LOMAX = {"sf": "(1 + x)^(-a)", "symbols": {"a": "(1, oo)"}}
TILTED = {"pdf": "1 + p*(2*x - 1)", "support": ["0", "1"], "symbols": {"p": "(-1, 1)"}}
DATA = {"data": [1, 2, 4]}


# Each value is an elementary integral of the typed law, worked on paper.
@pytest.mark.parametrize("route", ["derive", "quadrature"])
@pytest.mark.parametrize(
    ("formula", "model", "at", "expected"),
    [
        ("Integral(exp(loglik), (theta, 0, oo))", UNIFORM | DATA, {}, 1 / 32),
        ("Integral(exp(loglik), (c, 0, 10))", SHIFTED | DATA, {}, (exp(-4) - exp(-7)) / 3),
        ("Integral(exp(loglik), (c, -oo, oo))", SHIFTED | DATA, {}, exp(-4) / 3),
        ("subs(loglik, theta, 3)", UNIFORM | DATA, {}, -inf),
        ("mle(loglik)", UNIFORM | DATA, {}, -3 * log(4)),
        ("E(subs(X.cdf(X), theta, 1))", UNIFORM, {"theta": 2}, 3 / 4),
        ("Integral(subs(X.cdf(y), theta, 1), (y, 0, theta))", UNIFORM, {"theta": 2}, 3 / 2),
        ("subs(Prob(X > 2), theta, 5)", UNIFORM, {}, 3 / 5),
        ("subs(X.sf(t), t, -1)", {"sf": "exp(-x)"}, {}, 1),
        ("subs(E(X), p, 1)", TILTED, {}, 2 / 3),
        ("subs(E(X), a, 1/2)", LOMAX, {}, inf),
        ("subs(Var(X), a, 3/2)", {"sf": "(1 + x)^(-a)", "where": "a > 2"}, {}, inf),
    ],
)
def test_value(formula, model, at, expected, route):
    assert value(formula, model, route, **at) == near(expected)


# In turn the density is negative, is 0, is negative below 1/3, has mass 1 - 1/e, and has mass 1/4.
@pytest.mark.parametrize("route", ["derive", "quadrature"])
@pytest.mark.parametrize(
    ("formula", "model", "at"),
    [
        ("subs(E(X), a, -1)", {"sf": "exp(-a*x)"}, {}),
        ("subs(Prob(X > 1), a, 0)", {"sf": "exp(-a*x)"}, {}),
        ("subs(Var(X), p, 3)", TILTED, {}),
        ("subs(E(X), b, -1)", {"sf": "exp(-(exp(b*x) - 1)/b)"}, {}),
        ("subs(E(X), a, 2)", {"pdf": "c*x*exp(-a*x)", "unknown": "a"}, {"a": 1, "c": 1}),
    ],
)
def test_no_average_where_the_move_leaves_no_law(formula, model, at, route):
    with pytest.raises(StatderiveError, match="no law|needs"):
        value(formula, model, route, **at)


def test_a_new_draw_may_lie_beyond_the_fitted_support():
    # 1 - E(max)/2, with E(max) = n/(n + 1).
    assert value("E(mle(X.cdf(X)))", UNIFORM, theta=1, n=2) == near(2 / 3)


def test_the_likelihood_of_a_false_support():
    assert value("E(subs(loglik, theta, 1))", UNIFORM, theta=2, n=3) == -inf


def test_an_estimator_keeps_its_domain():
    with pytest.raises(StatderiveError):
        value("subs(mle(a), a, 1/2)", LOMAX | {"data": [10, 20]})
