"""Verdicts in the terminal. Whatever came from the file goes in as `Text`, never as markup."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

from rich.console import Console
from rich.table import Table
from rich.text import Text

from verify.cli.options import printable
from verify.results import CheckResult, ClaimResult

_STYLES = {"proved": "green", "confirmed": "green", "refuted": "red", "undecided": "yellow"}
_SHORT_ROUTES = {"derive": "d", "quadrature": "q", "simulation": "s", "oracle": "o"}
_LOGGED_EVERY = 5.0
_LISTED_CELLS = 5
_LONGEST_FORMULA = 700


@contextmanager
def show_progress(doing: str = "checking", quiet: bool = False) -> Iterator[Callable[[int, int], None]]:
    """On standard error: one line that is rewritten on a terminal, else a line every few seconds.

    Unless it is `quiet`, the first and the last task also get a line.
    """
    live, started = sys.stderr.isatty(), time.monotonic()
    logged = started

    def update(done: int, total: int) -> None:
        nonlocal logged
        now = time.monotonic()
        if live or (done in (1, total) and not quiet) or now - logged > _LOGGED_EVERY:
            logged = now
            line = f"{doing}: {done} of {total} tasks done, {now - started:.0f} s"
            print(f"\r{line}" if live else line, end="" if live else "\n", file=sys.stderr, flush=True)

    try:
        yield update
    finally:
        if live:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)


def _text(content: str, style: str = "") -> Text:
    return Text(" ".join(printable(content).split()), style)


def print_verdicts(result: CheckResult) -> None:
    console = Console(highlight=False, width=None if sys.stdout.isatty() else 160)

    def say(*parts: Text | str) -> None:
        console.print(Text.assemble(*parts), soft_wrap=True)

    for line, style in ((result.title, "bold"), (result.source, "")):
        if line:
            say(_text(line, style))
    for problem in result.problems:
        say(Text("Not a probability law: ", "yellow"), _text(problem))
    if result.claims:
        say()
        for row in console.render_lines(_overview(result), pad=False):
            line_of_table = Text.assemble(*((segment.text, segment.style or "") for segment in row))
            line_of_table.rstrip()
            say(line_of_table)
    for claim in result.claims:
        if claim.verdict == "refuted":
            say()
            say(_text(claim.id, "bold red"), ": ", _text(claim.reason))
            for label, content in _details(claim):
                say(Text(f"  {label:<8} ", "dim"), _text(content))
    if result.unchecked:
        say()
        say(Text("Not checkable", "bold"))
        for entry in result.unchecked:
            say("  ", _text(entry.id), ": ", _text(entry.reason))
    say()
    say(Text(_summary(result), "bold"))


def _overview(result: CheckResult) -> Table:
    table = Table(box=None, pad_edge=False, header_style="bold")
    table.add_column("claim", overflow="fold", max_width=40)
    table.add_column("verdict", no_wrap=True)
    table.add_column("routes", no_wrap=True)
    table.add_column("grounds", overflow="fold")
    for claim in result.claims:
        verdict = Text(claim.verdict, _STYLES[claim.verdict] + " bold" * claim.surprising)
        if claim.expect and claim.verdict != "undecided":
            verdict.append(" (unexpected)" if claim.surprising else " (known)", "not bold default")
        marks = dict.fromkeys(claim.not_checked, "!") | {r.name: _SHORT_ROUTES[r.name] for r in claim.routes}
        routes = " ".join(marks.get(name, "-") for name in _SHORT_ROUTES)
        table.add_row(_text(claim.id), verdict, routes, _text(claim.reason))
    return table


def _point(at: Mapping[str, str]) -> str:
    """`X[1] = 3, X[2] = 2` as `X = [3, 2]`, where the values are numbered from 1."""
    groups: dict[str, list[str]] = {}
    for name, value in at.items():
        stem = name.partition("[")[0]
        whole = name == f"{stem}[{len(groups.get(stem + '[', ())) + 1}]"
        groups.setdefault(stem + "[" if whole else name, []).append(value)
    return ", ".join(
        f"{k[:-1]} = [{', '.join(v)}]" if k[-1] == "[" else f"{k} = {v[0]}" for k, v in groups.items()
    )


def _shortened(formula: str) -> str:
    return (
        formula
        if len(formula) <= _LONGEST_FORMULA
        else f"{formula[:_LONGEST_FORMULA]} ... (--json has it all)"
    )


def _details(claim: ClaimResult) -> Iterator[tuple[str, str]]:
    if claim.table:
        failing = [cell for cell in claim.table.cells if cell.status == "fails"]
        for cell in failing[:_LISTED_CELLS]:
            place = ", ".join(filter(None, (claim.table.rows[cell.row], claim.table.columns[cell.column])))
            yield "cell", f"{place}: printed {cell.printed}, true {cell.value}"
        if len(failing) > _LISTED_CELLS:
            yield "", f"and {len(failing) - _LISTED_CELLS} more; --report shows every cell"
    elif witness := claim.witness:
        if witness.at:
            yield "at", _point(witness.at)
        yield ("true" if claim.printed else "left"), witness.left
        yield ("printed" if claim.printed else "right"), witness.right
        if witness.detail:
            yield "", witness.detail
    if claim.derived and claim.right:
        yield "derived", _shortened(f"{claim.left.text} = {claim.derived.text}")
    if claim.hint:
        yield "hint", claim.hint.text
    if claim.note:
        yield "note", claim.note


def _summary(result: CheckResult) -> str:
    if not result.claims:
        return "There are no claims to check."
    known = sum(claim.verdict == "refuted" and not claim.surprising for claim in result.claims)
    counts = (
        f"{n} {v}" + f" ({known} known)" * (v == "refuted" and known > 0)
        for v, n in result.counts.items()
        if n
    )
    total = f"{len(result.claims)} claim{'s' * (len(result.claims) != 1)}"
    failed = "; ! did not confirm (--json says why)" * any(claim.not_checked for claim in result.claims)
    return f"{total}: {', '.join(counts)}. Routes: d derive, q quadrature, s simulation, o oracle{failed}."
