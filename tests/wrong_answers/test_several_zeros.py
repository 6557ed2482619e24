"""`root` is the one zero between its limits. The zeros are plain from the factors of each formula."""

import pytest
from precision_formulas import posed

from numeric.errors import NotEvaluated
from numeric.precision import enclose, evaluate


@pytest.mark.parametrize("method", [evaluate, enclose])
@pytest.mark.parametrize(
    ("body", "named"),
    [
        ("(z - 100)*(z - 150)*(z - 300)", "100.* 150"),
        ("z^3 - 550*z^2 + 90000*z - 4500000", "100.* 150"),
        ("(z - pi)^2*(z - 30)", "3.14.* 30"),
        ("(z - 1)*(z - 1e30)*(z - 1.001e30)", r"1.0.* 1.0*e\+30"),
        ("z - 1 - 1000*exp(-(z - 500)^2)", "1.0.* 499"),
        ("min(z - 1, 0) + max(z - 1.01, 0)", "1.0.* 1.0"),
    ],
)
def test_two_zeros_are_named(method, body, named):
    with pytest.raises(NotEvaluated, match=f"more than once.* at {named}"):
        method(*posed(f"root({body}, (z, 0, oo))"), 15)


@pytest.mark.parametrize(
    ("formula", "digits", "certified"),
    [
        ("root(z^3 - 2*z - 5, (z, -oo, oo))", "2.0945514815", True),  # Wallis's cubic.
        ("root(norm_cdf(z) - norm_cdf(-z) - 0.95, (z, 0, oo))", "1.9599639845", True),  # Normal tables.
        ("root(Sum(tanh(k - z), (k, 1, 9)), (z, -oo, oo))", "5.0000000000", True),  # By symmetry.
        ("root(1/(z - 1) - 2, (z, 0, 5))", "1.5000000000", False),
        ("root(z - 2 + Ind(z > 3), (z, 0, 5))", "2.0000000000", False),
    ],
)
def test_certified_means_that_other_zeros_are_ruled_out(formula, digits, certified):
    found = evaluate(*posed(formula), 11)
    assert (str(found), found.certified) == (digits, certified)
    assert not enclose(*posed(formula), 11).certified


def test_a_zero_at_a_limit_does_not_hide_one_that_only_touches():
    with pytest.raises(NotEvaluated, match="more than once"):
        evaluate(*posed("root(z*(z - 1)^2, (z, 0, 5))"), 8)
