"""Where a function does all its changing, if its other arguments can make that place narrow."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import sympy as sp
from sympy import Basic, Expr

from derive.language import special

# A bulk whose size is below this is wide enough for any scan to see.
NARROW = 100


def bulks(
    part: Basic, buried: bool, varies: Callable[[Basic], bool]
) -> Iterator[tuple[Expr, tuple[Expr, ...]]]:
    """Formulas that are zero in the middle of a bulk, each with sizes that are all large if it is narrow.

    `buried` says that the part is inside a function or a denominator.
    """
    if isinstance(part, special.Chi2Cdf | special.Ncx2Cdf):
        x, mean = part.args[0], sp.Add(*part.args[1:])
        yield x - mean, (x, mean)
    elif isinstance(part, special.FCdf):
        yield part.args[0] - 1, part.args[1:]
    elif isinstance(part, special.LowerGamma | special.UpperGamma | special.BesselJ | special.Hyp1F1):
        order, z = part.args[-2:]
        yield z - order, (z, order)
    elif isinstance(part, special.BetaInc):
        a, b, z = part.args
        yield z * (a + b) - a, (a, b)
    elif isinstance(part, sp.atan | sp.tanh | special.Erf | special.Erfc | special.NormCdf):
        factors = sp.Mul.make_args(part.args[0])
        for factor in factors:
            if isinstance(factor, sp.log):
                yield factor.args[0] - 1, (NARROW // 10 * sp.Mul(*(f for f in factors if f != factor)),)
    elif buried and (part.is_Mul or part.is_Pow):
        # A high power, or an exponential far out, turns from negligible to overwhelming where it is 1.
        factors, is_one = sp.Mul.make_args(part), sp.Pow(part, 2, evaluate=False) - 1
        fixed = sp.Mul(*(factor for factor in factors if not varies(factor)))
        for exponent in (factor.as_base_exp()[1] for factor in factors if varies(factor)):
            if not varies(exponent):
                if not (exponent.is_Rational and abs(exponent) < NARROW):
                    yield is_one, (exponent,)
            elif not (fixed.is_Rational and 1e-8 < abs(fixed) < 1e8):
                yield is_one, (NARROW // 20 * sp.log(special.Abs(fixed), evaluate=False),)
