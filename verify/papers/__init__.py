"""The bundled audits: one claims file for each paper."""

from __future__ import annotations

import tomllib
from dataclasses import dataclass
from pathlib import Path

from derive.errors import InputError, suggestion

_FOLDER = Path(__file__).parent


@dataclass(frozen=True)
class Paper:
    """`errata` counts the claims that the audit expects to be refuted."""

    name: str
    title: str
    source: str
    claims: int
    errata: int
    unchecked: int


def paper_path(name: str) -> Path:
    paths = {path.stem: path for path in sorted(_FOLDER.glob("*.toml"))}
    if name not in paths:
        raise InputError(
            f"there is no audit '{name}'{suggestion(name, paths) or '; see `statderive papers`'}"
        )
    return paths[name]


def list_papers() -> list[Paper]:
    """The audits that ship with the package."""
    found = []
    for path in sorted(_FOLDER.glob("*.toml")):
        tables = tomllib.loads(path.read_text(encoding="utf-8"))
        claims = tables.get("claim", [])
        errata = sum(claim.get("expect") == "refuted" for claim in claims)
        title, source = tables.get("title", ""), tables.get("source", "")
        found.append(Paper(path.stem, title, source, len(claims), errata, len(tables.get("unchecked", []))))
    return found
