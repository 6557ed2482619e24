"""Maxima without starting values. Expected values are closed forms, or SciPy's root of the score."""

import numpy as np
import pytest
import sympy as sp
from lifetimes import BEARINGS
from scipy import optimize, special, stats

from derive.language.nodes import ArgMax
from derive.models.model import Model
from derive.models.schemes import log_likelihood
from numeric.maximum import locate_maximum
from numeric.point import Point
from numeric.vectorised import compile_arrays

NORMAL = {"pdf": "exp(-(x - m)^2/(2*s^2))/(s*sqrt(2*pi))", "support": ["-oo", "oo"], "symbols": {"m": "real"}}
LAPLACE = {"pdf": "exp(-abs(x - m)/s)/(2*s)", "support": ["-oo", "oo"], "symbols": {"m": "real"}}


def maximum(data, unknown, highs=None, **law):
    model = Model.of(unknown=list(unknown), **law)
    point = Point({model.parse("n"): sp.Integer(len(data))}, {"X": tuple(map(sp.Rational, map(float, data)))})
    lows = [model.domains[p].low for p in model.unknown]
    highs = [model.parse(h) for h in highs] if highs else [model.domains[p].high for p in model.unknown]
    return locate_maximum(log_likelihood(model), model.unknown, lows, highs, point)


def weibull_fit(x):
    y = x / x.max()
    k = optimize.brentq(lambda k: 1 / k + np.log(y).mean() - np.average(np.log(y), weights=y**k), 0.01, 900)
    return k, x.max() * np.mean(y**k) ** (1 / k)


@pytest.mark.parametrize("scale", [1e-12, 1.0, 3e9])
@pytest.mark.parametrize("shape", [0.2, 2.0, 12.0])
def test_weibull_at_any_scale(shape, scale):
    x = scale * np.random.default_rng(1).weibull(shape, 30)
    k, s = weibull_fit(x)
    by_scale = maximum(x, "ks", sf="exp(-(x/s)^k)")
    by_rate = maximum(x, "kr", sf="exp(-r*x^k)")
    assert (by_scale.status, by_rate.status) == ("interior", "interior")
    np.testing.assert_allclose([*by_scale.location, *by_rate.location], [k, s, k, s**-k], rtol=1e-6)


@pytest.mark.parametrize(("mean", "sd"), [(0, 1), (1e9, 2), (-3e-9, 1e-10), (5, 1e12)])
def test_normal_at_any_place(mean, sd):
    x = np.random.default_rng(2).normal(mean, sd, 25)
    found = maximum(x, "ms", **NORMAL)
    assert found.status == "interior"
    np.testing.assert_allclose(found.location, [x.mean(), x.std()], rtol=0, atol=1e-6 * sd)


@pytest.mark.parametrize("shape", [0.1, 3.0, 2e4])
def test_gamma(shape):
    x = np.random.default_rng(3).gamma(shape, 7.0, 40)
    gap = np.log(x.mean()) - np.log(x).mean()
    a = optimize.brentq(lambda a: np.log(a) - special.digamma(a) - gap, 1e-3, 1e7)
    found = maximum(x, "as", pdf="x^(a - 1)*exp(-x/s)/(Gamma(a)*s^a)")
    np.testing.assert_allclose(found.location, [a, x.mean() / a], rtol=1e-6)


def test_a_formula_without_closed_derivatives():
    x = np.random.default_rng(4).gamma(2.0, 1.0, 40)
    found = maximum(x, "a", pdf="x^(a - 1)*exp(-x)/lowergamma(a, 9)", support=["0", "9"])
    reference = optimize.minimize_scalar(
        lambda a: -np.sum(stats.gamma.logpdf(x, a) - stats.gamma.logcdf(9, a)),
        bounds=(1, 3),
        options={"xatol": 1e-10},
    )
    assert found.location[0] == pytest.approx(reference.x, rel=1e-6)


def test_the_highest_of_several_peaks():
    x = np.array([-40.0, -39.0, 3.0, 55.0, 55.5, 56.0, 56.2])
    found = maximum(x, "m", pdf="1/(pi*(1 + (x - m)^2))", support=["-oo", "oo"], symbols={"m": "real"})
    grid = np.linspace(-50, 60, 110_001)
    assert found.location[0] == pytest.approx(
        grid[stats.cauchy.logpdf(x[:, None], grid).sum(0).argmax()], abs=1e-3
    )


def test_a_kink_is_a_maximum_and_a_level_stretch_is_not():
    odd = maximum([1.0, 2.5, 7.0, 8.0, 20.0], "ms", **LAPLACE)
    assert odd.status == "interior"
    np.testing.assert_allclose(odd.location, [7, 4.9], rtol=1e-6)
    assert maximum([1.0, 2.5, 7.0, 8.0], "ms", **LAPLACE).status == "flat"


@pytest.mark.parametrize(
    ("law", "unknown"),
    [("1 - exp(-a*b*x)", "ab"), ("1 - exp(-(a + b)*x)", "ab"), ("exp(-g*(a/x)^b)", "abg")],
)
def test_parameters_that_are_not_identified(law, unknown):
    assert maximum(np.random.default_rng(5).weibull(2, 30) * 40, unknown, cdf=law).status == "flat"


def test_limits_at_the_edge():
    # With a coefficient of variation below 1, the Lomax likelihood rises towards the exponential law.
    x = np.random.default_rng(6).weibull(3, 30)
    lomax = maximum(x, "as", sf="(1 + x/s)^(-a)")
    assert (lomax.status, lomax.edges) == ("boundary", (1, 1))
    # The linear hazard a + b*x, on data whose hazard falls.
    falling = maximum(np.random.default_rng(6).weibull(0.5, 30), "ab", sf="exp(-a*x - b*x^2/2)")
    assert (falling.status, falling.edges) == ("boundary", (0, -1))


def test_a_long_way_from_a_bad_start_is_not_unbounded():
    # The modified Weibull law tends to the Weibull as nu falls to 0, and these data prefer that.
    found = maximum(BEARINGS, ["b", "nu", "theta"], sf="exp(-x^b*exp(nu*x)/theta)")
    assert (found.status, found.edges) == ("boundary", (0, -1, 0))
    assert found.location[0] == pytest.approx(weibull_fit(np.array(BEARINGS, dtype=float))[0], rel=1e-4)


def test_unbounded_likelihoods():
    assert maximum([2.0, 2.0, 2.0], "ms", **NORMAL).status == "unbounded"
    assert maximum([3.0], "ks", sf="exp(-(x/s)^k)").status == "unbounded"
    x = 5 + np.random.default_rng(7).weibull(0.6, 20)
    shifted = {"sf": "exp(-((x - m)/s)^k)", "support": ["m", "oo"], "symbols": {"m": "real"}}
    assert maximum(x, "mks", ["X.order(1)", "oo", "oo"], **shifted).status == "unbounded"


def test_argmax_over_arrays():
    model = Model.of(cdf="1 - exp(-r*x)")
    (r,) = model.unknown
    node = ArgMax(log_likelihood(model), sp.Tuple(r), sp.Tuple(0), sp.Tuple(sp.oo), 0)
    x = np.random.default_rng(8).exponential(300, (6, 5))
    np.testing.assert_allclose(
        compile_arrays([node])({model.parse("n"): 5}, {"X": x})[0], 1 / x.mean(1), 1e-8
    )
