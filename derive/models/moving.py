"""What is still known once a symbol leaves its true value: under `subs`, a bound variable or an estimator."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

import sympy as sp
from sympy import Basic, Expr, Symbol, oo

from derive.algebra.ranges import Range
from derive.algebra.signs import Facts
from derive.errors import NoClosedForm
from derive.language.nodes import Integral, Observation, OrderStatistic, Piecewise, SampleValue, substitute
from derive.language.special import Abs, Max
from derive.language.text import to_text
from derive.models.domain import Domain
from derive.models.laws import is_density, literally, mass_moves
from derive.models.model import Model
from derive.models.pins import pinned
from derive.models.sample import Sample
from derive.models.ties import conditions_of

_SLACK = sp.Rational(1, 10**12)


def forgetting(facts: Facts, *things: Basic | type) -> Facts:
    """Without the conditions that mention these symbols, or this kind of node."""
    kept = tuple(c for c in facts.known if not c.has(*things))
    return facts if len(kept) == len(facts.known) else replace(facts, known=kept)


@lru_cache(maxsize=512)
def moving(facts: Facts, model: Model, symbols: tuple[Symbol, ...], covering: bool = False) -> Facts:
    """Without the conditions on these symbols, and the bounds that they set to other quantities.

    `covering` says that the moved supports still hold the samples, if only at their ends.
    """
    labels = {name: s.label for s in model.samples.values() for name in (s.name, s.censored_name)}
    own = {s.law.x for s in model.samples.values()}
    changed = {}
    for key, bounds in facts.ranges.items():
        low, high = bounds.low.has(*symbols), bounds.high.has(*symbols)
        if not (low or high) or key in own:
            continue
        if covering and key in labels:
            changed[key] = replace(bounds, closed=True)
        else:
            least = sp.S.Zero if labels.get(key, key).is_positive else -oo  # type: ignore[arg-type, union-attr]
            changed[key] = Range(least if low else bounds.low, oo if high else bounds.high, bounds.closed)
    facts = forgetting(facts, *symbols)
    return replace(facts, ranges={**facts.ranges, **changed}) if changed else facts


@lru_cache(maxsize=512)
def drawing(facts: Facts, model: Model) -> Facts:
    """For new samples, which lie in the supports as they now stand, whatever was known of the old ones."""
    supports = {
        key: Range(s.law.low, s.law.high) for s in model.samples.values() for key in (s.name, s.law.x)
    }
    facts = forgetting(facts, SampleValue)
    if all(facts.ranges.get(name) == support for name, support in supports.items()):
        return facts
    return replace(facts, ranges={**facts.ranges, **supports})


def evident_domain(symbol: Symbol) -> Domain:
    """As much of its domain as the symbol itself carries, and SymPy therefore takes for granted."""
    low = sp.S.One if symbol.is_integer and symbol.is_positive else sp.S.Zero
    return Domain(
        low if symbol.is_nonnegative else -oo,
        sp.S.Zero if symbol.is_negative else oo,
        bool(symbol.is_integer),
    )


def is_allowed(model: Model, symbol: Symbol, value: Expr, facts: Facts) -> bool:
    """Whether the value is known to meet all that the model says of the symbol."""
    return all(map(facts.decide, _declared(model, symbol, value)))


def _declared(model: Model, symbol: Symbol, value: Expr) -> list[Basic]:
    needs = [substitute(c, {symbol: value}) for c in model.conditions if c.has(symbol)]
    return [model.domains[symbol].contains(value), *needs]


def laws_remain(model: Model, symbol: Symbol, value: Expr, facts: Facts) -> list[Basic]:
    """That each density is still one at this value, where the model does not vouch for it.

    The test may be numerical, so it is not made of a value that runs over a range or depends on the sample.
    """
    needs = []
    declared = facts.simplify(sp.And(*_declared(model, symbol, value)))
    for sample in (s for s in model.samples.values() if symbol in s.law.parameters):
        law, x = sample.law, sp.Dummy("x", real=True)
        vouched = sp.false if law.given == "pdf" and mass_moves(law, symbol) else declared
        if vouched is sp.true:
            continue
        moved = {symbol: value, law.x: x}
        density, low, high = (substitute(part, moved) for part in (literally(law, "pdf"), law.low, law.high))
        if density.has(sp.zoo, sp.nan) or facts.between(x, low, high).nonnegative(-density):
            raise NoClosedForm(f"{sample.name} has no law at {symbol} = {to_text(value)}")
        fixed = not value.has(SampleValue) and not any(s.is_Dummy for s in value.free_symbols)
        if fixed and not is_density(density, x, low, high, facts):
            mass, absolute = (Integral(f, x, low, high) for f in (density, Abs(density)))
            tests = sp.Lt(1 - _SLACK, mass, evaluate=False), sp.Lt(absolute, 1 + _SLACK, evaluate=False)
            needs.append(sp.Or(vouched, sp.And(*tests)))
    return needs


@lru_cache(maxsize=128)
def widened(model: Model, symbol: Symbol, free: Symbol) -> Model:
    """With `free`, of which only its evident domain is known, in the symbol's place."""
    domain = evident_domain(free)
    implied = {c for s in model.samples.values() for c in s.conditions}
    kept = tuple(c for c in conditions_of(model) if c in implied or not c.has(symbol))
    if free == symbol and domain == model.domains[symbol] and len(kept) == len(conditions_of(model)):
        return model
    wide = pinned(replace(model, conditions=kept), ((symbol, free),))
    samples = {name: _with_range(s, symbol, free, domain) for name, s in wide.samples.items()}
    domains = {free if s == symbol else s: domain if s == symbol else d for s, d in model.domains.items()}
    wide = replace(wide, samples=samples, domains=domains, declared=None)
    if symbol in model.unknown:
        return replace(wide, declared=model.declared or model)
    if model.declared:
        outer = widened(model.declared, symbol, free)
        return replace(wide, declared=outer.declared or outer)
    # A condition that joins a known symbol to an unknown one still bounds the estimates.
    limits = (
        substitute(c, {symbol: free}) for c in conditions_of(model) if c not in kept and c.has(*model.unknown)
    )
    bounded = (*wide.conditions, *limits)
    return wide if bounded == wide.conditions else replace(wide, declared=replace(wide, conditions=bounded))


def _with_range(sample: Sample, symbol: Symbol, free: Symbol, domain: Domain) -> Sample:
    law, bounds = sample.law, Range(domain.low, domain.high, domain.integer)
    law = replace(law, ranges=tuple((free, bounds) if p == symbol else (p, r) for p, r in law.ranges))
    if free != symbol and law.low.has(free) and law.x.is_positive:
        x = sp.Dummy("x", real=True)
        law = replace(law, formula=substitute(law.formula, {law.x: x}), x=x)
    return replace(sample, law=law, unknown=tuple(free if p == symbol else p for p in sample.unknown))


@lru_cache(maxsize=512)
def unbounded(facts: Facts, symbol: Symbol) -> Facts:
    """With only the symbol's evident domain as its range."""
    domain = evident_domain(symbol)
    bounds = Range(domain.low, domain.high, domain.integer)
    return (
        facts
        if facts.ranges.get(symbol) == bounds
        else replace(facts, ranges={**facts.ranges, symbol: bounds})
    )


def covers(model: Model, facts: Facts | None = None) -> Basic:
    """The condition that the supports hold the samples, less the ends at which `facts` know that they do."""
    needs = []
    for sample in (s for s in model.samples.values() if s.size is not None):
        low, high = sample.law.low, sample.law.high
        known = facts.ranges.get(sample.name, Range()) if facts else Range()
        if low != known.low and low.free_symbols:
            needs.append(low <= OrderStatistic(sample.label, 1))
        if high != known.high and high.free_symbols:
            needs.append(OrderStatistic(sample.label, sample.count) <= high)
            needs += [time < high for time in sorted(sample.data.censored if sample.data else ())[-1:]]
    return sp.And(*needs)


def on_the_supports(loglik: Expr, model: Model, facts: Facts) -> Expr:
    """The log-likelihood at any values, from its formula for values inside the supports."""
    inside = covers(model, facts)
    if inside is sp.true:
        return loglik
    # A unit is sure to outlast a time before the support starts.
    starts = {s.censored_name: s.law.low for s in model.samples.values() if s.law.low.free_symbols}
    times = {t: Max(t, starts[t.sample]) for t in loglik.atoms(Observation) if t.sample in starts}
    return Piecewise(substitute(loglik, times), inside, -oo, True)
