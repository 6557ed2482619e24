"""`statderive families`."""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from verify.cli.options import Json, print_json

if TYPE_CHECKING:
    from derive.models.catalogue import Family


def command(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Show this family in detail.")] = None,
    as_json: Json = False,
) -> None:
    """List the laws that --family and `family =` accept."""
    from derive.models.catalogue import find_family, list_families

    if name and as_json:
        print_json(_record(find_family(name)))
    elif name:
        print(_details(find_family(name)))
    elif as_json:
        print_json({"families": [_record(family) for family in list_families()]})
    else:
        width = max(len(family.name) for family in list_families())
        for family in list_families():
            support = "" if family.support == ("0", "oo") else f", {_support(family)}"
            print(f"{family.name:<{width}}  {family.given:>3} = {family.formula}{support}")
        print("\nx > 0 unless shown. `statderive families NAME` gives the parameters and SciPy's form.")


def _record(family: Family) -> dict[str, Any]:
    return asdict(family) | {"unknown": family.unknown}


def _support(family: Family) -> str:
    return " < x < ".join(family.support)


def _details(family: Family) -> str:
    rows = [
        (family.given, family.formula),
        ("support", _support(family)),
        ("parameters", ", ".join(f"{name} ({domain})" for name, domain in family.parameters.items())),
        *(("where", condition) for condition in family.where),
        *((head, f"arbitrary; for example {', '.join(cases)}") for head, cases in family.functions.items()),
        ("SciPy", str(family.scipy or "has no such law")),
    ]
    return "\n".join([f"{family.name}: {family.title}", *(f"  {key:<11} {text}" for key, text in rows)])
