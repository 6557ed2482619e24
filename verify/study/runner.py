"""Run a study's blocks, point after point, as one stream of tasks."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import TypeVar

from derive.definitions import for_simulation
from numeric.errors import NotEvaluated
from numeric.executors import Execution, run_tasks
from numeric.point import Point
from numeric.simulation.plan import Plan
from numeric.simulation.run import BlockTask, Run, result_of
from numeric.simulation.tally import Tally
from verify.budget import within
from verify.study.checkpoint import Checkpoint, Partial
from verify.study.settings import Settings

T = TypeVar("T")
# Called with the replicates done and those in all.
Progress = Callable[[int, int], None]


def run_study(
    settings: Settings, seed: int, execution: Execution, checkpoint: Checkpoint, progress: Progress | None
) -> None:
    """Fill `checkpoint.finished`. If anything ends the run early, the file holds the blocks done so far."""
    model, first, resumed = settings.model, len(checkpoint.finished), checkpoint.partial
    formulas = (for_simulation(quantity.expr, model) for quantity in settings.quantities)
    plan = in_time(lambda: Plan(list(formulas), model, settings.drawn), execution)
    # For each task under way, its run and block; or why a point could not be started.
    waiting: deque[tuple[Run, int] | str] = deque()

    def start(k: int) -> Run:
        point = Point({**model.fixed, **settings.points[k].values})
        return in_time(
            lambda: Run(plan, point, settings.replicates, seed, settings.points[k].stream), execution
        )

    def tasks() -> Iterator[tuple[BlockTask, tuple[int, int]] | None]:
        for k in range(first, len(settings.points)):
            try:
                run = start(k)
            except _OutOfTime:
                raise
            except NotEvaluated as error:
                waiting.append(str(error))
                yield None
                continue
            done = resumed.blocks if k == first else 0
            run.tallies = list(resumed.tallies) if done else []
            for block in run.blocks[done:]:
                waiting.append((run, block[0]))
                yield run.task, block

    def report(share: float) -> None:
        if progress:
            count = settings.replicates
            progress(round((len(checkpoint.finished) + share) * count), len(settings.points) * count)

    try:
        with closing(run_tasks(_tally, tasks(), execution, ordered=True)) as outcomes:
            for outcome in outcomes:
                tallies, task, share = result_of(outcome), waiting.popleft(), 0.0
                if isinstance(task, str):
                    checkpoint.record(task)
                else:
                    run, block = task
                    run.add(tallies)
                    share = block / len(run.blocks) % 1
                    checkpoint.record(Partial(block, run.tallies) if share else run.estimates())
                report(share)
    except BaseException:
        checkpoint.save()
        raise


def _tally(task: tuple[BlockTask, tuple[int, int]] | None) -> list[Tally]:
    return task[0](task[1]) if task else []


class _OutOfTime(NotEvaluated):
    pass


def in_time(work: Callable[[], T], execution: Execution) -> T:
    """The set-up is done in this process, under the same time limit as a block."""
    if execution.timeout is None:
        return work()
    if (result := within(work, execution.timeout, 1.0)) is None:
        raise _OutOfTime(f"setting up the simulation took more than {execution.timeout:g} s; raise --timeout")
    return result
