"""The maximum of the likelihood, or the reason why there is none."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import sympy as sp
from sympy import Expr, Symbol

from derive.algebra.invert import invert
from derive.algebra.signs import Facts
from derive.definitions import numerical_estimates
from derive.errors import NoClosedForm, StatderiveError
from derive.inference.identifiability import unidentified
from derive.inference.likelihood import derived_log_likelihood, is_regular
from derive.inference.mle import boundary_estimates, held_fixed, solve_likelihood
from derive.language.nodes import piecewise, substitute
from derive.language.operators import MLE
from derive.language.text import to_text
from numeric.precision import holds
from verify.fitting.results import Status
from verify.fitting.search import GUARD_DIGITS, NoMaximum, diagnosis, largest
from verify.fitting.setting import Setting, exact


@dataclass(frozen=True)
class Maximum:
    """`setting` has the estimates in its point, and as unknown only the parameters that the data determine.

    `reported` are the parameters, or their identified combinations. `regular` are the unknown parameters
    in which the maximum is a stationary point, and `held` those that were fixed as redundant.
    """

    setting: Setting
    status: Status
    reported: tuple[Expr, ...] = ()
    regular: tuple[Symbol, ...] = ()
    held: tuple[Symbol, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def found(self) -> bool:
        return self.status in ("interior", "support", "unidentified")

    @property
    def loglik(self) -> Expr:
        return derived_log_likelihood(self.setting.model)


def maximise(setting: Setting, digits: int) -> Maximum:
    reported: tuple[Expr, ...] = setting.model.unknown
    held, notes = held_fixed(setting.model), []
    if ridge := unidentified(setting.model):
        reported, setting = ridge.combinations, setting.knowing(held)
        notes.append(f"{ridge.message}. The fit holds {', '.join(f'{p} = {v}' for p, v in held.items())}")
    model = setting.model
    moving = [p for p in model.unknown if not is_regular(model, p)]
    try:
        try:
            ends = boundary_estimates(model)
        except NoClosedForm:
            ends, values = {}, _inside_the_support(setting, digits)
        else:
            values = _estimates(setting, ends, digits)
        _check_censored(setting.at(values))
    except NoMaximum as error:
        return Maximum(setting, error.status, notes=(*notes, str(error)))
    if ends:
        notes.append(
            f"the maximum is on the boundary: {' and '.join(map(str, ends))} puts an end of the support "
            "at an observation, and has no standard error. Those of the other estimates take it as known"
        )
    elif moving:
        notes.append(
            f"the support depends on {' and '.join(map(str, moving))}, so this peak may be only a local "
            "maximum, and the usual intervals may not hold"
        )
    status: Status = "unidentified" if held else "support" if ends else "interior"
    regular = tuple(p for p in model.unknown if p not in ends)
    return Maximum(setting.at(values), status, reported, regular, tuple(held), tuple(notes))


def _estimates(setting: Setting, ends: dict[Symbol, Expr], digits: int) -> dict[Symbol, Expr]:
    model, at_ends = setting.model, {p: substitute(end, setting.extremes()) for p, end in ends.items()}
    values = {p: substitute(end, setting.point.values) for p, end in at_ends.items()}
    if outside := [p for p in ends if not holds(model.domains[p].contains(values[p]), setting.point)]:
        raise NoMaximum(f"the likelihood rises to the boundary of the domain of {outside[0]}", "boundary")
    box = setting.box(p for p in model.unknown if p not in ends)
    try:
        return values | {
            p: exact(setting.value(numerical_estimates(model)[p], digits + GUARD_DIGITS)) for p in box
        }
    except StatderiveError as error:
        with suppress(StatderiveError):
            return values | {p: _closed_estimate(setting, p, digits) for p in box}
        body = substitute(derived_log_likelihood(model), at_ends)
        raise diagnosis(body, box, setting.point, "likelihood", error) from None


def _closed_estimate(setting: Setting, parameter: Symbol, digits: int) -> Expr:
    """A search in doubles fails where the data are far from 0 for their spread; a closed form does not."""
    solution = solve_likelihood(setting.model)
    if solution.unsolved:
        raise NoClosedForm("a likelihood equation has no closed form")
    estimate = setting.value(setting.form(MLE(parameter)), digits + GUARD_DIGITS)
    if (
        abs(estimate.value) == float("inf")
        or setting.model.domains[parameter].contains(exact(estimate)) is not sp.true
    ):
        raise NoClosedForm("the closed form lies outside the domain")
    return exact(estimate)


def _inside_the_support(setting: Setting, digits: int) -> dict[Symbol, Expr]:
    """Search among the parameters whose support holds all the data, as a box where that is possible."""
    model, facts, guards = setting.model, Facts.of(setting.model), []
    box = setting.box(model.unknown)
    for name, sample in model.samples.items():
        values = setting.point.samples.get(name, ())
        later = setting.point.samples.get(sample.censored_name, ())
        for end, extreme, side in ((sample.law.low, min, 1), (sample.law.high, max, -1)) if values else ():
            inner, reached = [p for p in model.unknown if end.has(p)], extreme((*values, *later * (side < 0)))
            slope = facts.sign(end.diff(inner[0])) if len(inner) == 1 else None
            if slope and (limit := invert(end, inner[0], reached, facts)) is not None and limit.is_number:
                low, high = box[inner[0]]
                box[inner[0]] = (low, min(high, limit)) if slope == side else (max(low, limit), high)
            elif inner:
                guards.append(side * end < side * reached)
    body = piecewise([(derived_log_likelihood(model), sp.And(*guards))])
    return {p: exact(v) for p, v in largest(body, box, setting.point, digits, "likelihood").items()}


def _check_censored(setting: Setting) -> None:
    """The law's formula does not hold below its support, where a censored time says nothing."""
    for sample in setting.model.samples.values():
        times = setting.point.samples.get(sample.censored_name)
        if times and sample.law.low.free_symbols and holds(min(times) < sample.law.low, setting.point):
            raise NoMaximum(
                f"the censored time {float(min(times)):g} lies below the fitted support, which starts at "
                f"{to_text(sample.law.low)}. Such times carry no information: leave them out"
            )
