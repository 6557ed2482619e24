"""The expected values are closed forms from integral tables, evaluated without any quadrature."""

from fractions import Fraction
from math import factorial
from pathlib import Path

import mpmath as mp
import pytest
from precision_formulas import agrees, posed, value

from numeric.errors import NotEvaluated, Undefined
from numeric.precision import enclose


def table(name):
    lines = Path(__file__).with_name(name).read_text().splitlines()
    return [tuple(line.split(" ; ")) for line in lines if not line.startswith("#")]


@pytest.mark.parametrize(("formula", "closed"), table("integrals.txt") + table("series.txt"))
def test_the_error_holds_the_true_value(formula, closed):
    if closed == "refuse":
        with pytest.raises((NotEvaluated, Undefined)):
            enclose(*posed(formula), 20)
        return
    found, expected = enclose(*posed(formula), 20), value(closed, 50)
    assert agrees(found, expected.value, 20)
    with mp.workdps(300):
        assert (
            found.value == expected.value or abs(found.value - expected.value) <= found.error + expected.error
        )


@pytest.mark.parametrize(
    ("formula", "closed", "certified"),
    [
        ("Integral(x^999*exp(-x - 3/x), (x, 0, oo))", "2*3^500*besselk(1000, 2*sqrt(3))", True),
        ("Integral((1 - 2/x)^4*Ind(x > 2)*x^4*exp(-x), (x, 0, oo))", "24*exp(-2)", True),
        ("Integral(log(x)/sqrt(x), (x, 0, 1))", "-4", True),
        ("Integral(1/(1 + x^2), (x, -oo, oo))", "pi", True),
        ("Integral(lambertw(x), (x, 0, exp(1)))", "exp(1) - 1", False),
        ("Integral(sin(x)/x, (x, 0, oo))", "pi/2", False),
        ("Sum(k^2*(-30)^k/factorial(k), (k, 0, oo))", "870*exp(-30)", True),
        ("Sum(binomial(2*k, k)/5^k, (k, 0, oo))", "sqrt(5)", True),
        ("Sum(binomial(0.3, k)*0.9^k, (k, 0, oo))", "1.9^0.3", True),
        ("Sum((-1)^k*binomial(4, k)/(k + 1), (k, 0, oo))", "1/5", True),
        ("Sum(1/k^3, (k, 1, oo))", "zeta(3)", False),
    ],
)
def test_only_what_arb_proves_is_certified(formula, closed, certified):
    found = value(formula)
    assert (str(found), found.certified) == (str(value(closed)), certified)


def test_a_proof_about_an_unproven_constant_is_not_certified():
    assert not value("Sum(Sum(1/j^2, (j, 1, oo))^(-k), (k, 0, oo))", 15).certified
    assert not value("Integral(exp(-x*Sum(1/k^2, (k, 1, oo))), (x, 0, oo))", 15).certified


def test_a_double_integral_with_a_moving_break():
    formula = "Integral(Integral(x^2*exp(-x)*y^1.5*exp(-y)*Ind(x > 2*y), (x, 0, oo)), (y, 0, oo))"
    with mp.workdps(30):
        expected = 2 * mp.gamma(2.5) * mp.betainc(2.5, 3, 0, mp.mpf(1) / 3, regularized=True)
    assert agrees(enclose(*posed(formula), 12), expected, 12)


def test_breaks_at_each_value_of_a_sample():
    assert (
        str(value("Integral(Sum(Ind(X[i] > x), (i, 1, 3)), (x, 0, oo))", 5, data=["1", "5/2", "700"]))
        == "703.50"
    )


def test_an_integral_that_is_zero_is_enclosed_but_has_no_digits():
    expr, point = posed("Integral((x - 3)*x^2*exp(-x), (x, 0, oo))")
    found = enclose(expr, point, 20)
    assert found.value == 0 and 0 < found.error < 1e-30
    with pytest.raises(NotEvaluated, match="cannot be told from zero"):
        value("Integral((x - 3)*x^2*exp(-x), (x, 0, oo))", 5)


def test_nested_series_with_power_law_terms():
    """Expanding both binomials in the integral on the right gives the series."""
    series = """Sum((-1)^i/(a+i)*binomial(1.7, i)*Sum((-1)^j/(a+b+i+j)*binomial(2.9, j)*r^j, (j, 0, oo)),
        (i, 0, oo))"""
    with mp.workdps(30):
        a, b, r = mp.mpf("1.35"), mp.mpf("1.3"), mp.mpf("0.4")
        expected = mp.quad(
            lambda u: mp.betainc(a, mp.mpf("2.7"), 0, u) * u ** (b - 1) * (1 - r * u) ** mp.mpf("2.9"), [0, 1]
        )
    assert agrees(value(series, 20, a="1.35", b="1.3", r="0.4"), expected, 20)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        # Term by term: the integral of y^i over (0, 1) is 1/(i + 1).
        (
            "Integral(Sum(y^i*factorial(i + 2)/3^i, (i, 0, 6)), (y, 0, 1))",
            sum(Fraction(factorial(i + 2), 3**i * (i + 1)) for i in range(7)),
        ),
        (
            "Sum(Integral(Sum(y^i*(i + k)^2, (i, 0, k)), (y, 0, 1)), (k, 1, 4))",
            sum(Fraction((i + k) ** 2, i + 1) for k in range(1, 5) for i in range(k + 1)),
        ),
        (
            "Sum(Sum(Sum((i + k)^2*(i + 2*j)^3*(i + 1)^2, (i, j, 4)), (j, 0, k)), (k, 1, 3))",
            sum(
                (i + k) ** 2 * (i + 2 * j) ** 3 * (i + 1) ** 2
                for k in (1, 2, 3)
                for j in range(k + 1)
                for i in range(j, 5)
            ),
        ),
    ],
)
def test_a_sum_inside_a_loop_keeps_only_what_the_loop_leaves_alone(text, expected):
    assert agrees(value(text), f"{Fraction(expected).numerator}/{Fraction(expected).denominator}")
