"""The log-likelihood in normal form, and the statistic with a gamma law that it may factorise through."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import sympy as sp
from sympy import Expr, Symbol

from derive.algebra.invert import invert
from derive.algebra.normal import normal, split, terms_by_factor
from derive.algebra.rational import cancels, factored
from derive.algebra.signs import Facts
from derive.algebra.tidy import tidy
from derive.language.nodes import Named, Observation, OrderStatistic, Piecewise, Sum, size, substitute
from derive.language.operators import Expectation, LogLikelihood
from derive.language.special import Floor
from derive.models.breaks import is_continuous, switches
from derive.models.laws import inside, mass_moves
from derive.models.model import Model
from derive.models.sample import Sample
from derive.models.schemes import log_likelihood, sample_log_likelihood
from derive.steps import Step


@lru_cache(maxsize=128)
def derived_log_likelihood(model: Model) -> Expr:
    return normal(log_likelihood(model), Facts.of(model))


@dataclass(frozen=True)
class Factorisation:
    """The log-likelihood is shape*log(rate) - rate*statistic + rest; only the rate holds the parameter.

    If the support is free of the parameter, the density integrates to 1 for every rate. That fixes
    the Laplace transform of the statistic: it has the gamma law with this shape and rate.
    """

    parameter: Symbol
    rate: Expr
    shape: Expr
    statistic: Expr
    rest: Expr

    def parameter_at(self, rate: Expr, facts: Facts) -> Expr | None:
        y = sp.Dummy("eta", positive=True)
        found = invert(self.rate, self.parameter, y, facts)
        return None if found is None else substitute(normal(found, facts), {y: rate})


def factorise(loglik: Expr, parameter: Symbol, facts: Facts, label: str = "T") -> Factorisation | None:
    """Look for that form in a log-likelihood that is in normal form."""
    terms = terms_by_factor(loglik, parameter)
    rest = terms.pop(sp.S.One, sp.S.Zero)
    random = {factor: c for factor, c in terms.items() if (factor * c).has(Observation, OrderStatistic)}
    if not random or any(factor.has(Observation, OrderStatistic) for factor in random):
        return None
    # The parameter may enter through several factors, as in (1/theta + theta)*T, if they share one statistic.
    weight = next(iter(random.values()))
    natural = sp.S.Zero
    for factor, coefficient in random.items():
        ratio = factored(_random_part(coefficient) / _random_part(weight))
        if ratio.has(Observation, OrderStatistic):
            return None
        natural += ratio * factor
    fixed = sp.Add(*(f * c for f, c in terms.items())) - natural * _random_part(weight)
    fixed = normal(fixed, facts)
    # fixed = shape*log(natural + shift) - drift*natural + constant; its derivatives in `natural` give all
    # three.
    slopes = [fixed]
    for _ in range(3):
        slopes.append(factored(slopes[-1].diff(parameter) / natural.diff(parameter)))
    if slopes[2] == 0 or slopes[3] == 0:
        return None
    shifted = factored(-2 * slopes[2] / slopes[3])
    shape = factored(-slopes[2] * shifted**2)
    drift = factored(shape / shifted - slopes[1])
    side = facts.sign(shifted)
    if shape.has(parameter) or drift.has(parameter) or not side or not facts.positive(shape):
        return None
    constant, rate = split(side * shifted, parameter)
    if not facts.positive(constant):
        constant, rate = sp.S.One, side * shifted
    statistic = normal(side * constant * (drift - _random_part(weight)), facts)
    rest = normal(loglik - shape * sp.log(rate) + rate * statistic, facts)
    if rest.has(parameter) and not cancels(rest.diff(parameter)):
        return None
    shape = min(shape, sp.expand(shape), key=size)
    return Factorisation(
        parameter, tidy(rate, facts), shape, Named(Symbol(label), _gathered(statistic, facts)), rest
    )


def _random_part(coefficient: Expr) -> Expr:
    return sp.Add(*(t for t in sp.Add.make_args(coefficient) if t.has(Observation, OrderStatistic)))


def _gathered(statistic: Expr, facts: Facts) -> Expr:
    """Sums over one range as one sum, and a difference of logs as one log: it reads better and cancels
    less."""
    sums = terms_by_factor(statistic, Sum)
    outside = sums.pop(sp.S.One, sp.S.Zero)
    if sums and all(isinstance(s, Sum) for s in sums) and len({s.args[1:] for s in sums}) == 1:
        first = next(iter(sums))
        body = sp.Add(*(c * s.body for s, c in sums.items()))
        share = normal(outside / (first.high - first.low + 1), facts)
        if outside != 0 and not share.has(*first.high.free_symbols) and not outside.has(Observation):
            body, outside = body + share, sp.S.Zero
        return tidy(first.over(_one_log(body, facts)) + outside, facts)
    return tidy(_one_log(statistic, facts), facts)


def _one_log(expr: Expr, facts: Facts) -> Expr:
    terms = terms_by_factor(expr, sp.log)
    if len(terms) == 2 and all(isinstance(t, sp.log) for t in terms) and sum(terms.values()) == 0:
        (top, c), (bottom, _) = sorted(terms.items(), key=lambda pair: not facts.positive(pair[1]))
        return c * sp.log(top.args[0] / bottom.args[0])
    return expr


def moves_support(model: Model, parameter: Symbol) -> bool:
    return any(end.has(parameter) for s in model.samples.values() for end in (s.law.low, s.law.high))


@lru_cache(maxsize=256)
def moving_breaks(model: Model, parameter: Symbol) -> frozenset[str]:
    """Places in a law that move with the parameter: a "kink" in a density that is continuous, or a "jump"."""
    facts, found = Facts.of(model), set()
    for law in (s.law for s in model.samples.values()):
        formula = normal(law.formula, facts)
        if any(switch.has(parameter) for switch in switches(formula, law.x)):
            plainly = law.given == "pdf" and not formula.has(Piecewise, Floor)
            continuous = plainly or is_continuous(inside(law, "pdf"), law.x, parameter, facts)
            found.add("kink" if continuous else "jump")
    return frozenset(found)


def is_regular(model: Model, parameter: Symbol) -> bool:
    """Whether the likelihood is smooth in the parameter, on a support that is free of it."""
    return not moves_support(model, parameter) and not moving_breaks(model, parameter)


def irregularity(model: Model, parameter: Symbol) -> str:
    what = (
        "the support depends on" if moves_support(model, parameter) else "the law has a break that moves with"
    )
    return f"{what} {parameter}"


def statistic_label(model: Model, k: int, count: int) -> str:
    """T, or T_1, T_2, ...; another letter where the user has taken that one."""
    taken = set(model.scope.names())
    return next(
        name
        for stem in ("T", "S", "W", "Z", "Q", "Tstat")
        if (name := stem if count == 1 else f"{stem}_{k + 1}") not in taken
    )


@lru_cache(maxsize=256)
def sufficient_statistic(model: Model, parameter: Symbol) -> Factorisation | None:
    """The factorisation of the whole model's likelihood in one parameter, the others being held fixed."""
    if not is_regular(model, parameter):
        return None
    unknown = model.unknown if len(model.samples) > 1 and parameter in model.unknown else (parameter,)
    label = statistic_label(model, unknown.index(parameter), len(unknown))
    return factorise(derived_log_likelihood(model), parameter, Facts.of(model), label)


@lru_cache(maxsize=256)
def gamma_statistics(model: Model, sample: Sample) -> tuple[Factorisation, ...]:
    """Statistics with a gamma law that this sample enters, whichever parameters are unknown."""
    if sample.size is None or is_censored(model):
        return ()
    facts = Facts.of(model)
    others = sorted(sample.law.parameters - set(sample.unknown), key=str)
    found = []
    for parameter in (*sample.unknown, *others):
        if is_regular(model, parameter) and not parameter.is_integer:
            found.append(sufficient_statistic(model, parameter))
            if sum(parameter in s.law.parameters for s in model.samples.values()) > 1:
                label = statistic_label(model, list(model.samples).index(sample.name), len(model.samples))
                found.append(factorise(normal(sample_log_likelihood(sample), facts), parameter, facts, label))
    laws = [s.law for s in model.samples.values()]
    return tuple(f for f in found if f and not any(mass_moves(law, f.parameter) for law in laws))


def is_censored(model: Model) -> bool:
    return any(s.data and s.data.censored for s in model.samples.values())


def factorisation_steps(found: Factorisation, model: Model, with_law: bool = True) -> tuple[Step, ...]:
    facts, statistic = Facts.of(model), found.statistic
    steps = [
        Step(
            "statistic",
            "Write {} for the statistic through which the data meet {}.",
            statistic,
            statistic.args[1],
            about=(statistic, found.parameter),
        )
    ]
    if found == sufficient_statistic(model, found.parameter):
        form = found.shape * sp.log(found.rate) - found.rate * statistic + tidy(found.rest, facts)
        reason = "By the factorisation theorem, {} is sufficient for {}."
        steps.append(Step("factorisation", reason, LogLikelihood(), form, about=(statistic, found.parameter)))
    if with_law:
        s = sp.Dummy("s", positive=True)
        reason = (
            "The density integrates to 1 for every {}. That gives the Laplace transform of {}, "
            "which is that of the gamma law with shape {} and rate {}."
        )
        transform = tidy(1 + s / found.rate, facts) ** -found.shape
        about = (found.parameter, statistic, found.shape, found.rate)
        steps.append(Step("gamma law", reason, Expectation(sp.exp(-s * statistic)), transform, about=about))
    return tuple(steps)
