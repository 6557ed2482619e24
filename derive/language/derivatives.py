"""The derivative that `diff` means: it has no value at a kink or a jump.

A node's own derivative is right only between its kinks, which is all that a likelihood or an integrand needs.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

import sympy as sp
from sympy import Basic, Expr, Symbol

from derive.language.nodes import (
    Binder,
    Piecewise,
    Product,
    Sum,
    indicator,
    piecewise,
    rebuild,
    size,
    substitute,
)
from derive.language.special import Abs, Floor

_SHORT_GAP, _HIGHEST_ORDER = 20, 12


def derivative(expr: Expr, x: Symbol) -> Expr:
    """On an edge between cases, the slope from the right if the formula is continuous and the slope from
    the left is the same; else 0/0."""
    from derive.algebra.signs import Facts

    while found := expr.atoms(sp.Abs):
        expr = substitute(expr, {part: Abs(part.args[0]) for part in found})
    expr = substitute(expr, {part: _by_cases(part) for part in expr.atoms(sp.log) if part.has(Piecewise)})
    slope = expr.diff(x)
    edges = dict.fromkeys([*_edges(expr, x), *_edges(slope, x)])
    clear = sp.And(*(sp.Not(edge) for edge in edges if Facts().decide(edge) is not False))
    if clear is sp.true:
        return slope
    right, left = (one_sided(slope, x, side) for side in (1, -1))
    pairs = [(right, left), *((one_sided(expr, x, side), expr) for side in (1, -1))]
    smooth = sp.And(*(sp.Eq(a, b, evaluate=False) for a, b in pairs if a != b))
    return Piecewise(slope, clear, right, smooth, sp.nan, True)


def _by_cases(logarithm: Expr) -> Expr:
    """The logarithm of a case that is 0 is -oo, which has no slope."""
    factors = sp.Mul.make_args(logarithm.args[0])
    cases = next((f for f in factors if isinstance(f, Piecewise) and 0 in f.args[::2]), None)
    if cases is None:
        return logarithm
    return piecewise((substitute(logarithm, {cases: v}) if v != 0 else -sp.oo, c) for v, c in cases.branches)


def _but_for_single_points(node: Basic) -> bool:
    return isinstance(node, Piecewise) and node.args[-2:] == (sp.nan, sp.true)


def _edges(node: Basic, x: Symbol) -> Iterator[Basic]:
    """Conditions under which a case, or a floor, is about to change with x."""
    if x not in node.free_symbols:
        return
    if _but_for_single_points(node):
        yield sp.Not(node.args[1])
        yield from _edges(node.args[0], x)
        return
    if node.is_Relational and not any(side.is_infinite for side in node.args):
        yield sp.Eq(node.lhs - node.rhs, 0)
    elif isinstance(node, Floor):
        yield sp.Eq(node.args[0], node)
    for edge in (edge for part in node.args for edge in _edges(part, x)):
        if not (isinstance(node, Binder) and edge.has(node.variable)):
            yield edge
        elif isinstance(node, Sum | Product):
            yield _at_some_index(edge, node)


def _at_some_index(edge: Basic, node: Sum | Product) -> Basic:
    k, endless = node.variable, node.low.is_infinite or node.high.is_infinite
    if endless and isinstance(edge, sp.Eq) and (gap := edge.lhs - edge.rhs).is_polynomial(k):
        slope = gap.diff(k)
        if slope.is_nonzero and not slope.has(k):
            index = -substitute(gap, {k: sp.S.Zero}) / slope
            return sp.And(sp.Eq(index, Floor(index)), index >= node.low, index <= node.high)
    return sp.Gt(Sum(indicator(edge), *node.args[1:]), 0)


def one_sided(expr: Basic, x: Symbol, side: Expr | int) -> Basic:
    """With each case and each floor as it is just beside x: above it if `side` is positive, else below."""

    def beside(gap: Expr) -> Expr:
        """Has the sign that the gap takes on leaving 0: that of the first term of its Taylor series."""
        terms = []
        orders = 3 if size(gap) < _SHORT_GAP else 1
        if orders > 1 and gap.is_polynomial(x):
            orders = max(1, min(sp.degree(gap, x), _HIGHEST_ORDER))
        for order in range(1, orders + 1):
            gap = gap.diff(x)
            terms.append(walk(gap) * side ** (order % 2))
        sign = terms.pop()
        for term in reversed(terms):
            sign = Piecewise(term, sp.Ne(term, 0), sign, True)
        return sign

    @cache
    def walk(node: Basic) -> Basic:
        if not node.args or x not in node.free_symbols:
            return node
        if _but_for_single_points(node):
            return walk(node.args[0])
        if isinstance(node, Binder) and not isinstance(node, Sum | Product):
            # A case that moves with the variable of an integral changes at a single point of it.
            own = (p for p in node.body.atoms(sp.Rel, Floor) if node.variable in p.free_symbols)
            others = (p for p in node.body.atoms(sp.Rel, Floor) if p.free_symbols <= node.free_symbols)
            body = substitute(node.body, {p: walk(p) for p in others} | {p: p for p in own})
            return node.func(body, node.variable, walk(node.low), walk(node.high))
        args = [walk(part) for part in node.args]
        if node.is_Relational and not any(part.is_infinite for part in args):
            gap = args[0] - args[1]
            leaving = node.func(beside(node.lhs - node.rhs), 0)
            return sp.Or(sp.And(sp.Ne(gap, 0), node.func(*args)), sp.And(sp.Eq(gap, 0), leaving))
        if isinstance(node, Floor):
            whole = Floor(args[0])
            return whole - indicator(sp.And(sp.Eq(args[0], whole), beside(node.args[0]) < 0))
        return node if tuple(args) == node.args else rebuild(node, args)

    return walk(expr)
