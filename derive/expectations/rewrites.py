"""Ways to turn an integrand that no rule knows into ones that a rule may: substitutions and series."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp
from sympy import Expr, Symbol, oo

from derive.algebra.invert import layers, limit
from derive.algebra.normal import normal, split, terms_by_factor
from derive.algebra.rational import factored
from derive.algebra.signs import Facts
from derive.algebra.tidy import tidy
from derive.expectations.kernel import Kernel, power_of
from derive.language import special as fn
from derive.language.nodes import Arbitrary, Binder, size, substitute

_MOST_CANDIDATES = 5
_MOST_KNOTS = 6


@dataclass(frozen=True)
class Change:
    """The integral in a new variable, which stands for `meaning`."""

    variable: Symbol
    meaning: Expr
    integrand: Expr
    low: Expr
    high: Expr


@dataclass(frozen=True)
class Series:
    """The integrand is the sum of `term`, for `index` from 0 to `last`, and may be integrated term by
    term."""

    term: Expr
    index: Symbol
    last: Expr
    reason: str


def within_reach(factor: Expr, w: Symbol) -> bool:
    """Whether a search is worth its time: no change of variable untangles sums within sums within sums."""

    def depth(expr: Expr) -> int:
        return expr.is_Add + max((depth(a) for a in expr.args if a.has(w)), default=0)

    specials = [f for f in factor.atoms(fn.Special, Binder) if f.has(w)]
    knots = {part for part in factor.atoms(sp.Add, sp.log) if part.has(w) and part.args != (w,)}
    known = all(
        isinstance(f, fn.LowerGamma | fn.UpperGamma | fn.NormCdf) and f in sp.Mul.make_args(factor)
        for f in specials
    )
    return known and depth(factor) <= 2 and len(knots) <= _MOST_KNOTS


def substitutions_for(factor: Expr, kernel: Kernel, low: Expr, high: Expr, facts: Facts) -> Iterator[Change]:
    w = kernel.w
    inner = facts.between(w, low, high)
    candidates = [
        g for g in dict.fromkeys(_candidates(factor, kernel, low, high, inner)) if g != w and g.has(w)
    ]
    for meaning in [g for g in candidates if g.free_symbols <= factor.free_symbols][:_MOST_CANDIDATES]:
        slope = factored(meaning.diff(w))
        side = inner.sign(slope)
        ends = [limit(meaning, w, end, inner) for end in (low, high)]
        if not side or None in ends or _may_have_pole(meaning, w, inner):
            continue
        new_low, new_high = (normal(end, facts) for end in ends[::side])
        v = sp.Dummy("y", positive=True) if inner.positive(meaning) else sp.Dummy("y", real=True)
        known = facts.between(v, new_low, new_high)
        integrand = normal(factor / (side * slope), inner)
        # From the innermost part that can be solved for, outwards, until the old variable is gone.
        for part, value in reversed(list(layers(meaning, w, v, inner.between(v, new_low, new_high)))):
            changed = substitute(integrand, {part: value})
            if not changed.has(w):
                yield Change(
                    v, tidy(meaning, inner), normal(changed, known, thorough=True), new_low, new_high
                )
                break


def _may_have_pole(expr: Expr, w: Symbol, facts: Facts) -> bool:
    """A function whose slope has one sign is not monotone across a pole."""
    divisors = (p.base for p in expr.atoms(sp.Pow) if p.base.has(w) and not facts.nonnegative(p.exp))
    return any(t.has(w) for t in expr.atoms(sp.tan)) or not all(map(facts.sign, divisors))


def _candidates(factor: Expr, kernel: Kernel, low: Expr, high: Expr, facts: Facts) -> Iterator[Expr]:
    """Parts of the integrand that might serve as the new variable, the likeliest first."""
    w = kernel.w
    sums = sorted((a for a in factor.atoms(sp.Add) if a.has(w)), key=sp.default_sort_key)
    inside = [part for a in sums for part in terms_by_factor(a, w) if part != 1]
    bases = [
        part
        for a in sums
        if not any(a in e.args for e in factor.atoms(sp.exp))
        for part in terms_by_factor(a, w)
    ]
    yield from (part for part in bases if all(isinstance(f, sp.exp) for f in sp.Mul.make_args(part)))
    yield from (part for part in kernel.exponent if isinstance(part, sp.exp))
    if low == 0 and high not in (1, oo) and (kernel.lines or kernel.logs):
        yield w / high
    if high == oo and facts.positive(low) and kernel.lines and not kernel.exponent:
        yield low / w
    if w not in kernel.exponent:
        yield from sorted((p for p in (*kernel.exponent, *inside) if power_of(p, w)), key=size)
    elif len(kernel.exponent) == 2:
        yield from (p for p in kernel.exponent if power_of(p, w) == sp.S.Half)
    yield from (sp.log(g) if not facts.positive(-sp.log(g)) else -sp.log(g) for g in _logs(factor, w))
    exponent = sp.Add(*(c * part for part, c in kernel.exponent.items()))
    yield from sorted(factor.atoms(Arbitrary), key=lambda g: (abs(g.args[1]), size(g)))
    yield from (factored(a) for a in sums)
    if exponent.is_Add or power_of(exponent, w) is None:
        yield -exponent


def _logs(factor: Expr, w: Symbol) -> list[Expr]:
    """Arguments of logarithms that the table cannot take as they are."""
    plain = {
        base for f in sp.Mul.make_args(factor) for base, k in [f.as_base_exp()] if k.is_Integer and k > 0
    }
    found = [g.args[0] for g in factor.atoms(sp.log) if g.has(w) and (g not in plain or g.args[0] != w)]
    return sorted(found, key=sp.default_sort_key)


def _logarithm(product: Expr, w: Symbol, facts: Facts) -> Expr | None:
    """Of a product that is exp(r*w) or exp(r/w), however it is written."""
    powers = [factor.as_base_exp() for factor in sp.Mul.make_args(product)]
    if any(base.has(w) or not facts.positive(base) for base, _ in powers):
        return None
    terms = terms_by_factor(sp.Add(*(exponent * sp.log(base) for base, exponent in powers)), w)
    return sp.Mul(*terms.popitem()) if set(terms) in ({w}, {1 / w}) else None


def series_for(factor: Expr, kernel: Kernel, low: Expr, high: Expr, facts: Facts) -> Iterator[Series]:
    w = kernel.w
    j = sp.Dummy("j", integer=True, nonnegative=True)
    inner = facts.between(w, low, high)
    powers: dict[Expr, Expr] = {}
    for base, exponent in (f.as_base_exp() for f in sp.Mul.make_args(factor)):
        powers[base] = powers.get(base, sp.S.Zero) + exponent
    sums = [base for base in powers if base.is_Add]
    for base, m in powers.items() if len(sums) == 1 else ():
        if (
            base.is_Add
            and len(terms := terms_by_factor(base, w)) == 2
            and m.is_integer
            and facts.nonnegative(m)
        ):
            first, second = sorted((c * part for part, c in terms.items()), key=lambda term: term.has(w))
            rest = sp.Mul(*(f for f in sp.Mul.make_args(factor) if f.as_base_exp()[0] != base))
            term = fn.Binomial(m, j) * first ** (m - j) * second**j * rest
            yield Series(term, j, m, "Expand by the binomial theorem, and integrate term by term.")
    for part, c in kernel.exponent.items():
        # exp(c*g) with 0 < g < 1: its series converges uniformly.
        logarithm = _logarithm(part, w, inner)
        if logarithm is not None and inner.positive(-logarithm):
            rest = split(normal(factor * sp.exp(-c * part), inner), w)
            term = c**j / fn.Factorial(j) * sp.exp(j * logarithm) * sp.Mul(*rest)
            yield Series(
                term, j, oo, "Expand the outer exponential in its power series, and integrate term by term."
            )
