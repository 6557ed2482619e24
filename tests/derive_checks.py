"""Evaluate derived formulas in tests, and the formulas that they are compared with."""

from fractions import Fraction

import mpmath
import sympy as sp

from derive.engine import derivation_of
from derive.language.nodes import Integral
from derive.language.operators import has_operators
from numeric.point import Point
from numeric.precision import enclose, holds


def point(model, at):
    """`at` maps a symbol's name to a number, and a sample's name to a list."""

    def exact(value):
        return sp.Rational(Fraction(str(value)))

    samples = {k: tuple(map(exact, v)) for k, v in at.items() if isinstance(v, list)}
    return Point({model.scope.symbols[k]: exact(v) for k, v in at.items() if k not in samples}, samples)


def derived(model, formula, closed=True, **at):
    """The value of the derived form, which must hold at this point and, if `closed`, be free of integrals."""
    derivation, where = derivation_of(model.parse(formula), model), point(model, at)
    assert not has_operators(derivation.value)
    assert not (closed and derivation.value.has(Integral)), derivation.value
    assert all(holds(condition, where) for condition in derivation.conditions), derivation.conditions
    return enclose(derivation.value, where, 30).value


def plain(model, formula, **at):
    return enclose(model.parse(formula), point(model, at), 30).value


def agree(got, expected, digits=25):
    with mpmath.workdps(50):
        expected = mpmath.mpf(expected)
        return got == expected or abs(got - expected) <= mpmath.mpf(10) ** -digits * abs(expected)
