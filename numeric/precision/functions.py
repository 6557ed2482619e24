"""Which numerical function stands for each function of the language."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp
from flint import arb

from derive.language import special as named
from derive.language.nodes import Held
from numeric.precision import elementary, gammas, laws, quantiles, special
from numeric.precision.numbers import MINUS_OO, OO, Number

Apply = Callable[..., Number]

CONSTANTS: dict[sp.Basic, Apply] = {
    sp.pi: arb.pi,
    sp.E: arb.const_e,
    sp.EulerGamma: arb.const_euler,
    sp.Catalan: arb.const_catalan,
    sp.oo: lambda: OO,
    -sp.oo: lambda: MINUS_OO,
}

FUNCTIONS: dict[type, Apply] = {
    Held: lambda x: x,
    sp.Pow: elementary.power,
    sp.exp: elementary.exp,
    sp.log: elementary.log,
    sp.sin: elementary.sin,
    sp.cos: elementary.cos,
    sp.tan: elementary.tan,
    sp.cot: lambda x: elementary.cos(x) * elementary.reciprocal(elementary.sin(x)),
    sp.atan: elementary.atan,
    sp.sinh: elementary.sinh,
    sp.cosh: elementary.cosh,
    sp.tanh: elementary.tanh,
    sp.Abs: elementary.absolute,
    sp.sign: elementary.signum,
    named.Abs: elementary.absolute,
    named.Min: elementary.minimum,
    named.Max: elementary.maximum,
    named.Floor: elementary.floor,
    named.Expm1: elementary.expm1,
    named.Log1p: elementary.log1p,
    named.Erf: elementary.erf,
    named.Erfc: elementary.erfc,
    named.Gamma: gammas.gamma,
    named.Factorial: lambda x: gammas.gamma(x + 1),
    named.Binomial: gammas.binomial,
    named.LogGamma: gammas.log_gamma,
    named.Beta: gammas.beta,
    named.Polygamma: gammas.polygamma,
    named.Zeta: gammas.zeta,
    named.LowerGamma: gammas.lower_gamma,
    named.UpperGamma: gammas.upper_gamma,
    named.Polylog: special.polylog,
    named.LambertW: special.lambert_w,
    named.Ei: special.ei,
    named.ExpInt: special.expint,
    named.BesselK: special.bessel_k,
    named.BesselI: special.bessel_i,
    named.BesselJ: special.bessel_j,
    named.Hyp1F1: special.hyp1f1,
    named.Hyp2F1: special.hyp2f1,
    named.HyperU: special.hyper_u,
    named.BetaInc: laws.betainc,
    named.NormCdf: laws.norm_cdf,
    named.NormPpf: quantiles.norm_ppf,
    named.Chi2Cdf: laws.chi2_cdf,
    named.Chi2Ppf: quantiles.chi2_ppf,
    named.Ncx2Cdf: laws.ncx2_cdf,
    named.FCdf: laws.f_cdf,
    named.FPpf: quantiles.f_ppf,
}

# Functions whose reciprocal is 0 at their poles.
RECIPROCALS: dict[type, Apply] = {
    named.Gamma: gammas.reciprocal_gamma,
    named.Factorial: lambda x: gammas.reciprocal_gamma(x + 1),
    named.Beta: gammas.reciprocal_beta,
}

# The same functions of pi*x, which are exact at rational x.
OF_PI: dict[type, Apply] = {sp.sin: elementary.sin_pi, sp.cos: elementary.cos_pi, sp.tan: elementary.tan_pi}
