"""Adaptive quadrature over surveyed axes: Gauss against Lobatto on each panel, then tanh-sinh as a check."""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

from flint import arb, ctx

from numeric.errors import DIVERGES_BOTH_WAYS, NotEvaluated, Undefined
from numeric.precision.analytic import Continuation
from numeric.precision.axis import Infinite
from numeric.precision.caps import Cap, cap
from numeric.precision.numbers import (
    UNKNOWN,
    ZERO,
    Infinity,
    Number,
    ball,
    log2,
    precision,
    shown,
    two_to,
    widen,
)
from numeric.precision.rules import Rule, gauss, lobatto, tanh_sinh
from numeric.precision.survey import Survey

_MAX_SAMPLES = 400_000
_MAX_COSTLY_SAMPLES = 8_000
_SAFETY = 8
_NOTHING = arb(0)


@dataclass
class _Panel:
    survey: Survey
    low: arb
    high: arb
    value: arb
    mass: arb
    error: arb
    fall: float

    def __lt__(self, other: _Panel) -> bool:
        return bool(self.error > other.error)


def _order(bits: float, fall: float) -> int:
    """Nodes enough for a generic analytic function, and for an exponential that falls so far."""
    n = 2 * int(bits / 11) + 4
    most = 2 * n + 8
    while n < most and 2 * n * math.log(8 * n / (math.e * fall + 1)) < 0.7 * bits - fall / 2 + 4:
        n += 2
    return n + -n % (1 << max(1, n.bit_length() - 4))


class Quadrature:
    """The integral over some surveys, to `goal` bits of the integral of |f| or of `scale`.

    Given the integrand `continued` to complex balls, it takes the ends at which that is analytic as caps.
    """

    def __init__(
        self,
        surveys: Sequence[Survey],
        goal: int,
        scale: arb = _NOTHING,
        continued: Continuation | None = None,
    ) -> None:
        self.continued = continued
        self.surveys = surveys
        self.goal = goal
        self.scale = scale
        self.accuracy = two_to(-goal - 1)
        self.run = surveys[0].axis.state.run
        self.rule_bits = ctx.prec // 64 * 64 + 128
        costly = any(survey.costly for survey in surveys)
        self.budget = (_MAX_COSTLY_SAMPLES if costly else _MAX_SAMPLES) // (1 if self.run.depth == 1 else 10)
        self.budget += 100 * goal
        self.tolerance = arb(0)
        self.panels: list[_Panel] = []
        self.caps: list[arb] = []

    def _apply(self, rule: Rule, survey: Survey, low: arb, high: arb) -> tuple[arb, arb]:
        """The rule's estimates of the integrals of g and |g|."""
        count = len(rule.nodes)
        self.budget -= count
        self.run.spend(count)
        half, centre = (high - low) / 2, (high + low) / 2
        extra = int(log2((1 + abs(centre)) / half))  # The nodes of a thin panel need more bits.
        terms = [UNKNOWN] * count
        if extra <= 12 and not low < 0 < high:
            f, state = survey.f, survey.axis.state
            with suppress(Undefined):
                terms = [
                    w * ball(f(x, state)) for x, w in zip(*survey.axis.nodes(rule, low, high), strict=True)
                ]
        value, mass = sum(terms, _NOTHING), sum(map(abs, terms), _NOTHING)
        floor = (self.tolerance * half / (16 * (half + abs(centre)))).mid()
        if not (value.rad() <= floor or value.rad() < mass * self.accuracy):
            for k, (x, weight) in enumerate(zip(rule.nodes, rule.weights, strict=True)):
                if not (terms[k].rad() * count <= floor or terms[k].rel_accuracy_bits() > self.goal):
                    with precision(ctx.prec + extra):
                        s = (centre + half * x).mid()
                    terms[k] = half * weight * self._sample(survey, s, floor / half, extra)
            value, mass = sum(terms, _NOTHING), sum(map(abs, terms), _NOTHING)
        if not value.is_finite():
            raise NotEvaluated(
                f"the integrand cannot be evaluated near {shown(survey.axis.place(centre)[0])}"
            )
        return value, mass.mid()

    def _sample(self, survey: Survey, s: arb, floor: arb, extra: int) -> arb:
        """One node, with as much precision as it needs."""
        sample = partial(survey.axis.sample, survey.f, bits=self.goal + 1, floor=floor, weighted=True)
        try:
            return sample(s, extra=extra, tries=3 if survey.costly else 6)
        except Undefined as error:
            if error.kind in ("domain", "index"):
                raise
        except Infinite:
            pass
        # One point does not matter, but the same failure just beside it does.
        return sample((s + (1 + abs(s)) * two_to(8 - ctx.prec)).mid(), extra=max(extra, 2 * ctx.prec))

    def _panel(self, survey: Survey, low: arb, high: arb, mass: arb, fall: float) -> _Panel:
        """`mass` is a guess at the panel's share, and `fall` at how far log|g| falls across it."""
        needed = min(self.goal, max(0.0, log2(mass / self.tolerance)))
        n = _order(needed, fall)
        with self.run.aiming(int(needed) + 10):
            first, mass = self._apply(gauss(n, self.rule_bits), survey, low, high)
            second, other_mass = self._apply(lobatto(n, self.rule_bits), survey, low, high)
        mass = max(mass, other_mass)
        gap = abs(first.mid() - second.mid()).upper()
        value = (first + second) / 2
        if gap < 4 * value.rad():  # The integrand's own errors dominate, so halving would not help.
            return _Panel(survey, low, high, widen(value, 2 * gap), mass, arb(0), fall)
        return _Panel(survey, low, high, value, mass, max(gap, mass) if gap * 256 > mass else gap, fall)

    def _retune(self) -> arb:
        mass = sum((panel.mass for panel in self.panels), self.scale + sum(map(abs, self.caps))).mid()
        self.tolerance = mass * two_to(-self.goal)
        return sum((panel.error for panel in self.panels), arb(0)).upper()

    def _prepare(self) -> Infinity | None:
        """Complete the surveys, which have been scanned. Gives the infinity that the integral diverges to."""
        for survey in self.surveys:
            survey.climb()
        floor = max(survey.floor for survey in self.surveys)
        limits = set()
        for survey in self.surveys:
            survey.floor = floor
            limits |= survey.complete()
        if len(limits) > 1:
            raise Undefined(DIVERGES_BOTH_WAYS, "indeterminate")
        return limits.pop() if limits else None

    def _caps(self, survey: Survey) -> list[Cap]:
        found = (cap(survey, side, self.continued, self.tolerance) for side in (-1, 1) if self.continued)
        return list(filter(None, found))

    def integrate(self) -> Number:
        """A ball, an infinity, or exactly 0 for an integrand that is."""
        if limit := self._prepare():
            return limit
        cells = [(survey, *cell) for survey in self.surveys for cell in survey.cells()]
        self.tolerance = (sum((cell[3] for cell in cells if cell[4]), self.scale) / 8).mid() * two_to(
            -self.goal
        )
        skipped = arb(0)
        caps = {survey: self._caps(survey) for survey in self.surveys}
        self.caps = [found.value for own in caps.values() for found in own]
        for survey, low, high, mass, solid in cells:
            if any(found.covers(low, high) for found in caps[survey]):
                continue
            if solid and survey.blur is None and mass * 64 > self.tolerance:
                self.panels.append(self._panel(survey, low, high, mass, survey.fall(low, high)))
            else:
                skipped += mass
        heapq.heapify(self.panels)
        while (error := self._retune()) > self.tolerance and self.budget > 0:
            for _ in range(1 + len(self.panels) // 16):
                worst = self.panels[0]
                if not worst.error * len(self.panels) > self.tolerance / 2:
                    break
                if worst.high - worst.low < (1 + abs(worst.low)) * two_to(8 - ctx.prec):
                    self.budget = 0
                    break
                middle = ((worst.low + worst.high) / 2).mid()
                heapq.heapreplace(
                    self.panels, self._panel(worst.survey, worst.low, middle, worst.mass, worst.fall / 2)
                )
                heapq.heappush(
                    self.panels, self._panel(worst.survey, middle, worst.high, worst.mass, worst.fall / 2)
                )
        if error > self.tolerance:
            if error > self.tolerance * two_to(self.goal - 24):
                raise NotEvaluated(
                    "the quadrature did not converge: the integrand may be singular, or oscillate"
                )
            error *= 100
            if self.run.depth == 1:
                self.run.fell_short, self.run.doubt = True, "the quadrature converges too slowly"
        value = sum((panel.value for panel in self.panels), sum(survey.remainder for survey in self.surveys))
        value += sum(self.caps)
        if not self.panels and value == 0 and skipped == 0:
            return ZERO
        return widen(value, _SAFETY * error + skipped + self.tolerance / 64)

    def _tanh_sinh(self, survey: Survey, low: arb, high: arb) -> arb:
        total, before = arb(0), arb(0)
        for level in range(self.goal.bit_length() + 1):
            total += self._apply(tanh_sinh(level, self.rule_bits), survey, low, high)[0]
            value = total / 2**level
            gap = abs(value.mid() - before.mid())
            if level > 2 and gap < 16 * (self.tolerance + value.rad()):
                return widen(value, gap)
            before = value
        if self.budget < 0:
            raise NotEvaluated("a second method of quadrature could not confirm the first")
        middle = ((low + high) / 2).mid()
        return self._tanh_sinh(survey, low, middle) + self._tanh_sinh(survey, middle, high)

    def confirm(self) -> None:
        """Integrate again by the tanh-sinh rule, on other nodes and other panels."""
        self.budget = 4 * _MAX_SAMPLES
        for survey in self.surveys:
            panels = [panel for panel in self.panels if panel.survey is survey]
            if not panels:
                continue
            low, high = min(p.low for p in panels), max(p.high for p in panels)
            edges = {low, high, arb(0), *(s for s, width in survey.peaks if width < 1 and low < s < high)}
            edges |= {side * two_to(k) for side in (-1, 1) for k in range(3, int(log2(high - low)) + 2, 3)}
            inside = sorted(s for s in edges if low <= s <= high)
            second = sum(self._tanh_sinh(survey, a, b) for a, b in pairwise(inside))
            first = widen(
                sum(p.value for p in panels), _SAFETY * (self.tolerance + sum(p.error for p in panels))
            )
            if not first.overlaps(second):
                raise NotEvaluated(f"two methods of quadrature disagree: {shown(first)} and {shown(second)}")
