"""A straight-line program over arrays.

Replicates run along the last axis. Each sum, integral or root adds an axis in front, so whatever
was computed outside it broadcasts as it is, and a reduction adds whole rows at a time.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

Array = Any  # An array of doubles, or one NumPy double.

# Doubles in one temporary array, so that a body's few temporaries stay in the cache.
CACHE_ELEMENTS = 16_000


class Frame(NamedTuple):
    """The samples, each with one replicate in a column, and the number of axes in use."""

    samples: Mapping[str, Array]
    rank: int


class Step(NamedTuple):
    function: Callable[..., Any]
    arguments: tuple[int, ...]
    result: int
    finished: tuple[int, ...] = ()


@dataclass(frozen=True)
class Program:
    """Steps that read and write numbered slots. Slot 0 holds the frame."""

    slots: tuple[Any, ...]
    inputs: tuple[int, ...]
    steps: tuple[Step, ...]
    outputs: tuple[int, ...]
    reads_samples: bool

    def run(self, inputs: Sequence[Array], frame: Frame) -> list[Array]:
        slots = list(self.slots)
        slots[0] = frame
        for slot, value in zip(self.inputs, inputs, strict=True):
            slots[slot] = value
        for function, arguments, result, finished in self.steps:
            slots[result] = function(*[slots[a] for a in arguments])
            for slot in finished:
                slots[slot] = None
        return [slots[slot] for slot in self.outputs]


class Body:
    """The body of a sum, integral or root, as a function of its variable alone."""

    def __init__(self, program: Program, frame: Frame, outer: Sequence[Array], *limits: Array) -> None:
        self.program, self.outer = program, outer
        self.frame = Frame(frame.samples, frame.rank + 1)
        rows = [c.shape[1:] for c in frame.samples.values()] if program.reads_samples else []
        self.shape = np.broadcast_shapes((1,) * frame.rank, *map(np.shape, (*outer, *limits)), *rows)

    def __call__(self, variable: Array) -> list[Array]:
        """The outputs, each with the leading axis of `variable`."""
        outputs = self.program.run([variable, *self.outer], self.frame)
        shape = (len(variable), *self.shape)
        return [out if np.shape(out) == shape else np.broadcast_to(out, shape) for out in outputs]

    def column(self, numbers: Array) -> Array:
        """Numbers laid along the new axis."""
        return np.reshape(numbers, (-1,) + (1,) * len(self.shape))

    def chunks(self, count: int) -> Iterator[slice]:
        """Stretches of the new axis that fit the cache."""
        step = max(1, CACHE_ELEMENTS // max(1, math.prod(self.shape)))
        return (slice(start, min(start + step, count)) for start in range(0, count, step))
