"""Finding where an integrand has its mass, before any rule is applied.

Arb never underflows, so the flank of a peak points the way to it from any distance.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise

from flint import arb, ctx

from numeric.errors import NotEvaluated, Undefined
from numeric.precision.axis import MAX_DEPTH, Axis, Function, Infinite
from numeric.precision.numbers import UNKNOWN, Infinity, infinity, log2, precision, sign, two_to, widen

_STEPS = (1.5, 3, 5.5, 10, 18, 34, 66, 130)
_FAR_STEPS, _DEEP_STEPS = (500, 4_000), (330, 660)  # Towards 0 or infinity, and towards any other end.
_SCAN_BITS = 20
_PEAK_DROP = 60  # A peak is resolved once its neighbours are within this factor of it.
_NOTHING = arb(0)


class Unresolved(Exception):
    """More precision is needed."""


class Survey:
    """Samples of g(s) = f(x) dx/ds on one axis. `floor` is the size of an error that does not matter."""

    def __init__(
        self, axis: Axis, f: Function, goal: int, costly: bool = False, scale: arb = _NOTHING
    ) -> None:
        self.axis, self.f, self.goal, self.costly = axis, f, goal, costly
        self.values: dict[arb, arb] = {}
        self.sizes: dict[arb, arb] = {}
        self.small = two_to(-goal - 6)
        self.floor = (scale * self.small).mid()
        self.peaks: list[tuple[arb, arb]] = []
        self.remainder = arb(0)
        self.blur: arb | None = None

    def look(self, s: arb) -> arb:
        """The size of g, or 0 where it cannot be told from zero or cannot be had."""
        if s not in self.values:
            self.axis.state.run.spend(1)
            tries = 1 if self.blur is not None else 4 if self.costly else 5
            floor = self.floor / (1 + abs(s))
            # The first sample also works out what the others share, so it alone gets the full accuracy.
            with self.axis.state.run.aiming(_SCAN_BITS if self.values else None):
                y = self.axis.probe(self.f, s, 8, floor, weighted=True, tries=tries, blur=self.blur)
            # Far out, a wide ball says only that the formula is hard to evaluate there.
            lost = abs(s) > 100 and self.blur is None and sign(y) is None and y.rad() > floor > 0
            self.values[s] = UNKNOWN if lost else y
            self.sizes[s] = abs(y.mid()) if y > 0 or y < 0 else _NOTHING
            self.floor = max(self.floor, (self.sizes[s] * self.small).mid())
        return self.sizes[s]

    def points(self) -> list[arb]:
        return sorted(s for s, y in self.values.items() if y.is_finite())

    def scan(self, seeds: Sequence[arb] = ()) -> None:
        for s in (arb(0), *seeds):
            self.look(s)
        for step in _STEPS:
            for side in (-1, 1):
                if not (self.costly and step > 18 and self.has_ended(side)):
                    self.look(arb(side * step))
        for side in () if self.costly else (-1, 1):
            alone = self.axis.state.run.depth <= 1
            for step in _FAR_STEPS if self.axis.is_open(side) else _DEEP_STEPS if alone else ():
                self.look(arb(side * step))

    def complete(self) -> set[Infinity]:
        """Follow both tails and tidy the cells. Gives the infinities that the integral diverges to."""
        gaps = [s for s, y in self.values.items() if not y.is_finite() and self.blur is None]
        if limits := {limit for s in gaps if (limit := self._explain(s))}:
            return limits
        if not self.points() or (self.floor == 0 and any(abs(s) < 100 for s in gaps)):
            self.axis.sample(self.f, gaps[0] if gaps else arb(0), 1)  # Raises the reason, if there is one.
            raise Unresolved
        count = len(self.values)
        limits = {limit for side in (-1, 1) if (limit := self.extend(side))}
        if len(self.values) > count and not limits:
            self.climb()
        self.trim()
        return limits

    def _explain(self, s: arb) -> Infinity | None:
        """Look beside a sample that failed, since one point does not matter but a whole stretch does.

        With no real value there, the integrand has no integral; if it is infinite, so is the integral.
        """
        try:
            self.axis.sample(self.f, s + two_to(-20), 1, tries=1)
        except Undefined as error:
            if error.kind in ("domain", "index"):
                raise
        except Infinite as found:
            return found.value
        except NotEvaluated:
            pass
        return None

    def has_ended(self, side: int) -> bool:
        """Whether g is negligible and falling at the outermost point on this side."""
        points = self.points()[::side]
        if len(points) < 2 or not points[-1] * side > 0:
            return False
        last = points[-1]
        before = next((s for s in reversed(points) if s * side * 1.8 < last * side), points[0])
        if self.sizes[last] == 0:
            return self.floor == 0 or self.values[last].abs_upper() * abs(last) <= self.floor
        return self.sizes[last] * abs(last) <= self.floor and self.sizes[last] * 2.2 < self.sizes[before]

    def climb(self) -> None:
        """Close in on every local maximum, until its neighbours are of its own size."""
        points = self.points()
        for a, b, c in zip(points, points[1:], points[2:], strict=False):
            if not (
                self.values[a].abs_upper()
                < self.sizes[b]
                >= abs(self.values[c]).mid() + self.values[c].rad() * (self.sizes[c] == 0)
            ):
                continue
            while min(self.sizes[a], self.sizes[c]) * _PEAK_DROP < self.sizes[b]:
                if (c - a) < (1 + abs(b)) * two_to(20 - ctx.prec):
                    if self.sizes[b] > self.floor or min(self.sizes[a], self.sizes[c]) > 0:
                        raise Unresolved
                    break
                left = (
                    self.sizes[a] < self.sizes[c] if (c - b) < 4 * (b - a) < 16 * (c - b) else b - a > c - b
                )
                s = ((a + b) / 2 if left else (b + c) / 2).mid()
                if self.look(s) > self.sizes[b]:
                    a, b, c = (a, s, b) if left else (b, s, c)
                else:
                    a, c = (s, c) if left else (a, s)
                flat = max(self.sizes[a], self.sizes[c]) * _PEAK_DROP > self.sizes[b]
                if (
                    flat
                    and (c - a) * 64 < 1
                    and (self.sizes[b] < self.floor or min(self.sizes[a], self.sizes[c]) == 0)
                ):
                    break  # A cliff, not a peak.
            self.peaks.append((b, c - a))

    def extend(self, side: int) -> Infinity | None:
        """Follow a tail until it is negligible. Gives +oo or -oo if it clearly diverges."""
        reach = max([arb(1), *(s * side for s in self.points())])
        failures, tested = 0, False
        for _ in range(600 + 6 * self.goal):
            if self.has_ended(side):
                return None
            reach = 2 * reach
            too_deep = not self.axis.is_open(side) and self.axis.depth(float(side * reach)) > MAX_DEPTH
            if not tested and (reach > 4_000 or too_deep or failures):
                tested = True
                if limit := self._divergence(side):
                    return limit
            if too_deep:
                self._close(side, reach / 2)
                return None
            if not self.values.get(side * reach, _NOTHING).is_finite():
                del self.values[side * reach]
            self.look(side * reach)
            failures += not self.values[side * reach].is_finite()
            if failures > 1:
                if self._ends_before(side, side * reach):
                    return None
                break
        raise NotEvaluated(
            f"towards its {'upper' if side > 0 else 'lower'} limit the integral or series may diverge: "
            "it does not die away where it can be evaluated"
        )

    def _ends_before(self, side: int, failure: arb) -> bool:
        """Look for the end of the tail between the last sample that worked and one that did not."""
        last = self.points()[::side][-1]
        failure = min([failure, *(s for s in self.values if s * side > last * side)], key=abs)
        for _ in range(8):
            middle = ((last + failure) / 2).mid()
            self.look(middle)
            if self.has_ended(side):
                return True
            last, failure = (middle, failure) if self.values[middle].is_finite() else (last, middle)
        return False

    def _sharp(self, s: arb, extra: int) -> arb:
        return self.axis.probe(self.f, s, 64, weighted=True, extra=extra, tries=3)

    def _divergence(self, side: int) -> Infinity | None:
        """Far beyond any scale that the formula holds, |g| must not fall (or fall no faster than 1/s)."""
        if self.axis.is_open(side):
            far = [side * two_to(k) for k in ((14, 20, 30) if self.costly else (16, 32, 64, 256, 1024, 4096))]
            found = [(s, self.values[s]) for s in self.points()[::side] if s * side > 0 and self.sizes[s] > 0]
            for s in far:
                y = self._sharp(s, 2 * int(log2(s)))
                if not sign(y):
                    break
                found.append((s, y))
            masses = [abs(s) * y for s, y in found[-3:]]
        else:
            masses = [self._sharp(arb(side * s), 2 * s) for s in (1_000, 2_000, 4_000)]
        direction = sign(masses[-1]) if len(masses) == 3 else None
        slack = 1 - two_to(-40)
        if direction and all(0 < direction * a * slack < direction * b for a, b in pairwise(masses)):
            return infinity(direction) if self.axis.is_open(side) or self._is_level(side) else None
        return None

    def _is_level(self, side: int) -> bool:
        """Near an end that is not 0, a power only just above -1 must not pass for -1."""
        if self.costly:
            return True
        near, far = (self._sharp(arb(side * s), 4 * s) for s in (2_000, 4_000))
        with precision(4_000):
            return bool(far / near > 1 - two_to(-1_000))

    def _close(self, side: int, reach: arb) -> None:
        """Add the rest of a tail that is a pure power, too near its end to be sampled."""
        extra = 2 * int(self.axis.depth(float(side * reach)))
        a, b, c = (self._sharp(side * reach * k / 4, extra) for k in (2, 3, 4))
        with precision(ctx.prec + 2_000):
            rates = [(a / b).log() * 4 / reach, (b / c).log() * 4 / reach]
            rest = (
                widen(c / rates[1], c / rates[1] - c / rates[0]) if rates[0] > 0 and rates[1] > 0 else UNKNOWN
            )
        if not rest.rel_accuracy_bits() > self.goal:
            raise NotEvaluated("the integrand is too nearly singular at a limit; move that limit to 0")
        self.remainder += rest

    def trim(self) -> None:
        """Shorten each cell that runs from real mass far down a cliff, which one sample does cheaply."""
        deep = self.floor * two_to(-self.goal // 6)
        for a, b in pairwise(self.points()):
            high, low = (a, b) if self.sizes[a] > self.sizes[b] else (b, a)
            for _ in range(8):
                if not (self.sizes[high] > self.floor and self.sizes[low] < deep):
                    break
                middle = ((high + low) / 2).mid()
                if self.look(middle) * abs(low - middle) > self.floor:
                    break
                low = middle

    def fall(self, a: arb, b: arb) -> float:
        """How far log|g| differs between two samples."""
        if self.sizes[a] == 0 or self.sizes[b] == 0:
            return 0.0
        return min(1e6, 0.7 * abs(log2(self.sizes[a] / self.sizes[b])))

    def cells(self) -> Iterator[tuple[arb, arb, arb, bool]]:
        """Each cell, a bound on its mass, and whether either end is known not to be zero."""
        for a, b in pairwise(self.points()):
            top = self.values[a].abs_upper().max(self.values[b].abs_upper())
            yield a, b, (top * (b - a)).upper(), self.sizes[a] > 0 or self.sizes[b] > 0
