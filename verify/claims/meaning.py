"""Refuse a formula that parses, but asks for something its model does not have."""

from __future__ import annotations

from sympy import Basic

from derive.errors import InputError
from derive.language import operators as op
from derive.language.nodes import Draw, SampleValue
from derive.models.model import Model
from verify.needs import OF_THE_LIKELIHOOD, OF_THE_PRIOR, unaveraged


def meaningful(formula: Basic, model: Model) -> Basic:
    """The formula itself, or an `InputError`."""
    for part in unaveraged(formula):
        if isinstance(part, Draw):
            name = part.sample
            raise InputError(
                f"{name} alone is a new random draw: put it inside E, Var or Prob, or write {name}[i]"
            )
    for value in formula.atoms(SampleValue):
        sample = model.samples.get(value.sample)
        if sample and sample.size is None and not isinstance(value, Draw):
            raise InputError(f'the sample {sample.name} has no values; give it size = "n", or data')
    for operator in formula.atoms(*OF_THE_LIKELIHOOD):
        if not any(sample.size is not None for sample in model.samples.values()):
            raise InputError(
                f'{operator.spelling} needs a sample with a size, such as size = "n", or with data'
            )
        if isinstance(operator, OF_THE_PRIOR) and model.prior is None:
            raise InputError(f"{operator.spelling} needs a prior; give one under [prior], or with --prior")
        if isinstance(operator, op.Estimator) and not model.unknown:
            raise InputError(
                f'{operator.spelling} needs something to estimate; give the sample unknown = ["..."]'
            )
    return formula
