"""Read and validate one `[[claim]]`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from derive.errors import InputError
from derive.language.operators import Moment
from derive.models import fields
from derive.models.fields import under
from derive.models.model import Model
from verify.claims.meaning import meaningful
from verify.claims.pins import pin_text, read_pins
from verify.claims.printed import read_cells
from verify.claims.types import Claim
from verify.claims.values import choice_at, table_at, text_at

MAX_REPLICATES = 100_000_000

_KEYS = (
    "id", "left", "right", "printed", "condition", "where", "at", "up_to", "replicates", "rows", "columns",
    "model", "expect", "note",
)  # fmt: skip

# What each kind of claim has no use for.
_EXCLUDED = {
    "right": ("printed", "condition", "rows", "columns"),
    "printed": ("condition", "up_to"),
    "condition": ("left", "up_to", "rows", "columns", "replicates"),
}


def read_id(entry: Mapping[str, Any]) -> str:
    name = text_at(entry, "id")
    if not name or not name.strip():
        raise InputError('this entry needs an id, such as id = "thm2"')
    return name


def read_claim(entry: Mapping[str, Any], base: Model, variants: Mapping[str, Model]) -> Claim:
    fields.table(entry, _KEYS)
    kind = next((key for key in _EXCLUDED if key in entry), None)
    if kind is None:
        raise InputError("a claim needs right (a formula), printed (a number in quotes) or condition")
    for key in _EXCLUDED[kind]:
        if key in entry:
            raise InputError(f"a claim with {kind} cannot have {key}; remove one of them", (key,))
    left = text_at(entry, "left") or ""
    given = table_at(entry, "at", 'at = { n = "5" }')
    with under("at"):
        at = {name: pin_text(value) for name, value in given.items()}
    cells, rows, columns = read_cells(entry, left, at) if kind == "printed" else ((), (), ())
    if kind != "condition" and not (cells[0].left if cells else left):
        raise InputError('a claim needs left, the formula that it is about, such as left = "mle(theta)"')
    claim = Claim(
        id=read_id(entry),
        left=left,
        right=text_at(entry, "right"),
        condition=text_at(entry, "condition"),
        cells=cells,
        rows=rows,
        columns=columns,
        where=_where(entry),
        at=at,
        up_to=choice_at(entry, "up_to", ("constant", "factor")),
        replicates=_replicates(entry),
        model=choice_at(entry, "model", variants),
        expect=choice_at(entry, "expect", ("refuted",)),
        note=text_at(entry, "note") or "",
    )
    _validate(claim, variants[claim.model] if claim.model else base)
    return claim


def _where(entry: Mapping[str, Any]) -> tuple[str, ...]:
    where = entry.get("where", [])
    where = [where] if isinstance(where, str) else where
    if not (isinstance(where, list) and all(isinstance(condition, str) for condition in where)):
        raise InputError('this must be a list of conditions in quotes, such as ["n > 2"]', ("where",))
    return tuple(where)


def _replicates(entry: Mapping[str, Any]) -> int | None:
    count = entry.get("replicates")
    if count is not None and not (type(count) is int and 2 <= count <= MAX_REPLICATES):
        raise InputError(
            f"this must be a whole number from 2 to {MAX_REPLICATES:,}, without quotes", ("replicates",)
        )
    return count


def _validate(claim: Claim, model: Model) -> None:
    """Parse every formula now, so that a mistake is reported before anything runs."""
    with under("left"):
        for text in dict.fromkeys([cell.left for cell in claim.cells] or [claim.left] * bool(claim.left)):
            if not meaningful(model.parse(text), model).has(Moment) and claim.simulated:
                raise InputError(
                    "with replicates, left is the average that was simulated, such as E(mle(theta))"
                )
    with under("right"):
        if (
            claim.right is not None
            and meaningful(model.parse(claim.right), model).is_Rational
            and claim.replicates
        ):
            raise InputError("a number from a simulation goes in printed, not in right")
    with under("condition"):
        if claim.condition is not None:
            meaningful(model.parse_condition(claim.condition), model)
    with under("where"):
        for text in claim.where:
            meaningful(model.parse_condition(text), model)
    with under("at"):
        read_pins(claim.at, model)
    for name, value in dict.fromkeys(pin for cell in claim.cells for pin in cell.at.items()):
        if name not in claim.at:
            read_pins({name: value}, model)
    if claim.up_to == "constant" and not model.unknown:
        raise InputError('this needs unknown parameters; give the sample unknown = ["..."]', ("up_to",))
