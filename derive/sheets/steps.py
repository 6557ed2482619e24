"""The steps that a derivation sheet shows for each kind of topic."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp
from sympy import Basic, Expr

from derive.algebra.signs import Facts
from derive.algebra.tidy import tidy
from derive.engine import written_derivation
from derive.errors import NoClosedForm
from derive.inference.identifiability import unidentified
from derive.inference.likelihood import is_regular
from derive.inference.mle import solve_likelihood
from derive.language import operators as op
from derive.language.nodes import Integral, size, substitute, unnamed
from derive.models.model import Model
from derive.steps import Step

_LONGEST_OPTIONAL = 170


def formula_steps(
    formula: Expr, model: Model, assume: tuple[Basic, ...], optional: bool, brief: bool
) -> tuple[Step, ...]:
    derivation = written_derivation(formula, model, assume)
    steps = derivation.steps
    if optional and (steps[-1].after.has(Integral) or size(steps[-1].after) > _LONGEST_OPTIONAL):
        raise NoClosedForm("there is no short closed form")
    kept = steps[-1:] if brief else tuple(s for s in steps if s.rule != "law")
    return tuple(replace(s, assumed=assume) for s in kept)


def law_step(formula: op.LawFunction, model: Model, assume: tuple[Basic, ...]) -> tuple[Step, ...]:
    (step,) = written_derivation(formula, model, assume, abbreviate=False).steps
    names = {
        "cdf": "distribution function",
        "sf": "survival function",
        "pdf": "density",
        "hazard": "hazard rate",
        "ppf": "quantile function",
    }
    after = (
        tidy(step.after, Facts.of(model).assuming(*assume))
        if formula.kind != model.samples[formula.sample].law.given
        else step.after
    )
    if formula.kind == "ppf" and step.after.has(sp.Dummy):
        raise NoClosedForm("there is no closed form")
    return (replace(step, reason=f"The {names[formula.kind]} is", after=after, assumed=assume),)


def likelihood_equations(model: Model) -> tuple[Step, ...]:
    """Each estimate that has a closed form given the later ones, and the equations that are left."""
    solution, steps = solve_likelihood(model), []
    hats = {p: op.MLE(p) for p in model.unknown}
    for parameter in (*solution.given_later, *solution.unsolved):
        own = [s for s in solution.steps[parameter] if s.rule == "boundary" and s.before == hats[parameter]]
        profile = (
            s
            for s in solution.steps[parameter]
            if isinstance(s.before, op.Derivative) and s.before.args[1] == parameter
        )
        for step in profile:
            if step.before.has(op.Substitution):
                own.append(
                    replace(step, reason="Put that estimate in the log-likelihood, and differentiate again.")
                )
            if parameter in solution.unsolved:
                last = own.pop() if own else replace(step, reason="")
                own.append(
                    replace(
                        last,
                        reason=(
                            f"{last.reason} The MLE of {{}} makes this zero; it has no closed form."
                        ).strip(),
                        about=(parameter,),
                    )
                )
        if parameter in solution.given_later and is_regular(model, parameter) and not unidentified(model):
            estimate = substitute(unnamed(solution.given_later[parameter], *model.unknown), hats)
            own.append(
                Step(
                    "maximum likelihood",
                    "The score for {} is zero at",
                    hats[parameter],
                    estimate,
                    about=(parameter,),
                )
            )
        steps += own
    return tuple(steps)
