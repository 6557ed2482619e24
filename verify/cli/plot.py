"""`statderive plot`."""

from __future__ import annotations

import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from verify.cli import options
from verify.cli.options import ModelFlags, WorkFlags, assignments, print_json, printable

if TYPE_CHECKING:
    from verify.plots import Plot
    from verify.plots.ranges import Stretch


@options.with_model_flags
@options.with_work_flags
def command(
    formulas: Annotated[list[str], typer.Argument(metavar="FORMULA...", help="One curve for each.")],
    flags: ModelFlags,
    work: WorkFlags,
    against: Annotated[
        str, typer.Option(metavar="NAME=LOW:HIGH[:COUNT]", help="The symbol on the horizontal axis.")
    ],
    at: options.At = None,
    each: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=A,B,C", help="One curve for each of these values. Repeats."),
    ] = None,
    above: Annotated[
        str | None, typer.Option(metavar="LEVEL", help="Report the ranges in which each curve exceeds this.")
    ] = None,
    digits: Annotated[
        int, typer.Option(metavar="D", min=1, max=100, help="Digits in the ends of a range.")
    ] = 8,
    output: Annotated[
        Path | None, typer.Option("--output", metavar="FILE", help="A .png, .pdf or .svg file.")
    ] = None,
    log_x: Annotated[bool, typer.Option("--log-x", help="A logarithmic horizontal axis.")] = False,
    log_y: Annotated[bool, typer.Option("--log-y", help="A logarithmic vertical axis.")] = False,
    y_range: Annotated[
        str | None, typer.Option(metavar="LOW:HIGH", help="The part of the vertical axis to show.")
    ] = None,
    title: Annotated[str, typer.Option(metavar="TEXT", help="A title above the plot.")] = "",
    as_json: options.Json = False,
) -> None:
    """Plot formulas against a symbol, and find where they exceed a level."""
    from derive.errors import InputError
    from verify.claims.pins import split_list
    from verify.cli.verdicts import show_progress
    from verify.plots import plot
    from verify.plots.figures import image_format

    if option := next((text for text in formulas if text.startswith("--")), None):
        raise InputError(f"there is no option {option}; see `statderive plot --help`")
    if output:
        image_format(output)
    elif above is None and not as_json:
        output = next(p for k in range(10**6) if not (p := Path(f"plot{f'-{k + 1}' * (k > 0)}.png")).exists())
    with show_progress("plotting", quiet=True) as progress:
        result = plot(
            formulas,
            flags.load(),
            against=against,
            at=assignments(at, "--at"),
            each={name: split_list(values) for name, values in assignments(each, "--each").items()},
            above=above,
            digits=digits,
            log_x=log_x,
            log_y=log_y,
            title=title,
            y_range=y_range,
            execution=work.execution(),
            progress=progress,
        )
    for line in result.lines:
        if line.gaps:
            print(printable(f"warning: {line.name} has no finite value at {line.gaps}"), file=sys.stderr)
        options.note_failed_checks(line.not_checked)
    if as_json:
        lines = [asdict(line) for line in result.lines]
        print_json({"symbol": result.symbol, "level": result.level, "lines": lines})
    elif above is not None:
        for line in result.lines:
            ranges = " and ".join(_range(result, stretch) for stretch in line.above) or "no point tried"
            print(printable(f"{line.name}: above {result.level} for {ranges}"))
    if output:
        result.save(output)
        print(printable(f"wrote {output}"), file=sys.stderr)


def _range(result: Plot, stretch: Stretch) -> str:
    low, high = (
        "<" if crosses and not result.integer else "<="
        for crosses in (stretch.low_crosses, stretch.high_crosses)
    )
    open_ended = "" if stretch.low_crosses and stretch.high_crosses else " (and perhaps beyond)"
    return f"{stretch.low} {low} {result.symbol} {high} {stretch.high}{open_ended}"
