"""Preliminary-test estimates: guessed values stand in for the MLE unless a test rejects them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp
from sympy import Expr, Symbol

from derive.errors import DoesNotExist, InputError, suggestion
from derive.language.special import Gamma, UpperGamma
from numeric.precision import Value, holds
from verify.claims.pins import pin_text, read_pins
from verify.fitting.maximum import Maximum, maximise
from verify.fitting.results import Estimate, Interval, Pretest, PretestEstimate
from verify.fitting.setting import Setting, exact
from verify.fitting.targets import Target
from verify.fitting.uncertainty import Uncertainty


def read_guess(setting: Setting, guess: Mapping[str, Any]) -> dict[Symbol, Expr]:
    names = [p.name for p in setting.model.unknown]
    for name in guess:
        if name not in names:
            raise InputError(f"'{name}' is not a parameter that is estimated{suggestion(name, names)}")
    pins = read_pins(guess, setting.model)
    if pins.ties:
        raise InputError("a guess is a number")
    return pins.values


def preliminary_test(
    full: Uncertainty, guess: Mapping[str, Any], targets: Sequence[Target], estimates: Sequence[Estimate]
) -> Pretest:
    """By an exact pivot where there is one, or else by the likelihood ratio and its chi-square limit."""
    maximum, setting = full.maximum, full.setting
    if not all(
        setting.model.scope.symbols[name] in set(maximum.reported) & set(maximum.regular) for name in guess
    ):
        raise DoesNotExist(
            "a guess is tested only for an identified parameter on which the support does not depend"
        )
    guessed = read_guess(setting, guess)
    restricted = maximise(setting.knowing(guessed), full.digits)
    if not restricted.found:
        raise DoesNotExist(f"at the guessed values, {restricted.notes[-1]}")
    statistic = p_value = None
    if len(guessed) == 1 and (ends := full.exact_interval(next(iter(guessed)))):
        (value,) = guessed.values()
        rejected = not holds(sp.And(exact(ends[0]) <= value, value <= exact(ends[1])), setting.point)
    else:
        statistic, p_value = _likelihood_ratio(maximum, restricted, len(guessed), full.rough)
        rejected = bool(exact(p_value) < 1 - full.level)
    rows = []
    for target, estimate in zip(targets, estimates, strict=True):
        chosen = setting if rejected else restricted.setting
        value = chosen.value(setting.form(target.expr), full.digits)
        interval = _moved(estimate, value, setting, full.rough) if target.expr in guessed else None
        rows.append(PretestEstimate(target.name, value, interval))
    stated = {name: pin_text(value) for name, value in guess.items()}
    return Pretest(
        stated, "likelihood-ratio" if statistic else "exact", rejected, tuple(rows), statistic, p_value
    )


def _likelihood_ratio(full: Maximum, restricted: Maximum, freedom: int, digits: int) -> tuple[Value, Value]:
    high, low = (exact(m.setting.value(m.loglik, 60)) for m in (full, restricted))
    half, shape = max(high - low, sp.S.Zero), sp.Rational(freedom, 2)
    return full.setting.value(2 * half, digits), full.setting.value(
        UpperGamma(shape, half) / Gamma(shape), digits
    )


def _moved(estimate: Estimate, value: Value, setting: Setting, digits: int) -> Interval | None:
    """The best ordinary interval, moved from the MLE to the estimate: scaled if positive, else shifted."""
    kind = next((kind for kind in ("exact", "log_wald", "wald") if kind in estimate.intervals), None)
    if kind is None:
        return None
    old, new = exact(estimate.value), exact(value)
    scaled = "log_wald" in estimate.intervals
    low, high = (
        exact(end) * new / old if scaled else exact(end) + new - old for end in estimate.intervals[kind]
    )
    return setting.value(low, max(1, digits - 2)), setting.value(high, max(1, digits - 2))
