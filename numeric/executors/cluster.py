"""Tasks on a Dask cluster.

Dask runs a task in a thread, which cannot be killed. So each thread hands its tasks to a worker
process of its own, and time limits and crashes are handled exactly as they are on one machine.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

import cloudpickle

from derive.errors import InputError, StatderiveError
from numeric.executors.local import Worker, wait_for
from numeric.executors.tasks import Execution, Outcome

CONNECT_SECONDS = 10
NO_WORKER_SECONDS = 60

_thread = threading.local()


class ClusterPool:
    def __init__(self, function: Callable[[Any], Any], execution: Execution) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                'a scheduler needs Dask; install it with: pip install "dask[distributed]"'
            ) from None
        self.execution = execution
        pickled = cloudpickle.dumps(function)
        try:
            self.client = Client(execution.scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"cannot reach a Dask scheduler at {execution.scheduler!r} ({error}); "
                "give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786"
            ) from None
        # A task's result, unlike scattered data, is made again if the worker that holds it is lost.
        self.function = self.client.submit(bytes, pickled, pure=False)
        self.futures: dict[Any, int] = {}
        self.finished: SimpleQueue[Any] = SimpleQueue()
        self.threads = 0
        self.counted = self.staffed = time.monotonic()
        self.count_threads()

    @property
    def capacity(self) -> int:
        return 3 * max(1, self.threads)  # Enough queued to hide the round trip to the scheduler.

    def count_threads(self) -> None:
        self.threads = sum(self.client.nthreads().values())
        self.counted = time.monotonic()
        if self.threads:
            self.staffed = self.counted

    def submit(self, index: int, item: Any, after: int | None) -> None:
        if self.client.status != "running":
            raise self.lost()
        task = (index, self.function, cloudpickle.dumps(item), self.execution.timeout, self.execution.memory)
        future = self.client.submit(_supervise, *task, pure=False)
        self.futures[future] = index
        future.add_done_callback(self.finished.put)

    def collect(self) -> list[Outcome]:
        while True:
            if self.client.status != "running":
                raise self.lost()
            if time.monotonic() - self.counted > 1:
                with suppress(OSError):
                    self.count_threads()
            if self.counted - self.staffed > NO_WORKER_SECONDS:
                raise StatderiveError(
                    f"the Dask scheduler has had no worker for {NO_WORKER_SECONDS} s; "
                    f"start one with: dask worker {self.execution.scheduler}"
                )
            with suppress(Empty):
                return [self.outcome(self.finished.get(timeout=1))]

    def outcome(self, future: Any) -> Outcome:
        from distributed import KilledWorker

        index = self.futures.pop(future)
        try:
            return cloudpickle.loads(future.result())
        except KilledWorker:
            return Outcome(index, status="crashed", error="every Dask worker that took this task died")
        except (CancelledError, OSError):
            raise self.lost() from None

    def lost(self) -> StatderiveError:
        return StatderiveError(f"lost the Dask scheduler at {self.execution.scheduler} in mid-run")

    def close(self) -> None:
        self.client.close()


def _supervise(index: int, function: bytes, item: bytes, timeout: float | None, memory: int | None) -> bytes:
    """Runs in a thread of a Dask worker."""
    from distributed import get_worker

    host = get_worker()
    task = host.state.tasks[host.get_current_task()]
    worker = getattr(_thread, "worker", None)
    if worker is not None and _thread.memory != memory:
        worker.kill()
    if worker is None or not worker.alive:
        worker = _thread.worker = Worker(memory)
        _thread.memory = memory
    worker.begin(index, function, item, timeout)
    while not (outcome := worker.poll()):
        if task.state == "cancelled":  # The client has gone, as after Ctrl-C.
            worker.kill()
            return b""
        wait_for([worker], longest=0.5)
    return cloudpickle.dumps(outcome)
