"""A look far ahead along a series, for terms that rise again after a lull."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from itertools import pairwise

from flint import arb

from numeric.precision.loop import Loop
from numeric.precision.marks import Marks
from numeric.precision.numbers import UNKNOWN, sign
from numeric.precision.state import MAX_STEPS, OutOfWork, State
from numeric.precision.terms import Terms

# The distances that are probed, as powers of 2: by `enclose`, and by `evaluate`.
_POWERS = (*range(4, 13), 14, 17, 22, 30), (*range(4, 21), 23, 26, 30, 40)
_STEPS = 1_500, 12_000  # What one probe may take.
_MOST_MARKS = 12
_BITS = 20


class Horizon:
    """Rough sizes of far terms, each found once and with bounded work."""

    def __init__(self, loop: Loop, marks: Marks, first: int, state: State) -> None:
        self.loop, self.marks, self.first, self.state = loop, marks, first, state
        self.terms = Terms(loop.function(loop.node.body), state)
        self.sizes: dict[int, arb] = {}

    @contextmanager
    def _roughly(self) -> Iterator[None]:
        run = self.state.run
        saved = run.most_steps, run.sketched, run.fell_short, run.doubt, run.certified
        run.most_steps = min(run.most_steps, run.steps + _STEPS[run.thorough])
        run.sketched = run.sketched or self.loop.frame
        try:
            with run.aiming(_BITS):
                yield
        except OutOfWork:
            if run.steps > min(saved[0], MAX_STEPS):
                raise
        finally:
            run.most_steps, run.sketched, run.fell_short, run.doubt, run.certified = saved

    def term(self, k: int) -> arb:
        with self._roughly():
            return self.terms.far(k, 3)
        return UNKNOWN

    def size(self, k: int) -> arb:
        """The larger of two terms, since one may vanish; unknown if they cannot be told from zero."""
        if k not in self.sizes:
            terms = [self.term(k)]
            terms += [self.term(k + 1)] if terms[0].is_finite() else []
            sizes = [abs(term).mid() for term in terms if sign(term) is not None]
            self.sizes[k] = max(sizes, default=UNKNOWN)
        return self.sizes[k]

    @cached_property
    def places(self) -> list[int]:
        """Doublings, and the numbers in the formula, at which a Poisson or binomial term has its peak."""
        marked = [int(x.fmpq().floor()) for x in self.marks.numbers(self.state) if 16 < x < 2**40]
        doublings = [self.first + (1 << power) for power in _POWERS[self.state.run.thorough]]
        return sorted({*doublings, *(k for k in marked[-_MOST_MARKS:] if k > self.first)})

    def ahead(self, k: int) -> list[tuple[int, arb]]:
        """The sizes from k on, as far as they can be had."""
        found, failures = [], 0
        for place in (place for place in self.places if place >= k):
            if (size := self.size(place)).is_finite():
                found.append((place, size))
            elif (failures := failures + 1) == 2:
                break
        return found

    def has_lull(self, k: int) -> bool:
        """Whether the terms fall, and then rise again somewhere past k."""
        sizes = self.ahead(self.first)
        fall = next((place for (_, a), (place, b) in pairwise(sizes) if b < a), None)
        return fall is not None and any(b > 4 * a for (_, a), (j, b) in pairwise(sizes) if j > max(fall, k))

    def last_needed(self, k: int, floor: arb) -> int | None:
        """The last probe from k on that is not negligible, or that shows a rise: a peak may lie beside it."""
        sizes = self.ahead(k)
        rising = [place for (_, a), (place, b) in pairwise(sizes) if b > 4 * a]
        return max([*rising, *(j for j, size in sizes if size * (j - self.first) > floor)], default=None)
