"""Bayes and preliminary-test estimates. Values come from the papers' ledgers, or from textbook formulas."""

import numpy as np
import pytest
from lifetimes import BEARINGS, FLOODS, agrees
from scipy import stats

from derive.errors import DoesNotExist, InputError
from derive.models.model import Model
from verify.fitting import fit, prior_from_reliabilities

LAW = {"cdf": "exp(-alpha*(beta*x)^(-gamma))", "scheme": "lower-records"}
GAMMA_PRIOR = "b^a*alpha^(a - 1)*exp(-b*alpha)/Gamma(a)"
CONJUGATE = Model.of(**LAW, unknown=["alpha"], prior={"alpha": GAMMA_PRIOR})
STATED = {"0.613": "0.25", "0.269": "0.75"}


def test_three_losses():
    """The eiwd-bayes ledger's point Q1. The posterior is gamma, with shape 8 and this rate."""
    at = {"beta": "4/5", "gamma": "5/2", "a": 2, "b": 3}
    found = fit(FLOODS, CONJUGATE, at=at, times=["1/2"], linex=["3/2", -60], squarex=[("3/2", "1/2")])
    alpha, reliability = (list(row.estimates.values()) for row in found.bayes)
    assert alpha.pop(2) is None and any("does not exist" in note for note in found.notes)
    assert all(
        map(agrees, alpha, ["0.15587335058106366270", "0.15363898394191750717", "0.15432623604433866388"])
    )
    del reliability[2]
    assert all(
        map(
            agrees,
            reliability,
            ["0.75554313839462410835", "0.74456376109974552873", "0.74793611597104071153"],
        )
    )
    posterior = stats.gamma(8, scale=1 / (3 + (0.8 * 0.265) ** -2.5))
    assert list(map(float, found.bayes[0].credible)) == pytest.approx(posterior.interval(0.95), rel=1e-10)


def test_two_continuous_parameters():
    """Under the usual improper prior, the normal mean has Student's law about the sample mean."""
    found = fit(BEARINGS, Model.of(family="normal", prior={"mu": "1", "sigma": "1/sigma"}), digits=6)
    wanted = stats.t.interval(0.95, 22, np.mean(BEARINGS), stats.sem(BEARINGS))
    assert float(found.bayes[0].estimates["squared error"]) == pytest.approx(np.mean(BEARINGS), rel=1e-6)
    assert list(map(float, found.bayes[0].credible)) == pytest.approx(wanted, rel=2e-6)


def test_hyperparameters_from_two_reliabilities():
    """The ledger's (4.1) and (4.2), which have a root only for gamma above 1.909."""
    (row,) = prior_from_reliabilities(CONJUGATE, STATED, {"beta": 1, "gamma": 3}).rows
    assert agrees(row["a"], "0.72544880077029959448") and agrees(row["b"], "8.9198849106792348342")
    with pytest.raises(DoesNotExist, match="no values of a and b"):
        prior_from_reliabilities(CONJUGATE, STATED, {"beta": 1, "gamma": "1.9"})
    with pytest.raises(DoesNotExist, match="falls as time goes on"):
        prior_from_reliabilities(CONJUGATE, {"0.613": "0.75", "0.269": "0.25"}, {"beta": 1, "gamma": 3})


def test_hyperparameters_for_each_cell_of_a_grid():
    """By the ledger these leave the posterior of beta as its prior, and b is proportional to beta^-3."""
    grid = {"values": ["1", "2"], "weights": ["1/4", "3/4"]}
    model = Model.of(**LAW, unknown=["alpha", "beta"], prior={"alpha": GAMMA_PRIOR, "beta": grid})
    found = fit(FLOODS, model, at={"gamma": 3}, reliabilities=STATED, digits=12)
    assert [float(row["b"]) for row in found.hyperparameters.rows] == pytest.approx(
        [8.9198849107, 8.9198849107 / 8]
    )
    assert float(found.bayes[1].estimates["squared error"]) == pytest.approx(1.75)


def test_empirical_bayes():
    """The moore-bilikam ledger: mu = S*nu/N for a given nu, and no finite maximum over both."""
    prior = {"theta": "mu^nu*theta^(-nu - 1)*exp(-mu/theta)/Gamma(nu)"}
    model = Model.of(sf="exp(-x^3/theta)", scheme="upper-records", prior=prior)
    records, total = [0.5, 0.9, 1.2, 1.6, 1.9, 2.2], 2.2**3
    found = fit(records, model, at={"nu": 4})
    assert float(found.hyperparameters.rows[0]["mu"]) == pytest.approx(total * 4 / 6)
    assert float(found.bayes[0].estimates["squared error"]) == pytest.approx(total * (1 + 4 / 6) / 9)
    free = fit(records, model)
    assert not free.bayes and "no finite maximum" in free.notes[-1] and "local" not in free.notes[-1]


@pytest.mark.parametrize(
    ("guess", "rejected", "estimate", "interval"),
    [("3.5", False, 3.5, (1.87603, 8.70534)), ("20", True, 3.896246, (2.088424, 9.690905))],
)
def test_an_exact_preliminary_test(guess, rejected, estimate, interval):
    """The moore-bilikam ledger's insulating-fluid records, of which only the last matters."""
    model = Model.of(sf="exp(-x^0.7708/theta)", scheme="upper-records")
    test = fit([0.96, 4.15, 8.01, 31.75, 33.91, 36.71, 72.89], model, guess={"theta": guess}).pretest
    assert (test.test, test.rejected) == ("exact", rejected)
    assert float(test.estimates[0].value) == pytest.approx(estimate, rel=1e-6)
    assert list(map(float, test.estimates[0].interval)) == pytest.approx(interval, rel=3e-6)


def test_a_likelihood_ratio_pretest():
    """For the normal mean the statistic is n*log of the ratio of the two variances."""
    test = fit(BEARINGS, "normal", guess={"mu": 65}).pretest
    restricted = np.mean((np.array(BEARINGS) - 65) ** 2)
    statistic = 23 * np.log(restricted / np.var(BEARINGS))
    assert (float(test.statistic), float(test.p_value)) == pytest.approx(
        (statistic, stats.chi2.sf(statistic, 1))
    )
    assert [float(e.value) for e in test.estimates] == pytest.approx([65, restricted**0.5])


STRENGTH, STRESS = [1.2, 3.4, 0.7, 5.1, 2.2, 4.6], [0.4, 1.9, 0.8, 1.1]


@pytest.mark.parametrize("law", ["exp(-a*x)", "exp(-x/a)"])
@pytest.mark.parametrize("guess", [0.3, 0.45, 0.9, 0.95])
def test_the_f_test_of_a_guess_for_stress_and_strength(law, guess):
    """For exponential samples, (1 - P)/P times the ratio of the means has the F law (by SciPy)."""
    found = fit(STRENGTH, Model.of(sf=law), stress=STRESS, guess={"Prob(X>Y)": str(guess)})
    means = np.mean(STRENGTH) / np.mean(STRESS)
    low, high = (means / (means + f) for f in stats.f(12, 8).interval(0.95)[::-1])
    assert list(map(float, found.derived[0].intervals["exact"])) == pytest.approx([low, high], rel=1e-10)
    test = found.pretest
    assert (test.test, test.rejected) == ("exact", not low < guess < high)
    assert float(test.estimates[0].value) == pytest.approx(means / (1 + means) if test.rejected else guess)


def test_no_f_interval_where_more_than_the_ratio_matters():
    found = fit(STRENGTH, Model.of(sf="exp(-a*x)"), stress=STRESS, formulas=["E(X) - E(Y)"])
    assert ["exact" in row.intervals for row in found.derived] == [True, False]


def test_a_wald_test_of_a_guessed_function():
    """The normal mean's standard error, from the observed information, is the MLE of sigma over root n."""
    test = fit(BEARINGS, "normal", formulas=["E(X)"], guess={"E(X)": 50}).pretest
    statistic = 23 * (np.mean(BEARINGS) - 50) ** 2 / np.var(BEARINGS)
    assert (test.test, test.rejected) == ("Wald", True)
    assert (float(test.statistic), float(test.p_value)) == pytest.approx(
        (statistic, stats.chi2.sf(statistic, 1))
    )
    assert float(test.estimates[0].value) == pytest.approx(np.mean(BEARINGS))


@pytest.mark.parametrize(
    ("guess", "words"),
    [
        ({"R(40)": "1.2"}, "between 0 and 1"),
        ({"R(40)": "mu"}, "a number"),
        ({"R(41)": "0.5"}, r"did you mean 'R\(40\)'"),
        ({"R(40)": "0.5", "mu": 60}, "tested alone"),
    ],
)
def test_a_bad_guess_for_a_function(guess, words):
    with pytest.raises(InputError, match=words):
        fit(BEARINGS, "normal", times=[40], guess=guess)


def test_an_infinite_posterior_mean_in_two_parameters_is_left_out():
    """The Weibull mean is b*Gamma(1 + 1/k), which outgrows any power of 1/k as k falls to 0."""
    model = Model.of(sf="exp(-(x/b)^k)", prior={"b": "exp(-b)", "k": "k*exp(-k)"})
    found = fit(STRESS, model, formulas=["E(X)"])
    assert [row.estimates["squared error"] is None for row in found.bayes] == [False, False, True]


def test_an_improper_posterior_is_called_so():
    """The posterior of the mean is theta^(4 - 4)*exp(-T/theta), which tends to 1."""
    found = fit(STRESS, Model.of(sf="exp(-x/theta)", prior={"theta": "theta^4"}))
    assert not found.bayes and any("improper" in note for note in found.notes)


def test_a_preliminary_interval_is_moved_in_the_rate_of_the_pivot():
    """The rate is q/(1 - q); the interval for it is the guess times chi-square quantiles over 2n."""
    model = Model.of(cdf="x^(q/(1 - q))", support=["0", "1"], symbols={"q": "(0, 1)"})
    test = fit([0.99, 0.95, 0.97, 0.9], model, guess={"q": "0.96"}).pretest
    rates = 24 * np.array(stats.chi2(8).interval(0.95)) / 8
    assert not test.rejected
    assert list(map(float, test.estimates[0].interval)) == pytest.approx(rates / (1 + rates))


def test_a_guess_adds_its_formula():
    """The F test of equal means."""
    test = fit(STRENGTH, "exponential", stress=STRESS, guess={"scale_X/scale_Y": 1}).pretest
    low, high = stats.f(12, 8).interval(0.95)
    assert (test.test, test.rejected) == ("exact", not low < np.mean(STRENGTH) / np.mean(STRESS) < high)


def test_shapes_that_are_pinned_to_one_value_keep_the_f_interval():
    """Squares of Weibull values of shape 2 are exponential; the quantiles are SciPy's."""
    found = fit(STRENGTH, "weibull", stress=STRESS, at={"shape_X": 2, "shape_Y": 2})
    means = np.mean(np.square(STRENGTH)) / np.mean(np.square(STRESS))
    ends = [means / (means + f) for f in stats.f(12, 8).interval(0.95)[::-1]]
    assert list(map(float, found.derived[0].intervals["exact"])) == pytest.approx(ends, rel=1e-10)
    assert (
        "exact"
        not in fit(STRENGTH, "weibull", stress=STRESS, at={"shape_X": 2, "shape_Y": 3}).derived[0].intervals
    )


@pytest.mark.parametrize("digits", [1, 4, 30])
def test_the_outcome_of_a_test_does_not_depend_on_the_digits_shown(digits):
    """The guesses lie just either side of the ends of Wald's interval, and of the exact one, by SciPy."""
    for share, rejected in ((0.999, False), (1.001, True)):
        guess = np.mean(BEARINGS) + share * stats.norm.ppf(0.975) * np.std(BEARINGS) / 23**0.5
        assert fit(BEARINGS, "normal", guess={"E(X)": str(guess)}, digits=digits).pretest.rejected == rejected
        guess = share * 2 * sum(BEARINGS) / stats.chi2(46).ppf(0.025)
        test = fit(BEARINGS, "exponential", guess={"scale": str(guess)}, digits=digits).pretest
        assert test.rejected == rejected
