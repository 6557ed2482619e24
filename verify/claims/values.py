"""Check the shape of what TOML gave, with errors that carry the path of the key."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

from derive.errors import InputError, suggestion


def text_at(table: Mapping[str, Any], key: str) -> str | None:
    value = table.get(key)
    if value is not None and not isinstance(value, str):
        mend = f': write {key} = "{value}"' if is_number(value) else ""
        raise InputError(f"this must be text in quotes{mend}", (key,))
    return value


def choice_at(table: Mapping[str, Any], key: str, choices: Iterable[str]) -> str | None:
    value, names = text_at(table, key), list(choices)
    if value is not None and value not in names:
        mend = suggestion(value, names) or (f"; the choices are {', '.join(names)}" if names else "")
        raise InputError(f"there is no {key} '{value}'{mend}", (key,))
    return value


def table_at(table: Mapping[str, Any], key: str, example: str) -> Mapping[str, Any]:
    value = table.get(key, {})
    if not isinstance(value, Mapping):
        raise InputError(f"this must be a table, such as {example}", (key,))
    return value


def entries_at(table: Mapping[str, Any], key: str) -> list[Mapping[str, Any]]:
    value = table.get(key, [])
    if not (isinstance(value, list) and all(isinstance(entry, Mapping) for entry in value)):
        raise InputError(f"start each entry with [[{key}]], in double brackets", (key,))
    return value


def is_number(value: Any) -> bool:
    return isinstance(value, int | Decimal) and not isinstance(value, bool)
