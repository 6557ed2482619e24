"""Run independent tasks in processes that can be killed, on this machine or on a Dask cluster."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from typing import Any

from numeric.executors import worker
from numeric.executors.local import LocalPool
from numeric.executors.order import Order, in_runs, in_turn
from numeric.executors.tasks import Execution, Outcome, Pool, cores

__all__ = ["Execution", "Outcome", "run_tasks"]

# In order, a slow task holds back the results after it: this many for each task under way.
_BACKLOG = 16


def run_tasks(
    function: Callable[[Any], Any],
    items: Iterable[Any],
    execution: Execution | None = None,
    *,
    ordered: bool = False,
    related: bool = False,
) -> Generator[Outcome, None, None]:
    """One outcome of `function(item)` for each item, as they finish or, if `ordered`, in the items' order.

    Items are taken only as workers fall free. The function is sent once to each worker, so what all
    tasks share belongs in it (a `functools.partial`). Closing the generator ends the workers.
    If neighbouring items are `related`, so that they share work, each worker takes a run of them.
    With one job and no limit there is nothing to gain from a process, and the tasks run in this one.
    """
    execution = execution or Execution()
    # Inside a task the cores are taken already, and waiting on the same cluster could deadlock it.
    jobs = 1 if worker.serving else execution.jobs or cores()
    pool: Pool
    if execution.scheduler and not worker.serving:
        from numeric.executors.cluster import ClusterPool

        pool = ClusterPool(function, execution)
    elif jobs > 1 or execution.timeout or execution.memory:
        pool = LocalPool(function, execution, jobs)
    else:
        yield from (worker.attempt(index, function, item) for index, item in enumerate(items))
        return
    with closing(pool):
        yield from _feed(pool, (in_runs if related and not ordered else in_turn)(items), ordered)


def _feed(pool: Pool, take: Order, ordered: bool) -> Generator[Outcome, None, None]:
    finished: list[int] = []
    held: dict[int, Outcome] = {}
    ready: list[Outcome] = []
    running = due = 0
    while True:
        # Refill before yielding, so that the workers are busy while the caller is.
        while running < pool.capacity and len(held) < _BACKLOG * pool.capacity:
            after = finished.pop() if finished else None
            if (task := take(after)) is None:
                break
            pool.submit(*task, after)
            running += 1
        yield from ready
        if not running:
            return
        ready = pool.collect()
        running -= len(ready)
        finished = [outcome.index for outcome in ready]
        if ordered:
            held.update((outcome.index, outcome) for outcome in ready)
            ready = []
            while due in held:
                ready.append(held.pop(due))
                due += 1
