"""Which values of a sample a formula speaks of: whether they exist, and the ranges that sums run over.

These functions ask questions, so they run under `by_cases`.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cmp_to_key
from itertools import pairwise

import sympy as sp
from sympy import Basic, Expr

from derive.algebra.cases import ask
from derive.algebra.normal import normal, with_standard_variable
from derive.algebra.signs import Facts
from derive.errors import NoClosedForm
from derive.language.nodes import (
    NO_VALUE,
    Binder,
    Observation,
    OrderStatistic,
    Product,
    SampleValue,
    Sum,
    substitute,
)
from derive.language.special import Floor
from derive.models.sample import Sample

UNREACHED = "the joint law of these values is not among the rules"

_MOST_MISSED = 3
_MOST_WRITTEN = 30


@dataclass(frozen=True)
class Block:
    """`count` values that all of `sums` run over. Of these, `singles` also occur by themselves."""

    count: Expr
    sums: list[Sum]
    singles: list[Expr]


def values_of(expr: Basic, sample: Sample, *kinds: type) -> list[Expr]:
    found = expr.atoms(*kinds or (Observation, OrderStatistic))
    return sorted((v for v in found if v.sample == sample.name), key=sp.default_sort_key)


def running_values(node: Binder, sample: Sample) -> list[Expr]:
    return [v for v in values_of(node.body, sample) if v.has(node.variable)]


def sums_over(expr: Expr, sample: Sample) -> list[Sum]:
    """The sums and products that run over the sample's values."""
    found = (node for node in expr.atoms(Sum, Product) if running_values(node, sample))
    return sorted(found, key=sp.default_sort_key)


def is_whole(index: Expr) -> Basic:
    return sp.true if index.is_integer else sp.Eq(Floor(index), index)


def in_sample(index: Expr, sample: Sample) -> Basic:
    """The condition for the sample to have a value with this index."""
    if index.has(SampleValue):
        raise NoClosedForm("the index of this value is itself random")
    return sp.And(is_whole(index), index >= 1, index <= sample.count)


def length(node: Binder) -> int | None:
    """The number of terms of a sum or product, if it is a fixed number."""
    gap = sp.expand(node.high - node.low)
    return max(int(gap) + 1, 0) if gap.is_Integer and node.low.is_integer else None


def written_out(node: Binder) -> Expr:
    terms = (node.at(node.low + k) for k in range(length(node) or 0))
    return sp.Mul(*terms) if isinstance(node, Product) else sp.Add(*terms)


def aligned(node: Binder, index: Expr) -> Binder | None:
    """The same sum or product with `index`, such as i + 1 or n + 1 - i, as its variable."""
    i = node.variable
    if index == i:
        return node
    step = index.diff(i)
    start = sp.expand(index - step * i)
    if step not in (1, -1) or not start.is_integer or start.has(i):
        return None
    j = sp.Dummy("i", integer=True)
    ends = [start + step * end for end in (node.low, node.high)][::step]
    return node.func(node.at(sp.expand(step * (j - start))), j, *ends)


def over_ranges(expr: Expr, sample: Sample, facts: Facts) -> Expr:
    """With each sum over the sample as the sum of one function of its values, over a range inside it.

    A short sum may be written out. If a range reaches outside the sample, there is no value.
    """
    changes = {}
    for total in sums_over(expr, sample):
        terms = length(total)
        apart = sample.removals or not sp.expand(sample.count - total.high).is_Integer
        if total.free_symbols - expr.free_symbols:
            raise NoClosedForm(UNREACHED)
        if terms is not None and terms <= _MOST_WRITTEN and apart:
            changes[total] = written_out(total)
        elif (found := _over_range(total, sample, facts)) == NO_VALUE:
            return NO_VALUE
        else:
            changes[total] = found
    return substitute(expr, changes)


def _over_range(total: Sum, sample: Sample, facts: Facts) -> Expr:
    value, *others = running_values(total, sample)
    plain = isinstance(total, Sum) and not others and not sp.Tuple(total.low, total.high).has(SampleValue)
    shifted = aligned(total, value.args[1]) if plain else None
    if shifted is None:
        raise NoClosedForm(UNREACHED)
    i, low, high = shifted.args[1:]
    value = value.func(sample.label, i)
    if substitute(shifted.body, {value: sp.Dummy()}).has(i):
        raise NoClosedForm(UNREACHED)
    if high == sp.oo or low == -sp.oo or not ask(sp.And(is_whole(low), is_whole(high)), facts):
        return NO_VALUE
    if not ask(high >= low - 1, facts):
        return sp.S.Zero
    if not ask(sp.And(low >= 1, high <= sample.count), facts):
        return NO_VALUE if ask(high >= low, facts) else sp.S.Zero
    if (low, high) == (1, sample.count):  # The order of the terms does not matter to a sum of them all.
        return shifted.over(substitute(shifted.body, {value: sample[i]}))
    return shifted


def whole_sums(expr: Expr, sample: Sample, facts: Facts) -> Expr:
    """A sum that misses a few values at either end, as the sum over all less those."""
    changes = {}
    for total in sums_over(expr, sample):
        before, after = total.low - 1, sp.expand(sample.count - total.high)
        if not all(gap.is_Integer and 0 <= gap <= _MOST_MISSED for gap in (before, after)):
            raise NoClosedForm(UNREACHED)
        missed = [
            total.at(sp.S(k)) for k in (*range(1, before + 1), *(sample.count - k for k in range(after)))
        ]
        if sp.Tuple(*missed).has(sp.zoo, sp.nan, NO_VALUE):
            raise NoClosedForm(UNREACHED)
        if missed:
            (value,), i = running_values(total, sample), sp.Dummy("i", integer=True, positive=True)
            whole = Sum(substitute(total.body, {value: sample[i]}), i, 1, sample.count)
            changes[total] = with_standard_variable(whole) - sp.Add(*missed)
    return normal(substitute(expr, changes), facts) if changes else expr


def blocks(sums: list[Sum], singles: list[Expr], facts: Facts) -> list[Block]:
    """The sample, cut wherever a sum starts or ends."""
    ends = sorted({end for total in sums for end in (total.low - 1, total.high)}, key=sp.default_sort_key)
    cuts = sorted(ends, key=cmp_to_key(lambda a, b: -1 if _at_most(a, b, facts) else 1))
    found = []
    for k, (start, stop) in enumerate(pairwise(cuts)):
        if own := [total for total in sums if cuts.index(total.low - 1) <= k < cuts.index(total.high)]:
            inside = [v for v in singles if ask(sp.And(v.args[1] >= start + 1, v.args[1] <= stop), facts)]
            found.append(Block(stop - start, own, inside))
    return found


def _at_most(a: Expr, b: Expr, facts: Facts) -> bool:
    """Of equal cuts either may come first, so a tie is not worth a question."""
    return not facts.nonnegative(a - b) and ask(a <= b, facts)
