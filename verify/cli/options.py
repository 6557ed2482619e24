"""The options that commands share.

    @with_model_flags
    @with_work_flags
    def command(formula: FormulaArgument, flags: ModelFlags, work: WorkFlags, as_json: Json = False): ...

Each decorator replaces one parameter, `flags` or `work`, by a group of options.
"""

from __future__ import annotations

import inspect
import json
import re
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_type_hints

import typer

from derive.errors import InputError

if TYPE_CHECKING:
    from derive.models.model import Model
    from numeric.executors import Execution

Command = Callable[..., None]


def _option(name: str, metavar: str, text: str, **more: Any) -> Any:
    return typer.Option(name, metavar=metavar, help=text, show_default=False, **more)


FormulaArgument = Annotated[
    str, typer.Argument(metavar="FORMULA", help="Plain text, or LaTeX between $ signs.")
]
Json = Annotated[bool, typer.Option("--json", help="Write JSON.")]
Latex = Annotated[bool, typer.Option("--latex", help="Write LaTeX.")]
Digits = Annotated[int, typer.Option("--digits", metavar="D", min=1, help="Significant digits.")]
At = Annotated[
    list[str] | None,
    _option("--at", "NAME=VALUE", "A symbol's value, or a sample's: X=[3,2,1], X[1]=3. Repeats."),
]
Route = Annotated[str | None, _option("--route", "ROUTE", "derive, quadrature or simulation.")]
NoCrossCheck = Annotated[
    bool, typer.Option("--no-cross-check", help="Trust one route, and skip the others that would check it.")
]
Replicates = Annotated[int | None, _option("--replicates", "N", "Simulated samples.", min=2)]
AllowOutside = Annotated[
    bool, typer.Option("--allow-outside", help="Let the file read other files outside its own folder.")
]


@dataclass(frozen=True)
class ModelFlags:
    """A model from a claims file, from a bundled audit, or from flags that describe one sample `X`."""

    file: Annotated[Path | None, _option("--file", "FILE", "Take the model from a claims file.")] = None
    paper: Annotated[str | None, _option("--paper", "NAME", "Take the model from a bundled audit.")] = None
    variant: Annotated[str | None, _option("--model", "NAME", "Use the file's [model.NAME].")] = None
    family: Annotated[str | None, _option("--family", "NAME", "A law from `statderive families`.")] = None
    cdf: Annotated[str | None, _option("--cdf", "FORMULA", "The law's cdf, in x.")] = None
    sf: Annotated[str | None, _option("--sf", "FORMULA", "The law's survival function, in x.")] = None
    pdf: Annotated[str | None, _option("--pdf", "FORMULA", "The law's density, in x.")] = None
    support: Annotated[str | None, _option("--support", "LOW,HIGH", "The law's support [default: 0,oo].")] = (
        None
    )
    unknown: Annotated[
        list[str] | None, _option("--unknown", "NAMES", "The parameters to estimate [default: all].")
    ] = None
    scheme: Annotated[
        str | None, _option("--scheme", "SCHEME", "iid, upper-records, lower-records, type-2 or progressive.")
    ] = None
    size: Annotated[str | None, _option("--size", "FORMULA", "How many values are seen [default: n].")] = None
    units: Annotated[str | None, _option("--units", "FORMULA", "Units on test, under type-2.")] = None
    removals: Annotated[str | None, _option("--removals", "R1,R2,...", "Removals, under progressive.")] = None
    symbol: Annotated[
        list[str] | None, _option("--symbol", "NAME=DOMAIN", 'Declare a symbol: "p=(0, 1)". Repeats.')
    ] = None
    define: Annotated[list[str] | None, _option("--define", "NAME=FORMULA", "An abbreviation. Repeats.")] = (
        None
    )
    prior: Annotated[list[str] | None, _option("--prior", "NAME=DENSITY", "A prior density. Repeats.")] = None
    where: Annotated[
        list[str] | None, _option("--where", "CONDITION", "A condition on the model. Repeats.")
    ] = None
    data: Annotated[
        str | None, _option("--data", "FILE", "The sample: a data file, or numbers as 3,2,1.")
    ] = None
    allow_outside: AllowOutside = False

    def load(self, at: Mapping[str, str] | None = None) -> Model | None:
        """The model, or None if no flag describes one. Without a file, `at` declares its names."""
        from verify.cli.model_flags import model_from_flags

        return model_from_flags(self, at or {})


@dataclass(frozen=True)
class WorkFlags:
    jobs: Annotated[
        int | None, _option("--jobs", "N", "Worker processes [default: one per core].", min=1)
    ] = None
    seed: Annotated[int, _option("--seed", "N", "Seed of every random choice [default: 0].", min=0)] = 0
    timeout: Annotated[float | None, _option("--timeout", "SECONDS", "Time limit for each task.")] = None
    scheduler: Annotated[str | None, _option("--scheduler", "ADDRESS", "Run on this Dask scheduler.")] = None

    def execution(self, default_timeout: float | None = None) -> Execution:
        from numeric.executors import Execution

        if self.timeout is not None and not 0 < self.timeout < 1e6:
            raise InputError("--timeout is a number of seconds, above 0 and below a million")
        return Execution(self.jobs, self.timeout or default_timeout, self.scheduler)


def _grouped(parameter: str, group: type) -> Callable[[Command], Command]:
    """A decorator that shows Typer the fields of `group` in place of one parameter.

    A command that declares an option of the same name keeps its own, and the field its default.
    """

    def decorate(command: Command) -> Command:
        keyword = inspect.Parameter.KEYWORD_ONLY
        own = inspect.signature(command, eval_str=True).parameters
        hints = get_type_hints(group, include_extras=True)
        added = [
            inspect.Parameter(f.name, keyword, default=f.default, annotation=hints[f.name])
            for f in fields(group)
            if f.name not in own
        ]
        parameters = [*(p.replace(kind=keyword) for p in own.values() if p.name != parameter), *added]

        @wraps(command)
        def run(**values: Any) -> None:
            grouped = group(**{p.name: values.pop(p.name) for p in added})
            command(**values, **{parameter: grouped})

        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {p.name: p.annotation for p in parameters}
        return run

    return decorate


with_model_flags = _grouped("flags", ModelFlags)
with_work_flags = _grouped("work", WorkFlags)


def assignments(items: Iterable[str] | None, option: str) -> dict[str, str]:
    """The values of a repeated `NAME=VALUE` option."""
    found: dict[str, str] = {}
    for item in items or ():
        name, _, value = (part.strip() for part in item.partition("="))
        if not name or not value:
            raise InputError(f"{option} {item}: write {option} NAME=VALUE")
        if name in found:
            raise InputError(f"{option} gives '{name}' twice")
        found[name] = value
    return found


def printable(text: str) -> str:
    """The text with nothing that a terminal would obey: no escapes, and no change of writing direction."""
    return re.sub("[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]", " ", text)


def print_json(data: Any) -> None:
    print(json.dumps(data, indent=2, allow_nan=False))


def note_failed_checks(not_checked: Mapping[str, str]) -> None:
    for route, reason in not_checked.items():
        print(
            printable(f"note: {'the ' * (route == 'oracle')}{route} did not confirm this: {reason}"),
            file=sys.stderr,
        )
