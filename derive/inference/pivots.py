"""Exact intervals and tests from the chi-square pivot: twice the rate times the sufficient statistic."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp
from sympy import Basic, Expr, Symbol

from derive.algebra.signs import Facts
from derive.algebra.tidy import tidy
from derive.errors import NoClosedForm
from derive.inference.likelihood import Factorisation
from derive.inference.umvue import complete_statistic
from derive.language import special as fn
from derive.language.nodes import substitute, unnamed
from derive.models.model import Model


@dataclass(frozen=True)
class Pivot:
    """`direction` is 1 if the rate rises with the parameter, and -1 if it falls."""

    found: Factorisation
    direction: int
    facts: Facts

    def at(self, guess: Expr) -> Expr:
        """The pivot with a guess in place of the parameter; chi-square if the guess is right."""
        return 2 * substitute(self.found.rate, {self.found.parameter: guess}) * self.found.statistic

    def quantile(self, p: Expr) -> Expr:
        return fn.Chi2Ppf(p, sp.expand(2 * self.found.shape))

    def between(self, low: Expr, high: Expr) -> tuple[Expr, Expr]:
        """The parameter's values at which the pivot lies between these two."""
        ends = [self.found.parameter_at(q / (2 * self.found.statistic), self.facts) for q in (low, high)]
        first, second = (tidy(end, self.facts) for end in ends[:: self.direction])
        return first, second

    def rejects_for_larger(self, guess: Expr, size: Expr) -> Basic:
        """The most powerful test against larger values, since the likelihood ratio is monotone in the
        statistic."""
        return (
            self.at(guess) < self.quantile(size)
            if self.direction == 1
            else self.at(guess) > self.quantile(1 - size)
        )


def pivot(model: Model, parameter: Symbol) -> Pivot | None:
    facts = Facts.of(model)
    try:
        found = complete_statistic(model, parameter)
    except NoClosedForm:
        return None
    direction = facts.sign(found.rate.diff(parameter))
    return (
        Pivot(found, direction, facts)
        if direction and found.parameter_at(sp.S.One, facts) is not None
        else None
    )


def exact_interval(model: Model, parameter: Symbol, level: Expr) -> tuple[Expr, Expr] | None:
    if (found := pivot(model, parameter)) is None:
        return None
    low, high = found.between(*(found.quantile((1 + side * sp.S(level)) / 2) for side in (-1, 1)))
    return unnamed(low), unnamed(high)
