"""`statderive extract`."""

from __future__ import annotations

import sys
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from derive.errors import InputError
from verify.cli.options import AllowOutside, Json, print_json, printable


def command(
    paper: Annotated[Path, typer.Argument(metavar="PAPER", help="A .tex file, or Markdown with $$.")],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write the draft here, not to standard output."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the output file if it exists.")] = False,
    allow_outside: AllowOutside = False,
    as_json: Json = False,
) -> None:
    """Draft a claims file from a paper's source."""
    from verify.extract import draft_claims
    from verify.text_files import write_atomically

    if output and output.is_file():
        if paper.is_file() and output.samefile(paper):
            raise InputError(f"{output} is the paper itself; name another file")
        if not force:
            raise InputError(f"{output} exists, and may hold your edits; pass --force to replace it")
    draft = draft_claims(paper, allow_outside)
    if output:
        write_atomically(output, draft.text)
    if as_json:
        print_json(asdict(draft))
    elif not output:
        # TOML is UTF-8, whatever the terminal's encoding.
        sys.stdout.buffer.write(draft.text.encode())
        sys.stdout.flush()
    for line in (*draft.warnings, draft.summary()):
        print(printable(line), file=sys.stderr)
