"""Run one piece of work in a worker that can be killed at its time limit."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from functools import partial
from typing import TypeVar

from numeric.errors import NotEvaluated
from numeric.executors import Execution, run_tasks
from verify.budget import deadline

Request = TypeVar("Request")
Result = TypeVar("Result")


def in_worker(
    work: Callable[[Request], Result], request: Request, execution: Execution | None, what: str
) -> Result:
    """`work(request)`, in this process if there is no `execution`. `what` names the result in a message."""
    if execution is None:
        return work(request)
    with closing(run_tasks(partial(_timed, work, execution.timeout), [request], execution)) as outcomes:
        outcome = next(outcomes)
    if isinstance(outcome.error, Exception):
        raise outcome.error
    if outcome.status == "timeout":
        raise NotEvaluated(f"no {what} was found in {execution.timeout:g} s; --timeout allows more")
    if outcome.status != "ok":
        raise NotEvaluated(f"the worker crashed: {outcome.error}")
    return outcome.value


def _timed(work: Callable[[Request], Result], timeout: float | None, request: Request) -> Result:
    with deadline(timeout):
        return work(request)
