"""Infinite series: added up where the terms die away, accelerated where they do so slowly."""

from __future__ import annotations

import math
from functools import cached_property
from itertools import pairwise

import sympy as sp
from flint import arb, ctx, fmpq
from sympy import Expr

from derive.language import nodes, special
from numeric.errors import NotEvaluated
from numeric.precision.acceleration import Acceleration
from numeric.precision.axis import Axis, End, Function
from numeric.precision.breaks import Breaks
from numeric.precision.bumps import Bumps
from numeric.precision.horizon import Horizon
from numeric.precision.levin import levin_tail
from numeric.precision.loop import WAVES, Loop
from numeric.precision.marks import Marks
from numeric.precision.numbers import (
    OO,
    UNKNOWN,
    ZERO,
    Infinity,
    Number,
    ball,
    infinity,
    log2,
    sign,
    tidy,
    two_to,
    widen,
)
from numeric.precision.ratio import Ratio
from numeric.precision.state import State
from numeric.precision.terms import Terms
from numeric.precision.waves import blurred, separate, waves_of

MAX_TERMS = 2_000_000

_WORTH_ADDING = 30_000  # Terms that are added up sooner than accelerated.
_WORTH_ADDING_COSTLY = 1_500
_MOST_COSTLY = 5_000  # Costly terms that are added up to pass a late peak.
_NEAR, _FAR = (0, 1, 3, 7, 20), (2, 5, 12, 40, 400, 1600)


class Series:
    """The sum of a loop's body from an integer upwards."""

    def __init__(self, loop: Loop) -> None:
        self.loop = loop
        self.f = loop.function(loop.node.body)
        self.breaks = Breaks(loop)
        self.bumps = Bumps(loop)
        self.marks = Marks(loop)
        self.ratio = Ratio(loop)
        self.blurred = blurred(loop)
        self.oscillates = bool(waves_of(loop))
        parts = loop.parts(loop.node.body)
        self.has_cases = any(
            isinstance(p, nodes.Piecewise | special.Min | special.Max | special.Abs) for p in parts
        )
        self.irregular = any(isinstance(p, special.Floor) for p in parts) or any(
            isinstance(p, WAVES) and p not in waves_of(loop) for p in parts
        )
        # A term that holds a sum of about k terms cannot be had at a large k.
        self.short_sighted = any(
            isinstance(p, nodes.Sum | nodes.Product)
            and loop.varies(p.high - p.low)
            and not p.high.is_infinite
            for p in parts
        )

    def landmarks(self, first: int, state: State) -> list[arb]:
        """Where the terms may change their ways: at breaks, near-poles and peaks of their own."""
        low, high = End(lambda state: fmpq(first), state), End(lambda state: OO, state)
        axis = Axis(low, high, state)
        peaks = [axis.place(s)[0] for s in self.bumps.peaks(axis, state)]
        stretches = self.breaks.stretches(low, high, state, waves=False)
        return sorted([*peaks, *(ball(stretch.low.value).mid() for stretch in stretches[1:])])

    @cached_property
    def continuation(self) -> Expr:
        """The body with binomial(a, k) as (-1)^k binomial(k - a - 1, k), which is smooth in k."""
        k, body = self.loop.variable, self.loop.node.body
        factors = [
            sp.S.NegativeOne**k * special.Binomial(k - f.args[0] - 1, k)
            if isinstance(f, special.Binomial) and f.args[1] == k and not self.loop.varies(f.args[0])
            else f
            for f in sp.Mul.make_args(body)
        ]
        return sp.Mul(*factors)

    def total(self, first: int, state: State, goal: int) -> Number:
        summation = _Summation(self, first, state, goal)
        value = summation.total()
        state.run.certified = state.run.certified and summation.proven
        return value


class _Summation:
    def __init__(self, series: Series, first: int, state: State, goal: int) -> None:
        self.series, self.loop, self.state, self.goal = series, series.loop, state, goal
        self.terms = Terms(series.f, state)
        self.first = self.next = first
        self.value: Number = ZERO
        self.mass = arb(0)
        self.proven = False
        self.horizon = Horizon(self.loop, series.marks, first, state)
        self.needed = first  # The terms are known to matter up to here.

    @cached_property
    def landmarks(self) -> list[arb]:
        return self.series.landmarks(self.first, self.state)

    def add(self, count: int) -> arb:
        """Add the next terms, and give the sum of their sizes."""
        self.state.run.spend(count)
        f, state, value, mass = self.series.f, self.state, self.value, arb(0)
        for k in range(self.next, self.next + count):
            term = f(fmpq(k), state)
            value = tidy(value + term) if type(term) is fmpq else value + term
            mass += abs(ball(term))
        self.next += count
        self.value, self.mass = value, self.mass + mass
        return mass

    def envelope(self, k: int, floor: arb | None = None) -> arb:
        """The largest of a few terms from k on, since any one of them may vanish."""
        sizes = [abs(self.terms.far(k + j, 10, floor)) for j in range(2 if self.loop.costly else 3)]
        return max(sizes, key=lambda size: size.upper()) if all(s.is_finite() for s in sizes) else UNKNOWN

    def is_spent(self, k: int) -> bool:
        """Whether the terms from k on are negligible, and stay so as far as they can be followed."""
        floor = (self.mass * two_to(-self.goal - 8)).mid()
        if k <= self.needed:
            return False
        span = k - self.first
        doublings: tuple[int, ...]
        if self.loop.costly:
            doublings = (0, 1) if self.series.short_sighted else (0, 1, 3)
        else:
            doublings = _NEAR if self.state.run.depth > 1 else tuple(sorted(_NEAR + _FAR))
        before = None
        for j in doublings:
            size = self.envelope(self.first + (span << j), floor / (span << j)) * (span << j)
            if not size.is_finite() and j > 1:
                break
            if not size <= floor or (before is not None and 1.5 * size > before > 0):
                return False
            before = size
        if not all(self.envelope(_above(x) - 1, floor) * x <= floor for x in self.landmarks if x > k):
            return False
        if self.loop.costly or (self.state.run.depth == 1 and not self.series.oscillates):
            self.needed = self.horizon.last_needed(k, floor) or self.needed
        return k > self.needed

    def is_bounded(self, k: int, mass: arb) -> bool:
        """Whether terms that may vanish at most integers are negligible at all of them."""
        if self.series.blurred is None:
            return True
        bounds, span = Terms(self.series.blurred, self.state), k - self.first
        floor = mass * two_to(-self.goal - 8) / span
        return all(abs(bounds.far(k + j * span, -(10**9))) <= floor for j in (0, 1))

    def add_until_spent(self, most: int) -> bool:
        while self.next - self.first < most:
            block = self.add(max(8, (self.next - self.first) // 6))
            if type(self.value) is Infinity or not ball(self.value).is_finite():
                return True
            if self.loop.costly and self.needed - self.first > _MOST_COSTLY:
                return False
            if block.mid() > self.mass * two_to(-self.goal - 16):
                continue
            rest = self.series.ratio.tail(self.next, self.state) if self.series.ratio.applies else UNKNOWN
            if rest <= self.mass * two_to(-self.goal - 4):
                self.value, self.proven = self.value if rest == 0 else widen(self.value, rest), True
                return True
            if self.is_spent(self.next) and self.is_bounded(self.next, self.mass):
                self.value = (
                    self.value if block == 0 else widen(self.value, self.mass * two_to(-self.goal - 4))
                )
                return True
        return False

    def dies_by(self, count: int) -> bool:
        if self.series.short_sighted:
            return count <= _WORTH_ADDING
        largest = max(self.mass.mid(), *(self.envelope(self.first + (count >> j)).mid() for j in range(1, 5)))
        last = self.first + count
        return self.envelope(last) * count < largest * two_to(-self.goal - 16) and self.is_bounded(
            last, largest
        )

    def total(self) -> Number:
        worth = _WORTH_ADDING_COSTLY if self.loop.costly else _WORTH_ADDING
        if self.add_until_spent(self.goal // 2 + 20):
            return self.value
        if self.state.run.depth > 1 and self.mass.rel_accuracy_bits() < 2:
            return UNKNOWN  # The terms have no digits, as at a far probe of the series outside.
        if self.loop.costly and (self.needed > self.first or self.has_lull()):
            return self.past_a_lull()
        if self.dies_by(worth) and self.add_until_spent(2 * worth):
            return self.value
        if self.loop.costly and self.needed > self.first:
            return self.past_a_lull()
        try:
            return self.accelerated()
        except NotEvaluated:
            if not self.loop.costly and self.dies_by(MAX_TERMS // 2) and self.add_until_spent(MAX_TERMS):
                return self.value
            raise

    def has_lull(self) -> bool:
        return not self.series.oscillates and self.horizon.has_lull(self.next)

    def past_a_lull(self) -> Number:
        """Costly terms that rise again follow no one law, so they are added up or seen to diverge."""
        sizes = self.horizon.ahead(self.next)
        floor = self.mass * two_to(-self.goal - 8)
        if len(sizes) > 2 and self.mass < sizes[-3][1] < sizes[-2][1] < sizes[-1][1]:
            if not self.series.short_sighted and (limit := self.divergence()):
                return limit
        elif not self.horizon.last_needed(self.first + _MOST_COSTLY, floor) and self.add_until_spent(
            _MOST_COSTLY
        ):
            return self.value
        raise NotEvaluated("the terms of the series rise again after a lull, too far out to be followed")

    def accelerated(self) -> Number:
        if self.series.short_sighted:
            raise NotEvaluated("the series converges slowly, and its terms grow too costly to follow")
        if limit := self.divergence():
            return limit
        if self.series.irregular:
            raise NotEvaluated("the series converges slowly if at all, and its terms are irregular")
        # Pass every landmark that is near. The integral can cope with a far one, if it is no break.
        most = self.first + (_WORTH_ADDING_COSTLY if self.loop.costly else MAX_TERMS // 10)
        passed = [x for x in self.landmarks if x < most]
        far = self.landmarks[len(passed) :]
        if far and (self.series.has_cases or not all(map(self.is_smooth_at, far))):
            raise NotEvaluated("the terms of the series change their form too far out")
        if passed:
            self.add(max(0, _above(passed[-1]) + self.goal // 2 - self.next))
        if type(self.value) is Infinity or not self.mass.is_finite():
            return self.value
        if self.loop.costly and not far and self.is_power_law():
            tolerance = self.mass.mid() * two_to(-self.goal)
            if (rest := levin_tail(self.terms, self.next, self.goal, tolerance)) is not None:
                return self.value + rest
        mean, frequency = self.mean()
        tail = Acceleration(self.terms, mean, self.next, self.goal, self.loop.costly)
        return self.value + tail.total(frequency, self.mass.mid(), far)

    def is_power_law(self) -> bool:
        """Whether the terms fall by one power of k from here to far out, and fast enough to converge."""
        near, (a, b, c) = self.next - self.first, (self.envelope(self.first + (1 << k)) for k in (24, 32, 40))
        here = log2(self.envelope(self.next) / self.envelope(self.next + near))
        first, second = log2(a / b) / 8, log2(b / c) / 8
        alternates = self.terms.far(self.next) * self.terms.far(self.next + 1) < 0
        steady = abs(first - second) < 1e-3 and abs(here - second) < 0.5 + second / 4
        return steady and second > (0.01 if alternates else 1.01)

    def is_smooth_at(self, x: arb) -> bool:
        if self.series.oscillates:
            return False
        value = self.terms.between((x + 0.25).mid(), self.state, 1, 0, self.first)
        return bool(value.rel_accuracy_bits() > self.goal - 8 and value.abs_upper() > 0)

    def divergence(self) -> Infinity | None:
        """The terms must tend to zero. If they do not and keep one sign, the sum is infinite."""
        places = [self.first + (1 << k) for k in ((24, 32, 40) if self.loop.costly else (400, 800, 1600))]
        sizes = [self.envelope(k) for k in places]
        if all(not b > 0 or b < a * 0.9 or (self.series.oscillates and b < a) for a, b in pairwise(sizes)):
            if all(size.is_finite() for size in sizes):
                return None
            raise NotEvaluated("the terms of the series cannot be followed far enough to see it converge")
        if self.loop.costly:  # A peak may still lie ahead, so look as far as for any other series.
            places = [self.first + (1 << k) for k in (400, 800)]
            if not self.envelope(places[1]) > self.envelope(places[0]) * 0.9:
                raise NotEvaluated("the terms of the series cannot be followed far enough to see it converge")
        signs = {sign(self.terms.far(k + j)) for k in places for j in range(4)} - {0}
        if signs in ({1}, {-1}) and not self.series.oscillates:
            return infinity(signs.pop() or 0)
        raise NotEvaluated("the terms of the series do not tend to zero, so it appears to have no sum")

    def mean(self) -> tuple[Function | None, float]:
        """The smooth part of the terms, and a guess at the lowest frequency of the rest."""
        loop, terms, frequency = self.loop, self.terms, 2 * math.pi
        body = self.series.continuation
        if self.series.oscillates:
            body, phases = separate(loop, lambda phase: self.frequency(phase) is not None)
            frequency = min([frequency, *(self.frequency(phase) or frequency for phase in phases)])
            terms = Terms(loop.function(body), self.state)
            if body == 0:
                return None, frequency
        direct = loop.function(body)
        if terms.is_continued_by(direct, self.next):
            return direct, frequency
        period = terms.period(self.first + (1 << (24 if loop.costly else 200)), self.next)
        self.add((2 + period) * self.goal)  # Interpolation needs room on both sides.
        return terms.smooth(period, self.first), min(frequency, 2 * math.pi / period)

    def frequency(self, phase: Expr) -> float | None:
        """How fast a phase turns from one integer to the next, or None if it ends up standing still."""
        turn = Terms(self.loop.function(phase), self.state)
        k = self.first + (1 << 40)
        step = (turn.far(k + 1, ctx.prec) - turn.far(k, ctx.prec)) / arb.pi()
        if not step.is_finite():
            raise NotEvaluated("the terms of the series oscillate too irregularly")
        fraction = abs(step - (step + 0.5).mid().floor())
        if fraction.contains(0) or abs(step) < 1e-9:
            return None  # A multiple of pi is constant or alternates at the integers.
        return max(1e-9, math.pi * float(fraction.mid()))


def _above(x: arb) -> int:
    return int(x.mid().fmpq().floor()) + 1
