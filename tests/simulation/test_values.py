"""Simulated values against textbook results, and whether their errors are honest."""

import math

import numpy as np
import pytest
import sympy as sp
from scipy import integrate, optimize, stats

from derive.language.operators import Expectation, Probability
from derive.models.catalogue import FAMILIES
from derive.models.laws import law_function
from derive.models.model import Model
from numeric.errors import NotEvaluated
from numeric.executors import Execution
from numeric.point import Point
from numeric.precision import evaluate
from numeric.simulation import simulate_values
from numeric.simulation.fitter import Fitter
from numeric.simulation.plan import Plan
from numeric.simulation.run import Run

EXPONENTIAL = Model.of(cdf="1 - exp(-r*x)", prior={"r": "r^2*exp(-2*r)"})
MEAN = "Sum(X[i], (i, 1, n))/n"


def simulate(formulas, model=EXPONENTIAL, replicates=20_000, seed=1, execution=None, **at):
    point = Point({model.parse(name): sp.Rational(value) for name, value in at.items()})
    return simulate_values([model.parse(f) for f in formulas], model, point, replicates, seed, execution)


def assert_near(estimates, values):
    for estimate, value in zip(estimates, values, strict=True):
        assert (estimate.failed, estimate.heavy_tailed) == (0, False)
        assert abs(estimate.value - value) < 4 * estimate.error < 0.25 * abs(value)


def test_exponential_theory():
    # The total of n = 20 has the gamma law; r = 2.
    known = {
        "Bias(mle(r), r)": 2 / 19,
        "Var(mle(r))": 4 * 400 / (19**2 * 18),
        "E(umvue(X.sf(t)))": math.exp(-1),
        "Cov(X.order(1), X.order(n))": 1 / 1600,
        "Prob(X > X[1] + X[2])": 1 / 4,
        "E(bayes(r))": stats.gamma(20, scale=0.5).expect(lambda t: 23 / (2 + t)),
        "fisher(r, r)": 5,
        "Var(mle(1/r))/E(mle(1/r))^2": 1 / 20,
        "Sum(E(X.order(k)), (k, 1, n))": 10,
        f"Var(10^9 + {MEAN})": 1 / 80,
    }
    assert_near(simulate(known, replicates=200_000, r=2, n=20, t="1/2"), known.values())


def test_two_samples():
    tables = {
        "symbols": {"a": "positive", "b": "positive"},
        "sample": {
            "X": {"sf": "exp(-a*x)", "unknown": ["a"], "size": "8", "scheme": "upper-records"},
            "Y": {"sf": "exp(-b*x)", "unknown": ["b"], "size": "9", "scheme": "type-2", "units": "30"},
        },
    }
    found = simulate(["Prob(X > Y)", "E(mle(a/b))"], Model.from_tables(tables), a=1, b=3)
    assert_near(found, [3 / 4, 8 / 7 / 3])


def test_an_end_of_the_support_and_a_redundant_parameter():
    pareto = Model.of(sf="(k/x)^a", support=["k", "oo"])
    assert_near(simulate(["E(mle(k))", "E(mle(a))"], pareto, k=2, a=3, n=12), [2 * 36 / 35, 3 * 12 / 10])
    assert_near(simulate(["E(mle(a*b))"], Model.of(sf="exp(-a*b*x)"), a=2, b=30, n=12), [60 * 12 / 11])


def test_errors_are_calibrated_through_ratios_and_nested_moments():
    # E(min(X, 1)^X[1]) has no closed form; SciPy integrates it.
    centre = integrate.dblquad(lambda x, y: min(x, 1) ** y * math.exp(-x - y), 0, 40, 0, 1)[0] + math.exp(-1)
    inner = Expectation(EXPONENTIAL.parse("min(X, 1)^X[1]"))
    nested = Probability(EXPONENTIAL.parse("X[2]") > 3 * inner)
    known = {EXPONENTIAL.parse(f"Var({MEAN})/E({MEAN})"): 1 / 5, nested: math.exp(-3 * centre)}
    plan, point = (
        Plan(list(known), EXPONENTIAL),
        Point(dict(zip(map(EXPONENTIAL.parse, "rn"), sp.S([1, 5]), strict=True))),
    )
    runs = [Run(plan, point, 2000, seed).complete() for seed in range(100)]
    scores = np.array(
        [[(e.value - v) / e.error for e, v in zip(run, known.values(), strict=True)] for run in runs]
    )
    assert np.all(np.abs(scores.mean(axis=0)) < 0.45)
    np.testing.assert_allclose(scores.std(axis=0), 1, atol=0.25)


def test_an_event_that_never_came_up_has_an_error_that_covers_it():
    rare, huge = simulate(["Prob(X > 11)", "E(10^9*Ind(X > 20))"], replicates=5000, r=1)
    assert rare.value == 0
    assert math.exp(-11) < rare.error < 1e-3
    assert huge.heavy_tailed


@pytest.mark.parametrize(
    ("formula", "n", "heavy"),
    [("E(mle(r))", 1, True), ("E(mle(r))", 2, True), ("Var(mle(r))", 3, True), ("E(mle(r))", 6, False),
     ("E(exp(-10^4*X))", 1, True), ("1/E(X - 1)", 1, True)],
)  # fmt: skip
def test_heavy_tails_are_flagged(formula, n, heavy):
    assert simulate([formula], r=1, n=n)[0].heavy_tailed == heavy


def test_cancellation_in_doubles_widens_the_error():
    # The sum is (1 - X)^60, whose mean under the uniform law on (9/10, 1) is 10^-60/61.
    model = Model.of(cdf="10*x - 9", support=["9/10", "1"])
    (found,) = simulate(["E(Sum(binomial(60, k)*(-X)^k, (k, 0, 60)))"], model)
    assert abs(found.value) < found.error


def test_failed_fits_are_counted():
    # The Lomax MLE does not exist when the sample's coefficient of variation is below about 1.
    (found,) = simulate(["E(log(mle(a)))"], Model.of(sf="(1 + x/s)^(-a)"), replicates=1500, a=4, s=1, n=15)
    x = stats.lomax(4).rvs((20_000, 15), random_state=0)
    assert found.failed / found.replicates == pytest.approx(np.mean(x.std(1) < x.mean(1)), abs=0.06)


def test_no_value_is_an_error():
    with pytest.raises(NotEvaluated, match="2,000 of 2,000"):
        simulate(["E(mle(k))"], Model.of(sf="exp(-(x/s)^k)"), replicates=2000, k=2, s=1, n=1)
    with pytest.raises(NotEvaluated, match="not an average"):
        simulate(["mle(r)"], r=1, n=3)


def test_the_same_bits_for_any_number_of_workers():
    formulas = ["MSE(mle(r), r)", "Var(X.order(2))"]
    assert simulate(formulas, r=1, n=40) == simulate(formulas, execution=Execution(jobs=3), r=1, n=40)
    assert simulate(formulas, r=1, n=40) != simulate(formulas, seed=2, r=1, n=40)


def test_batched_fits_equal_scipy_on_the_profile_score():
    model = Model.of(sf="exp(-(x/s)^k)", unknown=["k", "s"])
    k, s, n = map(model.parse, "ksn")
    x = 5 * np.random.default_rng(0).weibull(0.7, (200, 4))
    found = Fitter(model)({k: 0.7, s: 5.0, n: 4}, {"X": x})

    def score(shape, y):
        return 1 / shape + np.log(y).mean() - np.average(np.log(y), weights=y**shape)

    np.testing.assert_allclose(
        found[k], [optimize.brentq(score, 0.01, 99, (y / y.max(),)) for y in x], rtol=1e-8
    )


@pytest.mark.parametrize("name", [name for name, family in FAMILIES.items() if not family.functions])
def test_every_family_can_be_drawn_and_fitted(name):
    # X.cdf(X) is uniform, and the fitted cdf at the true median is near 1/2.
    model = Model.of(family=name, size="60")
    parameters = sorted(model.samples["X"].law.parameters, key=str)
    at = {p.name: sp.Rational(13 + 4 * k, 10) for k, p in enumerate(parameters)}
    point = Point({model.parse(name): value for name, value in at.items()})
    median = float(evaluate(law_function(model.samples["X"].law, "ppf", sp.S.Half), point, 10).value)
    true, fitted = simulate(["E(X.cdf(X[1])^2)", "E(mle(X.cdf(t)))"], model, 200, t=median, **at)
    assert abs(true.value - 1 / 3) < 4 * true.error
    assert fitted.value == pytest.approx(0.5, abs=0.04)
