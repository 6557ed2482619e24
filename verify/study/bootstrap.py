"""The bootstrap: refit samples drawn from the fitted model, or from the data with replacement."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import closing
from functools import partial

import numpy as np
import sympy as sp
from sympy import Expr, Symbol

from derive.definitions import for_simulation, numerical_estimates
from derive.errors import InputError
from derive.language.nodes import Observation, SampleValue, Sum, substitute
from derive.language.operators import MLE
from derive.models.laws import inside
from derive.models.model import Model
from derive.models.sample import Sample
from derive.models.schemes import sample_log_likelihood
from numeric.doubles import in_doubles
from numeric.errors import NotEvaluated, Undefined
from numeric.executors import Execution, run_tasks
from numeric.point import Point
from numeric.precision import evaluate
from numeric.sampling.schemes import Resampler
from numeric.simulation import Estimate
from numeric.simulation.estimate import estimate
from numeric.simulation.experiment import Design, Experiment
from numeric.simulation.run import result_of
from numeric.simulation.tally import Tally, extremes_kept
from numeric.vectorised import compile_arrays
from numeric.vectorised.program import Array
from verify.study.grid import GridPoint
from verify.study.results import Histogram, StudyRow
from verify.study.runner import Progress, in_time
from verify.study.settings import Settings

KINDS = ("parametric", "nonparametric")
MAX_KEPT = 50_000_000  # Replicates times estimators: percentiles need them all.


def run_bootstrap(
    settings: Settings, kind: str, seed: int, execution: Execution, progress: Progress | None
) -> tuple[list[StudyRow], list[Histogram]]:
    model, count = settings.model, settings.replicates
    if count * len(settings.methods) > MAX_KEPT:
        raise InputError(f"a bootstrap keeps at most {MAX_KEPT:,} estimates; ask for fewer", ("replicates",))
    samples = [s for s in model.samples.values() if s.size is not None]
    statistics = [for_simulation(method.formulas[0], model) for method in settings.methods]
    _check(samples, kind, statistics)
    likelihood = sp.Add(*map(_resampled_likelihood, samples)) if any(map(_censored, samples)) else None
    design = in_time(lambda: Design(statistics, model, likelihood), execution)
    resample = {s.name: _resampler(s) for s in samples} if kind == "nonparametric" else None
    rows, histograms = [], []
    for k, point in enumerate(settings.points):
        values, data = in_time(partial(_fitted, model, point), execution)
        observed = design.statistics({**values, **{s: values[p] for p, s in design.estimates.items()}}, data)
        experiment = design.at(values, seed, point.stream, resample=resample).pilot()[0]
        blocks = []
        with closing(
            run_tasks(partial(_block, experiment), experiment.blocks(count), execution, ordered=True)
        ) as outcomes:
            for outcome in outcomes:
                blocks.append(result_of(outcome))
                if progress:
                    progress(k * count + sum(b.shape[1] for b in blocks), len(settings.points) * count)
        for method, draws, own in zip(settings.methods, np.hstack(blocks), observed, strict=True):
            value = truth = float(own.flat[0])
            if kind == "parametric":
                at_the_fit = for_simulation(MLE(method.target.expr), model)
                truth = float(
                    compile_arrays([substitute(at_the_fit, {MLE(p): p for p in model.unknown})])(values)[0]
                )
            for measure, level, found in _summaries(draws, value, truth, settings):
                rows.append(StudyRow.of(point.texts, method.target.name, method.name, measure, level, found))
            if len(finite := draws[np.isfinite(draws)]):
                counts, edges = np.histogram(finite, 50, tuple(np.quantile(finite, [0.002, 0.998])))
                name = f"{method.name} of {method.target.name.text}"
                histograms.append(Histogram(point.texts, name, value, tuple(edges), tuple(counts)))
    return rows, histograms


def _block(experiment: Experiment, block: tuple[int, int]) -> Array:
    return experiment.run(*block)


def _censored(sample: Sample) -> bool:
    return bool(sample.data and sample.data.censored)


def _check(samples: list[Sample], kind: str, statistics: list[Expr]) -> None:
    for sample in samples:
        if sample.data is None:
            raise InputError(f"the bootstrap needs data for {sample.name}: give the sample data, or --data")
        if kind == "nonparametric" and sample.scheme != "iid":
            raise InputError(
                f"values under {sample.scheme} are not exchangeable; use the parametric bootstrap"
            )
        if _censored(sample) and kind == "parametric":
            raise InputError("the model does not say how times are censored; use the nonparametric bootstrap")
        if _censored(sample) and any(s.has(SampleValue) for s in statistics):
            raise InputError("on right-censored data the bootstrap takes only MLEs, and functions of them")


def _resampler(sample: Sample) -> Resampler:
    """A censored time is drawn together with the fact that it is one."""
    assert sample.data is not None
    times = np.array([*sample.data.values, *sample.data.censored], dtype=float)
    marks = {sample.censored_name: (np.arange(len(times)) >= len(sample.data.values)).astype(float)}
    return Resampler({sample.name: times} | (marks if _censored(sample) else {}))


def _resampled_likelihood(sample: Sample) -> Expr:
    if not (sample.data and sample.data.censored):
        return sample_log_likelihood(sample)
    i = sp.Dummy("i", integer=True, positive=True)
    mark = Observation(Symbol(sample.censored_name, real=True), i)
    log_sf, log_pdf = (
        substitute(inside(sample.law, kind), {sample.law.x: sample[i]}) for kind in ("log_sf", "log_pdf")
    )
    return Sum(mark * log_sf + (1 - mark) * log_pdf, i, 1, sample.count + len(sample.data.censored))


def _fitted(model: Model, point: GridPoint) -> tuple[Mapping[Symbol, float], Mapping[str, Array]]:
    """The point's values with the MLEs from the data, and the data."""
    data = {s.name: s.data.values for s in model.samples.values() if s.data}
    data |= {s.censored_name: s.data.censored for s in model.samples.values() if s.data and s.data.censored}
    exact = Point({**model.fixed, **point.values}, data)
    values, arrays = in_doubles(exact)
    try:
        values |= {p: float(evaluate(e, exact, 16).value) for p, e in numerical_estimates(model).items()}
    except (NotEvaluated, Undefined) as error:
        raise NotEvaluated(f"the model cannot be fitted to the data: {error}") from None
    return values, arrays


def _summaries(
    draws: Array, value: float, truth: float, settings: Settings
) -> Iterator[tuple[str, float | None, Estimate]]:
    """`truth` is what the estimator estimates in the world that the draws come from."""
    count, errors = len(draws), draws - truth
    yield "estimate", None, Estimate(value, 0.0, count)
    with np.errstate(all="ignore"):
        for measure, powers, function in (
            ("bias", [errors], _mean),
            ("standard error", [errors, errors**2], _deviation),
        ):
            tally = Tally.of(np.array(powers), extremes_kept(count))
            yield (
                measure,
                None,
                estimate(function, tally, ["smooth"] * len(powers), np.zeros(len(powers)), count),
            )
    finite = draws[np.isfinite(draws)]
    for level in map(float, settings.levels if len(finite) > 1 else ()):
        low, high = (_percentile(finite, (1 + side * level) / 2, count) for side in (-1, 1))
        yield "percentile low", level, low
        yield "percentile high", level, high
        for measure, end in (("basic low", high), ("basic high", low)):
            yield measure, level, Estimate(value + truth - end.value, end.error, count, end.failed)


def _mean(means: Array) -> Array:
    return means[0]


def _deviation(means: Array) -> Array:
    return np.sqrt(means[1] - means[0] ** 2)


def _percentile(draws: Array, p: float, replicates: int) -> Estimate:
    """Its error is that of the empirical cdf at p, carried through the quantile function."""
    step = 2 * math.sqrt(p * (1 - p) / len(draws))
    below, middle, above = np.quantile(draws, np.clip([p - step, p, p + step], 0, 1))
    return Estimate(float(middle), float(above - below) / 4, replicates, replicates - len(draws))
