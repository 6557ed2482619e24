"""Find the line of a key in a TOML text, which the TOML reader does not keep."""

from __future__ import annotations

import re
from collections import Counter

_PART = r"""(?:[\w-]+|"[^"\n]*"|'[^'\n]*')"""
_KEY = rf"{_PART}(?:\s*\.\s*{_PART})*"
_HEADER = re.compile(rf"\s*(\[\[?)\s*({_KEY})\s*\]\]?\s*(#.*)?$")
_ASSIGNMENT = re.compile(rf"\s*({_KEY})\s*=")


def line_of(text: str, path: tuple[str, ...]) -> int | None:
    """The first line that names the longest start of `path`. The first `[[claim]]` is ("claim", "0")."""
    best, found = 0, None
    table: tuple[str, ...] = ()
    seen: Counter[tuple[str, ...]] = Counter()
    quote = ""
    for number, line in enumerate(text.split("\n"), 1):
        here: tuple[str, ...] = ()
        if not quote and (header := _HEADER.match(line)):
            table = _parts(header[2])
            if header[1] == "[[":
                seen[table] += 1
                table = (*table, str(seen[table] - 1))
            here = table
        elif not quote and (assignment := _ASSIGNMENT.match(line)):
            here = table + _parts(assignment[1])
        for mark in re.findall("\"\"\"|'''", line):
            quote = "" if mark == quote else quote or mark
        shared = min(len(here), len(path))
        if shared > best and here[:shared] == path[:shared]:
            best, found = shared, number
    return found


def _parts(key: str) -> tuple[str, ...]:
    return tuple(part.strip("\"'") for part in re.findall(_PART, key))
