"""The array kernel of each plain node. Conditions are 1, 0, or NaN where a side has no value."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from sympy import Basic

from derive.language import nodes
from derive.language import special as s
from numeric.errors import NotEvaluated
from numeric.vectorised import helpers as h
from numeric.vectorised.program import Array, Frame


def constant(atom: Basic) -> Array:
    if atom in (sp.true, sp.false):
        return np.float64(bool(atom))
    return np.float64(float(atom) if atom.is_extended_real else np.nan)


def together(*values: Array) -> tuple[Array, ...]:
    return values


def zero_with(case: Array, product: Array) -> Array:
    return np.where(case == 0, 0.0, product)


def power(base: Array, exponent: Array) -> Array:
    """Unlike IEEE's, it has no value where an argument has none."""
    return np.where(np.isnan(base) | np.isnan(exponent), np.nan, np.power(base, exponent))


def observed(name: str, ordered: bool, frame: Frame, index: Array) -> Array:
    """X[index] or X.order(index) in every replicate."""
    if name not in frame.samples:
        raise NotEvaluated(f"the sample {name} has no values here")
    sample = np.sort(frame.samples[name], axis=0) if ordered else frame.samples[name]
    size, rows = sample.shape
    index = np.asarray(index)
    if index.ndim > 1 and 0 < index.size == len(index):
        first, flat = index.flat[0], index.ravel()
        if (
            1 <= first <= size + 1 - len(flat)
            and (flat == np.arange(int(first), int(first) + len(flat))).all()
        ):
            return sample[int(first) - 1 : int(first) - 1 + len(flat)].reshape(*index.shape[:-1], rows)
    valid = (index >= 1) & (index <= size) & (index == np.floor(index))
    if not valid.any():
        return np.full(index.shape, np.nan)
    return np.where(valid, sample[np.where(valid, index - 1, 0).astype(np.intp), np.arange(rows)], np.nan)


def _cases(*args: Array) -> Array:
    result: Array = np.float64(np.nan)
    for value, condition in zip(args[-2::-2], args[::-2], strict=True):
        result = np.where(condition == 1, value, np.where(condition == 0, result, np.nan))
    return result


def _compare(relation: Callable[[Array, Array], Array], a: Array, b: Array) -> Array:
    return np.where(np.isnan(a) | np.isnan(b), np.nan, relation(a, b))


def _fold(function: Callable[[Array, Array], Array], *args: Array) -> Array:
    return reduce(function, args)


def _connective(decisive: float, *args: Array) -> Array:
    """`and` (which one 0 decides) or `or` (which one 1 decides)."""
    decided = reduce(np.logical_or, [a == decisive for a in args])
    return np.where(decided, decisive, reduce(np.maximum, args))


def _one_minus_exp(exponential: Array, z: Array) -> Array:
    # expm1 costs several times as much as exp, and matters only near 0.
    result = np.asarray(1.0 - exponential, order="C")
    near = np.flatnonzero(np.abs(z) < 0.0625)
    result.reshape(-1)[near] = -np.expm1(np.ravel(z)[near])
    return result


def _log_one_minus_exp(exponential: Array, complement: Array) -> Array:
    # The second term restores what rounding 1 - exp(z) lost, as log1p would.
    return np.log(complement) + ((1.0 - complement) - exponential)


def _log_one_plus_exp(z: Array) -> Array:
    return np.maximum(z, 0.0) + np.log1p(np.exp(-np.abs(z)))


def _logistic(z: Array) -> Array:
    return 1.0 / (1.0 + np.exp(-z))


def _cube(z: Array) -> Array:
    return z * z * z


def _scipy(name: str, *args: Array) -> Array:
    import scipy.special

    return getattr(scipy.special, name)(*args)


def _one_by_one(name: str, *args: Array) -> Array:
    """From mpmath, for the functions and ranges in which SciPy has no reliable kernel."""

    def one(*numbers: float) -> float:
        try:
            with mpmath.workprec(64):
                value = mpmath.chop(getattr(mpmath, name)(*numbers), 1e-320)
            return float(value.real) if abs(value.imag) <= 1e-15 * abs(value.real) else np.nan
        except (ArithmeticError, ValueError, mpmath.libmp.NoConvergence):
            return np.nan

    return np.vectorize(lambda *a: one(*a) if np.isfinite(a).all() else np.nan, otypes=[float])(*args)


def _mended(result: Array, where: Array, slow: Callable[..., Array], *args: Array) -> Array:
    """`result`, with `slow(*args)` in its place where the quick kernel does not apply."""
    if not np.any(where):
        return result
    result, where, *arrays = (np.array(a) for a in np.broadcast_arrays(result, where, *args))
    result[where] = slow(*(a[where] for a in arrays))
    return result


def _log_upper_gamma(a: Array, z: Array) -> Array:
    share = _scipy("gammaincc", a, z)

    def continued_fraction(a: Array, z: Array) -> Array:
        tail = np.zeros_like(z)
        for k in range(80, 0, -1):
            tail = k * (k - a) / (z + 2 * k + 1 - a - tail)
        return a * np.log(z) - z - np.log(z + 1 - a - tail)

    far = ((share < 1e-280) | ((a <= 0) & (z >= 2))) & np.isfinite(z)
    result = _mended(np.log(share) + _scipy("gammaln", a), far, continued_fraction, a, z)
    return _mended(result, (a <= 0) & (z > 0) & (z < 2), lambda *b: np.log(_one_by_one("gammainc", *b)), a, z)


def _log_lower_gamma(a: Array, z: Array) -> Array:
    share = _scipy("gammainc", a, z)

    def kummer(a: Array, z: Array) -> Array:
        return a * np.log(z) - z - np.log(a) + np.log(_scipy("hyp1f1", 1.0, a + 1, z))

    return _mended(np.log(share) + _scipy("gammaln", a), (share < 1e-280) & (z > 0), kummer, a, z)


def _log_bessel_k(v: Array, z: Array) -> Array:
    def upwards(v: Array, z: Array) -> Array:
        """K(v + 1)/K(v) = K(v - 1)/K(v) + 2v/z, which is stable in this direction."""
        order = v % 1
        start = _scipy("kve", order, z)
        total, ratio = np.log(start) - z, _scipy("kve", order + 1, z) / start
        for k in range(1, int(v.max()) + 1):
            total = total + np.where(k <= v, np.log(ratio), 0.0)
            ratio = 1 / ratio + 2 * (order + k) / z
        return total

    result = np.log(_scipy("kve", v, z)) - z
    return _mended(result, (result == np.inf) & (z > 0) & (np.abs(v) < 1e5), upwards, np.abs(v), z)


def _exp_of(logarithm: Callable[..., Array], *args: Array) -> Array:
    return np.exp(logarithm(*args))


def _gamma_sign(z: Array) -> Array:
    return np.where((z < 0) & (z != np.floor(z)) & (np.floor(z) % 2 == 1), -1.0, 1.0)


def _log_gamma(z: Array) -> Array:
    return np.where(_gamma_sign(z) > 0, _scipy("gammaln", z), np.nan)


def _factorial(z: Array) -> Array:
    return _scipy("gamma", z + 1)


def _binomial(a: Array, k: Array) -> Array:
    whole = k == np.floor(k)
    reflected = (-1.0) ** k * _scipy("binom", k - a - 1, k)
    return np.where(whole & (k < 0), 0.0, np.where(whole & (a < 0), reflected, _scipy("binom", a, k)))


def _polygamma(k: Array, z: Array) -> Array:
    return _scipy("digamma", z) if np.ndim(k) == 0 and k == 0 else _scipy("polygamma", k, z)


def _zeta(order: Array, a: Array) -> Array:
    result = np.where(a == 1, _scipy("zeta", order), _scipy("zeta", order, a))
    return _mended(result, (order < 1) & (a != 1), partial(_one_by_one, "zeta"), order, a)


def _lambert_w(z: Array, branch: Array) -> Array:
    value = _scipy("lambertw", z, np.asarray(branch).astype(int), 1e-14)
    return np.where(value.imag == 0, value.real, np.nan)


def _expint(n: Array, z: Array) -> Array:
    whole = (n >= 0) & (n == np.floor(n))
    return _mended(_scipy("expn", np.where(whole, n, 0).astype(int), z), ~whole, _expint_of_any_order, n, z)


def _expint_of_any_order(n: Array, z: Array) -> Array:
    return np.exp((n - 1) * np.log(z) + _log_upper_gamma(1 - n, z))


def _hyp2f1(a: Array, b: Array, c: Array, z: Array) -> Array:
    if np.ndim(a) == np.ndim(b) == 0 and (degrees := [-x for x in (a, b) if -500 < x <= 0 and x == int(x)]):
        # A polynomial: Horner's rule, wherever its terms do not cancel.
        total, size = np.float64(1.0), np.float64(1.0)
        for k in reversed(range(int(min(degrees)))):
            ratio = (a + k) * (b + k) / ((c + k) * (k + 1)) * z
            total, size = 1 + ratio * total, 1 + np.abs(ratio) * size
        return _mended(total, size > 1e6 * np.abs(total), partial(_one_by_one, "hyp2f1"), a, b, c, z)
    risky = (np.abs(a) + np.abs(b) + np.abs(c) > 30) | (z > 1)
    return _mended(_scipy("hyp2f1", a, b, c, z), risky, partial(_one_by_one, "hyp2f1"), a, b, c, z)


def _cdf(name: str, first: bool, x: Array, *shapes: Array) -> Array:
    x = np.maximum(x, 0.0)
    return _scipy(name, x, *shapes) if first else _scipy(name, *shapes, x)


def _chi2_ppf(p: Array, df: Array) -> Array:
    return 2 * _scipy("gammaincinv", df / 2, p)


def _f_ppf(p: Array, a: Array, b: Array) -> Array:
    return _scipy("fdtri", a, b, p)


POWERS: dict[Basic, Callable[[Array], Array]] = {
    sp.Integer(-1): np.reciprocal, sp.Integer(2): np.square, sp.Integer(3): _cube, sp.S.Half: np.sqrt,
}  # fmt: skip

_RELATIONS = {
    sp.Lt: np.less, sp.Le: np.less_equal, sp.Gt: np.greater, sp.Ge: np.greater_equal, sp.Eq: np.equal,
    sp.Ne: np.not_equal,
}  # fmt: skip


def _cot(x: Array) -> Array:
    return 1 / np.tan(x)


_IN_SCIPY = {
    s.Gamma: "gamma", s.Beta: "beta", s.Erf: "erf", s.Erfc: "erfc", s.Ei: "expi", s.BesselK: "kv",
    s.BesselI: "iv", s.BesselJ: "jv", s.Hyp1F1: "hyp1f1", s.BetaInc: "betainc", s.NormCdf: "ndtr",
    s.NormPpf: "ndtri", h.LogAbsGamma: "gammaln", h.LogNormCdf: "log_ndtr", h.NormPpfOfExp: "ndtri_exp",
}  # fmt: skip

KERNELS: dict[type, Callable[..., Any]] = {
    **{node: partial(_compare, relation) for node, relation in _RELATIONS.items()},
    **{node: partial(_scipy, name) for node, name in _IN_SCIPY.items()},
    sp.exp: np.exp, sp.log: np.log, sp.sin: np.sin, sp.cos: np.cos, sp.tan: np.tan, sp.atan: np.arctan,
    sp.cot: _cot,
    sp.sinh: np.sinh, sp.cosh: np.cosh, sp.tanh: np.tanh, sp.Abs: np.abs, sp.sign: np.sign,
    sp.And: partial(_connective, 0.0), sp.Or: partial(_connective, 1.0), sp.Not: partial(np.subtract, 1.0),
    nodes.Piecewise: _cases, h.WholeExp: np.exp,
    s.Abs: np.abs, s.Floor: np.floor, s.Expm1: np.expm1, s.Log1p: np.log1p,
    s.Min: partial(_fold, np.minimum), s.Max: partial(_fold, np.maximum),
    s.Factorial: _factorial, s.Binomial: _binomial, s.LogGamma: _log_gamma, s.Polygamma: _polygamma,
    s.Zeta: _zeta, s.LambertW: _lambert_w, s.ExpInt: _expint, s.Hyp2F1: _hyp2f1,
    s.Polylog: partial(_one_by_one, "polylog"), s.HyperU: partial(_one_by_one, "hyperu"),
    s.LowerGamma: partial(_exp_of, _log_lower_gamma), s.UpperGamma: partial(_exp_of, _log_upper_gamma),
    s.Chi2Cdf: partial(_cdf, "chdtr", False), s.FCdf: partial(_cdf, "fdtr", False),
    s.Ncx2Cdf: partial(_cdf, "chndtr", True), s.Chi2Ppf: _chi2_ppf, s.FPpf: _f_ppf,
    h.OneMinusExp: _one_minus_exp, h.LogOneMinusExp: _log_one_minus_exp, h.Odds: np.divide,
    h.LogOnePlusExp: _log_one_plus_exp, h.Logistic: _logistic, h.GammaSign: _gamma_sign,
    h.LogLowerGamma: _log_lower_gamma, h.LogUpperGamma: _log_upper_gamma, h.LogBesselK: _log_bessel_k,
}  # fmt: skip
