"""Bessel, hypergeometric and the remaining special functions, on their real domains."""

from __future__ import annotations

import math

from flint import acb, arb, ctx, fmpq

from numeric.errors import NotEvaluated, Undefined
from numeric.precision.elementary import exp, integer_power, log1p, outside, pole, power, reciprocal
from numeric.precision.gammas import (
    at_pole,
    direct_series,
    finite,
    gamma,
    real_part,
    reciprocal_gamma,
    upper_gamma,
    zeta,
)
from numeric.precision.numbers import (
    MINUS_OO,
    ONE,
    OO,
    UNKNOWN,
    ZERO,
    Number,
    ball,
    compare,
    integer,
    known,
    sign,
    tidy,
)

_EXACT_DEGREE = 2_000


def _perhaps_integer(*values: Number) -> bool:
    return any(type(x) is arb and not x.is_exact() and x.contains_integer() for x in values)


def ei(x: Number) -> Number:
    if x is OO or x is MINUS_OO:
        return OO if x is OO else ZERO
    return MINUS_OO if x == 0 else ball(x).ei()


def expint(n: Number, x: Number) -> Number:
    finite("expint", n)
    side = sign(x)
    if x is OO:
        return ZERO
    if side == 0:
        above = sign(n - 1)
        return UNKNOWN if above is None else reciprocal(n - 1) if above == 1 else OO
    if side == 1:
        return ball(x).expint(ball(n))
    if at_pole(n):
        return power(x, n - 1) * upper_gamma(1 - n, x)
    if side is None or _perhaps_integer(n):
        return UNKNOWN
    raise outside("expint", n, x)


def bessel_k(v: Number, x: Number) -> Number:
    finite("besselk", v)
    side = sign(x)
    if side == -1:
        raise outside("besselk", v, x)
    if side != 1:
        return OO if side == 0 else UNKNOWN
    return ZERO if x is OO else ball(x).bessel_k(ball(v))


def _bessel(name: str, v: Number, x: Number) -> Number:
    finite(name, v)
    n, side = integer(v), sign(x)
    if n is not None and n < 0:
        return (integer_power(-ONE, n) if name == "besselj" else ONE) * _bessel(name, -v, x)
    if n is not None and side == -1:
        return integer_power(-ONE, n) * _bessel(name, v, -x)
    if n is None and side != 1:
        if side == 0 and sign(v) == 1:
            return ZERO
        if side is None or _perhaps_integer(v):
            return UNKNOWN
        raise (outside if side else pole)(name, v, x)
    if side == 0:
        return ZERO if n else ONE
    if x is OO:
        return ZERO if name == "besselj" else OO
    return ball(x).bessel_j(ball(v)) if name == "besselj" else ball(x).bessel_i(ball(v))


def bessel_i(v: Number, x: Number) -> Number:
    return _bessel("besseli", v, x)


def bessel_j(v: Number, x: Number) -> Number:
    return _bessel("besselj", v, x)


def lambert_w(x: Number, branch: Number) -> Number:
    k = integer(branch)
    if k not in (0, -1):
        raise Undefined("the real branches of lambertw are 0 and -1")
    if sign(x + exp(-ONE)) == -1 or (k == -1 and sign(x) == 1):
        raise outside("lambertw", x, branch)
    if x is OO:
        return OO
    return (MINUS_OO if k else ZERO) if x == 0 else ball(x).lambertw(k)


def polylog(s: Number, x: Number) -> Number:
    finite("polylog", s, x)
    order = compare(x, ONE)
    if x == 0:
        return ZERO
    if order == 0:
        above = sign(s - 1)
        return UNKNOWN if above is None else zeta(s, ONE) if above == 1 else OO
    if order != -1 and not at_pole(s):
        if order is None or _perhaps_integer(s):
            return UNKNOWN
        raise outside("polylog", s, x)
    return -log1p(-x) if s == 1 else real_part(acb(ball(x)).polylog(acb(ball(s))))


def _degree(name: str, uppers: list[Number], lower: Number) -> int | None:
    """The degree of a hypergeometric series that ends. A pole that comes before the end is an error."""
    degree = min((-n for a in uppers if (n := integer(a)) is not None and n <= 0), default=None)
    if at_pole(lower) and (degree is None or sign(lower + degree) == 1) and not _perhaps_integer(*uppers):
        raise pole(name, *uppers, lower)
    return degree


def _polynomial(uppers: list[Number], lower: Number, x: Number, degree: int) -> Number:
    value = term = ONE
    for k in range(degree):
        for a in uppers:
            term = term * (a + k)
        term = tidy(term * x / ((lower + k) * (k + 1)))
        value = tidy(value + term)
    return value


def hyp1f1(a: Number, b: Number, x: Number) -> Number:
    finite("hyp1f1", a, b, x)
    degree = _degree("hyp1f1", [a], b)
    if degree is not None and degree <= _EXACT_DEGREE:
        return _polynomial([a], b, x, degree)
    size, top, bottom = (float(abs(ball(v)).mid()) for v in (x, a, b))
    if max(top, bottom) > 50 and size < 100 * max(top, bottom):
        if sign(x) == -1:
            return exp(x) * hyp1f1(b - a, b, -x)
        terms = 3 * (size + math.sqrt(top * size)) + (bottom if sign(b) != 1 else 0) + ctx.prec
        if terms > 1e7:
            raise NotEvaluated("hyp1f1 is out of reach for arguments this large")
        if known(series := direct_series([a], b, x, terms)):
            return tidy(series)
    return tidy(ball(x).hypgeom_1f1(ball(a), ball(b)))


def hyp2f1(a: Number, b: Number, c: Number, x: Number) -> Number:
    finite("hyp2f1", a, b, c, x)
    degree = _degree("hyp2f1", [a, b], c)
    if degree is not None and degree <= _EXACT_DEGREE:
        return _polynomial([a, b], c, x, degree)
    order = compare(x, ONE)
    if degree is None and order != -1:
        if order is None or _perhaps_integer(a, b) or sign(c - a - b) is None:
            return UNKNOWN
        if order == 0:
            if sign(c - a - b) != 1:
                raise pole("hyp2f1", a, b, c, x)
            return gamma(c) * gamma(c - a - b) * reciprocal_gamma(c - a) * reciprocal_gamma(c - b)
        if integer(c - a - b) is not None and (at_pole(c - a) or at_pole(c - b)):
            return power(1 - x, c - a - b) * hyp2f1(c - a, c - b, c, x)
        if _perhaps_integer(c - a, c - b):
            return UNKNOWN
        raise outside("hyp2f1", a, b, c, x)
    # Arb's transformations need to be told of integer differences that rounding would hide.
    whole = {"ab": a - b, "ac": a - c, "bc": b - c, "abc": a + b - c}
    flags = {name: type(d) is fmpq and d.q == 1 for name, d in whole.items()}
    return tidy(ball(x).hypgeom_2f1(ball(a), ball(b), ball(c), **flags))


def hyper_u(a: Number, b: Number, x: Number) -> Number:
    if x is OO and sign(a) == 1:
        return ZERO
    finite("hyperu", a, b, x)
    side, n = sign(x), integer(a)
    if n is not None and -_EXACT_DEGREE <= n <= 0:
        before, value = ZERO, ONE
        for k in range(0, n, -1):
            before, value = value, tidy((2 * k + x - b) * value - k * (k - b + 1) * before)
        return value
    if side == 1:
        return ball(x).hypgeom_u(ball(a), ball(b))
    if side == -1 and integer(b) is not None and at_pole(a - b + 1):
        return power(x, 1 - b) * hyper_u(a - b + 1, 2 - b, x)
    if side is None or _perhaps_integer(a, b):
        return UNKNOWN
    if side == 0 and sign(1 - b) == 1:
        return gamma(1 - b) * reciprocal_gamma(a - b + 1)
    raise (outside if side else pole)("hyperu", a, b, x)
