"""The built-in names: constants, and functions of plain values."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp
from sympy import Expr

from derive.language import operators as op
from derive.language.arithmetic import elementary, power
from derive.language.guards import Need, of_call, of_power
from derive.language.special import SPECIAL, LambertW, Polygamma, Zeta


@dataclass(frozen=True)
class Builtin:
    make: Callable[..., Expr]
    fewest: int = 1
    most: int = 1
    needs: Callable[..., list[Need]] = lambda *args: []


def _needs_of(function: object) -> Callable[..., list[Need]]:
    return lambda *args: of_call(function, args)


CONSTANTS: dict[str, sp.Basic] = {
    "pi": sp.pi,
    "oo": sp.oo,
    "EulerGamma": sp.EulerGamma,
    "True": sp.true,
    "False": sp.false,
    "loglik": op.LogLikelihood(),
    "marginal": op.Marginal(),
}

ELEMENTARY = (sp.exp, sp.log, sp.sin, sp.cos, sp.tan, sp.atan, sp.sinh, sp.cosh, sp.tanh)

_UNARY = (op.Expectation, op.Variance, op.MLE, op.UMVUE, op.DeltaVariance, op.ObservedDeltaVariance)

FUNCTIONS: dict[str, Builtin] = {
    **{f.__name__: Builtin(elementary(f), needs=_needs_of(f)) for f in ELEMENTARY},
    "sqrt": Builtin(lambda z: power(z, sp.S.Half), needs=lambda z: of_power(z, sp.S.Half)),
    **{name: Builtin(f, *f.arity, _needs_of(f)) for name, f in SPECIAL.items()},
    "digamma": Builtin(lambda z: Polygamma(0, z), needs=_needs_of(Polygamma)),
    "zeta": Builtin(lambda s, a=1: Zeta(s, a), 1, 2, _needs_of(Zeta)),
    "lambertw": Builtin(lambda z, branch=0: LambertW(z, branch), 1, 2, _needs_of(LambertW)),
    **{f.spelling: Builtin(f) for f in _UNARY},
    **{f.spelling: Builtin(f, 2, 2) for f in (op.Covariance, op.Bias, op.MeanSquaredError)},
}

# Forms whose arguments are not all plain values: they bind a variable, or take a condition or a name.
FORMS = (
    "Sum", "Product", "Integral", "root", "diff", "subs", "Piecewise", "Ind", "Prob", "bayes",
    "fisher", "cox_snell", "posterior", "credible",
)  # fmt: skip

# What other systems call things.
FOREIGN = {
    "ln": "log", "gamma": "Gamma", "beta": "Beta", "psi": "digamma", "lgamma": "loggamma", "inf": "oo",
    "infinity": "oo", "e": "exp(1)", "P": "Prob", "Pr": "Prob", "choose": "binomial", "arctan": "atan",
    "trigamma": "polygamma(1, z)", "Phi": "norm_cdf", "pnorm": "norm_cdf", "qnorm": "norm_ppf",
}  # fmt: skip
