"""What an unfinished study has done so far, kept in a file."""

from __future__ import annotations

import hashlib
import json
import os
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import astuple, dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import numpy as np

from derive.errors import InputError
from derive.language.text import to_text
from numeric.simulation import Estimate
from numeric.simulation.tally import Tally
from verify.study.settings import Settings
from verify.text_files import read_text, write_atomically

_MAX_BYTES = 2_000_000_000


class Partial(NamedTuple):
    """The first `blocks` blocks of the first unfinished point."""

    blocks: int = 0
    tallies: Sequence[Tally] = ()


@dataclass
class Checkpoint:
    """`finished` has the estimates of each point in turn, or why there are none.

    Only a file that the user named must be usable: one in the cache is a convenience.
    """

    path: Path | None
    key: str
    named: bool
    finished: list[list[Estimate] | str] = field(default_factory=list)
    partial: Partial = Partial()
    due: float = 0.0

    @classmethod
    def open(cls, place: str | Path | bool | None, settings: Settings, seed: int) -> Checkpoint:
        """`place` is a file, True for one in the user's cache, or False or None for none."""
        key = _key(settings, seed)
        path = _in_cache(key) if place is True else Path(place) if place else None
        checkpoint = cls(path, key, named=place is not True, due=time.monotonic() + 1)
        if path and path.exists():
            try:
                checkpoint.load(read_text(path, _MAX_BYTES))
            except (InputError, ValueError, TypeError, KeyError, RecursionError):
                if checkpoint.named:
                    raise InputError(
                        f"{path} is not a checkpoint of this study; remove it, or name another"
                    ) from None
        elif path and checkpoint.named:
            checkpoint.save()
        return checkpoint

    def load(self, text: str) -> None:
        saved = json.loads(text)
        if (saved["format"], saved["study"]) != (1, self.key):
            raise ValueError
        finished = [e if isinstance(e, str) else [Estimate(*one) for one in e] for e in saved["finished"]]
        tallies = [
            Tally(count, *(np.array(a, dtype=float) for a in arrays)) for count, *arrays in saved["tallies"]
        ]
        self.finished, self.partial = finished, Partial(int(saved["blocks"]), tallies)

    def record(self, news: Partial | list[Estimate] | str) -> None:
        """Take one more block, or the end of a point. The file is rewritten about once a second."""
        if isinstance(news, Partial):
            self.partial = news
        else:
            self.partial = Partial()
            self.finished.append(news)
        if (started := time.monotonic()) >= self.due:
            self.save()
            self.due = started + max(1.0, 20 * (time.monotonic() - started))

    def save(self) -> None:
        if self.path is None:
            return
        saved = {
            "format": 1,
            "study": self.key,
            "finished": [e if isinstance(e, str) else list(map(astuple, e)) for e in self.finished],
            "blocks": self.partial.blocks,
            "tallies": [[t.count, *(a.tolist() for a in astuple(t)[1:])] for t in self.partial.tallies],
        }
        with suppress(*(() if self.named else (InputError, OSError))):
            if not self.named:
                self.path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(self.path, json.dumps(saved))

    def discard(self) -> None:
        if self.path and self.path.is_file():
            with suppress(OSError):
                self.path.unlink()


def _key(settings: Settings, seed: int) -> str:
    """Everything that the results depend on."""
    model = settings.model
    parts = (
        [version(package) for package in ("statderive", "numpy", "scipy", "sympy")],
        (model.tables, model.chosen, settings.replicates, settings.drawn, seed),
        [point.texts for point in settings.points],
        [to_text(quantity.expr) for quantity in settings.quantities],
    )
    return hashlib.sha256(ascii(parts).encode()).hexdigest()


def _in_cache(key: str) -> Path:
    folder = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(folder, "statderive", f"study-{key[:24]}.json")
