"""Monte Carlo studies of estimators and intervals, and the bootstrap."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from derive.errors import InputError, suggestion
from derive.models.model import Model
from numeric.executors import Execution
from numeric.point import Point
from numeric.simulation import Estimate
from verify.claims import MAX_FILE_BYTES, ClaimsFile, load_claims
from verify.claims.lines import line_of
from verify.laws import law_problem
from verify.study.bootstrap import KINDS, run_bootstrap
from verify.study.checkpoint import Checkpoint
from verify.study.results import Study, StudyRow
from verify.study.runner import Progress, run_study
from verify.study.settings import Settings, read_study
from verify.text_files import read_text

__all__ = ["Study", "StudyRow", "simulate"]


def simulate(
    source: str | Path | ClaimsFile | Model,
    *,
    bootstrap: str | None = None,
    seed: int = 0,
    execution: Execution | None = None,
    checkpoint: str | Path | bool | None = None,
    progress: Progress | None = None,
    **study: Any,
) -> Study:
    """Run the study of a claims file, or of a model.

    The further keywords are the keys of `[study]`, and replace the file's; `grid` and `at` do so
    symbol by symbol. `bootstrap` is "parametric" or "nonparametric". A study that is interrupted
    resumes from the file `checkpoint`; True keeps that in the user's cache.
    """
    if isinstance(source, Model):
        source = ClaimsFile(source)
    file = source if isinstance(source, ClaimsFile) else load_claims(source)
    kind = bootstrap and bootstrap.replace("-", "").lower()
    if kind and kind not in KINDS:
        raise InputError(f"the bootstrap is parametric or nonparametric{suggestion(kind, KINDS)}")
    execution = execution or Execution()
    with _located(file, study):
        settings = read_study(_merged(file.study or {}, study), file.model, bool(kind))
    for point in (settings.points[0], settings.points[-1]):
        if problem := law_problem(settings.model, Point({**settings.model.fixed, **point.values})):
            raise InputError(problem)
    if kind:
        rows, histograms = run_bootstrap(settings, kind, seed, execution, progress)
        found = (tuple(rows), tuple(settings.notes), tuple(histograms))
        return Study(file.title, f"{kind} bootstrap", settings.replicates, seed, *found)
    state = Checkpoint.open(checkpoint, settings, seed)
    run_study(settings, seed, execution, state, progress)
    state.discard()
    return Study(file.title, "study", settings.replicates, seed, *_rows(settings, state))


def _merged(table: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = {**table, **changes}
    at, grid = changes.get("at", {}), changes.get("grid", {})
    old_at, old_grid = table.get("at", {}), table.get("grid", {})
    old_grids = old_grid if isinstance(old_grid, list) else [old_grid]
    if all(isinstance(part, Mapping) for part in (at, grid, old_at, *old_grids)):
        merged["at"] = {**old_at, **at}
        merged["grid"] = [
            {k: v for k, v in old.items() if k not in at} | dict(grid) for old in old_grids or [{}]
        ]
    return merged


@contextmanager
def _located(file: ClaimsFile, changes: Mapping[str, Any]) -> Iterator[None]:
    """Give a mistake in the file's table its line."""
    try:
        yield
    except InputError as error:
        key, *inner = error.path or ("",)
        given = changes.get(key)
        overridden = given is not None and (not isinstance(given, Mapping) or not inner or inner[0] in given)
        if overridden or not file.path or key not in (file.study or {}):
            raise
        path = ("study", *error.path)
        line = line_of(read_text(file.path, MAX_FILE_BYTES), path)
        raise InputError(
            f"{file.path}, {f'line {line}, ' * bool(line)}{'.'.join(path)}: {error.message}"
        ) from None


def _rows(settings: Settings, state: Checkpoint) -> tuple[tuple[StudyRow, ...], tuple[str, ...]]:
    rows = []
    reasons: dict[str, None] = {}
    nothing = Estimate(math.nan, math.nan, settings.replicates, settings.replicates)
    for point, found in zip(settings.points, state.finished, strict=True):
        if isinstance(found, str):
            reasons[f"Not simulated: {found}."] = None
            found = [nothing] * len(settings.quantities)
        for q, estimate in zip(settings.quantities, found, strict=True):
            rows.append(StudyRow.of(point.texts, q.target, q.method, q.measure, q.level, estimate))
    names = " and ".join(map(str, settings.drawn))
    drawn = f"Each replicate draws {names} from the prior, so the risks are Bayes risks."
    return tuple(rows), (*[drawn] * bool(settings.drawn), *settings.notes, *reasons)
