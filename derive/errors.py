"""The errors that statderive raises on purpose. Their text is written for the user."""

from __future__ import annotations

from collections.abc import Iterable
from difflib import get_close_matches


class StatderiveError(Exception):
    """Base of every error that is reported without a traceback."""


class InputError(StatderiveError):
    """A mistake in a formula, a model or a file (exit status 2).

    `path` names the key of the model's tables that holds the mistake, such as
    ("sample", "X", "cdf"), so that whoever read the file can find the line.
    """

    def __init__(self, message: str, path: tuple[str, ...] = ()) -> None:
        super().__init__(message, path)
        self.message = message
        self.path = path

    def __str__(self) -> str:
        return f"{'.'.join(self.path)}: {self.message}" if self.path else self.message


class NoClosedForm(StatderiveError):
    """The rules do not reach this formula (exit status 3). It says nothing about the value."""


class DoesNotExist(StatderiveError):
    """The quantity provably has no value: an estimator that does not exist, say (exit status 3)."""


def pointed(message: str, text: str, position: int) -> InputError:
    """An error that shows the formula with a caret under `position`."""
    start = max(0, position - 50)
    excerpt = "".join(c if c.isprintable() else " " for c in text[start : position + 30])
    lead = "..." if start else ""
    tail = "..." if position + 30 < len(text) else ""
    caret = " " * (len(lead) + position - start) + "^"
    return InputError(f"{message} (column {position + 1})\n    {lead}{excerpt}{tail}\n    {caret}")


def suggestion(name: str, known: Iterable[str]) -> str:
    """`; did you mean 'x'?` for the nearest known name, or nothing."""
    names = list(known)
    near = [k for k in names if k.lower() == name.lower()] or get_close_matches(name, names, n=1)
    return f"; did you mean '{near[0]}'?" if near else ""
