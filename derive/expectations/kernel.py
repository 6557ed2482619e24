"""A product taken apart into the kinds of factor that the integral identities speak of."""

from __future__ import annotations

from dataclasses import dataclass, field

import sympy as sp
from sympy import Expr, Symbol

from derive.algebra.normal import split, terms_by_factor


@dataclass
class Kernel:
    """w^(s - 1) * exp(sum of c*w^p) * product of (a + b*w)^m * product of log(g)^k * others."""

    w: Symbol
    s: Expr = sp.S.One
    exponent: dict[Expr, Expr] = field(default_factory=dict)  # {factor in w: its coefficient}
    lines: list[tuple[Expr, Expr, Expr]] = field(default_factory=list)  # (a, b, m)
    logs: dict[Expr, int] = field(default_factory=dict)
    others: list[Expr] = field(default_factory=list)

    @classmethod
    def of(cls, term: Expr, w: Symbol) -> Kernel:
        """From a product in normal form, all of whose factors hold w."""
        kernel = cls(w)
        powers: dict[Expr, Expr] = {}
        for factor in sp.Mul.make_args(term) if term != 1 else ():
            base, exponent = factor.as_base_exp()
            if exponent.has(w) and not base.has(w):
                for part, coefficient in terms_by_factor(exponent, w).items():
                    kernel.exponent[part] = kernel.exponent.get(part, sp.S.Zero) + coefficient * sp.log(base)
            else:
                powers[base] = powers.get(base, sp.S.Zero) + exponent
        kernel.exponent = {part: c for part, c in kernel.exponent.items() if c != 0}
        for base, exponent in powers.items():
            kernel.add_power(base, exponent)
        return kernel

    def add_power(self, base: Expr, exponent: Expr) -> None:
        w = self.w
        terms = terms_by_factor(base, w) if base.is_Add else {}
        if exponent.has(w):
            self.others.append(base**exponent)
        elif base == w:
            self.s += exponent
        elif isinstance(base, sp.log) and exponent.is_Integer and exponent > 0:
            self.logs[base.args[0]] = int(exponent)
        elif set(terms) == {sp.S.One, w}:
            self.lines.append((terms[sp.S.One], terms[w], exponent))
        elif set(terms) == {sp.S.One, 1 / w} and w.is_positive:
            self.lines.append((terms[1 / w], terms[sp.S.One], exponent))
            self.s -= exponent
        elif exponent != 0:
            self.others.append(base**exponent)

    def rate(self, part: Expr) -> Expr:
        """c, where the exponent has the term -c*part."""
        return -self.exponent.get(part, sp.S.Zero)

    def only(
        self, *, exponent: tuple[Expr, ...] = (), lines: int = 0, logs: tuple[Expr, ...] = (), others: int = 0
    ) -> bool:
        """Whether there is nothing beyond a power of w and these."""
        counted = len(self.lines) == lines and len(self.others) == others
        return counted and set(self.exponent) <= set(exponent) and set(self.logs) <= set(logs)


def scale_of(argument: Expr, w: Symbol) -> Expr | None:
    """c, if the argument is c*w."""
    terms = terms_by_factor(argument, w)
    return terms[w] if set(terms) == {w} else None


def power_of(factor: Expr, w: Symbol) -> Expr | None:
    """p, if the factor is w^p."""
    powers = [f.as_base_exp() for f in sp.Mul.make_args(split(factor, w)[1])]
    return sp.Add(*(e for _, e in powers)) if all(b == w and not e.has(w) for b, e in powers) else None
