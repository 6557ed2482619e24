"""Preliminary-test estimates: guessed values stand in for the MLE unless a test rejects them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import sympy as sp
from sympy import Expr, Symbol

from derive.errors import DoesNotExist, InputError, suggestion
from derive.inference.pivots import pivot
from derive.language.nodes import unnamed
from derive.language.special import Gamma, UpperGamma
from numeric.precision import Value, holds
from verify.claims.pins import pin_text, read_pins
from verify.fitting.maximum import Maximum, maximise
from verify.fitting.results import Estimate, Interval, Pretest, PretestEstimate
from verify.fitting.setting import Setting, exact, rounded
from verify.fitting.targets import Target, functions_wanted
from verify.fitting.uncertainty import ROUGH_DIGITS, Uncertainty


@dataclass(frozen=True)
class Guess:
    """Values for some parameters, or for one `function` of them; `stated` is as the user wrote them."""

    stated: Mapping[str, str]
    values: Mapping[Expr, Expr]
    function: Target | None = None


def read_guess(setting: Setting, guess: Mapping[str, Any], functions: Sequence[Target]) -> Guess:
    stated = {name: pin_text(value) for name, value in guess.items()}
    names = [p.name for p in setting.model.unknown]
    for name in (name for name in stated if name not in names):
        function = next((f for f in functions if f.name.text.replace(" ", "") == name.replace(" ", "")), None)
        if function is None:
            function = _new_function(setting, name, [*names, *(f.name.text for f in functions)])
        if len(stated) > 1:
            raise InputError(f"a guess for {name} is tested alone; leave out the other guesses")
        value = setting.model.parse(stated[name])
        if not (value.is_number and value.is_finite):
            raise InputError("a guess is a number")
        if function.is_probability and not 0 < value < 1:
            raise InputError(f"a guess for {name} is between 0 and 1, not {stated[name]}")
        return Guess(stated, {function.expr: value}, function)
    pins = read_pins(guess, setting.model)
    if pins.ties:
        raise InputError('a guess is a number; to test that a and b are equal, write --guess "a/b=1"')
    return Guess(stated, pins.values)


def _new_function(setting: Setting, text: str, known: Sequence[str]) -> Target:
    with suppress(InputError):
        target = functions_wanted(setting, (), [text])[-1]
        if setting.form(target.expr).has(*setting.model.unknown):
            return target
    raise InputError(
        f"'{text}' is not a parameter that is estimated, or a function of those{suggestion(text, known)}"
    )


def preliminary_test(full: Uncertainty, guess: Guess, estimates: Mapping[Target, Estimate]) -> Pretest:
    """The test has digits of its own, so that its outcome does not depend on how many are shown."""
    fine = full if full.rough == ROUGH_DIGITS else Uncertainty(full.maximum, full.level, ROUGH_DIGITS, [])
    if guess.function is None:
        return _of_parameters(full, fine, guess, estimates)
    if guess.function not in estimates:
        raise DoesNotExist(f"{guess.function.name.text} has no estimate")
    estimate = estimates[guess.function] if fine is full else fine.estimate(guess.function)
    return _of_function(fine, guess, estimate, full.digits)


def _of_function(full: Uncertainty, guess: Guess, estimate: Estimate, digits: int) -> Pretest:
    """By an exact pivot where there is one, or else by Wald's statistic and its chi-square limit."""
    (value,), setting = guess.values.values(), full.setting
    statistic = p_value = None
    if ends := estimate.intervals.get("exact"):
        rejected = _outside(value, ends, setting)
    elif estimate.standard_error and guess.function:
        distance = (setting.form(guess.function.expr) - value) / exact(estimate.standard_error)
        statistic, p_value = _against_chi_square(distance**2, 1, setting, full.rough - 4)
        rejected = bool(exact(p_value) < 1 - full.level)
    else:
        raise DoesNotExist(f"{estimate.quantity.text} has neither an exact interval nor a standard error")
    row = PretestEstimate(
        estimate.quantity, rounded(estimate.value, digits) if rejected else setting.value(value, digits)
    )
    return Pretest(guess.stated, "Wald" if statistic else "exact", rejected, (row,), statistic, p_value)


def _outside(value: Expr, ends: Interval, setting: Setting) -> bool:
    return not holds(sp.And(exact(ends[0]) <= value, value <= exact(ends[1])), setting.point)


def _of_parameters(
    full: Uncertainty, fine: Uncertainty, guess: Guess, estimates: Mapping[Target, Estimate]
) -> Pretest:
    """By an exact pivot where there is one, or else by the likelihood ratio and its chi-square limit."""
    maximum, setting, guessed = full.maximum, full.setting, guess.values
    if not guessed.keys() <= set(maximum.reported) & set(maximum.regular):
        raise DoesNotExist(
            "a guess is tested only for an identified parameter on which the support does not depend"
        )
    restricted = maximise(setting.knowing(guessed), full.digits)
    if not restricted.found:
        raise DoesNotExist(f"at the guessed values, {restricted.notes[-1]}")
    statistic = p_value = None
    if len(guessed) == 1 and (ends := fine.exact_interval(next(iter(guessed)))):
        (value,) = guessed.values()
        rejected = _outside(value, ends, setting)
    else:
        statistic, p_value = _likelihood_ratio(maximum, restricted, len(guessed), fine.rough)
        rejected = bool(exact(p_value) < 1 - full.level)
    rows = []
    for target, estimate in estimates.items():
        chosen = setting if rejected else restricted.setting
        value = chosen.value(setting.form(target.expr), full.digits)
        interval = _moved(full, target.expr, estimate, value) if target.expr in guessed else None
        rows.append(PretestEstimate(target.name, value, interval))
    return Pretest(
        guess.stated, "likelihood-ratio" if statistic else "exact", rejected, tuple(rows), statistic, p_value
    )


def _likelihood_ratio(full: Maximum, restricted: Maximum, freedom: int, digits: int) -> tuple[Value, Value]:
    high, low = (exact(m.setting.value(m.loglik, 60)) for m in (full, restricted))
    return _against_chi_square(2 * max(high - low, sp.S.Zero), freedom, full.setting, digits)


def _against_chi_square(statistic: Expr, freedom: int, setting: Setting, digits: int) -> tuple[Value, Value]:
    """The statistic and its p-value."""
    shape = sp.Rational(freedom, 2)
    p_value = UpperGamma(shape, statistic / 2) / Gamma(shape)
    return setting.value(statistic, digits), setting.value(p_value, digits)


def _moved(full: Uncertainty, parameter: Symbol, estimate: Estimate, value: Value) -> Interval | None:
    """The best ordinary interval, with the estimate in place of the MLE."""
    setting, digits = full.setting, full.rough
    if "exact" in estimate.intervals and (found := pivot(setting.model, parameter)):
        cuts = (found.quantile((1 + side * full.level) / 2) for side in (-1, 1))
        low, high = (setting.value(unnamed(end), digits) for end in found.about(exact(value), *cuts))
        return low, high
    kind = next((kind for kind in ("log_wald", "wald") if kind in estimate.intervals), None)
    if kind is None:
        return None
    old, new = exact(estimate.value), exact(value)
    scaled = "log_wald" in estimate.intervals
    low, high = (
        exact(end) * new / old if scaled else exact(end) + new - old for end in estimate.intervals[kind]
    )
    return setting.value(low, max(1, digits - 2)), setting.value(high, max(1, digits - 2))
