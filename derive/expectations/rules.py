"""The table of integral identities. A rule's docstring is the identity that it applies.

A rule gets a kernel and limits, and returns None if it does not apply. To add an integral, add a rule.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from math import comb

import sympy as sp
from sympy import Expr, exp, oo

from derive.algebra.normal import terms_by_factor
from derive.algebra.rational import cancels
from derive.algebra.signs import Facts
from derive.expectations.kernel import Kernel, scale_of
from derive.expectations.results import Integrated, Need
from derive.language import special as fn
from derive.language.arithmetic import power
from derive.language.nodes import Sum, substitute


@dataclass(frozen=True)
class Rule:
    name: str
    reason: str
    apply: Callable[[Kernel, Expr, Expr, Facts], Integrated | None]


RULES: list[Rule] = []


def rule(
    name: str, reason: str
) -> Callable[[Callable[[Kernel, Expr, Expr, Facts], Integrated | None]], None]:
    return lambda apply: RULES.append(Rule(name, reason, apply))


def converges(order: Expr, kernel: Kernel, end: Expr, sign: int = 1) -> Need:
    """The integrand behaves like distance^(order - 1) at this end, so it diverges there unless order > 0."""
    return Need(order > 0, sign, (kernel.w, end), order)


def _derivatives(formula: Callable[..., Expr], at: list[Expr], orders: list[int]) -> Expr:
    symbols = [sp.Dummy("s", real=True) for _ in at]
    value = formula(*symbols)
    for symbol, order in zip(symbols, orders, strict=True):
        for _ in range(order):
            value = value.diff(symbol)
    return substitute(value, dict(zip(symbols, at, strict=True)))


@rule("power integral", "Integrate the power.")
def _power(k: Kernel, low: Expr, high: Expr, facts: Facts) -> Integrated | None:
    """The integral of w^(s - 1) log(w)^j is the j-th derivative in s of w^s/s, or log(w)^(j + 1)/(j + 1)
    if s = 0."""
    j = k.logs.get(k.w, 0)
    if not k.only(logs=(k.w,)) or (low, high) == (0, oo) or low == -oo:
        return None
    if not (facts.nonnegative(low) or (k.s.is_Integer and k.s > 0 and not j)):
        return None
    if k.s == 0:
        return (
            None
            if low == 0 or high == oo
            else Integrated((sp.log(high) ** (j + 1) - sp.log(low) ** (j + 1)) / (j + 1))
        )

    def at(end: Expr) -> Expr:
        return sp.S.Zero if end in (0, oo) else _derivatives(lambda s: power(end, s) / s, [k.s], [j])

    need = (
        converges(k.s, k, low, (-1) ** j)
        if low == 0
        else converges(-k.s, k, oo)
        if high == oo
        else Need(sp.Ne(k.s, 0))
    )
    return Integrated(at(high) - at(low), (need,))


@rule("gamma integral", "Use the gamma integral.")
def _gamma(k: Kernel, low: Expr, high: Expr, facts: Facts) -> Integrated | None:
    """Over (0, oo), w^(s - 1) exp(-c w) log(w)^j gives the j-th derivative in s of Gamma(s)/c^s."""
    c, j = k.rate(k.w), k.logs.get(k.w, 0)
    if (low, high) != (0, oo) or c == 0 or not k.only(exponent=(k.w,), logs=(k.w,)):
        return None
    value = _derivatives(lambda s: fn.Gamma(s) * power(c, -s), [k.s], [j])
    return Integrated(value, (converges(k.s, k, low, (-1) ** j), Need(c > 0, 1, (k.w, oo, "rate"), c)))


@rule("exponential integral", "Integrate the exponential, by parts where a power multiplies it.")
def _polynomial_exponential(k: Kernel, low: Expr, high: Expr, facts: Facts) -> Integrated | None:
    """w^m exp(-c w) has the antiderivative -exp(-c w) times the sum of m!/j! w^j/c^(m + 1 - j), for whole
    m."""
    c = k.rate(k.w)
    if (
        c == 0
        or not (k.s.is_Integer and 1 <= k.s <= 4 and k.only(exponent=(k.w,)))
        or (low, high) == (-oo, oo)
    ):
        return None
    m = int(k.s) - 1

    def at(end: Expr) -> Expr:
        terms = (sp.ff(m, m - j) * end**j / c ** (m + 1 - j) for j in range(m + 1))
        return sp.S.Zero if end in (oo, -oo) else -exp(-c * end) * sp.Add(*terms)

    need = Need(c > 0, 1) if high == oo else Need(c < 0, (-1) ** m) if low == -oo else Need(sp.Ne(c, 0))
    return Integrated(at(high) - at(low), (need,))


@rule("incomplete gamma integral", "The truncated gamma integral is an incomplete gamma function.")
def _incomplete_gamma(k: Kernel, low: Expr, high: Expr, facts: Facts) -> Integrated | None:
    """From 0 to z, w^(s - 1) exp(-c w) gives lowergamma(s, c z)/c^s; from z on, uppergamma(s, c z)/c^s."""
    c = k.rate(k.w)
    if c == 0 or not k.only(exponent=(k.w,)) or not facts.nonnegative(low) or facts.sign(c) == -1:
        return None
    if low == 0:
        return Integrated(
            fn.LowerGamma(k.s, c * high) * power(c, -k.s), (converges(k.s, k, low), Need(c > 0))
        )
    if high == oo and k.s.is_integer and not facts.positive(k.s):
        return Integrated(power(low, k.s) * fn.ExpInt(1 - k.s, c * low), (Need(c > 0),))
    beyond = 0 if high == oo else fn.UpperGamma(k.s, c * high)
    return Integrated((fn.UpperGamma(k.s, c * low) - beyond) * power(c, -k.s), (Need(c > 0),))


@rule("Bessel integral", "This is the integral for the modified Bessel function of the second kind.")
def _bessel(k: Kernel, low: Expr, high: Expr, facts: Facts) -> Integrated | None:
    """Over (0, oo), w^(s - 1) exp(-c w - b/w) gives 2 (b/c)^(s/2) besselk(s, 2 sqrt(b c))."""
    c, b = k.rate(k.w), k.rate(1 / k.w)
    if (low, high) != (0, oo) or 0 in (b, c) or not k.only(exponent=(k.w, 1 / k.w)):
        return None
    order = -k.s if k.s.could_extract_minus_sign() else k.s
    needs = [need for rate in (b, c) for need in (Need(rate > 0, 1), Need(sp.Ne(rate, 0)))]
    return Integrated(2 * power(b / c, k.s / 2) * fn.BesselK(order, 2 * sp.sqrt(b * c)), tuple(needs))


@rule(
    "Tricomi integral",
    "Shift the variable; the result is a gamma function, an exponential integral or Tricomi's U.",
)
def _tricomi(k: Kernel, low: Expr, high: Expr, facts: Facts) -> Integrated | None:
    """Over (0, oo), z^(a - 1) (1 + z)^m exp(-c z) gives Gamma(a) U(a, a + m + 1, c); if a = 1, exp(c)
    expint(-m, c).

    Over (u, oo), w^(s - 1) (w - u)^m exp(-c w) comes to the same. For whole m it is also the sum of
    binomial(m, j) (-1)^j u^(s + m) expint(j + 1 - s - m, c u).
    """
    c = k.rate(k.w)
    if high != oo or c == 0 or not k.only(exponent=(k.w,), lines=1):
        return None
    ((a, b, m),) = k.lines
    if not facts.positive(b):
        return None
    if low == 0 and facts.positive(a):
        u = a / b
        shape = (
            exp(c * u) * fn.ExpInt(-m, c * u)
            if k.s == 1
            else fn.Gamma(k.s) * fn.HyperU(k.s, k.s + m + 1, c * u)
        )
        return Integrated(power(a, m) * power(u, k.s) * shape, (converges(k.s, k, low), Need(c > 0)))
    if not cancels(a + b * low):
        return None
    needs = (converges(m + 1, k, low), Need(c > 0))
    if cancels(k.s - 1):
        return Integrated(power(b, m) * exp(-c * low) * fn.Gamma(m + 1) * power(c, -m - 1), needs)
    if not facts.positive(low):
        return None
    if m.is_integer:
        j = sp.Dummy("j", integer=True, nonnegative=True)
        shape = Sum((-1) ** j * fn.Binomial(m, j) * fn.ExpInt(sp.expand(j + 1 - k.s - m), c * low), j, 0, m)
    else:
        shape = exp(-c * low) * fn.Gamma(m + 1) * fn.HyperU(m + 1, k.s + m + 1, c * low)
    return Integrated(power(b, m) * power(low, k.s + m) * shape, needs)


@rule("beta integral", "Use the beta integral.")
def _beta(k: Kernel, low: Expr, high: Expr, facts: Facts) -> Integrated | None:
    """Over (0, 1), y^(a - 1) (1 - y)^(b - 1) log(y)^i log(1 - y)^j gives a derivative of Beta(a, b).

    Each log(y) vanishes at 1, so b > -i is enough; the formula has removable poles at whole b <= 0.
    """
    y = k.w
    if (low, high) != (0, 1) or not any(k.only(lines=n, logs=(y, 1 - y)) for n in (0, 1)):
        return None
    one, slope, m = k.lines[0] if k.lines else (1, -1, 0)
    if not (cancels(sp.S(one + slope)) and facts.positive(one)):
        return None
    a, b, i, j = k.s, m + sp.S.One, k.logs.get(y, 0), k.logs.get(1 - y, 0)
    needs = [converges(a + j, k, low, (-1) ** (i + j)), converges(b + i, k, high, (-1) ** (i + j))]
    needs += [Need(sp.Ne(a + r, 0)) for r in range(j)] + [Need(sp.Ne(b + r, 0)) for r in range(i)]
    needs += [Need(sp.Ne(a + b + r, 0)) for r in range(i + j)]
    return Integrated(power(one, m) * _derivatives(fn.Beta, [a, b], [i, j]), tuple(needs))


@rule("digamma integral", "Integrate by parts; what is left is a difference of digamma functions.")
def _log_one_plus(k: Kernel, low: Expr, high: Expr, facts: Facts) -> Integrated | None:
    """Over (0, 1), y^(s - 1) log(1 + y) gives (log(2) - (digamma(s/2 + 1) - digamma(s/2 + 1/2))/2)/s."""
    if (low, high) != (0, 1) or k.logs != {1 + k.w: 1} or not k.only(logs=(1 + k.w,)):
        return None
    alternating = (fn.Polygamma(0, k.s / 2 + 1) - fn.Polygamma(0, (k.s + 1) / 2)) / 2
    return Integrated((sp.log(2) - alternating) / k.s, (converges(k.s + 1, k, low), Need(sp.Ne(k.s, 0))))


@rule("incomplete beta integral", "The truncated beta integral is an incomplete beta function.")
def _incomplete_beta(k: Kernel, low: Expr, high: Expr, facts: Facts) -> Integrated | None:
    """From 0 to z, y^(a - 1) (1 - y)^(b - 1) gives Beta(a, b) betainc(a, b, z).

    v^(a - 1) (1 + v)^-(a + b) gives the same, with z/(1 + z) for z.
    """
    if not k.only(lines=1) or not facts.nonnegative(low):
        return None
    ((one, slope, m),) = k.lines
    side = facts.sign(slope)
    if not facts.positive(one) or not side or (side == -1 and high == oo):
        return None
    unit = side * one / slope
    a, b = k.s, sp.expand(m + 1 if side == -1 else -m - k.s)
    short = high != oo and (side == 1 or not cancels(high - unit))
    # Past the zero of the line, a power that happens to be whole still has a value, but not this one.
    inside = (Need(high <= unit),) if side == -1 and short else ()
    if low == 0 and short and a != 1 and not facts.positive(b) and (side == 1 or not m.is_integer):
        # Short of its end the integral exists for any b, although betainc does not.
        value = power(one, m) * power(high, a) / a * fn.Hyp2F1(-m, a, a + 1, -slope * high / one)
        return Integrated(value, (converges(a, k, low), *inside))
    if facts.decide(sp.And(a > 0, b > 0)) is False:
        return None

    def mass(end: Expr) -> Expr:
        if end in (0, oo):
            return sp.S(int(end == oo))
        z = (
            sp.S.One
            if side == -1 and cancels(end - unit)
            else end / unit
            if side == -1
            else end / (unit + end)
        )
        return (
            z if z == 1 else 1 - power(1 - z, b) if a == 1 else power(z, a) if b == 1 else fn.BetaInc(a, b, z)
        )

    top = mass(high)
    needs = (
        converges(a, k, low) if low == 0 else Need(a > 0),
        converges(b, k, high) if top == 1 else Need(b > 0),
    )
    return Integrated(power(one, m) * power(unit, a) * fn.Beta(a, b) * (top - mass(low)), needs + inside)


@rule("hypergeometric integral", "This is Euler's integral for the hypergeometric function.")
def _euler(k: Kernel, low: Expr, high: Expr, facts: Facts) -> Integrated | None:
    """Over (0, 1), y^(a - 1) (1 - y)^(b - 1) times (1 - z y)^-c gives Beta(a, b) hyp2f1(c, a; a + b; z),
    and times exp(z y) gives Beta(a, b) hyp1f1(a; a + b; z)."""
    if (low, high) != (0, 1) or k.logs or k.others or not set(k.exponent) <= {k.w}:
        return None
    ends = [line for line in k.lines if cancels(line[0] + line[1])]
    rest = [line for line in k.lines if line not in ends]
    if len(rest) + len(k.exponent) != 1 or not all(facts.positive(line[0]) for line in k.lines):
        return None
    a, b = k.s, 1 + sp.Add(*(m for _, _, m in ends))
    needs = [converges(a, k, low), converges(b, k, high)]
    if rest:
        ((one, slope, m),) = rest
        needs.append(Need(one + slope > 0 if not facts.nonnegative(m) else one + slope >= 0))
        shape = fn.Hyp2F1(-m, a, a + b, -slope / one)
    else:
        shape = fn.Hyp1F1(a, a + b, k.exponent[k.w])
    return Integrated(sp.Mul(*(power(one, m) for one, _, m in k.lines)) * fn.Beta(a, b) * shape, tuple(needs))


@rule("hypergeometric integral", "This is Gauss's hypergeometric integral over the half-line.")
def _gauss(k: Kernel, low: Expr, high: Expr, facts: Facts) -> Integrated | None:
    """Over (0, oo), v^(s - 1) (1 + v)^-p (1 + r v)^-q gives Beta(s, p + q - s) hyp2f1(q, s; p + q; 1 - r)."""
    if (
        (low, high) != (0, oo)
        or not k.only(lines=2)
        or not all(facts.positive(x) for line in k.lines for x in line[:2])
    ):
        return None
    (a1, b1, m1), (a2, b2, m2) = sorted(k.lines, key=lambda line: bool(line[2].is_Number))
    tail = sp.expand(-m1 - m2 - k.s)
    value = fn.Beta(k.s, tail) * fn.Hyp2F1(-m2, k.s, -m1 - m2, 1 - a1 * b2 / (a2 * b1))
    scale = power(a1, m1) * power(a2, m2) * power(a1 / b1, k.s)
    return Integrated(scale * value, (converges(k.s, k, low), converges(tail, k, oo)))


@rule("normal integral", "Complete the square, and use the moments of the normal law.")
def _normal(k: Kernel, low: Expr, high: Expr, facts: Facts) -> Integrated | None:
    """With z = sqrt(2 a) (w - b/(2 a)), w^m exp(b w - a w^2) is a polynomial in z times the normal
    density."""
    a, b = k.rate(k.w**2), -k.rate(k.w)
    if a == 0 or not (k.s.is_Integer and 1 <= k.s <= 13 and k.only(exponent=(k.w, k.w**2))):
        return None
    if b == 0 and k.s > 1 and a != sp.S.Half and facts.nonnegative(low):
        return None  # In w^2 it is one incomplete gamma function.
    centre, spread, m = b / (2 * a), 1 / sp.sqrt(2 * a), int(k.s) - 1

    def below(j: int, end: Expr) -> Expr:
        """The integral of z^j times the standard normal density, up to this end."""
        z = (end - centre) / spread
        if j == 0:
            return sp.S(int(end == oo)) if end in (oo, -oo) else sp.S.Half if z == 0 else fn.NormCdf(z)
        edge = 0 if end in (oo, -oo) else z ** (j - 1) * exp(-(z**2) / 2) / sp.sqrt(2 * sp.pi)
        return (j - 1) * below(j - 2, end) - edge if j > 1 else -sp.S(edge)

    moments = (
        comb(m, j) * centre ** (m - j) * spread**j * (below(j, high) - below(j, low)) for j in range(m + 1)
    )
    return Integrated(sp.sqrt(sp.pi / a) * exp(b**2 / (4 * a)) * sp.Add(*moments), (Need(a > 0),))


@rule(
    "gamma ratio",
    "One gamma variable exceeds another with a probability that is an incomplete beta function.",
)
def _gamma_against_gamma(k: Kernel, low: Expr, high: Expr, facts: Facts) -> Integrated | None:
    """Over (0, oo), w^(s - 1) exp(-c w) lowergamma(a, r w) gives Gamma(a) Gamma(s) betainc(a, s, r/(r +
    c))/c^s."""
    c = k.rate(k.w)
    if (low, high) != (0, oo) or c == 0 or not k.only(exponent=(k.w,), others=1):
        return None
    (tail,) = k.others
    if not isinstance(tail, fn.LowerGamma | fn.UpperGamma) or tail.args[0].has(k.w):
        return None
    a, r = tail.args[0], scale_of(tail.args[1], k.w)
    if r is None:
        return None
    share = (
        fn.BetaInc(a, k.s, r / (r + c))
        if isinstance(tail, fn.LowerGamma)
        else fn.BetaInc(k.s, a, c / (r + c))
    )
    return Integrated(
        fn.Gamma(a) * fn.Gamma(k.s) * power(c, -k.s) * share, tuple(Need(x > 0) for x in (a, k.s, r, c))
    )


@rule("normal difference", "A difference of independent normal variables is normal.")
def _normal_against_normal(k: Kernel, low: Expr, high: Expr, facts: Facts) -> Integrated | None:
    """Over the line, exp(-z^2/2) norm_cdf(a + b z) gives sqrt(2 pi) norm_cdf(a/sqrt(1 + b^2))."""
    standard = (low, high) == (-oo, oo) and k.s == 1 and k.exponent == {k.w**2: -sp.S.Half}
    if not (standard and k.only(exponent=(k.w**2,), others=1) and isinstance(k.others[0], fn.NormCdf)):
        return None
    line = terms_by_factor(k.others[0].args[0], k.w)
    if not set(line) <= {sp.S.One, k.w}:
        return None
    return Integrated(sp.sqrt(2 * sp.pi) * fn.NormCdf(line.get(sp.S.One, 0) / sp.sqrt(1 + line[k.w] ** 2)))


@rule("arctangent integral", "The reciprocal of a positive quadratic integrates to an arctangent.")
def _arctangent(k: Kernel, low: Expr, high: Expr, facts: Facts) -> Integrated | None:
    """1/(a w^2 + b w + c) has the antiderivative 2 atan((2 a w + b)/d)/d, where d^2 = 4 a c - b^2 > 0."""
    if k.s != 1 or not k.only(others=1) or k.others[0].as_base_exp()[1] != -1:
        return None
    terms = terms_by_factor(k.others[0].base, k.w)
    a, b, c = (terms.pop(part, sp.S.Zero) for part in (k.w**2, k.w, sp.S.One))
    square = sp.expand(4 * a * c - b**2)
    if terms or not (facts.positive(a) and facts.positive(square)):
        return None
    d = sp.sqrt(square)
    angles = [sp.atan(end if end in (oo, -oo) else (2 * a * end + b) / d) for end in (low, high)]
    return Integrated(2 * (angles[1] - angles[0]) / d)
