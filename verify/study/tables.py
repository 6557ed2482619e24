"""A study as tables: for each target, one of its estimators and one of its intervals."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from sympy import Symbol

from derive.language.latex import to_latex
from verify.fitting.layout import Block, Cell
from verify.results import Formula

if TYPE_CHECKING:
    from verify.study.results import Study, StudyRow

_HEADINGS = {"mse": "MSE", "length": "mean length"}
_SIGNED = ("bias",)


def grouped(rows: Iterable[StudyRow], key: Callable[[StudyRow], Hashable]) -> list[list[StudyRow]]:
    groups: dict[Hashable, list[StudyRow]] = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return list(groups.values())


def heading(measure: str) -> str:
    return _HEADINGS.get(measure, measure)


def method_name(row: StudyRow) -> str:
    return row.method + (f" {100 * row.level:g}%" if row.level else "")


def blocks(study: Study, longest: int | None = None) -> list[Block]:
    """A table of more than `longest` rows is split, so that each part fits a page."""
    varying = study.varying
    fixed = ", ".join(f"{name} = {value}" for name, value in study.rows[0].at.items() if name not in varying)
    what = "replicates at each point" if study.kind == "study" else f"replicates of the {study.kind}"
    head = f"{study.replicates:,} {what}, seed {study.seed}" + f"; {fixed}" * bool(fixed)
    found = [Block(study.title)] * bool(study.title) + [
        Block(f"{head}. Monte Carlo standard errors are in brackets.")
    ]
    for rows in grouped(
        study.rows, lambda row: (row.measure == "value", row.measure == "value" or row.target)
    ):
        for part in grouped(rows, _is_interval):
            caption, (header, *body) = _table(part, varying)
            step = longest or len(body)
            found += [
                Block(caption + ", continued" * bool(k), [header, *body[k : k + step]])
                for k in range(0, len(body), step)
            ]
    doubtful = "* A few replicates carry this average, so its standard error cannot be trusted."
    notes = [doubtful] * any(row.heavy_tailed for row in study.rows) + [*study.notes]
    return found + [Block(text) for text in (*notes, *(f"Warning: {w}" for w in study.warnings))]


def _is_interval(row: StudyRow) -> bool:
    return row.level is not None or row.measure in ("coverage", "length")


def _table(rows: Sequence[StudyRow], varying: Sequence[str]) -> tuple[str, list[list[Cell]]]:
    first, measures = rows[0], list(dict.fromkeys(row.measure for row in rows))
    caption, kind = f"Estimators of {first.target.text}", "estimator"
    if first.measure == "value":
        caption, kind = "Other values", "formula"
    elif _is_interval(first):
        caption, kind = f"Intervals for {first.target.text}", "interval"
    columns = {
        m: dict(zip(map(id, own), _numbers(own), strict=True))
        for m in measures
        for own in [[r for r in rows if r.measure == m]]
    }
    failures = any(row.failed for row in rows)
    table: list[list[Cell]] = [
        [
            *(Formula(name, to_latex(Symbol(name))) for name in varying),
            kind,
            *map(heading, measures),
            *["failed"] * failures,
        ]
    ]
    for line in grouped(rows, lambda row: (tuple(row.at.items()), row.target, row.method, row.level)):
        numbers = {row.measure: columns[row.measure][id(row)] for row in line}
        name = method_name(line[0]) or line[0].target
        failed = [str(max(row.failed for row in line))] * failures
        table.append(
            [
                *(line[0].at.get(s, "") for s in varying),
                name,
                *(numbers.get(m, "") for m in measures),
                *failed,
            ]
        )
    return caption, table


def _numbers(rows: Sequence[StudyRow]) -> Iterator[Cell]:
    """Each value to the second digit of its error; alike down a column, where the errors are alike."""
    places = [_places(row) for row in rows if row.value is not None]
    common = max(min(places), max(places) - 1) if places and max(places) - min(places) <= 3 else None
    for row in rows:
        if row.value is None:
            yield "none"
            continue
        sign, digits = "+" * (row.measure in _SIGNED), _places(row) if common is None else common
        size = max(abs(row.value), row.error or 0.0)
        power = math.floor(math.log10(size)) if size and (digits > 8 or size >= 1e7) else 0
        value, error = (x / 10.0**power for x in (row.value, row.error or 0.0))
        digits = max(0, digits + power)
        text = f"{value:{sign}.{digits}f}" + f" ({error:.{digits}f})" * bool(row.error)
        latex = text.replace(" ", r"\,").replace("+", r"\phantom{-}") + rf" \times 10^{{{power}}}" * bool(
            power
        )
        star = row.heavy_tailed
        yield Formula(text + f"e{power}" * bool(power) + "*" * star, latex + "{}^{*}" * star)


def _places(row: StudyRow) -> int:
    return 1 - math.floor(
        math.log10(max(row.error or 0.0, 1e-4 * abs(row.value or 0.0) * (not row.error)) or 1.0)
    )
