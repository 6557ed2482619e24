"""How independent tasks are to be run, and what became of one."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass
from typing import Any, Literal, Protocol

from derive.errors import InputError

MAX_JOBS = 1024


@dataclass(frozen=True)
class Execution:
    """`jobs` local processes (default: one per core), or the Dask cluster at the address `scheduler`.

    `timeout` is in seconds of wall-clock time and `memory` in bytes, both for each task.
    """

    jobs: int | None = None
    timeout: float | None = None
    scheduler: str | None = None
    memory: int | None = None

    def __post_init__(self) -> None:
        if self.jobs is not None and not 1 <= self.jobs <= MAX_JOBS:
            raise InputError(f"the number of jobs is from 1 to {MAX_JOBS}, not {self.jobs}")
        if self.timeout is not None and (self.timeout <= 0 or math.isnan(self.timeout)):
            raise InputError(f"the time limit is a positive number of seconds, not {self.timeout:g}")


@dataclass(frozen=True)
class Outcome:
    """The task for item `index` (from 0). `error` is what it raised, or a message."""

    index: int
    value: Any = None
    status: Literal["ok", "timeout", "crashed", "error"] = "ok"
    error: Exception | str | None = None


class Pool(Protocol):
    """Somewhere to run one function on many items."""

    @property
    def capacity(self) -> int:
        """How many tasks it is worth having under way."""

    def submit(self, index: int, item: Any, after: int | None) -> None:
        """If it can, the worker that ran task `after` runs this one."""

    def collect(self) -> list[Outcome]:
        """Wait until at least one task has ended."""

    def close(self) -> None: ...


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
