"""Which tables a result shows, and what they are called."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from mpmath import nstr

from numeric.precision import Value
from verify.fitting.layout import Block, Cell
from verify.fitting.results import Estimate, Fit, Hyperparameters, Information, Interval, Pretest, Ranking

_INTERVALS = {"wald": "Wald", "log_wald": "log-Wald", "logit_wald": "logit-Wald", "exact": "exact"}
# Estimates show as many digits as are asked for; what describes their uncertainty needs no more than this.
_ROUGH = 6


def blocks(result: Any, digits: int) -> list[Block]:
    if isinstance(result, Hyperparameters):
        return [_hyperparameters(result, digits)]
    shown = _ranking(result, digits) if isinstance(result, Ranking) else _fit(result, digits)
    return [*shown, *(Block(f"Note: {note}.") for note in result.notes)]


def _number(value: Value | None, digits: int = _ROUGH) -> str:
    if value is None:
        return "-"
    if digits >= value.digits or value.text in ("0", "oo", "-oo"):
        return value.text
    return (
        nstr(value.value, digits, strip_zeros=False, min_fixed=-5, max_fixed=digits + 1)
        .replace(".e", "e")
        .rstrip(".")
    )


def _interval(ends: Interval | None) -> str:
    """With more digits if it is narrow for its place, so that its width shows."""
    if ends is None:
        return "-"
    low, high = ends
    digits = _ROUGH
    while digits < min(low.digits, high.digits) and _number(low, digits - 2) == _number(high, digits - 2):
        digits += 1
    return f"({_number(low, digits)}, {_number(high, digits)})"


def _percent(level: float) -> str:
    return f"{100 * level:.10g}%"


def _fit(fit: Fit, digits: int) -> Iterator[Block]:
    yield Block(f"Law: {fit.law}")
    yield from map(Block, fit.samples)
    if fit.parameters:
        yield _estimates("Maximum likelihood", fit.parameters, fit.level, digits)
    if fit.derived:
        yield _estimates("Functions of the parameters, by the delta method", fit.derived, fit.level, digits)
    if fit.loglik:
        header, row = (
            ["log-likelihood", "AIC", "BIC"],
            [_number(v, digits) for v in (fit.loglik, fit.aic, fit.bic)],
        )
        for name, distance in fit.ks.items():
            header += ["K-S" if len(fit.samples) == 1 else f"K-S of {name}", "nominal p"]
            row += [_number(distance.statistic, digits), f"{distance.p_value:.3g}"]
        yield Block("Goodness of fit", [header, row])
    if fit.information:
        yield from _information(fit.information)
    if fit.hyperparameters:
        yield _hyperparameters(fit.hyperparameters, digits)
    if fit.bayes:
        rows: list[list[Cell]] = [["", *fit.bayes[0].estimates, f"{_percent(fit.level)} credible"]]
        for b in fit.bayes:
            rows.append(
                [b.quantity, *(_number(v, digits) for v in b.estimates.values()), _interval(b.credible)]
            )
        yield Block("Bayes estimates", rows)
    if fit.pretest:
        yield _pretest(fit.pretest, fit.level, digits)


def _estimates(caption: str, estimates: Sequence[Estimate], level: float, digits: int) -> Block:
    kinds = [kind for kind in _INTERVALS if any(kind in e.intervals for e in estimates)]
    rows: list[list[Cell]] = [
        ["", "estimate", "s.e.", *(f"{_percent(level)} {_INTERVALS[k]}" for k in kinds)]
    ]
    for e in estimates:
        ends = (_interval(e.intervals.get(kind)) for kind in kinds)
        rows.append([e.quantity, _number(e.value, digits), _number(e.standard_error), *ends])
    return Block(caption, rows)


def _information(information: Information) -> Iterator[Block]:
    names = information.parameters
    for caption, matrix in (("Observed", information.observed), ("Expected", information.expected)):
        if matrix:
            rows: list[list[Cell]] = [
                [name, *map(_number, row)] for name, row in zip(names, matrix, strict=True)
            ]
            yield Block(f"{caption} information", [["", *names], *rows])


def _hyperparameters(found: Hyperparameters, digits: int) -> Block:
    rows = [[_number(value, digits) for value in row.values()] for row in found.rows]
    return Block(f"Hyperparameters from {found.source}", [list(found.rows[0]), *rows])


def _pretest(test: Pretest, level: float, digits: int) -> Block:
    guess = ", ".join(f"{name} = {value}" for name, value in test.guess.items())
    detail = (
        f"statistic {_number(test.statistic)}, p = {_number(test.p_value, 3)}, " if test.statistic else ""
    )
    outcome = "rejected, so the MLE stands" if test.rejected else "not rejected, so the guess stands"
    rows: list[list[Cell]] = [
        [e.quantity, _number(e.value, digits), _interval(e.interval)] for e in test.estimates
    ]
    caption = f"Preliminary {test.test} test of {guess} at size {_percent(1 - level)}: {detail}{outcome}"
    return Block(caption, [["", "estimate", "interval"], *rows])


def _ranking(ranking: Ranking, digits: int) -> Iterator[Block]:
    if ranking.fits:
        first = ranking.fits[0]
        yield from map(Block, first.samples)
        distances = ["K-S" if len(first.samples) == 1 else f"K-S of {name}" for name in first.ks]
        rows: list[list[Cell]] = [["law", "k", "log-likelihood", "AIC", "BIC", *distances]]
        rows[0] += [e.quantity for e in first.derived]
        for fit in ranking.fits:
            found = {e.quantity.text: e.value for e in fit.derived}
            numbers: list[Value | None] = [fit.loglik, fit.aic, fit.bic]
            numbers += [fit.ks[name].statistic if name in fit.ks else None for name in first.ks]
            numbers += [found.get(e.quantity.text) for e in first.derived]
            rows.append([fit.law, str(fit.free_parameters), *(_number(v, digits) for v in numbers)])
        yield Block("Ranked by AIC", rows)
        rows = [["law", "parameter", "estimate"]]
        for fit in ranking.fits:
            rows += [
                [fit.law * (not k), e.quantity, _number(e.value, digits)]
                for k, e in enumerate(fit.parameters)
            ]
        yield Block("Maximum likelihood", rows)
    for law, reason in ranking.skipped.items():
        yield Block(f"No fit for {law}: {reason}.")
