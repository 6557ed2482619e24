"""A definition is an abbreviation: it means what its text would mean in its place. Values are by hand."""

import pytest
from derive_checks import agree, derived

from derive.models.model import Model

DEFINE = {
    "slope(h)": "diff(h, a)",
    "at_two(h)": "subs(h, a, 2)",
    "twice(h)": "slope(slope(h))",
    "by(h, v)": "diff(h, v)",
    "cube_slope(u)": "diff(u^3, u)",
    "square": "a^2",
    "powers(y)": "Sum(y^n, (n, 1, 2))",
}
MODEL = Model.of(pdf="a*exp(-a*x)", define=DEFINE)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("slope(a^2)", 6),
        ("at_two(a^2) + a", 7),
        ("twice(a^3)", 18),
        ("by(a*n^2, n)", 12),
        ("cube_slope(a + 1)", 48),
        ("Integral(square, (a, 0, 3))", 9),
        ("Integral(exp(loglik), (a, 0, oo))", "0.25"),
        ("Sum(Var(Sum(X[i], (i, 1, n))), (n, 1, 3))*a^2", 6),
        ("powers(n)", 6),
    ],
)
def test_what_a_definition_holds_is_differentiated_substituted_and_bound(formula, expected):
    assert agree(derived(MODEL, formula, closed=False, a=3, n=2, X=["0.5", "1.5"]), expected)
