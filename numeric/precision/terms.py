"""The terms of an infinite series, at the integers and smoothly between them."""

from __future__ import annotations

from flint import arb, ctx, fmpq

from numeric.errors import NotEvaluated, Undefined
from numeric.precision.axis import Function
from numeric.precision.numbers import UNKNOWN, Infinity, Number, ball, log2, precision, two_to, widen
from numeric.precision.state import OutOfWork, State

_MAX_INDEX_BITS = 40_000
_REMEMBERED = 5_000


class Terms:
    """a(k) for integers k, remembered, since interpolation asks for its neighbours again and again."""

    def __init__(self, f: Function, state: State) -> None:
        self.f = f
        self.state = state
        self.values: dict[tuple[int, int], Number] = {}

    def at(self, k: int, state: State | None = None) -> Number:
        key = (k, ctx.prec)
        if key not in self.values:
            if len(self.values) > _REMEMBERED:
                self.values.clear()
            self.state.run.spend(1)
            self.values[key] = self.f(fmpq(k), self.state if state is None else state)
        return self.values[key]

    def far(self, k: int, bits: int = 10, floor: arb | None = None) -> arb:
        """A term to a few bits, however large k is; unknown if it cannot be had."""
        value = UNKNOWN
        for extra in (0, 64 + 2 * k.bit_length() // 64 * 64, 1024 + 4 * k.bit_length() // 64 * 64):
            try:
                with precision(ctx.prec + extra):
                    value = ball(self.at(k, self.state.refined() if extra else None))
            except OutOfWork:
                raise
            except (Undefined, NotEvaluated):
                return UNKNOWN
            if value.rel_accuracy_bits() >= bits or (floor is not None and value.abs_upper() < floor):
                break
        return value

    def between(self, x: arb, state: State, stride: int, offset: int, least: int) -> arb:
        """The polynomial through the terms offset + stride*j near x, of rising degree until it settles."""
        centre = int(x.fmpq().floor()) // stride * stride + offset
        with precision(ctx.prec + 8):
            position = (x - centre) / stride
        nodes: list[int] = []
        differences: list[arb] = []
        value, product, calm = arb(0), arb(1), 0
        step = last = UNKNOWN
        for count in range(min(ctx.prec, 400)):
            node = (count + 1) // 2 * (1 if count % 2 else -1)
            if centre + stride * node < least:
                break
            term = self.at(centre + stride * node, state)
            if type(term) is Infinity:
                return UNKNOWN
            row = [ball(term)]
            for earlier, difference in zip(reversed(nodes), differences, strict=True):
                row.append((row[-1] - difference) / (node - earlier))
            nodes.append(node)
            differences = row
            last, step = step, row[-1] * product
            value += step
            product *= position - node
            small = step.contains(0) or abs(step) < abs(value) * two_to(-state.run.goal - 4)
            calm = calm + 1 if small and count else 0
            if calm == 2:
                return widen(value, step)
            if count > 8 and not abs(step) < abs(last) + abs(value) / 4:
                break
        return widen(value, 4 * (abs(step) + abs(last) + abs(value)))

    def period(self, k: int, least: int) -> int:
        """The least step at which the terms vary smoothly, both at a distant k and early on."""
        for period in (1, 2, 3, 4, 6):
            pairs = [(self.far(k + j, 30), self.far(k + j + period, 30)) for j in range(2 * period)]
            size = max(abs(a).upper() for a, _ in pairs)
            if all(abs(a - b) <= size * two_to(-10) for a, b in pairs):
                early = self.between(arb(abs(least) + 1000.5), self.state, period, 0, least)
                if early.rel_accuracy_bits() > 16 or early == 0:
                    return period
        raise NotEvaluated("the series converges slowly if at all, and its terms are irregular")

    def smooth(self, period: int, least: int) -> Function:
        """The mean of the smooth functions through each class of terms modulo the period."""

        def mean(x: arb, state: State) -> Number:
            if period == 1 and log2(x) > 2 * ctx.prec:
                return self.f(x, state)
            if log2(x) > _MAX_INDEX_BITS:
                return UNKNOWN
            return sum(self.between(x, state, period, j, least) for j in range(period)) / period

        return mean

    def is_continued_by(self, f: Function, start: int) -> bool:
        """Whether f, at real arguments, is the smooth function through the terms. Their logs are compared."""
        logs = Terms(lambda k, state: abs(ball(self.f(k, state))).log(), self.state)
        for k in (abs(start) + 200, (abs(start) + 200) << 12):
            x = k + arb(0.37109375)
            try:
                direct, between = ball(f(x, self.state)), logs.between(x, self.state, 1, 0, start)
                same_sign = all(direct * ball(self.at(k + j)) > 0 for j in range(2))
            except OutOfWork:
                raise
            except (Undefined, NotEvaluated):
                return False
            if not (same_sign and between.rad() < 1e-6 and abs(direct).log().overlaps(between)):
                return False
        return True
