"""Maximum-likelihood fits. Each test names the source of its expected values."""

import math

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lifetimes import BEARINGS, CENSORED, FLOODS, agrees
from scipy import stats

from derive.errors import InputError
from derive.models.model import Model
from verify.data import data_from_numbers
from verify.fitting import fit, rank_fits


def ends(estimate, kind):
    return [float(end) for end in estimate.intervals[kind]]


def test_a_censored_life_test(tmp_path):
    """The NIST/SEMATECH e-Handbook's data, with values computed apart from this project."""
    (tmp_path / "life.csv").write_text(CENSORED)
    found = fit(tmp_path / "life.csv", "weibull", digits=18)
    assert found.to_json()["estimates"] == {"shape": "1.72079726080135697", "scale": "606.527558003572092"}
    assert str(found.loglik) == "-75.1346181644748747"
    assert float(found.bic) == pytest.approx(2 * 75.1346181644748747 + 2 * math.log(20))
    assert not found.ks and found.information.expected is None
    assert "does not apply, as the sample is censored" in str(found)


def test_censoring_under_a_law_whose_tail_is_a_special_function():
    """Against SciPy's censored fit."""
    failures, censored = [54, 187, 216, 240, 335], [400, 500]
    found = fit(data_from_numbers(failures, censored), "gamma", digits=8)
    shape, _, scale = stats.gamma.fit(stats.CensoredData(failures, right=censored), floc=0)
    assert list(map(float, found.estimates.values())) == pytest.approx([shape, scale], rel=1e-4)
    assert found.parameters[0].standard_error


def test_many_digits():
    """Against mpmath's root of the Weibull profile equation."""
    found = fit(BEARINGS, "weibull", digits=120)
    with mpmath.workdps(140):
        xs = [mpmath.mpf(str(x)) for x in BEARINGS]
        mean_log = sum(map(mpmath.log, xs)) / 23
        shape = mpmath.findroot(
            lambda k: sum(x**k * mpmath.log(x) for x in xs) / sum(x**k for x in xs) - 1 / k - mean_log, 2
        )
        assert str(found.estimates["shape"]) == mpmath.nstr(shape, 120, strip_zeros=False)


def test_intervals_and_distance():
    """The inverted-scale ledger's values for the generalized inverted Rayleigh."""
    found = fit(BEARINGS, "generalized-inverted-rayleigh", at={"t": 40})
    (alpha, scale), (reliability,) = found.parameters, found.derived
    assert agrees(alpha.value, "1.0377829380641920136") and agrees(scale.value, "0.020845241619146867678")
    assert agrees(reliability.value, "0.75491528847856966087")
    assert agrees(reliability.standard_error, "0.0722721242785")
    assert agrees(found.ks["X"].statistic, "0.14150536288807696679")
    assert ends(alpha, "wald") == pytest.approx([0.4531, 1.6224], abs=1e-4)
    assert ends(reliability, "wald") == pytest.approx([0.6133, 0.8966], abs=1e-4)


def test_the_exponential_by_the_textbook():
    total, n, z = sum(BEARINGS), 23, stats.norm.ppf(0.95)
    found = fit(BEARINGS, "exponential", level="90%", times=[40], formulas=["X.ppf(1/2)"])
    (scale,), (reliability, median) = found.parameters, found.derived
    exact = 2 * total / stats.chi2.ppf([0.95, 0.05], 2 * n)
    assert ends(scale, "exact") == pytest.approx(exact, rel=1e-11)
    assert ends(scale, "log_wald") == pytest.approx(total / n * np.exp(np.array([-z, z]) / n**0.5), rel=1e-11)
    assert ends(reliability, "exact") == pytest.approx(np.exp(-40 / exact), rel=1e-11)
    assert float(median.value) == pytest.approx(total / n * math.log(2))
    assert float(found.information.expected[0][0]) == pytest.approx(n**3 / total**2, rel=1e-11)
    peer = stats.kstest(BEARINGS, "expon", args=(0, total / n), method="exact")
    assert (float(found.ks["X"].statistic), found.ks["X"].p_value) == pytest.approx(
        (peer.statistic, peer.pvalue)
    )


def test_the_expected_information_of_the_weibull():
    """The textbook's matrix, which differs from the observed one."""
    found = fit(BEARINGS, "weibull")
    shape, scale = map(float, found.estimates.values())
    cross = -23 * (1 - np.euler_gamma) / scale
    wanted = [
        [23 * ((1 - np.euler_gamma) ** 2 + np.pi**2 / 6) / shape**2, cross],
        [cross, 23 * (shape / scale) ** 2],
    ]
    assert np.array(found.information.expected, dtype=float) == pytest.approx(np.array(wanted), rel=1e-10)


@pytest.mark.parametrize(
    ("sample", "total", "units"),
    [
        ({"scheme": "type-2", "units": "10"}, 1 + 2 + 4 + 7 * 4, 10),
        ({"scheme": "progressive", "removals": [2, 0, 1]}, 3 * 1 + 2 + 2 * 4, 6),
        ({"scheme": "upper-records"}, 4, 3),
    ],
)
def test_every_scheme(sample, total, units):
    """For the exponential the MLE is the total time on test over the failures, and 2T/scale is chi-square."""
    found = fit([1, 2, 4], Model.of(family="exponential", **sample))
    assert float(found.estimates["scale"]) == pytest.approx(total / 3, rel=1e-15)
    assert ends(found.parameters[0], "exact") == pytest.approx(2 * total / stats.chi2.ppf([0.975, 0.025], 6))
    assert float(found.bic) - float(found.aic) == pytest.approx(math.log(units) - 2)
    assert not found.ks and found.plot().axes


def test_records_from_a_series_and_parameters_that_are_not_identified():
    """The eiwd-bayes ledger's values."""
    series = [0.654, 0.613, 0.315, 0.449, 0.297, 0.402, 0.379, 0.423, 0.269, 0.74, 0.265]
    found = fit(series, "exponentiated-inverse-weibull", records="lower", times=["0.5"], formulas=["2*alpha"])
    assert [float(x) for x in found.point.samples["X"]] == FLOODS
    assert (found.status, found.free_parameters, len(found.estimates)) == ("unidentified", 2, 2)
    gamma, combination = found.estimates.values()
    assert agrees(gamma, "2.9356515244951134703") and agrees(combination, "0.12161919401020276458")
    assert agrees(found.loglik, "11.136446697496909920")
    (reliability,) = found.derived
    assert agrees(reliability.value, "0.60564766508256109082")
    assert any("2*alpha has no unique estimate" in note for note in found.notes)


def test_an_estimate_at_the_end_of_the_support():
    """Pareto: the least observation, and the mean log excess over it."""
    found = fit(BEARINGS, "pareto")
    assert found.status == "support" and found.parameters[0].intervals == {}
    assert list(map(float, found.estimates.values())) == pytest.approx(
        [17.88, np.log(np.array(BEARINGS) / 17.88).mean()]
    )
    assert fit(data_from_numbers([3, 4, 9], censored=[2]), "pareto").estimates == {}


@pytest.mark.parametrize(
    ("model", "status", "words"),
    [
        # These data vary less than an exponential's, which is the Lomax law's limit.
        (Model.of(family="lomax"), "boundary", "as nu grows"),
        # At nu = 0 it is the Weibull law, whose likelihood is finite.
        (Model.of(family="modified-weibull"), "boundary", "as nu falls"),
        # A shape below 1 makes the density infinite at the threshold. SciPy's fit gives the local peak.
        (Model.of(sf="exp(-((x - a)/s)^k)", support=["a", "oo"]), "unbounded", "local maximum at a = 14.878"),
    ],
)
def test_no_maximum(model, status, words):
    found = fit(BEARINGS, model)
    assert (found.status, found.estimates, found.loglik) == (status, {}, None)
    assert words in found.notes[-1]


def test_two_samples():
    """For exponentials P = a/(a + b) in the means, with variance (P*(1 - P))^2*(1/n + 1/m)."""
    found = fit([3, 5, 10], "exponential", stress=[1, 3])
    assert {name: float(value) for name, value in found.estimates.items()} == {"scale_X": 6, "scale_Y": 2}
    (probability,) = found.derived
    assert float(probability.value) == 0.75
    assert float(probability.standard_error) == pytest.approx(3 / 16 * (1 / 3 + 1 / 2) ** 0.5)


def test_two_samples_with_a_common_parameter():
    """Normal: the pooled variance, and P = Phi(difference/(sigma*sqrt(2)))."""
    found = fit([3, 5, 10], "normal", stress=[1, 3], common=["sigma"], digits=12)
    assert float(found.estimates["sigma"]) == pytest.approx(5.6**0.5)
    assert float(found.derived[0].value) == pytest.approx(stats.norm.cdf(4 / 11.2**0.5))


def test_a_known_value_holds_for_both_samples():
    found = fit([3, 5, 10], "weibull", stress=[1, 3], at={"shape": 1})
    assert {name: float(value) for name, value in found.estimates.items()} == {"scale_X": 6, "scale_Y": 2}


def test_a_ranking():
    """K-S statistics and -L from the inverted-scale ledger."""
    laws = ["exponential", "lomax", "generalized-inverted-half-logistic", "gamma", "inverse-log-gamma"]
    ranking = rank_fits(BEARINGS, laws)
    assert [found.law for found in ranking.fits] == [
        "gamma",
        "generalized-inverted-half-logistic",
        "exponential",
    ]
    assert agrees(ranking.fits[1].loglik, "-113.86783157350236255")
    assert agrees(ranking.fits[1].ks["X"].statistic, "0.10083901811823359878")
    assert agrees(ranking.fits[2].ks["X"].statistic, "0.30680580583234482088")
    assert "boundary" in ranking.skipped["lomax"] and "support" in ranking.skipped["inverse-log-gamma"]


def test_ten_thousand_values():
    """The lognormal's MLEs are the mean and standard deviation of the logs."""
    values = np.round(np.random.default_rng(1).lognormal(3, 0.5, 10_000), 3)
    found = fit(values, "lognormal", digits=15)
    mu, sigma = np.log(values).mean(), np.log(values).std()
    assert list(map(float, found.estimates.values())) == pytest.approx([mu, sigma], rel=1e-12)
    assert float(found.ks["X"].statistic) == pytest.approx(
        stats.kstest(np.log(values), "norm", (mu, sigma)).statistic
    )


@settings(derandomize=True, max_examples=4, deadline=None)
@given(st.lists(st.integers(1, 9999), min_size=3, max_size=12, unique=True), st.integers(-9, 9))
def test_a_change_of_unit_moves_only_the_scale(values, power):
    plain, scaled = (fit([f"{v}e{p}" for v in values], "weibull", digits=15).estimates for p in (0, power))
    assert str(plain["shape"]) == str(scaled["shape"])
    assert float(scaled["scale"]) == pytest.approx(float(plain["scale"]) * 10.0**power, rel=1e-13)


def test_known_values_and_arbitrary_functions():
    found = fit([1, 2, 3], "moore-bilikam", at={"g": "u^2", "beta": 1})
    assert {name: float(value) for name, value in found.estimates.items()} == {"theta": pytest.approx(14 / 3)}
    assert float(fit([0, 1, 2], "exponential").estimates["scale"]) == 1


@pytest.mark.parametrize(
    ("content", "law", "options", "words"),
    [
        ("time\n5\n-1\n7", "weibull", {}, "line 3: '-1' is outside the support"),
        ("time\n5\n\n0\n7", "weibull", {}, "line 4: '0' is outside the support"),
        ("5\n2\n7", "pareto", {"at": {"a": 3}}, "line 2: '2' is outside the support"),
        (
            "time\n1\n3\n2",
            Model.of(family="weibull", scheme="upper-records"),
            {},
            "line 4: '2' is out of order",
        ),
        ("1 2 3", "moore-bilikam", {}, "choose the arbitrary function g"),
        ("1 2 3", Model.of(family="weibull", unknown=["scale"]), {}, "shape is neither estimated nor given"),
        ("1 2 3", Model.of(pdf="2*exp(-x/b)/b"), {}, "mass 2"),
        ("1 2 3", "weibull", {"level": 95}, "between 0 and 1"),
        ("1 2 3", "weibull", {"linex": [1]}, "needs a prior"),
        ("1 2 3", "weibull", {"guess": {"shap": 1}}, "did you mean 'shape'"),
        ("1 2 3", "weibull", {"formulas": ["X[1]"]}, "depends on the sample"),
    ],
)
def test_mistakes(tmp_path, content, law, options, words):
    (tmp_path / "life.csv").write_text(content)
    with pytest.raises(InputError, match=words):
        fit(tmp_path / "life.csv", law, **options)


def test_data_far_from_the_origin():
    """The mean, and the root of the mean squared deviation."""
    found = fit(["299792.1", "299792.5", "299792.3"], "normal").estimates
    assert (float(found["mu"]), float(found["sigma"])) == pytest.approx(
        (299792.3, (0.08 / 3) ** 0.5), rel=1e-12
    )
