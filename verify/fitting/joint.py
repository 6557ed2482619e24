"""Posteriors in several continuous parameters, whose nested integrals are affordable only in doubles."""

from __future__ import annotations

import numpy as np
from mpmath import mpf
from sympy import Expr, Rational, Symbol

from derive.language.nodes import Integral
from derive.language.operators import Posterior
from numeric.doubles import in_doubles
from numeric.errors import NotEvaluated
from numeric.precision import Value
from numeric.vectorised import compile_arrays
from numeric.vectorised.line import from_line
from verify.fitting.results import Interval
from verify.fitting.setting import Setting

# The integrals are good to about nine digits.
DOUBLE_DIGITS = 6
_FINE = 1e-4


def is_nested(formula: Expr) -> bool:
    return any(integral.body.has(Integral) for integral in formula.atoms(Integral))


def in_double_precision(setting: Setting, formula: Expr, digits: int) -> Value:
    return _value(setting, compile_arrays([formula])(*in_doubles(setting.point))[0].item(), digits)


def _value(setting: Setting, number: float, digits: int) -> Value:
    if not np.isfinite(number):
        raise NotEvaluated("its integrals did not settle, and may be infinite")
    shown = setting.value(Rational(number), min(digits, DOUBLE_DIGITS))
    return Value(shown.value, abs(shown.value) * mpf(10) ** -DOUBLE_DIGITS, shown.digits, False, shown.text)


def credible_in_doubles(
    setting: Setting, parameter: Symbol, near: float, level: float, digits: int
) -> Interval:
    """From the marginal density on one grid, which is fine about `near` and reaches far to either side."""
    from scipy.interpolate import make_interp_spline
    from scipy.optimize import brentq

    low, high = (np.float64(end) for end in setting.box([parameter])[parameter])

    def place(t: float) -> float:
        return float(from_line(np.float64(t), low, high)[0])

    density = compile_arrays([setting.form(Posterior(parameter))])
    values, samples = in_doubles(setting.point)
    with np.errstate(all="ignore"):
        centre = brentq(lambda t: place(t) - near, -600, 600)
        for reach in (10.5, 13):  # Far tails are slow, and seldom needed.
            steps = np.linspace(-reach, reach, 601)
            x, log_slope = from_line(centre + _FINE * np.sinh(steps), low, high)
            heights = (
                density({**values, parameter: x}, samples)[0] * np.exp(log_slope) * _FINE * np.cosh(steps)
            )
            cdf = make_interp_spline(steps, np.nan_to_num(heights), k=5).antiderivative()
            if abs(cdf(reach) - 1) < 1e-6 * (1 - level):
                break
        else:
            raise NotEvaluated("the marginal posterior could not be integrated accurately enough")
    ends = (
        brentq(lambda s, p: cdf(s) - p, -reach, reach, args=((1 + side * level) / 2,)) for side in (-1, 1)
    )
    first, last = (_value(setting, place(centre + _FINE * np.sinh(s)), digits) for s in ends)
    return first, last
