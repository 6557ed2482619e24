"""Terms that fall, and then matter again."""

import pytest
from precision_formulas import posed

from numeric.errors import NotEvaluated
from numeric.precision import evaluate

# The mean of a Poisson(1) count plus an even mixture of Poisson(1) and Poisson(m) counts: 3/2 + m/2.
MEAN = "Sum(k*Sum(exp(-1)/factorial(k - j)*(exp(-1) + exp(-m)*m^j)/(2*factorial(j)), (j, 0, k)), (k, 0, oo))"


def test_a_late_peak_is_added():
    assert str(evaluate(*posed(MEAN, m=200), 6)) == "101.500"


@pytest.mark.parametrize("formula", [MEAN, "Sum(Product(j/m, (j, 1, k)), (k, 0, oo))"])
def test_a_rise_out_of_reach_is_refused(formula):
    with pytest.raises(NotEvaluated, match="rise again"):
        evaluate(*posed(formula, m=10**6), 6)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        # The inner series is exp(k^2/5000), as the moments of a lognormal law are.
        ("Sum(0.1^k/factorial(k)*Sum(2^(-j)*exp(k^2/5000), (j, 1, oo)), (k, 0, oo))", "oo"),
        ("Sum(2^(-k) + Ind(floor(k/1000) == 7), (k, 1, oo))", "1001.00"),
    ],
)
def test_what_follows_a_lull_counts(formula, expected):
    assert str(evaluate(*posed(formula), 6)) == expected
