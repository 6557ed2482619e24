"""Which item a worker takes next. `after` is the index of the task that it has just finished, if any."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

Order = Callable[[int | None], tuple[int, Any] | None]


def in_turn(items: Iterable[Any]) -> Order:
    """The next item goes to whoever is free, and is not made before then."""
    waiting = enumerate(items)
    return lambda after: next(waiting, None)


def in_runs(items: Iterable[Any]) -> Order:
    """A worker goes on with the next item, and at the end of its run takes half of the longest one left.

    Neighbouring items then meet the same caches.
    """
    listed = list(items)
    runs = {0: len(listed)}  # Where each run of waiting items starts and stops.

    def take(after: int | None) -> tuple[int, Any] | None:
        start = 0 if after is None else after + 1
        if start not in runs and runs:
            longest = max(runs, key=lambda first: runs[first] - first)
            start = (longest + runs[longest]) // 2
            if start > longest:
                runs[start], runs[longest] = runs[longest], start
        if start >= (stop := runs.pop(start, start)):
            return None
        if start + 1 < stop:
            runs[start + 1] = stop
        return start, listed[start]

    return take
