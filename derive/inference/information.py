"""Fisher information, and what is built on it: delta-method variances and the Cox-Snell bias."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from itertools import product

import sympy as sp
from sympy import Expr, Symbol

from derive.algebra.normal import normal
from derive.algebra.signs import Facts
from derive.errors import DoesNotExist, InputError, NoClosedForm
from derive.expectations.convergence import slope_of
from derive.inference.identifiability import unidentified
from derive.inference.likelihood import (
    derived_log_likelihood,
    irregularity,
    is_censored,
    is_regular,
    moves_support,
    moving_breaks,
)
from derive.inference.mle import check_estimable
from derive.language.nodes import Draw, substitute
from derive.models.laws import inside
from derive.models.model import Model

# The expectation of a function of the sample, by whichever route is asking.
Expect = Callable[[Expr], Expr]


def require_regular(model: Model, parameters: Sequence[Symbol]) -> None:
    for parameter in parameters:
        if not any(parameter in s.law.parameters for s in model.samples.values()):
            raise InputError(f"'{parameter}' is not a parameter of the model's laws")
        if not is_regular(model, parameter):
            raise NoClosedForm(
                f"{irregularity(model, parameter)}, so the usual theory of Fisher information does not apply"
            )


@lru_cache(maxsize=512)
def _derivative(model: Model, parameters: tuple[Symbol, ...]) -> Expr:
    if not parameters:
        return derived_log_likelihood(model)
    return normal(_derivative(model, parameters[:-1]).diff(parameters[-1]), Facts.of(model))


def log_likelihood_derivative(model: Model, *parameters: Symbol) -> Expr:
    require_regular(model, parameters)
    return _derivative(model, tuple(sorted(parameters, key=str)))


def _only_kinks(model: Model, parameter: Symbol) -> bool:
    return moving_breaks(model, parameter) == {"kink"} and not moves_support(model, parameter)


def information_integrand(model: Model, a: Symbol, b: Symbol) -> Expr:
    """What the expected information is the mean of. Across a kink, a second derivative would miss a term."""
    kinked = [p for p in (a, b) if _only_kinks(model, p)]
    if not kinked:
        return -log_likelihood_derivative(model, a, b)
    require_regular(model, [p for p in (a, b) if p not in kinked])
    samples = [s for s in model.samples.values() if s.size is not None]
    if not samples or is_censored(model) or any(s.scheme != "iid" for s in samples):
        return _derivative(model, (a,)) * _derivative(model, (b,))
    # The scores of independent draws have mean zero, so only the products for one draw count.
    total = sp.S.Zero
    for sample in samples:
        log_density = normal(inside(sample.law, "log_pdf"), Facts.of(model))
        scores = log_density.diff(a) * log_density.diff(b)
        total += sample.count * substitute(scores, {sample.law.x: Draw(sample.label)})
    return total


def _inverse(parameters: Sequence[Symbol], entry: Callable[[Symbol, Symbol], Expr]) -> sp.Matrix:
    """By cofactors, with the entries kept out of SymPy's sight until the end."""
    entries, names = {}, sp.zeros(len(parameters))
    for (i, a), (j, b) in product(enumerate(parameters), repeat=2):
        if i <= j and (value := entry(a, b)) != 0:
            names[i, j] = names[j, i] = name = sp.Dummy()
            entries[name] = value
    inverse = sp.diag(
        *(block.adjugate() / block.det(method="berkowitz") for block in names.get_diag_blocks())
    )
    return inverse.applyfunc(lambda cell: substitute(cell, entries))


def delta_variance(target: Expr, model: Model, information: Callable[[Symbol, Symbol], Expr]) -> Expr:
    """gradient' * inverse information * gradient.

    Redundant parameters are held fixed, which loses nothing.
    """
    check_estimable(target, model)
    found = unidentified(model)
    free = [p for p in model.unknown if not found or p not in found.redundant]
    require_regular(model, [p for p in free if not _only_kinks(model, p)])
    inverse, slopes = _inverse(free, information), [slope_of(target, p) for p in free]
    pairs = ((i, j) for i in range(len(free)) for j in range(i, len(free)))
    return sp.Add(*((1 if i == j else 2) * slopes[i] * slopes[j] * inverse[i, j] for i, j in pairs))


def cox_snell(
    parameter: Symbol, model: Model, expect: Expect, slope: Callable[[Expr, Symbol], Expr] | None = None
) -> Expr:
    """The sum over i, j, l of I^(s i) I^(j l) (d/dl E l_ij - E l_ijl / 2), in Cordeiro and Klein's form.

    `slope(f, p)` is the derivative of E f in p, for a route that cannot differentiate its expectations.
    """
    unknown = model.unknown
    if parameter not in unknown:
        raise InputError(f"cox_snell needs an unknown parameter; '{parameter}' is not listed under unknown")
    if found := unidentified(model):
        raise DoesNotExist(found.message)
    mean = cache(expect)
    inverse = _inverse(unknown, lambda a, b: -mean(log_likelihood_derivative(model, a, b)))
    s, bias = unknown.index(parameter), sp.S.Zero
    for i, j, k in product(range(len(unknown)), repeat=3):
        if (weight := inverse[s, i] * inverse[j, k]) != 0:
            second = log_likelihood_derivative(model, unknown[i], unknown[j])
            change = slope(second, unknown[k]) if slope else mean(second).diff(unknown[k])
            bias += weight * (
                change - mean(log_likelihood_derivative(model, unknown[i], unknown[j], unknown[k])) / 2
            )
    return bias
