"""Solve f(x) = value by undoing one operation at a time, and find the limit of f at the end of a range."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import dropwhile

import sympy as sp
from sympy import Basic, Expr, Symbol

from derive.algebra.normal import normal, split
from derive.algebra.rational import cancels, factored
from derive.algebra.signs import Facts
from derive.language import special as fn
from derive.language.arithmetic import power
from derive.language.nodes import Arbitrary, Node, size, substitute


def invert(expr: Expr, x: Symbol, value: Expr, facts: Facts) -> Expr | None:
    """The only x at which `expr` equals `value`, given that there is one; None if it is out of reach."""
    for inner, equal in layers(expr, x, value, facts):
        if inner == x:
            return equal
    return None


def layers(expr: Expr, x: Symbol, value: Expr, facts: Facts) -> Iterator[tuple[Expr, Expr]]:
    """Ever smaller parts of `expr`, down to x if possible, each with what it equals when expr = value."""
    pair: tuple[Expr, Expr] | None = (expr, value)
    for _ in range(40):
        if pair is None:
            return
        yield pair
        pair = None if pair[0] == x else _peel(pair[0], x, pair[1], facts)


def _peel(expr: Expr, x: Symbol, value: Expr, facts: Facts) -> tuple[Expr, Expr] | None:
    if expr.is_Add or expr.is_Mul:
        constant, rest = expr.as_independent(x, as_Add=expr.is_Add)
        if constant != expr.identity:
            return rest, value - constant if expr.is_Add else value / constant
        return _gather(expr, x, value, facts)
    if isinstance(expr, sp.exp):
        return expr.args[0], sp.log(value)
    if expr.is_Pow:
        if not expr.base.has(x):
            return expr.exp, sp.log(value) / sp.log(expr.base)
        if expr.exp.has(x):
            return None
        base, exponent = expr.args
        if exponent == -1 or facts.nonnegative(base):
            return base, power(value, 1 / exponent)
        if facts.nonnegative(-base):  # The exponent is whole, or the power would have no value.
            return base, -power(value if exponent.is_even else fn.Abs(value), 1 / exponent)
        if exponent.is_integer or exponent.is_Rational or facts.seen_both_ways(base):
            return None
        return base, power(value, 1 / exponent)
    if isinstance(expr, Arbitrary) and expr.args[1] in (0, -1):
        return expr.args[2], Arbitrary(expr.args[0], -1 - expr.args[1], value)
    if isinstance(expr, fn.LowerGamma) and not expr.args[0].has(x):
        return expr.args[1], fn.Chi2Ppf(value / fn.Gamma(expr.args[0]), 2 * expr.args[0]) / 2
    if isinstance(expr, fn.UpperGamma) and not expr.args[0].has(x):
        return expr.args[1], fn.Chi2Ppf(1 - value / fn.Gamma(expr.args[0]), 2 * expr.args[0]) / 2
    undo = _INVERSES.get(type(expr))
    return (expr.args[0], undo(value)) if undo else None


_INVERSES = {
    sp.log: sp.exp,
    sp.atan: sp.tan,
    sp.tanh: lambda v: sp.log((1 + v) / (1 - v)) / 2,
    sp.sinh: lambda v: sp.log(v + sp.sqrt(v**2 + 1)),
    fn.Expm1: lambda v: sp.log(1 + v),
    fn.Log1p: lambda v: sp.exp(v) - 1,
    fn.NormCdf: fn.NormPpf,
    fn.NormPpf: fn.NormCdf,
    fn.Erf: lambda v: fn.NormPpf((1 + v) / 2) / sp.sqrt(2),
    fn.Erfc: lambda v: -fn.NormPpf(v / 2) / sp.sqrt(2),
}


def _gather(expr: Expr, x: Symbol, value: Expr, facts: Facts) -> tuple[Expr, Expr] | None:
    """Bring several occurrences of x together."""
    if expr.is_Add:
        parts = [split(term, x) for term in expr.args]
        if len({factor for _, factor in parts}) == 1:
            return parts[0][1], value / sp.Add(*(c for c, _ in parts))
        unit = parts[0][0]
        if all(isinstance(f, sp.log) and (c / unit).is_Integer for c, f in parts):
            return sp.Mul(*(f.args[0] ** (c / unit) for c, f in parts)), sp.exp(value / unit)
    else:
        powers = [factor.as_base_exp() for factor in expr.args]
        if len({base for base, _ in powers}) == 1:
            return sp.Pow(powers[0][0], sp.Add(*(e for _, e in powers))), value
        unit = powers[0][1]
        if (
            unit not in (1, -1)
            and not unit.has(x)
            and all((e / unit).is_Integer and facts.positive(b) for b, e in powers)
        ):
            return sp.Mul(*(b ** (e / unit) for b, e in powers)), power(value, 1 / unit)
    for kernel, polynomial in as_polynomial(expr - value, x):
        if (root := only_root(polynomial, facts.positive(kernel), facts)) is not None:
            return kernel, root
        # On one side of its vertex, a quadratic takes each value once.
        a, b, c = polynomial
        if (opening := facts.sign(a)) and (side := facts.sign(2 * a * kernel + b)):
            return kernel, -b / (2 * a) + side * opening * sp.sqrt(b**2 / (4 * a**2) - c / a)
    return None


def as_polynomial(expr: Expr, x: Symbol) -> Iterator[tuple[Expr, list[Expr]]]:
    """Parts k(x) such that the numerator of `expr` is a polynomial in k, with its coefficients, highest
    first."""
    y = sp.Dummy("y")
    for kernel in sorted(_kernels(expr, x), key=size):
        base, exponent = kernel.as_base_exp()
        alike = {k: k.as_base_exp()[1] / exponent for k in _kernels(expr, x) if k.as_base_exp()[0] == base}
        family = {k: y**ratio for k, ratio in alike.items() if ratio.is_Integer}
        above = sp.together(substitute(expr, family)).as_numer_denom()[0]
        if not above.has(x) and above.is_polynomial(y):
            coefficients = list(dropwhile(cancels, _coefficients(above, y)))
            if len(coefficients) in (2, 3):
                yield kernel, coefficients


def _coefficients(polynomial: Expr, y: Symbol) -> list[Expr]:
    """Highest first. The parts that are free of y are not multiplied out any further than it takes."""
    names: dict[Expr, Symbol] = {}

    def named(part: Expr) -> Expr:
        if not part.has(y):
            return part if part.is_Rational else names.setdefault(part, sp.Dummy())
        return part if part == y else part.func(*map(named, part.args))

    found = sp.Poly(named(polynomial), y).all_coeffs()
    return [sp.expand_mul(c.xreplace({name: part for part, name in names.items()})) for c in found]


def _kernels(expr: Expr, x: Symbol) -> set[Expr]:
    if not expr.has(x):
        return set()
    if expr.is_Add or expr.is_Mul:
        return set().union(*(_kernels(a, x) for a in expr.args))
    return _kernels(expr.base, x) if expr.is_Pow and expr.exp.is_Integer else {expr}


def only_root(coefficients: list[Expr], positive: bool, facts: Facts) -> Expr | None:
    """The root of a line, or the one positive root of a quadratic."""
    if len(coefficients) == 2:
        return factored(-coefficients[1] / coefficients[0])
    a, b, c = coefficients
    side = facts.sign(a)
    if not positive or not side or not facts.nonnegative(-side * c):
        return None
    return (-b + side * sp.sqrt(b**2 - 4 * a * c)) / (2 * a)


def limit(expr: Expr, x: Symbol, end: Expr, facts: Facts) -> Expr | None:
    """The limit as x tends to an end of its range, which `facts` holds; None if it is indeterminate."""
    if not expr.has(x):
        return expr
    if expr == x:
        return end
    if isinstance(expr, Arbitrary):
        return _limit_of_arbitrary(expr, x, end, facts)
    if isinstance(expr, Node) and not isinstance(expr, fn.Special):
        return None
    found = [limit(a, x, end, facts) for a in expr.args]
    if any(v is None for v in found):
        return None
    values = [v if _infinite(v) else normal(v, facts) for v in found]
    infinite = [v for v in values if _infinite(v)]
    if expr.is_Add:
        return sp.Add(*values) if not infinite else infinite[0] if len(set(infinite)) == 1 else None
    if expr.is_Mul:
        side = facts.sign(sp.Mul(*(sp.sign(v) if _infinite(v) else v for v in values)))
        return sp.Mul(*values) if not infinite else side * sp.oo if side else None
    if expr.is_Pow:
        return _limit_of_power(expr, values[0], values[1], facts)
    if isinstance(expr, sp.log) and values[0] == 0:
        return -sp.oo
    if infinite and not isinstance(expr, sp.exp | sp.log | sp.atan | sp.tanh):
        return None
    return expr.func(*values)


def _infinite(value: Basic) -> bool:
    return value in (sp.oo, -sp.oo)


def _limit_of_power(expr: Expr, base: Expr, exponent: Expr, facts: Facts) -> Expr | None:
    if _infinite(exponent):
        side = None if _infinite(base) or base == 0 else facts.sign(base - 1)
        return sp.exp(side * exponent) if side else None
    if not _infinite(base) and base != 0:
        return power(base, exponent)
    side, sign = facts.sign(exponent), facts.sign(expr)
    if not side:
        return None
    return sp.S.Zero if (base == 0) == (side == 1) else sign * sp.oo if sign else None


def _limit_of_arbitrary(expr: Arbitrary, x: Symbol, end: Expr, facts: Facts) -> Expr | None:
    inner, course = limit(expr.args[2], x, end, facts), facts.course(expr)
    if inner is None or expr.args[1] not in (0, -1):
        return None
    ends = [(sp.S.Zero, course.at_zero), (sp.oo, course.at_infinity)]
    known = dict(ends) if expr.args[1] == 0 else {value: place for place, value in ends}
    return known.get(inner, None if inner in (0, sp.oo) else Arbitrary(*expr.args[:2], inner))
