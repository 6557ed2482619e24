"""False claims that hold at all ordinary points. The comment beside each says where it fails."""

import pytest
from judging import judged


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ("Sum((-a/10)^k, (k, 0, oo))", "10/(10 + a)"),  # a >= 10
        ("Sum(binomial(-b, k)*(a/20)^k, (k, 0, oo))", "(1 + a/20)^(-b)"),  # a > 20
        ("Sum((p*exp(a)/(n + 1)^a)^k, (k, 0, oo))", "1/(1 - p*exp(a)/(n + 1)^a)"),  # n = 1, a large
        ("Integral(100*exp(a*z - 100*z), (z, 0, oo))", "100/(100 - a)"),  # a > 100
        ("Integral(z^(300 - a)*exp(-z), (z, 0, oo))", "Gamma(301 - a)"),  # a > 301
        ("Integral(1/(z + 700 - a)^2, (z, 0, 1))", "1/((700 - a)*(701 - a))"),  # 700 < a < 701
        ("-floor(-0.95*n)", "floor(0.95*n) + 1"),  # n = 20
        ("-floor(-a/37.3)", "floor(a/37.3) + 1"),  # a = 37.3
        ("Sum(k^(k - 1)*(a/500*exp(-a/500))^k/factorial(k), (k, 1, oo))", "a/500"),  # a > 500
        ("Integral(exp(-z^2)*Ind(z^2 - 2*z + 300 > a), (z, -oo, oo))", "sqrt(pi)"),  # a > 299
        ("Sum(1/(1 + (log(1 + a)/9)^(k + 1)) - 1/(1 + (log(1 + a)/9)^k), (k, 0, oo))", "1/2"),  # a > 8103
        ("Sum(k, (k, m, n + 200))", "(n + 200)*(n + 201)/2 - m*(m - 1)/2"),  # m > n + 201
        ("Sum(binomial(n, k)*p^k*(1 - p)^(n - k), (k, 0, 2500))", "1"),  # n > 2500
        ("floor(a/1000)*floor(b/1000)", "0"),  # a and b both past 1000
        ("Sum(Ind(k < n*p), (k, 0, n))", "Sum(Ind(k <= n*p), (k, 0, n))"),  # n*p is whole
        ("Ind(n*p <= 300) + Ind(n*p >= 300)", "1"),  # n*p = 300
    ],
)
def test_equations_that_fail_past_an_edge(left, right):
    assert judged(left, right).verdict == "refuted"


@pytest.mark.parametrize(
    ("condition", "verdict"),
    [
        ("n*a^2 + (n*a - 1)^2 > 1/(n + 1)", "refuted"),  # a = 1/(n + 1)
        ("(a - 3)^2 + (7*b - 1)^2 > 0", "refuted"),  # a = 3, b = 1/7
        ("Sum(1/k, (k, 1, n)) < 8", "refuted"),  # n = 1674
        ("log(n) < 30", "refuted"),  # n > 1.07e13
        ("log(log(a + 3)) < 6", "refuted"),  # a > 1.7e175
        ("Sum(1/k, (k, 1, n)) < 20", "undecided"),  # n near exp(20 - EulerGamma)
        ("a > exp(1)*log(a)", "undecided"),  # a = e
        ("Sum(1/k^2, (k, 1, n)) < pi^2/6", "confirmed"),  # true: Euler's sum
    ],
)
def test_inequalities(condition, verdict):
    assert judged(condition=condition).verdict == verdict


def test_a_series_inside_its_radius_holds():
    assert judged("Sum((-a/10)^k, (k, 0, oo))", "10/(10 + a)", where=["a < 10"]).verdict == "confirmed"


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ("Integral(sin(z)*exp((a - 500)*z), (z, 0, oo))", "1/(1 + (a - 500)^2)"),  # a >= 500
        ("Product(1 + (a/300)^(2^k), (k, 0, oo))", "1/(1 - a/300)"),  # a >= 300
        ("Integral(1/(z - a + 500), (z, 0, 1))", "log(abs((501 - a)/(500 - a)))"),  # 500 < a < 501
    ],
)
def test_a_side_that_diverges_far_out_is_not_confirmed(left, right):
    assert judged(left, right).verdict in ("refuted", "undecided")


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ("abs(x)*(1 + floor(abs(x)/5000))", "x"),  # x >= 5000
        ("abs(x)*Sum((x/300)^k, (k, 0, oo))", "x/(1 - x/300)"),  # x >= 300
        ("abs(x)*Sum((1 + floor(abs(x)/700))/2^k, (k, 1, oo))", "x"),  # x >= 700
        ("abs(x)*(1 + exp(-5000/(1 + x^2)))", "x"),  # everywhere but at 0, faintly
    ],
)
def test_a_hint_names_no_region_that_fails_far_out(left, right):
    hint = judged(left, right, hints=True).hint
    assert hint is None or "where" not in hint.text
