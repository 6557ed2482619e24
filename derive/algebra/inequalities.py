"""Solve an inequality for a continuous variable, into conditions of the form `w > bound`.

Single points do not matter to an integral, so `>` and `>=` are not told apart. These functions
ask questions, so they run under `by_cases`.
"""

from __future__ import annotations

import sympy as sp
from sympy import Basic, Expr, Symbol

from derive.algebra.cases import ask
from derive.algebra.invert import as_polynomial
from derive.algebra.normal import normal, split, terms_by_factor
from derive.algebra.rational import cancels, factored
from derive.algebra.signs import Facts
from derive.algebra.tidy import tidy
from derive.errors import NoClosedForm
from derive.language import special as fn
from derive.language.arithmetic import power
from derive.language.nodes import Arbitrary, Binder, Piecewise, substitute

# Only a function with no level stretch takes a given value at single points.
_MAY_BE_LEVEL = (fn.Floor, fn.Min, fn.Max, fn.Abs, sp.Abs, fn.Chi2Cdf, fn.FCdf, fn.Ncx2Cdf, Piecewise, Binder)


def is_solved(relation: Basic, w: Symbol) -> bool:
    return (
        relation.rel_op not in ("==", "!=")
        and w in relation.args
        and not all(a.has(w) for a in relation.args)
    )


def solve_inequality(relation: Basic, w: Symbol, facts: Facts) -> Basic:
    if relation.rel_op in ("==", "!="):
        gap = normal(relation.lhs - relation.rhs, facts)
        if any(part.has(w) for part in gap.atoms(*_MAY_BE_LEVEL)):
            raise NoClosedForm("an equation may hold on a whole interval")
        if not cancels(gap) and (gap := _if_level(gap, w, facts)).has(w):
            return sp.S(relation.rel_op == "!=")
        return sp.S(ask(relation.func(sp.S.Zero if gap.has(w) else gap, 0), facts))
    strict, difference = relation.rel_op in ("<", ">"), normal(relation.gts - relation.lts, facts)
    difference = difference if strict else _if_level(difference, w, facts)
    if not difference.has(w):
        return sp.S(ask(difference > 0 if strict else difference >= 0, facts))
    try:
        return _above(relation.gts - relation.lts, sp.S.Zero, w, facts, 0)
    except NoClosedForm:
        return _above(difference, sp.S.Zero, w, facts, 0)


def _if_level(f: Expr, w: Symbol, facts: Facts) -> Expr:
    """The constant that f is where it does not move with w, as c*w and w^c do not at c = 0; otherwise f."""
    powers = (
        p for p in sorted(f.atoms(sp.Pow), key=sp.default_sort_key) if p.base.has(w) and not p.exp.has(w)
    )
    terms = terms_by_factor(substitute(f, {p: sp.S.One for p in powers if ask(sp.Eq(p.exp, 0), facts)}), w)
    constant = terms.pop(sp.S.One, sp.S.Zero)
    return constant if ask(sp.And(*(sp.Eq(c, 0) for c in terms.values())), facts) else f


def _above(f: Expr, c: Expr, w: Symbol, facts: Facts, depth: int) -> Basic:
    """Where f(w) > c."""

    def above(g: Expr, bound: Expr, side: int = 1) -> Basic:
        found = _above(g, normal(bound, facts), w, facts, depth + 1)
        return found if side == 1 else sp.Not(found)

    def side_of(constant: Expr) -> int:
        return 1 if ask(constant > 0, facts) else -1 if ask(constant < 0, facts) else 0

    def never_negative(g: Expr) -> bool:
        return facts.nonnegative(g) or facts.decide(above(g, sp.S.Zero)) is True

    if depth > 25:
        raise NoClosedForm("an inequality could not be solved")
    if f == w:
        return sp.Gt(w, tidy(c, facts), evaluate=False) if c not in (sp.oo, -sp.oo) else sp.S(c < 0)
    if evident := facts.evident_sign(f - c):
        return sp.S(evident == 1)
    if f.is_Add or f.is_Mul:
        constant, rest = f.as_independent(w, as_Add=f.is_Add)
        if f.is_Add and constant != 0:
            return above(rest, c - constant)
        if f.is_Mul and constant != 1:
            side = side_of(constant)
            return above(rest, c / constant, side) if side else sp.S(ask(c < 0, facts))
        return _several_places(f, c, w, facts, depth + 1)
    if isinstance(f, sp.log):
        if not never_negative(f.args[0]):
            raise NoClosedForm("the logarithm may have no value")
        return above(f.args[0], sp.exp(c))
    if isinstance(f, Arbitrary) and f.args[1] in (0, -1) and (slope := facts.course(f).slope):
        if f.args[1] == 0 and {facts.course(f).at_zero, facts.course(f).at_infinity} != {0, sp.oo}:
            raise NoClosedForm("the range of the arbitrary function is not known")
        return (
            sp.true
            if ask(c <= 0, facts)
            else above(f.args[2], Arbitrary(f.args[0], -1 - f.args[1], c), slope)
        )
    if isinstance(f, fn.NormCdf):
        return (
            sp.true
            if ask(c <= 0, facts)
            else sp.false
            if ask(c >= 1, facts)
            else above(f.args[0], fn.NormPpf(c))
        )
    base, exponent = f.as_base_exp()
    if exponent.has(w) and not base.has(w) and facts.nonnegative(base):
        return sp.true if ask(c <= 0, facts) else above(exponent * sp.log(base), sp.log(c))
    if exponent == 1 or exponent.has(w):
        raise NoClosedForm("an inequality could not be solved")
    unsigned = facts.nonnegative(base) if exponent.is_integer else never_negative(base)
    if not (unsigned or exponent.is_integer):
        raise NoClosedForm("a power of a negative number has a value only if the exponent is whole")
    if not (side := side_of(exponent)):
        return sp.S(ask(c < 1, facts))
    if unsigned or ask(sp.S.NegativeOne**exponent > 0, facts):
        if ask(c <= 0, facts):
            return sp.true
        root = power(c, 1 / exponent)
        outside = above(base, root) if unsigned else sp.Or(above(base, root), above(base, -root, -1))
        return outside if side == 1 else sp.Not(outside)
    if not (level := side_of(c)):
        return above(base, sp.S.Zero)
    root = level * power(level * c, 1 / exponent)
    if side == 1:
        return above(base, root)
    # An odd negative power falls on each side of its pole.
    return (sp.And if level == 1 else sp.Or)(above(base, sp.S.Zero), above(base, root, -1))


def _several_places(f: Expr, c: Expr, w: Symbol, facts: Facts, depth: int) -> Basic:
    """f(w) > c, where w occurs more than once."""

    def positive(g: Expr) -> Basic:
        return _above(g, sp.S.Zero, w, facts, depth + 1)

    if f.is_Mul and c == 0:
        first, rest = positive(f.args[0]), positive(sp.Mul(*f.args[1:]))
        return sp.Or(sp.And(first, rest), sp.And(sp.Not(first), sp.Not(rest)))
    terms = terms_by_factor(normal(f, facts), w)
    c -= terms.pop(sp.S.One, 0)
    if len(terms) == 1 and (alone := sp.Mul(*next(iter(terms.items())))) != f:
        factor, coefficient = next(iter(terms.items()))
        return _above(
            sp.Mul(coefficient, factor, evaluate=not coefficient.is_Add) if coefficient != 1 else alone,
            c,
            w,
            facts,
            depth,
        )
    whole = sp.Add(*(k * g for g, k in terms.items())) - c
    if set(terms) == {w, sp.log(w)}:
        return _log_against_line(terms[sp.log(w)], terms[w], c, w, facts)
    if len(terms) == 2 and c == 0:
        (g, a), (h, b) = terms.items()
        if facts.positive(h) and not (ratio := tidy(g / h, facts)).is_Mul:
            return _above(a * ratio, -b, w, facts, depth)
    if f.is_Mul and len(terms) == 1 and all(map(facts.positive, f.args)):
        logged = normal(sp.log(f), facts)
        if set(terms_by_factor(logged, w)) <= {sp.S.One, w, sp.log(w)}:
            return sp.true if ask(c <= 0, facts) else _above(logged, sp.log(c), w, facts, depth)
    product = factored(whole)
    if product.is_Mul and len(sp.Mul.make_args(split(product, w)[1])) > 1:
        return positive(product)
    for kernel, coefficients in as_polynomial(whole, w):
        if facts.positive(sp.together(whole).as_numer_denom()[1]):
            return _polynomial(kernel, coefficients, w, facts, depth)
    raise NoClosedForm("an inequality could not be solved")


def _polynomial(kernel: Expr, coefficients: list[Expr], w: Symbol, facts: Facts, depth: int) -> Basic:
    if len(coefficients) == 2 or ask(sp.Eq(coefficients[0], 0), facts):
        slope, constant = coefficients[-2:]
        side = 1 if ask(slope > 0, facts) else -1 if ask(slope < 0, facts) else 0
        if not side:
            return sp.S(ask(constant > 0, facts))
        found = _above(kernel, -constant / slope, w, facts, depth + 1)
        return found if side == 1 else sp.Not(found)
    a, b, c = coefficients
    opens_up, discriminant = ask(a > 0, facts), factored(sp.expand(b**2 - 4 * a * c))
    if ask(discriminant <= 0, facts):
        return sp.S(opens_up)
    half_width = sp.sqrt(discriminant) / (2 * a if opens_up else -2 * a)
    low, high = (_above(kernel, -b / (2 * a) + s * half_width, w, facts, depth + 1) for s in (-1, 1))
    return sp.Or(sp.Not(low), high) if opens_up else sp.And(low, sp.Not(high))


def _log_against_line(k: Expr, slope: Expr, c: Expr, w: Symbol, facts: Facts) -> Basic:
    """k log(w) + slope w > c: the shape of a likelihood ratio, whose cuts are the two real branches of
    Lambert's W."""
    side = facts.sign(k)
    if not side or facts.sign(slope) != -side:
        raise NoClosedForm("an inequality could not be solved")
    peak = tidy(-k / slope, facts)
    drop = tidy(normal(c / k - sp.log(peak) + 1, facts), facts)
    inside = sp.false
    if ask(drop < 0, facts):
        low, high = (-peak * fn.LambertW(-sp.exp(drop - 1), branch) for branch in (0, -1))
        inside = sp.And(sp.Gt(w, low, evaluate=False), sp.Not(sp.Gt(w, high, evaluate=False)))
    return inside if side == 1 else sp.Not(inside)
