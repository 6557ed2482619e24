"""Derived estimators and their moments, on laws typed afresh.

Each expected formula is the textbook result that the comment names, typed independently of the engine.
"""

import mpmath
import pytest
from derive_checks import agree, derived, plain

from derive.engine import derivation_of
from derive.errors import DoesNotExist, NoClosedForm
from derive.inference.identifiability import unidentified
from derive.inference.pivots import exact_interval
from derive.language import special as fn
from derive.language.nodes import size
from derive.language.text import to_text
from derive.models.model import Model
from numeric.errors import NotEvaluated, Undefined
from verify import evaluate

S = "Sum(X[i], (i, 1, n))"
UNIT = {"a": "1.5", "b": "2.5", "n": 4, "t": "0.3", "X": ["0.2", "0.7", "0.4", "0.9"]}
WIDE = {"a": "1.5", "b": "2.5", "n": 4, "t": "1.7", "X": ["1.6", "3.5", "2.25", "7"]}
RISING = {**WIDE, "X": ["1.6", "2.25", "3.5", "7"]}
MAXWELL = {"pdf": "sqrt(2/pi)*x^2/a^3*exp(-x^2/(2*a^2))"}
KUMARASWAMY = {"pdf": "a*b*x^(a - 1)*(1 - x^a)^(b - 1)", "support": ["0", "1"], "unknown": "b"}
LOMAX = {"sf": "(1 + x/b)^(-a)", "unknown": "a"}
EXPONENTIAL = {"pdf": "exp(-x/a)/a"}
NORMAL = {"cdf": "norm_cdf((x - a)/b)", "support": ["-oo", "oo"], "symbols": {"a": "real"}}
PARETO = {"pdf": "b*a^b/x^(b + 1)", "support": ["a", "oo"]}

CASES = [
    # Basu (1964), through the exponential transform of each law.
    (KUMARASWAMY, "mle(b)", "-n/Sum(log(1 - X[i]^a), (i, 1, n))", UNIT),
    (KUMARASWAMY, "umvue(X.sf(t))", "(1 - log(1 - t^a)/Sum(log(1 - X[i]^a), (i, 1, n)))^(n - 1)", UNIT),
    ({**LOMAX, "scheme": "upper-records"}, "umvue(a)", "(n - 1)/log(1 + X[n]/b)", RISING),
    ({**LOMAX, "scheme": "upper-records"}, "umvue(log(a))", "digamma(n) - log(log(1 + X[n]/b))", RISING),
    (LOMAX, "E(umvue(X.pdf(t)))", "a/b*(1 + t/b)^(-a - 1)", WIDE),
    ({"pdf": "2*a*(1 - x)*(x*(2 - x))^(a - 1)", "support": ["0", "1"]}, "X.cdf(t)", "(t*(2 - t))^a", UNIT),
    (
        {**EXPONENTIAL, "scheme": "type-2", "units": "n + 3"},
        f"E(log({S} + 3*X[n]))",
        "digamma(n) + log(a)",
        WIDE,
    ),
    # Moments of the inverted gamma law.
    (LOMAX, "MSE(mle(a), a)", "a^2*(n + 2)/((n - 1)*(n - 2))", WIDE),
    # Epstein and Sobel's total time on test.
    ({**EXPONENTIAL, "scheme": "type-2", "units": "n + 3"}, "mle(a)", f"({S} + 3*X[n])/n", RISING),
    ({**EXPONENTIAL, "scheme": "type-2", "units": "n + 3"}, "Var(mle(a))", "a^2/n", RISING),
    (
        {**EXPONENTIAL, "scheme": "progressive", "removals": [2, 0, 1]},
        "E(log(3*X[1] + X[2] + 2*X[3]))",
        "digamma(3) + log(a)",
        {"a": 2},
    ),
    # Renyi's spacings: 8, 5 and 4 units are at risk.
    (
        {**EXPONENTIAL, "scheme": "progressive", "removals": [2, 0, 3]},
        "Cov(X[2], X[3])",
        "a^2*(1/64 + 1/25)",
        {"a": 2},
    ),
    (EXPONENTIAL, "Cov(X.order(2), X.order(n))", "a^2*(1/n^2 + 1/(n - 1)^2)", WIDE),
    ({**EXPONENTIAL, "scheme": "upper-records"}, "Cov(X[2], X[4])", "2*a^2", WIDE),
    (EXPONENTIAL, "E(Sum(X[i]^2, (i, 1, n))*Sum(X[i], (i, 1, n)))", "6*n*a^3 + 2*n*(n - 1)*a^3", WIDE),
    # X^2/a^2 is chi-square with 3 degrees of freedom.
    (MAXWELL, "mle(a)", "sqrt(Sum(X[i]^2, (i, 1, n))/(3*n))", WIDE),
    (MAXWELL, "umvue(X.cdf(t))", "betainc(3/2, 3*(n - 1)/2, t^2/Sum(X[i]^2, (i, 1, n)))", WIDE),
    # Ghitany, Atieh and Nadarajah (2008), for Lindley's law.
    (
        {"pdf": "a^2/(1 + a)*(1 + x)*exp(-a*x)"},
        "mle(a)",
        f"(1 - {S}/n + sqrt(({S}/n - 1)^2 + 8*{S}/n))/(2*{S}/n)",
        WIDE,
    ),
    # Normal theory.
    (NORMAL, "mle(b^2)", f"Sum((X[j] - {S}/n)^2, (j, 1, n))/n", WIDE),
    (NORMAL, "E(mle(b))", "b*sqrt(2/n)*Gamma(n/2)/Gamma((n - 1)/2)", WIDE),
    (NORMAL, "cox_snell(b)", "-3*b/(4*n)", WIDE),
    (NORMAL, "delta_var(a + 2*b)", "3*b^2/n", WIDE),
    # Weibull information and bias, as in Cordeiro and Cribari-Neto (2014).
    ({"sf": "exp(-(x/a)^b)"}, "fisher(b, b)", "n*(pi^2/6 + (1 - EulerGamma)^2)/b^2", WIDE),
    ({"sf": "exp(-(x/a)^b)"}, "cox_snell(b)", "18*b*(pi^2 - 2*zeta(3))/(pi^4*n)", WIDE),
    # Supports that move: the uniform law, and Malik (1970) for Pareto's.
    ({"pdf": "1/a", "support": ["0", "a"]}, "MSE(mle(a), a)", "2*a^2/((n + 1)*(n + 2))", WIDE),
    (PARETO, "mle(b)", "n/Sum(log(X[i]/1.6), (i, 1, n))", WIDE),
    (PARETO, "E(mle(a))", "a*n*b/(n*b - 1)", WIDE),
    # Laplace's law has a kink at its centre, where the second derivative misses all the information.
    (
        {**NORMAL, "cdf": None, "pdf": "exp(-abs((x - a)/b))/(2*b)"},
        "fisher(a, a) + 2*fisher(b, b)",
        "3*n/b^2",
        WIDE,
    ),
    # The inverted-scale ledger, I-GIHD.
    (
        {"sf": "tanh(1/(2*b*x))^a"},
        "fisher(a, b)/n",
        ("a*((digamma(a/2) - digamma(1/2))/(2*a - 2) - (digamma(a/2 + 1) - digamma(1/2))/(2*a + 2))/b"),
        WIDE,
    ),
    # The chi-square pivot.
    (LOMAX, "Prob(mle(a) > t)", "chi2_cdf(2*n*a/t, 2*n)", WIDE),
    (
        LOMAX,
        "Prob(abs(mle(a) - a) < t*sqrt(mle(delta_var(a))))",
        ("chi2_cdf(2*n + 2*t*sqrt(n), 2*n) - chi2_cdf(2*n - 2*t*sqrt(n), 2*n)"),
        WIDE,
    ),
]


@pytest.mark.parametrize(("law", "formula", "expected", "at"), CASES, ids=[c[1] for c in CASES])
def test_textbook_results(law, formula, expected, at):
    model = Model.of(**law)
    at = {k: v for k, v in at.items() if k in model.scope.names()}
    assert agree(derived(model, formula, **at), plain(model, expected, **at))


def test_both_branches_of_the_umvue_of_a_tail():
    # It estimates a probability of failure by time t, so it is 1 once t is past all that was seen.
    model = Model.of(**EXPONENTIAL)
    assert derived(model, "umvue(X.cdf(t))", n=2, t=4, X=[1, 2]) == 1
    assert agree(derived(model, "umvue(X.cdf(t))", n=2, t="0.75", X=[1, 2]), "0.25")


def test_the_variances_are_in_bessel_and_exponential_integral_form():
    # giwd-records ledger, thm5 and thm3.
    model = Model.of(cdf="exp(-g*(a/x)^b)", unknown="g", scheme="lower-records", size="n + 1")
    for estimator, function, expected in (
        ("mle", fn.BesselK, "0.0065600121553913170819"),
        ("umvue", fn.ExpInt, "0.0091259436183121805792"),
    ):
        formula = f"Var({estimator}(X.sf(t)))"
        assert derivation_of(model.parse(formula), model).value.has(function)
        assert agree(derived(model, formula, a=1, b=2, g=3, n=2, t=1), expected, 19)


def test_an_equation_that_holds_on_an_interval_has_its_probability():
    # P(1 <= X < 2) for the standard exponential law.
    got = derived(Model.of(**EXPONENTIAL), "Prob(floor(X) == 1)", closed=False, a=1)
    with mpmath.workdps(40):
        assert agree(got, mpmath.exp(-1) - mpmath.exp(-2))


def test_an_infinite_moment_is_infinite():
    # E T^-2 is finite only for shape > 2.
    model = Model.of(**LOMAX)
    assert derived(model, "Var(mle(a))", a=1, b=1, n=2) == mpmath.inf
    assert derived(model, "E(X)", a=1, b=1) == mpmath.inf


def test_no_unbiased_estimator_exists():
    model = Model.of(**LOMAX)
    with pytest.raises(DoesNotExist, match="no unbiased estimator"):
        derivation_of(model.parse("umvue(exp(a))"), model)
    with pytest.raises(Undefined):
        derived(model, "umvue(a^2)", b=1, n=2, X=[1, 2])


@pytest.mark.parametrize("law", [{"pdf": "Ind(x < a)/a"}, {"cdf": "min(x/a, 1)"}])
def test_a_support_hidden_in_the_formula_is_not_treated_as_regular(law):
    model = Model.of(**law)
    for formula in ("fisher(a, a)", "mle(a)", "umvue(a)"):
        with pytest.raises(NoClosedForm, match="break that moves with a"):
            derivation_of(model.parse(formula), model)


def test_a_moving_support_is_never_treated_as_regular():
    model = Model.of(**PARETO)
    for formula in ("fisher(a, a)", "cox_snell(b)", "umvue(a)"):
        with pytest.raises(NoClosedForm, match="support depends on a"):
            derivation_of(model.parse(formula), model)
    assert exact_interval(model, model.scope.symbols["a"], 0.9) is None


@pytest.mark.parametrize(
    ("law", "combinations"),
    [
        ({"cdf": "exp(-g*(a/x)^b)"}, {"b", "a^b*g"}),
        ({"sf": "exp(-(a + b)*x)"}, {"a + b"}),
        ({"sf": "a/(a + b*x)"}, {"a/b", "b/a"}),
    ],
)
def test_a_singular_information_matrix_names_what_is_identified(law, combinations):
    model = Model.of(**law)
    found = unidentified(model)
    assert (
        len(found.redundant) == 1
        and found.combinations
        and set(map(to_text, found.combinations)) <= combinations
    )
    with pytest.raises(DoesNotExist, match="not identified"):
        derivation_of(model.parse("mle(a)"), model)


def test_identified_laws_are_left_alone():
    for law in ({"sf": "exp(-(x/a)^b)"}, {"cdf": "(1 - exp(-(x/a)^b))^c"}, PARETO, {"family": "gamma"}):
        assert unidentified(Model.of(**law)) is None


def test_a_profile_equation_gives_the_weibull_mle():
    # The root of the usual profile score, by mpmath.
    data = [mpmath.mpf(x) for x in ("1.5", "3.5", "2.25", "7")]
    with mpmath.workdps(40):
        expected = mpmath.findroot(
            lambda b: (
                1 / b
                + sum(map(mpmath.log, data)) / 4
                - sum(x**b * mpmath.log(x) for x in data) / sum(x**b for x in data)
            ),
            2,
        )
    assert agree(
        derived(Model.of(sf="exp(-(x/a)^b)"), "mle(b)", n=4, X=["1.5", "3.5", "2.25", "7"]), expected
    )


def two_samples(x, y):
    sample = {"X": {**x, "unknown": ["a"], "size": "n"}, "Y": {**y, "unknown": ["b"], "size": "m"}}
    symbols = {"a": "positive", "b": "positive", "n": "integer >= 2", "m": "integer >= 2"}
    return Model.from_tables({"symbols": symbols, "sample": sample})


@pytest.mark.parametrize(("x", "y"), [([1, 2, 4], [3, 2]), ([1, 2, "0.5"], [3, 6])])
@pytest.mark.parametrize("target", ["Prob(X > Y)", "a/(a + b)"])
def test_the_umvue_of_stress_and_strength_in_both_branches(x, y, target):
    # Tong (1974, 1975): P(S B1 > T B2), for B1 ~ Beta(1, 2) and B2 uniform, by mpmath.
    model = two_samples({"sf": "exp(-x/a)"}, {"sf": "exp(-x/b)"})
    s, t = sum(map(mpmath.mpf, x)), sum(y)
    with mpmath.workdps(40):
        expected = mpmath.quad(lambda u: (1 - t * u / s) ** 2, [0, min(1, s / t)])
    assert agree(derived(model, f"umvue({target})", n=3, m=2, X=x, Y=y), expected)


def test_unlike_laws():
    # P(X > Y) is the integral of the sf of X against the density of Y, by mpmath.
    model = two_samples({"sf": "exp(-x^2/a)"}, {"sf": "exp(-x/b)"})
    with mpmath.workdps(40):
        expected = mpmath.quad(lambda y: mpmath.exp(-y * y / 2 - y / 3) / 3, [0, 1, 5, mpmath.inf])
    assert agree(derived(model, "Prob(X > Y)", closed=False, a=2, b=3), expected)


def test_the_observed_information_cancels_at_the_estimates():
    """For Weibull records the profile log-likelihood is n*log(k) - k*S, so its curvature is n/k^2."""
    model = Model.of(sf="exp(-(x/b)^k)", scheme="upper-records")
    at = {"n": 3, "X": [1, 2, 5]}
    assert agree(derived(model, "mle(delta_var_observed(k))", **at), plain(model, "3/log(25/2)^2", **at))
    assert size(derivation_of(model.parse("mle(delta_var_observed(k))"), model).value) < 40


@pytest.mark.parametrize("weight", ["0.5", "-0.7"])
def test_a_cdf_that_is_a_quadratic_in_a_sum(weight):
    """mpmath solves the cdf of the transmuted exponential law."""
    model = Model.of(cdf="(1 + l)*(1 - exp(-x)) - l*(1 - exp(-x))^2", symbols={"l": "(-1, 1)"})
    with mpmath.workdps(40):
        w, p = mpmath.mpf(weight), mpmath.mpf("0.3")
        expected = -mpmath.log(1 - mpmath.findroot(lambda u: (1 + w) * u - w * u**2 - p, 0.3))
    assert agree(derived(model, "X.ppf(0.3)", l=weight), expected)


def test_an_inequality_in_the_square_of_a_sum():
    """x + (x - 2)^2 > 2 outside (1, 2)."""
    model = Model.of(sf="exp(-x)")
    assert agree(
        derived(model, "Prob(X + (X - 2)^2 > 2)", closed=False), plain(model, "1 - exp(-1) + exp(-2)")
    )


@pytest.mark.parametrize(
    "formula", ["E(X[1]/X[2])", "E(X[1]*exp(X[2]^2))", "Cov(X[1], 1/X[2]^2)", "E(1/X[1]^2 - 1/X[2]^2)"]
)
def test_a_zero_or_a_like_term_does_not_hide_a_divergent_integral(formula):
    """For normal values E(1/|X|) and E(exp(X^2)) are infinite, so none of these exists."""
    model = Model.of(pdf="exp(-x^2/2)/sqrt(2*pi)", support=["-oo", "oo"], size="2")
    with pytest.raises((Undefined, NotEvaluated)):
        evaluate(formula, model, digits=5)
    assert evaluate("E(X[1]*atan(X[2])^2)", model).text == "0"
