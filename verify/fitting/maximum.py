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
from derive.inference.constraints import constraints
from derive.inference.identifiability import unidentified
from derive.inference.likelihood import derived_log_likelihood, moves_support, moving_breaks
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
    # Whether a note says that it may be only a local maximum.
    local: bool = False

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
    moving = [p for p in model.unknown if moves_support(model, p)]
    try:
        ends, values = _allowed_estimates(setting, digits)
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
    kinks = [p for p in model.unknown if p not in ends and _is_at_a_kink(setting.at(values), p, digits)]
    if kinks:
        notes.append(
            f"the maximum is at a kink in {' and '.join(map(str, kinks))}, where the observed information "
            "gives no standard error. Those of the other estimates take it as known"
        )
    edges = [c for c in constraints(model) if _is_on_the_edge(c, setting.at(values), digits)]
    if edges:
        notes.append(
            f"the maximum is on the edge of {to_text(edges[0])}, where the usual standard errors and "
            "intervals do not apply"
        )
    regular = tuple(p for p in model.unknown if p not in (*ends, *kinks) and not sp.Tuple(*edges).has(p))
    local = bool(moving and not ends)
    return Maximum(setting.at(values), status, reported, regular, tuple(held), tuple(notes), local)


def _is_on_the_edge(condition: sp.Basic, setting: Setting, digits: int) -> bool:
    if not (isinstance(condition, sp.Le | sp.Ge) and condition.free_symbols <= setting.point.values.keys()):
        return False
    gap, side = (setting.value(part, 3).value for part in (condition.lhs - condition.rhs, condition.lhs))
    return bool(abs(gap) * 10**digits <= abs(side))


def _allowed_estimates(setting: Setting, digits: int) -> tuple[dict[Symbol, Expr], dict[Symbol, Expr]]:
    """The estimates that are ends of the support, as formulas, and the values of all. They meet `where`."""
    model = setting.model
    if counts := [p for p in model.unknown if model.domains[p].integer]:
        raise NoMaximum(f"the integer {counts[0]} cannot be estimated; fit each value of it with --at")
    usable = {*model.unknown, *setting.point.values}
    conditions = [c for c in model.conditions if c.has(*model.unknown) and c.free_symbols <= usable]
    try:
        ends = boundary_estimates(model)
        values = _estimates(setting, ends, digits)
        if all(holds(c, setting.at(values).point) for c in conditions):
            return ends, values
    except NoClosedForm:
        pass
    except NoMaximum:
        if not conditions:
            raise
    try:
        return {}, _inside_the_support(setting, conditions, digits)
    except NoMaximum as error:
        where = f"where {to_text(sp.And(*conditions))}, " if conditions else ""
        raise NoMaximum(f"{where}{error}", error.status) from None


def _is_at_a_kink(setting: Setting, parameter: Symbol, digits: int) -> bool:
    """Whether the likelihood falls from its maximum more slowly than as the square of the distance."""
    if not moving_breaks(setting.model, parameter):
        return False
    loglik, x = derived_log_likelihood(setting.model), setting.point.values[parameter]
    step = (abs(x) or sp.S.One) / 10**18
    left, near_left, top, near_right, right = (
        exact(setting.at({parameter: x + k * step}).value(loglik, digits + 60)) for k in (-8, -1, 0, 1, 8)
    )
    return bool(2 * top - left - right < 48 * (2 * top - near_left - near_right))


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


def _inside_the_support(setting: Setting, conditions: list[sp.Basic], digits: int) -> dict[Symbol, Expr]:
    """Search where the conditions hold and the support has all the data, as a box if that is possible."""
    model, facts, guards = setting.model, Facts.of(setting.model), []
    box = setting.box(model.unknown)
    for condition in (part for c in conditions for part in sp.And.make_args(c)):
        known = substitute(condition, setting.point.values)
        if not isinstance(known, sp.Lt | sp.Le | sp.Gt | sp.Ge):
            guards.append(known)
        elif known.gts in box and known.lts.is_number:
            box[known.gts] = (max(box[known.gts][0], known.lts), box[known.gts][1])
        elif known.lts in box and known.gts.is_number:
            box[known.lts] = (box[known.lts][0], min(box[known.lts][1], known.gts))
        else:
            guards.append(known)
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
    if empty := [p for p, (low, high) in box.items() if low >= high]:
        raise NoMaximum(f"no range of {empty[0]} is left that could give these data")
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
