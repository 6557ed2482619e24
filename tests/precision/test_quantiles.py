"""A quantile's ball holds the true one: mpmath's distribution function passes p between its ends."""

import random

import mpmath as mp
import pytest
from precision_formulas import posed

from numeric.precision import enclose

LEVELS = {
    "1e-40": lambda: mp.mpf("1e-40"),
    "0.025": lambda: mp.mpf("0.025"),
    "1/2": lambda: mp.mpf(1) / 2,
    "0.975": lambda: mp.mpf("0.975"),
    "1 - 1e-25": lambda: 1 - mp.mpf("1e-25"),
    "1/pi": lambda: 1 / mp.pi,
    "1 - exp(-30)": lambda: 1 - mp.exp(-30),
}
DEGREES = ["0.3", "1", "2", "7", "12.25", "60", "398", "1500"]


def chi2_cdf(x, df):
    return mp.gammainc(df / 2, 0, x / 2, regularized=True)


def f_cdf(x, d1, d2):
    if x > 1:
        return 1 - f_cdf(1 / x, d2, d1)
    return mp.betainc(d1 / 2, d2 / 2, 0, d1 * x / (d1 * x + d2), regularized=True)


@pytest.mark.parametrize("seed", range(60))
def test_the_ball_holds_the_quantile_at_each_precision_in_any_order(seed):
    rng = random.Random(seed)
    level, (name, cdf, count) = rng.choice(list(LEVELS)), rng.choice([("chi2", chi2_cdf, 1), ("f", f_cdf, 2)])
    degrees = rng.sample(DEGREES, count)
    formula = posed(f"{name}_ppf({level}, {', '.join(degrees)})")
    for digits in rng.sample([5, 30, 90, 300], 3):
        found = enclose(*formula, digits)
        with mp.workdps(digits + 120):
            assert 0 < found.error < found.value * mp.mpf(10) ** -digits
            below, above = (cdf(found.value + side * found.error, *map(mp.mpf, degrees)) for side in (-1, 1))
            assert below < LEVELS[level]() < above
