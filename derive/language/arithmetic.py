"""Powers and elementary functions that stay real and stay cheap to build."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp
from sympy import Expr

from derive.errors import InputError
from derive.language.limits import MAX_NUMBER_BITS
from derive.language.nodes import NO_VALUE, Held

_PLAIN_EXPONENT = 2_000
_PLAIN_ROOT = 24
_PLAIN_RADICAND_BITS = 256


def bits(number: sp.Rational) -> int:
    return max(abs(number.p), number.q).bit_length()


def power(base: Expr, exponent: Expr) -> Expr:
    """`base^exponent`, held back wherever SymPy would work out an enormous integer."""
    base, exponent = sp.sympify(base, strict=True), sp.sympify(exponent, strict=True)
    if base.is_Rational and base < 0 and exponent.is_Rational and not exponent.is_Integer:
        return NO_VALUE
    numbers = [f.as_base_exp()[0] for f in sp.Mul.make_args(base) if f.is_number]
    size = sum(bits(r) for f in numbers for r in f.atoms(sp.Rational) if abs(r) not in (0, 1))
    if exponent.is_Rational and size:
        if size * abs(exponent) > MAX_NUMBER_BITS:
            if abs(exponent) > 10**8 and base.is_Rational and not sp.Rational(1, 2) < abs(base) < 2:
                raise InputError("this power is too large: it would have tens of millions of digits")
            exponent = Held(exponent)
        elif exponent.q > _PLAIN_ROOT or (exponent.q > 1 and size > _PLAIN_RADICAND_BITS):
            exponent = Held(exponent)
    elif exponent.is_Rational and base.is_Add and abs(exponent) > _PLAIN_EXPONENT:
        exponent = Held(exponent)
    elif not exponent.is_Rational:
        exponent = _tame(exponent)
    return _real(sp.Pow(base, exponent))


def elementary(function: Callable[[Expr], Expr]) -> Callable[[Expr], Expr]:
    """One of SymPy's elementary functions, with the same guards."""

    def apply(argument: Expr) -> Expr:
        return _real(function(argument if function is sp.log else _tame(argument)))

    return apply


def _tame(argument: Expr) -> Expr:
    """Hold constants whose exponential SymPy could not afford: exp(99), and 10^9 in 10^9*log(3)."""
    if argument.is_number and argument.has(sp.exp, sp.sinh, sp.cosh) and argument.is_finite is not False:
        return Held(argument)
    terms = []
    for term in sp.Add.make_args(argument):
        coefficient, rest = term.as_coeff_Mul()
        awkward = coefficient.is_Rational and (
            abs(coefficient) > _PLAIN_EXPONENT or (coefficient.q > _PLAIN_ROOT and rest.has(sp.log))
        )
        terms.append(Held(coefficient) * rest if awkward and rest.is_number else term)
    return sp.Add(*terms)


def _real(value: Expr) -> Expr:
    imaginary = any(sp.I in sp.Mul.make_args(term) for term in sp.Add.make_args(value))
    return NO_VALUE if imaginary or isinstance(value, sp.AccumBounds) else value
