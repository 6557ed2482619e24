"""Expected values are closed forms, or come from mpmath's root finder."""

import mpmath as mp
import pytest
import sympy as sp
from precision_formulas import agrees, posed, value

from derive.language.nodes import ArgMax
from numeric.errors import NotEvaluated
from numeric.precision import evaluate


@pytest.mark.parametrize(
    ("formula", "closed"),
    [
        ("root(x^3 + 2, (x, -oo, oo))", "-2^(1/3)"),
        ("root(x*exp(x) - 1e300, (x, oo, 0))", "lambertw(1e300)"),
        ("root(x^0.001 - 0.1, (x, 0, 1))", "1e-1000"),
        ("root(sin(x), (x, -1, 2))", "0"),
        ("root(x - 1, (x, 0, 1))", "1"),
        ("root((x - pi)^3, (x, 0, 5))", "pi"),
        ("root(Integral(exp(-t), (t, 0, x)) - 1/2, (x, 0, oo))", "log(2)"),
        ("Integral(root(x^3 - u, (x, 0, oo)), (u, 0, 1))", "3/4"),
        ("Ind(root(3*x - 1, (x, 0, 1)) == 1/3)", "1"),
    ],
)
def test_roots(formula, closed):
    found = value(formula, 20)
    assert str(found) == str(value(closed, 20))
    assert found.certified == ("Integral" not in formula)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("root(x^2 - 2, (x, -oo, oo))", "more than once"),
        ("root((x - 5)^2 - 1e-20, (x, 0, oo))", "more than once"),
        ("root(1/(x - 1/3), (x, 0, 1))", "pole"),
        ("root(Ind(x > 1/3) - 1/2, (x, 0, 1))", "jump"),
        ("root(exp(x), (x, -oo, oo))", "no change of sign"),
    ],
)
def test_roots_that_are_refused(formula, message):
    with pytest.raises(NotEvaluated, match=message):
        value(formula)


def argmax(text, names, k=0, low=0, data=None):
    body, point = posed(text, data=data, **dict.fromkeys(names, 1))
    variables = sp.Tuple(*point.values)
    box = (sp.Tuple(*[low] * len(names)), sp.Tuple(*[sp.oo] * len(names)))
    return evaluate(ArgMax(body, variables, *box, k), type(point)({}, point.samples), 40)


def test_the_gamma_mle():
    data = ["1", "2", "7/2", "9"]
    body = "Sum(a*log(b) + (a - 1)*log(X[i]) - b*X[i] - loggamma(a), (i, 1, 4))"
    with mp.workdps(60):
        shape = mp.findroot(lambda a: mp.log(a / 3.875) - mp.digamma(a) + mp.log(63) / 4, 2)
        assert agrees(argmax(body, "ab", 0, data=data), shape, 40)
        assert agrees(argmax(body, "ab", 1, data=data), shape / 3.875, 40)


def test_a_maximum_whose_derivative_has_no_closed_form():
    with mp.workdps(60):
        expected = mp.findroot(lambda v: mp.diff(lambda u: mp.log(mp.besselk(u, 2)), v) - 1, 3)
    assert agrees(argmax("v - log(besselk(v, 2))", "v"), expected, 40)


@pytest.mark.parametrize(("body", "message"), [("-a - b", "boundary"), ("-(a*b - 1)^2", "ridge")])
def test_no_interior_maximum(body, message):
    with pytest.raises(NotEvaluated, match=message):
        argmax(body, "ab")
