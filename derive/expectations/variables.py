"""Independent standard variables, and the expectation of a formula in them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import permutations

import sympy as sp
from sympy import Expr, Symbol, oo

from derive.algebra.normal import normal, split, terms_by_factor
from derive.algebra.rational import factored
from derive.algebra.signs import Facts
from derive.algebra.tidy import tidy
from derive.expectations.convergence import (
    envelope,
    finite,
    keeps_infinity,
    majorant,
    one_signed,
    phases,
    surely_finite,
)
from derive.expectations.integrate import integrate
from derive.expectations.results import Integrated, Need, product, total
from derive.language import special as fn
from derive.language.arithmetic import power
from derive.language.nodes import Integral, rebuild, size, substitute


@dataclass(frozen=True)
class Variable:
    """`shape` is set for a gamma variable of rate 1, since sums and ratios of those have known laws."""

    symbol: Symbol
    density: Expr
    low: Expr
    high: Expr
    shape: Expr | None = None
    is_normal: bool = False

    def copy(self) -> Variable:
        """An independent variable with the same law."""
        symbol = sp.Dummy(self.symbol.name, **self.symbol.assumptions0)
        return replace(self, symbol=symbol, density=substitute(self.density, {self.symbol: symbol}))


def gamma_variable(shape: Expr) -> Variable:
    w, shape = sp.Dummy("w", positive=True), sp.S(shape)
    return Variable(w, power(w, shape - 1) * sp.exp(-w) / fn.Gamma(shape), sp.S.Zero, oo, shape)


def beta_variable(a: Expr, b: Expr) -> Variable:
    y = sp.Dummy("y", positive=True)
    return Variable(y, power(y, a - 1) * power(1 - y, b - 1) / fn.Beta(a, b), sp.S.Zero, sp.S.One)


def normal_variable() -> Variable:
    z = sp.Dummy("z", real=True)
    return Variable(z, sp.exp(-(z**2) / 2) / sp.sqrt(2 * sp.pi), -oo, oo, is_normal=True)


def with_ranges(facts: Facts, variables: Sequence[Variable]) -> Facts:
    for v in variables:
        facts = facts.between(v.symbol, v.low, v.high)
    return facts


def by_ratio(expr: Expr, variables: Sequence[Variable], facts: Facts) -> tuple[Expr, list[Variable]]:
    """If two gamma variables enter only through their ratio, use the ratio, whose law is beta of the
    second kind."""
    present = [v for v in variables if expr.has(v.symbol)]
    for first, second in permutations([v for v in present if v.shape is not None], 2):
        r = sp.Dummy("v", positive=True)
        changed = _cancelled(
            substitute(expr, {first.symbol: r * second.symbol}), second.symbol, with_ranges(facts, present)
        )
        if not changed.has(second.symbol):
            a, b = sp.S(first.shape), sp.S(second.shape)
            ratio = Variable(r, power(r, a - 1) * power(1 + r, -a - b) / fn.Beta(a, b), sp.S.Zero, oo)
            return changed, [ratio, *(v for v in present if v not in (first, second))]
    return expr, present


def _cancelled(expr: sp.Basic, scale: Symbol, facts: Facts) -> sp.Basic:
    """The formula with a positive scale cancelled from its fractions and its comparisons."""
    if not expr.has(scale) or expr == scale:
        return expr
    if expr.is_Relational:
        difference = factored(normal(_cancelled(expr.lhs - expr.rhs, scale, facts), facts))
        free, held = split(difference, scale)
        return expr.func(free, 0) if facts.positive(held) else expr
    inner = rebuild(expr, [_cancelled(a, scale, facts) for a in expr.args])
    if inner.has(scale) and (inner.is_Mul or inner.is_Add):
        return next((e for e in (normal(inner, facts), factored(inner)) if not e.has(scale)), inner)
    return inner


def as_integral(expr: Expr, variables: Sequence[Variable]) -> Expr:
    for v in variables:
        expr = Integral(expr * v.density, v.symbol, v.low, v.high)
    return expr


def average(expr: Expr, variables: Sequence[Variable], facts: Facts, signed: bool = True) -> Integrated:
    """The expectation, by the table where it reaches. Unless `signed`, the formula is never negative."""

    def absolutely(part: Expr, present: Sequence[Variable]) -> Integrated:
        found = _best_order(part, present, facts)
        return (
            replace(found, needs=found.needs + absolute_convergence(part, present, facts))
            if signed
            else found
        )

    expr, variables = by_ratio(expr, variables, facts)
    if len(variables) < 2:
        return absolutely(expr, variables)
    known = with_ranges(facts, variables)
    symbols = [v.symbol for v in variables]
    # Terms that differ only in the first variable are integrated together.
    separable: dict[tuple[Expr, ...], Expr] = {}
    parts, tangled = [], sp.S.Zero
    for factor, coefficient in terms_by_factor(normal(expr, known), *symbols).items():
        first, *others = (split(factor, symbol)[1] for symbol in symbols)
        if sp.Mul(first, *others) == factor:
            separable[tuple(others)] = separable.get(tuple(others), sp.S.Zero) + coefficient * first
        else:
            tangled += coefficient * factor
    for rest, leading in separable.items():
        own = (leading, *rest)
        factors = [absolutely(part, [v]) for part, v in zip(own, variables, strict=True)]
        found = Integrated(sp.S.One)
        for k, factor in enumerate(factors):
            if (factor.finite is not sp.true or not factor.closed) and not keeps_infinity(own, k, known):
                factor = surely_finite(factor)
            elif not factor.closed and (len(separable) > 1 or any(f.value == 0 for f in factors)):
                # The integral may diverge, so no zero or like term may take it out of sight.
                factor = replace(factor, needs=(*factor.needs, Need(finite(factor.value))))
            found = product(found, factor, facts)
        parts.append(found)
    if tangled != 0:
        parts.append(absolutely(*by_ratio(tangled if parts else expr, variables, facts)))
    # Singularities of different terms can only be compared when there is one variable.
    return total((part.apart() for part in parts), facts)


def absolute_convergence(expr: Expr, variables: Sequence[Variable], facts: Facts) -> tuple[Need, ...]:
    """What an iterated or an oscillating integral needs in order to be an expectation.

    Any other integral that converges does so absolutely, since it changes sign only so often.
    """
    present = [v for v in variables if expr.has(v.symbol)]
    symbols, known = [v.symbol for v in present], with_ranges(facts, present)
    if not present or (len(present) == 1 and not phases(expr, symbols)) or one_signed(expr, known):
        return ()
    bound = average(majorant(expr, symbols, known), present, facts, signed=False)
    enough = facts.simplify(sp.And(*(need.condition for need in bound.needs))) if bound.closed else sp.false
    if enough is sp.true:
        return ()
    return (Need(sp.Or(enough, finite(as_integral(envelope(expr, symbols, known), present)))),)


def _best_order(expr: Expr, variables: Sequence[Variable], facts: Facts) -> Integrated:
    tried = []
    for order in permutations(variables) if len(variables) == 2 else [tuple(variables)]:
        tried.append(_in_turn(expr, order, facts))
        if tried[-1].closed:
            break
    return min(tried, key=lambda found: (depth(found.value), size(found.value)))


def depth(expr: sp.Basic) -> int:
    """How many integrals lie one inside another."""
    return isinstance(expr, Integral) + max(map(depth, expr.args), default=0)


def _in_turn(expr: Expr, variables: Sequence[Variable], facts: Facts) -> Integrated:
    result = Integrated(expr)
    for k, v in enumerate(variables):
        if not result.value.has(v.symbol):
            continue
        outer = variables[k + 1 :]
        known = with_ranges(facts, outer)
        found = integrate(result.value * v.density, v.symbol, v.low, v.high, known)
        if any(need.condition.has(*(o.symbol for o in outer)) for need in found.needs):
            found = Integrated(as_integral(result.value, [v]))
        steps = tuple(s for s in found.steps if not s.before.has(*(o.symbol for o in outer)))
        found = found.without_signs() if outer else found
        result = Integrated(tidy(found.value, known), result.needs + found.needs, result.steps + steps)
    return result
