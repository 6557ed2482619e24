"""`statderive simulate`."""

from __future__ import annotations

import sys
import time
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from derive.errors import InputError
from verify.cli import options
from verify.cli.options import ModelFlags, WorkFlags, assignments, printable

if TYPE_CHECKING:
    from verify.claims import ClaimsFile

Many = list[str] | None


def _option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, show_default=False)


@options.with_model_flags
@options.with_work_flags
def command(
    flags: ModelFlags,
    work: WorkFlags,
    path: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="A claims file; its [study] table is optional.")
    ] = None,
    grid: Annotated[Many, _option("--grid", "NAME=VALUES", "a,b,c or low:high:count. Repeats.")] = None,
    at: Annotated[Many, _option("--at", "NAME=VALUE", "One value for a symbol. Repeats.")] = None,
    replicates: options.Replicates = None,
    target: Annotated[
        Many, _option("--target", "FORMULA", "What is estimated [default: the unknowns].")
    ] = None,
    estimator: Annotated[
        Many, _option("--estimator", "FORMULA", "mle, umvue, bayes or a formula [default: mle]. Repeats.")
    ] = None,
    interval: Annotated[
        Many, _option("--interval", "KIND", "wald, log-wald, exact, credible, LOW,HIGH or none. Repeats.")
    ] = None,
    level: Annotated[Many, _option("--level", "P", "Confidence level [default: 0.95]. Repeats.")] = None,
    loss: Annotated[
        Many, _option("--loss", "LOSS", "Also the risk under linex(c), abs(error), ... Repeats.")
    ] = None,
    value: Annotated[Many, _option("--value", "FORMULA", "Also any E, Var or Prob. Repeats.")] = None,
    from_prior: Annotated[
        bool, typer.Option("--from-prior", help="Draw the parameters from the prior.")
    ] = False,
    bootstrap: Annotated[
        str | None, _option("--bootstrap", "KIND", "parametric or nonparametric, on the sample's data.")
    ] = None,
    output: Annotated[
        list[Path] | None,
        _option("--output", "FILE", "A .csv, .json, .tex, .txt, .png, .pdf or .svg file. Repeats."),
    ] = None,
    checkpoint: Annotated[
        Path | None,
        _option("--checkpoint", "FILE", "Where an unfinished study is kept [default: the cache]."),
    ] = None,
    as_json: options.Json = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Write CSV.")] = False,
    latex: options.Latex = False,
) -> None:
    """Simulate bias, MSE, coverage and length over a grid, or bootstrap a fit."""
    from verify.study import simulate
    from verify.study.results import output_format

    forms = [form for form, asked in (("json", as_json), ("csv", as_csv), ("tex", latex)) if asked]
    if len(forms) > 1:
        raise InputError("give one of --json, --csv and --latex; --output writes several files")
    for file in output or ():
        output_format(file)
        if not file.parent.is_dir():
            raise InputError(f"{file} cannot be written: there is no folder {file.parent}")
    given = {
        "grid": assignments(grid, "--grid"), "at": assignments(at, "--at"), "replicates": replicates,
        "targets": target, "estimators": estimator, "level": level, "losses": loss, "values": value,
        "from_prior": from_prior,
    }  # fmt: skip
    study: dict[str, Any] = {key: setting for key, setting in given.items() if setting}
    if interval:
        study["intervals"] = [_interval(text) for text in interval if text != "none"]
    progress = _Counter()
    try:
        result = simulate(
            _source(path, flags),
            bootstrap=bootstrap,
            seed=work.seed,
            execution=work.execution(),
            checkpoint=checkpoint or True,
            progress=progress,
            **study,
        )
    except KeyboardInterrupt:
        if progress.started and not bootstrap:
            print("\nThe same command will resume from the finished blocks.", file=sys.stderr)
        raise
    sys.stdout.write(result.render(forms[0] if forms else "txt"))
    for warning in result.warnings if forms else ():
        print(printable(f"warning: {warning}"), file=sys.stderr)
    for file in output or ():
        result.save(file)
        print(printable(f"wrote {file}"), file=sys.stderr)
    if not result.complete:
        raise typer.Exit(3)


def _source(path: Path | None, flags: ModelFlags) -> ClaimsFile:
    from verify.claims import ClaimsFile, load_claims
    from verify.papers import paper_path

    if path and (flags.file or flags.paper):
        raise InputError("give one claims file, as FILE, --file or --paper")
    flags = replace(flags, file=path or flags.file)
    if (model := flags.load()) is None:
        raise InputError("give a claims file, or a law with --family, --cdf, --sf or --pdf")
    named = paper_path(flags.paper) if flags.paper else flags.file
    return replace(load_claims(named, flags.allow_outside), model=model) if named else ClaimsFile(model)


def _interval(text: str) -> str | dict[str, str]:
    from verify.claims.pins import split_list

    ends = split_list(text)
    return {"low": ends[0], "high": ends[1]} if len(ends) == 2 else text


class _Counter:
    """Progress on standard error: one line that changes on a terminal, else a line every ten seconds."""

    def __init__(self) -> None:
        self.started, self.live = False, sys.stderr.isatty()
        self.due = time.monotonic() + (0 if self.live else 10)

    def __call__(self, done: int, total: int) -> None:
        self.started = True
        if self.live and done == total:
            print("\x1b[K", end="", file=sys.stderr, flush=True)
        elif time.monotonic() >= self.due:
            print(
                f"{done:,} of {total:,} replicates",
                end="\r" if self.live else "\n",
                file=sys.stderr,
                flush=True,
            )
            self.due = time.monotonic() + (0.2 if self.live else 10)
