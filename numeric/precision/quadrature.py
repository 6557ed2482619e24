"""Adaptive quadrature over surveyed axes: Gauss against Lobatto on each panel, then tanh-sinh as a check."""

from __future__ import annotations

import heapq
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from flint import arb, ctx

from numeric.errors import NotEvaluated, Undefined
from numeric.precision.numbers import ZERO, Number, log2, shown, two_to, widen
from numeric.precision.rules import Rule, gauss, lobatto, tanh_sinh
from numeric.precision.survey import Survey, Unresolved

_MAX_SAMPLES = 400_000
_MAX_COSTLY_SAMPLES = 8_000
_SAFETY = 8


@dataclass
class _Panel:
    survey: Survey
    low: arb
    high: arb
    value: arb
    mass: arb
    error: arb

    def __lt__(self, other: _Panel) -> bool:
        return bool(self.error > other.error)


class Quadrature:
    """The sum of the integrals that some surveys cover, to `goal` bits of the integral of |f| or of `scale`."""

    def __init__(self, surveys: Sequence[Survey], goal: int, scale: arb) -> None:
        self.surveys = surveys
        self.goal = goal
        self.scale = scale
        self.run = surveys[0].axis.state.run
        self.rule_bits = ctx.prec // 64 * 64 + 128
        costly = any(survey.costly for survey in surveys)
        self.budget = (_MAX_COSTLY_SAMPLES if costly else _MAX_SAMPLES) // (1 if self.run.depth == 1 else 10)
        self.budget += 100 * goal
        self.tolerance = arb(0)
        self.panels: list[_Panel] = []

    def _apply(self, rule: Rule, survey: Survey, low: arb, high: arb) -> tuple[arb, arb]:
        """The rule's estimates of the integrals of g and |g|."""
        self.budget -= len(rule)
        self.run.spend(len(rule))
        half, centre = (high - low) / 2, (high + low) / 2
        extra = int(log2((1 + abs(centre)) / half))
        floor = (self.tolerance / (16 * (half + abs(centre)))).mid()
        sample, f, bits, tries = survey.axis.sample, survey.f, self.goal + 1, 3 if survey.costly else 6
        if extra > 12:  # The nodes of a thin panel need more bits to be placed.
            ctx.prec += extra
            places = [(centre + half * x).mid() for x, _ in rule]
            ctx.prec -= extra
        else:
            extra, places = 0, [(centre + half * x).mid() for x, _ in rule]
        value = mass = arb(0)
        for s, (_, weight) in zip(places, rule, strict=True):
            try:
                y = sample(f, s, bits, floor, weighted=True, extra=extra, tries=tries)
            except Undefined as error:
                if error.kind in ("domain", "index"):
                    raise
                # One point does not matter, but the same failure just beside it does.
                nudged = s + (1 + abs(s)) * two_to(8 - ctx.prec)
                y = sample(f, nudged.mid(), bits, floor, weighted=True, extra=max(extra, 2 * ctx.prec))
            term = weight * y
            value += term
            mass += abs(term)
        if not value.is_finite():
            raise NotEvaluated(
                f"the integrand cannot be evaluated near {shown(survey.axis.place(centre)[0])}"
            )
        return value * half, (mass * half).mid()

    def _panel(self, survey: Survey, low: arb, high: arb, mass: arb) -> _Panel:
        """Fewer nodes go to a panel that holds little of the mass."""
        needed = min(self.goal, max(0.0, log2(mass / self.tolerance)))
        n = 2 * int(needed / 11) + 4
        n += -n % (1 << max(1, n.bit_length() - 3))
        first, mass = self._apply(gauss(n, self.rule_bits), survey, low, high)
        second, other_mass = self._apply(lobatto(n, self.rule_bits), survey, low, high)
        mass = max(mass, other_mass)
        gap = abs(first.mid() - second.mid()).upper()
        value = (first + second) / 2
        if gap < 4 * value.rad():  # The integrand's own errors dominate, so halving would not help.
            return _Panel(survey, low, high, widen(value, 2 * gap), mass, arb(0))
        return _Panel(survey, low, high, value, mass, max(gap, mass) if gap * 256 > mass else gap)

    def _retune(self) -> arb:
        mass = sum((panel.mass for panel in self.panels), self.scale).mid()
        self.tolerance = mass * two_to(-self.goal)
        return sum((panel.error for panel in self.panels), arb(0)).upper()

    def integrate(self) -> Number:
        cells = [(survey, *cell) for survey in self.surveys for cell in survey.cells()]
        self.tolerance = (sum((cell[3] for cell in cells if cell[4]), self.scale) / 8).mid() * two_to(
            -self.goal
        )
        skipped = arb(0)
        for survey, low, high, mass, solid in cells:
            if solid and survey.blur is None and mass * 64 > self.tolerance:
                self.panels.append(self._panel(survey, low, high, mass))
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
                heapq.heapreplace(self.panels, self._panel(worst.survey, worst.low, middle, worst.mass))
                heapq.heappush(self.panels, self._panel(worst.survey, middle, worst.high, worst.mass))
        if error > self.tolerance:
            if error > self.tolerance * two_to(self.goal - 24):
                raise NotEvaluated(
                    "the quadrature did not converge: the integrand may be singular, or oscillate"
                )
            error *= 100
        value = sum((panel.value for panel in self.panels), sum(survey.remainder for survey in self.surveys))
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
        """Integrate again by the tanh-sinh rule, which shares neither nodes nor panels with the first pass."""
        self.budget = 4 * _MAX_SAMPLES
        for survey in self.surveys:
            panels = [panel for panel in self.panels if panel.survey is survey]
            if not panels:
                continue
            low, high = min(p.low for p in panels), max(p.high for p in panels)
            edges = {low, high, *(s for s, width in survey.peaks if width < 1 and low < s < high)}
            edges |= {side * two_to(k) for side in (-1, 1) for k in range(3, int(log2(high - low)) + 2, 3)}
            edges = sorted(s for s in edges if low <= s <= high)
            second = sum(self._tanh_sinh(survey, a, b) for a, b in pairwise(edges))
            first = widen(
                sum(p.value for p in panels), _SAFETY * (self.tolerance + sum(p.error for p in panels))
            )
            if not first.overlaps(second):
                raise NotEvaluated(f"two methods of quadrature disagree: {shown(first)} and {shown(second)}")


def integrate(surveys: Sequence[Survey], goal: int, scale: arb, confirm: bool) -> Number:
    """The surveys have been scanned. The result is a ball, an infinity, or 0 for an integrand that is."""
    limits = set()
    for survey in surveys:
        survey.climb()
    floor = max(survey.floor for survey in surveys)
    for survey in surveys:
        survey.floor = floor
        if not survey.points():
            survey.axis.sample(survey.f, arb(0), 1)  # Raises the reason, if there is one.
            raise Unresolved
        survey.check_gaps()
        count = len(survey.values)
        limits |= {survey.extend(side) for side in (-1, 1)} - {None}
        if len(survey.values) > count and not limits:
            survey.climb()
        survey.trim()
    if len(limits) > 1:
        raise Undefined("the integral diverges to oo in one place and to -oo in another", "indeterminate")
    if limits:
        return limits.pop()
    quadrature = Quadrature(surveys, goal, scale)
    value = quadrature.integrate()
    if confirm:
        quadrature.confirm()
    return value
