"""`statderive papers`."""

from __future__ import annotations

from dataclasses import asdict

from verify.cli.options import Json, print_json
from verify.papers import list_papers


def command(as_json: Json = False) -> None:
    """List the bundled audits, which `check --paper NAME` runs."""
    if as_json:
        print_json({"papers": [asdict(paper) for paper in list_papers()]})
        return
    for paper in list_papers():
        print(f"{paper.name:<16} {paper.title}\n{'':<16} {paper.source}")
        print(f"{'':<16} {paper.claims} claims, {paper.errata} known errata, {paper.unchecked} not checkable")
