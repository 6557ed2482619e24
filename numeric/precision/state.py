"""What a compiled formula reads and remembers while it runs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from flint import ctx

from numeric.errors import NotEvaluated
from numeric.point import Point
from numeric.precision.numbers import Number

MAX_STEPS = 6_000_000
VARIABLE = "variable"
INDEX = "index"  # In the frame of a short finite sum: its variable as a Python integer.


class OutOfWork(NotEvaluated):
    """The whole evaluation has used up its steps, so no other method is tried."""


@dataclass
class Run:
    """One evaluation at one point.

    `thorough` asks for integrals to be proven or confirmed. `iterative` says that it has met one, or a
    series or a maximum, for which more precision is dear.
    `doubt` is the latest reason for a ball
    that is wide or unknown, and `fell_short` says that more precision will not narrow it.
    `depth` counts the integrals and series under way, and `goal` is the accuracy in bits that they need
    of those inside them. `calls` counts how often each root has been solved. `most_steps` is lowered for a
    probe, and long sums and products in the frame `sketched` or deeper are then only estimated.
    """

    point: Point
    thorough: bool = False
    certified: bool = True
    iterative: bool = False
    fell_short: bool = False
    doubt: str = ""
    depth: int = 0
    goal: int = 0
    steps: int = 0
    most_steps: int = MAX_STEPS
    sketched: int | None = None
    calls: Counter[object] = field(default_factory=Counter)

    def aiming(self, bits: int | None) -> _Aim:
        """`with run.aiming(bits):` lowers the goal of the integrals inside, where less will do."""
        return _Aim(self, self.goal if bits is None else min(bits, self.goal))

    def spend(self, steps: int) -> None:
        self.steps += steps
        if self.steps > self.most_steps:
            raise OutOfWork(f"this needs more than {MAX_STEPS:,} terms and integrand values")


@dataclass
class _Aim:
    run: Run
    goal: int

    def __enter__(self) -> None:
        self.run.goal, self.goal = self.goal, self.run.goal

    def __exit__(self, *error: object) -> None:
        self.run.goal = self.goal


class State(dict[int, dict[Any, Any]]):
    """One frame for each enclosing binder: its variable, and the values that depend on nothing deeper.

    Frame 0 holds what depends on the point alone. Giving a variable a new value replaces its frame,
    which forgets exactly the values that have gone stale.
    """

    __slots__ = ("run",)
    run: Run

    @classmethod
    def start(cls, run: Run) -> State:
        state = cls({0: {VARIABLE: None}})
        state.run = run
        return state

    def refined(self) -> State:
        """The same variables, with the values remembered for the precision now in force."""
        key = -ctx.prec
        state = State({k: f.get(key) or f.setdefault(key, {VARIABLE: f[VARIABLE]}) for k, f in self.items()})
        state.run = self.run
        return state


Code = Callable[[State], Number]
Test = Callable[[State], bool | None]
