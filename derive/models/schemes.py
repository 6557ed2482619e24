"""The joint density of a sample under each scheme, straight from the scheme's definition."""

from __future__ import annotations

import sympy as sp
from sympy import Expr

from derive.errors import InputError
from derive.language.nodes import Sum, substitute
from derive.language.special import LogGamma
from derive.models.laws import inside
from derive.models.model import Model
from derive.models.sample import Sample


def log_likelihood(model: Model) -> Expr:
    """The log of the joint density of all samples that have a size, at values inside their supports."""
    if not model.samples:
        raise InputError("a likelihood needs a model: give a file with a [sample.X], or --family or --cdf")
    observed = [s for s in model.samples.values() if s.size is not None] or list(model.samples.values())
    return sp.Add(*map(sample_log_likelihood, observed))


def sample_log_likelihood(sample: Sample) -> Expr:
    law, size = sample.law, sample.count
    i = sp.Dummy("i", integer=True, positive=True)

    def at(kind: str, value: Expr) -> Expr:
        return substitute(inside(law, kind), {law.x: value})

    density = Sum(at("log_pdf", sample[i]), i, 1, size)
    if sample.scheme in ("upper-records", "lower-records"):
        # Each record is a draw from the law, given that it beats the record before.
        tail = "log_sf" if sample.scheme == "upper-records" else "log_cdf"
        return Sum(at("log_pdf", sample[i]) - at(tail, sample[i]), i, 1, size) + at(tail, sample[size])
    if sample.units is not None:
        survivors = sample.units - size
        return (
            LogGamma(sample.units + 1)
            - LogGamma(survivors + 1)
            + density
            + survivors * at("log_sf", sample[size])
        )
    if sample.removals:
        withdrawn = (removed * at("log_sf", sample[k]) for k, removed in enumerate(sample.removals, 1))
        return sp.Add(*map(sp.log, at_risk(sample))) + density + sp.Add(*withdrawn)
    if sample.data and sample.data.censored:
        return density + Sum(at("log_sf", sample.censored(i)), i, 1, len(sample.data.censored))
    return density


def at_risk(sample: Sample) -> list[Expr]:
    """Under progressive censoring, the number of units still on test before each failure."""
    return [sp.Add(*(1 + r for r in sample.removals[k:])) for k in range(len(sample.removals))]
