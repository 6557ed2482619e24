"""Points at which the five papers' formulas lose their digits in doubles.

Each is typed in its cancelling form. It is checked to 30 digits against mpmath on a different, stable form,
and against the model-labelled witness of the paper's audit where there is one.
"""

import mpmath as mp
import pytest
from precision_formulas import BESSEL_VARIANCE, EI_VARIANCE, agrees, value

SMALL_C = "3*(2/30)^5"
BEARINGS = (
    "17.88 28.92 33 41.52 42.12 45.6 48.4 51.84 51.96 54.12 55.56 67.8 68.64 68.64 68.88 84.12 93.12 98.64 "
    "105.12 105.84 127.92 128.04 173.4"
)


@pytest.fixture(autouse=True)
def _sixty_digits():
    with mp.workdps(60):
        yield


def number(text):
    return mp.mpf(3) / 15**5 if text == SMALL_C else mp.mpmathify(text)


def check(found, stable, witness=None):
    assert agrees(found, stable)
    if witness:
        figures = len(witness.split("e")[0].replace(".", "").lstrip("-0"))
        assert agrees(found, witness, figures - 1)


@pytest.mark.parametrize(
    ("n", "c", "witness"),
    [
        (5, SMALL_C, None),
        (40, SMALL_C, None),
        (20, "4", None),
        (20, "10", "3.1591055179087359256e-8"),
        (40, "10", "9.8891567230263285616e-9"),
    ],
)
def test_variance_of_the_umvue(n, c, witness):
    found, c = value(EI_VARIANCE, n=n, c=c), number(c)
    second = (
        c ** (n + 1) * mp.exp(-c) * mp.factorial(2 * n) / mp.factorial(n) * mp.hyperu(2 * n + 1, n + 2, c)
    )
    assert found.certified
    check(found, second - mp.exp(-2 * c), witness)


def bessel_moment(n, z):
    return 2 * z ** (mp.mpf(n + 1) / 2) * mp.besselk(n + 1, 2 * mp.sqrt(z)) / mp.factorial(n)


@pytest.mark.parametrize(("n", "witness"), [(5, None), (40, None), (100, "1.6081773286691937001e-13")])
def test_variance_of_the_mle(n, witness):
    z = (n + 1) * number(SMALL_C)
    check(value(BESSEL_VARIANCE, n=n, c=SMALL_C), bessel_moment(n, 2 * z) - bessel_moment(n, z) ** 2, witness)


def exceeds(n, m, ratio):
    """P(ratio*B1 > B2) for B1 ~ Beta(1, n) and B2 ~ Beta(1, m)."""
    if ratio < 1:
        return 1 - exceeds(m, n, 1 / ratio)
    return mp.quad(
        lambda b: m * (1 - b) ** (m - 1) * (1 - b / ratio) ** n, [0, 0.1, 1], method="gauss-legendre"
    )


@pytest.mark.parametrize(
    ("n", "r", "witness"),
    [
        (15, "9/10", None),
        (30, "1/2", None),
        (30, "9/10", "0.52677612155095277058"),
        (50, "1/2", "0.66818863995618526407"),
    ],
)
def test_umvue_of_p_as_a_double_alternating_sum(n, r, witness):
    formula = """(1-r)^(n-1) + r/Beta(n-1, 1)^2*Sum((-1)^i/(1+i)*binomial(n-2, i)
        *Sum((-1)^j/(2+i+j)*binomial(n-2, j)*r^j, (j, 0, n-2)), (i, 0, n-2))"""
    check(value(formula, n=n, r=r), exceeds(n - 1, n - 1, 1 / number(r)), witness)


ABOVE = "Sum((-1)^i*factorial(m)*factorial(n)/(factorial(n-i)*factorial(m+i))/v^i, (i, 0, n))"
BELOW = "(1 - Sum((-1)^i*factorial(m)*factorial(n)/(factorial(m-i)*factorial(n+i))*v^i, (i, 0, m)))"


@pytest.mark.parametrize(("n", "m"), [(60, 5), (100, 10)])
def test_umvue_of_p_from_records(n, m):
    check(value(ABOVE, n=n, m=m, v="5/4"), exceeds(n, m, mp.mpf(5) / 4))


def test_second_moment_of_the_umvue_of_p():
    density = "rho^(n+1)*v^n/(Beta(n+1, m+1)*(1+rho*v)^(n+m+2))"
    formula = f"Integral(Piecewise(({ABOVE}, v > 1), ({BELOW}, True))^2*{density}, (v, 0, oo))"

    def integrand(v):
        estimate = mp.hyp2f1(-5, 1, 8, 1 / v) if v > 1 else 1 - mp.hyp2f1(-7, 1, 6, v)
        return estimate**2 * v**5 / (8**6 * mp.beta(6, 8) * (1 + v / 8) ** 14)

    check(
        value(formula, n=5, m=7, rho="1/8"), mp.quad(integrand, [0, 1, 8, mp.inf]), "0.79366514749121916576"
    )


@pytest.mark.parametrize(
    ("n", "m", "w", "witness"),
    [
        (5, 3, "9/4", "0.41837698728918459719"),
        (5, 3, "9/8", "0.57407058071615370491"),
        (5, 7, "3/4", None),
        (20, 15, "9/4", None),
    ],
)
def test_mean_of_the_mle_of_p(n, m, w, witness):
    formula = """Sum(Sum(binomial(n+1, j)*(-w)^(n+1-j)*binomial(m, k)*(-1)^k
        *Piecewise((-log(w), j + k == 0), ((1 - w^(j+k))/(j+k), True)), (k, 0, m)), (j, 0, n+1))
        /(Beta(n+1, m+1)*(1-w)^(n+m+2))"""
    omega = number(w)
    stable = mp.quad(lambda b: b ** (n + 1) * (1 - b) ** m / (omega + (1 - omega) * b), [0, 1])
    check(value(formula, n=n, m=m, w=w), stable / mp.beta(n + 1, m + 1), witness)


B, U = "(3 + (0.8*0.265)^(-2.5))", "0.4^(-2.5)"


@pytest.mark.parametrize(
    ("c", "witness"),
    [
        ("-40", "0.8799266"),
        ("-50", "0.891778264165"),
        ("800", "0.0503806123272"),
        ("1e-12", None),
        ("50", "0.364965571294"),
    ],
)
def test_linex_series(c, witness):
    found = value(f"1 - log(Sum(c^m/factorial(m)*(1 + m*{U}/{B})^(-8), (m, 0, oo)))/c", c=c)
    c, ratio = number(c), mp.mpf("0.4") ** -2.5 / (3 + mp.mpf("0.212") ** -2.5)
    cuts = [0, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, mp.inf]
    mean = mp.quad(lambda y: y**7 * mp.exp(c * mp.expm1(-ratio * y) - y) * 1e10, cuts) / 5040e10
    check(found, -mp.log(mean) / c, witness)


def test_squarex_root_where_plain_iteration_diverges():
    formula = f"root(c*exp(c*z)*(1 + c/{B})^(-8) - c + 2*d*(z - 8/{B}), (z, 0, oo))"
    rate = 3 + mp.mpf("0.212") ** -2.5
    stable = mp.findroot(
        lambda z: (mp.exp(z / 2) * (1 + 0.5 / rate) ** -8 - 1) / 2 + 6 * (z - 8 / rate), 0.15
    )
    check(value(formula, c="1/2", d=3), stable)
    assert agrees(value(formula, c="3/2", d="1/2"), "0.15432623604433866388", 19)


def chi2_quantile(p):
    return 2 * mp.findroot(
        lambda y: mp.gammainc(6, 0, y, regularized=True) - mp.mpf(p), (2, 12), solver="anderson"
    )


SHORT = [
    (
        "Sum(factorial(m-1)/factorial(k-1)*(-c)^(k-m-1), (m, 1, k-1))"
        " - (-c)^(k-1)*exp(c)*Ei(-c)/factorial(k-1)",
        {"k": 20, "c": 50},
        lambda: mp.quad(lambda z: mp.exp(-50 * z) / (1 + z) ** 20, [0, 1, mp.inf]),
        "0.014343089042351757377",
    ),
    ("1 - exp(-c)", {"c": "1e-12"}, lambda: -mp.expm1(-mp.mpf("1e-12")), None),
    ("1 - (1 - c)^10", {"c": "1e-12"}, lambda: -mp.expm1(10 * mp.log1p(-mp.mpf("1e-12"))), None),
    (
        "Sum((-1)^i*binomial(97, i)*z^i, (i, 0, 97))",
        {"z": "1/3"},
        lambda: (mp.mpf(2) / 3) ** 97,
        "8.3013e-18",
    ),
    (
        "1 - exp(-z)*Sum(z^i/factorial(i), (i, 0, 4))",
        {"z": "1e-3"},
        lambda: mp.gammainc(5, 0, mp.mpf("1e-3"), regularized=True),
        "8.3263918642115023903e-18",
    ),
    (
        "1 - betainc(7.5, 2.5, 1 - x)",
        {"x": "1e-7"},
        lambda: mp.betainc(2.5, 7.5, 0, mp.mpf("1e-7"), regularized=True),
        "1.8452440352959348305e-16",
    ),
    ("Gamma(k)/Gamma(k + p)*Z^p", {"k": 175, "p": -1, "Z": 1}, lambda: 174, None),
    (
        "a^k*z^(k-1)*exp(-a*z)/Gamma(k)",
        {"a": 1000, "k": 125, "z": "1/8"},
        lambda: 8 * mp.exp(125 * mp.log(125) - 125 - mp.loggamma(125)),
        "35.658701979899101689",
    ),
    (
        "2*((n+1)*c)^((n+1)/2)*besselk(n+1, 2*sqrt((n+1)*c))/factorial(n)",
        {"n": 200, "c": "3/4"},
        lambda: bessel_moment(200, mp.mpf(603) / 4),
        "0.47126735703160532403",
    ),
    (
        "Gamma(n+1)*Gamma(n+2*p+1)/Gamma(n+p+1)^2",
        {"n": 100, "p": 2},
        lambda: mp.mpf(103 * 104) / (101 * 102),
        None,
    ),
    (
        "chi2_cdf(lam*chi2_ppf(0.975, 12), 12) - chi2_cdf(lam*chi2_ppf(0.025, 12), 12)",
        {"lam": 25},
        lambda: mp.gammainc(
            6, 12.5 * chi2_quantile("0.025"), 12.5 * chi2_quantile("0.975"), regularized=True
        ),
        "5.7314e-18",
    ),
    (
        "digamma(6 + nu) - digamma(nu) - log(1 + 6/nu)",
        {"nu": "1e8"},
        lambda: sum(1 / mp.mpf(10**8 + k) for k in range(6)) - mp.log1p(mp.mpf("6e-8")),
        "3.0e-16",
    ),
    (
        "root(log(0.25)/log(0.75) - (0.613/0.269)^g, (g, 0, oo))",
        {},
        lambda: mp.log(mp.log(0.25) / mp.log(0.75)) / mp.log(mp.mpf(613) / 269),
        "1.90921725717",
    ),
    ("(1 - exp(-1/x^2))^(1/2)", {"x": "1e9"}, lambda: mp.sqrt(-mp.expm1(-mp.mpf("1e-18"))), None),
    ("exp(z)/(exp(z) - 1)^2", {"z": 360}, lambda: mp.csch(180) ** 2 / 4, None),
    ("exp(z)/(exp(z) - 1)^2", {"z": 710}, lambda: mp.csch(355) ** 2 / 4, None),
    (
        "-23/Sum(log(1 - exp(-(1100/X[i])^2)), (i, 1, 23))",
        {"data": BEARINGS.split()},
        lambda: -23 / sum(mp.log1p(-mp.exp(-((1100 / mp.mpf(x)) ** 2))) for x in BEARINGS.split()),
        None,
    ),
]


@pytest.mark.parametrize(("formula", "at", "stable", "witness"), SHORT, ids=[case[0][:30] for case in SHORT])
def test_short_formulas(formula, at, stable, witness):
    found = value(formula, **at)
    assert found.certified
    check(found, stable(), witness)
