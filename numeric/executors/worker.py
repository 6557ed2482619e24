"""The inside of a worker process.

It receives `(index, function, item)`, the last two pickled, and the function only when it changes.
It answers None once the function is loaded, which starts the task's clock, and then an `Outcome`.
"""

from __future__ import annotations

import ctypes
import gc
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import cloudpickle

from numeric.executors.tasks import Outcome

serving = False

_PR_SET_PDEATHSIG = 1
_FRAME_WORDS = 1 << 16
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def attempt(index: int, function: Callable[[Any], Any], item: Any) -> Outcome:
    try:
        return Outcome(index, function(item))
    except MemoryError:
        return Outcome(index, status="crashed", error="ran out of memory")
    except Exception as error:
        return Outcome(index, status="error", error=error)


# CPython keeps frames in blocks of 16 KB, and maps and unmaps one whenever a recursion crosses an edge.
# A frame of just over 512 KB gets a block of 1 MB, and all calls below it share the rest.
attempt.__code__ = attempt.__code__.replace(co_stacksize=_FRAME_WORDS)


def serve(connection: Connection, parent: int, memory: int | None, function: Any) -> None:
    """Run tasks until killed. A forked worker inherits `function`; any other is sent it."""
    global serving
    serving = True
    _settle(parent, memory)
    # Tasks make many short-lived objects beside large caches, which the collector would keep rescanning.
    gc.freeze()
    gc.set_threshold(50_000, 20, 100)

    def run(item: bytes) -> Any:
        return function(pickle.loads(item))

    with suppress(EOFError, OSError):
        while True:
            index, pickled, item = connection.recv()
            if pickled is not None:
                loaded = attempt(index, pickle.loads, pickled)
                function = loaded.value
                if loaded.status != "ok":
                    connection.send_bytes(_pickled(Outcome(index, status="crashed", error=_said(loaded))))
                    return
            connection.send(None)
            connection.send_bytes(_pickled(attempt(index, run, item)))


def _said(failure: Outcome) -> str:
    return f"the worker could not load the task: {failure.error}"


def _pickled(outcome: Outcome) -> bytes:
    error = outcome.error
    if isinstance(error, Exception):
        error.add_note("In the worker:\n" + "".join(traceback.format_tb(error.__traceback__, limit=-20)))
    try:
        message = cloudpickle.dumps(outcome)
        if error is not None:
            pickle.loads(message)  # An exception with its own __init__ often pickles, but does not load.
        return message
    except Exception as cause:
        text = f"{type(error).__name__}: {error}" if error else f"the result cannot be sent back: {cause}"
        return pickle.dumps(Outcome(outcome.index, status="error", error=RuntimeError(text)))


def _settle(parent: int, memory: int | None) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    # A progress display or a notebook may have replaced these with objects that another thread locks.
    for name, descriptor in (("stdout", 1), ("stderr", 2)):
        with suppress(OSError):
            setattr(sys, name, open(descriptor, "w", buffering=1, closefd=False))  # noqa: SIM115
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
    if "numpy" in sys.modules:
        from threadpoolctl import threadpool_limits

        threadpool_limits(1)
    if sys.platform == "linux":
        # The kernel's signal also ends a worker that is stuck in C code, as no thread of ours could.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        if os.getppid() != parent:
            os._exit(1)
        _limit_memory(memory)
    else:
        threading.Thread(target=_follow_parent, daemon=True).start()


def _follow_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
    os._exit(1)


def _limit_memory(allowance: int | None) -> None:
    """Let the worker grow by `allowance`, by default half of the machine's memory."""
    import resource

    page = os.sysconf("SC_PAGE_SIZE")
    with suppress(OSError, ValueError):
        in_use = int(Path("/proc/self/statm").read_text().split()[5]) * page
        limit = in_use + (allowance or os.sysconf("SC_PHYS_PAGES") * page // 2)
        soft, hard = resource.getrlimit(resource.RLIMIT_DATA)
        if soft == resource.RLIM_INFINITY or limit < soft:
            resource.setrlimit(resource.RLIMIT_DATA, (limit, hard))
