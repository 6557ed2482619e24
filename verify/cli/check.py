"""`statderive check`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from verify.cli.options import AllowOutside, Json, Latex, Route, WorkFlags, print_json, with_work_flags


@with_work_flags
def command(
    work: WorkFlags,
    file: Annotated[
        Path | None, typer.Argument(metavar="FILE", help="A claims file.", show_default=False)
    ] = None,
    paper: Annotated[str | None, typer.Option("--paper", metavar="NAME", help="A bundled audit.")] = None,
    only: Annotated[
        list[str] | None,
        typer.Option("--only", metavar="ID", help="Only this claim and its ID/... parts. Repeats."),
    ] = None,
    report: Annotated[
        list[Path] | None,
        typer.Option("--report", metavar="FILE", help="Write a report: .html, .tex or .md. Repeats."),
    ] = None,
    route: Route = None,
    hints: Annotated[
        bool, typer.Option("--hints/--no-hints", help="Look for what would mend a claim.")
    ] = True,
    as_json: Json = False,
    as_latex: Latex = False,
    allow_outside: AllowOutside = False,
) -> None:
    """Judge every claim in a claims file or in a bundled audit."""
    from derive.errors import InputError
    from verify import reports
    from verify.checking import DEFAULT_TIMEOUT, check
    from verify.cli.verdicts import print_verdicts, show_progress

    if as_json and as_latex:
        raise InputError("give --json or --latex, not both; --report FILE.tex writes LaTeX beside JSON")
    for path in report or ():
        reports.report_format(path)
        if not path.parent.is_dir():
            raise InputError(f"{path} cannot be written: there is no folder {path.parent}")
    execution = work.execution(DEFAULT_TIMEOUT)
    with show_progress() as progress:
        result = check(
            file, paper=paper, only=only or (), route=route, seed=work.seed, hints=hints,
            execution=execution, allow_outside=allow_outside, progress=progress,
        )  # fmt: skip
    if as_json:
        print_json(result.to_json())
    elif as_latex:
        print(reports.render(result, "tex"))
    else:
        print_verdicts(result)
    for path in report or ():
        reports.write_report(result, path)
    raise typer.Exit(result.exit_status)
