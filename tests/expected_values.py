"""Models, and a comparison of one route's value with one found by hand."""

import mpmath
import pytest

from derive import Model
from numeric.errors import NotEvaluated, Undefined
from verify import evaluate

SYMBOLS = {"k": "integer", "m": "integer >= 1", "r": "real", "c": "real"}
NORMAL = Model.of(family="normal", symbols=SYMBOLS)
EXPONENTIAL = Model.of(sf="exp(-x)", symbols=SYMBOLS)
RECORDS = Model.of(sf="exp(-x)", scheme="upper-records", symbols=SYMBOLS)
LOMAX = Model.of(sf="(1 + x)^(-a)")
CAUCHY = Model.of(pdf="1/(pi*(1 + x^2))", support=["-oo", "oo"])
STANDARD = {"mu": 0, "sigma": 1}

both_routes = pytest.mark.parametrize("route", ["derive", "quadrature"])


def assert_value(formula, model, at, route, expected):
    """`expected` is None where there is no value; the route may then also decline."""
    if expected is None:
        with pytest.raises((Undefined, NotEvaluated), match="^(?!.*(disagree|fault))"):
            evaluate(formula, model, at, 12, route, cross_check=False)
    else:
        value = evaluate(formula, model, at, 12, route, cross_check=False).value
        assert value == expected or mpmath.almosteq(value, expected, 1e-10, 0)
