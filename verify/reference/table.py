"""A table of reference values: the function under `statderive reference`."""

from __future__ import annotations

import html
import json
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib.metadata import version
from itertools import islice
from pathlib import Path
from typing import Any, TextIO

from derive.errors import InputError, suggestion
from derive.language.text import to_text
from derive.models.model import Model
from numeric.errors import NotEvaluated
from numeric.executors import Execution
from verify.judge.present import describe_model
from verify.judge.typeset import typed
from verify.reference import formats
from verify.reference.function import ReferenceFunction
from verify.reference.grid import Hard, Variable, read_axis
from verify.reference.hard import ladder
from verify.reference.sweep import Row, Sweep
from verify.routes.record import RouteLog
from verify.text_files import replacing
from verify.worker import in_worker

_INPUTS = {"exact": "exact, as written", "double": "the doubles nearest to what is written"}
_MEANINGS = {
    "certified": "certified (proven by ball arithmetic)",
    "uncertified": "not certified (two different methods agree)",
    "undefined": "undefined",
    "not-evaluated": "not evaluated",
}
_SHOWN = 20


@dataclass
class Tally:
    """How many rows had each status, and the first few without a value."""

    counts: Counter[str] = field(default_factory=Counter)
    gaps: list[Row] = field(default_factory=list)

    def watch(self, rows: Iterable[Row]) -> Iterator[Row]:
        for row in rows:
            self.counts[row.status] += 1
            if not row.has_value and len(self.gaps) < _SHOWN:
                self.gaps.append(row)
            yield row

    def __str__(self) -> str:
        total = self.counts.total()
        parts = (
            f"{self.counts[status]:,} {words}" for status, words in _MEANINGS.items() if self.counts[status]
        )
        return f"{total:,} point{'s' * (total != 1)}: {', '.join(parts)}"


@dataclass(frozen=True)
class ReferenceTable:
    """Iterate over it for `Row`s, or `write` it. Nothing is kept, so each use works the values out again."""

    function: ReferenceFunction
    grid: Mapping[str, Any]
    inputs: str | None = None
    execution: Execution = field(default_factory=Execution)

    def sweep(self, inputs: str, doubles: bool, searching: bool = True) -> Sweep:
        variables = (Variable(self.function, name, inputs == "double") for name in self.grid)
        axes = {v.name: read_axis(v, self.grid[v.name]) for v in variables}
        # The last name that asks for hard points gets the search; any before it get a few magnitudes.
        hard = next((a for a in reversed(axes.values()) if isinstance(a, Hard) and searching), None)
        listed = {n: ladder(a) if isinstance(a, Hard) else a for n, a in axes.items() if a is not hard}
        return Sweep(self.function, listed, hard, doubles, self.execution)

    @cached_property
    def _checks(self) -> RouteLog:
        """Made before any row is given, so that no value is printed where the routes disagree."""
        if self.function.cross_check:
            cells = self.sweep(self.inputs or "exact", False, searching=False)
            try:
                self.function.log = in_worker(Sweep.cross_checked, cells, self.execution, "cross-check")
            except NotEvaluated as error:
                self.function.log.fail("oracle", str(error))
            self.function.doubted = self.function.log.leans
        return self.function.log

    @property
    def checked(self) -> tuple[str, ...]:
        """The other routes that agreed with a sample of the cells."""
        return self._checks.routes

    @property
    def not_checked(self) -> Mapping[str, str]:
        return self._checks.not_checked

    def _rows(self, inputs: str, doubles: bool) -> Generator[Row, None, None]:
        _ = self._checks
        return self.sweep(inputs, doubles).rows()

    def __iter__(self) -> Iterator[Row]:
        return self._rows(self.inputs or "exact", doubles=True)

    def write(
        self,
        target: str | Path | TextIO,
        format: str | None = None,
        *,
        command: str | None = None,
        progress: Callable[[int], None] | None = None,
        **options: Any,
    ) -> Tally:
        """Write to a stream, or to a file that is replaced only once the table is complete.

        `format` defaults to the file's suffix, or CSV. `options` are the command's `double`, `comments`,
        `name`, `function` and `ulps`. A CSV file's provenance goes beside it, in FILE-metadata.json.
        """
        path = Path(target) if isinstance(target, str | Path) else None
        kind = (format or formats.SUFFIXES.get(path.suffix.lower() if path else "", "csv")).lower()
        if kind not in formats.WRITERS:
            mend = suggestion(kind, formats.WRITERS) or f"; choose from {', '.join(formats.WRITERS)}"
            raise InputError(f"there is no format '{kind}'{mend}")
        inputs = self.inputs or ("double" if kind in formats.PROGRAMS else "exact")
        tally = Tally()
        layout = formats.Layout(self.function.names, self.record(inputs, command), tally.__str__, **options)
        if layout.double and kind == "csv":
            layout = replace(layout, record={**layout.record, "digits": "the correctly rounded double"})
        with ExitStack() as stack:
            rows = stack.enter_context(closing(self._rows(inputs, layout.double or kind in formats.PROGRAMS)))
            file = stack.enter_context(replacing(path)) if path else None
            for piece in formats.WRITERS[kind](layout, tally.watch(rows)):
                file.write(piece.encode()) if file else target.write(piece)  # type: ignore[union-attr]
                if progress:
                    progress(tally.counts.total())
            if not tally.counts:
                raise InputError("no double lies in the range given for hard points")
            if path and kind == "csv" and not layout.comments and (path.is_file() or not path.exists()):
                gaps = [{"at": row.at, "status": row.status, "note": row.note} for row in tally.gaps]
                record = {**layout.record, "certification": str(tally), "first_gaps": gaps}
                beside = stack.enter_context(replacing(f"{path}-metadata.json"))
                beside.write(json.dumps(record, indent=2).encode() + b"\n")
        return tally

    def record(self, inputs: str, command: str | None) -> dict[str, Any]:
        function = self.function
        model = [*describe_model(function.model), *(f"{n} = {v}" for n, v in function.at.items())]
        for name, entry in function.model.scope.abbreviations.items():
            model.append(
                name + f"({', '.join(entry.parameters)})" * bool(entry.parameters) + f" = {entry.text}"
            )
        if prior := function.model.prior:
            model += [f"prior of {symbol}: {to_text(density)}" for symbol, density in prior.densities.items()]
        grid = {n: v if isinstance(v, str) else repr(v)[:200] for n, v in self.grid.items()}
        call = (
            f"reference_table({function.formula!r}, {grid!r}, at={function.at!r}, digits={function.digits})"
        )
        return {
            "formula": function.formula,
            "model": "; ".join(model) or "none",
            "digits": function.digits,
            "inputs": _INPUTS[inputs],
            "command": command or call,
            "software": f"statderive {version('statderive')}",
            "checked": list(self.checked),
            **{f"not_checked_by_{route}": why for route, why in self.not_checked.items()},
        }

    def _repr_html_(self) -> str:
        from verify.reports.mathml import to_mathml

        with closing(self._rows(self.inputs or "exact", False)) as rows:
            first = list(islice(rows, _SHOWN + 1))
        lines = [("th", (*self.function.names, "value", "status", ""))]
        lines += [("td", (*row.at.values(), row.text, row.status, row.note)) for row in first[:_SHOWN]]
        body = "".join(
            "<tr>" + "".join(f"<{t}>{html.escape(c)}</{t}>" for c in cells) + "</tr>" for t, cells in lines
        )
        formula = str(to_mathml(typed(self.function.formula, self.function.model)))
        return f"<div>{formula}</div><table>{body}</table>" + f"<p>The first {_SHOWN} rows.</p>" * (
            len(first) > _SHOWN
        )


def reference_table(
    formula: str,
    grid: Mapping[str, Any],
    model: Model | None = None,
    at: Mapping[str, Any] | None = None,
    digits: int = 30,
    *,
    inputs: str | None = None,
    cross_check: bool = True,
    execution: Execution | None = None,
) -> ReferenceTable:
    """The formula at all combinations of the values in `grid`: for each name a list, or text as for --grid.

    `inputs` is "exact" or "double". Without a model, `grid` and `at` also declare their names.
    """
    if not grid:
        raise InputError("give at least one --grid NAME=VALUES; `statderive eval` gives a single value")
    if "value" in grid:
        raise InputError("'value' is the name of the last column; call the symbol something else")
    if inputs not in (None, *_INPUTS):
        raise InputError(f"--inputs is exact or double, not '{inputs}'")
    function = ReferenceFunction(formula, list(grid), model, at, digits, cross_check=cross_check)
    table = ReferenceTable(function, dict(grid), inputs, execution or Execution())
    table.sweep(inputs or "exact", False)  # A mistake in the grid is reported now, not at the first use.
    return table
