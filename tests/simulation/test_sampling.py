"""Samplers against SciPy's laws, and against each scheme carried out literally, unit by unit."""

import numpy as np
import pytest
from scipy import stats

from derive.models.model import Model
from numeric.errors import NotEvaluated
from numeric.sampling.prior import PriorSampler
from numeric.sampling.quantiles import law_inverse
from numeric.sampling.schemes import sampler

DEPTHS = np.array([1e-12, 1e-4, 0.3, 1.0, 7.0, 40.0, 250.0])
WEIBULL = "exp(-(x/3)^2)"


def draw(rows, values=None, **law):
    model = Model.of(**law)
    values = {model.parse(name): value for name, value in (values or {}).items()}
    with np.errstate(all="ignore"):
        return sampler(model.samples["X"], values)(np.random.default_rng(1), rows, values)["X"]


@pytest.mark.parametrize(
    ("law", "peer"),
    [
        ({"cdf": "1 - exp(-(x/3)^2)"}, stats.weibull_min(2, scale=3)),
        ({"cdf": "exp(-(3/x)^2)"}, stats.invweibull(2, scale=3)),
        ({"cdf": "1 - (1 + x^2)^(-3)"}, stats.burr12(2, 3)),
        ({"cdf": "norm_cdf(log(x)/2)"}, stats.lognorm(2)),
        ({"pdf": "x^(3/2)*exp(-x)/Gamma(5/2)"}, stats.gamma(2.5)),
        ({"pdf": "2/(pi*(1 + x^2)^2)", "support": ["-oo", "oo"]}, stats.t(3, scale=3**-0.5)),
        ({"pdf": "exp(-(x - 1)^2/(2*x))/sqrt(2*pi*x^3)"}, stats.invgauss(1)),
    ],
)
@pytest.mark.parametrize("tail", ["sf", "cdf"])
def test_quantiles_deep_in_both_tails(law, peer, tail):
    with np.errstate(all="ignore"):
        x = law_inverse(Model.of(**law).samples["X"].law, tail).at({})(DEPTHS, {})
    other = getattr(peer, "cdf" if tail == "sf" else "sf")
    reached = [*-np.log1p(-other(x[:2])), *-np.log(getattr(peer, tail)(x[2:]))]
    np.testing.assert_allclose(reached, DEPTHS, rtol=1e-6)


def test_a_law_with_a_kink_and_one_far_from_the_origin():
    kinked = draw(4000, pdf="Piecewise((x, x < 1), (2 - x, True))", support=["0", "2"], size="1")
    assert stats.kstest(kinked[:, 0], stats.triang(0.5, scale=2).cdf).pvalue > 0.01
    far = draw(4000, pdf="exp(-(x - 10^6)^4)/(2*Gamma(5/4))", support=["-oo", "oo"], size="1")
    assert stats.kstest(far[:, 0], stats.gennorm(4, loc=1e6).cdf).pvalue > 0.01


def literal_records(random, sign):
    series = 3 * random.weibull(2, 20_000)
    best = np.maximum.accumulate(sign * series)
    return (sign * np.unique(best))[:2]


def literal_life_test(random, removals):
    alive, seen = list(3 * random.weibull(2, len(removals) + sum(removals))), []
    for removed in removals:
        seen.append(alive.pop(int(np.argmin(alive))))
        alive = list(random.permutation(alive)[removed:])
    return seen


@pytest.mark.parametrize(
    ("scheme", "literal"),
    [
        ({"scheme": "upper-records", "size": "2"}, lambda r: literal_records(r, 1)),
        ({"scheme": "lower-records", "size": "2"}, lambda r: literal_records(r, -1)),
        ({"scheme": "type-2", "size": "3", "units": "7"}, lambda r: literal_life_test(r, [0, 0, 4])),
        ({"scheme": "progressive", "removals": [4, 0, 1]}, lambda r: literal_life_test(r, [4, 0, 1])),
    ],
)
def test_schemes_against_the_experiment_itself(scheme, literal):
    random = np.random.default_rng(2)
    ours = draw(20_000, sf=WEIBULL, **scheme)
    theirs = np.array([run for _ in range(1200) if len(run := literal(random)) == ours.shape[1]])
    for k in range(ours.shape[1]):
        assert stats.ks_2samp(ours[:, k], theirs[:, k]).pvalue > 0.001


def test_the_three_hundredth_record():
    # Its cumulative hazard is a sum of 300 standard exponentials.
    x = draw(500, cdf="1 - (1 - exp(-1/x^2))^2", scheme="upper-records", size="300")[:, -1]
    assert stats.kstest(-2 * np.log(-np.expm1(-1 / x**2)), stats.gamma(300).cdf).pvalue > 0.01


def test_records_that_doubles_cannot_tell_from_the_end_are_failures():
    assert np.isnan(draw(50, cdf="x", support=["0", "1"], scheme="upper-records", size="80")).all()
    assert not np.isnan(draw(50, cdf="x", support=["0", "1"], scheme="upper-records", size="8")).any()


def test_impossible_sizes_are_refused():
    with pytest.raises(NotEvaluated, match="1,000,000"):
        draw(1, {"n": 10**9}, sf=WEIBULL)


def test_prior_with_a_grid():
    cells = {"density": "a^(k - 1)*exp(-2*a)", "cells": {"k": [2, 9]}}
    model = Model.of(sf="exp(-a*x^b)", prior={"a": cells, "b": {"values": [1, 3], "weights": ["1/4", "3/4"]}})
    with np.errstate(all="ignore"):
        drawn = PriorSampler(model, {})(np.random.default_rng(3), 8000)
    a, b = drawn[model.parse("a")], drawn[model.parse("b")]
    assert np.mean(b == 1) == pytest.approx(0.25, abs=0.02)
    assert stats.kstest(a[b == 1], stats.gamma(2, scale=0.5).cdf).pvalue > 0.01
    assert stats.kstest(a[b == 3], stats.gamma(9, scale=0.5).cdf).pvalue > 0.01


def test_an_improper_prior_is_refused():
    with np.errstate(all="ignore"), pytest.raises(NotEvaluated, match="no finite mass"):
        PriorSampler(Model.of(sf="exp(-a*x)", prior={"a": "1/a"}), {})
