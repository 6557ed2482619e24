"""`statderive derive`."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Annotated

import typer

from verify.cli import options
from verify.cli.options import ModelFlags, WorkFlags, printable

_DEFAULT_TIMEOUT = 600.0


@options.with_model_flags
@options.with_work_flags
def command(
    flags: ModelFlags,
    work: WorkFlags,
    formula: Annotated[
        str | None, typer.Argument(metavar="[FORMULA]", help="Without one, the model's whole sheet.")
    ] = None,
    as_json: options.Json = False,
    as_latex: options.Latex = False,
    fragment: Annotated[
        bool, typer.Option("--fragment", help="LaTeX to paste into a paper, not a document.")
    ] = False,
    output: Annotated[
        Path | None, typer.Option("--output", metavar="FILE", help="Write to this file.")
    ] = None,
) -> None:
    """Derive a closed form, step by step, or the theory of a whole model."""
    from verify.sheets import derivation
    from verify.text_files import write_atomically

    sheet = derivation(formula, flags.load(), execution=work.execution(_DEFAULT_TIMEOUT))
    if as_json:
        text = json.dumps(sheet.to_json(), indent=2) + "\n"
    else:
        text = sheet.to_latex(fragment) if as_latex or fragment else printable(str(sheet)) + "\n"
    if output is None:
        print(text, end="")
    else:
        write_atomically(output, text)
    options.note_failed_checks(sheet.not_checked)
