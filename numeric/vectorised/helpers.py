"""Nodes that exist only in rewritten formulas. Each keeps its digits where its plain spelling would not.

Their derivatives are written in the same nodes, so a score and a Hessian are stable too.
"""

from __future__ import annotations

import sympy as sp
from sympy import Expr, Symbol

from derive.errors import NoClosedForm
from derive.language.nodes import Binder, Node
from derive.language.special import Polygamma


class Helper(Node):
    def slope(self) -> Expr | None:
        """The derivative in the last argument."""
        return None

    def _eval_derivative(self, x: Symbol) -> Expr:
        slope = self.slope()
        if slope is None or any(x in a.free_symbols for a in self.args[:-1]):
            raise NoClosedForm(f"{type(self).__name__} has no closed-form derivative")
        return slope * self.args[-1].diff(x)

    def _sympystr(self, printer: object) -> str:
        return f"{type(self).__name__}{self.args}"


class WholeExp(Helper):
    """exp(z), which SymPy cannot take apart again as it would exp(150*log(y) - w)."""

    is_positive = True


class FromExponential(Helper):
    """A function of z that is computed from `parts`, which its kin share."""

    @property
    def parts(self) -> tuple[Expr, ...]:
        return sp.exp(self.args[0]), OneMinusExp(self.args[0])


class OneMinusExp(FromExponential):
    """1 - exp(z)."""

    @property
    def parts(self) -> tuple[Expr, ...]:
        return sp.exp(self.args[0]), self.args[0]

    def slope(self) -> Expr:
        return -sp.exp(self.args[0])

    def _eval_is_extended_positive(self) -> bool | None:
        return self.args[0].is_negative

    def _eval_is_extended_negative(self) -> bool | None:
        return self.args[0].is_positive


class LogOneMinusExp(FromExponential):
    """log(1 - exp(z))."""

    def slope(self) -> Expr:
        return -Odds(self.args[0])

    def _eval_is_extended_negative(self) -> bool | None:
        return True


class Odds(FromExponential):
    """exp(z)/(1 - exp(z))."""

    def slope(self) -> Expr:
        return self * (1 + self)


class LogOnePlusExp(Helper):
    """log(1 + exp(z))."""

    is_positive = True

    def slope(self) -> Expr:
        return Logistic(self.args[0])


class Logistic(Helper):
    """exp(z)/(1 + exp(z))."""

    is_positive = True

    def slope(self) -> Expr:
        return self * Logistic(-self.args[0])


class LogAbsGamma(Helper):
    def slope(self) -> Expr:
        return Polygamma(0, self.args[0])


class GammaSign(Helper):
    """The sign of Gamma(z), and 1 at its poles."""

    @classmethod
    def reduce(cls, *args: Expr) -> int | None:
        return 1 if args[0].is_positive else None

    def slope(self) -> Expr:
        return sp.S.Zero


class LogNormCdf(Helper):
    def slope(self) -> Expr:
        return sp.exp(-(self.args[0] ** 2) / 2 - self) / sp.sqrt(2 * sp.pi)


class NormPpfOfExp(Helper):
    """norm_ppf(exp(z))."""

    def slope(self) -> Expr:
        return sp.sqrt(2 * sp.pi) * sp.exp(self**2 / 2 + self.args[0])


class LogLowerGamma(Helper):
    def slope(self) -> Expr:
        a, z = self.args
        return sp.exp((a - 1) * sp.log(z) - z - self)


class LogUpperGamma(Helper):
    def slope(self) -> Expr:
        a, z = self.args
        return -sp.exp((a - 1) * sp.log(z) - z - self)


class LogBesselK(Helper):
    pass


class ScaledIntegral(Binder):
    """The integral of exp(a)*b for the body (a, b), as a pair (c, d) that stands for exp(c)*d."""


class Part(Helper):
    """`Part(pair, k)`: one member of a pair."""
