"""Bayes estimates and credible intervals, given a prior whose hyperparameters all have values."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

from sympy import Expr, Rational

from derive.errors import InputError
from derive.language.operators import Bayes, Credible
from numeric.precision import Value
from verify.claims.pins import pin_text
from verify.fitting.results import BayesEstimate, Interval
from verify.fitting.setting import Setting
from verify.fitting.targets import Target
from verify.fitting.uncertainty import ROUGH_DIGITS, extra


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


def bayes_estimate(
    setting: Setting,
    target: Target,
    losses: dict[str, list[Expr]],
    level: Rational,
    digits: int,
    notes: list[str],
) -> BayesEstimate:
    def value(expr: Expr, digits: int) -> Value:
        return setting.value(setting.form(expr), digits)

    def credible() -> Interval:
        low, high = (
            value(Credible(target.expr, (1 + side * level) / 2), min(digits, ROUGH_DIGITS))
            for side in (-1, 1)
        )
        return low, high

    name = target.name.text
    estimates = {
        loss: extra(
            partial(value, Bayes(target.expr, *constants), digits), f"the {loss} estimate of {name}", notes
        )
        for loss, constants in losses.items()
    }
    is_parameter = target.expr in setting.model.unknown
    interval = extra(credible, f"the credible interval of {name}", notes) if is_parameter else None
    return BayesEstimate(target.name, estimates, interval)
