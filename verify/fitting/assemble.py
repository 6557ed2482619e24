"""Put one fit together."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import sympy as sp
from sympy import Expr, Rational

from derive.errors import DoesNotExist, InputError
from derive.inference.identifiability import typical_value
from derive.inference.mle import check_estimable
from derive.models.model import Model
from verify.data import GIVEN, DataFile
from verify.fitting.bayes import bayes_estimate, is_improper, read_losses
from verify.fitting.checking import check_maximum
from verify.fitting.distance import distance, why_no_distance
from verify.fitting.laws import describe
from verify.fitting.maximum import Maximum, maximise
from verify.fitting.pretest import Guess, preliminary_test, read_guess
from verify.fitting.priors import by_marginal_likelihood, by_reliabilities, open_hyperparameters
from verify.fitting.results import Distance, Estimate, Fit
from verify.fitting.setting import Setting, prepare
from verify.fitting.targets import Target, functions_wanted, named
from verify.fitting.uncertainty import Uncertainty, extra
from verify.laws import law_problem
from verify.routes.record import RouteLog


@dataclass(frozen=True)
class Request:
    """One law to fit. A `brief` fit, for a ranking, has no intervals and uses no prior."""

    title: str
    model: Model
    files: Mapping[str, DataFile]
    digits: int
    level: Rational
    at: Mapping[str, Any] = field(default_factory=dict)
    times: Sequence[Any] = ()
    formulas: Sequence[str] = ()
    linex: Sequence[Any] = ()
    squarex: Sequence[Sequence[Any]] = ()
    reliabilities: Mapping[Any, Any] = field(default_factory=dict)
    guess: Mapping[str, Any] = field(default_factory=dict)
    brief: bool = False


def assemble(request: Request) -> Fit:
    setting = prepare(request.model, request.files, request.at)
    model = setting.model
    observed = [s for s in model.samples.values() if s.data]
    if empty := [
        s.name for s in model.samples.values() if not s.data and (s.unknown or s.size or not observed)
    ]:
        raise InputError(f"the sample {empty[0]} has no data; give a data file for it")
    if not model.unknown and not request.at:
        raise InputError(
            'there is nothing to estimate; name the parameters with --unknown, or unknown = ["..."]'
        )
    if (request.linex or request.squarex or request.reliabilities) and model.prior is None:
        raise InputError(
            "a loss or a stated reliability needs a prior; give one with --prior, or under [prior]"
        )
    losses = read_losses(setting, request.linex, request.squarex)
    functions = functions_wanted(setting, request.times, request.formulas)
    guess = read_guess(setting, request.guess, functions)
    functions += [guess.function] if guess.function and guess.function not in functions else []

    maximum = maximise(setting, request.digits)
    ordinary = setting.at({p: typical_value(model, p, k) for k, p in enumerate(model.unknown)})
    if problem := law_problem(model, (maximum.setting if maximum.found else ordinary).point):
        raise InputError(problem)
    files = request.files
    notes = [
        f"{file.name}: {note}".removeprefix(f"{GIVEN}: ") for file in files.values() for note in file.notes
    ] + list(maximum.notes)
    samples = (
        describe(s, files[s.name].name if s.name in files else GIVEN, len(model.samples) > 1)
        for s in observed
    )
    fit = Fit(
        request.title, tuple(samples), maximum.status, float(request.level), model, maximum.setting.point
    )
    if maximum.found:
        check_maximum(maximum, log := RouteLog(), notes)
        notes += [f"the {route} did not confirm the maximum: {why}" for route, why in log.not_checked.items()]
        fit = _with_maximum(fit, request, maximum, functions, guess, notes)
        fit = replace(fit, checked=log.routes)
    if model.prior and not request.brief:
        fit = _with_bayes(fit, request, setting, functions, losses, notes)
    return replace(fit, notes=tuple(dict.fromkeys(notes)))


def _with_maximum(
    fit: Fit, request: Request, maximum: Maximum, functions: list[Target], guess: Guess, notes: list[str]
) -> Fit:
    setting, digits = maximum.setting, request.digits
    uncertainty = Uncertainty(maximum, request.level, digits, notes)
    parameters = [Target(named(p), p) for p in maximum.reported]
    estimates = {target: uncertainty.estimate(target, not request.brief) for target in parameters}

    def estimate(target: Target) -> Estimate:
        if maximum.held:
            check_estimable(replace(setting, model=fit.model).form(target.expr), fit.model)
        return uncertainty.estimate(target, not request.brief)

    for target in functions:
        if found := extra(partial(estimate, target), target.name.text, notes):
            estimates[target] = found
    free = len(setting.model.unknown)
    penalties = (2 * free, free * sp.log(_units(setting)))
    aic, bic = (setting.value(penalty - 2 * maximum.loglik, digits) for penalty in penalties)
    fit = replace(
        fit,
        parameters=tuple(estimates[t] for t in parameters),
        derived=tuple(estimates[t] for t in functions if t in estimates),
        loglik=setting.value(maximum.loglik, digits),
        free_parameters=free,
        aic=aic,
        bic=bic,
        ks=_distances(setting, digits, notes),
        information=None if request.brief else uncertainty.information(),
    )
    if request.guess and not request.brief:
        test = extra(partial(preliminary_test, uncertainty, guess, estimates), "the preliminary test", notes)
        fit = replace(fit, pretest=test)
    return fit


def _units(setting: Setting) -> Expr:
    """The n of BIC: the units on test, failed or not, or the number of records."""
    total = sum(map(len, setting.point.samples.values()))
    for sample in setting.model.samples.values():
        total += sum(sample.removals) if sample.units is None else sample.units - sample.count
    return sp.sympify(total)


def _distances(setting: Setting, digits: int, notes: list[str]) -> dict[str, Distance]:
    found = {}
    for name, sample in setting.model.samples.items():
        if sample.data and (reason := why_no_distance(sample)):
            notes.append(f"the Kolmogorov-Smirnov statistic does not apply, as {reason}")
        elif sample.data:
            found[name] = extra(partial(distance, setting, sample, digits), "the K-S statistic", notes)
    return {name: value for name, value in found.items() if value}


def _with_bayes(
    fit: Fit,
    request: Request,
    setting: Setting,
    functions: list[Target],
    losses: dict[str, list[Expr]],
    notes: list[str],
) -> Fit:
    prior, hyperparameters = setting.model.prior, None
    if prior and (
        bare := [p for p in setting.model.unknown if p not in prior.densities and p not in prior.grid]
    ):
        raise InputError(f"{bare[0]} has no prior; give it one, or a value with --at {bare[0]}=...")
    if request.reliabilities:
        setting, hyperparameters = by_reliabilities(setting, request.reliabilities, request.digits)
    elif names := open_hyperparameters(setting):
        try:
            setting, hyperparameters = by_marginal_likelihood(setting, request.digits)
        except DoesNotExist as error:
            notes.append(f"there is no empirical Bayes estimate: {error}. Give {names[0]} a value with --at")
            return fit
    if is_improper(setting):
        notes.append(
            "there are no Bayes estimates: the posterior is improper, or the prior is negative somewhere or "
            "excludes these data. Choose another prior"
        )
        return replace(fit, hyperparameters=hyperparameters)
    targets = [*(Target(named(p), p) for p in setting.model.unknown), *functions]
    estimates = tuple(
        bayes_estimate(
            setting, t, fit.estimates.get(t.name.text), losses, request.level, request.digits, notes
        )
        for t in targets
    )
    return replace(fit, hyperparameters=hyperparameters, bayes=estimates)
