"""A formula has a value only where it has one as typed. Expected values are worked by hand, from the
definitions of the functions, unless a comment says otherwise."""

import pytest
from judging import judged

from derive import Model
from numeric.errors import NotEvaluated, Undefined
from verify import derivation, evaluate

EXPONENTIAL = Model.of(
    sf="exp(-a*x)", symbols={"c": "positive"}, define={"D": "abs(c)", "f(y, w)": "y/w", "g(y)": "y^2"}
)
LOMAX = Model.of(sf="(1 + x)^(-a)")
NORMAL = Model.of(family="normal")
SQUARES = "Sum((X[i] - Sum(X[j], (j, 1, n))/n)^2, (i, 1, n))"


@pytest.mark.parametrize(
    "formula",
    [
        "sqrt(u)^2", "exp(log(u))", "log(u) - log(u)", "0*log(u)", "log(u)^0", "(u + 4)/(u + 4)",
        "1/(1/(u + 4))", "diff(log(u), u)", "Gamma(u)/Gamma(u)", "norm_ppf(u) - norm_ppf(u)",
        "Sum(sqrt(u + k)^2, (k, 1, 5))", "Integral(sqrt(z)^2, (z, u, 1))", "0*zeta(u + 5)", "0*Ei(u + 4)",
        "polylog(2, -u) - polylog(2, -u)",
    ],
)  # fmt: skip
def test_cancelling_gives_no_value_where_there_was_none(formula):
    with pytest.raises(Undefined):
        evaluate(formula, at={"u": -4})


@pytest.mark.parametrize("formula", ["f(c - 1, c - 1)", "g(sqrt(c - 2))", "subs(a/(c - 1), a, c - 1)"])
def test_nor_does_cancelling_after_a_substitution(formula):
    with pytest.raises(Undefined):
        evaluate(formula, EXPONENTIAL, {"c": 1})


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("Ind(c > 2)*sqrt(c - 2)^2", 0),
        ("Piecewise((sqrt(c - 2)^2, c > 2), (7, True))", 7),
        ("Sum(sqrt(c - 2)^2, (k, 1, 0))", 0),
        ("Integral(z/z, (z, -1, 1))", 2),
        ("subs(sqrt(c^2), c, -1)", 1),
        ("subs(D, c, -1)", 1),
        ("Integral(D, (c, -1, 1))", 1),
        ("subs(floor(n), n, 5/2)", 2),
        ("subs(E(abs(c)*X), c, -1)", 0.5),
    ],
)
def test_parts_not_reached_and_symbols_moved_out_of_their_domains(formula, value):
    assert float(evaluate(formula, EXPONENTIAL, {"a": 2, "c": 1})) == value


@pytest.mark.parametrize("route", ["derive", "quadrature"])
@pytest.mark.parametrize(
    ("formula", "model", "at"),
    [
        # The Lomax law has moments only of orders below a; 1/T, with T gamma, only of orders below n.
        ("Var(X[1])/Var(X)", LOMAX, {"a": "3/2", "n": 3}),
        ("E(X) - E(X)", LOMAX, {"a": "1/2"}),
        ("MSE(mle(a), a)/MSE(n/Sum(X[i], (i, 1, n)), a)", EXPONENTIAL, {"a": 1, "n": 2}),
        (f"E({SQUARES}/(n - 1))", NORMAL, {"mu": 1, "sigma": 2, "n": 1}),
        (f"E({SQUARES})/(n - 1)", NORMAL, {"mu": 1, "sigma": 2, "n": 1}),
    ],
)
def test_moments_cancel_only_where_they_are_finite(formula, model, at, route):
    with pytest.raises((Undefined, NotEvaluated)):
        evaluate(formula, model, at, 12, route)


def test_verdicts():
    assert judged("sqrt(1 - x^2)^2", "1 - x^2").verdict == "refuted"
    assert judged("sqrt(1 - p^2)^2", "1 - p^2").verdict == "proved"
    assert judged("x/x", "1").verdict in ("proved", "confirmed")


def test_a_guard_that_says_nothing_is_not_printed():
    assert "Piecewise((n/" not in str(derivation("E(Sum(X[i], (i, 1, n))/(n - 1))", EXPONENTIAL))
    assert str(EXPONENTIAL.parse("exp(log(a))*sqrt(c)^2/c")) == "a"
