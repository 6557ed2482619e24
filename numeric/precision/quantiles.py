"""Quantiles: enclosed by a proven change of sign, and sharpened by the interval form of Newton's method."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from flint import arb, ctx, fmpq

from numeric.precision.bracket import narrow
from numeric.precision.elementary import outside
from numeric.precision.gammas import gamma_cdf, gamma_sf
from numeric.precision.laws import f_cdf, positive_parameters
from numeric.precision.numbers import (
    HALF,
    MINUS_OO,
    ONE,
    OO,
    UNKNOWN,
    ZERO,
    Number,
    ball,
    compare,
    hull,
    known,
    precision,
    sign,
)

_ROUGH_BITS = 64
_GUESSED_TO = 1e-11
_MOST_REMEMBERED = 2_000
_solved: dict[tuple[object, ...], tuple[int, Number]] = {}


def _quantile(name: str, p: Number, others: tuple[Number, ...], least: Number, solve: Callable) -> Number:
    if sign(p) == -1 or compare(p, ONE) == 1:
        raise outside(name, p, *others)
    if not positive_parameters(name, (p, *others), *others) or sign(p) is None or compare(p, ONE) is None:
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


@dataclass(frozen=True)
class _Law:
    """A law on the positive numbers, with most of its mass about `centre`.

    `guess` is the quantile in doubles of a lower or an upper tail. It is tested before it is used.
    """

    cdf: Callable[[arb], Number]
    sf: Callable[[arb], Number]
    log_pdf: Callable[[arb], arb]
    centre: arb
    guess: Callable[[float, bool], float]


class _Inversion:
    """The x with cdf(x) = p, from the nearer tail."""

    def __init__(self, law: _Law, p: Number) -> None:
        self.law = law
        self.tail, self.mass, self.direction = (law.sf, 1 - p, -1) if p > HALF else (law.cdf, p, 1)

    def solve(self, near: arb | None) -> Number:
        """`near` is a ball that is known to hold the quantile."""
        if near is None:
            with precision(min(ctx.prec, _ROUGH_BITS)):
                near = self.guessed()
                near = ball(self.bracketed()) if near is None else near
        found = self.sharpened(near)
        return found if found.rel_accuracy_bits() > ctx.prec - 16 else self.bracketed()

    def guessed(self) -> arb | None:
        x = self.law.guess(float(ball(self.mass)), self.direction < 0)
        if not 1e-300 < x < 1e300:
            return None
        low, high = arb(x * (1 - _GUESSED_TO)), arb(x * (1 + _GUESSED_TO))
        signs = [sign(self.direction * (self.tail(end) - self.mass)) for end in (low, high)]
        return hull(low, high) if signs == [-1, 1] else None

    def sharpened(self, x: arb) -> arb:
        """By the mean value theorem, m - (cdf(m) - p)/pdf(x) holds the quantile if x does."""
        goal = ctx.prec
        while 16 < (bits := x.rel_accuracy_bits()) < goal:
            with precision(min(2 * bits, goal) + 24):
                excess = self.direction * ball(self.tail(x.mid()) - self.mass)
                closer = x.mid() - excess * (-self.law.log_pdf(x)).exp()
            if closer.rel_accuracy_bits() <= bits + 2:
                break
            x = closer
        return x

    def bracketed(self) -> Number:
        """On a log scale, where the tail is nearly linear."""
        target, start = ball(self.mass).log(), self.law.centre

        def excess(x: arb) -> Number:
            return self.direction * (ball(self.tail(x)).log() - target)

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
    def log_pdf(y: arb) -> arb:
        return (df / 2 - 1) * y.log() - y - ball(df / 2).lgamma()

    def guess(mass: float, upper: bool) -> float:
        from scipy.special import gammainccinv, gammaincinv

        return float((gammainccinv if upper else gammaincinv)(float(ball(df / 2)), mass))

    def solve(near: arb | None) -> Number:
        half = _Law(partial(gamma_cdf, df / 2), partial(gamma_sf, df / 2), log_pdf, ball(df / 2), guess)
        return 2 * _Inversion(half, p).solve(None if near is None else near / 2)

    return _quantile("chi2_ppf", p, (df,), ZERO, solve)


def f_ppf(p: Number, d1: Number, d2: Number) -> Number:
    def log_pdf(x: arb) -> arb:
        a, b, odds = ball(d1 / 2), ball(d2 / 2), x * d1 / d2
        return a * odds.log() - (a + b) * odds.log1p() - x.log() + (a + b).lgamma() - a.lgamma() - b.lgamma()

    def guess(mass: float, upper: bool) -> float:
        from scipy.special import fdtri

        x = float(fdtri(*(float(ball(d)) for d in ((d2, d1) if upper else (d1, d2))), mass))
        return 1 / x if upper and x else x

    def solve(near: arb | None) -> Number:
        if p == HALF and d1 == d2:
            return ONE
        law = _Law(lambda x: f_cdf(x, d1, d2), lambda x: f_cdf(1 / x, d2, d1), log_pdf, arb(1), guess)
        return _Inversion(law, p).solve(near)

    return _quantile("f_ppf", p, (d1, d2), ZERO, solve)
