"""Exact intervals and tests from pivots.

Twice the rate times the sufficient statistic is chi-square; two of those, from two samples, give an F ratio.
"""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp
from sympy import Basic, Expr, Symbol

from derive.algebra.normal import normal
from derive.algebra.rational import factored
from derive.algebra.signs import Facts
from derive.algebra.tidy import tidy
from derive.errors import NoClosedForm
from derive.inference.likelihood import Factorisation
from derive.inference.umvue import complete_statistic
from derive.language import special as fn
from derive.language.nodes import SampleValue, substitute, unnamed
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

    def about(self, estimate: Expr, low: Expr, high: Expr) -> tuple[Expr, Expr]:
        """As `between`, with the statistic for which the MLE would be `estimate`."""
        statistic = self.found.shape / substitute(self.found.rate, {self.found.parameter: estimate})
        first, second = (
            substitute(end, {self.found.statistic: statistic}) for end in self.between(low, high)
        )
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


@dataclass(frozen=True)
class RatioPivot:
    """For the ratio of the rates of two independent statistics."""

    first: Factorisation
    second: Factorisation
    facts: Facts

    @property
    def ratio(self) -> Expr:
        return self.first.rate / self.second.rate

    @property
    def freedom(self) -> tuple[Expr, Expr]:
        return sp.expand(2 * self.first.shape), sp.expand(2 * self.second.shape)

    def at(self, ratio: Expr) -> Expr:
        """The pivot with a guess in place of the ratio; it has the F law if the guess is right."""
        return ratio * self.first.statistic * self.second.shape / (self.second.statistic * self.first.shape)

    def quantile(self, p: Expr) -> Expr:
        return fn.FPpf(p, *self.freedom)

    def interval(self, level: Expr) -> tuple[Expr, Expr]:
        low, high = (unnamed(self.quantile((1 + side * level) / 2) / self.at(sp.S.One)) for side in (-1, 1))
        return low, high

    def parameters_at(self, ratio: Expr, second_rate: Expr) -> dict[Symbol, Expr]:
        rates = ((self.first, ratio * second_rate), (self.second, second_rate))
        return {found.parameter: found.parameter_at(rate, self.facts) for found, rate in rates}

    def through_ratio(self, formula: Expr, ratio: Symbol) -> Expr | None:
        """The formula as a function of the ratio, if it depends on the parameters only through that."""
        scale = sp.Dummy("r", positive=True)
        changed = substitute(formula, self.parameters_at(ratio, scale))
        plain = tidy(factored(normal(changed, self.facts)), self.facts)
        return None if plain.has(scale) else plain


def ratio_pivot(model: Model) -> RatioPivot | None:
    """For a model with two unknown parameters, each with a pivot from samples of its own."""
    found = [own.found for p in model.unknown if (own := pivot(model, p))]
    if not len(found) == len(model.unknown) == 2:
        return None
    first, second = ({value.sample for value in f.statistic.atoms(SampleValue)} for f in found)
    return None if first & second else RatioPivot(found[0], found[1], Facts.of(model))


def exact_interval(model: Model, parameter: Symbol, level: Expr) -> tuple[Expr, Expr] | None:
    if (found := pivot(model, parameter)) is None:
        return None
    low, high = found.between(*(found.quantile((1 + side * sp.S(level)) / 2) for side in (-1, 1)))
    return unnamed(low), unnamed(high)
