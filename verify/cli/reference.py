"""`statderive reference`."""

from __future__ import annotations

import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

from verify.cli import options
from verify.cli.options import ModelFlags, WorkFlags, assignments, printable

_DEFAULT_TIMEOUT = 120.0
# They do not change the values, so the same table records the same command wherever it was made.
_UNRECORDED = ("--jobs", "--scheduler", "--timeout")


def _recorded_command(arguments: list[str]) -> str:
    before = ["", *arguments]
    kept = (
        a
        for a, b in zip(arguments, before, strict=False)
        if a.partition("=")[0] not in _UNRECORDED and b not in _UNRECORDED
    )
    return shlex.join(["statderive", *kept])


@options.with_model_flags
@options.with_work_flags
def command(
    formula: options.FormulaArgument,
    flags: ModelFlags,
    work: WorkFlags,
    grid: Annotated[
        list[str] | None,
        typer.Option(
            "--grid",
            metavar="NAME=VALUES",
            help="a,b,c or low:high:count or low:high:count:log or hard[:low:high]. Repeats.",
        ),
    ] = None,
    at: options.At = None,
    digits: options.Digits = 30,
    kind: Annotated[
        str | None,
        typer.Option(
            "--format",
            metavar="FORMAT",
            help="csv, json, pytest, c, r or julia [default: by suffix, or csv].",
        ),
    ] = None,
    as_json: options.Json = False,
    output: Annotated[
        Path | None,
        typer.Option("--output", metavar="FILE", help="Write to this file, once the table is complete."),
    ] = None,
    inputs: Annotated[
        str | None,
        typer.Option(
            "--inputs",
            metavar="exact|double",
            help="Exact decimals (CSV, JSON) or the nearest doubles (programs).",
        ),
    ] = None,
    double: Annotated[
        bool, typer.Option("--double", help="Correctly rounded doubles in CSV and JSON.")
    ] = False,
    comments: Annotated[
        bool, typer.Option("--comments", help="Put a CSV's provenance in it, as # lines.")
    ] = False,
    name: Annotated[
        str, typer.Option("--name", metavar="NAME", help="Prefix of what a program defines.")
    ] = "reference",
    function: Annotated[
        str | None,
        typer.Option("--function", metavar="PATH", help="What the pytest module tests: scipy.special.exp1."),
    ] = None,
    ulps: Annotated[float, typer.Option("--ulps", metavar="N", help="The pytest module's tolerance.")] = 4.0,
    no_cross_check: options.NoCrossCheck = False,
) -> None:
    """Write a table of values, with every digit right, for other people's tests."""
    from verify.reference import reference_table

    axes, pins = assignments(grid, "--grid"), assignments(at, "--at")
    model = flags.load({**axes, **pins})
    execution = work.execution(_DEFAULT_TIMEOUT)
    table = reference_table(
        formula, axes, model, pins, digits, inputs=inputs, cross_check=not no_cross_check, execution=execution
    )
    counting = sys.stderr.isatty() and (output is not None or not sys.stdout.isatty())

    def progress(rows: int) -> None:
        if rows < 100 or rows % 100 == 0:
            print(f"{rows:,} points", end="\r", file=sys.stderr)

    tally = table.write(
        output or sys.stdout,
        "json" if as_json else kind,
        command=_recorded_command(sys.argv[1:]),
        progress=progress if counting else None,
        double=double,
        comments=comments,
        name=name,
        function=function,
        ulps=ulps,
    )
    sys.stdout.flush()
    print(tally, file=sys.stderr)
    options.note_failed_checks(table.not_checked)
    for row in tally.gaps[:5]:
        print(printable(f"  {row.status} at {row.place}: {row.note}"), file=sys.stderr)
    if tally.gaps:
        raise typer.Exit(3)
