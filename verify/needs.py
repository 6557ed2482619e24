"""What a formula depends on: which symbols, and which samples' values."""

from __future__ import annotations

from collections.abc import Iterable

import sympy as sp
from sympy import Basic, Symbol

from derive.language import operators as op
from derive.language.nodes import Draw, SampleValue
from derive.models.model import Model
from derive.models.sample import Sample

_AVERAGES = (op.Moment, op.Fisher, op.CoxSnell, op.DeltaVariance)
_OF_ALL_SAMPLES = (op.Estimator, op.LogLikelihood, op.Posterior, op.Marginal, op.ObservedDeltaVariance)
OF_THE_LIKELIHOOD = (*_OF_ALL_SAMPLES, op.Fisher, op.CoxSnell, op.DeltaVariance)
OF_THE_PRIOR = (op.Bayes, op.Posterior, op.Credible, op.Marginal)


def unaveraged(expr: Basic) -> set[Basic]:
    """The random parts of a formula that no expectation binds: sample values, draws and estimators."""
    found, seen, waiting = set(), set(), [expr]
    while waiting:
        node = waiting.pop()
        if node not in seen and not isinstance(node, _AVERAGES):
            seen.add(node)
            if isinstance(node, (SampleValue, *_OF_ALL_SAMPLES)):
                found.add(node)
            waiting += node.args
    return found


def observed_samples(formulas: Iterable[Basic], model: Model) -> list[Sample]:
    """The samples whose values a point must hold."""
    parts = set().union(*map(unaveraged, formulas))
    names = {part.sample for part in parts if isinstance(part, SampleValue) and not isinstance(part, Draw)}
    everything = any(isinstance(part, _OF_ALL_SAMPLES) for part in parts)
    return [
        s
        for s in model.samples.values()
        if s.size is not None and (everything or names & {s.name, s.censored_name})
    ]


def used_samples(formulas: Iterable[Basic], model: Model) -> list[Sample]:
    """The samples whose law matters."""
    whole = sp.Tuple(*formulas)
    names = {node.sample for node in whole.atoms(SampleValue, op.LawFunction)}
    return [s for s in model.samples.values() if s.name in names or whole.has(*OF_THE_LIKELIHOOD)]


def needed_symbols(formulas: Iterable[Basic], model: Model) -> set[Symbol]:
    """Every symbol that some route may need a value for."""
    whole = sp.Tuple(*formulas)
    symbols = set(whole.free_symbols)
    counted = {node.sample for node in whole.atoms(SampleValue) if not isinstance(node, Draw)}
    for sample in used_samples(whole, model):
        symbols |= sample.law.parameters
        if sample.name in counted or whole.has(*OF_THE_LIKELIHOOD):
            parts = (sample.size, sample.units, *sample.removals)
            symbols.update(*(part.free_symbols for part in parts if part is not None))
    if model.prior and whole.has(*OF_THE_PRIOR):
        cells = (part for cell in model.prior.cells for part in (cell.weight, *cell.values.values()))
        symbols.update(*(part.free_symbols for part in (*model.prior.densities.values(), *cells)))
        symbols -= {s for cell in model.prior.cells for s in cell.values if s not in model.domains}
    return symbols & model.domains.keys()


def model_symbols(model: Model) -> set[Symbol]:
    """The symbols that decide how samples are drawn and estimated from, unlike a time t or a level."""
    return needed_symbols([op.LogLikelihood(), op.Marginal()], model)
