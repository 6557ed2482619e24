"""A range of the real line, stretched so that every scale near its ends gets equal room.

The coordinate s runs over all real numbers: x = a + exp(s) on a half-line, and x = a + (b - a)/(1 +
exp(-s)) on an interval. A power-law singularity or tail becomes a plain exponential in s.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import lru_cache

from flint import arb, ctx

from numeric.errors import NotEvaluated, Undefined
from numeric.precision.numbers import (
    MINUS_OO,
    OO,
    UNKNOWN,
    Infinity,
    Number,
    ball,
    compare,
    log2,
    precision,
    widen,
)
from numeric.precision.rules import Rule
from numeric.precision.state import Code, OutOfWork, State

Function = Callable[[Number, State], Number]

MAX_DEPTH = 24_000  # How near, in bits, a point may come to an end that is not 0.
_FREE_DEPTH = 12
_NOTHING = arb(0)


class End:
    """A limit or a break, which can be had at any precision."""

    def __init__(self, code: Code, state: State) -> None:
        self.code = code
        self.state = state
        self.value = code(state)
        self.sharper: dict[int, Number] = {ctx.prec: self.value}

    def at(self, bits: int) -> Number:
        if type(self.value) is not arb or self.value.is_exact():
            return self.value
        if bits not in self.sharper:
            with precision(bits):
                self.sharper[bits] = self.code(self.state.refined())
        return self.sharper[bits]

    def is_sharp(self) -> bool:
        """Whether it is a point, as opposed to a wide ball from interval arithmetic or from cancellation."""
        if type(self.value) is not arb or self.value.rel_accuracy_bits() > ctx.prec - 24:
            return True
        closer = self.at(4 * ctx.prec)
        return type(closer) is not arb or closer.rel_one_accuracy_bits() > ctx.prec

    def compare(self, other: End) -> int:
        """Ends that agree to a thousand bits more than are in use count as one."""
        order = compare(self.value, other.value)
        if order is None:
            with precision(ctx.prec + 1024):
                order = compare(self.at(ctx.prec), other.at(ctx.prec))
        return order or 0


def _rung(extra: float) -> int:
    """Few distinct precisions are used, so that what is remembered at each gets reused."""
    return 0 if extra <= _FREE_DEPTH else 1 << max(6, math.ceil(math.log2(extra)))


def _unit_step(s: arb, inward: int, bounded: bool) -> tuple[arb, arb]:
    """The exact step from the end, and dx/ds, on a half-line or an interval of length 1."""
    distance = slope = (s if inward > 0 else -s).exp()
    if bounded:
        more = 1 + distance
        distance /= more
        slope = distance / more
    return (distance if inward > 0 else -distance).mid(), slope


@lru_cache(maxsize=512)
def _unit_panel(
    rule: Rule, low: arb, high: arb, inward: int, bounded: bool, bits: int
) -> tuple[list[arb], list[arb]]:
    """The inner integrals of a double one meet the same panels again and again."""
    half, centre = (high - low) / 2, (high + low) / 2
    placed = [_unit_step((centre + half * x).mid(), inward, bounded) for x in rule.nodes]
    return [step for step, _ in placed], [
        half * w * slope for w, (_, slope) in zip(rule.weights, placed, strict=True)
    ]


class Axis:
    """The open range between two ends, of which at most one is infinite."""

    def __init__(self, low: End, high: End, state: State) -> None:
        self.low, self.high = low, high
        self.state = state
        self.bits = ctx.prec
        self.states = {0: state}
        self.bounded = type(low.value) is not Infinity and type(high.value) is not Infinity
        self.width: dict[int, arb] = {}
        # Bits that the width itself loses, and bits lost at s = 0 in adding to each end.
        self.lost = 0.0
        scale = 0.0
        if self.bounded:
            gap = high.value - low.value
            if type(gap) is arb and gap.rel_accuracy_bits() < 8:
                with precision(self.bits + 1024):
                    gap = high.at(ctx.prec) - low.at(ctx.prec)
            scale = log2(ball(gap))
            self.lost = max(log2(ball(low.value)), log2(ball(high.value))) - scale
        self.ends = {
            -1: high if low.value is MINUS_OO else low,
            1: low if high.value is OO else high,
        }
        self.offset = {side: log2(ball(end.value)) - scale for side, end in self.ends.items()}

    def is_open(self, side: int) -> bool:
        """Whether s can go any distance that way: towards infinity, or towards an end at exactly 0."""
        return self.offset[side] == -math.inf or type((self.high if side > 0 else self.low).value) is Infinity

    def depth(self, s: float) -> float:
        """The bits lost in adding the distance from the end to the end."""
        if self.bounded:
            return self.offset[1 if s > 0 else -1] + 1.4427 * abs(s)
        return self.offset[1] - 1.4427 * (s if self.high.value is OO else -s)

    def place(self, s: arb, extra: int = 0, blur: arb | None = None) -> tuple[arb, arb]:
        """The exact point x(s), and dx/ds. With `blur`, x is a ball of that radius in s."""
        side = 1 if s > 0 else -1
        step, slope = _unit_step(s, self._inward(side), self.bounded)
        if self.bounded:
            width = self._width(extra)
            step, slope = (step * width).mid(), slope * width
        (x,) = self._from_end([step], side, self.depth(float(s)), extra)
        return x if blur is None else widen(x, slope * blur), slope

    def coordinate(self, x: arb) -> arb | None:
        """About the s of a point, if that lies inside."""
        ends = ((x - self.low.value, 1), (self.high.value - x, -1))
        logs = [side * ball(gap).log() for gap, side in ends if type(gap) is not Infinity]
        return sum(logs, arb(0)).mid() if all(s.is_finite() for s in logs) else None

    def _inward(self, side: int) -> int:
        """Which way x lies from the end that it is measured from."""
        return -side if self.bounded else 1 if self.high.value is OO else -1

    def _width(self, extra: int) -> arb:
        if extra not in self.width:
            with precision(self.bits + _rung(extra + self.lost)):
                self.width[extra] = ball(self.high.at(ctx.prec) - self.low.at(ctx.prec))
        return self.width[extra]

    def _from_end(self, steps: Sequence[arb], side: int, depth: float, extra: int) -> Sequence[arb]:
        if self.offset[side] == -math.inf:
            return steps
        if depth > 2 * MAX_DEPTH:
            return [UNKNOWN] * len(steps)
        with precision(self.bits + _rung(max(depth, 0) + extra)):
            anchor = ball(self.ends[side].at(ctx.prec))
            return [(anchor + step).mid() for step in steps]

    def nodes(self, rule: Rule, low: arb, high: arb) -> tuple[Sequence[arb], Sequence[arb]]:
        """The points x and weights of a rule on a panel that lies on one side of s = 0."""
        side = 1 if high > 0 else -1
        steps, weights = _unit_panel(rule, low, high, self._inward(side), self.bounded, self.bits)
        if self.bounded:
            width = self._width(0)
            steps, weights = [(step * width).mid() for step in steps], [w * width for w in weights]
        return self._from_end(steps, side, max(self.depth(float(low)), self.depth(float(high))), 0), weights

    def _once(self, f: Function, s: arb, extra: int, weighted: bool, blur: arb | None) -> arb:
        state = self.states.get(extra)
        if state is None:
            state = self.states[extra] = self.state.refined()
        x, slope = self.place(s, extra, blur)
        if not x.is_finite():
            return UNKNOWN
        y = f(x, state)
        if type(y) is Infinity:
            raise Infinite(y)
        return slope * y if weighted else ball(y)

    def sample(
        self,
        f: Function,
        s: arb,
        bits: int,
        floor: arb = _NOTHING,
        *,
        weighted: bool = False,
        extra: int = 0,
        tries: int = 6,
        blur: arb | None = None,
    ) -> arb:
        """f(x(s)), times dx/ds if `weighted`: to `bits` bits or within `floor`, if precision can do it."""
        run, extra = self.state.run, _rung(extra) if extra else 0
        goal = run.goal
        try:
            for _ in range(tries):
                if extra:
                    ctx.prec = self.bits + extra
                y = self._once(f, s, extra, weighted, blur)
                if y.rel_accuracy_bits() >= bits or y.rad() <= floor:
                    break
                lost = max(min(self.depth(float(s)), MAX_DEPTH), log2(s))
                extra = _rung(max(3 * extra, 64, lost))
                if extra > 4 * MAX_DEPTH:
                    break
                run.goal += 32
        finally:
            run.goal = goal
            if extra:
                ctx.prec = self.bits
        return y

    def probe(self, f: Function, s: arb, bits: int = 8, floor: arb = _NOTHING, **options: object) -> arb:
        """As `sample`, for looking round: a failure is only an unknown value."""
        try:
            return self.sample(f, s, bits, floor, **options)  # type: ignore[arg-type]
        except OutOfWork:
            raise
        except (Undefined, NotEvaluated):
            return UNKNOWN


class Infinite(NotEvaluated):
    """A function is infinite inside the range."""

    def __init__(self, value: Infinity) -> None:
        super().__init__("the integrand is infinite inside the range")
        self.value = value
