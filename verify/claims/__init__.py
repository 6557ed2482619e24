"""Read a claims file. Every mistake in it is found here, before anything is judged."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

from derive.errors import InputError, suggestion
from derive.models import fields
from derive.models.fields import under
from derive.models.model import Model
from verify.claims.entries import read_claim, read_id
from verify.claims.lines import line_of
from verify.claims.printed import MAX_CELLS
from verify.claims.types import Claim, ClaimsFile
from verify.claims.values import entries_at, table_at, text_at
from verify.claims.variants import MODEL_TABLES, merged
from verify.results import Unchecked
from verify.text_files import inside_folder, read_text

__all__ = ["Claim", "ClaimsFile", "load_claims", "load_model", "parse_claims"]

MAX_FILE_BYTES = 10_000_000
MAX_CLAIMS = 20_000
MAX_VARIANTS = 500

_KEYS = ("format", "title", "source", *MODEL_TABLES, "model", "claim", "unchecked", "study")
# The TOML reader takes time that is quadratic in the parts of one dotted key.
_ENDLESS_KEY = re.compile(
    r"""^[ \t\[]*(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){50}""", re.MULTILINE
)


def load_claims(path: str | Path, allow_outside: bool = False) -> ClaimsFile:
    """Data files must lie in the file's own folder, unless `allow_outside` is set."""
    return parse_claims(read_text(path, MAX_FILE_BYTES), Path(path), allow_outside)


def load_model(path: str | Path, variant: str | None = None, allow_outside: bool = False) -> Model:
    """The file's model, or its `[model.NAME]`. The claims are not read."""
    file = _parse(read_text(path, MAX_FILE_BYTES), Path(path), allow_outside, with_claims=False)
    if variant and variant not in file.variants:
        raise InputError(f"{path} has no [model.{variant}]{suggestion(variant, file.variants)}")
    return file.model_named(variant)


def parse_claims(text: str, path: Path | None = None, allow_outside: bool = False) -> ClaimsFile:
    """The same from the text of a file. Without a path, data files are relative to the current folder."""
    return _parse(text, path, allow_outside, with_claims=True)


def _parse(text: str, path: Path | None, allow_outside: bool, with_claims: bool) -> ClaimsFile:
    name = str(path or "the claims")
    tables = _toml(text, name)
    try:
        return _build(
            tables if with_claims else {**tables, "claim": [], "unchecked": []}, path, allow_outside
        )
    except InputError as error:
        keys, line = error.path, line_of(text, error.path)
        place = [name] + [f"line {line}"] * bool(line)
        if len(keys) > 1 and keys[0] in ("claim", "unchecked"):
            label = tables[keys[0]][int(keys[1])].get("id")
            place.append(
                f"{keys[0]} '{label}'" if isinstance(label, str) else f"{keys[0]} {int(keys[1]) + 1}"
            )
            keys = keys[2:]
        raise InputError(f"{', '.join(place + ['.'.join(keys)] * bool(keys))}: {error.message}") from None


def _toml(text: str, name: str) -> dict[str, Any]:
    if _ENDLESS_KEY.search(text):
        raise InputError(f"{name}: a key has more than 50 dotted parts")
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        mends = {
            "Unescaped": "put LaTeX in single quotes, as in '$\\alpha$'",
            "Invalid hex": "put LaTeX in single quotes, as in '$\\alpha$'",
            "Invalid value": "text and formulas go in straight quotes",
            "Expected newline": "text and formulas go in straight quotes",
            "Expected '='": 'a key with brackets goes in quotes, as in "U(y)" = "..."',
            "overwrite": "a key is given twice; each claim starts with its own [[claim]]",
            "twice": "each claim starts with [[claim]], in double brackets",
        }
        mend = next((f"; {mend}" for cause, mend in mends.items() if cause in str(error)), "")
        raise InputError(f"{name} is not valid TOML: {error}{mend}") from None
    except (RecursionError, ValueError, ArithmeticError):
        raise InputError(
            f"{name} holds a value that is nested too deeply, or a number that is too long"
        ) from None


def _build(tables: Mapping[str, Any], path: Path | None, allow_outside: bool) -> ClaimsFile:
    if "format" not in tables:
        raise InputError("a claims file starts with the line: format = 1")
    if type(tables["format"]) is not int or tables["format"] != 1:
        raise InputError("this version of statderive reads only format = 1", ("format",))
    fields.table(tables, _KEYS)
    folder = path.parent if path else Path()
    model = _model({}, {key: tables[key] for key in MODEL_TABLES if key in tables}, folder, allow_outside)
    changes = table_at(tables, "model", "[model.NAME.sample.X]")
    if len(changes) > MAX_VARIANTS:
        raise InputError(f"there are {len(changes):,} models; the limit is {MAX_VARIANTS}", ("model",))
    variants = {}
    for name in changes:
        with under("model"):
            change = table_at(changes, name, "[model.NAME.sample.X]")
        try:
            variants[name] = _model(model.tables, change, folder, allow_outside)
        except InputError as error:
            raise InputError(error.message, ("model", name, *error.path)) from None
    claims, unchecked = _statements(tables, model, variants)
    title, source = text_at(tables, "title") or "", text_at(tables, "source") or ""
    study = table_at(tables, "study", "[study]") if "study" in tables else None
    return ClaimsFile(model, claims, variants, unchecked, title, source, study, path)


def _model(base: Mapping[str, Any], tables: Mapping[str, Any], folder: Path, allow_outside: bool) -> Model:
    """The tables over the base's, with the contents of each data file in place of its path."""
    samples, files = dict(table_at(tables, "sample", "[sample.X]")), {}
    for name, sample in samples.items():
        if isinstance(sample, Mapping) and isinstance(sample.get("data"), str):
            from verify.data import read_data_file

            with under("sample", name, "data"):
                file = read_data_file(inside_folder(folder, sample["data"], allow_outside))
            samples[name], files["sample", name, "data"] = {**sample, "data": file.data}, file
    try:
        return Model.from_tables(merged(base, {**tables, "sample": samples}))
    except InputError as error:
        if error.path in files:
            raise InputError(files[error.path].located(error).message, error.path) from None  # type: ignore[index]
        raise


def _statements(
    tables: Mapping[str, Any], model: Model, variants: Mapping[str, Model]
) -> tuple[tuple[Claim, ...], tuple[Unchecked, ...]]:
    claims, unchecked, cells = [], [], 0
    ids: set[str] = set()
    for kind in ("claim", "unchecked"):
        entries = entries_at(tables, kind)
        if len(entries) > MAX_CLAIMS:
            raise InputError(f"there are {len(entries):,} entries; the limit is {MAX_CLAIMS:,}", (kind,))
        for index, entry in enumerate(entries):
            with under(kind, str(index)):
                if kind == "claim":
                    claims.append(read_claim(entry, model, variants))
                    cells += len(claims[-1].cells)
                    if cells > MAX_CELLS:
                        raise InputError(f"the file has more than {MAX_CELLS:,} printed cells; split it")
                else:
                    unchecked.append(_unchecked(entry))
                if entry["id"] in ids:
                    raise InputError(
                        f"this id is used twice; tell them apart, as in {entry['id']}/2", ("id",)
                    )
                ids.add(entry["id"])
    return tuple(claims), tuple(unchecked)


def _unchecked(entry: Mapping[str, Any]) -> Unchecked:
    fields.table(entry, ("id", "reason"))
    reason = text_at(entry, "reason")
    if not reason:
        raise InputError('this entry needs a reason, such as reason = "the sample is not given"')
    return Unchecked(read_id(entry), reason)
