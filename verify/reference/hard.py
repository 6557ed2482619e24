"""Choose, along one name, the points at which a double-precision implementation is likely to fail.

A ladder of magnitudes reaches into both tails. Wherever the true value changes in kind between two
rungs (its sign; zero, subnormal, normal or overflowing; rounding to 1; having a value at all),
bisection finds the two neighbouring doubles that straddle the change. Rungs are also kept where the
formula, evaluated as it stands in doubles, starts to lose its digits.
"""

from __future__ import annotations

import math
import struct
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import partial
from itertools import pairwise

from derive.errors import StatderiveError
from numeric.point import Point
from verify.budget import within
from verify.reference.grid import Hard, Input

_TAILS = (0, 1, 2, 3, 8, 16, 30, 100, 300)
_DECADES = (*range(21), 25, 30, 40, 60, 100, 150, 200, 250, 300)
_STEPS = (1, 2, 3, 6, 11, 21, 51, 101, 301, 1001)
_SECONDS = 0.5
_MOST_EDGES = 12
_NO_VALUE = "no value"


@dataclass(frozen=True)
class _Probe:
    input: Input
    point: Point = Point()
    kind: str = _NO_VALUE
    negative: bool = False

    @property
    def ordinary(self) -> bool:
        return self.kind in ("normal", "subnormal")


def ladder(hard: Hard, decades: Sequence[int] = (0, 1, 3)) -> list[Input]:
    """Values at these orders of magnitude from each end of the range."""
    span = hard.span
    places: set[Fraction | int] = set()
    if hard.variable.integer:
        steps = [Fraction(step) for step in _STEPS if step <= 10 ** max(decades) + 1][
            :: 1 if len(decades) > 3 else 3
        ]
        places = {span.low + s for s in steps} if span.low is not None else {0, *steps, *(-s for s in steps)}
        places |= {span.high - 1} if span.high is not None else set()
    else:
        for size in (Fraction(10) ** (sign * k) for k in decades for sign in (1, -1)):
            if span.low is None or span.high is None:
                places |= {span.place(size), span.place(-size), Fraction(0)}
            elif size <= 1:
                gap = (span.high - span.low) * min(size, Fraction(1, 2))
                places |= {span.low + gap, span.high - gap}
    found = (_input(hard, float(place)) for place in sorted(places) if -1e308 < place < 1e308)
    return list({item.text: item for item in found if item}.values())


def _input(hard: Hard, x: float) -> Input | None:
    try:
        return hard.variable.input(Decimal(repr(x))) if Fraction(repr(x)) in hard.span else None
    except StatderiveError:
        return None


def hard_points(hard: Hard, others: dict[str, Input]) -> list[tuple[Input, str]]:
    """Each with the reason for which it was chosen, in rising order."""
    search = _Search(hard, others)
    rungs = [search.probe(item) for item in ladder(hard, _DECADES)]
    tails = {item.text for item in ladder(hard, _TAILS)}
    chosen = {probe.input: "tail" for probe in rungs if probe.input.text in tails and probe.ordinary}
    chosen |= dict(search.losses([probe for probe in rungs if probe.ordinary]))
    changes = [(a, b) for a, b in pairwise(rungs) if (a.kind, a.negative) != (b.kind, b.negative)]
    # An oscillating formula changes sign between most rungs; those of moderate size matter most.
    changes.sort(key=lambda pair: abs(math.log(max(abs(probe.input.double) for probe in pair))))
    for a, b in changes[:_MOST_EDGES]:
        chosen |= dict(search.edges(a, b))
    chosen = chosen or {probe.input: "" for probe in rungs if probe.input.text in tails}
    return sorted(chosen.items(), key=lambda pair: pair[0].double)


@dataclass(frozen=True)
class _Search:
    hard: Hard
    others: dict[str, Input]

    def probe(self, item: Input) -> _Probe:
        function, inputs = self.hard.variable.function, {**self.others, self.hard.variable.name: item}

        def classify() -> _Probe:
            point = function.point([inputs[name].value for name in function.names])
            double = function.rounded(point)[0]
            size = abs(double)
            kind = {0: "zero", 1: "one", math.inf: "overflow"}.get(size, "normal")
            kind = "subnormal" if 0 < size < sys.float_info.min else kind
            return _Probe(item, point, kind, double < 0)

        try:
            return within(classify, _SECONDS, 0.2) or _Probe(item, kind="slow")
        except StatderiveError:
            return _Probe(item)

    def edges(self, a: _Probe, b: _Probe, depth: int = 3) -> Iterator[tuple[Input, str]]:
        """Neighbours on both sides of each change of kind from `a` to `b`."""
        last = b
        while "slow" not in (a.kind, b.kind) and (middle := self.between(a.input, b.input)):
            probe = self.probe(middle)
            a, b = (probe, b) if (probe.kind, probe.negative) == (a.kind, a.negative) else (a, probe)
        if "slow" in (a.kind, b.kind):
            return
        reason = _reason(a, b)
        yield from ((probe.input, reason) for probe in (a, b) if probe.kind != _NO_VALUE)
        if depth and (b.kind, b.negative) != (last.kind, last.negative):
            yield from self.edges(b, last, depth - 1)

    def between(self, a: Input, b: Input) -> Input | None:
        if self.hard.variable.integer:
            middle = (a.double + b.double) // 2
        else:
            rank = (_rank(a.double) + _rank(b.double)) // 2
            middle = math.copysign(struct.unpack("<d", struct.pack("<q", abs(rank)))[0], rank)
        return _input(self.hard, middle) if a.double < middle < b.double else None

    def losses(self, rungs: list[_Probe]) -> Iterator[tuple[Input, str]]:
        """The rungs at which the loss passes 4, 8, 12 or all of a double's digits."""
        levels = [self.lost(probe) // 4 for probe in rungs]
        for k, level in enumerate(levels):
            if level > min(levels[max(0, k - 1) : k + 2]):
                yield (
                    rungs[k].input,
                    "the plain formula loses " + (f"{4 * level} digits" if level < 4 else "every digit"),
                )

    def lost(self, probe: _Probe) -> int:
        from numeric.precision.doubles import double_loss

        function = self.hard.variable.function
        measure = partial(
            double_loss, function.form.value, probe.point, function.formula, function.model.scope
        )
        try:
            loss = within(measure, _SECONDS, 0.2)
        except StatderiveError:
            return 0
        return int(loss.lost) if loss else 0


def _rank(x: float) -> int:
    """The place of a double among all doubles."""
    return int(math.copysign(1, x)) * struct.unpack("<q", struct.pack("<d", abs(x)))[0]


def _reason(a: _Probe, b: _Probe) -> str:
    kinds = {a.kind, b.kind}
    reasons = {
        _NO_VALUE: "beside a point with no value",
        "overflow": "overflow",
        "subnormal": "underflow",
        "zero": "beside a zero",
        "one": "rounds to 1",
    }
    return next((reason for kind, reason in reasons.items() if kind in kinds), "change of sign")
