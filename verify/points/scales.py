"""Points past the sizes that a formula's own numbers give its symbols, as a/300 gives a the size 300."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

import sympy as sp
from sympy import Basic, Symbol

from derive.language.nodes import Binder
from derive.language.special import Abs
from numeric.point import Point
from verify.points.axes import axes_of
from verify.points.numbers import fraction, rational, rounded
from verify.points.space import Space

# Other points reach the sizes between these, and few formulas can be evaluated beyond the farthest.
_SMALL, _LARGE, _FARTHEST = Fraction(1, 100), 25, 10**15
_PAST = (Fraction(29, 23), Fraction(71, 23), Fraction(1))
_MOST_IF_SLOW = 4


def scale_points(formula: Basic, space: Space, start: Point, slow: bool) -> list[Point]:
    """Each symbol alone, and then all together. A formula whose numbers are modest has no such points."""
    sizes = {symbol: sorted(_sizes(formula, symbol)) for symbol in space.free}
    if not any(sizes.values()):
        return []
    axes = {axis.name: axis for axis in axes_of(formula, space, start)}
    moves: list[dict[Symbol, Fraction]] = []
    for past in _PAST[: 1 if slow else None]:
        together: dict[Symbol, Fraction] = {}
        for symbol, own in sizes.items():
            if (axis := axes.get(symbol.name)) is None:
                continue
            far = [size * past for size in own[-1:] if size > 1] + [s / past for s in own[:1] if s < 1]
            values = [
                rounded(size, 4) * sign if past != 1 else size * sign for size in far for sign in (1, -1)
            ]
            if axis.integer:
                values = [
                    Fraction(round(v))
                    for v in values
                    if 1 < abs(v) <= axis.reach * (2 if space.drawn else 20)
                ]
            values = [value for value in values if value in axis.span]
            moves += [{symbol: value} for value in values]
            together |= {symbol: values[0]} if values else {}
        moves += [together] * (len(together) > 1)
    moved = ({**start.values, **{s: rational(v) for s, v in move.items()}} for move in moves)
    points = (space.point(values, start.samples, "plain") for values in moved)
    return [point for point in points if point and space.valid(point)][: _MOST_IF_SLOW if slow else None]


def _sizes(formula: Basic, symbol: Symbol) -> set[Fraction]:
    found = {size for node in sp.preorder_traversal(formula) for size in _beside(node, symbol)}
    return {size for size in found if _LARGE < size < _FARTHEST or 1 / _FARTHEST < size < _SMALL}


def _beside(node: Basic, symbol: Symbol) -> Iterator[Fraction]:
    """The size at which the symbol balances a factor, a term or another argument."""
    if node.is_Mul:
        number = node.args[0]
        for base, power in (factor.as_base_exp() for factor in node.args if number.is_Rational):
            linear = base == symbol or (isinstance(base, sp.Add | Abs) and symbol in base.args)
            if linear and power.is_Integer and 1 / _FARTHEST**4 < abs(fraction(number)) < _FARTHEST**4:
                yield rounded(Fraction(abs(float(number)) ** (-1 / int(power))), 10)
    elif not (node.is_Pow or isinstance(node, sp.Tuple)):
        terms = [term for part in node.args for term in (part.args if part.is_Add else [part])]
        cut_short = isinstance(node, Binder) and symbol in node.free_symbols
        if cut_short or any(term == symbol or (term.is_Mul and symbol in term.args) for term in terms):
            yield from (abs(fraction(term)) for term in terms if term.is_Rational)
