"""Differentiate an integral or a series: Leibniz's rule, with a term for each jump that moves.

A singularity that moves is first brought to rest by a change of variable. Whatever else the rule does not
cover raises `NoClosedForm`.
"""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp
from sympy import Basic, Expr, Symbol

from derive.algebra.cases import as_cases
from derive.algebra.invert import invert, limit
from derive.algebra.signs import Facts
from derive.errors import NoClosedForm
from derive.language import guards
from derive.language.arithmetic import power
from derive.language.derivatives import one_sided
from derive.language.nodes import Binder, Integral, Piecewise, Root, Sum, parts_of, substitute
from derive.language.special import Abs, Floor, Max, Min

# Where a gap changes sign, and the condition that it does so at all.
Crossing = tuple[Expr, Basic]


def integral_derivative(integral: Integral, x: Symbol) -> Expr:
    integral = integral.over(_plain_conditions(integral.body, integral.variable, x))
    integral = _singularities_at_rest(integral, x)
    z, low, high = integral.args[1:]
    total = integral.over(termwise(integral, x)) + _jumps(integral, x) + _steps(integral, x)
    for end, other, sign in ((high, low, 1), (low, high, -1)):
        if end.diff(x) != 0:
            inwards = sp.sign(other) if other.is_infinite else other - end
            total += sign * substitute(one_sided(integral.body, z, inwards), {z: end}) * end.diff(x)
    if total.has(sp.zoo, sp.nan) and not integral.has(sp.zoo, sp.nan):
        raise NoClosedForm(f"cannot differentiate an integral whose singularity moves with {x}")
    return total


def termwise(binder: Binder, x: Symbol) -> Expr:
    """The derivative of the body, unless that is a wave which does not die away, as for sin(k*x)/k."""
    slope, k = binder.body.diff(x), binder.variable
    if binder.low.is_infinite or binder.high.is_infinite:
        waves = {w: sp.Dummy() for w in slope.atoms(sp.sin, sp.cos) if {x, k} <= w.free_symbols}
        for term in sp.Add.make_args(substitute(slope, waves)) if waves else ():
            sizes = [f for f in sp.Mul.make_args(term) if k in f.free_symbols and f.as_base_exp()[0] != -1]
            if limit(sp.Mul(*sizes), k, sp.oo, Facts()) != 0 and not term.has(sp.exp):
                raise NoClosedForm(f"cannot differentiate these waves in {x} term by term")
    return slope


def _refusal(x: Symbol) -> NoClosedForm:
    return NoClosedForm(f"cannot differentiate an integral whose cases move with {x} in this way")


def _moving(node: Basic, kind: type[Basic], z: Symbol, x: Symbol) -> list[Basic]:
    """The comparisons, or floors, that depend on both. An inner integral smooths those on its variable."""
    if not {z, x} <= node.free_symbols:
        return []
    found = [part for argument in node.args for part in _moving(argument, kind, z, x)]
    if isinstance(node, Binder) and any(node.variable in part.free_symbols for part in found):
        if not isinstance(node, Integral):
            raise _refusal(x)
        found = [part for part in found if node.variable not in part.free_symbols]
    mine = isinstance(node, kind) and not any(side.is_infinite for side in node.args)
    return list(dict.fromkeys([*found, *[node] * mine]))


def _plain_conditions(body: Expr, z: Symbol, x: Symbol) -> Expr:
    """abs(z - x) < 1 as comparisons without cases."""

    def plain(relation: Basic) -> Basic:
        parts = parts_of(relation, Abs | sp.Abs | Min | Max) if relation.is_Relational else ()
        part = min((p for p in parts if z in p.free_symbols), key=sp.default_sort_key, default=None)
        cases = as_cases(part) if part is not None else None
        if not isinstance(cases, Piecewise):
            return relation
        (yes, test), (no, _) = cases.branches
        ways = ((test, yes), (sp.Not(test), no))
        return sp.Or(*(sp.And(plain(c), plain(substitute(relation, {part: value}))) for c, value in ways))

    return substitute(body, {relation: plain(relation) for relation in _moving(body, sp.Rel, z, x)})


def _linear_root(gap: Expr, z: Symbol) -> Expr | None:
    if any(z in part.free_symbols for part in parts_of(gap, Floor | Piecewise)):
        return None
    slope = gap.diff(z)
    return None if slope == 0 or z in slope.free_symbols else -substitute(gap, {z: sp.S.Zero}) / slope


def _course(gap: Expr, integral: Integral, x: Symbol) -> tuple[int, Expr, Expr]:
    """Whether a monotone formula rises or falls over the range, and its least and greatest values there."""
    z, low, high = integral.args[1:]
    facts = Facts().inside(integral)
    smooth = not any(z in part.free_symbols for part in parts_of(gap, Floor | Piecewise))
    direction = facts.sign(gap.diff(z)) if smooth and facts.nonnegative(high - low) else None
    ends = [limit(gap, z, end, facts) for end in (low, high)] if direction else [None]
    if not direction or any(end is None or end.has(sp.nan, sp.zoo) for end in ends):
        raise _refusal(x)
    least, greatest = ends[::direction]
    return direction, least, greatest


def _only_root(gap: Expr, integral: Integral) -> Expr:
    z = integral.variable
    found = _linear_root(gap, z)
    found = invert(gap, z, sp.S.Zero, Facts().inside(integral)) if found is None else found
    own = sp.Dummy(z.name, **z.assumptions0)
    return Root(substitute(gap, {z: own}), own, integral.low, integral.high) if found is None else found


def _crossings(gap: Expr, integral: Integral, x: Symbol) -> list[Crossing]:
    z = integral.variable
    if (root := _linear_root(gap, z)) is not None:
        return [(root, sp.true)]
    if gap.is_polynomial(z) and z not in gap.diff(z, 2).free_symbols:
        c, b, a = (substitute(gap.diff(z, k), {z: sp.S.Zero}) for k in range(3))
        square = sp.expand(b**2 - 2 * a * c)
        return [((side * power(square, sp.S.Half) - b) / a, square > 0) for side in (1, -1)]
    _, least, greatest = _course(gap, integral, x)
    return [(_only_root(gap, integral), sp.And(least < 0, greatest > 0))]


def _places(integral: Integral, x: Symbol) -> dict[Crossing, list[Basic]]:
    """Where the integrand may jump, with the comparisons that turn there."""
    places: dict[Crossing, list[Basic]] = {}
    for relation in _moving(integral.body, sp.Rel, integral.variable, x):
        for place, exists in _crossings(relation.lhs - relation.rhs, integral, x):
            same = next((old for old in places if _vanishes(old[0] - place)), (place, exists))
            places.setdefault(same, []).append(relation)
    return places


def _vanishes(expr: Expr) -> bool:
    return expr == 0 or sp.expand(expr) == 0


def _jumps(integral: Integral, x: Symbol) -> Expr:
    body, z, low, high = integral.args
    total = sp.S.Zero
    for (place, exists), relations in _places(integral, x).items():
        at_an_end = any(_vanishes(place - end) for end in (low, high) if not end.is_infinite)
        if at_an_end or _vanishes(place.diff(x)):
            continue
        before, after = (
            substitute(body, {r: r.func(side * (r.lhs - r.rhs).diff(z), 0) for r in relations})
            for side in (-1, 1)
        )
        jump = substitute(before - after, {z: place}) * place.diff(x)
        forwards, backwards = (sp.And(exists, a < place, place < b) for a, b in ((low, high), (high, low)))
        ordered = Facts().nonnegative(high - low)
        total += Piecewise(jump, forwards, -jump, sp.false if ordered else backwards, 0, True)
    return total


def _steps(integral: Integral, x: Symbol) -> Expr:
    """A floor jumps wherever its argument passes a whole number k."""
    body, z, low, high = integral.args
    floors = _moving(body, Floor, z, x)
    if not floors:
        return sp.S.Zero
    if len(floors) > 1 or _moving(body, sp.Rel, z, x):
        raise _refusal(x)
    (floor,), k = floors, sp.Dummy("k", integer=True)
    inner = floor.args[0]
    if _linear_root(inner, z) is not None and not (low.is_infinite or high.is_infinite):
        ends = [substitute(inner, {z: end}) for end in (low, high)]
        direction, least, greatest = Piecewise(1, ends[0] < ends[1], -1, True), Min(*ends), Max(*ends)
    else:
        direction, least, greatest = _course(inner, integral, x)
    place = _only_root(inner - k, integral)
    jump = substitute(substitute(body, {floor: k - 1}) - substitute(body, {floor: k}), {z: place})
    first = least if least.is_infinite else Floor(least) + 1
    last = greatest if greatest.is_infinite else -Floor(-greatest) - 1
    return direction * Sum(jump * place.diff(x), k, first, last)


def _singular_parts(node: Basic, z: Symbol) -> Iterator[Expr]:
    """The parts at whose zeros the integrand may be infinite."""
    if z not in node.free_symbols:
        return
    if node.is_Pow and not node.exp.is_positive:
        yield node.base
    yield from (need.part for need in guards.of_call(type(node), node.args))
    for argument in node.args:
        yield from _singular_parts(argument, z)


def _touching_zero(part: Expr, z: Symbol, x: Symbol, touches: bool = False) -> Iterator[Expr]:
    """Where abs(z - x) or (z - x)^2 is 0, which may be inside the range."""
    if part.is_Mul:
        for factor in part.args:
            yield from _touching_zero(factor, z, x, touches)
    elif isinstance(part, Abs | sp.Abs) or (part.is_Pow and part.exp.is_even):
        yield from _touching_zero(part.args[0], z, x, True)
    elif touches and z in part.free_symbols and not Facts().sign(part):
        if (root := _linear_root(part, z)) is not None:
            yield root
        elif x in part.free_symbols:
            raise _refusal(x)


def _singularities_at_rest(integral: Integral, x: Symbol) -> Integral:
    body, z, low, high = integral.args
    parts = [p for p in dict.fromkeys(_singular_parts(body, z)) if p.free_symbols <= body.free_symbols]
    edges = [end for end in (low, high) if not end.is_infinite] + [p for p, _ in _places(integral, x)]
    found = [edge for edge in edges if any(_vanishes(substitute(part, {z: edge})) for part in parts)]
    found += [root for part in parts for root in _touching_zero(part, z, x)]
    places = list({sp.expand(place): place for place in found}.values())
    if all(x not in place.free_symbols for place in places):
        return integral
    scale = places[1] - places[0] if len(places) == 2 else sp.S.One
    if len(places) > 2 or ((low.is_infinite or high.is_infinite) and scale.is_positive is None):
        raise _refusal(x)
    ends = [end * sp.sign(scale) if end.is_infinite else (end - places[0]) / scale for end in (low, high)]
    s = sp.Dummy(z.name, real=True)
    moved = substitute(body, {z: places[0] + scale * s})
    # Multiplied out, so that the parts which vanish at the singularity do so without cancelling.
    moved = substitute(moved, {p: sp.factor_terms(sp.expand_mul(p)) for p in _singular_parts(moved, s)})
    return Integral(scale * moved, s, *ends)
