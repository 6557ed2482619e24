"""Shrink a witness to numbers that a reader can check, keeping the kind of failure."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from sympy import Symbol

from numeric.point import Point
from verify.budget import within
from verify.judge.findings import Finding
from verify.judge.survey import PLAIN_GAP, TESTS, is_slow
from verify.points.numbers import complexity, fraction, rational, rounded, simplest_between
from verify.points.space import Space

_TRIES, _TRIES_IF_SLOW = 80, 8
_SECONDS = 6.0


def shrink(finding: Finding) -> Finding:
    shrinker = _Shrinker(finding)
    within(shrinker.run, _SECONDS, 0.3)
    return shrinker.best


class _Shrinker:
    def __init__(self, finding: Finding) -> None:
        self.best = finding
        self.space: Space = finding.trial.space
        self.least_gap = min(finding.gap, 100 * PLAIN_GAP) / 10
        self.tries = _TRIES_IF_SLOW if is_slow(finding.case) else _TRIES

    def run(self) -> None:
        free = sorted(self.space.free, key=lambda symbol: not symbol.is_integer)
        nearest = {s: rational(next(self.simpler(s), fraction(self.base.values[s]))) for s in free}
        if self.accept(self.space.point(nearest, None, "simple")):
            return
        for symbol in free:
            if not symbol.is_integer and symbol == next(s for s in free if not s.is_integer):
                self.simplify_samples()
            for value in self.simpler(symbol):
                values = {**self.base.values, symbol: rational(value)}
                if self.accept(self.space.point(values, self.base.samples, "simple")):
                    break
        self.simplify_samples()

    @property
    def base(self) -> Point:
        """Up to a factor, the witness is a zero that was found from another point."""
        best = self.best
        return best.other if best.other and best.case.statement.up_to == "factor" else best.point

    def simpler(self, symbol: Symbol) -> Iterator[Fraction]:
        """Small whole numbers and halves first, then the value itself with fewer digits."""
        span, current = self.space.span(symbol), fraction(self.base.values[symbol])
        if symbol.is_integer:
            least = max(span.low + 1, min(Fraction(2), current)) if span.low is not None else Fraction(0)
            values = [Fraction(least + k) for k in range(4) if least + k < abs(current)]
        else:
            values = [v for v in span.simple() if v * current > 0][:4]
            for k in (2, 10, 1000):
                values.append(simplest_between(current - abs(current) / k, current + abs(current) / k))
            values.insert(5, rounded(current, 1))
            values += [rounded(current, digits) for digits in (2, 3, 4)]
        for value in dict.fromkeys(values):
            if value == current:
                return
            if value in span and (symbol.is_integer or complexity(value) <= complexity(current)):
                yield value

    def simplify_samples(self) -> None:
        base = self.base
        if not self.space.drawn or self.accept(self.space.point(base.values, None, "simple")):
            return
        for digits in (1, 2, 3):
            samples = {
                name: tuple(rational(rounded(fraction(v), digits)) for v in values)
                for name, values in base.samples.items()
            }
            if self.accept(self.space.point(base.values, samples)):
                return

    def accept(self, point: Point | None) -> bool:
        if point == self.base:
            return True
        if point is None or self.tries <= 0 or not self.space.valid(point):
            return False
        self.tries -= 1
        old, case = self.best, self.best.case
        new = TESTS[case.statement.up_to](case, replace(old.trial, point=point, kind="extreme"), old)
        alike = (new.left.kind, new.right.kind) == (old.left.kind, old.right.kind)
        if new.status != "differ" or not alike or new.gap < self.least_gap:
            return False
        if not case.only_restates_law and case.law_problem(new.point):
            return False
        self.best = new
        return True
