"""Worker processes on this machine: started on demand, kept between tasks, killed at the time limit."""

from __future__ import annotations

import math
import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import wait
from types import ModuleType
from typing import Any

import cloudpickle

from numeric.executors.tasks import Execution, Outcome
from numeric.executors.worker import serve

# Starting an interpreter and importing SymPy are not charged to a task, but they cannot take for ever.
_START_SECONDS = 120
_starting = threading.Lock()


class Worker:
    """One process. Given a function it is forked and inherits it; otherwise it is a new interpreter."""

    def __init__(self, memory: int | None, inherit: Callable[[Any], Any] | None = None) -> None:
        context: Any = multiprocessing.get_context("fork" if inherit else "spawn")
        self.connection, theirs = context.Pipe()
        self.process = context.Process(target=serve, args=(theirs, os.getpid(), memory, inherit), daemon=True)
        self.function: bytes | None = None
        self.index: int | None = None
        self.last: int | None = None
        self.timeout: float | None = None
        self.deadline = math.inf
        with _free_to_start(hide_main=not inherit):
            self.process.start()
        theirs.close()

    def begin(self, index: int, function: bytes | None, item: bytes, timeout: float | None) -> None:
        self.index, self.last, self.timeout = index, index, timeout
        self.deadline = time.monotonic() + _START_SECONDS
        with suppress(OSError):  # If it has died, `poll` says so.
            self.connection.send((index, None if function == self.function else function, item))
        self.function = function

    def poll(self) -> Outcome | None:
        """The outcome of its task, if that has ended. After a time-out or a crash the process is gone."""
        assert self.index is not None
        outcome = None
        try:
            while outcome is None and self.connection.poll():
                outcome = self.connection.recv()
                self.deadline = time.monotonic() + (self.timeout or math.inf)
        except (EOFError, OSError):
            self.process.join(1)
            outcome = Outcome(self.index, status="crashed", error=_cause(self.process.exitcode))
        if outcome is None and time.monotonic() >= self.deadline:
            limit = self.timeout or _START_SECONDS
            outcome = Outcome(self.index, status="timeout", error=f"stopped at the time limit of {limit:g} s")
        if outcome is not None:
            self.index = None
            if outcome.status in ("timeout", "crashed"):
                self.kill()
        return outcome

    @property
    def alive(self) -> bool:
        return not self.connection.closed and self.process.is_alive()

    def kill(self) -> None:
        self.process.kill()
        self.process.join()
        self.connection.close()


def wait_for(workers: list[Worker], longest: float = 3600) -> None:
    """Sleep until one of these busy workers has something to say, or reaches its deadline."""
    left = min(w.deadline for w in workers) - time.monotonic()
    wait([w.connection for w in workers], max(0, min(left, longest)))


class LocalPool:
    def __init__(self, function: Callable[[Any], Any], execution: Execution, jobs: int) -> None:
        # Forking saves each worker the import of SymPy, but only on Linux do system libraries allow it.
        forks = sys.platform == "linux" and multiprocessing.get_start_method(allow_none=True) in (
            None,
            "fork",
        )
        self.inherited = function if forks else None
        self.pickled = None if forks else cloudpickle.dumps(function)
        self.execution = execution
        self.capacity = jobs
        self.workers: list[Worker] = []
        self.owner = os.getpid()

    def submit(self, index: int, item: Any, after: int | None) -> None:
        self.workers = [w for w in self.workers if w.index is not None or w.alive]
        idle = (w for w in self.workers if w.index is None)
        worker = min(idle, key=lambda w: w.last != after, default=None)
        if worker is None:
            worker = Worker(self.execution.memory, self.inherited)
            self.workers.append(worker)
        worker.begin(index, self.pickled, cloudpickle.dumps(item), self.execution.timeout)

    def collect(self) -> list[Outcome]:
        busy = [w for w in self.workers if w.index is not None]
        while not (outcomes := [outcome for w in busy if (outcome := w.poll())]):
            wait_for(busy)
        return outcomes

    def close(self) -> None:
        if os.getpid() == self.owner:  # A fork's garbage collector may close its copy of a pool.
            for worker in self.workers:
                worker.kill()


def _cause(exit_code: int | None) -> str:
    if exit_code is not None and exit_code < 0:
        return f"the worker process died ({signal.strsignal(-exit_code)})"
    return f"the worker process ended with status {exit_code}"


@contextmanager
def _free_to_start(hide_main: bool) -> Iterator[None]:
    """Lift what `multiprocessing` asks of its caller.

    It would run the user's script again in a spawned worker, which needs nothing from it, as
    cloudpickle sends the script's functions by value. It forbids children to a daemon (a Dask worker,
    or one of ours) lest they be orphaned, but ours follow their parent. And Ctrl-C must not reach a
    worker before it can ignore it.
    """
    with _starting, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*multi-threaded", DeprecationWarning)
        this, main = multiprocessing.current_process(), sys.modules["__main__"]
        daemon, this.daemon = this.daemon, False
        if hide_main:
            sys.modules["__main__"] = ModuleType("__main__")
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT}) if os.name == "posix" else None
        try:
            yield
        finally:
            sys.modules["__main__"], this.daemon = main, daemon
            if mask is not None:
                signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _renew_lock() -> None:
    global _starting
    _starting = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)
