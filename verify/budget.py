"""Soft time limits for the stages of one task, so that a slow stage does not cost the others.

A stage is interrupted by a timer signal. Where there is none (Windows, a thread), stages run to their
end and only the worker's hard limit applies.
"""

from __future__ import annotations

import gc
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import wraps
from types import FrameType
from typing import Any, TypeVar

T = TypeVar("T")

OUT_OF_TIME = "it ran out of time"

_TICK = 0.02
_NOT_INTERRUPTED = ("__exit__", "__del__", "within", "_on_tick", "on_collection")
# The part of a hard limit that the stages may use; the rest is for handing the result back.
_USABLE = 0.85
_STAGE_WITHOUT_DEADLINE = 120.0
_MOST_REMEMBERED = 8192


@dataclass(frozen=True, eq=False)
class _Stage:
    cpu_end: float
    wall_end: float


class _Expired(BaseException):
    """Not an `Exception`, so that no library swallows it."""


class _State(threading.local):
    def __init__(self) -> None:
        self.stages: list[_Stage] = []
        self.deadline = math.inf
        # How many stages have run out of time, or crashed.
        self.mishaps = 0


class _Clock:
    """Processor time, less the collector's, which depends on all that the process has done before."""

    def __init__(self) -> None:
        self.collecting = self.began = 0.0
        gc.callbacks.append(self.on_collection)

    def on_collection(self, phase: str, details: object) -> None:
        now = time.process_time()
        self.collecting += (now - self.began) * (phase == "stop")
        self.began = now

    def __call__(self) -> float:
        return time.process_time() - self.collecting


_state, _cpu_time = _State(), _Clock()
# What `remembered` keeps: each result, and the deadline of the one task that may use it, if any.
_results: dict[tuple, tuple[Any, float | None]] = {}


@contextmanager
def deadline(seconds: float | None) -> Iterator[None]:
    """Let the stages inside share a task's hard limit."""
    before = _state.deadline
    _state.deadline = min(before, time.monotonic() + _USABLE * (seconds or math.inf))
    try:
        yield
    finally:
        _state.deadline = before


def within(function: Callable[[], T], seconds: float | None = None, share: float = 0.4) -> T | None:
    """The function's result, or None if it takes over `seconds` of CPU or `share` of the time that is left.

    Counting CPU time keeps verdicts the same on a busy machine.
    """
    now = time.monotonic()
    if now >= _state.deadline:
        _state.mishaps += 1
        return None
    if not hasattr(signal, "setitimer") or threading.current_thread() is not threading.main_thread():
        return function()
    if seconds is None:
        seconds = _STAGE_WITHOUT_DEADLINE if _state.deadline == math.inf else math.inf
    stage = _Stage(_cpu_time() + seconds, now + share * (_state.deadline - now))
    stages, depth = _state.stages, len(_state.stages)
    if depth == 0:
        handler = signal.signal(signal.SIGVTALRM, _on_tick)
        signal.setitimer(signal.ITIMER_VIRTUAL, _TICK, _TICK)
    try:
        try:
            stages.append(stage)
            return function()
        finally:
            del stages[depth:]
    except _Expired as expired:
        del stages[depth:]
        if expired.args[0] is not stage:
            raise
        _state.mishaps += 1
        return None
    finally:
        if depth == 0:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
            signal.signal(signal.SIGVTALRM, handler)


def note_a_crash() -> None:
    _state.mishaps += 1


def remembered(function: Callable[..., T]) -> Callable[..., T]:
    """A cache for work that has stages. A result that a time-out or a crash shaped is kept only for the
    task in hand, whose later stages have less time still."""

    @wraps(function)
    def cached(*arguments: Any) -> T:
        key = function, arguments
        if (known := _results.get(key)) and known[1] in (None, _state.deadline):
            _state.mishaps += known[1] is not None
            return known[0]
        mishaps = _state.mishaps
        result = function(*arguments)
        if len(_results) >= _MOST_REMEMBERED:
            _results.pop(next(iter(_results)), None)
        if _state.mishaps == mishaps or _state.deadline < math.inf:
            _results[key] = result, None if _state.mishaps == mishaps else _state.deadline
        return result

    return cached


def _on_tick(number: int, frame: FrameType | None) -> None:
    cpu, wall = _cpu_time(), time.monotonic()
    stage = next((s for s in _state.stages if cpu > s.cpu_end or wall > s.wall_end), None)
    if stage is None or (frame and frame.f_code.co_name in _NOT_INTERRUPTED):
        return
    while frame and frame.f_code is not within.__code__:
        if "importlib" in frame.f_code.co_filename:  # Half a module would break every later task.
            return
        frame = frame.f_back
    raise _Expired(stage)
