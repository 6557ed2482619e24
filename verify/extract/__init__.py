"""Draft a claims file from a paper's LaTeX or Markdown source."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

from derive.errors import InputError
from verify.extract.displays import equations
from verify.extract.draft import Ids, outline
from verify.extract.source import Source, read_source
from verify.extract.tables import tables
from verify.extract.writing import to_toml

__all__ = ["Draft", "draft_claims"]

MAX_FORMULAS = 10_000


@dataclass(frozen=True)
class Draft:
    """`text` is the claims file. A display counts as read if every side of every equation in it was."""

    text: str
    displays: int
    displays_read: int
    formulas: int
    formulas_read: int
    claims: int
    definitions: int
    gaps: int
    tables: int
    warnings: tuple[str, ...]

    def summary(self) -> str:
        return (
            f"Displays read: {self.displays_read} of {self.displays}. Claims ready to check: {self.claims}. "
            f"Definitions: {self.definitions}. Tables: {self.tables}. Entries marked GAP: {self.gaps}."
        )

    def _repr_markdown_(self) -> str:
        fence = "`" * max(3, 1 + max(map(len, re.findall(r"`+", self.text))))
        return f"{self.summary()}\n\n{fence}toml\n{self.text}{fence}"


def draft_claims(path: str | Path, allow_outside: bool = False) -> Draft:
    """Included files must lie in the paper's own folder, unless `allow_outside` is set."""
    path = Path(path)
    if path.suffix.lower() in (".pdf", ".doc", ".docx", ".odt", ".zip", ".gz"):
        raise InputError(f"{path}: give the paper's source, as a .tex file or as Markdown with $$")
    source = read_source(path, allow_outside)
    found, grids, ids = equations(source), list(tables(source)), Ids()
    if not found and not grids:
        cause = f" ({source.warnings[0]})" if source.warnings else ""
        raise InputError(
            rf"{path} has no displayed equation ($$, \[ or an environment) and no table of numbers{cause}"
        )
    if (count := sum(len(e.sides) + len(e.conditions) for e in found) + len(grids)) > MAX_FORMULAS:
        raise InputError(
            f"{path} has {count:,} formulas and tables; the limit is {MAX_FORMULAS:,}, so split it"
        )
    plan = outline(found, source.text, ids)
    named = [(ids.fresh(table.label or f"table-line{table.place.line}"), table) for table in grids]
    gaps = sum(bool(entry.gap) for entry in plan.entries)
    return Draft(
        text=to_toml(_title(source) or path.stem, path.name, plan, named, source.warnings),
        displays=plan.displays,
        displays_read=plan.displays_read,
        formulas=plan.formulas,
        formulas_read=plan.formulas_read,
        claims=len(plan.entries) - gaps,
        definitions=len(plan.definitions),
        gaps=gaps + len(named),
        tables=len(named),
        warnings=tuple(source.warnings),
    )


def _title(source: Source) -> str:
    tex = r"\\title(?:\[[^\]]{0,300}\])?\{((?:[^{}]|\{[^{}]{0,300}\}){1,300})\}"
    match = re.search(tex if source.is_tex else r"(?m)^(?:# |title: )(.{1,300})", source.text)
    return " ".join(re.sub(r"\\thanks\{[^{}]*\}|\\\\", " ", match[1]).split()) if match else ""
