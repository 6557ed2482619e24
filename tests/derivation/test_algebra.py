"""Rewriting keeps a formula's value, and a proved sign is the sign. Values come from mpmath."""

import random

import mpmath
import pytest
import sympy as sp

from derive.algebra.equality import provably_equal
from derive.algebra.invert import invert
from derive.algebra.normal import normal
from derive.algebra.rational import factored
from derive.algebra.signs import Facts
from derive.algebra.tidy import tidy
from derive.models.model import Model
from numeric.point import Point
from numeric.precision import enclose

MODEL = Model.from_tables(
    {"symbols": {"a": "positive", "b": "(1, oo)", "p": "(0, 1)", "r": "real", "n": "integer >= 2"}}
)
FACTS = Facts.of(MODEL)
SHAPES = [
    "({}) + ({})",
    "({}) - ({})",
    "({})*({})",
    "({})/({})",
    "log(({})*({}))",
    "exp(-({}))*({})",
    "({})^2 - ({})",
    "({})^r*({})",
    "sqrt({}) - ({})",
    "({})^n/({})",
    "1 - ({})^(-a)*({})",
    "abs({}) + ({})",
    "log({}) - log({})",
]
NAMES = {"log": mpmath.log, "exp": mpmath.exp, "sqrt": mpmath.sqrt, "abs": abs}


def formula(rng, depth):
    if depth == 0:
        return rng.choice(["a", "b", "p", "r", "n", "a", "p", "(1 - p)", "(b - 1)", "(r - 1)"])
    return rng.choice(SHAPES).format(formula(rng, depth - 1), formula(rng, rng.randrange(depth)))


def real_value(text, values):
    """By Python's own arithmetic on mpmath numbers; None if any part is not real."""

    def real(function):
        return lambda z: function(z) if z > 0 else mpmath.nan

    names = NAMES | {"log": real(mpmath.log), "sqrt": real(mpmath.sqrt)}
    names |= {k: mpmath.mpf(v.p) / v.q for k, v in values.items()}
    try:
        value = eval(text.replace("^", "**"), {"__builtins__": {}}, names)
    except (ZeroDivisionError, TypeError, OverflowError):
        return None
    return value if isinstance(value, mpmath.mpf) and 1e-25 < abs(value) < 1e25 else None


@pytest.mark.parametrize("seed", range(6))
def test_rewriting_keeps_values_and_proved_signs_hold(seed):
    rng, compared = random.Random(seed), 0
    for _ in range(25):
        text = formula(rng, 2 + rng.randrange(2))
        expr = MODEL.parse(text)
        forms = [normal(expr, FACTS), normal(expr, FACTS, thorough=True), tidy(expr, FACTS), factored(expr)]
        for _ in range(3):
            size = [sp.Rational(rng.randint(8, 700), 211) for _ in range(4)]
            values = {"a": size[0], "b": 1 + size[1], "p": 1 / (1 + size[2]), "r": size[3] - 2}
            values["n"] = sp.Integer(rng.randint(2, 5))
            with mpmath.workdps(80):
                if (expected := real_value(text, values)) is None:
                    continue
                where = Point({MODEL.scope.symbols[k]: v for k, v in values.items()})
                assert mpmath.sign(expected) in FACTS.signs(expr), text
                for form in forms:
                    assert abs(enclose(form, where, 30).value / expected - 1) < 1e-25, (text, form, values)
            compared += 1
    assert compared > 20


@pytest.mark.parametrize(
    ("text", "sign"),
    [
        ("1 - exp(-a)", 1),
        ("log(p)", -1),
        ("b^a - 1", 1),
        ("n*a - a", 1),
        ("1 - (1 + a)^(-b)", 1),
        ("r^2 + a", 1),
        ("log(1 + a) - log(a)", 1),
        ("chi2_ppf(1 - p/2, n) - chi2_ppf(p/2, n)", 1),
        ("a - 1", None),
        ("r*a", None),
        ("n - 2", None),
        ("log(a)", None),
    ],
)
def test_signs_that_a_reader_sees_at_once(text, sign):
    assert FACTS.sign(MODEL.parse(text)) == sign


@pytest.mark.parametrize(
    "text", ["1 - exp(-(a/b)^n)", "(1 + a)^(-b)", "a/(1 + a)", "b*a + a^2", "tanh(a/2)^b", "log(1 + a^b)/p"]
)
def test_an_inverse_undoes_the_function(text):
    a, expr, y = MODEL.scope.symbols["a"], MODEL.parse(text), sp.Dummy("y", positive=True)
    values = dict(
        zip(map(MODEL.scope.symbols.get, "abpn"), map(sp.Rational, ("7/10", "3/2", "1/3", "3")), strict=True)
    )
    inverse = invert(expr, a, y, FACTS).xreplace({y: expr})
    assert abs(enclose(inverse, Point(values), 20).value - mpmath.mpf("0.7")) < 1e-14


@pytest.mark.parametrize(
    ("left", "right", "equal"),
    [
        ("Gamma(n + 1)/Gamma(n - 1)", "n*(n - 1)", True),
        ("Beta(a, 1)", "1/a", True),
        ("log(1 - exp(-a))", "log(exp(a) - 1) - a", True),
        ("Ind(a/b < 1)", "Ind(b > a)", True),
        ("sqrt(r^2)", "r", False),
        ("log(r^2)", "2*log(r)", False),
        ("Ind(n > 2)", "Ind(n >= 2)", False),
    ],
)
def test_proofs_of_equality(left, right, equal):
    assert provably_equal(MODEL.parse(left), MODEL.parse(right), MODEL) is equal
