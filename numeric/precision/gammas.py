"""The gamma function and its kin: exact at integers, and with their poles known."""

from __future__ import annotations

import math

from flint import acb, arb, ctx, fmpq, fmpz

from numeric.errors import NotEvaluated, Undefined
from numeric.precision.elementary import integer_power, outside, pole, reciprocal
from numeric.precision.numbers import (
    MINUS_OO,
    ONE,
    OO,
    UNKNOWN,
    ZERO,
    Infinity,
    Number,
    ball,
    exact_bits,
    integer,
    known,
    log2,
    shown,
    sign,
    tidy,
    two_to,
    widen,
)

_MAX_SERIES_TERMS = 300_000
MODEST = 200  # Below this, Arb's incomplete gamma and beta functions are quicker than a series of ours.


def at_pole(x: Number) -> bool:
    """Whether x is exactly one of 0, -1, -2, ..."""
    return (n := integer(x)) is not None and n <= 0


def finite(name: str, *arguments: Number) -> None:
    if any(type(x) is Infinity for x in arguments):
        raise NotEvaluated(f"the limit {name}({', '.join(map(shown, arguments))}) is not known")


def real_part(z: acb) -> arb:
    """For a function that is known to be real here."""
    return z.real if z.is_finite() else UNKNOWN


def gamma(x: Number) -> Number:
    if type(x) is Infinity:
        if x is MINUS_OO:
            raise outside("Gamma", x)
        return OO
    if (n := integer(x)) is not None:
        if n <= 0:
            raise pole("Gamma", x)
        if n * n.bit_length() <= exact_bits():
            return fmpq(fmpz.fac_ui(n - 1))
    return ball(x).gamma()


def reciprocal_gamma(x: Number) -> Number:
    if type(x) is arb and not x.is_exact():
        return x.rgamma()
    return ZERO if at_pole(x) else reciprocal(gamma(x))


def log_gamma(x: Number) -> Number:
    if x is OO or at_pole(x):
        return OO
    if sign(x) == 1:
        return tidy(ball(x).lgamma())
    value = gamma(x)
    if sign(value) == -1:
        raise outside("loggamma", x)
    return value.log()


def binomial(a: Number, k: Number) -> Number:
    finite("binomial", a, k)
    n, top = integer(k), integer(a)
    if n is None:
        if not (known(k) and (type(k) is fmpq or not k.contains_integer() or sign(a + 1) == 1)):
            return UNKNOWN
        return gamma(a + 1) * reciprocal_gamma(k + 1) * reciprocal_gamma(a - k + 1)
    if n < 0 or (top is not None and 0 <= top < n):
        return ZERO
    if top is not None:
        if top < 0:
            return integer_power(-ONE, n) * binomial(k - a - 1, k)
        n = min(n, top - n)
        if n * top.bit_length() <= exact_bits():
            return fmpq(fmpz(top - n + 1).rising(n) // fmpz.fac_ui(n))
    elif type(a) is fmpq and n <= 32:
        value = ONE
        for j in range(n):
            value = value * (a - j) / (j + 1)
        return value
    if n <= 200:
        return ball(a).bin(n)
    if sign(n - a) == 1:
        return integer_power(-ONE, n) * ball(n - a).gamma() * ball(-a).rgamma() * arb(n + 1).rgamma()
    return ball(a + 1).gamma() * ball(a - n + 1).rgamma() * arb(n + 1).rgamma()


def beta(a: Number, b: Number) -> Number:
    if OO in (a, b) and sign(a) == sign(b) == 1:
        return ZERO
    if (at_pole(a) or at_pole(b)) and at_pole(a + b):
        raise Undefined(f"Beta({shown(a)}, {shown(b)}) is a ratio of poles", "indeterminate")
    return gamma(a) * gamma(b) * reciprocal_gamma(a + b)


def reciprocal_beta(a: Number, b: Number) -> Number:
    if at_pole(a + b) or OO in (a, b):
        return reciprocal(beta(a, b))
    return reciprocal_gamma(a) * reciprocal_gamma(b) * gamma(a + b)


def polygamma(k: Number, x: Number) -> Number:
    order = integer(k)
    if order is None and type(k) is arb and k.contains_integer():
        return UNKNOWN
    if order is None or order < 0:
        raise Undefined(f"the order of polygamma is one of 0, 1, 2, ..., not {shown(k)}")
    if x is OO:
        return ZERO if order else OO
    finite("polygamma", k, x)
    if at_pole(x):
        raise pole("polygamma", x)
    if order == 0:
        return ball(x).digamma()
    return integer_power(-ONE, order + 1) * gamma(k + 1) * zeta(k + 1, x)


def zeta(s: Number, a: Number) -> Number:
    if s is OO and a == 1:
        return ONE
    if a is OO and sign(s - 1) == 1:
        return ZERO
    finite("zeta", s, a)
    n = integer(s)
    if n == 1 or (at_pole(a) and sign(s) == 1):
        raise pole("zeta", s, a)
    if n is not None and -200 <= n <= 0 and type(a) is fmpq:
        m = 1 - n
        return -sum(fmpz.bin_uiui(m, j) * fmpq.bernoulli(j) * a ** (m - j) for j in range(m + 1)) / m
    if n is None and sign(a) != 1:
        if sign(a) == -1 and (type(s) is fmpq or not s.contains_integer()):
            raise outside("zeta", s, a)
        return zeta(s, ONE) if a == 0 and sign(s) == -1 else UNKNOWN
    if sign(a + 100_000) == -1 or sign(s + 100_000) == -1 or ctx.prec > 40_000:
        raise NotEvaluated("zeta is out of reach this far below zero, or at this precision")
    return ball(s).zeta() if a == 1 else real_part(acb(ball(s)).zeta(acb(ball(a))))


def direct_series(uppers: list[Number], lower: Number, x: Number, terms: float) -> arb:
    """A hypergeometric series with its tail bounded. For large parameters Arb chooses worse methods."""
    if not terms < _MAX_SERIES_TERMS:
        return UNKNOWN
    return real_part(acb(ball(x)).hypgeom([ball(a) for a in uppers], [ball(lower)], n=int(terms) + 8))


def gamma_sf(a: Number, x: Number) -> Number:
    """The regularised upper incomplete gamma function, for positive arguments."""
    return ball(x).gamma_upper(ball(a), regularized=1)


def is_sharp(value: arb) -> bool:
    """Whether one of Arb's own methods has lost so little that no other is worth trying."""
    return bool(value.rel_accuracy_bits() > ctx.prec - 16)


def gamma_cdf(a: Number, x: Number) -> Number:
    if a < MODEST and x < MODEST and is_sharp(value := ball(x).gamma_lower(ball(a), regularized=1)):
        return value
    shortfall = ball(a + 1 - x)
    if shortfall < 0 and (tail := (a * (ball(x) / a).log() + a - x).exp()) < two_to(-ctx.prec):
        return widen(ONE, tail)  # Chernoff's bound.
    # Near the middle of a narrow law the series is long, and the complement loses little.
    if not (shortfall < 0 or (ball(a) > 10_000 and shortfall * shortfall < 25 * a)):
        nats = 0.7 * ctx.prec
        fall = max(1e-300, 0.69 * log2(ball(a + 1) / x))
        terms = min(nats / fall, math.sqrt(2 * nats * float(ball(a).mid())) + nats)
        if known(series := direct_series([ONE], a + 1, x, terms)):
            return series * (a * ball(x).log() - x).exp() * ball(a + 1).rgamma()
    return 1 - gamma_sf(a, x)


def lower_gamma(a: Number, x: Number) -> Number:
    finite("lowergamma", a)
    if at_pole(a):
        raise pole("lowergamma", a, x)
    if x is OO:
        return gamma(a)
    finite("lowergamma", a, x)
    side = sign(x)
    if side == 0:
        if sign(a) == -1:
            raise pole("lowergamma", a, x)
        return ZERO if sign(a) == 1 else UNKNOWN
    if side != 1 and integer(a) is None:
        return _off_the_axis("lowergamma", a, x)
    if side == sign(a) == 1:
        return gamma(a) * gamma_cdf(a, x)
    return ball(x).gamma_lower(ball(a))


def upper_gamma(a: Number, x: Number) -> Number:
    finite("uppergamma", a)
    if x is OO:
        return ZERO
    finite("uppergamma", a, x)
    side = sign(x)
    if side == 0:
        return UNKNOWN if sign(a) is None else gamma(a) if sign(a) == 1 else OO
    if side != 1 and (integer(a) is None or at_pole(a)):
        return _off_the_axis("uppergamma", a, x)
    return ball(x).gamma_upper(ball(a))


def _off_the_axis(name: str, a: Number, x: Number) -> Number:
    if sign(x) is None or (type(a) is arb and not a.is_exact() and a.contains_integer()):
        return UNKNOWN
    raise outside(name, a, x)
