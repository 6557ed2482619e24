"""The topics on Bayes estimators."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp
from sympy import Expr, Symbol

from derive.algebra.signs import Facts
from derive.algebra.tidy import tidy
from derive.inference.pivots import Pivot
from derive.language import operators as op
from derive.language.nodes import substitute
from derive.language.special import Gamma
from derive.language.text import to_text
from derive.models.model import Model, Prior
from derive.sheets.plan import Plan, Topic

_SECTION = "Bayes estimators"
_COMBINED = (
    "The posterior mean of any target is the mean of its values in the cells, weighted by these "
    "probabilities. The LINEX and SQUAREX estimators follow from two such means: that of the target, "
    "and that of exp(-c times the target)."
)


def with_conjugate_prior(plan: Plan, found: Pivot) -> Plan:
    """A gamma law for the rate."""
    a, b, rate, parameter = plan["a"], plan["b"], found.found.rate, found.found.parameter
    density = b**a / Gamma(a) * rate ** (a - 1) * sp.exp(-b * rate) * found.direction * rate.diff(parameter)
    return plan.changed({"prior": {parameter.name: to_text(tidy(density, Facts.of(plan.model)))}})


def bayes(plan: Plan) -> Iterator[Topic]:
    prior = plan.model.prior
    if prior is None:
        return
    if prior.grid:
        yield from _over_cells(plan, prior)
        return
    for parameter, density in prior.densities.items():
        lead = "The prior density of {} is {}."
        yield plan.topic(_SECTION, op.Posterior(parameter), lead, parameter, density, brief=True)
    c, d = plan["c"], plan["d"]

    def estimator(target: Expr, *loss: Expr, optional: bool) -> Topic:
        assume = (sp.Ne(c, 0),) * bool(loss)
        return plan.topic(_SECTION, op.Bayes(target, *loss), optional=optional, assume=assume, brief=True)

    for parameter in prior.densities:
        for loss in ((), (c,), (c, d)):
            yield estimator(parameter, *loss, optional=bool(loss))
    for sample in plan.model.samples.values():
        for loss in ((), (c,)):
            yield estimator(plan.law(sample, "sf"), *loss, optional=True)


def _over_cells(plan: Plan, prior: Prior) -> Iterator[Topic]:
    """A sum over the cells is too long to read, so this derives one cell and says how they combine."""
    names = " and ".join(["{}"] * len(prior.grid))
    evidence = "marginal density of the data" if prior.densities else "likelihood"
    lead = (
        f"The prior puts {names} on a grid of {len(prior.cells)} cells. The posterior probability of a cell "
        f"is proportional to its prior probability times the {evidence} there. {_COMBINED}"
    )
    yield Topic(_SECTION, plan.model, tuple, lead, prior.grid)
    if prior.densities:
        cell = _one_cell(plan, prior)
        yield cell.topic(_SECTION, op.Marginal(), "The marginal density of the data is this.", brief=True)
        yield from bayes(cell)


def _one_cell(plan: Plan, prior: Prior) -> Plan:
    """The model with the grid's parameters known, and with a symbol for each hyperparameter."""
    tables, symbols = plan.model.tables, {}
    taken = set(plan.model.scope.names()) - {plan.names[stem] for stem in ("a", "b", "p", "k")}
    for own in (key for key in prior.cells[0].values if key not in prior.grid):
        name = next(n for n in (own.name, *(f"{own.name}_{j}" for j in range(1, 999))) if n not in taken)
        symbols[own] = Symbol(name, **own.assumptions0)
        taken.add(name)
    changes = {
        "symbols": {
            **tables["symbols"],
            **{s.name: "positive" if s.is_positive else "real" for s in symbols.values()},
        },
        "sample": {
            name: {**tables["sample"][name], "unknown": [p.name for p in s.unknown if p not in prior.grid]}
            for name, s in plan.model.samples.items()
        },
        "prior": {p.name: to_text(substitute(density, symbols)) for p, density in prior.densities.items()},
    }
    return Plan(Model.from_tables({**tables, **changes}), plan.names, " in one cell")
