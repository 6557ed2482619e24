"""The cases into which a formula splits."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import sympy as sp
from sympy import Basic

from derive.language.nodes import ArgMax, Binder, Piecewise, Root, substitute
from derive.language.operators import Operator
from derive.language.special import Abs, Max, Min

# Conditions that must all hold for the formula to take one of its branches.
Branch = tuple[Basic, ...]

_MAX_BRANCHES = 200


def branches_of(formulas: Iterable[Basic]) -> list[Branch]:
    """Each branch of each `Piecewise`, `min`, `max` and `abs`, with the conditions on the way to it.

    A case that depends on the variable of a sum or an integral is taken at the two limits.
    """
    found: dict[Branch, None] = {}
    seen: set[tuple[Basic, Branch]] = set()

    def walk(node: Basic, path: Branch, binders: tuple[Binder, ...]) -> None:
        if not node.args or isinstance(node, Operator | ArgMax) or (node, path) in seen:
            return
        seen.add((node, path))
        for part, conditions in _cases(node):
            if len(found) < _MAX_BRANCHES:
                branch = (*path, *(c for c in conditions if c is not sp.true))
                found.update(dict.fromkeys(_at_limits(branch, binders)))
                walk(part, branch, binders)
        inner = (*binders, node) if isinstance(node, Binder) else binders
        for argument in node.args[1::2] if isinstance(node, Piecewise) else node.args:
            walk(argument, path, inner)

    for formula in formulas:
        walk(formula, (), ())
    return [
        branch
        for branch in found
        if branch and sp.false not in branch and not sp.Tuple(*branch).has(Operator)
    ]


def _cases(node: Basic) -> Iterator[tuple[Basic, Branch]]:
    if isinstance(node, Piecewise):
        earlier: Branch = ()
        for value, condition in node.branches:
            yield value, (*earlier, condition)
            earlier = (*earlier, sp.Not(condition))
        if node.args[-1:] != (sp.true,):
            yield sp.nan, earlier
    elif isinstance(node, Min | Max) and len(node.args) <= 6:
        wins = sp.Lt if isinstance(node, Min) else sp.Gt
        for mine in node.args:
            yield sp.S.Zero, tuple(wins(mine, other) for other in node.args if other != mine)
    elif isinstance(node, Abs | sp.Abs | sp.sign) or _needs_positive(node):
        yield sp.S.Zero, (sp.Gt(node.args[0], 0),)
        yield sp.S.Zero, (sp.Lt(node.args[0], 0),)


def _needs_positive(node: Basic) -> bool:
    """A log or a root of a polynomial, which stops being real where that changes sign."""
    partial = isinstance(node, sp.log) or (node.is_Pow and not node.exp.is_integer)
    base = node.args[0]
    plain = (
        partial
        and base.is_Add
        and all(
            part.is_Atom or part.is_Add or part.is_Mul or (part.is_Pow and part.exp.is_Integer)
            for part in sp.preorder_traversal(base)
        )
    )
    return bool(plain and base.is_positive is None)


def _at_limits(branch: Branch, binders: tuple[Binder, ...]) -> list[Branch]:
    branches = [branch]
    for binder in reversed(binders):
        if any(binder.variable in condition.free_symbols for condition in branch):
            limits = () if isinstance(binder, Root) else (binder.low, binder.high)
            finite = [limit for limit in limits if not limit.has(sp.oo, -sp.oo)]
            branches = [
                b for old in branches for limit in finite for b in _with_value(old, binder.variable, limit)
            ]
    return [b for b in branches if not any(s.is_Dummy for condition in b for s in condition.free_symbols)]


def _with_value(branch: Branch, variable: Basic, value: Basic) -> list[Branch]:
    try:
        conditions = (substitute(condition, {variable: value}) for condition in branch)
        return [tuple(condition for condition in conditions if condition is not sp.true)]
    except TypeError:  # The comparison has no value at this limit.
        return []


def comparisons_in(branches: Iterable[Branch]) -> list[Basic]:
    """The distinct inequalities that part the branches."""
    found: dict[frozenset[Basic], Basic] = {}
    for branch in branches:
        for comparison in sorted(
            sp.Tuple(*branch).atoms(sp.Lt, sp.Le, sp.Gt, sp.Ge), key=sp.default_sort_key
        ):
            if not any(s.is_Dummy for s in comparison.free_symbols):
                found.setdefault(frozenset(comparison.args), comparison)
    return list(found.values())
