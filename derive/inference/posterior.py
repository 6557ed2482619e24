"""The posterior: prior times likelihood, integrated over the continuous parameters and summed over a grid."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import sympy as sp
from sympy import Basic, Expr, Symbol, oo

from derive.algebra.normal import normal, split, terms_by_factor
from derive.algebra.signs import Facts
from derive.algebra.tidy import tidy
from derive.errors import DoesNotExist, NoClosedForm
from derive.expectations.integrate import integrate
from derive.expectations.kernel import Kernel
from derive.expectations.results import Integrated, Need
from derive.inference.likelihood import derived_log_likelihood, factorisation_steps, sufficient_statistic
from derive.inference.prior import (
    admissible,
    before_the_data,
    joint_density,
    mass_or_one,
    over_domain,
    prior_of,
)
from derive.language.nodes import Integral, OrderStatistic, Piecewise, indicator, size, substitute, unnamed
from derive.language.operators import Posterior
from derive.language.special import Abs, Gamma
from derive.models.model import Model, Prior
from derive.models.ties import conditions_of, tied_domains
from derive.steps import Step

_LARGEST_DECIDED = 60


@dataclass(frozen=True, eq=False)
class Joint:
    """Prior times likelihood is `kernel * exp(by_cell + constant)` where `region` holds, and 0 elsewhere.

    Only `kernel` holds the continuous parameters, and `constant` is free of the grid as well.
    With `by_table` off, every integral is left for quadrature.
    """

    model: Model
    prior: Prior
    kernel: Expr
    by_cell: Expr
    by_sample: Expr
    region: tuple[Basic, ...]
    facts: Facts
    by_table: bool
    steps: tuple[Step, ...]

    @staticmethod
    @lru_cache(maxsize=64)
    def of(model: Model, facts: Facts, by_table: bool = True) -> Joint:
        prior = prior_of(model)
        continuous, loglik = list(prior.densities), derived_log_likelihood(model)
        found = sufficient_statistic(model, continuous[0]) if by_table and len(continuous) == 1 else None
        if found:
            likelihood, rest = found.rate**found.shape * sp.exp(-found.rate * found.statistic), found.rest
        else:
            rest = sp.Add(*(t for t in sp.Add.make_args(loglik) if not t.has(*continuous)))
            likelihood = sp.exp(loglik - rest)
        by_cell = sp.Add(*(t for t in sp.Add.make_args(rest) if t.has(*prior.grid)))
        return Joint(
            model,
            prior,
            joint_density(model) * likelihood,
            by_cell,
            rest - by_cell,
            (*_parameter_space(model), *_inside_supports(model)),
            before_the_data(facts, model),
            by_table,
            factorisation_steps(found, model, with_law=False) if found and not prior.grid else (),
        )

    @property
    def constant(self) -> Expr:
        """The part of the log-likelihood that is free of the parameters, less the log of the prior's mass."""
        region = tuple(_parameter_space(self.model))
        alone = replace(self, kernel=joint_density(self.model), by_cell=sp.S.Zero, region=region)
        mass = alone.integral(sp.S.One)
        if mass.valid:
            mass = replace(alone, by_table=False).integral(sp.S.One)
        return self.by_sample - sp.log(Piecewise(mass_or_one(mass, self.facts), admissible(self.model)))

    def integral(self, function: Expr, keep: Symbol | None = None) -> Integrated:
        """Of the function against prior times likelihood, less the constant; not over `keep`."""
        return _integral(self, function, keep)

    def mean(self, function: Expr, keep: Symbol | None = None) -> Integrated:
        """The posterior expectation. Where a need with a sign fails, it has no finite value."""
        below = self.integral(sp.S.One)
        if not below.valid and simplified(below.finite, self.facts) is sp.false:
            raise DoesNotExist("the posterior is improper, as its mass is infinite; choose another prior")
        above = self.integral(function, keep)
        known = self.facts.assuming(*(need.condition for need in below.needs))
        value = above.value / below.value
        if self.by_table and not self.prior.grid:
            terms = sp.Add.make_args(above.value) if above.closed and below.closed else (above.value,)
            value = tidy(sp.Add(*(tidy(term / below.value, known) for term in terms)), known)
        # An integral that is left to quadrature may diverge, and a finite one over it would pass for 0.
        conditions = [admissible(self.model), *self._converges(below, True)]
        conditions += self._converges(above, function.is_nonnegative)
        if keep is None:
            conditions += self._converges_absolutely(function)
        if self.region or self.kernel.has(Piecewise):
            conditions.append(simplified(below.value > 0, known))
        needs = (*below.needs, *(n for n in above.needs if simplified(n.condition, known) is not sp.true))
        needs += tuple(Need(condition, 1) for condition in conditions if condition is not sp.true)
        return Integrated(value, needs, self.steps + self.recognised())

    def _converges(self, integral: Integrated, nonnegative: bool | None) -> list[Basic]:
        if integral.closed:
            return []
        value = tidy(integral.value, self.facts) if self.by_table and not self.prior.grid else integral.value
        bounds = [(value, oo)] if nonnegative else [(value, oo), (-oo, value)]
        return [sp.Lt(*pair, evaluate=False) for pair in bounds]

    def _converges_absolutely(self, function: Expr) -> list[Basic]:
        """In several parameters, an inner integral may cancel infinities of both signs, as a Cauchy mean."""
        if (
            len(self.prior.densities) < 2
            or self.facts.nonnegative(function)
            or self.facts.nonnegative(-function)
        ):
            return []
        if not function.has(*self.prior.densities):
            return []
        square = self.integral(function**2)
        enough = simplified(sp.And(square.finite, *square.valid), self.facts) if square.closed else sp.false
        if enough is sp.true:
            return []
        absolute = self._absolute(function)
        return [sp.Or(enough, sp.And(absolute.finite, *self._converges(absolute, True)))]

    def _absolute(self, function: Expr) -> Integrated:
        """The integral of its size: against the marginal density, if it holds only one parameter."""
        first, *others = (p for p in self.model.unknown if function.has(p))
        if not others and not (marginal := self.integral(sp.S.One, keep=first)).valid:
            return Integrated(over_domain(Abs(function) * marginal.extended, first, self.model))
        found = self.integral(Abs(function))
        # Where a closed form does not reach, the mean may still exist, and only quadrature can tell.
        return replace(self, by_table=False).integral(Abs(function)) if found.valid else found

    def density(self, parameter: Symbol) -> Integrated:
        if parameter not in self.prior.grid:
            return where_finite(self.mean(sp.S.One, keep=parameter))
        chosen = sp.Dummy(parameter.name, real=True)
        found = where_finite(self.mean(indicator(sp.Eq(parameter, chosen))))
        return replace(found, value=substitute(found.value, {chosen: parameter}))

    def recognised(self) -> tuple[Step, ...]:
        """A step that names the posterior, if it is a gamma or an inverted gamma law."""
        if self.prior.grid or self.region or len(self.prior.densities) != 1 or not self.by_table:
            return ()
        (parameter,) = self.prior.densities
        domain, form = self.model.domains[parameter], normal(self.kernel, self.facts)
        if form.is_Add or (domain.low, domain.high) != (0, oo):
            return ()
        k = Kernel.of(split(form, parameter)[1], parameter)
        for part, shape, words in (
            (parameter, k.s, "gamma, with shape {} and rate {}"),
            (1 / parameter, -k.s, "inverted gamma, with shape {} and scale {}"),
        ):
            if k.exponent and k.only(exponent=(part,)):
                rate = tidy(k.rate(part), self.facts)
                density = rate**shape * parameter ** (k.s - 1) * sp.exp(-rate * part) / Gamma(shape)
                reason = f"Multiply the prior by the likelihood: the posterior is {words}."
                conditions = tuple(
                    c for c in map(self.facts.simplify, (shape > 0, rate > 0)) if c is not sp.true
                )
                return (
                    Step(
                        "conjugate posterior",
                        reason,
                        Posterior(parameter),
                        density,
                        conditions,
                        (shape, rate),
                    ),
                )
        return ()


def simplified(condition: Basic, facts: Facts) -> Basic:
    """A long condition, as a grid gives, is quicker to evaluate at each point than to decide once."""
    parts = sp.And.make_args(condition)
    return sp.And(*(facts.simplify(c) if size(c) <= _LARGEST_DECIDED else c for c in parts))


def where_finite(found: Integrated) -> Integrated:
    """With no value where it is not finite, so that only the conditions of the closed form are left."""
    return Integrated(Piecewise(found.value, found.finite), tuple(map(Need, found.valid)), found.steps)


@lru_cache(maxsize=256)
def _integral(joint: Joint, function: Expr, keep: Symbol | None) -> Integrated:
    prior, facts = joint.prior, joint.facts
    if not prior.grid:
        return _in_cell(joint, function, keep)
    if function.free_symbols & set(prior.densities):
        result = _in_cell(joint, function, keep)
    else:
        result = _in_cell(joint, sp.S.One, keep).scaled(function, facts)
    possible = sp.And(*(c for c in joint.region if not c.has(*prior.densities)))
    value = unnamed(tidy(result.value, facts) if joint.by_table else result.value)
    value *= sp.exp(joint.by_cell) * indicator(possible)
    terms, needs = [], []
    for cell in (cell for cell in prior.cells if cell.weight != 0):
        terms.append(cell.weight * substitute(value, cell.values))
        for need in result.needs:
            condition = sp.Or(sp.Not(possible), sp.Eq(cell.weight, 0), unnamed(need.condition))
            needs.append(replace(need, condition=substitute(condition, cell.values)))
    return Integrated(sp.Add(*terms), tuple(dict.fromkeys(needs)))


@lru_cache(maxsize=256)
def _in_cell(joint: Joint, function: Expr, keep: Symbol | None) -> Integrated:
    """The integral over the continuous parameters."""
    limits = (indicator(c) for c in joint.region if c.has(*joint.prior.densities))
    result = Integrated(function * joint.kernel * sp.Mul(*limits))
    left = [p for p in joint.prior.densities if p != keep]
    while left:
        # A parameter that the table can integrate goes first, so that quadrature has fewer dimensions.
        tried = {}
        for parameter in left:
            tried[parameter] = _over(joint, result.value, parameter, [p for p in left if p != parameter])
            if tried[parameter].value.atoms(Integral) <= result.value.atoms(Integral):
                break
        else:
            parameter = left[0]
        left.remove(parameter)
        found = tried[parameter]
        result = Integrated(found.value, result.needs + found.needs, result.steps + found.steps)
    return result


def _over(joint: Joint, body: Expr, parameter: Symbol, later: list[Symbol]) -> Integrated:
    whole = over_domain(body if joint.by_table else _one_exponential(body, parameter), parameter, joint.model)
    if not joint.by_table or not isinstance(whole, Integral) or _may_be_infinite(body):
        return Integrated(whole)
    found = integrate(whole.body, whole.variable, whole.low, whole.high, joint.facts)
    moving = tuple(need for need in found.needs if need.condition.has(*later))
    if not all(need.sign for need in moving):
        return Integrated(whole)
    needs = tuple(need for need in found.needs if need not in moving)
    return Integrated(Integrated(found.value, moving).extended, needs, found.steps)


def _may_be_infinite(body: Expr) -> bool:
    return any(value.is_infinite for cases in body.atoms(Piecewise) for value, _ in cases.branches)


def _one_exponential(product: Expr, parameter: Symbol) -> Expr:
    """exp(5*u)*exp(-6*u) as exp(-u): apart, the two are too steep for a bound on an interval."""
    exponentials = [f for f in sp.Mul.make_args(product) if isinstance(f, sp.exp)]
    terms = terms_by_factor(sp.Add(*(f.args[0] for f in exponentials)), parameter)
    others = (f for f in sp.Mul.make_args(product) if f not in exponentials)
    return sp.Mul(*others, sp.exp(sp.Add(*(factor * weight for factor, weight in terms.items()))))


def _parameter_space(model: Model) -> Iterator[Basic]:
    """The model's conditions on its unknown parameters. Single points of a continuous one do not matter."""
    continuous = prior_of(model).densities
    for condition in (*conditions_of(model), *tied_domains(model)):
        if isinstance(condition, sp.Eq) and condition.lhs in model.ties:
            continue
        if condition.has(*model.unknown) and not (
            isinstance(condition, sp.Ne) and condition.has(*continuous)
        ):
            yield condition


def _inside_supports(model: Model) -> Iterator[Basic]:
    """The conditions on the unknown parameters under which the samples could have been seen."""
    for sample in (s for s in model.samples.values() if s.size is not None):
        data, low, high = sample.data, sample.law.low, sample.law.high
        if low.has(*model.unknown):
            if data and data.censored and min(data.censored) < min(data.values, default=oo):
                raise NoClosedForm("a time censored before the first failure may lie below the support")
            yield low < OrderStatistic(sample.label, 1)
        if high.has(*model.unknown):
            yield OrderStatistic(sample.label, sample.count) < high
            if data and data.censored:
                yield max(data.censored) < high
