"""Solve equalities for a symbol, so that a point can satisfy them exactly."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import product

import sympy as sp
from sympy import Basic, Expr, Symbol

from derive.algebra.invert import invert
from derive.algebra.signs import Facts
from derive.errors import StatderiveError
from derive.language.arithmetic import power
from derive.language.nodes import (
    Binder,
    Observation,
    OrderStatistic,
    Product,
    Root,
    SampleValue,
    Sum,
    rebuild,
    substitute,
)
from derive.models.domain import Domain
from numeric.errors import NotEvaluated
from numeric.point import Point

Solved = dict[Symbol, Expr]

_MAX_CLAUSES = 64
_MAX_UNROLLED = 2_000
_SIGNS = {"<": {-1}, "<=": {-1, 0}, "==": {0}, "!=": {-1, 1}, ">=": {0, 1}, ">": {1}}


def clauses(condition: Basic, negated: bool = False) -> list[tuple[Basic, ...]]:
    """The ways in which a condition can hold, each a tuple of comparisons that must all be true."""
    if isinstance(condition, sp.Not):
        return clauses(condition.args[0], not negated)
    if condition in (sp.true, sp.false):
        return [()] if bool(condition) != negated else []
    if not isinstance(condition, sp.And | sp.Or):
        return [(condition.negated if negated else condition,)]
    parts = [clauses(part, negated) for part in condition.args]
    return (
        [c for part in parts for c in part] if isinstance(condition, sp.Or) != negated else conjoined(parts)
    )


def conjoined(parts: Sequence[Sequence[tuple[Basic, ...]]]) -> list[tuple[Basic, ...]]:
    found: list[tuple[Basic, ...]] = [()]
    for part in parts:
        found = [(*before, *clause) for before, clause in product(found, part)][:_MAX_CLAUSES]
    return found


def solve_equalities(
    comparisons: Sequence[Basic], free: Mapping[Symbol, Domain]
) -> list[tuple[Solved, tuple[Basic, ...]]]:
    """Each way to solve the equalities, with the comparisons left. No solution holds a solved symbol."""
    for k, comparison in enumerate(comparisons):
        if isinstance(comparison, sp.Eq) and (found := _solve_one(comparison, free)):
            symbol, solutions = found
            others = {s: domain for s, domain in free.items() if s != symbol}
            ways = []
            for solution in solutions:
                rest = [
                    _with_solution(c, symbol, solution) for c in (*comparisons[:k], *comparisons[k + 1 :])
                ]
                for solved, left in solve_equalities([c for c in rest if c is not sp.true], others):
                    ways.append(({**solved, symbol: substitute(solution, solved)}, left))
            return ways[:_MAX_CLAUSES]
    return [] if _contradictory(comparisons) else [({}, tuple(comparisons))]


def _contradictory(comparisons: Sequence[Basic]) -> bool:
    """Whether two comparisons of the same difference rule each other out."""
    allowed: dict[Expr, set[int]] = {}
    for comparison in comparisons:
        if comparison is sp.false:
            return True
        gap, signs = comparison.lhs - comparison.rhs, _SIGNS[comparison.rel_op]
        if -gap in allowed:
            gap, signs = -gap, {-sign for sign in signs}
        allowed[gap] = allowed.get(gap, signs) & signs
    return not all(allowed.values())


def _with_solution(comparison: Basic, symbol: Symbol, solution: Expr) -> Basic:
    """Only equalities are rewritten; the others are tested at the finished point."""
    return substitute(comparison, {symbol: solution}) if isinstance(comparison, sp.Eq) else comparison


def _solve_one(equality: Basic, free: Mapping[Symbol, Domain]) -> tuple[Symbol, list[Expr]] | None:
    gap = equality.lhs - equality.rhs
    symbols = sorted(
        gap.free_symbols & free.keys(), key=lambda s: (s != equality.lhs, s != equality.rhs, s.name)
    )
    reals = [s for s in symbols if not free[s].integer]
    for solver in (_linear, _quadratic, _inverted):
        for symbol in reals:
            if solutions := solver(gap, symbol):
                return symbol, solutions
    if reals:
        variable, domain = sp.Dummy("z", **reals[0].assumptions0), free[reals[0]]
        return reals[0], [Root(substitute(gap, {reals[0]: variable}), variable, domain.low, domain.high)]
    for symbol in () if gap.has(SampleValue) else symbols:
        if (solutions := _linear(gap, symbol)) and solutions[0].is_integer:
            return symbol, solutions
    return None


def _linear(gap: Expr, symbol: Symbol) -> list[Expr]:
    terms = [term.as_independent(symbol, as_Add=False) for term in sp.Add.make_args(gap)]
    if any(part not in (1, symbol) for _, part in terms):
        return []
    return [-sp.Add(*(c for c, part in terms if part == 1)) / sp.Add(*(c for c, part in terms if part != 1))]


def _quadratic(gap: Expr, symbol: Symbol) -> list[Expr]:
    small = all(abs(p.exp) <= 2 for p in gap.atoms(sp.Pow) if p.exp.is_Integer) and sp.count_ops(gap) < 40
    polynomial = sp.numer(sp.together(gap)).as_poly(symbol) if small else None
    if polynomial is None or polynomial.degree() not in (1, 2):
        return []
    if polynomial.degree() == 1:
        return [-polynomial.TC() / polynomial.LC()]
    a, b, c = polynomial.all_coeffs()
    return [(-b + sign * power(b**2 - 4 * a * c, sp.S.Half)) / (2 * a) for sign in (1, -1)]


def _inverted(gap: Expr, symbol: Symbol) -> list[Expr]:
    solution = invert(gap, symbol, sp.S.Zero, Facts())
    return [] if solution is None else [solution]


def constant_at(expr: Expr, point: Point) -> Expr:
    """The formula as an exact constant, with the point's values and samples written into it."""

    def walk(node: Basic, values: Mapping[Basic, Basic]) -> Basic:
        if not node.args:
            return values.get(node, node)
        if isinstance(node, Sum | Product) and node.has(SampleValue):
            low, high = walk(node.low, values), walk(node.high, values)
            if not (low.is_Integer and high.is_Integer and high - low < _MAX_UNROLLED):
                raise NotEvaluated("a sum over the sample is too long to write out")
            parts = (walk(node.body, {**values, node.variable: sp.Integer(k)}) for k in range(low, high + 1))
            return sp.Add(*parts) if isinstance(node, Sum) else sp.Mul(*parts)
        if isinstance(node, Observation | OrderStatistic):
            index, sample = walk(node.args[1], values), point.samples[node.sample]
            if not (index.is_Integer and 1 <= index <= len(sample)):
                raise NotEvaluated("an index lies outside the sample")
            return (sample if isinstance(node, Observation) else sorted(sample))[index - 1]
        if isinstance(node, Binder):
            values = {symbol: value for symbol, value in values.items() if symbol != node.variable}
        return rebuild(node, [walk(a, values) for a in node.args])

    try:
        return walk(expr, point.values)
    except (TypeError, StatderiveError) as error:
        raise NotEvaluated(str(error)) from None
