"""Expected values are from mpmath's own functions, or are exact by inspection."""

import flint
import mpmath as mp
import pytest
import sympy as sp
from precision_formulas import agrees, posed, value

from derive.errors import InputError
from derive.language.parse import parse_condition
from derive.language.scope import Scope
from derive.language.special import SPECIAL
from numeric.errors import NotEvaluated, Undefined
from numeric.point import Point
from numeric.precision import MAX_DIGITS, double_loss, enclose, holds
from numeric.precision.functions import FUNCTIONS


def chi2(x, df):
    return mp.gammainc(df / 2, 0, x / 2, regularized=True)


def f_law(x, a, b):
    return mp.betainc(a / 2, b / 2, 0, a * x / (a * x + b), regularized=True)


def noncentral(x, df, nc):
    return mp.fsum(mp.exp(-nc / 2) * (nc / 2) ** j / mp.factorial(j) * chi2(x, df + 2 * j) for j in range(90))


AGAINST_MPMATH = {
    "Gamma": (mp.gamma, "-2.5"), "factorial": (mp.factorial, "0.3"), "loggamma": (mp.loggamma, "1e9"),
    "binomial": (mp.binomial, "0.3 700"), "Beta": (mp.beta, "1e-9 1e9"), "polygamma": (mp.psi, "3 -2.25"),
    "zeta": (mp.zeta, "-2.5 0.75"), "polylog": (mp.polylog, "2 -30"), "lambertw": (mp.lambertw, "-0.3 -1"),
    "erf": (mp.erf, "1e-20"), "erfc": (mp.erfc, "1000"), "Ei": (mp.ei, "-40"), "expint": (mp.expint, "2.5 3"),
    "besselk": (mp.besselk, "3 0.01"), "besseli": (mp.besseli, "3 -2"), "besselj": (mp.besselj, "-3 200"),
    "lowergamma": (lambda a, z: mp.gammainc(a, 0, z), "1000.5 900"), "uppergamma": (mp.gammainc, "-2.5 3"),
    "hyp1f1": (mp.hyp1f1, "0.3 1.7 -500"), "hyp2f1": (mp.hyp2f1, "0.3 1.3 2.6 -50"),
    "hyperu": (mp.hyperu, "2.5 -3 0.7"), "norm_cdf": (mp.ncdf, "-50"), "chi2_cdf": (chi2, "1e-9 7"),
    "betainc": (lambda a, b, z: mp.betainc(a, b, 0, z, regularized=True), "300.5 0.2 0.99"),
    "f_cdf": (f_law, "2 3 4"), "ncx2_cdf": (noncentral, "3 4 5"), "expm1": (mp.expm1, "1e-40"),
    "log1p": (mp.log1p, "-1e-40"),
}  # fmt: skip


def test_every_function_of_the_language_has_a_value():
    assert set(SPECIAL.values()) <= set(FUNCTIONS)


@pytest.mark.parametrize("name", AGAINST_MPMATH)
def test_special_functions(name):
    reference, arguments = AGAINST_MPMATH[name]
    found = value(f"{name}({arguments.replace(' ', ', ')})")
    with mp.workdps(70):
        assert agrees(
            found, mp.re(reference(*(int(a) if a == "-1" else mp.mpf(a) for a in arguments.split())))
        )
    assert found.certified


@pytest.mark.parametrize("p", ["1e-300", "0.025", "0.6", "0.99999999999999999999"])
@pytest.mark.parametrize(
    ("call", "cdf"),
    [
        ("norm_ppf(p)", mp.ncdf),
        ("chi2_ppf(p, 0.1)", lambda x: chi2(x, mp.mpf("0.1"))),
        ("chi2_ppf(p, 400)", lambda x: chi2(x, mp.mpf(400))),
        ("f_ppf(p, 3, 11)", lambda x: f_law(x, mp.mpf(3), mp.mpf(11))),
    ],
)
def test_quantiles_bracket_the_probability(call, cdf, p):
    found = value(call, p=p)
    with mp.workdps(90):
        step = abs(found.value) * mp.mpf("1e-30")
        assert cdf(found.value - step) < mp.mpf(p) < cdf(found.value + step)
    assert found.certified


@pytest.mark.parametrize(
    ("formula", "digits", "text"),
    [
        ("x/16", 2, "0.12"), ("3*x/16", 2, "0.38"), ("0.075*x", 1, "0.2"), ("4.99999*x", 3, "10.0"),
        ("sqrt(x)*sqrt(8*x)/sqrt(x)/32", 2, "0.12"), ("1e40*x", 3, "2.00e+40"), ("x/1e7", 1, "2e-7"),
        ("61.5*x", 3, "123"), ("-x/1000", 2, "-0.0020"),
        ("exp(-1e30*x)", 3, "6.16e-868588963806503655302257837834"),
        ("1/Gamma(x - 4)", 5, "0"), ("sin(pi*x)", 5, "0"), ("log(x^3) - 3*log(x)", 5, "0"),
        ("sin(x)^2 + cos(x)^2 - 1", 5, "0"), ("Gamma(x + 1/3) - Gamma(x - 2/3)*(x - 2/3)", 5, "0"),
        ("floor(sqrt(x)*sqrt(x + 6))", 2, "4.0"), ("Ind(log(x^2) <= 2*log(x))", 1, "1"),
        ("Ind(x > 2)/(x - 2)", 3, "0"), ("Piecewise((1, x <= 2), (log(-x), True))", 1, "1"),
        ("log(x - 2)", 3, "-oo"), ("(1/x)^oo", 3, "0"), ("x^oo", 3, "oo"), ("uppergamma(x, oo)", 3, "0"),
        ("norm_cdf(oo*x)", 1, "1"), ("chi2_cdf(oo, x)", 1, "1"), ("chi2_ppf(x - 1, 3)", 1, "oo"),
        ("Sum(1/k, (k, x + 1, x))", 1, "0"), ("Product(k, (k, x + 1, x))", 1, "1"),
        ("(x - 2)^(x - 2)", 1, "1"),
        ("Piecewise((x, besselk(0, x) + besselk(1, x) > besselk(2, x)), (2, True))", 2, "2.0"),
    ],
)  # fmt: skip
def test_exact_values_ties_and_limits(formula, digits, text):
    assert str(value(formula, digits, x=2)) == text


@pytest.mark.parametrize(
    ("formula", "kind"),
    [
        ("1/(x - 2)", "pole"), ("Gamma(2 - x)", "pole"), ("tan(pi/x)", "pole"), ("zeta(x - 1)", "pole"),
        ("1/(sqrt(x)*sqrt(x + 6) - 4)", "pole"), ("(x^2 - 4)/(x - 2)", "indeterminate"),
        ("exp(-1/(x - 2))", "indeterminate"), ("1/(x - 2) - 1/sin(x - 2)", "indeterminate"),
        ("log(x - 2) - log(2*x - 4)", "indeterminate"), ("sqrt(1 - x)", "domain"), ("log(-x)", "domain"),
        ("Piecewise((1, x > 2))", "domain"), ("betainc(1, 2, x)", "domain"),
        ("hyp2f1(0.5, 1, 3, x)", "domain"),
        ("Sum(k, (k, 1, x/3))", "domain"), ("X[x + 1]", "index"),
    ],
)  # fmt: skip
def test_what_has_no_value_says_why(formula, kind):
    with pytest.raises(Undefined) as caught:
        value(formula, x=2, data=["1", "2"])
    assert caught.value.kind == kind


def test_a_zero_that_cannot_be_proven_is_refused_or_enclosed():
    recurrence = "besselk(0, x) + besselk(1, x) - besselk(2, x)"
    with pytest.raises(NotEvaluated, match="cannot be told from zero"):
        value(recurrence, x=2)
    found = enclose(*posed(recurrence, x=2))
    assert found.value == 0 and 0 < found.error < 1e-300
    with pytest.raises(NotEvaluated, match="boundary"):
        value(f"Ind({recurrence} > 0)", x=2)


def test_conditions_at_irrational_points():
    x = sp.Symbol("x", real=True)
    point, scope = Point({x: sp.pi / 2}), Scope({"x": x})
    assert holds(parse_condition("2*x == pi and not x > 1.6", scope), point)
    assert not holds(parse_condition("x < 0 and log(-x) > 1", scope), point)


def test_the_users_precision_is_left_alone():
    before = mp.mp.dps, flint.ctx.prec
    found = value("Integral(exp(-x), (x, 0, 1))", 60)
    with pytest.raises(Undefined):
        value("Integral(sqrt(x), (x, -1, 1))")
    assert (mp.mp.dps, flint.ctx.prec) == before
    with mp.workdps(80):
        assert agrees(found, 1 - mp.exp(-1), 60)


def test_limits_on_work():
    with pytest.raises(InputError, match="digits"):
        value("pi", MAX_DIGITS + 1)
    with pytest.raises(NotEvaluated, match="terms"):
        value("Sum(sqrt(k), (k, 1, 10^12))")
    with pytest.raises(NotEvaluated):
        value("exp(exp(exp(exp(x))))", x=9)
    with mp.workdps(5010):
        assert agrees(value("exp(pi)", 5000), mp.exp(mp.pi), 5000)


def test_loss_in_doubles_follows_the_text_as_typed():
    typed = "(1 + x) - 1"
    loss = double_loss(*posed(typed, x="1e-12"), typed)
    assert loss.double == (1 + 1e-12) - 1
    assert 11.5 < loss.lost < 12.5
    assert double_loss(*posed("-expm1(-x)", x="1e-12")).lost < 0.5
    assert double_loss(*posed("Gamma(x)/Gamma(x - 1)", x=175)).lost == 16
    alternating = "Sum((-1)^i*binomial(97, i)*z^i, (i, 0, 97))"
    assert "every digit" in str(double_loss(*posed(alternating, z="1/3"), alternating))
    with pytest.raises(NotEvaluated):
        double_loss(*posed("Integral(x, (x, 0, 1))"))
