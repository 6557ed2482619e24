"""The MLE is the highest peak. Cauchy values are mpmath's zeros of the score near the best of a grid."""

import mpmath as mp
import numpy as np
import pytest
import sympy as sp

from derive import Model
from numeric.errors import NotEvaluated
from numeric.simulation.fitter import Fitter
from verify import evaluate, fit

LINE = {"support": ["-oo", "oo"], "symbols": {"mu": "real"}}
LIVES = ["10.8", "12.9", "11.7", "10.4", "12.2"]


def cauchy(scale, **more):
    return Model.of(pdf=f"{scale}/(pi*({scale}^2 + (x - mu)^2))", **LINE, **more)


def best_of_a_grid(x, scale):
    grid = np.linspace(x.min(), x.max(), 20_001)
    return grid[np.log(scale**2 + (x[:, None] - grid) ** 2).sum(0).argmin()]


@pytest.mark.parametrize(
    ("scale", "data"),
    [
        ("1", "101 102 103 120 140 160"),
        ("1", "98.9 102.88 100.79 126.42 99.78"),
        ("0.1", "12 13 20 35 36 50 51 63 77 77.02 77.05 90 99 120 140"),
        ("0.2", "3 8 14 21 27 33 41 47 52 58 66 66.2 66.3 74 81 90 97"),
    ],
)
def test_the_highest_peak(scale, data):
    found = evaluate("mle(mu)", cauchy(scale, data=data.split()), digits=20)
    with mp.workdps(40):
        x, s = list(map(mp.mpf, data.split())), mp.mpf(scale)
        near = best_of_a_grid(np.array(x, dtype=float), float(s))
        top = mp.findroot(lambda m: sum((v - m) / (s**2 + (v - m) ** 2) for v in x), (near, near + 1e-3))
        assert abs(found.value - top) < 1e-17
    assert not found.certified


def test_each_replicate_gets_its_highest_peak():
    model, x = cauchy("1"), 8 * np.random.default_rng(1).standard_cauchy((60, 5)).clip(-9, 9)
    x += np.random.default_rng(2).normal(size=x.shape)
    (mu,) = model.unknown
    found = Fitter(model)({mu: np.zeros(60), model.parse("n"): 5}, {"X": x})[mu]
    np.testing.assert_allclose(found, [best_of_a_grid(row, 1) for row in x], atol=0.01)


def test_peaks_that_tie_are_declined():
    with pytest.raises(NotEvaluated, match=r"not unique.*-4\.89898"):  # At +-sqrt(5^2 - 1).
        evaluate("mle(mu)", cauchy("1", data=["-5", "5"]))


def test_a_kink_is_found_exactly_and_a_level_top_is_declined():
    laplace = Model.of(pdf="exp(-abs(x - mu))/2", **LINE)
    median = fit(LIVES, laplace, digits=25).estimates["mu"].value
    assert sp.Rational(str(median)) == sp.Rational("11.7")
    assert fit(LIVES[:4], laplace).status == "flat"


@pytest.mark.parametrize(("where", "status"), [("a > 1", "boundary"), ("a < 1", "interior")])
def test_a_fit_meets_where(where, status):
    # The free maximum is 1/11.6.
    assert fit(LIVES, Model.of(sf="exp(-a*x)", where=[where])).status == status


def test_a_kink_at_zero():
    found = fit(["-1", "0", "2"], Model.of(pdf="exp(-abs(x - mu))/2", **LINE))
    assert found.estimates["mu"].value == 0
