"""Hold a fit against the oracle: its likelihood, its maximum, and each value worked out from those."""

from __future__ import annotations

import sympy as sp
from sympy import Expr

from derive.language.operators import LogLikelihood
from numeric.precision import Value
from verify.fitting.maximum import Maximum
from verify.fitting.setting import Setting
from verify.routes import Quantity
from verify.routes.crosscheck import RoutesDisagree, by_oracle
from verify.routes.oracle import oracle_estimates
from verify.routes.readings import Reading
from verify.routes.record import RouteLog

_DIGITS = 20
_HIGHER = 1e-6


def checked(setting: Setting, expr: Expr, value: Value, log: RouteLog | None = None) -> Value:
    """The value of a formula with operators, unless the oracle contradicts it. Raises `RoutesDisagree`."""
    if not expr.is_Symbol and abs(value.value) < float("inf"):
        reading = Reading("finite", "the fit", value.value, value.error)
        by_oracle(Quantity(expr, setting.model), setting.point, reading, log or RouteLog(), 0.3)
    return value


def check_maximum(maximum: Maximum, log: RouteLog, notes: list[str]) -> None:
    """The oracle searches the parameter space anew, and the engine says whether what it found is higher."""
    setting, own = maximum.setting, RouteLog()
    ours = checked(setting, LogLikelihood(), setting.value(maximum.loglik, _DIGITS), own)
    found = oracle_estimates(setting.model, setting.point) if setting.model.unknown else {}
    if isinstance(found, str):
        log.fail("oracle", found)
        return
    rival = setting.at({p: sp.Rational(value) for p, value in found.items()})
    theirs = Quantity(LogLikelihood(), setting.model).read(rival.point, _DIGITS, 10.0)
    if theirs.finite and theirs.value > ours.value + _HIGHER:
        place = ", ".join(f"{p} = {value:.6g}" for p, value in found.items())
        finding = f"the oracle finds the log-likelihood {theirs.text(8)} at {place}"
        if not maximum.local:
            raise RoutesDisagree.between(Reading("finite", "the fit", ours.value), theirs, note=finding)
        notes.append(f"it is indeed not the highest: {finding}")
    else:
        log.include(own)
