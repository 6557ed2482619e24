"""How the terms of a series, or an integrand, behave at the ends of their range."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import pairwise

import sympy as sp
from mpmath import mpf
from sympy import Basic, Expr

from derive.errors import StatderiveError
from derive.language.guards import is_gate
from derive.language.nodes import (
    ArgMax,
    Binder,
    Held,
    Integral,
    Piecewise,
    Product,
    Root,
    Sum,
    parts_of,
    substitute,
)
from derive.language.special import Abs
from numeric.point import Point
from numeric.precision import enclose
from verify.budget import within

_FAR = sp.Integer(10) ** 30
_MODEST = 1e12
SPARE_BITS = 600
_SECONDS = 0.2


@lru_cache(maxsize=512)
def growths(binder: Binder, distance: Expr = _FAR) -> tuple[Expr, ...]:
    """For each end, a formula that is positive where the sum or integral diverges there.

    It compares what two successive doublings contribute, which covers both the ratio test and the
    comparison with a power. Waves need only die away.
    """
    body, z, low, high = binder.args
    if isinstance(binder, Root) or parts_of(body, Integral | Root | ArgMax):
        return ()
    body = body - 1 if isinstance(binder, Product) else body
    signs = [p for p in body.atoms(sp.Pow) if p.base == -1 and p.exp.has(z)]
    waves = dict.fromkeys([*signs, *(w for w in body.atoms(sp.sin, sp.cos) if w.has(z))], sp.Rational(3, 5))
    found = []
    for end, other in ((low, high), (high, low)):
        if end.is_infinite:
            places = [Held(sp.sign(end) * k * distance) for k in (1, 2)]
            size, widening = substitute(body, waves), 1 if waves else 2
        elif isinstance(binder, Integral):
            inwards = sp.sign(other) if other.is_infinite else other - end
            places = [end + inwards * Held(1 / (k * distance)) for k in (1, 2)]
            size, widening = body, sp.S.Half
        else:
            continue
        try:
            near, far = (sp.log(Abs(substitute(size, {z: place}))) for place in places)
        except (StatderiveError, TypeError):
            continue
        found.append(far - near + sp.log(widening))
    return tuple(found)


def _needed(formula: Basic, finite: bool) -> Iterator[Binder]:
    """The sums and integrals that the formula needs at every point; or needs to be `finite`, unlike 1/sum."""
    parts = formula.args
    if isinstance(formula, Sum | Product | Integral):
        yield formula
        filled = (
            isinstance(formula, Sum)
            and formula.low.is_finite
            and (formula.high - formula.low).is_extended_nonnegative
        )
        parts = (formula.at(formula.low),) if filled and parts_of(formula.body, Binder) else ()
    elif formula.is_Mul:
        parts = () if any(map(is_gate, parts)) else parts
    elif not formula.is_Add and (finite or isinstance(formula, Piecewise | Binder | ArgMax)):
        parts = ()
    for part in parts:
        yield from _needed(part, finite)


def seems_to_diverge(formula: Basic, point: Point) -> bool:
    return any(_grows(b, point, 1e-6) or _explodes(b, point) for b in _needed(formula, False))


def _explodes(binder: Binder, point: Point) -> bool:
    """Whether the terms grow ever faster, as u^(2^k) does, until the far ones are beyond any format."""
    for ends in zip(*(growths(binder, sp.Integer(k)) for k in (10, 20, _FAR)), strict=False):
        near, next_, far = (rough_value(growth, point) for growth in ends)
        if far is None and near and next_ and next_ > 100 * near > 100:
            return True
    return False


def _grows(binder: Binder, point: Point, least: float) -> bool:
    """And not merely on the way to a late peak, as the terms of exp(u) do for a huge u: their ratio falls."""
    if not _in_view(binder, point):
        return False
    for pair in zip(growths(binder), growths(binder, _FAR**2), strict=False):
        near, far = (rough_value(growth, point) for growth in pair)
        if near is None or far is None or min(near, far) <= least:
            continue
        if far / float(_FAR) ** 2 >= near / float(_FAR) * (1 - 1e-7) - 1e-15:
            return True
    return False


def _in_view(binder: Binder, point: Point) -> bool:
    """Whether the constants in the terms are modest, so that the far terms show how the rest go."""
    z = binder.variable

    def constants(node: Basic) -> Iterator[Expr]:
        if z in node.free_symbols:
            for part in node.args:
                yield from constants(part)
        elif isinstance(node, Expr) and not any(s.is_Dummy for s in node.free_symbols):
            yield node

    moving = (factor for factor in sp.Mul.make_args(binder.body) if z in factor.free_symbols)
    sizes = (rough_value(constant, point) for factor in moving for constant in constants(factor))
    return all(not size or 1 / _MODEST < abs(size) < _MODEST for size in sizes)


def all_in_view(formula: Basic, point: Point) -> bool:
    return all(_in_view(binder, point) for binder in parts_of(formula, Binder) if growths(binder))


def has_lasting_terms(formula: Basic, point: Point) -> bool:
    """Whether it needs the sum of a series whose terms do not tend to 0."""
    series = (s for s in _needed(formula, True) if isinstance(s, Sum) and s.high is sp.oo)
    return any(_last(s, point) and _grows(s, point, -1e-6) for s in series)


def _last(series: Sum, point: Point) -> bool:
    def largest(indices: Iterable[Expr]) -> mpf:
        terms = (
            rough_value(series.body, Point({**point.values, series.variable: k}, point.samples))
            for k in indices
        )
        return max(abs(term or mpf(0)) for term in terms)

    sizes = [largest(_FAR**power + j for j in range(4)) for power in (1, 2, 3)]
    return sizes[0] > 0 and all(later >= earlier * (1 - 1e-6) for earlier, later in pairwise(sizes))


def rough_value(formula: Expr, point: Point) -> mpf | None:
    """With little effort, and no exact arithmetic, which far terms would overwhelm."""
    try:
        found = within(lambda: enclose(formula, point, 10, SPARE_BITS), _SECONDS)
    except StatderiveError:
        return None
    if found is None:
        return None
    sharp = found.error <= abs(found.value) / 10**8
    return found.value if sharp else mpf(0) if abs(found.value) + found.error < 1e-9 else None
