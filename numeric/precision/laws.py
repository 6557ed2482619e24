"""Distribution functions, and quantiles enclosed by a proven change of sign."""

from __future__ import annotations

import math
from collections.abc import Callable

from flint import arb, ctx, fmpq

from numeric.errors import NotEvaluated
from numeric.precision.bracket import narrow
from numeric.precision.elementary import erfc, outside, power
from numeric.precision.gammas import binomial, direct_series, finite, gamma_cdf, gamma_sf
from numeric.precision.numbers import (
    HALF,
    MINUS_OO,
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
    known,
    log2,
    sign,
    two_to,
    widen,
)

_MAX_POISSON_TERMS = 400_000


def _positive(name: str, arguments: tuple[Number, ...], *parameters: Number) -> bool:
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
    if not _positive("betainc", (a, b, x), a, b) or sign(x) is None or compare(x, ONE) is None:
        return UNKNOWN
    return _beta_cdf(a, b, x, 1 - x)


def norm_cdf(x: Number) -> Number:
    return HALF if x == 0 else erfc(-x * arb(2).rsqrt()) * HALF


def chi2_cdf(x: Number, df: Number) -> Number:
    if not _positive("chi2_cdf", (x, df), df):
        return UNKNOWN
    if type(x) is Infinity:
        return ONE if x is OO else ZERO
    return _rising(lambda y: gamma_cdf(df / 2, y / 2) if y > 0 else ZERO, x)


def f_cdf(x: Number, d1: Number, d2: Number) -> Number:
    if not _positive("f_cdf", (x, d1, d2), d1, d2) or sign(x) is None:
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
    if not _positive("ncx2_cdf", (x, df, nc), df, nc) or sign(x) is None:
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


_MOST_REMEMBERED = 2_000
_solved: dict[tuple[object, ...], tuple[int, Number]] = {}


def _quantile(name: str, p: Number, others: tuple[Number, ...], least: Number, solve: Callable) -> Number:
    if sign(p) == -1 or compare(p, ONE) == 1:
        raise outside(name, p, *others)
    if not _positive(name, (p, *others), *others) or sign(p) is None or compare(p, ONE) is None:
        return UNKNOWN
    if p == 0 or p == 1:
        return least if p == 0 else OO
    if any(type(a) is not fmpq for a in (p, *others)):
        return solve(None)
    # A test's cuts are asked for again at every point and precision; the sharpest ball so far is the start.
    key = (name, p, *others)
    bits, found = _solved.get(key, (0, None))
    if bits < ctx.prec:
        if len(_solved) >= _MOST_REMEMBERED:
            _solved.clear()
        found = solve(found if type(found) is arb and found.rel_accuracy_bits() > 40 else None)
        _solved[key] = (ctx.prec, found)
    return +found if type(found) is arb else found


def _invert(
    cdf: Callable[[arb], Number], sf: Callable[[arb], Number], p: Number, start: arb, near: arb | None
) -> Number:
    """The positive x with cdf(x) = p, from the nearer tail and on a log scale, where it is nearly linear."""
    tail, target, direction = (sf, ball(1 - p).log(), -1) if p > HALF else (cdf, ball(p).log(), 1)

    def excess(x: arb) -> Number:
        return direction * (ball(tail(x)).log() - target)

    if near is not None:
        low, high = ((near.mid() + side * 4 * near.rad()).mid() for side in (-1, 1))
        if low < near < high:
            return hull(*narrow(excess, low, high, ctx.prec - 8))
    ends = []
    for side in (-1, 1):
        x, factor = start.mid(), (1 + (start + 16).rsqrt()).mid()
        for _ in range(64):
            if sign(found := excess(x)) == side:
                break
            if not known(found):
                return UNKNOWN
            x, factor = (x * factor**side).mid(), factor * factor
        else:
            return UNKNOWN
        ends.append(x)
    return hull(*narrow(excess, ends[0], ends[1], ctx.prec - 8))


def norm_ppf(p: Number) -> Number:
    def solve(near: arb | None) -> Number:
        if p == HALF:
            return ZERO
        if abs(p - HALF) < HALF / 2:
            return ball(2 * p - 1).erfinv() * arb(2).sqrt()
        return (ball(2 - 2 * p).erfcinv() if p > HALF else -ball(2 * p).erfcinv()) * arb(2).sqrt()

    return _quantile("norm_ppf", p, (), MINUS_OO, solve)


def chi2_ppf(p: Number, df: Number) -> Number:
    def solve(near: arb | None) -> Number:
        return 2 * _invert(
            lambda y: gamma_cdf(df / 2, y),
            lambda y: gamma_sf(df / 2, y),
            p,
            ball(df / 2),
            None if near is None else near / 2,
        )

    return _quantile("chi2_ppf", p, (df,), ZERO, solve)


def f_ppf(p: Number, d1: Number, d2: Number) -> Number:
    def solve(near: arb | None) -> Number:
        if p == HALF and d1 == d2:
            return ONE
        return _invert(lambda x: f_cdf(x, d1, d2), lambda x: f_cdf(1 / x, d2, d1), p, arb(1), near)

    return _quantile("f_ppf", p, (d1, d2), ZERO, solve)
