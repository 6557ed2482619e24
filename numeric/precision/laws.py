"""Distribution functions."""

from __future__ import annotations

import math
from collections.abc import Callable

from flint import arb, ctx, fmpq

from numeric.errors import NotEvaluated
from numeric.precision.elementary import erfc, outside, power
from numeric.precision.gammas import MODEST, binomial, direct_series, finite, gamma_cdf, is_sharp
from numeric.precision.numbers import (
    HALF,
    ONE,
    OO,
    UNKNOWN,
    ZERO,
    Infinity,
    Number,
    ball,
    compare,
    exact_bits,
    hull,
    integer,
    log2,
    sign,
    two_to,
    widen,
)

_MAX_POISSON_TERMS = 400_000


def positive_parameters(name: str, arguments: tuple[Number, ...], *parameters: Number) -> bool:
    """Whether the parameters are known to be positive. It is an error if one is known not to be."""
    finite(name, *parameters)
    if any(sign(x) in (0, -1) for x in parameters):
        raise outside(name, *arguments)
    return all(sign(x) == 1 for x in parameters)


def _rising(f: Callable[[Number], Number], x: Number) -> Number:
    """An increasing function of a ball, from its ends."""
    if type(x) is not arb or x.is_exact():
        return f(x)
    return hull(f(x.lower()), f(x.upper())) if x.is_finite() else UNKNOWN


def _beta_cdf(a: Number, b: Number, x: Number, rest: Number) -> Number:
    """`rest` is 1 - x, which the caller may know better."""
    if x == 0 or rest == 0:
        return ZERO if x == 0 else ONE
    m, n = integer(a), integer(b)
    if type(x) is fmpq:
        if m and n and (m + n) * x.height_bits() <= exact_bits():
            top = fmpq(m + n - 1)
            return sum(binomial(top, fmpq(j)) * x**j * rest ** (m + n - 1 - j) for j in range(m, m + n))
        if x == HALF and a == b:
            return HALF
    if n == 1:
        return power(x, a)
    if sign(x * (a + b + 2) - a - 1) == 1:
        return 1 - _beta_series(b, a, rest, x)
    return _beta_series(a, b, x, rest)


def _beta_series(a: Number, b: Number, x: Number, rest: Number) -> arb:
    """x^a (1-x)^b 2F1(a+b, 1; a+1; x)/(a B(a, b)), whose terms are positive and fall below the mean."""
    a, b, x, rest = ball(a), ball(b), ball(x), ball(rest)
    if a + b < MODEST and is_sharp(value := x.beta_lower(a, b, regularized=1)):
        return value
    front = x**a * rest**b * (a + b).gamma() * (a + 1).rgamma() * b.rgamma()
    nats, ratio = 0.7 * ctx.prec, float((x * (a + b) / (a + 1)).mid())
    terms = nats / max(1e-300, -0.69 * log2(x))
    if b > 1:  # The ratio of the terms starts higher, and falls towards x.
        terms = min(
            nats / max(1e-300, -math.log(ratio + 1e-300)),
            2 * terms + math.sqrt(2 * nats * float((a + b) * a / b)),
        )
    series = direct_series([a + b, ONE], a + 1, x, terms if terms < 20_000 else math.inf)
    if series.rel_accuracy_bits() > ctx.prec // 2:
        return front * series
    return x.beta_lower(a, b, regularized=1)


def betainc(a: Number, b: Number, x: Number) -> Number:
    if sign(x) == -1 or compare(x, ONE) == 1:
        raise outside("betainc", a, b, x)
    if not positive_parameters("betainc", (a, b, x), a, b) or sign(x) is None or compare(x, ONE) is None:
        return UNKNOWN
    return _beta_cdf(a, b, x, 1 - x)


def norm_cdf(x: Number) -> Number:
    return HALF if x == 0 else erfc(-x * arb(2).rsqrt()) * HALF


def chi2_cdf(x: Number, df: Number) -> Number:
    if not positive_parameters("chi2_cdf", (x, df), df):
        return UNKNOWN
    if type(x) is Infinity:
        return ONE if x is OO else ZERO
    return _rising(lambda y: gamma_cdf(df / 2, y / 2) if y > 0 else ZERO, x)


def f_cdf(x: Number, d1: Number, d2: Number) -> Number:
    if not positive_parameters("f_cdf", (x, d1, d2), d1, d2) or sign(x) is None:
        return UNKNOWN
    if x is OO or sign(x) != 1:
        return ONE if x is OO else ZERO
    return _beta_cdf(d1 / 2, d2 / 2, d1 * x / (d1 * x + d2), d2 / (d1 * x + d2))


def ncx2_cdf(x: Number, df: Number, nc: Number) -> Number:
    """The Poisson mixture, summed as sum_k g_k P(N <= k), in which every term is positive.

    Here g_k = exp(-y) y^(a+k)/Gamma(a+k+1) with y = x/2, a = df/2, and N is Poisson with mean nc/2.
    """
    if nc == 0:
        return chi2_cdf(x, df)
    if not positive_parameters("ncx2_cdf", (x, df, nc), df, nc) or sign(x) is None:
        return UNKNOWN
    if x is OO or sign(x) != 1:
        return ONE if x is OO else ZERO
    y, a, mean = ball(x / 2), ball(df / 2), ball(nc / 2)
    small = two_to(-ctx.prec)
    chernoff = (mean - y / 2).exp() * 2**a  # E exp(X/4) exp(-x/4) bounds the upper tail.
    if chernoff < small:
        return widen(ONE, chernoff)
    g = (a * y.log() - y).exp() * (a + 1).rgamma()
    below = mass = (-mean).exp()
    value = arb(0)
    for k in range(1, _MAX_POISSON_TERMS):
        value += g * below
        g *= y / (a + k)
        mass *= mean / k
        below += mass
        # No later term is more than this multiple of the one before it.
        ratio = y / (a + k + 1) * (1 + mass / below * mean / (k + 1))
        if ratio < 1 and (rest := g * below / (1 - ratio)) < small * value.abs_upper():
            return widen(value, rest)
    raise NotEvaluated(f"ncx2_cdf needs more than {_MAX_POISSON_TERMS:,} terms here")
