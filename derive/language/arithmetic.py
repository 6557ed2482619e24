"""Powers and elementary functions that stay real and stay cheap to build."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import sympy as sp
from sympy import Expr

from derive.errors import InputError
from derive.language.limits import MAX_NUMBER_BITS
from derive.language.nodes import NO_VALUE, Held

TOO_LONG = "this number is too long to work with exactly"

_PLAIN_EXPONENT = 2_000
_PLAIN_BITS = 2_000
_PLAIN_ROOT = 24
_PLAIN_RADICAND_BITS = 256


def bits(number: sp.Rational) -> int:
    return max(abs(number.p), number.q).bit_length()


def power(base: Expr, exponent: Expr) -> Expr:
    """`base^exponent`, held back wherever SymPy would work out an enormous integer."""
    base, exponent = sp.sympify(base, strict=True), sp.sympify(exponent, strict=True)
    if base.is_Rational and base < 0 and exponent.is_Rational and not exponent.is_Integer:
        return NO_VALUE
    if (base.is_Pow or isinstance(base, sp.exp)) and not exponent.is_number:
        inner, own = base.as_base_exp()
        if inner.is_number and inner.is_positive and (own * exponent).is_number:
            return power(inner, own * exponent)
    if base is sp.E:
        return elementary(sp.exp)(exponent)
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
    return _real(sp.Pow(base if exponent.is_Integer else _short(base), exponent))


def product(factors: Sequence[Expr]) -> Expr:
    """A product, with roots of numbers held back if SymPy would have to factorise them all together."""
    parts = [part for factor in factors for part in sp.Mul.make_args(factor)]
    if sum(bits(part) for part in parts if part.is_Rational) > 2 * MAX_NUMBER_BITS:
        raise InputError(TOO_LONG)
    roots = {part for part in parts if part.is_Pow and part.base.is_Rational and part.exp.is_Rational}
    if sum(bits(root.base) for root in roots) > 2 * _PLAIN_RADICAND_BITS:
        factors = [Held(part.base) ** part.exp if part in roots else part for part in parts]
    return sp.Mul(*factors)


def total(terms: Sequence[Expr]) -> Expr:
    denominators = {c.q for term in terms if (c := term.as_coeff_Mul()[0]).is_Rational}
    if sum(q.bit_length() for q in denominators) > 2 * MAX_NUMBER_BITS:
        raise InputError(TOO_LONG)
    return sp.Add(*terms)


def _short(value: Expr) -> Expr:
    """Hold a long number, which SymPy would test for being a prime or a perfect power."""
    return Held(value) if value.is_Rational and bits(value) > _PLAIN_BITS else value


def elementary(function: Callable[[Expr], Expr]) -> Callable[[Expr], Expr]:
    """One of SymPy's elementary functions, with the same guards."""

    def apply(argument: Expr) -> Expr:
        return _real(function(_short(argument) if function is sp.log else _tame(argument)))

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
        terms.append(
            Held(coefficient) * rest
            if awkward and (rest.is_number or abs(coefficient) > _PLAIN_EXPONENT and rest.has(sp.log))
            else term
        )
    return sp.Add(*terms)


def _real(value: Expr) -> Expr:
    imaginary = any(sp.I in sp.Mul.make_args(term) for term in sp.Add.make_args(value))
    return NO_VALUE if imaginary or isinstance(value, sp.AccumBounds) else value
