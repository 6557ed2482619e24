"""Bayes estimators under many priors, on both routes.

Expected values are textbook closed forms, or mpmath quadrature of a posterior that is written out here.
"""

import mpmath as mp
import pytest
from sympy import Rational, log

from derive.algebra.equality import provably_equal
from derive.engine import derivation_of
from derive.errors import DoesNotExist, InputError, StatderiveError
from derive.language.nodes import Integral
from derive.models.model import Model
from derive.models.sample import Data
from numeric.errors import Undefined
from verify.evaluation import evaluate

DIGITS = 15
both_routes = pytest.mark.parametrize("route", ["derive", "quadrature"])

# Three values that add up to 6.
X = [1, 2, 3]
RATE = {"sf": "exp(-theta*x)"}
SCALE = {"sf": "exp(-x/theta)"}
WEIBULL = {"sf": "exp(-theta*x^k)"}
NORMAL = {"pdf": "exp(-(x - mu)^2/(2*v))/sqrt(2*pi*v)", "support": ["-oo", "oo"]}
UNIFORM = {"pdf": "1/theta", "support": ["0", "theta"]}
SHIFTED = {"sf": "exp(-(x - theta))", "support": ["theta", "oo"]}
SYMBOLS = {
    **dict.fromkeys(("theta", "k", "v", "t"), "positive"),
    **dict.fromkeys(("mu", "a", "c", "d", "p"), "real"),
}


def model(law, data=X, **prior):
    sample = {**law, "unknown": list(prior), "data": data}
    return Model.from_tables({"symbols": SYMBOLS, "sample": {"X": sample}, "prior": prior})


def value(formula, model, route=None, **at):
    return evaluate(formula, model, at, DIGITS, route).text


def agrees(text, expected):
    with mp.workdps(30):
        return abs(mp.mpf(text) / expected() - 1) < mp.mpf(10) ** (1 - DIGITS)


def mean(f, kernel, *ends):
    return mp.quad(lambda z: f(z) * kernel(z), ends) / mp.quad(kernel, ends)


def lognormal(z):
    return mp.exp(-(mp.log(z) ** 2) / 2) * z**2 * mp.exp(-6 * z)


def gamma_5_7(z):
    return z**4 * mp.exp(-7 * z)


def weibull_shape(k):
    """The marginal posterior of k, under exp(-k) and theta*exp(-theta)."""
    return mp.exp(-k) * k**3 * 6 ** (k - 1) / (2 + 2**k + 3**k) ** 5


GAMMA = model(RATE, theta="theta*exp(-theta)")  # The posterior is gamma, with shape 5 and rate 7.
INVERTED = model(SCALE, theta="4*theta^(-3)*exp(-2/theta)")  # Inverted gamma, with shape 5 and scale 8.
LOGNORMAL = model(RATE, theta="exp(-log(theta)^2/2)/(theta*sqrt(2*pi))")
FLAT = model(RATE, theta="Ind(1 < theta and theta < 3)")
MEAN = model(NORMAL, mu="exp(-mu^2/2)")  # At v = 1 the posterior is normal: mean 3/2, variance 1/4.
PARETO = model(UNIFORM, theta="2/theta^3*Ind(theta > 1)")  # The posterior is Pareto: from 3, with index 5.
TWO = model(WEIBULL, k="exp(-k)", theta="theta*exp(-theta)")

VALUES = {
    "gamma/mean": (GAMMA, "bayes(theta)", lambda: mp.mpf(5) / 7),
    "gamma/power": (GAMMA, "bayes(theta^(-4))", lambda: mp.mpf(7) ** 4 / 24),
    "gamma/variance": (GAMMA, "bayes((theta - bayes(theta))^2)", lambda: mp.mpf(5) / 49),
    "gamma/linex": (GAMMA, "bayes(theta, linex(-6))", lambda: 5 * mp.log(7) / 6),
    "gamma/squarex": (
        GAMMA,
        "bayes(theta, squarex(1/2, 3))",
        lambda: mp.findroot(
            lambda z: mean(lambda u: mp.expm1((z - u) / 2) / 2 + 6 * (z - u), gamma_5_7, 0, 1, mp.inf), 0.7
        ),
    ),
    "gamma/squarex-is-squared-error": (
        GAMMA,
        "subs(bayes(theta, squarex(c, 2)), c, 0)",
        lambda: mp.mpf(5) / 7,
    ),
    "gamma/squarex-is-linex": (GAMMA, "bayes(theta, squarex(7, 0))", lambda: 5 * mp.log(2) / 7),
    "gamma/credible": (
        GAMMA,
        "credible(theta, 0.9)",
        lambda: mp.findroot(lambda z: mp.gammainc(5, 0, 7 * z, regularized=True) - mp.mpf("0.9"), 1),
    ),
    "gamma/marginal": (GAMMA, "marginal", lambda: 24 / mp.mpf(7) ** 5),
    "inverted/mean": (INVERTED, "bayes(theta)", lambda: 2),
    "inverted/linex": (
        INVERTED,
        "bayes(theta, linex(1))",
        lambda: -mp.log(2 * mp.sqrt(8) ** 5 * mp.besselk(5, 2 * mp.sqrt(8)) / 24),
    ),
    "inverted/reliability": (INVERTED, "bayes(X.sf(2))", lambda: mp.mpf("0.8") ** 5),
    "lognormal/mean": (LOGNORMAL, "bayes(theta)", lambda: mean(lambda z: z, lognormal, 0, 1, mp.inf)),
    "lognormal/linex": (
        LOGNORMAL,
        "bayes(theta, linex(-2))",
        lambda: mp.log(mean(lambda z: mp.exp(2 * z), lognormal, 0, 1, mp.inf)) / 2,
    ),
    "uniform/mean": (FLAT, "bayes(theta)", lambda: mp.gammainc(5, 6, 18) / mp.gammainc(4, 6, 18) / 6),
    "uniform/linex": (
        FLAT,
        "bayes(theta, linex(-12))",
        lambda: mp.log(mean(lambda z: mp.exp(12 * z), lambda z: z**3 * mp.exp(-6 * z), 1, 3)) / 12,
    ),
    "uniform/credible": (
        FLAT,
        "credible(theta, 1/2)",
        lambda: mp.findroot(lambda z: 2 * mp.gammainc(4, 6, 6 * z) - mp.gammainc(4, 6, 18), 1.2),
    ),
    "uniform/marginal-is-normalised": (FLAT, "marginal", lambda: mp.gammainc(4, 6, 18) / 6**4 / 2),
    "improper/mean": (model(RATE, theta="1/theta"), "bayes(theta)", lambda: 0.5),
    "improper/marginal-as-typed": (model(RATE, theta="1/theta"), "marginal", lambda: 2 / mp.mpf(216)),
    "triangular/mean": (
        model(RATE, theta="(2 - theta)*Ind(theta < 2)"),
        "bayes(theta)",
        lambda: mean(lambda z: z, lambda z: (2 - z) * z**3 * mp.exp(-6 * z), 0, 2),
    ),
    "where/narrows-the-prior": (
        model({**RATE, "where": ["theta > 1"]}, theta="theta*exp(-theta)"),
        "bayes(theta)",
        lambda: mp.gammainc(6, 7) / mp.gammainc(5, 7) / 7,
    ),
    "normal/mean": (MEAN, "subs(bayes(mu), v, 1)", lambda: 1.5),
    "normal/linex": (MEAN, "subs(bayes(mu, linex(2)), v, 1)", lambda: 1.25),
    "normal/credible": (MEAN, "subs(credible(mu, norm_cdf(1)), v, 1)", lambda: 2),
    "support/mean": (PARETO, "bayes(theta)", lambda: 3.75),
    "support/credible": (PARETO, "credible(theta, 31/32)", lambda: 6),
    "support/reliability": (PARETO, "bayes(X.sf(4))", lambda: mp.mpf("0.75") ** 5 / 6),
    "support/lower-end": (
        model(SHIFTED, theta="exp(-theta)"),
        "bayes(theta)",
        lambda: mean(lambda z: z, lambda z: mp.exp(2 * z), 0, 1),
    ),
    "support/grid": (
        model(UNIFORM, theta={"values": [2, 4, 8]}),
        "bayes(theta)",
        lambda: mp.mpf(40) / 9,
    ),
    "support/censored-beyond-the-failures": (
        model(UNIFORM, Data(GAMMA.samples["X"].data.values, (Rational(5),)), theta="1/theta"),
        "bayes(theta)",
        lambda: mean(lambda z: z, lambda z: (1 - 5 / z) / z**4, 5, mp.inf),
    ),
    "support/inside-the-density": (
        model({"pdf": "Ind(x < theta)/theta"}, theta="2/theta^3*Ind(theta > 1)"),
        "bayes(theta)",
        lambda: 3.75,
    ),
    # Given k, the posterior mass is (1 + T)^(-5) or 16*(4 + T)^(-5), times the likelihood's k^3*6^(k - 1).
    "grid/each-cell-is-normalised": (
        model(
            WEIBULL, k={"values": [1, 2]}, theta={"density": "theta*exp(-b*theta)", "cells": {"b": [1, 4]}}
        ),
        "bayes(k)",
        lambda: 1 + 1 / (1 + mp.mpf(18) ** 5 / (7**5 * 16 * 48)),
    ),
    "grid/one-formula-for-all-cells": (
        model(WEIBULL, k={"values": [1, 2]}, theta={"density": "theta*exp(-b*theta)", "cells": {"b": "k^2"}}),
        "subs(posterior(k), k, 2)",
        lambda: 1 / (1 + mp.mpf(18) ** 5 / (7**5 * 16 * 48)),
    ),
    "grid/weightless-cell-does-not-diverge": (
        model(WEIBULL, k={"values": [1, 2], "weights": [0, 1]}, theta="theta*exp(-theta)"),
        "bayes(theta, linex(-10))",
        lambda: mp.log(3) / 2,
    ),
}


# By quadrature, each of these is an integral inside a root or another integral, which takes seconds.
SLOW = ("uniform/credible", "normal/credible", "support/credible", "support/reliability")
CASES = [(name, "derive") for name in VALUES] + [(name, "quadrature") for name in VALUES if name not in SLOW]


@pytest.mark.parametrize("name, route", CASES)
def test_a_value(name, route):
    given, formula, expected = VALUES[name]
    assert agrees(value(formula, given, route), expected)


def test_the_conjugate_linex_estimator_is_written_with_one_plain_log():
    prior = {"theta": "theta^(a - 1)*exp(-b*theta)"}
    given = Model.of(**RATE, symbols={"a": "positive", "b": "positive", "c": "positive"}, prior=prior)
    found = derivation_of(given.parse("bayes(theta, linex(c))"), given).value
    textbook = given.parse("(n + a)/c*log(1 + c/(b + Sum(X[i], (i, 1, n))))")
    assert provably_equal(found, textbook, given)
    (logarithm,) = found.atoms(log)
    assert not logarithm.has(given.parse("n + a"))


def test_two_continuous_parameters():
    ends = (0, 1, 3, 10, 100)
    assert agrees(value("bayes(k)", TWO), lambda: mean(lambda k: k, weibull_shape, *ends))
    rate = value("bayes(theta, linex(c))", TWO, c=1)
    assert agrees(
        rate, lambda: -mp.log(mean(lambda k: (1 + 1 / (2 + 2**k + 3**k)) ** -5, weibull_shape, *ends))
    )


def test_a_conditional_density_is_normalised_for_each_value_of_the_other_parameter():
    """The normal-inverted-gamma law: shape 2 + 3/2 and scale 1 + (2 + 3/4*4)/2, so a mean of 7/5."""
    given = model(NORMAL, v="v^(-3)*exp(-1/v)", mu="exp(-mu^2/(2*v))")
    assert agrees(value("bayes(v)", given), lambda: mp.mpf(7) / 5)


NO_VALUE = {
    "linex/at-the-edge": (GAMMA, "bayes(theta, linex(-7))", {}),
    "linex/beyond-the-edge": (GAMMA, "bayes(theta, linex(c))", {"c": -8}),
    "linex/even-power-beyond-the-edge": (
        model(RATE, theta="exp(-theta)"),
        "bayes(theta, linex(c))",
        {"c": -9},
    ),
    "linex/heavy-tail": (INVERTED, "bayes(theta, linex(-1/10))", {}),
    "linex/lognormal": (LOGNORMAL, "bayes(theta, linex(-7))", {}),
    "linex/one-cell-diverges": (
        model(WEIBULL, k={"values": [1, 2]}, theta="exp(-theta)"),
        "bayes(theta, linex(c))",
        {"c": -10},
    ),
    "squarex/beyond-the-edge": (GAMMA, "bayes(theta, squarex(c, 1))", {"c": -8}),
    "squarex/negative-d": (GAMMA, "bayes(theta, squarex(c, d))", {"c": 0, "d": -1}),
    "mean/infinite": (GAMMA, "bayes(theta^(-5))", {}),
    "improper/mean": (model(SCALE, theta="theta^2"), "bayes(1/theta)", {}),
    "improper/at-a-point": (model(SCALE, theta="theta^a"), "bayes(theta^(-3))", {"a": 3}),
    "improper/density": (model(SCALE, theta="theta^2"), "posterior(theta)", {"theta": 1}),
    "improper/credible": (model(SCALE, theta="theta^2"), "credible(theta, 1/2)", {}),
    "improper/no-closed-form": (model(SCALE, theta="theta^2*atan(theta)"), "posterior(theta)", {"theta": 1}),
    "prior/excludes-the-data": (model(UNIFORM, theta="Ind(theta < 2)"), "bayes(theta)", {}),
    "prior/negative-in-part": (model(RATE, theta="2 - theta"), "bayes(theta)", {}),
    "prior/negative-weight": (
        model(RATE, theta={"values": [1, 2], "weights": ["p", "1 - p"]}),
        "bayes(theta)",
        {"p": 2},
    ),
    "credible/not-a-probability": (PARETO, "credible(theta, p)", {"p": -1}),
}


@both_routes
@pytest.mark.parametrize("name", NO_VALUE)
def test_no_value(name, route):
    given, formula, at = NO_VALUE[name]
    with pytest.raises((DoesNotExist, Undefined)):
        value(formula, given, route, **at)


def test_linex_with_c_of_zero_is_no_loss_at_all():
    with pytest.raises(Undefined):
        value("bayes(theta, linex(c))", GAMMA, c=0)


@pytest.mark.parametrize(
    "formula, words",
    [
        ("bayes(theta, linex(1/theta))", "cannot hold the unknown parameter 'theta'"),
        ("credible(theta, 95)", "between 0 and 1"),
    ],
)
def test_a_misused_operator(formula, words):
    with pytest.raises(StatderiveError, match=words):
        value(formula, GAMMA)


def test_a_censored_time_that_may_lie_below_the_support_is_refused():
    given = model(SHIFTED, Data(GAMMA.samples["X"].data.values, (Rational(1, 2),)), theta="1")
    with pytest.raises(StatderiveError, match="censored before the first failure"):
        value("bayes(theta)", given)


@pytest.mark.parametrize(
    "law, prior, words",
    [
        (RATE, {"theta": "-theta"}, "a density is positive"),
        (RATE, {"theta": {"density": "exp(-b*theta)", "cells": {"b": 2}}}, "no parameter has a grid"),
        (RATE, {"theta": {"values": [1, 2], "weights": [1, 1]}}, "add up to 2"),
        (RATE, {"theta": {"values": [0, 1]}}, "outside the domain"),
        (WEIBULL, {"k": {"values": [1, "theta"]}, "theta": "1"}, "cannot hold the unknown parameter 'theta'"),
        (
            WEIBULL,
            {"k": {"values": [1, 2]}, "theta": {"density": "b", "cells": {"b": [1]}}},
            "needs 2 entries",
        ),
    ],
)
def test_a_mistake_in_the_prior(law, prior, words):
    with pytest.raises(InputError, match=words) as caught:
        model(law, **prior)
    assert caught.value.path[0] == "prior"


def test_a_mean_of_both_signs_must_converge_absolutely():
    """Under the prior 1/v, the normal mean has Student's law with n - 1 degrees of freedom."""
    assert agrees(value("bayes(mu)", model(NORMAL, [1, 2, 4], mu="1", v="1/v")), lambda: mp.mpf(7) / 3)
    for formula, data in (("bayes(mu)", [1, 3]), ("bayes(mu^3)", [1, 2, 4, 7])):
        with pytest.raises(Undefined, match="no Bayes estimate"):
            value(formula, model(NORMAL, data, mu="1", v="1/v"))


def test_the_posterior_probability_of_each_value_on_a_grid():
    given = model(RATE, theta={"values": ["1/2", 1, 2]})
    weights = {rate: mp.mpf(rate) ** 3 * mp.exp(-6 * mp.mpf(rate)) for rate in ("0.5", "1", "2")}
    for rate, weight in weights.items():
        assert float(value("posterior(theta)", given, theta=rate)) == pytest.approx(
            weight / sum(weights.values())
        )
    with pytest.raises(InputError, match="theta needs a value"):
        value("posterior(theta)", given)


@pytest.mark.parametrize(
    ("law", "prior", "kernel", "reliability"),
    [
        ({"sf": "(1 + x)^(-theta)"}, "exp(-theta)", lambda z: z**3 * mp.exp(-z) / 24**z, lambda z: 3**-z),
        (SCALE, "exp(-1/theta)/theta^2", lambda z: mp.exp(-7 / z) / z**5, lambda z: mp.exp(-2 / z)),
    ],
)
def test_linex_for_a_reliability_is_a_series_however_the_law_is_written(law, prior, kernel, reliability):
    given, formula = model(law, theta=prior), "bayes(X.sf(2), linex(c))"
    assert not derivation_of(given.parse(formula), given).value.has(Integral)
    assert agrees(
        value(formula, given, c=-3),
        lambda: mp.log(mean(lambda z: mp.exp(3 * reliability(z)), kernel, 0, 1, 5, mp.inf)) / 3,
    )


def test_stress_and_strength_where_the_cdf_is_a_power_of_a_quadratic():
    """For cdfs G^p and G^q, the substitution u = G gives p/(p + q)."""
    samples = {name: {"cdf": f"(x*(2 - x))^{p}", "support": ["0", "1"]} for name, p in ("Xp", "Yq")}
    given = Model.from_tables({"symbols": {"p": "positive", "q": "positive"}, "sample": samples})
    assert derivation_of(given.parse("Prob(X > Y)"), given).value == given.parse("p/(p + q)")
