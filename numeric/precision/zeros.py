"""Finding where a function changes sign, or nearly touches zero, along an axis."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from flint import arb, ctx

from numeric.errors import NotEvaluated, Undefined
from numeric.precision.axis import Axis, End, Function
from numeric.precision.bracket import narrow
from numeric.precision.numbers import UNKNOWN, Number, ball, hull, sign, two_to
from numeric.precision.state import OutOfWork, State

COARSE = (30, 200)
FINE = (0.75, 1.5, 2.5, 4, 6, 9, 14, 22, 40, 80, 200)

_MAX_WAVE_SAMPLES = 4_000
_MAX_BALLS = 1_500


@dataclass
class Crossing:
    """A bracket of exact points at which f has opposite signs, or one point twice."""

    f: Function
    low: arb
    high: arb

    def __call__(self, state: State) -> Number:
        if self.low != self.high:
            self.low, self.high = narrow(lambda x: self.f(x, state), self.low, self.high, ctx.prec - 4)
        return self.low if self.low == self.high else hull(self.low, self.high)


@dataclass
class Search:
    """Values of f by s. `cut[side]` is where the search stopped among endless waves."""

    axis: Axis
    f: Function
    values: dict[arb, arb] = field(default_factory=dict)
    dips: list[arb] = field(default_factory=list)
    cut: dict[int, arb] = field(default_factory=dict)

    def look(self, s: arb, tries: int = 3) -> arb:
        if s not in self.values:
            self.axis.state.run.spend(1)
            self.values[s] = self.axis.probe(self.f, s, 4, tries=tries)
        return self.values[s]

    def grid(self, steps: Sequence[float], far: bool = True) -> None:
        self.look(arb(0))
        for side in (-1, 1):
            for step in steps:
                self.look(arb(side * step))
            if far and self.axis.is_open(side):
                for step in (2_000, 2**40):
                    self.look(arb(side * step), tries=1)

    def follow(self, phases: Sequence[Function]) -> None:
        """Sample closely enough that no phase turns far between neighbours, from the middle outwards."""
        for side in (-1, 1):
            s, step = arb(0), arb(side) / 4
            before = [self.axis.probe(phase, s) for phase in phases]
            self.look(s)
            for _ in range(_MAX_WAVE_SAMPLES):
                ahead = (s + step).mid()
                after = [self.axis.probe(phase, ahead) for phase in phases]
                turn = max(float(abs(a - b).upper()) for a, b in zip(after, before, strict=True))
                if not turn < 0.7:
                    step /= 2
                    continue
                s, before = ahead, after
                self.look(s)
                if abs(s) > 200:
                    break
                step = (step * min(2, 0.55 / (turn + 1e-9)) if abs(step) < 1 + abs(s) / 4 else step).mid()
            else:
                self.cut[side] = s

    def signed(self) -> list[tuple[arb, arb]]:
        return sorted(((s, y) for s, y in self.values.items() if sign(y) is not None), key=lambda p: p[0])

    def descend(self) -> None:
        """Go down into each dip of |f|, which may hide two zeros or mark a near-singularity."""
        points = self.signed()
        for (a, fa), (b, fb), (c, fc) in zip(points, points[1:], points[2:], strict=False):
            if not (fa * fb > 0 and fb * fc > 0 and abs(fb) < abs(fa) and not abs(fb) > abs(fc)):
                continue
            rim = min(abs(fa).mid(), abs(fc).mid())
            for _ in range(3 * ctx.prec):
                if max(abs(fa).mid(), abs(fc).mid()) < 1.1 * abs(fb) or c - a < two_to(16 - ctx.prec):
                    break
                left = b - a > c - b
                s = ((a + b) / 2 if left else (b + c) / 2).mid()
                y = self.look(s)
                if not y * fb > 0:
                    break
                if abs(y) < abs(fb):
                    (a, fa), (c, fc) = ((a, fa), (b, fb)) if left else ((b, fb), (c, fc))
                    b, fb = s, y
                elif left:
                    a, fa = s, y
                else:
                    c, fc = s, y
            if 1000 * abs(fb) < rim:
                self.dips.append(b)

    def subdivide(self) -> None:
        """Halve each cell on which interval arithmetic cannot rule out a zero, within a budget."""
        cells = [(a, b) for (a, _), (b, _) in pairwise(self.signed()) if abs(a) < 50 and abs(b) < 50]
        for count, (a, b) in enumerate(cells):
            if count > _MAX_BALLS:
                return
            span = hull(self.axis.place(a)[0], self.axis.place(b)[0])
            try:
                enclosure = self.f(span, self.axis.state)
            except OutOfWork:
                raise
            except (Undefined, NotEvaluated):
                enclosure = UNKNOWN
            least = 2**-8 if sign(self.values[a]) != sign(self.values[b]) else 2**-40
            if sign(enclosure) is None and b - a > least:
                middle = ((a + b) / 2).mid()
                self.look(middle)
                cells += [(a, middle), (middle, b)]

    def crossings(self) -> list[Crossing]:
        """In order. A stretch on which f is exactly zero gives one crossing for each sample in it."""
        found = []
        points = self.signed()
        for (a, fa), (b, fb) in pairwise([(UNKNOWN, UNKNOWN), *points]):
            if fb == 0 or fa * fb < 0:
                x = self.axis.place(b)[0]
                found.append(Crossing(self.f, x if fb == 0 else self.axis.place(a)[0], x))
        return found

    def point(self, s: arb) -> End:
        x = ball(self.axis.place(s)[0])
        return End(lambda state: x, self.axis.state)
