"""The MLE within the parameter space: the open domains, and what `where` asks of the unknown parameters.

Each likelihood that `mle` solves has a single peak, which a rising path reaches from any point. So if the
peak breaks some conditions, the likelihood is largest on the edge of one of those.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations

import sympy as sp
from sympy import Basic, Expr, Symbol

from derive.algebra.normal import normal
from derive.algebra.signs import Facts
from derive.errors import NoClosedForm
from derive.inference.identifiability import unidentified
from derive.inference.irregular import uniqueness
from derive.inference.mle import estimates_for, estimates_of, held_fixed, peak_conditions
from derive.language.nodes import Piecewise, Root, Sum, piecewise, substitute
from derive.language.special import Floor
from derive.language.text import to_text
from derive.models.model import Model
from derive.models.moving import covers, evident_domain
from derive.models.ties import conditions_of, tied, tied_domains
from derive.steps import Step

_MOST_EDGES = 4


@dataclass(frozen=True)
class Maximum:
    """The estimates are right where the `conditions` hold; where `exists` fails there are none."""

    estimates: dict[Symbol, Expr]
    steps: tuple[Step, ...] = ()
    conditions: tuple[Basic, ...] = ()
    exists: Basic = sp.true


@lru_cache(maxsize=64)
def constraints(model: Model) -> tuple[Basic, ...]:
    """The conditions on the unknown parameters that neither a domain, a tie nor a support implies."""
    implied, facts = {c for s in model.samples.values() for c in s.conditions}, Facts(Facts.of(model).ranges)
    return tuple(
        c
        for c in conditions_of(model)
        if c.has(*model.unknown)
        and c not in implied
        and not (isinstance(c, sp.Eq) and c.lhs in model.ties)
        and not facts.decide(c)
    )


def binding_in_an_average(model: Model) -> tuple[Basic, ...]:
    """There an open condition, like a domain, speaks only of the true values."""
    return tuple(c for c in constraints(model) if not isinstance(c, sp.Ne | sp.Lt | sp.Gt))


@lru_cache(maxsize=64)
def unconstrained(model: Model) -> Model:
    dropped = constraints(model)
    kept = tuple(c for c in conditions_of(model) if c not in dropped)
    return replace(model, conditions=kept) if dropped else model


def is_narrow(model: Model, parameter: Symbol) -> bool:
    """Whether the declared domain says more than a sign."""
    return model.domains[parameter] != evident_domain(parameter)


def in_the_domains(estimates: dict[Symbol, Expr], model: Model) -> list[Basic]:
    """That the estimates lie in their domains, and the symbols tied to them in theirs."""
    needs = [substitute(c, estimates) for c in tied_domains(model) if c.has(*estimates)]
    ridge = unidentified(model)
    if ridge and not any(is_narrow(model, p) for p in model.unknown):
        # Another point of the ridge may be inside, unless what is identified has the wrong sign.
        facts = Facts.of(model)
        signed = (c for c in ridge.combinations if c.free_symbols & set(model.unknown) <= estimates.keys())
        sides = (side * substitute(c, estimates) for c in signed if (side := facts.sign(c)))
        return needs + [_positive_for_records(value, model) for value in sides]
    return needs + [model.domains[p].contains(e) for p, e in estimates.items() if not isinstance(e, Root)]


def _positive_for_records(value: Expr, model: Model) -> Basic:
    """That a statistic is positive; just that there are two records, if their order shows the rest.

    The mean of a continuous function of the earlier records is its value at some point beyond the last.
    """
    sums = list(value.atoms(Sum))
    for sample in (s for s in model.samples.values() if s.size is not None and len(sums) == 1):
        total, count, gap = sums[0], sample.count, sp.Dummy("gap", positive=True)
        each, last = sample[total.variable], sample[count]
        whole = (total.low, total.high) == (1, count) and not total.body.has(Piecewise, Floor)
        if whole and "records" in sample.scheme and sample.label.is_positive:
            earlier = last * sp.exp(gap if sample.scheme == "lower-records" else -gap)
            final, others = (substitute(total.body, {each: x}) for x in (last, earlier))
            facts = Facts.of(model).assuming(count >= 2)
            typical = normal(substitute(value, {total: final + (count - 1) * others}), facts)
            if not others.has(total.variable) and facts.positive(typical):
                return count >= 2
    return value > 0


def maximum(target: Expr, model: Model, averaging: bool) -> Maximum:
    """The estimates of the target's parameters. Inside an expectation they are not held to their domains."""
    free, limits = unconstrained(model), constraints(model)
    estimates, steps = estimates_for(target, free)
    unique = uniqueness(free, target)
    if averaging:
        limits = binding_in_an_average(model)
        if limits and not (len(limits) == 1 and _is_closed(limits[0])):
            raise NoClosedForm(
                f"under {to_text(sp.And(*limits))} the MLE of some samples may not exist, "
                "so its sampling distribution is not derived"
            )
    if limits and held_fixed(free):
        raise NoClosedForm("the MLE is not derived under conditions on parameters that are not identified")
    if any(map(_is_closed, limits)):
        found = _on_the_edges(model, limits, averaging)
        return Maximum({p: found.estimates[p] for p in estimates}, (), (*found.conditions, *unique))
    if averaging:
        return Maximum(estimates, steps, tuple(unique))
    every = _bearing_on(estimates, free, limits)
    conditions = [*peak_conditions(every, free), *unique, *uniqueness(free, sp.And(*limits))]
    inside = [substitute(c, every) for c in limits] + in_the_domains(every, free)
    sharp = all(c.is_Relational for c in limits) and not held_fixed(free)
    if (
        sharp
        and (limits or any(is_narrow(model, p) for p in every))
        and not uniqueness(free, sp.Tuple(*every))
    ):
        return Maximum(estimates, steps, tuple(conditions), sp.And(*inside))
    return Maximum(estimates, steps, (*conditions, *inside))


def _bearing_on(wanted: dict[Symbol, Expr], model: Model, limits: tuple[Basic, ...]) -> dict[Symbol, Expr]:
    """These estimates, and the others that could leave the parameter space."""
    every = dict(wanted)
    bounded = sp.Tuple(*limits, *tied_domains(model))
    for parameter in (p for p in model.unknown if p not in wanted):
        if is_narrow(model, parameter) or bounded.has(parameter):
            every |= estimates_of((parameter,), model)[0]
        else:
            with suppress(NoClosedForm):
                found = estimates_of((parameter,), model)[0]
                if found[parameter].atoms(Root) <= sp.Tuple(*wanted.values()).atoms(Root):
                    every |= found
    return every


def _is_closed(condition: Basic) -> bool:
    return isinstance(condition, sp.Le | sp.Ge)


@lru_cache(maxsize=64)
def _on_the_edges(model: Model, limits: tuple[Basic, ...], averaging: bool) -> Maximum:
    """The peak with some conditions as equalities is the maximum if it meets the rest, and if with any
    fewer of them the peak breaks one of the others."""
    free, closed = unconstrained(model), [c for c in limits if _is_closed(c)]
    if len(closed) > _MOST_EDGES or uniqueness(free, sp.Tuple(*free.unknown)):
        raise NoClosedForm("the MLE under these conditions has too many cases")
    peaks: dict[tuple[Basic, ...], Maximum] = {(): _peak(free, ())}
    for count in range(1, min(len(closed), len(model.unknown)) + 1):
        for edge in combinations(closed, count):
            if all(fewer in peaks for fewer in combinations(edge, count - 1)):
                with suppress(NoClosedForm):
                    peaks[edge] = _peak(free, edge)
    cases = []
    for edge, peak in peaks.items():
        lower = [(fewer, p) for fewer, p in peaks.items() if set(fewer) < set(edge)]
        breaks = [
            sp.Or(*(sp.Not(substitute(c, p.estimates)) for c in edge if c not in fewer)) for fewer, p in lower
        ]
        meets = [substitute(c, peak.estimates) for c in limits if c not in edge]
        sound = [c for p in (peak, *(p for _, p in lower)) for c in p.conditions]
        sound += [*in_the_domains(peak.estimates, free), substitute(covers(free), peak.estimates)]
        cases.append((peak.estimates, sp.And(*breaks, *meets), sp.And(*sound)))
    if averaging:
        if len(cases) < 2 or any(e.has(Root) for found, _, _ in cases for e in found.values()):
            raise NoClosedForm("the MLE on the edge of the parameter space has no closed form")
        (inner, meets_it, _), (outer, _, _) = cases
        return Maximum({p: piecewise([(inner[p], meets_it), (outer[p], True)]) for p in model.unknown})
    estimates = {p: piecewise((found[p], case) for found, case, _ in cases) for p in model.unknown}
    # As cases, so that no peak is looked for on an edge that is not needed.
    tests = [(piecewise([(1, sound), (0, True)]), case) for _, case, sound in cases]
    return Maximum(estimates, (), (sp.Eq(piecewise([*tests, (0, True)]), 1),))


def _peak(model: Model, edge: tuple[Basic, ...]) -> Maximum:
    """Of all the unknown parameters, with these conditions as equalities."""
    reduced = model
    for condition in edge:
        equality = sp.Eq(substitute(condition.lhs - condition.rhs, reduced.ties), 0, evaluate=False)
        symbols = [p for p in reduced.unknown if equality.has(p)]
        if not symbols:
            raise NoClosedForm("these edges do not meet")
        reduced = tied(reduced, equality, symbols)
    if held_fixed(reduced):
        raise NoClosedForm("the peak on this edge is not unique")
    found = estimates_of(reduced.unknown, reduced)[0]
    estimates = {p: substitute(reduced.ties.get(p, p), found) for p in model.unknown}
    return Maximum(estimates, (), (*peak_conditions(found, reduced), *uniqueness(reduced, sp.Tuple(*found))))
