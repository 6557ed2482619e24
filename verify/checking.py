"""Judge the claims of a file, each in a worker that can be killed."""

from __future__ import annotations

import shlex
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from derive.errors import InputError, suggestion
from derive.models.model import Model
from numeric.executors import Execution, Outcome, run_tasks
from verify.budget import deadline
from verify.claims import Claim, ClaimsFile, load_claims
from verify.claims.types import PrintedCell
from verify.hints.printed import printed_hint
from verify.judge import Settings, judge_claim, judge_simulated
from verify.judge.cells import blank
from verify.judge.present import describe_model, unjudged, with_cells
from verify.judge.simulated_cells import Judged
from verify.laws import law_problem
from verify.needs import model_symbols
from verify.papers import paper_path
from verify.results import CheckResult, ClaimResult
from verify.routes import check_route
from verify.routes.record import RouteLog

DEFAULT_TIMEOUT = 120.0


@dataclass(frozen=True)
class _Batch:
    """Simulated cells, from any claims, that are at the same point of one model."""

    model: str | None
    cells: list[tuple[Claim, PrintedCell]]


# None stands for the inspection of the file's own laws.
_Task = Claim | _Batch | None


def check(
    file: str | Path | ClaimsFile | None = None,
    *,
    paper: str | None = None,
    only: str | Sequence[str] = (),
    route: str | None = None,
    seed: int = 0,
    hints: bool = True,
    execution: Execution | None = None,
    allow_outside: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> CheckResult:
    """Judge the claims in `file`, or in the bundled audit `paper`.

    `only` selects ids, each with its `id/...` parts. `route` allows only that route. By default each claim
    has two minutes. `progress` is called with the number of tasks done and their total.
    """
    if (file is None) == (paper is None):
        raise InputError("give a claims file or --paper NAME, one of the two")
    check_route(route)
    loaded = (
        file if isinstance(file, ClaimsFile) else load_claims(file or paper_path(paper or ""), allow_outside)
    )
    only = [only] if isinstance(only, str) else only
    claims = _selected(loaded, only)
    execution = execution or Execution(timeout=DEFAULT_TIMEOUT)
    simulated = sum(
        cell.printed is not None for claim in loaded.claims if claim.simulated for cell in claim.cells
    )
    settings = Settings(seed, route, execution.timeout, hints, simulated)
    results, problem = _judge_all(loaded, claims, settings, execution, progress)

    origin = (
        ["--paper", paper] if paper else [str(loaded.path or "FILE"), *["--allow-outside"] * allow_outside]
    )
    options = [*(["--seed", str(seed)] if seed else []), *(["--route", route] if route else [])]
    command = ["statderive", "check", *origin, *options]
    return CheckResult(
        loaded.title,
        loaded.source,
        tuple(_finished(results[c.id], c, command, origin if paper else ["--file", *origin]) for c in claims),
        tuple(entry for entry in loaded.unchecked if not only or _is_among(entry.id, only)),
        (problem,) if problem else (),
        {
            name or "": describe_model(loaded.model_named(name))
            for name in dict.fromkeys(c.model for c in claims)
        },
        seed,
        shlex.join([*command, *(part for name in only for part in ("--only", name))]),
    )


def _is_among(claim_id: str, only: Iterable[str]) -> bool:
    return any(claim_id == name or claim_id.startswith(name.rstrip("/") + "/") for name in only)


def _selected(file: ClaimsFile, only: Sequence[str]) -> list[Claim]:
    ids = [claim.id for claim in file.claims] + [entry.id for entry in file.unchecked]
    for name in only:
        if not any(_is_among(claim_id, [name]) for claim_id in ids):
            raise InputError(f"there is no claim '{name}'{suggestion(name, ids)}")
    return [claim for claim in file.claims if not only or _is_among(claim.id, only)]


def _batches(file: ClaimsFile, claims: Sequence[Claim]) -> list[_Batch]:
    batches: dict[tuple[str | None, frozenset], _Batch] = {}
    for claim in (claim for claim in claims if claim.simulated):
        model = file.model_named(claim.model)
        local = model.scope.symbols.keys() - {symbol.name for symbol in model_symbols(model)}
        texts = {
            text for cell in claim.cells for name, text in cell.at.items() if name in model.scope.symbols
        }
        values = {text: model.parse(text) for text in texts}
        # A worker needs the claim's settings, not all its other cells.
        bare = replace(claim, cells=claim.cells[:1], rows=claim.rows[:1], columns=claim.columns[:1])
        for cell in (cell for cell in claim.cells if cell.printed is not None):
            point = frozenset(
                (name, values.get(text, text)) for name, text in cell.at.items() if name not in local
            )
            batches.setdefault((claim.model, point), _Batch(claim.model, [])).cells.append((bare, cell))
    return list(batches.values())


def _work(models: Mapping[str | None, Model], settings: Settings, task: _Task) -> Any:
    if task is None:
        with deadline(settings.timeout):
            return law_problem(models[None])
    if isinstance(task, _Batch):
        return judge_simulated(task.cells, models[task.model], settings)
    return judge_claim(task, models[task.model], settings)


def _judge_all(
    file: ClaimsFile,
    claims: Sequence[Claim],
    settings: Settings,
    execution: Execution,
    progress: Callable[[int, int], None] | None,
) -> tuple[dict[str, ClaimResult], str | None]:
    tasks: list[_Task] = [*(claim for claim in claims if not claim.simulated), *_batches(file, claims)]
    tasks += [None] * bool(file.model.samples)
    models = {name: file.model_named(name) for name in (None, *(claim.model for claim in claims))}
    results, problem = {}, None
    cells: dict[tuple[str, int, int], Judged] = {}
    with closing(run_tasks(partial(_work, models, settings), tasks, execution, related=True)) as outcomes:
        for done, outcome in enumerate(outcomes, 1):
            task, ok = tasks[outcome.index], outcome.status == "ok"
            if isinstance(task, Claim):
                results[task.id] = (
                    outcome.value if ok else unjudged(task, models[task.model], _lost(outcome, execution))
                )
            elif task is None:
                problem = outcome.value
            else:
                for k, (claim, cell) in enumerate(task.cells):
                    judged = (
                        outcome.value[k] if ok else (blank(cell, "undecided", _lost(outcome, execution)), ())
                    )
                    cells[claim.id, cell.row, cell.column] = judged
            if progress:
                progress(done, len(tasks))
    results |= {claim.id: _gathered(claim, models[claim.model], cells) for claim in claims if claim.simulated}
    return results, problem


def _lost(outcome: Outcome, execution: Execution) -> str:
    if outcome.status == "timeout":
        return f"it ran out of time ({execution.timeout:g} s); --timeout allows more"
    if outcome.status == "crashed":
        return f"its worker crashed: {outcome.error}"
    return f"a fault in statderive ({type(outcome.error).__name__}: {outcome.error})"


def _gathered(claim: Claim, model: Model, judged: Mapping[tuple[str, int, int], Judged]) -> ClaimResult:
    log, cells = RouteLog(), []
    for source in claim.cells:
        cell, readings = judged.get((claim.id, source.row, source.column), (blank(source, "lost"), ()))
        cells.append(cell)
        log.add(*readings)
    result = with_cells(unjudged(claim, model, ""), claim, cells)
    return replace(result, routes=log.uses(), not_checked=log.not_checked)


def _finished(result: ClaimResult, claim: Claim, command: list[str], model_flags: list[str]) -> ClaimResult:
    """With the commands that reproduce it, and the hint for a printed number."""
    result = replace(result, command=shlex.join([*command, "--only", claim.id]))
    if (witness := result.witness) is None:
        return result
    sides = [claim.left, claim.right or ""] if claim.condition is None else []
    if claim.cells:
        result = replace(result, hint=printed_hint(result.table.cells if result.table else [result.printed]))
        worst = (c for c in claim.cells if c.at == witness.at and c.printed == witness.right)
        sides = [next(worst).left]
    flags = [*model_flags, *(["--model", claim.model] if claim.model else [])]
    flags += [part for name, value in witness.at.items() for part in ("--at", f"{name}={value}")]
    exact = {route.name for route in result.routes} - {"simulation", "oracle"} and not (
        claim.simulated and len(witness.left) < 10
    )
    routes = [[] if exact else ["--route", "simulation"], []]
    commands = (
        ["statderive", "eval", " ".join(side.split()), *flags, *r]
        for side, r in zip(sides, routes, strict=False)
    )
    return replace(result, witness=replace(witness, commands=tuple(map(shlex.join, commands))))
