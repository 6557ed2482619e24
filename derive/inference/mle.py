"""Maximum likelihood: solve for one parameter at a time, each time going on with the profile likelihood."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import lru_cache

import sympy as sp
from sympy import Expr, Symbol

from derive.algebra.invert import as_polynomial, invert, only_root
from derive.algebra.normal import normal, terms_by_factor
from derive.algebra.rational import cancels, factored
from derive.algebra.signs import Facts
from derive.algebra.tidy import tidy
from derive.errors import DoesNotExist, InputError, NoClosedForm
from derive.inference.identifiability import is_identified, typical_value, unidentified, within
from derive.inference.irregular import at_an_end, ends_reached, irregular_estimates, reaches
from derive.inference.likelihood import (
    derived_log_likelihood,
    factorisation_steps,
    factorise,
    is_regular,
    moves_support,
    sufficient_statistic,
)
from derive.language.nodes import (
    Observation,
    OrderStatistic,
    Piecewise,
    Root,
    SampleValue,
    Sum,
    size,
    substitute,
    unnamed,
)
from derive.language.operators import MLE, Derivative, LogLikelihood, Substitution
from derive.language.special import Floor
from derive.language.text import to_text
from derive.models.model import Model
from derive.steps import Step

_SHORTEST_PROFILED, _LONGEST_PROFILED = 60, 250

# An estimate, the steps to it, and the conditions under which the score has that zero.
_Stationary = tuple[Expr, tuple[Step, ...], tuple[sp.Basic, ...]]


@dataclass
class Solution:
    """`estimates` may be in terms of the `unsolved` parameters, whose `equations` are set to zero."""

    estimates: dict[Symbol, Expr] = field(default_factory=dict)
    # Each estimate as it was first found, in terms of the parameters that were solved for later.
    given_later: dict[Symbol, Expr] = field(default_factory=dict)
    unsolved: tuple[Symbol, ...] = ()
    equations: tuple[Expr, ...] = ()
    steps: dict[Symbol, tuple[Step, ...]] = field(default_factory=dict)
    # Where the closed forms do solve their equations.
    conditions: list[sp.Basic] = field(default_factory=list)


def held_fixed(model: Model) -> dict[Symbol, Expr]:
    """A value for each parameter that is redundant."""
    found = unidentified(model)
    return {
        p: sp.S.One if model.domains[p].contains(sp.S.One) is sp.true else typical_value(model, p)
        for p in (found.redundant if found else ())
    }


@lru_cache(maxsize=64)
def boundary_estimates(model: Model) -> dict[Symbol, Expr]:
    """The parameters that set an end of the support, if the likelihood is smooth in all the others."""
    return {p: at_an_end(model, p) for p in model.unknown if not is_regular(model, p)}


@lru_cache(maxsize=64)
def solve_likelihood(model: Model) -> Solution:
    facts, fixed = Facts.of(model), held_fixed(model)
    loglik = (
        normal(substitute(derived_log_likelihood(model), fixed), facts)
        if fixed
        else derived_log_likelihood(model)
    )
    shown: Expr = LogLikelihood()
    solution = Solution(dict(fixed))
    remaining = [p for p in model.unknown if p not in fixed]
    for parameter, value in fixed.items():
        shown = Substitution(shown, parameter, value)
    while found := _next_estimate(loglik, shown, remaining, model, facts):
        parameter, estimate, steps = found
        remaining.remove(parameter)
        solution.conditions += [c for step in steps for c in step.conditions]
        steps = tuple(replace(step, conditions=()) for step in steps)
        involved = [p for p in solution.steps if not _separate(model, p, parameter)]
        solution.steps[parameter] = (*(s for p in involved for s in solution.steps[p]), *steps)
        for earlier in (p for p in involved if solution.estimates[p].has(parameter)):
            solution.steps[earlier] = solution.steps[parameter]
            solution.estimates[earlier] = _compact(
                substitute(unnamed(solution.estimates[earlier]), {parameter: estimate}), facts
            )
        solution.estimates[parameter] = solution.given_later[parameter] = estimate
        if any(not _separate(model, p, parameter) for p in remaining):
            loglik = normal(substitute(loglik, {parameter: unnamed(estimate)}), facts)
            shown = Substitution(shown, parameter, estimate)
    solution.unsolved = tuple(remaining)
    solution.equations = tuple(_readable(loglik.diff(p), p, facts) for p in remaining)
    for parameter, equation in zip(remaining, solution.equations, strict=True):
        reason = "The estimate of {} is where this derivative is zero; there is no closed form."
        solution.steps[parameter] = (
            Step("likelihood equation", reason, Derivative(shown, parameter), equation, about=(parameter,)),
        )
    return solution


def _separate(model: Model, first: Symbol, second: Symbol) -> bool:
    return not any({first, second} <= s.law.parameters for s in model.samples.values())


def _compact(expr: Expr, facts: Facts) -> Expr:
    return min(tidy(expr, facts), tidy(normal(expr, facts), facts), key=size)


def _readable(score: Expr, parameter: Symbol, facts: Facts) -> Expr:
    """Multiplied out, and with what cancels between its terms gone."""
    terms = terms_by_factor(normal(score, facts), Observation, OrderStatistic)
    return sp.Add(*(tidy(factor * factored(coefficient), facts) for factor, coefficient in terms.items()))


def _next_estimate(
    loglik: Expr, shown: Expr, remaining: list[Symbol], model: Model, facts: Facts
) -> tuple[Symbol, Expr, tuple[Step, ...]] | None:
    for parameter, estimate in irregular_estimates(model).items():
        if parameter in remaining:
            reason = (
                "The likelihood grows as the end of the support nears the data, "
                "so {} is estimated at the boundary."
                if moves_support(model, parameter)
                else "A sum of absolute deviations is least at the median, which gives {}."
            )
            return (
                parameter,
                estimate,
                (Step("boundary", reason, MLE(parameter), estimate, about=(parameter,)),),
            )
    options = [
        (p, found)
        for solver in (_by_factorisation, _by_score)
        for p in remaining
        if (found := solver(loglik, p, model, facts))
    ]
    if not options:
        return None
    # An estimate that needs no other parameter comes first: it keeps the profile likelihood simple.
    parameter, (estimate, steps, needs) = min(
        options, key=lambda option: unnamed(option[1][0]).has(*remaining)
    )
    score = _readable(loglik.diff(parameter), parameter, facts)
    return (
        parameter,
        estimate,
        (
            *steps,
            Step("score", "Differentiate, and set this to zero.", Derivative(shown, parameter), score, needs),
        ),
    )


def _by_factorisation(loglik: Expr, parameter: Symbol, model: Model, facts: Facts) -> _Stationary | None:
    """K log(rate) - rate T is concave in the rate, and largest at K/T."""
    whole = loglik == derived_log_likelihood(model)
    found = sufficient_statistic(model, parameter) if whole else factorise(loglik, parameter, facts)
    if found is None:
        return None
    # In a profile likelihood the statistic need not be positive, so it is not given a name.
    statistic = sp.Dummy("T", positive=True)
    if (estimate := found.parameter_at(found.shape / statistic, facts)) is None:
        return None
    written = {statistic: found.statistic if whole else found.statistic.args[1]}
    needs = reaches(found.rate, parameter, found.shape / statistic, facts)
    return (
        tidy(substitute(estimate, written), facts),
        factorisation_steps(found, model, with_law=False) if whole else (),
        tuple(substitute(c, written) for c in needs),
    )


def _by_score(loglik: Expr, parameter: Symbol, model: Model, facts: Facts) -> _Stationary | None:
    """A score with one zero, at which it goes from positive to negative."""
    score = normal(loglik.diff(parameter), facts)
    if any(s.body.has(parameter) for s in score.atoms(Sum)):
        return None
    for kernel, coefficients in as_polynomial(score, parameter):
        positive = facts.positive(kernel)
        root = only_root(coefficients, positive, facts)
        estimate = None if root is None else invert(kernel, parameter, root, facts)
        above, below = sp.together(score).as_numer_denom()
        leading = coefficients[0] * below * kernel.diff(parameter)
        rebuilt = sp.Add(*(c * kernel**k for k, c in enumerate(reversed(coefficients))))
        if estimate is not None and cancels(above - rebuilt) and facts.sign(leading) == -1:
            return tidy(estimate, facts), (), tuple(reaches(kernel, parameter, root, facts))
    return None


def on_the_profile(target: Expr, model: Model, facts: Facts) -> Expr:
    """A function with the same MLE, if a far shorter one comes of writing an estimate in the later ones.

    The observed information is the usual case: most of it cancels once a likelihood equation holds.
    """
    if not _SHORTEST_PROFILED < size(target) < _LONGEST_PROFILED or target.has(Root):
        return target
    for parameter, estimate in solve_likelihood(model).given_later.items():
        if target.has(parameter) and estimate.has(*model.unknown):
            profiled = factored(normal(substitute(target, {parameter: unnamed(estimate)}), facts))
            target = tidy(profiled, facts) if 2 * size(profiled) < size(target) else target
    return target


def check_estimable(target: Expr, model: Model) -> None:
    """Refuse a target that the likelihood says nothing definite about."""
    if not model.unknown:
        raise InputError(
            'no parameter is unknown: list those to estimate, as unknown = ["theta"] or --unknown theta'
        )
    found = unidentified(model)
    if found and not (identified := is_identified(target, model)):
        if identified is None:
            raise NoClosedForm(
                f"{found.message}; it could not be shown that {to_text(target)} is a function of those"
            )
        raise DoesNotExist(f"{to_text(target)} has no unique estimate: {found.message}")


def estimates_for(target: Expr, model: Model) -> tuple[dict[Symbol, Expr], tuple[Step, ...]]:
    """The MLE of each unknown parameter in the target; a root where one equation is left."""
    check_estimable(target, model)
    return estimates_of(tuple(p for p in model.unknown if p in target.free_symbols), model)


@lru_cache(maxsize=128)
def estimates_of(wanted: tuple[Symbol, ...], model: Model) -> tuple[dict[Symbol, Expr], tuple[Step, ...]]:
    solution = solve_likelihood(model)
    estimates = {p: solution.estimates.get(p, p) for p in wanted}
    steps = [step for p in wanted for step in solution.steps.get(p, ())]
    for parameter, equation in zip(solution.unsolved, solution.equations, strict=True):
        if not any(e.has(parameter) for e in estimates.values()):
            continue
        if equation.has(*(set(solution.unsolved) - {parameter})):
            listed = "".join(f"\n    {to_text(unnamed(e))} = 0" for e in solution.equations)
            raise NoClosedForm(
                f"the MLEs of {', '.join(map(str, solution.unsolved))} "
                f"have no closed form; they solve{listed}"
            )
        if _may_jump(model, parameter):
            raise NoClosedForm(f"the likelihood has cases in {parameter}, so its peak need not be level")
        variable, domain = sp.Dummy(parameter.name, **parameter.assumptions0), model.domains[parameter]
        root = Root(substitute(unnamed(equation), {parameter: variable}), variable, domain.low, domain.high)
        estimates = {
            p: substitute(unnamed(e), {parameter: root}) if e.has(parameter) else e
            for p, e in estimates.items()
        }
        steps += solution.steps[parameter]
    fixed = held_fixed(model)
    reason = "The likelihood is largest here."
    steps += [
        Step("maximum likelihood", reason, MLE(p), e)
        for p, e in estimates.items()
        if not fixed and is_regular(model, p)
    ]
    return estimates, tuple(steps)


def _may_jump(model: Model, parameter: Symbol) -> bool:
    loglik = derived_log_likelihood(model)
    tests = (*loglik.atoms(Floor), *(c for node in loglik.atoms(Piecewise) for c in node.args[1::2]))
    return any(test.has(parameter) for test in tests)


def require_closed_estimates(model: Model) -> None:
    """Refuse early where every MLE hangs on an equation in all the observations: no rule can average that."""
    solution = solve_likelihood(model)
    implicit = [
        p
        for p, equation in zip(solution.unsolved, solution.equations, strict=True)
        if any(s.has(p) for s in equation.atoms(Sum))
    ]
    if implicit and all(solution.estimates.get(p, p).has(*implicit) for p in model.unknown):
        raise NoClosedForm("the MLE has no closed form, so only simulation reaches its sampling distribution")


def peak_conditions(estimates: dict[Symbol, Expr], model: Model) -> list[sp.Basic]:
    """That the closed forms solve their equations, and that a root found numerically is a maximum."""
    conditions = ends_reached(model)
    for need in solve_likelihood(model).conditions:
        others = tuple(p for p in model.unknown if need.has(p))
        conditions.append(substitute(unnamed(need), estimates_of(others, model)[0]))
    for root in {r for e in estimates.values() for r in e.atoms(Root) if r.has(SampleValue)}:
        # The score changes sign once. It falls there if it is positive below the root, or negative above.
        # The root may be one of two places, but not both.
        probes = (within(root.low, root.high, place) for place in (sp.S.One, sp.Rational(9, 8)))
        conditions.append(sp.Gt(sp.Add(*((root - z) * root.at(z) for z in probes)), 0, evaluate=False))
    return conditions
