"""Derivatives past floors, kinks, jumps and singular ends. Each expected value is the derivative of the
closed form in the comment beside it, worked by hand."""

from math import e, log, pi, sqrt

import pytest
from judging import EXPONENTIAL, judged

from derive import Model
from numeric.errors import NotEvaluated, Undefined
from verify import evaluate


@pytest.mark.parametrize(
    ("formula", "u", "slope"),
    [
        ("diff(Integral(floor(z/u), (z, 0, 1)), u)", "2/5", -3),  # 2 - 3u
        ("diff(Integral(floor(z + u), (z, 0, 1)), u)", 0, 1),  # u
        ("diff(Sum((u - k)^2, (k, 0, floor(u))), u)", 2, 6),  # u^2 + (u - 1)^2 + max(u - 2, 0)^2
        ("diff(max(u, 0) + min(u, 0), u)", 0, 1),  # u
        ("diff(Piecewise((u^2, u < 1), (2*u - 1, True)), u)", 1, 2),
        ("diff(abs(u)^3, u, u)", 0, 0),
        ("diff(Sum(max(u - k, 0)^2/2^k, (k, 1, oo)), u)", 2, 1),  # (u - 1)^2/2 + max(u - 2, 0)^2/4
        ("diff(Product(u - k, (k, 1, 3)), u)", 2, -1),
        ("diff(Integral(Ind(z < u), (z, 0, u)), u)", 2, 1),  # u
        ("diff(Integral(abs(z - u), (z, 0, 1)), u, u)", "1/3", 2),  # u^2 - u + 1/2
        ("diff(Integral(Ind(z^2 < u), (z, -5, 5)), u)", 4, 0.5),  # 2 sqrt(u)
        ("diff(Integral(exp(-z)*Ind(abs(z - u) < 1), (z, 0, oo)), u)", 2, e**-3 - 1 / e),  # 2 sinh(1)/e^u
        ("diff(Integral(1/sqrt(u - z), (z, 0, u)), u)", 4, 0.5),  # 2 sqrt(u)
        ("diff(Integral(Ind(z < u)/sqrt(u - z), (z, 0, 9)), u)", 4, 0.5),  # 2 sqrt(u)
        ("diff(Integral(z/sqrt(z*(u - z)), (z, 0, u)), u)", 2, pi / 2),  # pi u/2
        ("diff(Integral(exp(-z)/sqrt(z - u), (z, u, oo)), u)", 1, -sqrt(pi) / e),  # sqrt(pi)/e^u
        ("diff(Integral(log(abs(z - u)), (z, 0, 1)), u)", "1/3", -log(2)),  # minus the entropy, less 1
    ],
)
def test_slopes(formula, u, slope):
    assert float(evaluate(formula, at={"u": u}, digits=15)) == pytest.approx(slope, rel=1e-13)


@pytest.mark.parametrize(
    ("formula", "u"),
    [
        ("diff(abs(u), u)", 0),
        ("diff(sqrt(u^2), u)", 0),
        ("diff(u*abs(u), u, u)", 0),
        ("diff(floor(u), u)", 1),
        ("diff(floor(-u^4), u)", 0),
        ("diff(Sum(Ind(k < u)/2^k, (k, 1, oo)), u)", 2),
        ("diff(Piecewise((u^2, u < 1), (2*u, True)), u)", 1),
        ("diff(Sum(abs(u - k), (k, 1, 3)), u)", 2),
        ("diff(Integral(z*Ind(z < u), (z, 0, 1)), u)", 1),
        ("diff(Integral(floor(z/u), (z, 0, 1)), u)", "1/2"),
    ],
)
def test_no_slope_at_a_kink_or_a_jump(formula, u):
    with pytest.raises(Undefined):
        evaluate(formula, at={"u": u})


@pytest.mark.parametrize("route", ["derive", "quadrature"])
@pytest.mark.parametrize(
    ("formula", "slope"),
    [
        ("diff(E(floor(X/t)), t)", -e / (e - 1) ** 2),  # 1/(e^t - 1)
        ("diff(E(abs(X - t)), t, t)", 2 / e),  # t - 1 + 2/e^t
    ],
)
def test_slopes_of_expectations(formula, slope, route):
    found = evaluate(formula, Model.of(sf="exp(-a*x)"), {"a": 1, "t": 1}, 15, route)
    assert float(found) == pytest.approx(slope, rel=1e-13)


def test_a_derivative_that_we_cannot_take_is_declined():
    with pytest.raises(NotEvaluated):
        evaluate("diff(Sum(sin(k*u)/k, (k, 1, oo)), u)", at={"u": 1})  # (pi - u)/2
    assert judged("diff(Sum(k, (k, 1, n)), n)", "n + 1/2").verdict == "undecided"


def test_verdicts():
    # The Irwin-Hall cdf and density.
    cdf = "Sum((-1)^k*binomial(3, k)*(a - k)^3, (k, 0, floor(a)))/6"
    pdf = "Sum((-1)^k*binomial(3, k)*(a - k)^2, (k, 0, floor(a)))/2"
    assert judged(f"diff({cdf}, a)", pdf, where=["a < 3"]).verdict in ("proved", "confirmed")
    assert judged("diff(E(floor(X/t)), t)", "0", EXPONENTIAL).verdict == "refuted"
