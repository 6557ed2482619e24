"""`statderive eval`."""

from __future__ import annotations

import sys
from typing import Annotated

import typer

from verify.cli import options
from verify.cli.options import ModelFlags, WorkFlags, assignments, print_json, printable

_DEFAULT_TIMEOUT = 300.0


@options.with_model_flags
@options.with_work_flags
def command(
    formula: options.FormulaArgument,
    flags: ModelFlags,
    work: WorkFlags,
    at: options.At = None,
    digits: options.Digits = 30,
    route: options.Route = None,
    replicates: options.Replicates = None,
    double_loss: Annotated[
        bool, typer.Option("--double-loss", help="Also report the digits lost in plain double precision.")
    ] = False,
    no_cross_check: options.NoCrossCheck = False,
    as_json: options.Json = False,
    as_latex: options.Latex = False,
) -> None:
    """Print the value of a formula, with every digit right."""
    from verify.evaluation import evaluate

    pins = assignments(at, "--at")
    result = evaluate(
        formula, flags.load(pins), pins, digits, route, replicates=replicates, seed=work.seed,
        double_loss=double_loss, cross_check=not no_cross_check, execution=work.execution(_DEFAULT_TIMEOUT),
    )  # fmt: skip
    if as_json:
        print_json(result.to_json())
    else:
        print(result.to_latex() if as_latex else result.text)
        if result.error is not None:
            print(
                f"standard error {result.error:.2g}, from {result.replicates:,} simulated samples",
                file=sys.stderr,
            )
        if result.lost_digits is not None:
            print(
                f"in double precision, the formula loses {result.lost_digits:g} of 16 digits here",
                file=sys.stderr,
            )
        options.note_failed_checks(result.not_checked)
    if result.warning:
        print(f"warning: {printable(result.warning)}", file=sys.stderr)
