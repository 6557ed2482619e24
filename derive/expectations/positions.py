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
from derive.expectations.indices import (
    UNREACHED,
    Block,
    blocks,
    in_sample,
    over_ranges,
    sums_over,
    values_of,
    whole_sums,
)
from derive.expectations.seeds import Seed, tail_seed
from derive.expectations.totals import totals_averaged
from derive.expectations.variables import Variable, beta_variable, gamma_variable, with_ranges
from derive.language import special as fn
from derive.language.arithmetic import power
from derive.language.nodes import NO_VALUE, Observation, OrderStatistic, Sum, substitute
from derive.models.laws import inside
from derive.models.sample import Sample
from derive.models.schemes import at_risk

Reduced = tuple[Expr, list[Variable]]


def observed_values(expr: Expr, sample: Sample, seed: Seed, facts: Facts) -> Reduced:
    """`expr` with the sample's observations replaced by functions of new independent variables."""
    size = sample.count
    if sample.scheme != "iid":
        rank = (lambda k: size + 1 - k) if sample.scheme == "lower-records" else (lambda k: k)
        expr = substitute(expr, {v: sample[rank(v.args[1])] for v in values_of(expr, sample, OrderStatistic)})
    if sums_over(expr, sample):
        expr = over_ranges(normal(expr, facts), sample, facts)
        if sample.scheme != "iid" or values_of(expr, sample, OrderStatistic):
            expr = whole_sums(expr, sample, facts)
    sums = sums_over(expr, sample)
    singles = [v for v in values_of(expr, sample) if not any(v.has(total.variable) for total in sums)]
    if any(v.free_symbols - expr.free_symbols for v in singles):
        raise NoClosedForm(UNREACHED)
    if not all(ask(in_sample(value.args[1], sample), facts) for value in singles):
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
        raise NoClosedForm(UNREACHED)
    if sample.removals:
        return _progressive(expr, sample, singles, sums, facts)
    return _ordered(expr, sample, singles, sums, seed, facts)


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
    parts = blocks(sums, singles, facts)
    return _with_rest(expr, sample, parts, seed, known, variables, other, other.symbol, facts)


def _with_rest(
    expr: Expr,
    sample: Sample,
    parts: list[Block],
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
    totals: dict[Expr, Expr] = {}
    pending = []
    for block in parts:
        bodies = {}
        for total in block.sums:
            value, mark = sample[total.variable], sp.Dummy("total", real=True)
            if any(v != value and v not in known for v in values_of(total.body, sample)):
                raise NoClosedForm(UNREACHED)
            terms = (substitute(total.body, {value: v}) for v in block.singles)
            totals[total] = sp.Add(totals.get(total, 0), mark, *terms)
            bodies[mark] = normal(_put_all(total.body, seed, {value: standard, **known}, facts), facts)
        pending += [(bodies, block.count - len(block.singles))] if bodies else []
    empty = dict.fromkeys(sums_over(expr, sample), sp.S.Zero)
    expr = _put_all(substitute(expr, empty | totals), seed, known, facts)
    for bodies, rest in pending:
        if ask(rest > 0, facts):
            expr, new = totals_averaged(expr, bodies, other, rest, with_ranges(facts, variables))
            variables = variables + new
        else:
            expr = substitute(expr, dict.fromkeys(bodies, sp.S.Zero))
    return expr, variables


def _records(
    expr: Expr, sample: Sample, singles: list[Expr], sums: list[Sum], seed: Seed, facts: Facts
) -> Reduced:
    """The k-th arrival is gamma with shape k.

    Given it, the earlier ones are an ordered uniform sample below it.
    """
    kind, law = "sf" if sample.scheme == "upper-records" else "cdf", sample.law
    if sums and singles not in ([], [sample[sample.count]]):
        raise NoClosedForm(UNREACHED)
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
    whole, standard = Block(sample.count, sums, singles), variables[0].symbol * sp.exp(-other.symbol)
    return _with_rest(expr, sample, [whole], seed, known, variables, other, standard, facts)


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
            raise NoClosedForm(UNREACHED)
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
    if sums and (sample.units is not None or passed != 1 or len(singles) != 1):
        raise NoClosedForm(UNREACHED)
    other, whole = gamma_variable(sp.S.One), Block(sample.count, sums, singles)
    return _with_rest(expr, sample, [whole], seed, known, variables, other, standard + other.symbol, facts)


def _progressive(expr: Expr, sample: Sample, singles: list[Expr], sums: list[Sum], facts: Facts) -> Reduced:
    """Each spacing is exponential, with the number of units at risk as its rate."""
    if sums or not all(v.args[1].is_Integer for v in singles):
        raise NoClosedForm(UNREACHED)
    rates, variables, known, standard, passed = at_risk(sample), [], {}, sp.S.Zero, 0
    for value in singles:
        own, passed = rates[passed : value.args[1]], value.args[1]
        w = sp.Dummy("w", positive=True)
        terms = (r * sp.exp(-r * w) * sp.Mul(*(s / (s - r) for s in own if s != r)) for r in own)
        variables.append(Variable(w, sp.Add(*terms), sp.S.Zero, sp.oo))
        known[value] = standard = standard + w
    return _put_all(expr, tail_seed(sample.law, "sf"), known, with_ranges(facts, variables)), variables
