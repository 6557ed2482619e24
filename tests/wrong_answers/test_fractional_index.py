"""An index that is not whole, or lies outside the sample."""

import pytest
from expected_values import EXPONENTIAL, RECORDS, assert_value, both_routes

from verify import check


@both_routes
@pytest.mark.parametrize(
    ("formula", "model", "at", "expected"),
    [
        # The median of three standard exponentials has mean 1/3 + 1/2.
        ("E(X.order((n + 1)/2))", EXPONENTIAL, {"n": 3}, 5 / 6),
        ("E(X.order((n + 1)/2))", EXPONENTIAL, {"n": 4}, None),
        ("E(X[n/2])", RECORDS, {"n": 3}, None),
        ("Prob(X[r] > 1)", EXPONENTIAL, {"n": 3, "r": "3/2"}, None),
        ("E(Sum(X[i], (i, 1, n/2)))", EXPONENTIAL, {"n": 5}, None),
        ("E(X[m])", EXPONENTIAL, {"n": 3, "m": 4}, None),
        ("Cov(X[m], X[1])", EXPONENTIAL, {"n": 3, "m": 4}, None),
        ("MSE(X[m], 1/2)", EXPONENTIAL, {"n": 3, "m": 4}, None),
        ("E(Ind(m <= n)*X[m])", EXPONENTIAL, {"n": 3, "m": 4}, 0),
    ],
)
def test_index(formula, model, at, expected, route):
    assert_value(formula, model, at, route, expected)


@pytest.mark.parametrize(("n", "holds"), [(4, False), (5, True)])
def test_a_claim_about_the_median_needs_an_odd_size(tmp_path, n, holds):
    # The median of 2m - 1 uniform values has the beta law with shapes m and m.
    file = tmp_path / "median.toml"
    file.write_text(
        'format = 1\n[symbols]\nn = "integer >= 2"\n[sample.X]\ncdf = "x"\nsupport = ["0", "1"]\nsize = "n"\n'
        '[[claim]]\nid = "c"\nleft = "Var(X.order((n + 1)/2))"\nright = "1/(4*(n + 2))"\n'
        f"at = {{ n = {n} }}\n"
    )
    (claim,) = check(file, hints=False).claims
    assert claim.verdict in (("proved", "confirmed") if holds else ("refuted",))
