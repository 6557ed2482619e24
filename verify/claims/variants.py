"""Merge the tables of a `[model.NAME]` over a file's own."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from derive.models import fields
from verify.claims.values import table_at

MODEL_TABLES = ("symbols", "sample", "define", "functions", "prior")

_LAWS = ("cdf", "sf", "pdf", "family")
_SCHEME_KEYS = {"units": ("type-2",), "removals": ("progressive",)}


def merged(tables: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    fields.table(changes, MODEL_TABLES)
    result = {}
    for key in MODEL_TABLES:
        old, new = dict(tables.get(key, {})), dict(table_at(changes, key, f"[model.NAME.{key}]"))
        if key == "sample":
            new = {n: _sample(old.get(n, {}), s) if isinstance(s, Mapping) else s for n, s in new.items()}
        elif key in ("define", "functions"):
            # "U(y)" replaces "U(z)": the name is what counts.
            renamed = {_head(name) for name in new}
            old = {name: value for name, value in old.items() if _head(name) not in renamed}
        if table := _without_false({**old, **new}):
            result[key] = table
    return result


def _sample(old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, Any]:
    dropped: set[str] = set()
    if new.keys() & _LAWS:
        dropped |= {*_LAWS, "parameters"}
    if "family" in new:
        dropped.add("support")
    if "scheme" in new:
        dropped |= {key for key, schemes in _SCHEME_KEYS.items() if new["scheme"] not in schemes}
    return _without_false({**{k: v for k, v in old.items() if k not in dropped}, **new})


def _head(name: str) -> str:
    return name.partition("(")[0].strip()


def _without_false(table: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if value is not False}
