"""The oracle alone, against values worked out by hand from the textbook results named beside them."""

import math
from fractions import Fraction

import mpmath
import pytest

from derive import Model
from derive.language.syntax import read_text
from derive.language.vocabulary import FORMS, FUNCTIONS
from numeric.oracle import Question, arithmetic, declared_model, interpreter, opinion_on

EXPONENTIAL = {"sf": "exp(-a*x)"}
GAMMA_PRIOR = EXPONENTIAL | {"prior": {"a": "a*exp(-a)"}}
NORMAL = {"family": "normal"}
UNIFORM = {"cdf": "x/a", "support": ["0", "a"]}
LINE = {"support": ["-oo", "oo"], "symbols": {"mu": "real"}}
LAPLACE = LINE | {"pdf": "exp(-abs(x - mu)/b)/(2*b)"}
TWO_MEANS = {
    "cdf": "norm_cdf(x - a - b)",
    "support": ["-oo", "oo"],
    "symbols": {"a": "real", "b": "real"},
    "prior": {"a": "exp(-a^2/2)", "b": "exp(-b^2/2)"},
}


def opinion(formula, claimed, law=None, offered=None, **at):
    data = {"X": [Fraction(x) for x in at.pop("X")]} if "X" in at else {}
    tables = Model.of(**law).tables if law else {"symbols": dict.fromkeys(at, "real")}
    model = declared_model(tables, {}, lambda text, names: read_text(text))
    values = {name: Fraction(value) for name, value in at.items()}
    question = Question(read_text(formula), model, values, data, lambda _: offered and read_text(offered))
    return opinion_on(question, float(claimed))


# fmt: off
KNOWN = [
    # Euler's integral, the exponential series, Basel, Wallis.
    ("Integral(z^2*exp(-z), (z, 0, oo))", 2, None, {}),
    ("Sum(2^k/factorial(k), (k, 0, oo))", math.e**2, None, {}),
    ("Sum(1/k^2, (k, 1, oo))", math.pi**2 / 6, None, {}),
    ("Product(k/(k + 1), (k, 1, 99))", 0.01, None, {}),
    ("Sum(j, (j, 1, k), (k, 1, 40))", 40 * 41 * 42 / 6, None, {}),
    ("root(z^2 - 2, (z, 0, oo))", math.sqrt(2), None, {}),
    # For 1/3 < h < 1/2 the integral is h + 2(1 - 2h).
    ("diff(Integral(floor(z/h), (z, 0, 1)), h)", -3, None, {"h": "2/5"}),
    ("Ind(u > 0)*log(u) + floor(0.95*20)", 19, None, {"u": -1}),
    # T is gamma; a record adds an exponential step; a spacing among k units has mean 1/k.
    ("E(n/Sum(X[i], (i, 1, n)))", 3, EXPONENTIAL, {"a": 2, "n": 3}),
    ("E(X[n])", 2, EXPONENTIAL | {"scheme": "upper-records"}, {"a": 2, "n": 4}),
    ("E(X[n])", 1 / 8, UNIFORM | {"scheme": "lower-records"}, {"a": 1, "n": 3}),
    ("E(X[r])", 1 / 5 + 1 / 4, EXPONENTIAL | {"scheme": "type-2", "units": "n", "size": "r"},
        {"a": 1, "n": 5, "r": 2}),
    ("E(X[3])", 1 / 6 + 1 / 3 + 1 / 2, EXPONENTIAL | {"scheme": "progressive", "removals": [2, 0, 1]},
        {"a": 1}),
    ("loglik", math.log(6 * 3) - 7, EXPONENTIAL | {"scheme": "progressive", "removals": [2, 2]},
        {"a": 1, "X": [1, "4/3"]}),
    ("Var(X.order(2))", 1 / 20, UNIFORM, {"a": 1, "n": 3}),
    ("Cov(X.order(1), X.order(2))", 1 / 36, UNIFORM, {"a": 1, "n": 2}),
    ("E(Product(X[i], (i, 1, n)))", 8, NORMAL, {"mu": 2, "sigma": 1, "n": 3}),
    ("Prob(X^2 > 1)", math.erfc(math.sqrt(0.5)), NORMAL, {"mu": 0, "sigma": 1, "n": 1}),
    ("X.ppf(1/4) + X.hazard(1)", math.log(4 / 3) + 1, {"pdf": "a*exp(-a*x)"}, {"a": 1, "n": 1}),
    # A moved parameter moves the support: the likelihood is a^-3 above 4; a new draw exceeds the maximum.
    ("Integral(exp(loglik), (a, 0, oo))", 1 / 32, UNIFORM, {"a": 5, "n": 3, "X": [1, 2, 4]}),
    ("E(subs(X.cdf(X), a, 1))", 3 / 4, UNIFORM, {"a": 2, "n": 1}),
    # Information: 2n/sigma^2; n/b^2 at a kink; the bias a/n.
    ("fisher(sigma, sigma)", 1.5, NORMAL, {"mu": 2, "sigma": 2, "n": 3}),
    ("delta_var(mu)", 2, LAPLACE, {"mu": 1, "b": 2, "n": 2}),
    ("delta_var_observed(a)", 4 / 3, EXPONENTIAL, {"a": 2, "n": 3, "X": [1, 2, 3]}),
    ("cox_snell(a)", 1, EXPONENTIAL, {"a": 2, "n": 2}),
    # The mean deviation from the median; the edge of a constraint.
    ("mle(b)", 0.78, LAPLACE, {"mu": 1, "b": 1, "n": 5, "X": ["10.8", "12.9", "11.7", "10.4", "12.2"]}),
    ("mle(a)", 1, EXPONENTIAL | {"where": "a >= 1"}, {"a": 2, "n": 3, "X": [1, 2, 3]}),
    # The posterior is gamma, with shape 5 and rate 7.
    ("bayes(a)", 5 / 7, GAMMA_PRIOR, {"n": 3, "X": [1, 2, 3]}),
    ("bayes(a, linex(1))", 5 * math.log(8 / 7), GAMMA_PRIOR, {"n": 3, "X": [1, 2, 3]}),
    ("marginal", 24 / 7**5, GAMMA_PRIOR, {"n": 3, "X": [1, 2, 3]}),
    ("posterior(a)", 7**5 * math.exp(-7) / 24, GAMMA_PRIOR, {"a": 1, "n": 3, "X": [1, 2, 3]}),
    ("credible(a, 1/2)", mpmath.findroot(lambda q: mpmath.gammainc(5, 0, 7 * q) - 12, 0.7), GAMMA_PRIOR,
        {"n": 3, "X": [1, 2, 3]}),
    # Gaussian integrals over two parameters: a + b + X is normal with variance 3.
    ("marginal", (6 * math.pi) ** -0.5, TWO_MEANS, {"n": 1, "X": [0]}),
    # An argument is worked out inside the average that uses it.
    ("spread(X)", 1 / 4, EXPONENTIAL | {"define": {"spread(y)": "E(y^2) - E(y)^2"}}, {"a": 2, "n": 1}),
]
# fmt: on


@pytest.mark.parametrize(("formula", "true", "law", "at"), KNOWN, ids=[case[0] for case in KNOWN])
def test_it_agrees_with_the_truth_and_contradicts_a_fault(formula, true, law, at):
    assert opinion(formula, true, law, **at).verdict == "agrees"
    assert opinion(formula, 1.2 * true, law, **at).verdict == "differs"


@pytest.mark.parametrize(
    ("formula", "law", "at"),
    [
        ("sqrt(u)^2", None, {"u": -4}),
        ("(u - 1)/(u - 1)", None, {"u": 1}),
        ("E(X.order((n + 1)/2))", EXPONENTIAL, {"a": 1, "n": 2}),
        ("X[n + 1]", EXPONENTIAL, {"a": 1, "n": 2, "X": [1, 2]}),
    ],
)
def test_it_cancels_nothing(formula, law, at):
    assert opinion(formula, 1, law, **at).verdict == "differs"
    assert opinion(formula, math.nan, law, **at).verdict == "agrees"


@pytest.mark.parametrize(
    ("formula", "true", "law", "at"),
    [
        ("(exp(u) - 1)/u", 1, None, {"u": "1e-20"}),
        ("exp(-800)*exp(700)*exp(100)", 1, None, {}),
        ("log(erfc(30))", mpmath.log(mpmath.erfc(30)), None, {}),
        ("Integral(exp(-(z - 10^6)^2) + exp(-z), (z, 0, oo))", 1 + math.sqrt(math.pi), None, {}),
        ("Integral(z^(-0.999), (z, 0, 1))", 1000, None, {}),
        ("Sum(1/k^1.01, (k, 1, oo))", mpmath.zeta(1.01), None, {}),
        ("Sum((1 + exp(-800)*800^k)/factorial(k), (k, 0, oo))", math.e + 1, None, {}),
        ("Prob(X > 40)*exp(40)", 1, EXPONENTIAL, {"a": 1, "n": 1}),
        ("E(X + 10^20*Ind(X > 46))", 1 + 1e20 * math.exp(-46), EXPONENTIAL, {"a": 1, "n": 1}),
        ("E(exp(0.99*X))", 100, EXPONENTIAL, {"a": 1, "n": 1}),
        ("E(Product(X[i]^3, (i, 1, n)))", 6**10, EXPONENTIAL, {"a": 1, "n": 10}),
        ("E(1/X^2)", math.inf, NORMAL, {"mu": 10, "sigma": 1, "n": 1}),
        ("diff(u + atan(u - 10^5), u)", 2, None, {"u": 10**5}),
        ("fisher(mu, mu)", 0.5, LINE | {"pdf": "1/(pi*(1 + (x - mu)^2))"}, {"mu": 3000, "n": 1}),
        ("Prob(X[1] + X[2] == Sum(X[i], (i, 1, 2)))", 1, EXPONENTIAL, {"a": 1, "n": 2}),
        ("Integral(exp(-z^2) + exp(-(z - 150)^2), (z, -oo, oo))", 2 * math.sqrt(math.pi), None, {}),
        ("Integral(1 + z^(-0.99)/1000, (z, 0, 1))", 1.1, None, {}),
        ("E(1 + exp(0.999*X)/1000)", 2, EXPONENTIAL, {"a": 1, "n": 1}),
        ("1 + sin(pi)*10^20", 1, None, {}),
        ("Integral(lowergamma(2, z), (z, -1, 1))", 2 + 3 / math.e - math.e, None, {}),
        ("Integral(1/z, (z, 0, 0))", 0, None, {}),
        ("Ind(Var(X) >= E(X)^2)", 1, EXPONENTIAL, {"a": 3, "n": 1}),
    ],
)
def test_what_it_cannot_see_it_does_not_contradict(formula, true, law, at):
    assert opinion(formula, true, law, **at).verdict != "differs"


def test_a_umvue_must_be_unbiased():
    """The mean of (n - 1)/T is a."""
    at = {"a": 1, "n": 3, "X": [1, 2, 3]}
    assert opinion("umvue(a)", 2 / 6, EXPONENTIAL, "(n - 1)/Sum(X[i], (i, 1, n))", **at).verdict == "agrees"
    biased = opinion("umvue(a)", 3 / 6, EXPONENTIAL, "n/Sum(X[i], (i, 1, n))", **at)
    assert biased.verdict == "differs" and "1.5 times its target" in biased.note
    # Unbiased at a = 1 alone.
    assert opinion("umvue(a)", 2, EXPONENTIAL, "Sum(X[i], (i, 1, n))/n", **at).verdict == "differs"


def test_a_formula_offered_for_an_estimator_is_held_to_its_definition():
    at = {"a": 2, "n": 3}
    assert opinion("E(mle(a))", 3, EXPONENTIAL, "n/Sum(X[i], (i, 1, n))", **at).verdict == "agrees"
    assert opinion("E(mle(a))", 2, EXPONENTIAL, "(n - 1)/Sum(X[i], (i, 1, n))", **at).verdict == "differs"


def test_it_knows_every_function_and_form_of_the_language():
    tables = (arithmetic._UNROUNDED, arithmetic._ELEMENTARY, arithmetic._BY_MPMATH, arithmetic._special())
    assert {*FUNCTIONS, *FORMS} <= set(interpreter._FORMS).union(*tables)
