"""The places where a formula in x passes from one piece to the next."""

from __future__ import annotations

from functools import lru_cache
from itertools import combinations

import sympy as sp
from sympy import Basic, Expr, Symbol

from derive.algebra.invert import as_polynomial, invert
from derive.algebra.normal import normal
from derive.algebra.rational import cancels
from derive.algebra.signs import Facts
from derive.language.nodes import Piecewise, substitute
from derive.language.special import Abs, Floor, Max, Min

CHOICES = (Piecewise, Abs, sp.Abs, Min, Max, Floor)
_MOST_CHOICES = 4


def switches(formula: Expr, x: Symbol) -> list[Expr]:
    """A piece ends where one of these changes its sign or, if it is a `floor`, its value."""
    found = []
    for node in formula.atoms(*CHOICES):
        if isinstance(node, Piecewise):
            found += [test.lhs - test.rhs for test in sp.Tuple(*node.args[1::2]).atoms(sp.Rel)]
        elif isinstance(node, Min | Max):
            found += [a - b for a, b in combinations(node.args, 2)]
        else:
            found.append(node if isinstance(node, Floor) else node.args[0])
    return list(sp.ordered({switch for switch in found if switch.has(x)}))


@lru_cache(maxsize=512)
def places(switch: Expr, x: Symbol) -> tuple[Expr, ...] | None:
    """Every x at which the switch is zero, and perhaps more; None if they cannot be listed."""
    choices = [node for node in sp.ordered(switch.atoms(*CHOICES)) if node.has(x)]
    if not switch.has(x):
        return ()
    if len(choices) > _MOST_CHOICES or any(isinstance(node, Floor) for node in choices):
        return None
    if choices:
        found = [places(substitute(switch, {choices[0]: option}), x) for option in _options(choices[0])]
        return None if None in found else tuple(dict.fromkeys(z for some in found for z in some or ()))
    for kernel, coefficients in as_polynomial(switch, x):
        if kernel == x and len(coefficients) == 3:
            a, b, c = coefficients
            return tuple((side * sp.sqrt(Max(b**2 - 4 * a * c, 0)) - b) / (2 * a) for side in (-1, 1))
    place = invert(switch, x, sp.S.Zero, Facts())
    if place is None or place.is_extended_real is None:
        return None
    return (place,) if place.is_extended_real else ()


def _options(choice: Expr) -> tuple[Expr, ...]:
    if isinstance(choice, Piecewise):
        return choice.args[::2]
    return choice.args if isinstance(choice, Min | Max) else (choice.args[0], -choice.args[0])


def break_places(formula: Expr, x: Symbol) -> tuple[Expr, ...] | None:
    found = [places(switch, x) for switch in switches(formula, x)]
    return None if None in found else tuple(dict.fromkeys(z for some in found for z in some or ()))


def is_continuous(formula: Expr, x: Symbol, moved: Symbol, facts: Facts) -> bool:
    """Whether the pieces are shown to meet at each break that moves with this symbol."""
    for switch in (s for s in switches(formula, x) if s.has(moved)):
        if (found := places(switch, x)) is None:
            return False
        for place in found:
            left, right = (_beside(formula, x, place, side, facts) for side in (-1, 1))
            if left is None or right is None or not cancels(normal(left - right, facts)):
                return False
    return True


def _beside(formula: Expr, x: Symbol, place: Expr, side: int, facts: Facts) -> Expr | None:
    """The limit from one side."""
    answers: dict[Basic, Basic] = {}
    for test in formula.atoms(sp.Rel):
        gap = test.lhs - test.rhs
        if gap.has(x) and cancels(normal(substitute(gap, {x: place}), facts)):
            slope = None if gap.has(*CHOICES) else facts.sign(substitute(gap.diff(x), {x: place}))
            if not slope:
                return None
            answers[test] = test.func(side * slope, 0)
    limit = substitute(substitute(formula, answers), {x: place})
    return None if limit.has(sp.nan, sp.zoo) else normal(limit, facts)
