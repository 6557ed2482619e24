"""A quick test for an edited formula: one number that it must reproduce."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import islice

import mpmath
import sympy as sp
from mpmath import mpf
from sympy import Expr, Symbol

from derive.language.nodes import Binder, substitute
from numeric.point import Point
from verify.judge.findings import Finding
from verify.judge.zeros import try_factor
from verify.points import trials_in
from verify.points.numbers import fraction, rational
from verify.routes.forms import is_slow
from verify.routes.readings import read

# Digits to which an edit must close the gap, before it is worth a full check.
MATCH_DIGITS = 9


@dataclass(frozen=True)
class Probe:
    """A formula's value at `point`, less that at `origin` if there is one, must be `target`."""

    point: Point
    origin: Point | None
    target: mpf
    digits: int
    known: dict[tuple[Expr, int, tuple[Expr, ...]], Expr] = field(default_factory=dict, compare=False)

    def measure(self, expr: Expr, settings: Mapping[Symbol, Expr] | None = None) -> mpf | None:
        """Each integral is worked out again only if a setting inside it has changed."""
        outer, parts = _split(expr)
        total = mpf(0)
        for sign, point in ((1, self.point), (-1, self.origin)):
            if point is not None:
                point = Point({**point.values, **(settings or {})}, point.samples)
                values = {symbol: self._value(part, sign, point) for part, symbol in parts.items()}
                reading = read(outer, Point({**point.values, **values}, point.samples), self.digits, "")
                if not reading.finite:
                    return None
                total += sign * reading.value
        return total

    def _value(self, part: Expr, which: int, point: Point) -> Expr:
        key = part, which, tuple(point.values[s] for s in sorted(part.free_symbols, key=str))
        if key not in self.known:
            reading = read(part, point, self.digits + 3, "")
            usable = reading.finite and 1e-300 < abs(reading.value) < 1e300
            self.known[key] = rational(fraction(reading.value)) if usable else sp.S.Zero
        return self.known[key]

    def hits(self, value: mpf | None, before: mpf | None) -> bool:
        gap = abs(self.target) if before is None else abs(before - self.target)
        return value is not None and abs(value - self.target) <= gap / 10**MATCH_DIGITS


@lru_cache(maxsize=16)
def _split(expr: Expr) -> tuple[Expr, dict[Expr, Symbol]]:
    """The formula with a symbol for each of its outermost slow parts, and those parts."""
    parts = {part: sp.Dummy(real=True) for part in slow_parts(expr)}
    return substitute(expr, parts), parts


def slow_parts(expr: Expr) -> list[Expr]:
    return [
        node
        for node in expr.atoms(Binder)
        if is_slow(node) and not any(s.is_Dummy for s in node.free_symbols)
    ]


def probe_for(finding: Finding, true_side: int, seed: int) -> Probe | None:
    """`true_side` is the index of the side that is taken to be right."""
    case, reading = finding.case, (finding.left, finding.right)[true_side]
    digits = MATCH_DIGITS + 5 - math.floor(math.log10(min(max(finding.gap, 1e-25), 1)))
    if not reading.finite:
        return None
    if case.statement.up_to is None:
        return Probe(finding.point, None, reading.value, digits)
    side = case.sides[true_side]
    if case.statement.up_to == "constant":
        after = side.read(finding.other) if finding.other else None
        if not (finding.other and after and after.finite):
            return None
        return Probe(finding.other, finding.point, mpmath.fsub(after.value, reading.value, dps=60), digits)
    alone = replace(case.statement, left=side.stated, right=side.stated).cases[
        case.statement.cases.index(case)
    ]
    for trial in islice(trials_in(finding.trial.space, seed), 4):
        found = try_factor(alone, trial)
        if found.status == "agree" and found.other:
            return Probe(found.other, None, mpf(0), digits)
    return None
