"""Make a result compact: merge powers, cancel ratios of gamma functions, take out common factors."""

from __future__ import annotations

from functools import lru_cache
from itertools import permutations

import sympy as sp
from sympy import Basic, Expr

from derive.algebra.rational import factored
from derive.algebra.signs import Facts
from derive.language import special as fn
from derive.language.arithmetic import power
from derive.language.guards import shown
from derive.language.nodes import (
    Binder,
    Held,
    Integral,
    Named,
    Piecewise,
    Sum,
    piecewise,
    rebuild,
    size,
    substitute,
)

_LONGEST_RISING_PRODUCT = 4
_LARGEST_FACTORED = 300


@lru_cache(maxsize=8192)
def tidy(expr: Basic, facts: Facts) -> Basic:
    if not expr.args or isinstance(expr, Named | Held):
        return expr
    if isinstance(expr, Piecewise):
        return _cases(expr, facts)
    if isinstance(expr, Binder):
        return _binder(expr, facts)
    args = [tidy(a, facts) for a in expr.args]
    if expr.is_Relational:
        return _relation(expr.func(*args), facts)
    expr = rebuild(expr, args)
    if expr.is_Mul or isinstance(expr, fn.Beta):
        nested = size(expr) < 60 and any(f.is_Pow and f.exp == -1 and f.base.is_Add for f in expr.args)
        return min((_product(e, facts) for e in ((expr, factored(expr)) if nested else (expr,))), key=size)
    if expr.is_Pow and expr.base.is_Mul and expr.exp.could_extract_minus_sign() and facts.positive(expr.base):
        return power(1 / expr.base, -expr.exp) if expr.base.as_numer_denom()[1] != 1 else expr
    return _sum(expr, facts) if expr.is_Add else expr


def _cases(expr: Piecewise, facts: Facts) -> Expr:
    branches: list[tuple[Expr, Basic]] = []
    given = facts
    for value, condition in expr.branches:
        condition = facts.simplify(condition)
        if condition is sp.false:
            continue
        value = tidy(value, facts.assuming(condition))
        if condition is sp.true:
            branches += value.branches if isinstance(value, Piecewise) else [(value, condition)]
            break
        branches.append((value, tidy(condition, facts)))
        facts = facts.assuming(sp.Not(condition))
    if len(branches) > 2 and branches[-1] == (branches[0][0], sp.true):
        # The first case has the value of the last: leave it out, if those between are false where it holds.
        first, between = given.assuming(branches[0][1]), [c for _, c in branches[1:-1]]
        needs = (n for c in between for n in shown(c) if n.kind in ("positive", "nonnegative", "power"))
        if all(first.decide(c) is False for c in between) and all(first.decide(n.condition) for n in needs):
            branches = branches[1:]
    return piecewise(branches)


def _binder(expr: Binder, facts: Facts) -> Expr:
    low, high = tidy(expr.low, facts), tidy(expr.high, facts)
    body, constant = tidy(expr.body, facts.inside(expr)), sp.S.One
    if isinstance(expr, Sum | Integral):
        constant = sp.Mul(*(f for f in sp.Mul.make_args(body) if expr.variable not in f.free_symbols))
        if isinstance(expr, Sum) and constant == -1 or constant == 0 or constant == body:
            constant = sp.S.One
        body = sp.Mul(
            *(f for f in sp.Mul.make_args(body) if constant == 1 or expr.variable in f.free_symbols)
        )
    return constant * expr.func(body, expr.variable, low, high)


def _relation(relation: Basic, facts: Facts) -> Basic:
    """n - 2 > 0 as n > 2, and g*u < g*T as u < T."""
    if not relation.is_Relational or relation.has(sp.oo, -sp.oo):
        return relation
    difference = relation.lhs - relation.rhs
    if difference.is_Mul or (difference.is_Add and len(difference.args) == 2):
        # Cancel positive factors, and clear positive denominators.
        factors = [_exponents(term.as_coeff_Mul()[1], facts) for term in sp.Add.make_args(difference)]
        common = sp.S.One
        for base in {b for own in factors for b in own if facts.positive(b)}:
            exponents = [own.get(base, sp.S.Zero) for own in factors]
            lowest = (e for e in exponents if all((other - e).is_nonnegative for other in exponents))
            common *= power(base, -next(lowest, sp.S.Zero))
        difference = sp.Add(*(_product(term * common, facts) for term in sp.Add.make_args(difference)))
    weights = {abs(term.as_coeff_Mul()[0]) for term in sp.Add.make_args(difference) if not term.is_Number}
    if difference.is_Add and len(weights) == 1:
        difference /= weights.pop()
    terms = sp.Add.make_args(difference)
    left = sp.Add(*(t for t in terms if not t.could_extract_minus_sign()))
    right = left - difference
    (u, p), (v, q) = left.as_base_exp(), right.as_base_exp()
    if p == q != 1 and (side := facts.sign(p)) and facts.positive(u) and facts.positive(v):
        return _relation(relation.func(*(u, v)[::side]), facts)
    tidied = relation.func(left, right)
    return tidied.reversed if tidied.is_Relational and left.is_number else tidied


def _product(expr: Expr, facts: Facts) -> Expr:
    merged = _merged(expr, facts)
    betas = [
        b
        for f in sp.Mul.make_args(merged)
        for b, k in [f.as_base_exp()]
        if isinstance(b, fn.Beta) and k.is_Integer
    ]
    if not betas:
        return merged
    gammas = {
        b: fn.Gamma(b.args[0]) * fn.Gamma(b.args[1]) / fn.Gamma(sp.expand_mul(sp.Add(*b.args))) for b in betas
    }
    opened = _merged(substitute(merged, gammas), facts)
    return opened if not opened.has(fn.Gamma) or size(opened) <= size(merged) else merged


def _exponents(product: Expr, facts: Facts) -> dict[Expr, Expr]:
    """Each base of a product, with its whole exponent."""
    exponents: dict[Expr, Expr] = {}
    pending = [factor.as_base_exp() for factor in sp.Mul.make_args(product)]
    while pending:
        base, exponent = pending.pop()
        if (
            base.is_Mul
            and not exponent.is_number
            and all(facts.positive(f.as_base_exp()[0]) for f in base.args)
        ):
            pending += [(b, e * exponent) for b, e in (f.as_base_exp() for f in base.args)]
        elif base.is_Add and exponent.is_Integer and (-base in exponents or facts.evident_sign(base) == -1):
            exponents[-base] = exponents.get(-base, sp.S.Zero) + exponent
            pending.append((sp.S.NegativeOne, exponent))
        else:
            exponents[base] = exponents.get(base, sp.S.Zero) + exponent
    return exponents


def _merged(expr: Expr, facts: Facts) -> Expr:
    coefficient, rest = expr.as_coeff_Mul()
    exponents = _exponents(rest, facts)
    _cancel_gammas(exponents)
    _pair_powers(exponents, facts)
    return sp.Mul(
        coefficient,
        *(
            sp.exp(_collected(e, facts) if e.is_Add else e) if b is sp.E else power(b, _small(e))
            for b, e in exponents.items()
        ),
    )


def _pair_powers(exponents: dict[Expr, Expr], facts: Facts) -> None:
    """a^p * b^-p as (a/b)^p, and a^(p*q) * b^q * c^q as (a^p*b*c)^q."""

    def general() -> list[Expr]:
        return sorted(
            (
                b
                for b, e in exponents.items()
                if b is not sp.E and not e.is_number and facts.evident_sign(b) == 1
            ),
            key=sp.default_sort_key,
        )

    def merge(bases: dict[Expr, Expr], unit: Expr) -> None:
        exponents.update(dict.fromkeys(bases, sp.S.Zero))
        whole = sp.Mul(*(power(b, k) for b, k in bases.items()))
        exponents[whole] = exponents.get(whole, sp.S.Zero) + unit

    for top, bottom in permutations(general(), 2):
        p = exponents[top]
        if p != 0 and not p.could_extract_minus_sign() and sp.expand_mul(p + exponents[bottom]) == 0:
            merge({top: sp.S.One, bottom: sp.S.NegativeOne}, p)
    for unit in sorted({exponents[b] for b in general()}, key=lambda e: (size(e), sp.default_sort_key(e))):
        ratios = {b: factored(exponents[b] / unit) for b in general()}
        bases = {b: k for b, k in ratios.items() if k == 1 or k.is_Symbol and not k.is_integer}
        if len(bases) > 1 and unit.is_Add and not unit.could_extract_minus_sign():
            merge(bases, unit)


def _small(exponent: Expr) -> Expr:
    return (
        min(exponent, factored(exponent), key=size)
        if exponent.is_Add and len(exponent.args) > 2
        else exponent
    )


def _cancel_gammas(exponents: dict[Expr, Expr]) -> None:
    """Gamma(z + k)/Gamma(z) is z(z + 1)...(z + k - 1)."""
    for top in [g for g in exponents if isinstance(g, fn.Gamma)]:
        for bottom in [g for g in exponents if isinstance(g, fn.Gamma)]:
            up, down = exponents[top], exponents[bottom]
            gap = sp.expand_mul(top.args[0] - bottom.args[0])
            if not (up.is_Integer and down.is_Integer and up * down < 0 and gap.is_Integer):
                continue
            if 0 <= gap <= _LONGEST_RISING_PRODUCT:
                times = sp.sign(up) * min(abs(up), abs(down))
                exponents[top] -= times
                exponents[bottom] += times
                for k in range(gap):
                    factor = bottom.args[0] + k
                    exponents[factor] = exponents.get(factor, sp.S.Zero) + times


def _sum(expr: Expr, facts: Facts) -> Expr:
    if {sp.oo, -sp.oo} & set(expr.args) or size(expr) > _LARGEST_FACTORED or expr.has(Piecewise):
        return expr
    if all(t.as_coeff_Mul()[1].is_Atom for t in expr.args):
        return expr
    candidates = [expr, _collected(expr, facts), _common_factor_out(expr)]
    # Over a common denominator a long sum is harder to read, so that has to save a good deal.
    if size(fraction := _logs_joined(factored(expr), facts)) <= (1 if size(expr) < 30 else 0.7) * size(expr):
        candidates.append(fraction)
    pairs = {
        g: fn.Gamma(g.args[0]) - fn.LowerGamma(*g.args)
        for g in expr.atoms(fn.UpperGamma)
        if expr.has(fn.LowerGamma(*g.args))
    }
    candidates += [sp.expand_mul(substitute(expr, pairs))] if pairs else []
    if (shifted := _same_polygammas(expr)) != expr:
        candidates.append(factored(shifted))
    return min((_product(c, facts) if c.is_Mul else c for c in candidates), key=size)


def _same_polygammas(expr: Expr) -> Expr:
    """Polygamma functions whose arguments differ by whole numbers, in terms of the highest of them."""
    changes, found = {}, expr.atoms(fn.Polygamma)
    for function in (f for f in found if f.args[0].is_Integer):
        k, z = function.args
        gap = max(
            (g for other in found if other.args[0] == k and (g := other.args[1] - z).is_Integer), default=0
        )
        if 0 < gap <= _LONGEST_RISING_PRODUCT:
            steps = sp.Add(*((z + j) ** (-k - 1) for j in range(gap)))
            changes[function] = fn.Polygamma(k, z + gap) - (-1) ** k * sp.factorial(k) * steps
    return substitute(expr, changes)


def _common_factor_out(expr: Expr) -> Expr:
    common = sp.Mul(*set.intersection(*(set(sp.Mul.make_args(t.as_coeff_Mul()[1])) for t in expr.args)))
    return common * sp.Add(*(t / common for t in expr.args))


def _collected(expr: Expr, facts: Facts) -> Expr:
    """Terms that differ only in whole numbers and logs, such as n*log(a) and log(a), brought together."""
    groups: dict[Expr, Expr] = {}
    for term in expr.args:
        key = sp.Mul(
            *(
                f
                for f in sp.Mul.make_args(term)
                if not (f.is_Rational or f.is_integer or isinstance(f.as_base_exp()[0], sp.log))
            )
        )
        groups[key] = groups.get(key, sp.S.Zero) + term / key
    return sp.Add(
        *(
            _product(key * min(rest, _logs_joined(factored(rest), facts), key=size), facts)
            for key, rest in groups.items()
        )
    )


def _logs_joined(expr: Expr, facts: Facts) -> Expr:
    """log(a) - log(b) as log(a/b), in each factor."""
    changes = {}
    for base, _ in (f.as_base_exp() for f in sp.Mul.make_args(expr)):
        signed = [t.as_coeff_Mul() for t in base.args] if base.is_Add else []
        if signed and all(
            c in (1, -1) and isinstance(g, sp.log) and facts.positive(g.args[0]) for c, g in signed
        ):
            ratio = sp.Mul(*(g.args[0] ** c for c, g in signed))
            changes[base] = -sp.log(1 / ratio) if facts.evident_sign(base) == -1 else sp.log(ratio)
    return substitute(expr, changes)
