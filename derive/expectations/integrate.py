"""Integrate in one variable: split at the breaks, multiply out, and bring each term to a rule of the table.

What no rule reaches is returned as an `Integral`, which quadrature can still evaluate.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import replace
from functools import partial
from itertools import islice

import sympy as sp
from sympy import Basic, Expr, Symbol, oo

from derive.algebra.cases import Undecided, answered, ask, by_cases, first_relation, innermost_choice
from derive.algebra.inequalities import is_solved, solve_inequality
from derive.algebra.normal import has_sum_below, normal, terms_by_factor
from derive.algebra.rational import factored
from derive.algebra.signs import Facts
from derive.algebra.tidy import tidy
from derive.errors import NoClosedForm
from derive.expectations.kernel import Kernel
from derive.expectations.results import Integrated, Need, joined, total
from derive.expectations.rewrites import series_for, substitutions_for, within_reach
from derive.expectations.rules import RULES
from derive.language.nodes import NO_VALUE, Integral, Piecewise, Sum, size, substitute
from derive.language.special import Max, Min
from derive.steps import Step

Piece = tuple[Expr, Expr, Expr]  # integrand, low, high

_MOST_SUBSTITUTIONS = 2
_MOST_PIECES = 12


_MOST_DEAD_ENDS = 14
_dead_ends: ContextVar[list[int] | None] = ContextVar("dead_ends", default=None)


@contextmanager
def one_search() -> Iterator[None]:
    """The integrals inside share one allowance of substitutions that lead nowhere.

    It is a count and not a time, so that a result does not depend on the machine.
    """
    token = _dead_ends.set(_dead_ends.get() or [0])
    try:
        yield
    finally:
        _dead_ends.reset(token)


@one_search()
def integrate(expr: Expr, w: Symbol, low: Expr, high: Expr, facts: Facts) -> Integrated:
    """The integral from `low` to `high`, which must not be in the wrong order."""
    low, high = sp.S(low), sp.S(high)
    # Breaks are put in order by cases if the cases are few; else they become the limits' max and min.
    for method, questions in ((_by_pieces, 3), (_by_extremes, 5)):
        with suppress(NoClosedForm):
            return by_cases(partial(method, expr, w, low, high), facts, joined, questions)
    return Integrated(Integral(expr, w, low, high))


def split_at_breaks(integral: Integral, facts: Facts) -> Expr:
    """As a sum of integrals with no cases in them, if the breaks come in a known order."""
    try:
        pieces = _merged(list(_pieces(integral.body, integral.variable, integral.low, integral.high, facts)))
    except (NoClosedForm, Undecided):
        return integral
    w = integral.variable
    return sp.Add(*(Integral(tidy(f, facts.between(w, a, b)), w, a, b) for f, a, b in pieces))


def _by_pieces(expr: Expr, w: Symbol, low: Expr, high: Expr, facts: Facts) -> Integrated:
    pieces = _merged(list(_pieces(expr, w, low, high, facts)))
    if any(f == NO_VALUE or NO_VALUE in _outside_cases(f) for f, _, _ in pieces):
        return Integrated(NO_VALUE)
    outer = pieces[0][0]
    if len(pieces) > 2 and outer == pieces[-1][0] and outer != 0:
        # The whole range, and a correction in the middle, leaves fewer truncated integrals.
        whole = _smooth(outer, w, low, high, facts)
        if whole.closed:
            return total([whole, *(_smooth(f - outer, w, a, b, facts) for f, a, b in pieces[1:-1])], facts)
    parts = [_smooth(f, w, a, b, facts) for f, a, b in pieces]
    return total(parts if len(parts) == 1 else (part.apart() for part in parts), facts)


def _by_extremes(expr: Expr, w: Symbol, low: Expr, high: Expr, facts: Facts) -> Integrated:
    parts = []
    for integrand, a, b in _pieces(expr, w, low, high, facts, ordered=False):
        if integrand == NO_VALUE or NO_VALUE in _outside_cases(integrand):
            raise NoClosedForm("the integrand may have no value")
        # The limits are stood in for, so that the table sees only that they lie in the range.
        ends = {sp.Dummy("e", **w.assumptions0): end for end in (a, b) if end not in (low, high)}
        known, names = facts, {end: symbol for symbol, end in ends.items()}
        for symbol in ends:
            known = known.between(symbol, low, high)
        found = _smooth(integrand, w, names.get(a, a), names.get(b, b), known).without_signs()
        present = facts.simplify(a < b) if ends else sp.true
        needs = tuple(Need(sp.Or(sp.Not(present), substitute(need.condition, ends))) for need in found.needs)
        parts.append(Integrated(Piecewise(substitute(found.value, ends), present, 0, True), needs))
    return total(parts, facts)


def _outside_cases(expr: Basic) -> set[Basic]:
    return (
        {expr}
        if expr == NO_VALUE
        else set().union(*map(_outside_cases, expr.args))
        if not expr.has(Sum, Integral)
        else set()
    )


def _pieces(
    expr: Expr, w: Symbol, low: Expr, high: Expr, facts: Facts, ordered: bool = True, depth: int = 0
) -> Iterator[Piece]:
    """The range cut into pieces, on each of which the integrand has one formula.

    Unless `ordered`, it does not ask where each break lies, so a piece may be empty.
    """
    if depth > _MOST_PIECES:
        raise NoClosedForm("there are too many cases")
    inner = facts.between(w, low, high) if ordered or not depth else facts
    tell = ask if ordered else lambda condition, known: known.decide(condition)
    while found := innermost_choice(expr, lambda part: part.has(w)):
        part, cases = found
        relations = sorted(cases.args[1].atoms(sp.core.relational.Relational), key=sp.default_sort_key)
        # A logarithm or a root waits for the other relations, which may keep it where it has a value.
        ready = [r for r in relations if not r.has(w)]
        ready += [r for r in (first_relation(cases.args[1]), *relations) if not _has_domain(r, w)]
        relation = ready[0] if ready else first_relation(cases.args[1])
        if not relation.has(w):
            answer = sp.S(ask(relation, facts))
        elif not is_solved(relation, w):
            answer = solve_inequality(relation, w, inner)
        else:
            bound, above = (relation.lts, sp.true) if relation.gts == w else (relation.gts, sp.false)
            if low != -oo and tell(bound <= low, facts):
                answer = above
            elif high != oo and tell(bound >= high, facts):
                answer = ~above
            else:
                top = bound if ordered or high == oo else Min(bound, high)
                bottom = bound if ordered or low == -oo else Max(bound, low)
                for side, ends in ((~above, (low, top)), (above, (bottom, high))):
                    yield from _pieces(
                        answered(expr, part, cases, relation, side),
                        w,
                        ends[0],
                        ends[1],
                        facts if ordered else inner,
                        ordered,
                        depth + 1,
                    )
                return
        expr = answered(expr, part, cases, relation, answer)
    yield expr, low, high


def _has_domain(relation: Basic, w: Symbol) -> bool:
    parts = (p for p in relation.atoms(sp.log, sp.Pow) if not (p.is_Pow and p.exp.is_integer))
    return any(p.args[0].has(w) and not p.args[0].is_positive for p in parts)


def _merged(pieces: list[Piece]) -> list[Piece]:
    merged = pieces[:1]
    for integrand, low, high in pieces[1:]:
        merged.append((integrand, merged.pop()[1] if merged[-1][0] == integrand else low, high))
    return merged


def _smooth(expr: Expr, w: Symbol, low: Expr, high: Expr, facts: Facts, depth: int = 0) -> Integrated:
    low, high = (end if end in (oo, -oo) else normal(end, facts) for end in (low, high))
    inner = facts.between(w, low, high)
    parts: list[Integrated] = []
    left: list[Expr] = []
    form = normal(expr, inner)
    if form.is_Add and has_sum_below(form):  # Over a common denominator, some of it may cancel.
        form = min(form, normal(factored(form), inner), key=size)
    terms = terms_by_factor(form, w)
    for factor, coefficient in sorted(terms.items(), key=lambda item: -size(item[0])):
        # Once two terms have defeated the table, the rest are only tried as they stand.
        found = _term(factor, w, low, high, facts, depth if len(left) < 2 else _MOST_SUBSTITUTIONS)
        if found is None and depth:
            return Integrated(Integral(expr, w, low, high))
        if found is None:
            left.append(coefficient * factor)
        else:
            parts.append(found.scaled(coefficient, facts))
    result = total(parts, facts)
    if any(need.condition is sp.false and not need.sign for need in result.needs) or (left and result.needs):
        # The terms may diverge one by one although their sum does not.
        return Integrated(Integral(tidy(expr, inner), w, low, high))
    if not left:
        return result
    whole, rest = tidy(expr, inner), tidy(sp.Add(*left), inner)
    if size(whole) < size(rest):
        return Integrated(Integral(whole, w, low, high))
    return replace(result, value=result.value + Integral(rest, w, low, high))


def _term(factor: Expr, w: Symbol, low: Expr, high: Expr, facts: Facts, depth: int) -> Integrated | None:
    """A product, by a rule, after a change of variable, or as a series; None if all fail."""
    inner = facts.between(w, low, high)
    kernel = Kernel.of(factor, w)

    def explained(found: Integrated, name: str, reason: str, about: tuple[Basic, ...] = ()) -> Integrated:
        needs = tuple(
            replace(n, condition=c) for n in found.needs if (c := facts.simplify(n.condition)) is not sp.true
        )
        conditions = tuple(n.condition for n in needs)
        value = tidy(found.value, facts.assuming(*conditions))
        step = Step(
            name,
            reason,
            Integral(tidy(factor, inner), w, tidy(low, facts), tidy(high, facts)),
            value,
            conditions,
            about,
        )
        return Integrated(value, needs, (step,))

    for rule in RULES:
        found = rule.apply(kernel, low, high, facts)
        if found is not None and not any(facts.decide(c) is False for c in found.valid):
            return explained(found, rule.name, rule.reason)
    dead_ends = _dead_ends.get() or [0]
    if depth >= _MOST_SUBSTITUTIONS or dead_ends[0] >= _MOST_DEAD_ENDS or not within_reach(factor, w):
        return None
    for change in islice(substitutions_for(factor, kernel, low, high, facts), 2 if depth else 4):
        found = _smooth(change.integrand, change.variable, change.low, change.high, facts, depth + 1)
        if found.closed and found.steps:
            first = found.steps[0]
            return explained(
                found,
                first.rule,
                "Substitute {}. " + first.reason,
                (sp.Eq(change.variable, change.meaning, evaluate=False), *first.about),
            )
        dead_ends[0] += 1
    for series in series_for(factor, kernel, low, high, facts) if depth == 0 else ():
        known = facts.between(series.index, sp.S.Zero, series.last, closed=True)
        found = _smooth(series.term, w, low, high, known, depth + 1)
        needs = for_every(found.needs, series.index, sp.S.Zero, series.last, facts)
        if found.closed and needs is not None:
            return explained(
                Integrated(Sum(found.value, series.index, 0, series.last), needs), "series", series.reason
            )
    return None


def for_every(
    needs: tuple[Need, ...], index: Symbol, first: Expr, last: Expr, facts: Facts
) -> tuple[Need, ...] | None:
    """Conditions under which every term of a sum converges: those of its worst term, if that is at an end."""
    found = []
    for need in needs:
        condition = need.condition
        if condition.has(index):
            if getattr(condition, "rel_op", "==") in ("==", "!="):
                return None
            slope = (condition.gts - condition.lts).diff(index)
            side = None if slope.has(index) else facts.sign(slope)
            if not side or (side == -1 and last == oo):
                return None
            condition = condition.xreplace({index: first if side == 1 else last})
        found.append(Need(condition))
    return tuple(found)
