"""Take a sum or a product over the sample out of a term, and find the parts that are independent."""

from __future__ import annotations

import sympy as sp
from sympy import Basic, Expr

from derive.algebra.normal import terms_by_factor
from derive.algebra.signs import Facts
from derive.expectations.indices import aligned
from derive.language.arithmetic import power
from derive.language.nodes import Draw, Observation, OrderStatistic, Product, SampleValue, Sum, substitute
from derive.language.special import Abs
from derive.models.model import Model
from derive.models.sample import Sample

_MOST_NESTED_SUMS = 2


def as_sum(term: Expr) -> Sum | None:
    """A term with a finite sum as a factor, as one sum."""
    powers = [factor.as_base_exp() for factor in sp.Mul.make_args(term)]
    sums = {s: k for s, k in powers if isinstance(s, Sum) and _has_fixed_range(s) and k.is_Integer and k > 0}
    if not 1 <= sum(sums.values()) <= _MOST_NESTED_SUMS:
        return None
    first = next(iter(sums))
    if first == term:
        return first
    i = sp.Dummy("i", **first.variable.assumptions0)
    return Sum(first.at(i) * (term / first), i, first.low, first.high)


def as_product(term: Expr, model: Model, facts: Facts) -> tuple[Product, Expr] | None:
    """A term as a product of independent factors, one for each index, times a rest that is independent of
    them all."""
    joined: Product | None = None
    rest = sp.S.One
    for factor in sp.Mul.make_args(term):
        found = _product(factor, facts)
        found = None if found is None else _of_independent_values(_unsorted(found, model), model)
        if found is not None and joined is None:
            joined = found
        elif found is not None and joined is not None and found.args[2:] == joined.args[2:]:
            joined = joined.over(joined.body * found.at(joined.variable))
        else:
            rest *= factor
    if joined is None or _observed(joined) & _observed(rest):
        return None
    return joined, rest


def independent_terms(expr: Expr, model: Model) -> list[Expr]:
    """The terms of a sum, gathered into parts that share no source of chance."""
    values = expr.atoms(SampleValue)
    joint = {
        v.sample
        for v in values
        if not isinstance(v, Draw)
        and not (isinstance(v, Observation) and v.args[1].is_Integer and v.sample in _unordered(model))
    }
    if not {v.sample for v in values} <= model.samples.keys():
        return [expr]
    parts: dict[frozenset[object], Expr] = {}
    for term in sp.Add.make_args(expr):
        sources = frozenset(
            v.sample if v.sample in joint and not isinstance(v, Draw) else v for v in term.atoms(SampleValue)
        )
        shared = [other for other in parts if other & sources]
        parts[sources.union(*shared)] = sp.Add(term, *(parts.pop(other) for other in shared))
    return list(parts.values())


def _unordered(model: Model) -> dict[str, Sample]:
    return {name: s for name, s in model.samples.items() if s.scheme == "iid" and s.size is not None}


def _has_fixed_range(node: Sum | Product) -> bool:
    return not sp.Tuple(node.low, node.high).has(sp.oo, -sp.oo, SampleValue)


def _observed(expr: Basic) -> set[str]:
    return {value.sample for value in expr.atoms(SampleValue) if not isinstance(value, Draw)}


def _product(factor: Expr, facts: Facts) -> Product | None:
    """A product, its absolute value or a power of these, or the exponential of a sum."""
    if isinstance(factor, Product):
        return factor
    if isinstance(factor, Abs | sp.Abs):
        inner = _product(factor.args[0], facts)
        return None if inner is None else inner.over(Abs(inner.body))
    base, exponent = factor.as_base_exp()
    if not exponent.has(SampleValue):
        inner = None if exponent == 1 else _product(base, facts)
        if inner is None or not (exponent.is_integer or facts.inside(inner).nonnegative(inner.body)):
            return None
        return inner.over(power(inner.body, exponent))
    (total, weight), *others = terms_by_factor(exponent, SampleValue).items()
    if others or not isinstance(total, Sum) or base.has(SampleValue) or not facts.positive(base):
        return None
    return Product(power(base, weight * total.body), *total.args[1:])


def _unsorted(product: Product, model: Model) -> Product:
    """The order of the factors does not matter to a product over the whole sample."""
    i = product.variable
    for sample in _unordered(model).values():
        value = OrderStatistic(sample.label, i)
        if product.args[2:] == (1, sample.size) and not substitute(product.body, {value: sp.Dummy()}).has(i):
            return product.over(substitute(product.body, {value: sample[i]}))
    return product


def _of_independent_values(product: Product, model: Model) -> Product | None:
    """With its variable as the index, if each factor holds only the independent draws with one index."""
    values = product.body.atoms(SampleValue)
    samples = [model.samples.get(value.sample) for value in values]
    if not all(isinstance(v, Observation) for v in values) or not all(
        s and s.scheme == "iid" for s in samples
    ):
        return None
    indices = {value.args[1] for value in values}
    if len(indices) != 1 or not _has_fixed_range(product):
        return None
    return aligned(product, indices.pop())
