"""The value of an integral, together with what it needs in order to converge."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import sympy as sp
from sympy import Basic, Expr

from derive.algebra.cases import either
from derive.algebra.signs import Facts
from derive.language.nodes import Integral, Piecewise
from derive.steps import Step


@dataclass(frozen=True)
class Need:
    """A condition for a closed form.

    With a `sign`, the integral is that sign times infinity where the condition fails. Without one,
    nothing is known there. `order` compares singularities at one `site`: the lowest is the worst.
    """

    condition: Basic
    sign: int | None = None
    site: object = None
    order: Expr | None = None


@dataclass(frozen=True)
class Integrated:
    value: Expr
    needs: tuple[Need, ...] = ()
    steps: tuple[Step, ...] = ()

    @property
    def closed(self) -> bool:
        return not self.value.has(Integral)

    @property
    def finite(self) -> Basic:
        """Where this fails the integral is infinite, given that `valid` holds."""
        return sp.And(*(need.condition for need in self.needs if need.sign))

    @property
    def valid(self) -> tuple[Basic, ...]:
        return tuple(need.condition for need in self.needs if not need.sign)

    @property
    def extended(self) -> Expr:
        """The value, or an infinity where the integral diverges."""
        signs = [need.sign for need in self.needs if need.sign]
        return Piecewise(self.value, self.finite, signs[0] * sp.oo, True) if signs else self.value

    def scaled(self, factor: Expr, facts: Facts) -> Integrated:
        side = facts.sign(factor) if any(need.sign for need in self.needs) else None
        needs = tuple(replace(n, sign=n.sign * side if n.sign and side else None) for n in self.needs)
        return replace(self, value=factor * self.value, needs=needs)

    def apart(self) -> Integrated:
        """With singularities that no worse one in another integral may hide."""
        return replace(self, needs=tuple(replace(need, order=None) for need in self.needs))

    def without_signs(self) -> Integrated:
        return replace(self, needs=tuple(Need(need.condition) for need in self.needs))


def total(parts: Iterable[Integrated], facts: Facts) -> Integrated:
    """A sum of integrals. Infinities that might cancel leave only the condition that each part converges."""
    parts = list(parts)
    needs = list(dict.fromkeys(need for part in parts for need in part.needs))
    kept = [n for n in needs if not any(_worse(other, n, facts) for other in needs)]
    result = Integrated(
        sp.Add(*(p.value for p in parts)), tuple(kept), tuple(s for p in parts for s in p.steps)
    )
    clash = len({need.sign for need in kept if need.sign}) > 1
    return result.without_signs() if clash or (len(parts) > 1 and not result.closed) else result


def _worse(first: Need, second: Need, facts: Facts) -> bool:
    if first.order is None or second.order is None or first.site != second.site:
        return False
    return facts.positive(second.order - first.order)


def product(first: Integrated, second: Integrated, facts: Facts) -> Integrated:
    """The product of two integrals over different variables."""
    facts = facts.assuming(*(need.condition for need in (*first.needs, *second.needs)))
    needs = (*first.scaled(second.value, facts).needs, *second.scaled(first.value, facts).needs)
    result = Integrated(first.value * second.value, needs, first.steps + second.steps)
    return result.without_signs() if len({n.sign for n in needs if n.sign}) > 1 else result


def joined(question: Basic, yes: Integrated, no: Integrated) -> Integrated:
    needs = [need for need in yes.needs if need in no.needs]
    steps: list[Step] = []
    for part, holds in ((yes, question), (no, sp.Not(question))):
        needs += [Need(sp.Or(sp.Not(holds), n.condition), n.sign) for n in part.needs if n not in needs]
        steps += [replace(step, conditions=(holds, *step.conditions)) for step in part.steps]
    result = Integrated(either(question, yes.value, no.value), tuple(needs), tuple(steps))
    return result.without_signs() if len({n.sign for n in needs if n.sign}) > 1 else result
