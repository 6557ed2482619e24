"""Work by cases.

Code asks a question as if the answer were known; if it is not, it runs again for each answer.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

import sympy as sp
from sympy import Basic, Expr

from derive.algebra.signs import Facts
from derive.errors import NoClosedForm
from derive.language import special as fn
from derive.language.nodes import NO_VALUE, Binder, Named, Piecewise, substitute

Result = TypeVar("Result")

_MOST_QUESTIONS = 6


class Undecided(Exception):
    """The facts do not answer this question. `by_cases` catches it."""

    def __init__(self, question: Basic) -> None:
        self.question = question


def ask(condition: Basic, facts: Facts) -> bool:
    """Only for use under `by_cases`."""
    condition = facts.simplify(condition)
    if condition in (sp.true, sp.false):
        return bool(condition)
    raise Undecided(first_relation(condition))


def first_relation(condition: Basic) -> Basic:
    while not condition.is_Relational:
        condition = condition.args[0]
    return condition


def by_cases(
    work: Callable[[Facts], Result],
    facts: Facts,
    join: Callable[[Basic, Result, Result], Result],
    most: int = _MOST_QUESTIONS,
) -> Result:
    """`work(facts)`; or, where it asks something open, `join(question, result if so, result if not)`."""
    try:
        return work(facts)
    except Undecided as undecided:
        question = undecided.question
    if most == 0:
        raise NoClosedForm("there are too many cases")
    yes, no = (by_cases(work, facts.assuming(c), join, most - 1) for c in (question, sp.Not(question)))
    return join(question, yes, no)


def either(question: Basic, yes: Expr, no: Expr) -> Expr:
    if yes == no:
        return yes
    if no == NO_VALUE:
        return Piecewise(yes, question)
    return Piecewise(no, sp.Not(question)) if yes == NO_VALUE else Piecewise(yes, question, no, True)


def innermost_choice(expr: Basic, wanted: Callable[[Basic], bool]) -> tuple[Expr, Piecewise] | None:
    """A wanted part that is defined by cases, none of whose conditions holds another; and it as a
    `Piecewise`."""
    if not expr.args or isinstance(expr, Named) or not wanted(expr):
        return None
    if isinstance(expr, Piecewise):
        parts = expr.args[1::2]
    else:
        parts = expr.args[2:] if isinstance(expr, Binder) else expr.args
    for part in parts:
        if found := innermost_choice(part, wanted):
            return found
    cases = as_cases(expr)
    if isinstance(cases, Piecewise) and cases.args:
        return expr, cases
    if isinstance(expr, Binder):
        return innermost_choice(
            expr.body, lambda e: wanted(e) and not (as_cases(e) and _tests(e, expr.variable))
        )
    return None


def _tests(expr: Basic, variable: Basic) -> bool:
    cases = as_cases(expr)
    return isinstance(cases, Piecewise) and any(c.has(variable) for c in cases.args[1::2])


def as_cases(expr: Basic) -> Expr | None:
    if isinstance(expr, fn.Abs | sp.Abs):
        return Piecewise(expr.args[0], expr.args[0] > 0, -expr.args[0], True)
    if isinstance(expr, fn.Min | fn.Max):
        first, rest = expr.args[0], expr.func(*expr.args[1:])
        return Piecewise(first, first < rest if isinstance(expr, fn.Min) else first > rest, rest, True)
    return expr if isinstance(expr, Piecewise) else None


def answered(expr: Expr, part: Expr, cases: Piecewise, relation: Basic, answer: Basic) -> Expr:
    """`expr`, with an equivalent of `relation` (True, say) in the conditions of this part."""
    conditions = [
        substitute(c, {relation: answer, relation.negated: sp.Not(answer)}) for c in cases.args[1::2]
    ]
    return substitute(
        expr, {part: Piecewise(*(x for pair in zip(cases.args[::2], conditions, strict=True) for x in pair))}
    )


def choose(expr: Expr, facts: Facts, wanted: Callable[[Basic], bool] = lambda part: True) -> Expr:
    """`expr` with each wanted choice made, by asking. Only for use under `by_cases`."""
    while found := innermost_choice(expr, wanted):
        part, cases = found
        relation = first_relation(cases.args[1])
        expr = answered(expr, part, cases, relation, sp.S(ask(relation, facts)))
    return expr
