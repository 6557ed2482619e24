"""The joint law of chosen observations, and of sums over a sample, under each scheme.

Minus the log of a tail turns any continuous law into the standard exponential, where the laws are
classical: records are the arrival times of a Poisson process, and order statistics have
independent spacings.
"""

from __future__ import annotations

from functools import cmp_to_key

import sympy as sp
from sympy import Expr

from derive.algebra.cases import ask
from derive.algebra.normal import normal
from derive.algebra.signs import Facts
from derive.errors import NoClosedForm
from derive.expectations.seeds import Seed, tail_seed
from derive.expectations.totals import sums_over, totals_averaged
from derive.expectations.variables import Variable, beta_variable, gamma_variable, with_ranges
from derive.language import special as fn
from derive.language.arithmetic import power
from derive.language.nodes import NO_VALUE, Observation, OrderStatistic, Sum, substitute
from derive.models.laws import inside
from derive.models.sample import Sample
from derive.models.schemes import at_risk

Reduced = tuple[Expr, list[Variable]]

_UNREACHED = "the joint law of these values is not among the rules"


def observed_values(expr: Expr, sample: Sample, seed: Seed, facts: Facts) -> Reduced:
    """`expr` with the sample's observations replaced by functions of new independent variables."""
    size = sample.count
    if sample.scheme != "iid":
        rank = (lambda k: size + 1 - k) if sample.scheme == "lower-records" else (lambda k: k)
        expr = substitute(expr, {v: sample[rank(v.args[1])] for v in _own(expr, sample, OrderStatistic)})
    if sums_over(expr, sample):
        expr = _whole_sums(normal(expr, facts), sample, facts)
    sums = sums_over(expr, sample)
    outside = substitute(expr, {s: sp.Dummy() for s in sums})
    singles = _own(outside, sample, Observation, OrderStatistic)
    if any(v.free_symbols - expr.free_symbols for v in singles):
        raise NoClosedForm(_UNREACHED)
    for value in singles:
        if not (ask(value.args[1] >= 1, facts) and ask(value.args[1] <= size, facts)):
            return NO_VALUE, []

    def order(a: Expr, b: Expr) -> int:
        return -1 if ask(a.args[1] < b.args[1], facts) else 1

    singles.sort(key=cmp_to_key(order))
    for earlier, later in zip(singles, singles[1:], strict=False):
        if type(earlier) is type(later) and ask(earlier.args[1] >= later.args[1], facts):
            return observed_values(substitute(expr, {earlier: later}), sample, seed, facts)
    if "records" in sample.scheme:
        return _records(expr, sample, singles, sums, seed, facts)
    if sample.scheme == "iid" and not any(isinstance(v, OrderStatistic) for v in singles):
        return _independent(expr, sample, singles, sums, seed, facts)
    if sample.scheme == "iid" and any(isinstance(v, Observation) for v in singles):
        raise NoClosedForm(_UNREACHED)
    if sample.removals:
        return _progressive(expr, sample, singles, sums, facts)
    return _ordered(expr, sample, singles, sums, seed, facts)


def _own(expr: Expr, sample: Sample, *kinds: type) -> list[Expr]:
    return sorted((v for v in expr.atoms(*kinds) if v.sample == sample.name), key=sp.default_sort_key)


def _whole_sums(expr: Expr, sample: Sample, facts: Facts) -> Expr:
    """A sum that misses a few values at either end, as the sum over all less those; a short one written
    out."""
    changes = {}
    for total in sums_over(expr, sample):
        before, after = total.low - 1, sp.expand(sample.count - total.high)
        if (
            (total.high - total.low).is_Integer
            and (sample.removals or not after.is_Integer)
            and total.high - total.low < 30
        ):
            changes[total] = sp.Add(*(total.at(total.low + k) for k in range(total.high - total.low + 1)))
        elif all(gap.is_Integer and 0 <= gap <= 3 for gap in (before, after)):
            missed = [*range(1, before + 1), *(sample.count - k for k in range(after))]
            whole = Sum(total.body, total.variable, 1, sample.count)
            changes[total] = whole - sp.Add(*(total.at(sp.S(k)) for k in missed))
        else:
            raise NoClosedForm(_UNREACHED)
    return substitute(expr, changes)


def _put_all(expr: Expr, seed: Seed, values: dict[Expr, Expr], facts: Facts) -> Expr:
    for value, standard in values.items():
        expr = seed.put(expr, value, standard, facts)
    return expr


def _independent(
    expr: Expr, sample: Sample, singles: list[Expr], sums: list[Sum], seed: Seed, facts: Facts
) -> Reduced:
    variables = [seed.variable.copy() for _ in singles]
    known = {value: v.symbol for value, v in zip(singles, variables, strict=True)}
    other = seed.variable.copy()
    return _with_rest(expr, sample, sums, seed, known, variables, other, other.symbol, facts)


def _with_rest(
    expr: Expr,
    sample: Sample,
    sums: list[Sum],
    seed: Seed,
    known: dict[Expr, Expr],
    variables: list[Variable],
    other: Variable,
    standard: Expr,
    facts: Facts,
) -> Reduced:
    """`known` gives some values; as a set, the rest are independent copies of `standard`, a function of
    `other`."""
    facts = with_ranges(facts, [*variables, other])
    rest, bodies = sample.count - len(known), {}
    for total in sums:
        value, x = sample[total.variable], sp.Dummy("x", **sample.label.assumptions0)
        body = substitute(total.body, {value: x})
        if body.has(total.variable) or any(
            v not in known for v in _own(body, sample, Observation, OrderStatistic)
        ):
            raise NoClosedForm(_UNREACHED)
        mark = sp.Dummy("total", real=True)
        expr = substitute(expr, {total: mark + sp.Add(*(substitute(body, {x: v}) for v in known))})
        bodies[mark] = normal(_put_all(total.body, seed, {value: standard, **known}, facts), facts)
    expr = _put_all(expr, seed, known, facts)
    if not bodies:
        return expr, variables
    if not ask(rest > 0, facts):
        return substitute(expr, dict.fromkeys(bodies, sp.S.Zero)), variables
    expr, new = totals_averaged(expr, bodies, other, rest, facts)
    return expr, variables + new


def _records(
    expr: Expr, sample: Sample, singles: list[Expr], sums: list[Sum], seed: Seed, facts: Facts
) -> Reduced:
    """The k-th arrival is gamma with shape k.

    Given it, the earlier ones are an ordered uniform sample below it.
    """
    kind, law = "sf" if sample.scheme == "upper-records" else "cdf", sample.law
    if sums and singles not in ([], [sample[sample.count]]):
        raise NoClosedForm(_UNREACHED)
    if seed.transform == law.x and len(singles) == 1 and not sums:
        k = singles[0].args[1]
        return _by_density(expr, singles[0], seed, power(-sp.log(inside(law, kind)), k - 1) / fn.Gamma(k))
    seed = tail_seed(law, kind)
    singles = singles or [sample[sample.count]]
    variables = [gamma_variable(singles[-1].args[1])]
    known = {singles[-1]: variables[0].symbol}
    for later, earlier in zip(singles[::-1], singles[-2::-1], strict=False):
        variables.append(beta_variable(earlier.args[1], later.args[1] - earlier.args[1]))
        known[earlier] = known[later] * variables[-1].symbol
    other = gamma_variable(sp.S.One)
    return _with_rest(
        expr, sample, sums, seed, known, variables, other, variables[0].symbol * sp.exp(-other.symbol), facts
    )


def _by_density(expr: Expr, value: Expr, seed: Seed, weight: Expr) -> Reduced:
    """One value, whose density is the law's times a weight."""
    v = seed.variable.copy()
    density = v.density * substitute(weight, {seed.law.x: v.symbol})
    return substitute(expr, {value: v.symbol}), [Variable(v.symbol, density, v.low, v.high)]


def _ordered(
    expr: Expr, sample: Sample, singles: list[Expr], sums: list[Sum], seed: Seed, facts: Facts
) -> Reduced:
    """The tail beyond each order statistic is a beta-distributed fraction of the tail beyond the one
    before."""
    units, law = sample.count if sample.units is None else sample.units, sample.law
    if seed.tail is None:
        if len(singles) != 1 or sums or seed.transform != law.x:
            raise NoClosedForm(_UNREACHED)
        k = singles[0].args[1]
        weight = (
            power(inside(law, "cdf"), k - 1) * power(inside(law, "sf"), units - k) / fn.Beta(k, units - k + 1)
        )
        return _by_density(expr, singles[0], seed, weight)
    ranked = (
        [(v, v.args[1]) for v in singles]
        if seed.tail == "sf"
        else [(v, units + 1 - v.args[1]) for v in singles[::-1]]
    )
    variables, known, standard, passed = [], {}, sp.S.Zero, sp.S.Zero
    for value, rank in ranked:
        gap, beyond = sp.expand(rank - passed), units - rank + 1
        if gap == 1:
            variables.append(gamma_variable(sp.S.One))
            standard += variables[-1].symbol / beyond
        else:
            w = sp.Dummy("w", positive=True)
            density = sp.exp(-beyond * w) * power(1 - sp.exp(-w), gap - 1) / fn.Beta(beyond, gap)
            variables.append(Variable(w, density, sp.S.Zero, sp.oo))
            standard += w
        known[value], passed = standard, rank
    # Sums are within reach when the only value singled out is the first: the exponential law has no memory.
    if sums and (sample.units is not None or passed != 1):
        raise NoClosedForm(_UNREACHED)
    other = gamma_variable(sp.S.One)
    return _with_rest(expr, sample, sums, seed, known, variables, other, standard + other.symbol, facts)


def _progressive(expr: Expr, sample: Sample, singles: list[Expr], sums: list[Sum], facts: Facts) -> Reduced:
    """Each spacing is exponential, with the number of units at risk as its rate."""
    if sums or not all(v.args[1].is_Integer for v in singles):
        raise NoClosedForm(_UNREACHED)
    rates, variables, known, standard, passed = at_risk(sample), [], {}, sp.S.Zero, 0
    for value in singles:
        own, passed = rates[passed : value.args[1]], value.args[1]
        w = sp.Dummy("w", positive=True)
        terms = (r * sp.exp(-r * w) * sp.Mul(*(s / (s - r) for s in own if s != r)) for r in own)
        variables.append(Variable(w, sp.Add(*terms), sp.S.Zero, sp.oo))
        known[value] = standard = standard + w
    return _put_all(expr, tail_seed(sample.law, "sf"), known, with_ranges(facts, variables)), variables
