"""The posterior: prior times likelihood, integrated over the continuous parameters and summed over a grid."""

from __future__ import annotations

from dataclasses import dataclass, replace

import sympy as sp
from sympy import Expr, Symbol

from derive.algebra.normal import normal, split
from derive.algebra.signs import Facts
from derive.algebra.tidy import tidy
from derive.errors import InputError
from derive.expectations.integrate import integrate
from derive.expectations.kernel import Kernel
from derive.expectations.results import Integrated, Need
from derive.inference.likelihood import derived_log_likelihood, factorisation_steps, sufficient_statistic
from derive.language.nodes import Integral, OrderStatistic, indicator, substitute, unnamed
from derive.language.operators import Posterior
from derive.language.special import Gamma
from derive.models.model import Model, Prior
from derive.steps import Step


@dataclass(frozen=True)
class Joint:
    """Prior times likelihood is `kernel * exp(by_cell + constant)`.

    Only `kernel` holds the continuous parameters, and `constant` is free of the grid as well.
    With `by_table` off, every integral is left for quadrature.
    """

    model: Model
    prior: Prior
    kernel: Expr
    by_cell: Expr
    constant: Expr
    facts: Facts
    by_table: bool
    steps: tuple[Step, ...]

    @classmethod
    def of(cls, model: Model, facts: Facts, by_table: bool = True) -> Joint:
        prior = model.prior
        missing = [p.name for p in model.unknown if not prior or p not in (*prior.densities, *prior.grid)]
        if missing or prior is None:
            raise InputError(f"a Bayes estimator needs a prior for {', '.join(missing) or 'an unknown parameter'}: add it to [prior]")
        continuous, loglik = list(prior.densities), derived_log_likelihood(model)
        found = sufficient_statistic(model, continuous[0]) if by_table and len(continuous) == 1 else None
        if found:
            likelihood, rest = found.rate**found.shape * sp.exp(-found.rate * found.statistic), found.rest
        else:
            rest = sp.Add(*(t for t in sp.Add.make_args(loglik) if not t.has(*continuous)))
            likelihood = sp.exp(loglik - rest)
        for sample in (s for s in model.samples.values() if s.size is not None):
            first, last = OrderStatistic(sample.label, 1), OrderStatistic(sample.label, sample.count)
            likelihood *= indicator(sample.law.low < first) if sample.law.low.has(*model.unknown) else 1
            likelihood *= indicator(last < sample.law.high) if sample.law.high.has(*model.unknown) else 1
        by_cell = sp.Add(*(t for t in sp.Add.make_args(rest) if t.has(*prior.grid)))
        steps = factorisation_steps(found, model, with_law=False) if found and not prior.grid else ()
        return cls(model, prior, sp.Mul(*prior.densities.values()) * likelihood, by_cell, rest - by_cell, facts, by_table, steps)

    def integral(self, function: Expr, keep: Symbol | None = None) -> Integrated:
        """Of the function against prior times likelihood, less the constant; not over the parameter to `keep`."""
        result = Integrated(function * self.kernel)
        for parameter in (p for p in self.prior.densities if p != keep):
            variable, domain = sp.Dummy(parameter.name, **parameter.assumptions0), self.model.domains[parameter]
            body = substitute(result.value, {parameter: variable})
            later = [p for p in self.prior.densities if p != parameter and body.has(p)]
            found = integrate(body, variable, domain.low, domain.high, self.facts) if self.by_table else None
            if found is None or any(need.condition.has(*later) for need in found.needs):
                found = Integrated(Integral(body, variable, domain.low, domain.high))
            result = Integrated(found.value, result.needs + found.needs, result.steps + found.steps)
        if not self.prior.grid:
            return result
        in_cell = unnamed(tidy(result.value, self.facts) if self.by_table else result.value) * sp.exp(self.by_cell)
        needs = (replace(n, condition=substitute(unnamed(n.condition), c.values)) for c in self.prior.cells for n in result.needs)
        value = sp.Add(*(cell.weight * substitute(in_cell, cell.values) for cell in self.prior.cells))
        return Integrated(value, tuple(n for n in dict.fromkeys(needs) if self.facts.decide(n.condition) is not True))

    def mean(self, function: Expr, keep: Symbol | None = None) -> Integrated:
        """The posterior expectation. It is infinite where a need with a sign fails."""
        above, below = self.integral(function, keep), self.integral(sp.S.One)
        proper = tuple(Need(need.condition) for need in below.needs)
        known = self.facts.assuming(*(need.condition for need in proper))
        value = above.value / below.value
        if self.by_table and not self.prior.grid:
            terms = sp.Add.make_args(above.value) if above.closed and below.closed else (above.value,)
            value = tidy(sp.Add(*(tidy(term / below.value, known) for term in terms)), known)
        return Integrated(value, (*proper, *(n for n in above.needs if known.decide(n.condition) is not True)), self.steps + self.recognised())

    def density(self, parameter: Symbol) -> Integrated:
        if parameter not in self.prior.grid:
            return self.mean(sp.S.One, keep=parameter)
        chosen = sp.Dummy(parameter.name, real=True)
        found = self.mean(indicator(sp.Eq(parameter, chosen)))
        return replace(found, value=substitute(found.value, {chosen: parameter}))

    def recognised(self) -> tuple[Step, ...]:
        """A step that names the posterior, if it is a gamma or an inverted gamma law."""
        if self.prior.grid or len(self.prior.densities) != 1 or not self.by_table:
            return ()
        (parameter,) = self.prior.densities
        domain, form = self.model.domains[parameter], normal(self.kernel, self.facts)
        if form.is_Add or (domain.low, domain.high) != (0, sp.oo):
            return ()
        k = Kernel.of(split(form, parameter)[1], parameter)
        for part, shape, words in ((parameter, k.s, "gamma, with shape {} and rate {}"), (1 / parameter, -k.s, "inverted gamma, with shape {} and scale {}")):
            if k.exponent and k.only(exponent=(part,)):
                rate = tidy(k.rate(part), self.facts)
                density = rate**shape * parameter ** (k.s - 1) * sp.exp(-rate * part) / Gamma(shape)
                reason = f"Multiply the prior by the likelihood: the posterior is {words}."
                conditions = tuple(c for c in map(self.facts.simplify, (shape > 0, rate > 0)) if c is not sp.true)
                return (Step("conjugate posterior", reason, Posterior(parameter), density, conditions, (shape, rate)),)
        return ()
