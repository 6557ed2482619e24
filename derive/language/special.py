"""The special functions of the language, with their derivatives. All are real functions."""

from __future__ import annotations

from typing import Any, ClassVar

import sympy as sp
from sympy import Expr, Symbol, exp, log, pi, sqrt

from derive.errors import NoClosedForm
from derive.language.nodes import Integral, Node, Piecewise

_EXACT_UP_TO = 200

SPECIAL: dict[str, type[Special]] = {}


class Special(Node):
    """A named function. `spelling` is its name in a formula; `arity` its fewest and most arguments."""

    spelling: ClassVar[str]
    arity: ClassVar[tuple[int, int]]

    def __init_subclass__(cls, spelling: str, arity: int | tuple[int, int] = 1) -> None:
        super().__init_subclass__()
        cls.spelling = spelling
        cls.arity = (arity, arity) if isinstance(arity, int) else arity
        SPECIAL[spelling] = cls

    def partial(self, k: int) -> Expr | None:
        """The derivative in argument k, or None where the language cannot write it."""
        return None

    def _eval_derivative(self, x: Symbol) -> Expr:
        total = sp.S.Zero
        for k, argument in enumerate(self.args):
            if (inner := argument.diff(x)) != 0:
                outer = self.partial(k)
                if outer is None:
                    raise NoClosedForm(f"{self.spelling} has no closed-form derivative in argument {k + 1}")
                total += outer * inner
        return total


def _small(z: Expr, least: int) -> bool:
    return bool(z.is_Integer and least <= z <= _EXACT_UP_TO)


def _all_positive(node: Node) -> bool | None:
    return True if all(a.is_positive for a in node.args) else None


class Abs(Special, spelling="abs"):
    is_extended_nonnegative = True

    def _eval_is_finite(self) -> bool | None:
        return self.args[0].is_finite

    @classmethod
    def reduce(cls, *args: Any) -> Any:
        (z,) = args
        return z if z.is_extended_nonnegative else -z if z.is_extended_nonpositive else None

    def partial(self, k: int) -> Expr:
        return Piecewise(1, self.args[0] > 0, -1, True)


class Min(Special, spelling="min", arity=(2, 1000)):
    @classmethod
    def reduce(cls, *args: Any) -> Any:
        return min(args) if all(a.is_Number for a in args) else args[0] if len(set(args)) == 1 else None

    def partial(self, k: int) -> Expr:
        mine = self.args[k]
        wins = [mine < other if j < k else mine <= other for j, other in enumerate(self.args) if j != k]
        return Piecewise(1, sp.And(*wins), 0, True)

    _eval_is_extended_positive = _all_positive


class Max(Special, spelling="max", arity=(2, 1000)):
    @classmethod
    def reduce(cls, *args: Any) -> Any:
        if len(args) == 2 and args[1] == 0 and args[0].is_nonnegative:
            return args[0]
        return max(args) if all(a.is_Number for a in args) else args[0] if len(set(args)) == 1 else None

    def partial(self, k: int) -> Expr:
        mine = self.args[k]
        wins = [mine > other if j < k else mine >= other for j, other in enumerate(self.args) if j != k]
        return Piecewise(1, sp.And(*wins), 0, True)

    def _eval_is_extended_positive(self) -> bool | None:
        return True if any(a.is_positive for a in self.args) else None


class Floor(Special, spelling="floor"):
    is_integer = True

    @classmethod
    def reduce(cls, *args: Any) -> Any:
        (z,) = args
        return sp.floor(z) if z.is_Rational else z if z.is_integer else None

    def partial(self, k: int) -> Expr:
        return sp.S.Zero


class Expm1(Special, spelling="expm1"):
    def partial(self, k: int) -> Expr:
        return exp(self.args[0])


class Log1p(Special, spelling="log1p"):
    def partial(self, k: int) -> Expr:
        return 1 / (1 + self.args[0])


class Gamma(Special, spelling="Gamma"):
    """Its reciprocal is 0 at the poles."""

    @classmethod
    def reduce(cls, *args: Any) -> Any:
        (z,) = args
        return sp.gamma(z) if _small(z, 1) or (_small(2 * z, 1) and z < 20) else None

    def partial(self, k: int) -> Expr:
        return self * Polygamma(0, self.args[0])

    _eval_is_extended_positive = _all_positive


class Factorial(Special, spelling="factorial"):
    """Gamma(z + 1), for any real z."""

    @classmethod
    def reduce(cls, *args: Any) -> Any:
        return sp.factorial(args[0]) if _small(args[0], 0) else None

    def partial(self, k: int) -> Expr:
        return self * Polygamma(0, self.args[0] + 1)

    def _eval_is_extended_positive(self) -> bool | None:
        return True if self.args[0].is_nonnegative else None


class Binomial(Special, spelling="binomial", arity=2):
    """For integer k, a(a - 1)...(a - k + 1)/k!, and 0 if k < 0; otherwise a ratio of gammas."""

    @classmethod
    def reduce(cls, *args: Any) -> Any:
        a, k = args
        return 1 if k == 0 else sp.binomial(a, k) if _small(a, 0) and _small(k, 0) else None

    def partial(self, k: int) -> Expr:
        a, b = self.args
        rest = Polygamma(0, a - b + 1)
        return self * (Polygamma(0, a + 1) - rest if k == 0 else rest - Polygamma(0, b + 1))


class LogGamma(Special, spelling="loggamma"):
    def partial(self, k: int) -> Expr:
        return Polygamma(0, self.args[0])


class Beta(Special, spelling="Beta", arity=2):
    def partial(self, k: int) -> Expr:
        return self * (Polygamma(0, self.args[k]) - Polygamma(0, sp.Add(*self.args)))

    _eval_is_extended_positive = _all_positive


class Polygamma(Special, spelling="polygamma", arity=2):
    """`digamma(z)` is `Polygamma(0, z)`."""

    @classmethod
    def reduce(cls, *args: Any) -> Any:
        k, z = args
        if not (_small(k, 0) and k <= 6 and _small(z, 1) and z <= 12):
            return None
        if k == 0:
            return sp.harmonic(z - 1) - sp.EulerGamma
        return (-1) ** (k + 1) * sp.factorial(k) * (Zeta(k + 1, 1) - sp.harmonic(z - 1, k + 1))

    def partial(self, k: int) -> Expr | None:
        return Polygamma(self.args[0] + 1, self.args[1]) if k == 1 else None


class Zeta(Special, spelling="zeta", arity=2):
    """Hurwitz's; `zeta(s)` is `Zeta(s, 1)`."""

    @classmethod
    def reduce(cls, *args: Any) -> Any:
        s, a = args
        return sp.zeta(s) if a == 1 and s in (2, 4, 6) else None

    def partial(self, k: int) -> Expr | None:
        s, a = self.args
        return -s * Zeta(s + 1, a) if k == 1 else None


class Polylog(Special, spelling="polylog", arity=2):
    def partial(self, k: int) -> Expr | None:
        s, z = self.args
        return Polylog(s - 1, z) / z if k == 1 else None


class LambertW(Special, spelling="lambertw", arity=2):
    """`LambertW(z, branch)`, on the real branches 0 and -1; `lambertw(z)` is branch 0."""

    def partial(self, k: int) -> Expr | None:
        return 1 / (exp(self) * (1 + self)) if k == 0 else None


class Erf(Special, spelling="erf"):
    def partial(self, k: int) -> Expr:
        return 2 * exp(-(self.args[0] ** 2)) / sqrt(pi)


class Erfc(Special, spelling="erfc"):
    is_positive = True

    def partial(self, k: int) -> Expr:
        return -2 * exp(-(self.args[0] ** 2)) / sqrt(pi)


class Ei(Special, spelling="Ei"):
    def partial(self, k: int) -> Expr:
        return exp(self.args[0]) / self.args[0]


class ExpInt(Special, spelling="expint", arity=2):
    def partial(self, k: int) -> Expr | None:
        return -ExpInt(self.args[0] - 1, self.args[1]) if k == 1 else None


class BesselK(Special, spelling="besselk", arity=2):
    def partial(self, k: int) -> Expr | None:
        v, z = self.args
        return -(BesselK(v - 1, z) + BesselK(v + 1, z)) / 2 if k == 1 else None

    def _eval_is_extended_positive(self) -> bool | None:
        return self.args[1].is_positive or None


class BesselI(Special, spelling="besseli", arity=2):
    def partial(self, k: int) -> Expr | None:
        v, z = self.args
        return (BesselI(v - 1, z) + BesselI(v + 1, z)) / 2 if k == 1 else None


class BesselJ(Special, spelling="besselj", arity=2):
    def partial(self, k: int) -> Expr | None:
        v, z = self.args
        return (BesselJ(v - 1, z) - BesselJ(v + 1, z)) / 2 if k == 1 else None


def _chi_square_level(x: Expr, df: Expr) -> Expr | None:
    """p, where that is a probability, if x is the p-quantile of the chi-square law with these degrees of
    freedom."""
    if not isinstance(x, Chi2Ppf) or sp.expand_mul(x.args[1] - df) != 0:
        return None
    return Piecewise(x.args[0], sp.And(x.args[0] >= 0, x.args[0] <= 1))


def _gamma_in_shape(a: Expr, low: Expr, high: Expr) -> Expr:
    y = sp.Dummy("y", positive=True)
    return Integral(y ** (a - 1) * log(y) * exp(-y), y, low, high)


class LowerGamma(Special, spelling="lowergamma", arity=2):
    """Not regularised."""

    @classmethod
    def reduce(cls, *args: Any) -> Any:
        level = _chi_square_level(2 * args[1], 2 * args[0])
        return None if level is None else Gamma(args[0]) * level

    def partial(self, k: int) -> Expr:
        a, z = self.args
        return z ** (a - 1) * exp(-z) if k == 1 else _gamma_in_shape(a, sp.S.Zero, z)

    _eval_is_extended_positive = _all_positive


class UpperGamma(Special, spelling="uppergamma", arity=2):
    """Not regularised."""

    @classmethod
    def reduce(cls, *args: Any) -> Any:
        level = _chi_square_level(2 * args[1], 2 * args[0])
        return None if level is None else Gamma(args[0]) * (1 - level)

    def partial(self, k: int) -> Expr:
        a, z = self.args
        return -(z ** (a - 1)) * exp(-z) if k == 1 else _gamma_in_shape(a, z, sp.oo)

    _eval_is_extended_positive = _all_positive


class Hyp1F1(Special, spelling="hyp1f1", arity=3):
    def partial(self, k: int) -> Expr | None:
        a, b, z = self.args
        return a / b * Hyp1F1(a + 1, b + 1, z) if k == 2 else None


class Hyp2F1(Special, spelling="hyp2f1", arity=4):
    def partial(self, k: int) -> Expr | None:
        a, b, c, z = self.args
        return a * b / c * Hyp2F1(a + 1, b + 1, c + 1, z) if k == 3 else None


class HyperU(Special, spelling="hyperu", arity=3):
    """Tricomi's confluent hypergeometric function U(a, b, z)."""

    def partial(self, k: int) -> Expr | None:
        a, b, z = self.args
        return -a * HyperU(a + 1, b + 1, z) if k == 2 else None


class BetaInc(Special, spelling="betainc", arity=3):
    """Regularised, for 0 <= z <= 1."""

    def partial(self, k: int) -> Expr | None:
        a, b, z = self.args
        return z ** (a - 1) * (1 - z) ** (b - 1) / Beta(a, b) if k == 2 else None


class NormCdf(Special, spelling="norm_cdf"):
    def partial(self, k: int) -> Expr:
        return exp(-(self.args[0] ** 2) / 2) / sqrt(2 * pi)

    def _eval_is_extended_positive(self) -> bool | None:
        return self.args[0].is_real or None


class NormPpf(Special, spelling="norm_ppf"):
    def partial(self, k: int) -> Expr:
        return sqrt(2 * pi) * exp(self**2 / 2)


class Chi2Cdf(Special, spelling="chi2_cdf", arity=2):
    """0 for a negative argument, as are the other two cdfs below."""

    def partial(self, k: int) -> Expr | None:
        x, df = self.args
        density = (x / 2) ** (df / 2 - 1) * exp(-x / 2) / (2 * Gamma(df / 2))
        return Piecewise(density, x > 0, 0, True) if k == 0 else None


class Chi2Ppf(Special, spelling="chi2_ppf", arity=2):
    is_positive = True

    def partial(self, k: int) -> Expr | None:
        return 1 / Chi2Cdf(self, self.args[1]).partial(0) if k == 0 else None


class Ncx2Cdf(Special, spelling="ncx2_cdf", arity=3):
    def partial(self, k: int) -> Expr | None:
        x, df, nc = self.args
        if k == 0:
            return (Ncx2Cdf(x, df - 2, nc) - self) / 2 if (df - 2).is_positive else None
        return (Ncx2Cdf(x, df + 2, nc) - self) / 2 if k == 2 else None


class FCdf(Special, spelling="f_cdf", arity=3):
    def partial(self, k: int) -> Expr | None:
        x, a, b = self.args
        density = (
            (a / b) ** (a / 2) * x ** (a / 2 - 1) * (1 + a * x / b) ** (-(a + b) / 2) / Beta(a / 2, b / 2)
        )
        return Piecewise(density, x > 0, 0, True) if k == 0 else None


class FPpf(Special, spelling="f_ppf", arity=3):
    is_positive = True

    def partial(self, k: int) -> Expr | None:
        return 1 / FCdf(self, *self.args[1:]).partial(0) if k == 0 else None
