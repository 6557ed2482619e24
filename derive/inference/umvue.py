"""UMVUEs by Lehmann-Scheffe: an unbiased function of the complete sufficient statistic.

T has the gamma law with shape K and rate r. Then Gamma(K)/Gamma(K - p) T^-p is unbiased for r^p
if p < K, and everything else follows by writing the target in powers of r. A function g(r) has an
unbiased estimator only if g(r)/r^K is a Laplace transform, which must tend to 0 as r grows.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import sympy as sp
from sympy import Expr, Symbol, oo

from derive.algebra.cases import by_cases, choose, either
from derive.algebra.normal import normal, terms_by_factor
from derive.algebra.rational import factored
from derive.algebra.signs import Facts
from derive.algebra.tidy import tidy
from derive.errors import DoesNotExist, NoClosedForm
from derive.expectations.integrate import for_every, integrate
from derive.expectations.kernel import Kernel, power_of, scale_of
from derive.expectations.results import Integrated, Need, joined, total
from derive.inference.likelihood import (
    Factorisation,
    factorisation_steps,
    irregularity,
    is_censored,
    is_regular,
    sufficient_statistic,
)
from derive.inference.mle import check_estimable
from derive.language import special as fn
from derive.language.arithmetic import power
from derive.language.nodes import Integral, Piecewise, SampleValue, Sum, substitute
from derive.language.operators import UMVUE
from derive.language.text import to_text
from derive.models.model import Model
from derive.steps import Step


def complete_statistic(model: Model, parameter: Symbol) -> Factorisation:
    if not is_regular(model, parameter):
        raise NoClosedForm(f"{irregularity(model, parameter)}; UMVUEs are derived only where it does not")
    found = None if is_censored(model) else sufficient_statistic(model, parameter)
    others = set(model.unknown) - {parameter}
    if found is None or others & (
        found.statistic.free_symbols | found.shape.free_symbols | found.rate.free_symbols
    ):
        raise NoClosedForm(f"no complete sufficient statistic with a gamma law was found for {parameter}")
    return found


def umvue(target: Expr, model: Model, facts: Facts) -> Integrated:
    """The estimator. Where a need with a sign fails, no unbiased estimator exists."""
    if target.has(SampleValue):
        raise NoClosedForm("the target of a UMVUE is a function of the parameters, not of the sample")
    check_estimable(target, model)
    statistics = {
        sp.Dummy("r", positive=True): complete_statistic(model, p)
        for p in model.unknown
        if p in target.free_symbols
    }
    values = {found.parameter: found.parameter_at(rate, facts) for rate, found in statistics.items()}
    if None in values.values():
        raise NoClosedForm("the rate of the sufficient statistic cannot be solved for the parameter")
    rates, in_rates = list(statistics), substitute(target, values)
    result = Integrated(factored(in_rates) if len(rates) > 1 else in_rates)
    for k, (rate, found) in enumerate(statistics.items()):
        estimator = _Estimator(found, rate, tuple(rates[k + 1 :]))
        step = by_cases(partial(estimator.of, result.value), facts, joined)
        own = tuple(s for s in step.steps if not s.before.has(*rates))
        result = Integrated(
            step.value, result.needs + step.needs, result.steps + factorisation_steps(found, model) + own
        )
    if any(need.condition.has(*rates) for need in result.needs):
        raise NoClosedForm("the series for this target could not be summed")
    if facts.decide(result.finite) is False and not result.valid:
        raise DoesNotExist(
            f"no unbiased estimator of {to_text(target)} exists: "
            "it grows too fast with the rate of the sufficient statistic"
        )
    return replace(result, value=by_branch(result.value, facts.assuming(result.finite)))


def by_branch(expr: Expr, facts: Facts) -> Expr:
    """One `Piecewise` with a whole formula in each branch, if the cases are few."""
    try:
        return tidy(by_cases(lambda known: choose(expr, known), facts, either, most=3), facts)
    except NoClosedForm:
        return tidy(expr, facts)


@dataclass(frozen=True)
class _Estimator:
    found: Factorisation
    r: Symbol
    # The rates of other samples, whose turn is still to come.
    later: tuple[Symbol, ...]

    def of(self, target: Expr, facts: Facts) -> Integrated:
        r = self.r
        target = normal(choose(target, facts, lambda part: part.has(r) and not _tests(part, r)), facts)
        parts = []
        for factor, coefficient in terms_by_factor(target, r).items():
            found = self.term(factor, facts) if factor != 1 else Integrated(sp.S.One)
            vanishes = (
                sp.false
                if not {1, -1} <= facts.signs(coefficient) or coefficient.has(sp.Dummy, SampleValue)
                else sp.Eq(coefficient, 0)
            )
            needs = [
                replace(n, condition=facts.simplify(sp.Or(n.condition, vanishes) if n.sign else n.condition))
                for n in found.needs
            ]
            parts.append(
                Integrated(
                    coefficient * found.value,
                    tuple(n for n in needs if n.condition is not sp.true),
                    found.steps,
                )
            )
        result = total(parts, facts)
        return result.without_signs() if result.valid else result

    def term(self, factor: Expr, facts: Facts) -> Integrated:
        r, k = self.r, Kernel.of(factor, self.r)
        if k.only(exponent=(r,), logs=(r,)):
            return self.power(k.s - 1, k.rate(r), k.logs.get(r, 0), facts)
        for part in sp.Mul.make_args(factor):
            base, exponent = part.as_base_exp()
            if exponent.is_Integer and exponent > 1 and isinstance(base, fn.LowerGamma | fn.UpperGamma):
                part = base
            if (found := self.mixture(part, factor / part, facts)) is not None:
                return found
        raise NoClosedForm("the target could not be written in powers of the parameter")

    def power(self, p: Expr, u: Expr, logs: int, facts: Facts) -> Integrated:
        """r^p exp(-u r) log(r)^k. Each log is a derivative in p."""
        shape, statistic, rate = self.found.shape, self.found.statistic, self.found.rate
        q = sp.Dummy("q", real=True)
        plain = fn.Gamma(shape) / fn.Gamma(shape - q) * statistic**-q
        value = plain * (1 - u / statistic) ** (shape - q - 1)
        for _ in range(logs):
            value = value.diff(q)
        exists = facts.simplify(shape - p > 0)
        known = facts.assuming(exists)
        value = tidy(substitute(value, {q: p}), known)
        needs = (Need(exists, 1, self.r, shape - p), Need(facts.simplify(u >= 0), 1))
        conditions = tuple(n.condition for n in needs if n.condition is not sp.true)
        if u == 0:
            reason = (
                "Differentiate the estimator of a power in its exponent."
                if logs
                else "The moments of {} show that this is unbiased."
            )
            target = UMVUE(tidy(power(rate, p), facts) * sp.log(rate) ** logs)
            return Integrated(
                value,
                needs,
                (Step("UMVUE of a power", reason, target, value, conditions, (statistic,) * (not logs)),),
            )
        u, j = tidy(u, facts), sp.Dummy("j", integer=True, nonnegative=True)
        piecewise = Piecewise(value, u < statistic, 0, True)
        if logs or any(s.is_Dummy for s in (u + p).free_symbols):
            return Integrated(piecewise, needs)
        target, weight = tidy(power(rate, p), facts) * sp.exp(-u * rate), (-1) ** j * u**j / fn.Factorial(j)
        steps = (
            Step(
                "power series",
                "Expand in powers of {}.",
                target,
                Sum(weight * rate ** (p + j), j, 0, oo),
                about=(rate,),
            ),
            Step(
                "binomial series",
                "Put the UMVUE of each power in its place, and sum the series again.",
                Sum(
                    weight * substitute(plain, {q: p + j}),
                    j,
                    0,
                    shape - p - 1 if (shape - p).is_integer else oo,
                ),
                value,
                (*conditions, u < statistic),
            ),
            Step(
                "shift",
                "The factor {} moves the law of {} up by {}, so below that the estimator is 0.",
                UMVUE(target),
                piecewise,
                conditions,
                (sp.exp(-u * rate), statistic, u),
            ),
        )
        return Integrated(piecewise, needs, steps)

    def mixture(self, part: Expr, rest: Expr, facts: Facts) -> Integrated | None:
        """Write one factor as an integral or a series of simpler ones, and estimate under the sign."""
        r = self.r
        y, j = sp.Dummy("y", positive=True), sp.Dummy("j", integer=True, nonnegative=True)
        base, exponent = part.as_base_exp()
        terms = terms_by_factor(base, r) if base.is_Add and not exponent.has(r) else {}
        if (
            isinstance(part, fn.LowerGamma | fn.UpperGamma)
            and not part.args[0].has(r)
            and (u := scale_of(part.args[1], r))
        ):
            b = part.args[0]
            if isinstance(part, fn.UpperGamma):
                return self.of((fn.Gamma(b) - fn.LowerGamma(*part.args)) * rest, facts)
            return self.under(Integral(r**b * y ** (b - 1) * sp.exp(-y * r) * rest, y, 0, u), facts)
        if isinstance(part, fn.Erf | fn.Erfc) and facts.positive(part.args[0]):
            erf = fn.LowerGamma(sp.S.Half, part.args[0] ** 2) / sp.sqrt(sp.pi)
            return self.of((erf if isinstance(part, fn.Erf) else 1 - erf) * rest, facts)
        if isinstance(part, fn.NormCdf) and (side := facts.sign(part.args[0])):
            return self.of((1 + side * fn.Erf(side * part.args[0] / sp.sqrt(2))) * rest / 2, facts)
        if isinstance(part, Integral | Sum) and not (part.low + part.high).has(r):
            return self.under(part.over(part.body * rest), facts)
        if set(terms) == {sp.S.One, 1 / r}:
            return self.of(
                power(terms[1 / r] + terms[sp.S.One] * r, exponent) * power(r, -exponent) * rest, facts
            )
        if (
            set(terms) == {sp.S.One, r}
            and facts.positive(terms[r])
            and facts.positive(base)
            and facts.positive(-exponent)
        ):
            return self.under(
                Integral(y ** (-exponent - 1) * sp.exp(-y * base) * rest / fn.Gamma(-exponent), y, 0, oo),
                facts,
            )
        if len(terms) == 2 and terms.get(sp.S.One) == 1:
            ((decay, c),) = (item for item in terms.items() if item[0] != 1)
            u = Kernel.of(decay, r).rate(r)
            if Kernel.of(decay, r).only(exponent=(r,)) and facts.positive(u) and c in (1, -1):
                # Only finitely many terms of the binomial series have an estimator that is not 0.
                last = fn.Floor(self.found.statistic / u)
                return self.under(
                    Sum(fn.Binomial(exponent, j) * c**j * sp.exp(-j * u * r) * rest, j, 0, last), facts
                )
        if base is sp.E and (p := power_of(exponent, r)) is not None and facts.positive(-p):
            return self.under(
                Sum((exponent / r**p) ** j * r ** (p * j) / fn.Factorial(j) * rest, j, 0, oo), facts
            )
        return None

    def under(self, node: Integral | Sum, facts: Facts) -> Integrated | None:
        known = facts.between(node.variable, node.low, node.high, isinstance(node, Sum))
        inner = self.of(node.body, known)
        needs = for_every(inner.needs, node.variable, node.low, node.high, facts)
        if needs is None:
            return None
        if isinstance(node, Sum) or inner.value.has(*self.later):
            return Integrated(node.over(inner.value), needs)
        found = integrate(
            inner.value, node.variable, node.low, node.high, facts.assuming(*(n.condition for n in needs))
        )
        return Integrated(found.value, needs + found.without_signs().needs)


def _tests(part: sp.Basic, r: Symbol) -> bool:
    """Whether the part chooses between cases by the value of r."""
    return isinstance(part, fn.Abs | fn.Min | fn.Max) or (
        isinstance(part, Piecewise) and any(c.has(r) for c in part.args[1::2])
    )
