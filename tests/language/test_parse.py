"""The plain-text language. Expected trees are built with SymPy from the rules of docs/language.md."""

import pytest
import sympy as sp
from formulas import scope_of

from derive.errors import InputError
from derive.language.parse import parse, undeclared_names
from derive.language.scope import Abbreviation, Scope
from derive.language.text import to_text

SCOPE = scope_of()
a, b, c, x = (SCOPE.symbols[name] for name in "abcx")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -(x**2)),
        ("a^b^c", a ** (b**c)),
        ("a**-b", a**-b),
        ("a/b*c", a * c / b),
        ("a - b - c", a - b - c),
        ("0.1 + 2e-3", sp.Rational(102, 1000)),
        ("a − b×c", a - b * c),
        ("T*x", (a + b) * x),
        ("diff(x^3, x, x)", 6 * x),
    ],
)
def test_arithmetic(text, expected):
    assert parse(text, SCOPE) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("alpah + 1", "did you mean 'alpha'"),
        ("2 x", r"write \* between"),
        ("gamma(x)", "Gamma"),
        ("besselk(x)", "takes 2 arguments"),
        ("x < 1", "a number is needed"),
        ("X[0]", "numbered 1, 2, 3"),
        ("min(1, 0/0)", "not a real number"),
        ("__import__('os')", "not part of the language"),
    ],
)
def test_mistakes(text, message):
    with pytest.raises(InputError, match=message):
        parse(text, SCOPE)


def test_circular_definitions_are_named():
    scope = scope_of(A=Abbreviation((), "B + 1"), B=Abbreviation((), "A"))
    with pytest.raises(InputError, match="A -> B -> A"):
        parse("A", scope)


def test_undeclared_names_leave_out_bound_variables_and_constants():
    assert undeclared_names("a*pi*Sum(b^i, (i, 1, n)) + i", Scope()) == ["a", "b", "n", "i"]


def test_nested_variables_get_different_names():
    text = to_text(parse("Sum(i*Sum(i^2, (i, 1, m)), (i, 1, n))", SCOPE))
    assert text == "Sum(i*Sum(j^2, (j, 1, m)), (i, 1, n))"
