"""Shorthand for the tests of numeric.precision, and the long formulas that several of them use."""

import mpmath
import sympy as sp

from derive.language.parse import parse
from derive.language.scope import Scope
from numeric.point import Point
from numeric.precision import evaluate

# Chaturvedi and Malhotra's Theorem 5 and equation (8), with c = gamma*U(t).
BESSEL_VARIANCE = (
    "2*(2*(n+1)*c)^((n+1)/2)*besselk(n+1, 2*sqrt(2*(n+1)*c))/factorial(n)"
    " - (2*((n+1)*c)^((n+1)/2)*besselk(n+1, 2*sqrt((n+1)*c))/factorial(n))^2"
)
EI_VARIANCE = """exp(-c)*(-2 + Sum(c^i/factorial(i), (i, 0, n)) + c^(n+1)/factorial(n)*(
    (-1)^n*binomial(2*n, n)/c - (-1)^(n-1)*binomial(2*n, n-1)*exp(c)*Ei(-c)
    + Sum((-1)^i*binomial(2*n, i)*(Sum(factorial(m-1)/factorial(n-i-1)*(-c)^(n-i-m-1), (m, 1, n-i-1))
        - (-c)^(n-i-1)*exp(c)*Ei(-c)/factorial(n-i-1)), (i, 0, n-2))
    + Sum((-1)^i*binomial(2*n, i)*factorial(i-n)/c^(i-n+1)*Sum(c^r/factorial(r), (r, 0, i-n)), (i, n+1, 2*n))
    )) - (1 - exp(-c))^2 + lowergamma(n+1, c)/factorial(n)"""


def posed(text, /, data=None, **at):
    """A formula and a point. `data` is the sample X."""
    symbols = {name: sp.Symbol(name, real=True) for name in at}
    scope = Scope(symbols, {"X": sp.Symbol("X", positive=True)} if data else {})
    values = {symbols[name]: parse(str(value), Scope()) for name, value in at.items()}
    return parse(text, scope), Point(values, {"X": tuple(map(sp.Rational, data))} if data else {})


def value(text, digits=30, /, **at):
    return evaluate(*posed(text, **at), digits)


def agrees(found, expected, digits=30):
    with mpmath.workdps(digits + 30):
        expected = mpmath.mpf(expected)
        return (
            found.value == expected
            or abs(found.value - expected) <= abs(expected) * mpmath.mpf(10) ** -digits
        )
