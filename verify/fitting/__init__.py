"""Fit laws to data: the functions under `statderive fit`."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from sympy import Rational

from derive.errors import InputError, StatderiveError
from derive.models.model import Model
from numeric.errors import NotEvaluated
from numeric.executors import Execution, run_tasks
from verify.claims.pins import pin_text
from verify.data import DataFile, data_from_numbers, read_data_file
from verify.fitting.assemble import Request, assemble
from verify.fitting.laws import for_records, law_title, model_of, two_samples
from verify.fitting.priors import by_reliabilities
from verify.fitting.results import Fit, Hyperparameters, Ranking
from verify.fitting.setting import prepare

__all__ = ["Fit", "Hyperparameters", "Ranking", "fit", "prior_from_reliabilities", "rank_fits"]

MAX_DIGITS = 10_000

Source = str | os.PathLike[str] | DataFile | Iterable[Any]


def fit(data: Source | None, law: str | Model, *, execution: Execution | None = None, **options: Any) -> Fit:
    """Fit a catalogue family, or a model, by maximum likelihood.

    `data` is a file's path or a list of numbers, or None for a model that holds its data. The options are
    those of `statderive fit`, and docs/fitting.md lists them. With an `execution`, the work runs in a worker.
    """
    (result,) = _run([_request(data, law, **options)], execution)
    if isinstance(result, Exception):
        raise result
    return result


def rank_fits(
    data: Source | None, laws: Sequence[str | Model], *, execution: Execution | None = None, **options: Any
) -> Ranking:
    """Fit several laws to the same data, and rank them by AIC. One with no fit is listed with the reason."""
    if any(options.get(key) for key in ("guess", "linex", "squarex", "reliabilities")):
        raise InputError("a guess, a loss or a stated reliability goes with one law, not with a ranking")
    if options.get("stress") is not None:
        options["stress"] = _data_file(options["stress"])
    data = None if data is None else _data_file(data)
    requests = [replace(_request(data, law, **options), brief=True) for law in laws]
    declared = [set(request.model.scope.names()) for request in requests]
    # A value goes to the laws that have its symbol. One that none has goes to all, and is refused there.
    requests = [
        replace(r, at={k: v for k, v in r.at.items() if k in names or not any(k in d for d in declared)})
        for r, names in zip(requests, declared, strict=True)
    ]
    results = _run(requests, execution)
    if results and all(isinstance(result, InputError) for result in results):
        raise results[0]  # type: ignore[misc]
    fits = [result for result in results if isinstance(result, Fit) and result.aic]
    skipped = {
        request.title: result.notes[-1] if isinstance(result, Fit) else str(result)
        for request, result in zip(requests, results, strict=True)
        if not (isinstance(result, Fit) and result.aic)
    }
    fits.sort(key=lambda found: found.aic.value if found.aic else 0)
    shared = [note for note in fits[0].notes if all(note in found.notes for found in fits)] if fits else []
    own = [f"{found.law}: {note}" for found in fits for note in found.notes if note not in shared]
    return Ranking(tuple(fits), skipped, (*shared, *own))


def prior_from_reliabilities(
    model: Model, reliabilities: Mapping[Any, Any], at: Mapping[str, Any] | None = None, digits: int = 30
) -> Hyperparameters:
    """The hyperparameters for which the prior mean of R(t) is `reliabilities[t]`, at as many times.

    Raises `DoesNotExist` if there are none.
    """
    return by_reliabilities(prepare(model_of(model), {}, at or {}), reliabilities, _digits(digits))[1]


def _request(
    data: Source | None,
    law: str | Model,
    *,
    stress: Source | None = None,
    stress_law: str | Model | None = None,
    common: Sequence[str] = (),
    records: str | None = None,
    at: Mapping[str, Any] | None = None,
    times: Sequence[Any] = (),
    formulas: Sequence[str] = (),
    level: Any = "0.95",
    digits: int = 30,
    linex: Sequence[Any] = (),
    squarex: Sequence[Sequence[Any]] = (),
    reliabilities: Mapping[Any, Any] | None = None,
    guess: Mapping[str, Any] | None = None,
) -> Request:
    model, pins = model_of(law), dict(at or {})
    title = law_title(model)
    if stress is not None and len(model.samples) == 1:
        other = model if stress_law is None else model_of(stress_law)
        shared = {p.name for p in model.unknown} & {p.name for p in other.unknown} & pins.keys()
        title, model = law_title(model, other), two_samples(model, other, [*common, *shared])
    elif stress_law is not None or common:
        raise InputError("--stress-family and --common go with two data files and a model of one sample")
    sources = [source for source in (data, stress) if source is not None]
    files = {name: _data_file(source) for name, source in zip(model.samples, sources, strict=False)}
    if records is not None:
        held = {
            n: data_from_numbers(s.data.values, s.data.censored) for n, s in model.samples.items() if s.data
        }
        model = for_records(model, records)
        files = {name: file.records(records == "upper") for name, file in (held | files).items()}
    if "t" in pins and not any(p.name == "t" for s in model.samples.values() for p in s.law.parameters):
        times = [*times, pins["t"]]
        pins = {name: value for name, value in pins.items() if name != "t" or "t" in model.scope.symbols}
    return Request(
        title, model, files, _digits(digits), _level(level), pins, times, formulas, linex, squarex,
        reliabilities or {}, guess or {},
    )  # fmt: skip


def _data_file(source: Source) -> DataFile:
    if isinstance(source, DataFile):
        return source
    return (
        read_data_file(os.fspath(source))
        if isinstance(source, str | os.PathLike)
        else data_from_numbers(source)
    )


def _digits(digits: int) -> int:
    if not 1 <= digits <= MAX_DIGITS:
        raise InputError(f"the number of digits is from 1 to {MAX_DIGITS:,}")
    return digits


def _level(level: Any) -> Rational:
    text = pin_text(level).strip()
    value = Model().parse(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    if not (value.is_Rational and 0 < value < 1):
        raise InputError(f"the level is between 0 and 1, such as 0.95, not {text}")
    return value


def _attempt(request: Request) -> Fit | StatderiveError:
    try:
        return assemble(request)
    except StatderiveError as error:
        return error


def _run(requests: Sequence[Request], execution: Execution | None) -> list[Fit | Exception]:
    if execution is None:
        return [_attempt(request) for request in requests]
    results: dict[int, Fit | Exception] = {}
    for outcome in run_tasks(_attempt, requests, execution):
        if outcome.status == "ok":
            results[outcome.index] = outcome.value
        elif outcome.status == "timeout":
            results[outcome.index] = NotEvaluated(
                f"the fit took over {execution.timeout:g} s; --timeout allows more"
            )
        else:
            results[outcome.index] = NotEvaluated(
                f"the fit failed through a fault in statderive: {outcome.error}"
            )
    return [results[k] for k in range(len(requests))]
