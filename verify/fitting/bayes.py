"""Bayes estimates and credible intervals, given a prior whose hyperparameters all have values."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import sympy as sp
from sympy import Expr, Rational

from derive.errors import DoesNotExist, InputError
from derive.language.operators import Bayes, Credible
from numeric.errors import NotEvaluated, Undefined
from numeric.precision import Value
from verify.budget import OUT_OF_TIME, within
from verify.claims.pins import pin_text
from verify.fitting.checking import checked
from verify.fitting.joint import DOUBLE_DIGITS, credible_in_doubles, in_double_precision, is_nested
from verify.fitting.results import BayesEstimate, Interval
from verify.fitting.setting import Setting
from verify.fitting.targets import Target
from verify.fitting.uncertainty import ROUGH_DIGITS, extra

_EXACT_SECONDS = 6.0
_IN_DOUBLES = f"posterior integrals in several dimensions are taken to {DOUBLE_DIGITS} digits"


def read_losses(
    setting: Setting, linex: Sequence[Any], squarex: Sequence[Sequence[Any]]
) -> dict[str, list[Expr]]:
    """Each loss's name and constants."""
    losses: dict[str, list[Expr]] = {"squared error": []}
    for name, given in (*(("linex", [c]) for c in linex), *(("squarex", pair) for pair in squarex)):
        texts = [pin_text(constant) for constant in given]
        constants = [setting.model.parse(text) for text in texts]
        if len(texts) != 1 + (name == "squarex") or not all(c.is_Rational for c in constants):
            raise InputError("LINEX loss takes a number c, and SQUAREX two: --linex 1.5, --squarex 1.5,0.5")
        if constants[0] == 0 or constants[-1] < 0 < len(constants) - 1:
            raise InputError("in these losses c is not 0, and d is not negative")
        losses[f"{name}({', '.join(texts)})"] = constants
    return losses


def is_improper(setting: Setting) -> bool:
    """Whether the posterior is found to have no finite, positive mass."""
    try:
        formula = setting.form(Bayes(sp.S.One))
        if not is_nested(formula):
            within(lambda: setting.value(formula, 3), _EXACT_SECONDS)
    except (Undefined, DoesNotExist):
        return True
    except NotEvaluated:
        pass
    return False


def _evaluated(setting: Setting, formula: Expr, digits: int, notes: list[str]) -> Value:
    if is_nested(formula):
        notes.append(_IN_DOUBLES)
        return in_double_precision(setting, formula, digits)
    try:
        return setting.value(formula, digits)
    except Undefined:
        raise DoesNotExist("it does not exist, as the posterior expected loss is infinite") from None


def bayes_estimate(
    setting: Setting,
    target: Target,
    mle: Value | None,
    losses: dict[str, list[Expr]],
    level: Rational,
    digits: int,
    notes: list[str],
) -> BayesEstimate:
    def value(expr: Expr, digits: int) -> Value:
        return checked(setting, expr, unchecked(expr, digits))

    def unchecked(expr: Expr, digits: int) -> Value:
        forms = setting.forms(expr)
        first = next(forms)
        try:
            return _evaluated(setting, first, digits, notes)
        except NotEvaluated as error:
            if is_nested(first):
                raise
            with suppress(NotEvaluated):
                return _evaluated(setting, next(forms), digits, notes)
            raise error from None

    def credible() -> Interval:
        low, high = (Credible(target.expr, (1 + side * level) / 2) for side in (-1, 1))
        near, rough = next(filter(None, (*estimates.values(), mle)), None), min(digits, ROUGH_DIGITS)
        if not (near and is_nested(setting.form(low))):
            found = within(lambda: (value(low, rough), value(high, rough)), _EXACT_SECONDS if near else None)
            if found:
                return found
        if not near:
            raise NotEvaluated(OUT_OF_TIME)
        notes.append(_IN_DOUBLES)
        return credible_in_doubles(setting, target.expr, float(near), float(level), digits)

    name = target.name.text
    estimates = {
        loss: extra(
            partial(value, Bayes(target.expr, *constants), digits), f"the {loss} estimate of {name}", notes
        )
        for loss, constants in losses.items()
    }
    has_density = setting.model.prior and target.expr in setting.model.prior.densities
    interval = extra(credible, f"the credible interval of {name}", notes) if has_density else None
    return BayesEstimate(target.name, estimates, interval)
