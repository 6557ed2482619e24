"""The operations and functions of the language, on exact numbers and on arrays."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from functools import cache, reduce

import mpmath
import numpy as np

from numeric.oracle.run import Number, OutOfReach, Run

NO_VALUE = np.float64("nan")
CONSTANTS = {
    "pi": np.float64(np.pi), "oo": np.float64("inf"), "EulerGamma": np.float64(np.euler_gamma),
    "True": Fraction(1), "False": Fraction(0),
}  # fmt: skip

_OPERATIONS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_RELATIONS = {
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
    "==": operator.eq, "!=": operator.ne,
}  # fmt: skip
_LONGEST_EXACT = 4000  # In bits.
_EXTREME = 1e5
_FEW = 8


def real(value: Number) -> Number:
    if not isinstance(value, Fraction):
        return value
    if value and not 1e-300 < abs(value) < 1e300:
        raise OutOfReach("a number is beyond the range of doubles")
    return np.float64(value)


def whole(value: Number, what: str) -> int:
    if np.ndim(value) or not np.isfinite(real(value)) or value != int(value):
        raise OutOfReach(f"{what} is not one whole number")
    return int(value)


def _is_whole(value: Number) -> bool:
    return value.flat[-1] % 1 == 0 and bool(np.all((value % 1 == 0) & (abs(value) < 1e7)))


def _in_doubles(run: Run, function: Callable[..., Number], *operands: Number, cost: float = 1.0) -> Number:
    run.spend(*operands, cost=cost)
    overflows, numbers = run.overflows, [real(a) for a in operands]
    value = function(*numbers)
    if not np.ndim(value):
        if run.overflows > overflows:
            run.doubts("a number is beyond the range of doubles")
        return np.float64(value)
    run.extreme_constants += any(a.ndim == 0 and a and not 1 / _EXTREME < abs(a) < _EXTREME for a in numbers)
    return value


def combine(run: Run, sign: str, a: Number, b: Number) -> Number:
    if isinstance(a, Fraction) and isinstance(b, Fraction):
        run.spend()
        if sign == "/" and b == 0:
            return NO_VALUE
        exact = _OPERATIONS[sign](a, b)
        return exact if exact.denominator.bit_length() < _LONGEST_EXACT else run.rounded(real(exact))
    value = _in_doubles(run, _OPERATIONS[sign], a, b, cost=0.4)
    if sign == "/" and not np.all(b != 0):
        value = np.where(b == 0, NO_VALUE, value)[()]
    return value if _is_whole(value) and _is_whole(real(a)) and _is_whole(real(b)) else run.rounded(value)


def power(run: Run, base: Number, exponent: Number) -> Number:
    if isinstance(base, Fraction) and isinstance(exponent, Fraction) and exponent.denominator == 1:
        if base == 0 and exponent < 0:
            return NO_VALUE
        if abs(exponent) * (max(abs(base.numerator), base.denominator).bit_length() - 1) < _LONGEST_EXACT:
            return base**exponent
    value = _in_doubles(run, np.power, _blurred(run, base), _blurred(run, exponent), cost=2)
    base, exponent = real(base), real(exponent)
    if not np.all(base > 0) or np.isnan(exponent).any():  # NumPy says that 1^NaN and NaN^0 are 1.
        value = np.where((base == 0) & (exponent < 0) | np.isnan(base) | np.isnan(exponent), NO_VALUE, value)[
            ()
        ]
    return value if _is_whole(value) and _is_whole(base) and _is_whole(exponent) else run.rounded(value)


def _blurred(run: Run, value: Number) -> Number:
    """An exact argument loses something on its way to a double, which a steep function shows."""
    return run.rounded(real(value)) if isinstance(value, Fraction) and value.denominator > 1 else value


def compare(run: Run, relation: str, a: Number, b: Number) -> Number:
    if isinstance(a, Fraction) and isinstance(b, Fraction):
        return Fraction(_RELATIONS[relation](a, b))
    truth = _in_doubles(
        run, lambda x, y: np.where(np.isnan(x) | np.isnan(y), NO_VALUE, _RELATIONS[relation](x, y)), a, b
    )
    if np.ndim(truth):
        if np.mean((abs(real(a) - real(b)) < 1e-3 * abs(real(a))) & (real(a) != real(b))) > 0.1:
            run.doubts("a condition is too near a tie")
        run.rare_cases += not _FEW <= np.count_nonzero(truth) <= truth.size - _FEW
        return truth
    run.margins.append(real(a) - real(b))
    return truth if np.isnan(truth) else Fraction(int(truth))


def all_of(truths: list[Number]) -> Number:
    """False if any is false, even where another has no value."""
    if all(isinstance(t, Fraction) for t in truths):
        return min(truths)
    false = reduce(np.logical_or, (real(t) == 0 for t in truths))
    return np.where(false, 0.0, math.prod(map(real, truths)))[()]


def radical(run: Run, radicand: Number, index: Number) -> Number:
    sign = np.sign(real(radicand)) if isinstance(index, Fraction) and index % 2 == 1 else 1
    return sign * power(run, sign * radicand, combine(run, "/", Fraction(1), index))


def call(run: Run, name: str, arguments: list[Number]) -> Number:
    if name in _EXACT and all(isinstance(a, Fraction) for a in arguments):
        exact = _EXACT[name](*arguments)
        if exact is not None:
            return Fraction(exact)
    if name in _UNROUNDED:
        if name == "floor" and not np.ndim(arguments[0]):
            run.margins.append(arguments[0] - np.rint(arguments[0]))
        return _in_doubles(run, _UNROUNDED[name], *arguments)
    arguments = [_blurred(run, a) for a in arguments]
    if name in _ELEMENTARY:
        if name == "log" and not np.ndim(arguments[0]) and arguments[0] == 0:
            run.doubts("what is done with the logarithm of 0 is a convention")
        return run.rounded(_in_doubles(run, _ELEMENTARY[name], *arguments))
    if name in _BY_MPMATH:
        value = _in_doubles(run, np.vectorize(_real_part(_BY_MPMATH[name]), [float]), *arguments, cost=60_000)
    elif name in _special():
        value = _in_doubles(run, _special()[name], *arguments, cost=15)
    else:
        raise OutOfReach(f"it does not know {name}")
    # Libraries overflow, underflow and give up without a word.
    lost = not np.all(np.isfinite(value) & (value != 0))
    run.overflows += lost
    if not np.ndim(value) and (lost or any(abs(real(a)) > _EXTREME for a in arguments)):
        run.doubts(f"{name} is at the edge of what doubles can do")
    return run.rounded(value)


def _counting(function: Callable[..., int]) -> Callable[..., int | None]:
    return lambda *a: function(*map(int, a)) if all(k.denominator == 1 and 0 <= k < 400 for k in a) else None


def _real_part(function: Callable[..., Number]) -> Callable[..., float]:
    def at(*arguments: float) -> float:
        try:
            with mpmath.workdps(20):
                value = function(*arguments)
        except (ArithmeticError, ValueError, TypeError, mpmath.libmp.NoConvergence):
            return math.nan
        return float(value.real) if abs(value.imag) <= 1e-17 * abs(value.real) else math.nan

    return at


_EXACT: dict[str, Callable[..., Number]] = {
    "abs": abs, "min": min, "max": max, "floor": math.floor,
    "factorial": _counting(math.factorial), "binomial": _counting(math.comb),
}  # fmt: skip
_UNROUNDED: dict[str, Callable[..., Number]] = {
    "abs": np.abs, "floor": np.floor,
    "min": lambda *a: reduce(np.minimum, a), "max": lambda *a: reduce(np.maximum, a),
}  # fmt: skip
_ELEMENTARY: dict[str, Callable[..., Number]] = {
    "exp": np.exp, "log": np.log, "sqrt": np.sqrt, "expm1": np.expm1, "log1p": np.log1p, "sin": np.sin,
    "cos": np.cos, "tan": np.tan, "atan": np.arctan, "sinh": np.sinh, "cosh": np.cosh, "tanh": np.tanh,
}  # fmt: skip
# SciPy lacks these, or is far out for some ordinary arguments.
_BY_MPMATH: dict[str, Callable[..., Number]] = {
    "hyp1f1": mpmath.hyp1f1, "hyp2f1": mpmath.hyp2f1, "hyperu": mpmath.hyperu, "polylog": mpmath.polylog,
    "expint": mpmath.expint, "zeta": mpmath.zeta,
}  # fmt: skip


@cache
def _special() -> dict[str, Callable[..., Number]]:
    from scipy import special as s

    def gamma(z: Number) -> Number:
        return np.where((z <= 0) & (z % 1 == 0), np.inf, s.gamma(z))

    def binomial(a: Number, k: Number) -> Number:
        upper_negated = np.where((a < 0) & (k % 1 == 0), (-1) ** k * s.binom(k - a - 1, k), s.binom(a, k))
        return np.where((k < 0) & (k % 1 == 0), 0.0, upper_negated)

    def uppergamma(a: Number, z: Number) -> Number:
        if np.ndim(a + z) or a > 0:
            return s.gammaincc(a, z) * s.gamma(a)
        return _real_part(mpmath.gammainc)(a, z)

    def lambertw(z: Number, branch: Number = 0) -> Number:
        w = s.lambertw(z, int(branch), tol=1e-14)
        return np.where(w.imag == 0, w.real, np.nan)

    # fmt: off
    return {
        "Gamma": gamma, "factorial": lambda z: gamma(z + 1), "binomial": binomial, "Beta": s.beta,
        "loggamma": s.gammaln, "digamma": s.digamma, "polygamma": s.polygamma, "betainc": s.betainc,
        "lowergamma": lambda a, z: s.gammainc(a, z) * s.gamma(a), "uppergamma": uppergamma,
        "lambertw": lambertw, "erf": s.erf, "erfc": s.erfc, "Ei": s.expi,
        "besselk": s.kv, "besseli": s.iv, "besselj": s.jv, "norm_cdf": s.ndtr, "norm_ppf": s.ndtri,
        "chi2_cdf": lambda x, df: s.gammainc(df / 2, np.maximum(x, 0) / 2),
        "chi2_ppf": lambda p, df: 2 * s.gammaincinv(df / 2, p),
        "ncx2_cdf": lambda x, df, nc: s.chndtr(np.maximum(x, 0), df, nc),
        "f_cdf": lambda x, d1, d2: s.fdtr(d1, d2, np.maximum(x, 0)),
        "f_ppf": lambda p, d1, d2: s.fdtri(d1, d2, p),
    }
    # fmt: on
