"""The set of points at which a claim speaks, and how to move about in it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import lru_cache
from random import Random

import sympy as sp
from sympy import Basic, Expr, Rational, Symbol

from derive.errors import StatderiveError
from derive.language.nodes import SampleValue
from derive.models.model import Model
from derive.models.sample import Sample
from numeric.errors import NotEvaluated
from numeric.point import Point
from numeric.precision import enclose, holds
from verify.claims.pins import Pins
from verify.needs import needed_symbols, observed_samples
from verify.points.equalities import clauses, conjoined, constant_at, solve_equalities
from verify.points.numbers import Span, fraction, rational
from verify.points.samples import in_order, make_sample

MAX_SAMPLE = 20_000

Samples = Mapping[str, tuple[Rational, ...]]


@dataclass(frozen=True, eq=False)
class Space:
    """Points that satisfy one list of comparisons. A symbol is pinned, `solved` from an equality, or `free`.

    `given` holds the samples that data or pins fix; `drawn` those whose values are ours to choose.
    """

    model: Model
    pins: Pins
    free: tuple[Symbol, ...]
    given: Samples
    drawn: tuple[Sample, ...]
    comparisons: tuple[Basic, ...] = ()
    solved: Mapping[Symbol, Expr] = field(default_factory=dict)

    def narrowed(self, conditions: Sequence[Basic]) -> list[Space]:
        """The parts of this space in which the conditions hold too."""
        earlier = [sp.Eq(symbol, value, evaluate=False) for symbol, value in self.solved.items()]
        domains = {s: self.model.domains[s] for s in (*self.solved, *self.free)}
        parts = []
        for clause in conjoined([clauses(condition) for condition in conditions]):
            for solved, rest in solve_equalities([*earlier, *self.comparisons, *clause], domains):
                ends = (c for s in solved for part in clauses(domains[s].contains(_plain(s))) for c in part)
                bounds = (c.func(*(_named(a, solved) for a in c.args), evaluate=False) for c in ends)
                free = tuple(s for s in self.free if s not in solved)
                comparisons = tuple(dict.fromkeys([*rest, *bounds]))
                parts.append(replace(self, free=free, comparisons=comparisons, solved=solved))
        return parts

    def point(
        self,
        values: Mapping[Symbol, Expr],
        samples: Samples | None = None,
        style: str = "plain",
        seed: str = "",
    ) -> Point | None:
        """The point with these values of the free symbols, and these samples if they are still possible.

        The comparisons are not tested: see `failing`.
        """
        known = {**{s: values[s] for s in self.free}, **self.pins.values}
        late = {s: formula for s, formula in self.solved.items() if formula.has(SampleValue)}
        try:
            known |= {s: self._solution(s, Point(known)) for s in self.solved if s not in late}
            # A symbol that is solved from the sample stands at some value while the sample is drawn.
            draft = Point({**{s: values.get(s) or self._any_value(s) for s in late}, **known}, self.given)
            chosen = dict(self.given)
            for sample in self.drawn:
                kept = (samples or {}).get(sample.name)
                if kept is None or not self.possible(sample, kept, draft):
                    kept = self._draw(sample, draft, style, Random(f"{seed}/{sample.name}"))
                chosen[sample.name] = kept
            known |= {s: self._solution(s, Point(known, chosen)) for s in late}
            point = Point(known, chosen)
            if (late or self.pins.entries) and not all(
                self.possible(s, chosen[s.name], point) for s in self.drawn
            ):
                return None
        except StatderiveError:
            return None
        return point

    def failing(self, point: Point) -> list[Basic]:
        return [comparison for comparison in self.comparisons if not true_at(comparison, point)]

    def valid(self, point: Point | None) -> bool:
        return point is not None and all(true_at(comparison, point) for comparison in self.comparisons)

    def possible(self, sample: Sample, values: tuple[Rational, ...], point: Point) -> bool:
        if len(values) != _whole(sample.count, point):
            return False
        span = Span.between(sample.law.low, sample.law.high, point)
        pinned = self._pinned_entries(sample, len(values), point)
        return _fits(values, sample.scheme, span) and all(fraction(values[k]) == v for k, v in pinned.items())

    def _draw(self, sample: Sample, point: Point, style: str, random: Random) -> tuple[Rational, ...]:
        size = _whole(sample.count, point)
        if not 1 <= size <= MAX_SAMPLE:
            raise NotEvaluated(f"no sample of size {size} is drawn")
        span = Span.between(sample.law.low, sample.law.high, point)
        if span.place(Fraction(1)) not in span:
            raise NotEvaluated("the support is empty")
        values = make_sample(sample, size, point, style, random, self._pinned_entries(sample, size, point))
        return tuple(map(rational, values))

    def _pinned_entries(self, sample: Sample, size: int, point: Point) -> dict[int, Fraction]:
        entries = {e.args[1]: value for e, value in self.pins.entries.items() if e.sample == sample.name}
        pinned = {_whole(index, point) - 1: fraction(value) for index, value in entries.items()}
        if not all(0 <= k < size for k in pinned):
            raise NotEvaluated("a pinned value lies outside the sample")
        return pinned

    def _solution(self, symbol: Symbol, point: Point) -> Expr:
        value = constant_at(self.solved[symbol], point)
        if not value.is_Rational and (
            symbol.is_integer or abs(enclose(value, point, 5).value) == float("inf")
        ):
            raise NotEvaluated(f"{symbol} has no value here")
        if symbol.is_integer and not value.is_Integer:
            raise NotEvaluated(f"{symbol} is not a whole number here")
        return value

    def _any_value(self, symbol: Symbol) -> Rational:
        return rational(self.span(symbol).place(Fraction(1)))

    def span(self, symbol: Symbol) -> Span:
        domain = self.model.domains[symbol]
        if domain.integer:
            return Span(Fraction(int(domain.low) - 1) if domain.low.is_finite else None)
        return Span.between(domain.low, domain.high, Point({}))


@lru_cache(maxsize=64)
def _fits(values: tuple[Rational, ...], scheme: str, span: Span) -> bool:
    numbers = [fraction(value) for value in values]
    return min(numbers) in span and max(numbers) in span and in_order(scheme, numbers)


def _plain(symbol: Symbol) -> Symbol:
    """Without its assumptions, which would make SymPy take its domain for granted."""
    return Symbol(symbol.name)


def _named(expr: Basic, symbols: Mapping[Symbol, Expr]) -> Basic:
    return next((s for s in symbols if expr == _plain(s)), expr)


@lru_cache(maxsize=1024)
def _constant(formula: Expr, values: tuple[tuple[Symbol, Expr], ...]) -> Expr:
    return constant_at(formula, Point(dict(values)))


def _whole(formula: Expr, point: Point) -> int:
    value = _constant(formula, tuple((s, point.values.get(s, s)) for s in formula.free_symbols))
    if not value.is_Integer:
        raise NotEvaluated(f"{formula} is not a whole number here")
    return int(value)


def true_at(condition: Basic, point: Point) -> bool:
    """False also where the condition has no value, or cannot be decided."""
    try:
        return holds(condition, point)
    except StatderiveError:
        return False


def spaces_for(model: Model, formulas: Sequence[Basic], where: Sequence[Basic], pins: Pins) -> list[Space]:
    """Where the formulas are to be tried: one space for each way in which the conditions can hold.

    The conditions must be free of operators.
    """
    pins = replace(pins, values={**model.fixed, **pins.values})
    mentioned = [*formulas, *where, *pins.entries, *(model.samples[name][1] for name in pins.samples)]
    conditions, pending = list(where), list(model.conditions)
    while linked := [c for c in pending if c.free_symbols & needed_symbols([*mentioned, *conditions], model)]:
        conditions += linked
        pending = [c for c in pending if c not in linked]
    mentioned += conditions
    given: dict[str, tuple[Rational, ...]] = dict(pins.samples)
    for sample in model.samples.values():
        if sample.data is not None:
            given |= {sample.name: sample.data.values, sample.censored_name: sample.data.censored}
    observed = observed_samples(mentioned, model)
    for sample in observed:
        if sample.name in pins.samples:
            numbers = [fraction(value) for value in given[sample.name]]
            conditions += [sp.Eq(sample.count, len(numbers)), sp.S(in_order(sample.scheme, numbers))]
        entries = [value for entry, value in pins.entries.items() if entry.sample == sample.name]
        if values := (*given.get(sample.name, entries), *given.get(sample.censored_name, ())):
            conditions += [sample.law.low <= min(values), sample.law.high >= max(values)]
    free = sorted(needed_symbols(mentioned, model) - pins.values.keys(), key=lambda s: s.name)
    drawn = tuple(sample for sample in observed if sample.name not in given)
    return Space(model, pins, tuple(free), given, drawn).narrowed(conditions)
