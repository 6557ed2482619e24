"""Build the model that the command line describes."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from derive.errors import InputError
from derive.models.catalogue import find_family
from derive.models.model import Model
from derive.models.tables import one_sample_tables
from verify.claims import load_model
from verify.claims.pins import split_list
from verify.cli.options import ModelFlags, assignments
from verify.papers import paper_path

_SAMPLE_FLAGS = (
    "family",
    "cdf",
    "sf",
    "pdf",
    "support",
    "unknown",
    "scheme",
    "size",
    "units",
    "removals",
    "where",
    "data",
)


def model_from_flags(flags: ModelFlags, at: Mapping[str, str]) -> Model | None:
    """Flags given beside a file are merged over its model, as a `[model.NAME]` would be."""
    sample = {key: _sample_value(key, value) for key in _SAMPLE_FLAGS if (value := getattr(flags, key))}
    symbols = assignments(flags.symbol, "--symbol")
    define = assignments(flags.define, "--define")
    prior = assignments(flags.prior, "--prior")
    if flags.file and flags.paper:
        raise InputError("give --file or --paper, not both")
    if path := paper_path(flags.paper) if flags.paper else flags.file:
        model = load_model(path, flags.variant, flags.allow_outside)
        if not (sample or symbols or define or prior):
            return model
        from verify.claims.variants import merged

        changed = {next(iter(model.samples), "X"): sample} if sample else {}
        changes = {"symbols": symbols, "define": define, "prior": prior, "sample": changed}
        return Model.from_tables(merged(model.tables, changes))
    if flags.variant:
        raise InputError("--model names a [model.NAME] of a claims file; give --file or --paper too")
    if sample.keys() & {"family", "cdf", "sf", "pdf"}:
        tables = one_sample_tables(sample, symbols, define, prior)
        taken = {*tables["symbols"], *define, "X"} - (
            {"t"} - symbols.keys() - {*tables["sample"]["X"].get("unknown", ())}
        )
        if "family" in sample:
            family = find_family(sample["family"])
            taken |= {*family.parameters, *(head.partition("(")[0] for head in family.functions)}
        tables["symbols"] |= {
            name: _domain_of(at[name]) for name in at if name.isidentifier() and name not in taken
        }
        return Model.from_tables(tables)
    if sample or prior:
        raise InputError(
            f"--{next(iter(sample), 'prior')} needs a law: give --family, --cdf, --sf, --pdf or --file"
        )
    symbols = {name: "real" for name in at if name.isidentifier()} | symbols
    return Model.from_tables({"symbols": symbols, "define": define}) if symbols or define else None


def _domain_of(value: str) -> str:
    """A derivation can go further with a symbol that is known to be positive."""
    return "positive" if re.fullmatch(r"[0.]*[1-9][0-9.]*([eE][-+]?[0-9]+|/[0-9]+)?", value) else "real"


def _sample_value(key: str, value: Any) -> Any:
    if key == "unknown":
        return [name for item in value for name in item.replace(",", " ").split()]
    if key in ("support", "removals"):
        return split_list(value)
    if key == "data":
        if not Path(value[:200]).exists() and re.fullmatch(r"[-+0-9.eE/,\s\[\]]+", value):
            return value.strip(" []").replace(",", " ").split()
        from verify.data import read_data

        return read_data(Path(value))
    return value
