"""One pass over a formula.

No error is carried through the arithmetic. Instead each run makes its own choice of everything that should
not matter (rounding, nodes, steps, how far a tail is followed), and the spread of several runs is the error.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

# A Fraction while all is exact; else a double, or an array of them. NaN is "no value", and truth is 1 or 0.
# Each integral, average or search adds a leading axis, so that what it encloses broadcasts against it.
Number = Any

_CALL = 700  # The work of one operation, besides a unit for each element.
_LARGEST_ARRAY = 6_000_000
_LATTICE_DIMENSIONS = 12


class OutOfReach(Exception):
    """The oracle cannot run this. It says nothing about the formula."""


class OutOfWork(OutOfReach):
    pass


@dataclass
class Budget:
    """Work is counted, not timed, so that a busy machine changes nothing. 1e8 is about a second."""

    limit: float
    spent: float = 0.0


class Run:
    """A run with a `doubt` may have missed something. It can agree with a value, but not contradict it."""

    def __init__(self, effort: int, index: int, budget: Budget, far: bool = True) -> None:
        self.effort, self.index, self.budget = effort, index, budget
        self.odd = index % 2 == 1
        self.random = np.random.default_rng([effort, index])
        # How far tails are followed, in log odds.
        self.far = far
        self.reach = ((19.0, 30.0) if far else (11.0, 16.0))[self.odd]
        self.doubt = ""
        # Counts of what has happened so far: approximations (integrals, searches), overflows and underflows,
        # cases that hardly any node met, and very large or small constants that met nodes.
        self.approximations = self.overflows = self.rare_cases = self.extreme_constants = 0
        self.differenced = False
        # The largest mean absolute value that was averaged, against which a zero is judged.
        self.size = 0.0
        # By how much each condition between two inexact numbers held or failed.
        self.margins: list[float] = []
        self.remembered: dict[Any, Any] = {}

    def doubts(self, reason: str) -> None:
        self.doubt = self.doubt or reason

    def spend(self, *operands: Number, cost: float = 1.0) -> None:
        shapes = [a.shape for a in operands if isinstance(a, np.ndarray)]
        size = math.prod(shapes[0] if len(shapes) == 1 else np.broadcast_shapes(*shapes)) if shapes else 1
        self.budget.spent += _CALL + cost * size
        if self.budget.spent > self.budget.limit or size > _LARGEST_ARRAY:
            raise OutOfWork("it needs too much work")

    def rounded(self, value: Number) -> Number:
        return value * (1 + 1e-15 * (self.random.random() - 0.5))

    def count(self, dimensions: int) -> int:
        return (64 if dimensions == 1 else 256) * 4**self.effort

    def nodes(self, dimensions: int, depth: int) -> np.ndarray:
        """Points spread evenly over the unit cube, as (dimensions, count, 1, ...).

        A lattice is shifted at random. All rules at one depth share the shift, so that differences between
        averages are smooth.
        """
        count = self.count(dimensions)
        self.approximations += 1
        self.spend(np.broadcast_to(0.0, (dimensions, count)), cost=4)
        random = np.random.default_rng([self.effort, self.index, depth])
        if dimensions > _LATTICE_DIMENSIONS:
            points = random.random((dimensions, count))
        else:
            points = (
                _lattice(dimensions, count) + random.random((dimensions, 1)) / count ** (dimensions == 1)
            ) % 1
        return points.reshape(dimensions, count, *[1] * depth)

    def stretched(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Nodes on the unit interval as places on the line, out to the reach; and the length of each."""
        width = math.asinh(self.reach / 2)
        angle = width * (2 * nodes - 1)
        return 2 * np.sinh(angle), 4 * width * np.cosh(angle)


@lru_cache(maxsize=64)
def _lattice(dimensions: int, count: int) -> np.ndarray:
    """The most even of a few Korobov lattices, by the usual criterion for smooth periodic functions."""

    def points(generator: int) -> np.ndarray:
        steps = np.array([pow(generator, k, count) for k in range(dimensions)])
        return (np.outer(steps, np.arange(count)) & (count - 1)) / count

    generators = np.random.default_rng(count).integers(count // 8, count // 2, 36 // dimensions + 3) | 1
    lattices = map(points, generators.tolist() if dimensions > 1 else [1])
    return min(lattices, key=lambda u: np.prod(1 + 6 * (u * u - u + 1 / 6), axis=0).mean())


def along(values: np.ndarray, depth: int) -> np.ndarray:
    """With its first axis as the new leading axis, outside `depth` others."""
    return values.reshape(len(values), *[1] * (depth + 1 - values.ndim), *values.shape[1:])


def trimmed(values: Number) -> Number:
    """Without the leading axes along which nothing varies."""
    while np.ndim(values) and len(values) == 1:
        values = values[0]
    return values
