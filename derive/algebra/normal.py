"""A normal form for real formulas: products multiplied out, logs and powers split, sums made linear.

Every rewriting is valid on the reals where the formula has a value; a split that needs a sign
is made only when `Facts` proves the sign.
"""

from __future__ import annotations

from functools import cache
from itertools import count
from math import prod

import sympy as sp
from sympy import Basic, Expr, Symbol

from derive.algebra.rational import factored
from derive.algebra.signs import Facts
from derive.language import special as fn
from derive.language.arithmetic import power
from derive.language.nodes import (
    Binder,
    Held,
    Integral,
    Named,
    Piecewise,
    Product,
    Sum,
    piecewise,
)

_MOST_TERMS = 400
_LARGEST_EXPANDED_POWER = 6


def normal(expr: Basic, facts: Facts, thorough: bool = False) -> Basic:
    """`thorough` also factorises sums under logs and powers: more formulas then meet, but read worse."""
    return _Normaliser(facts, thorough).of(sp.S(expr))


def terms_by_factor(expr: Expr, *variables: Basic) -> dict[Expr, Expr]:
    """A sum in normal form as {factor that holds the variables: its coefficient}."""
    grouped: dict[Expr, Expr] = {}
    for term in sp.Add.make_args(expr):
        coefficient, factor = split(term, *variables)
        grouped[factor] = grouped.get(factor, sp.S.Zero) + coefficient
    return {factor: coefficient for factor, coefficient in grouped.items() if coefficient != 0}


def split(term: Expr, *variables: Basic) -> tuple[Expr, Expr]:
    """A product as (the factors free of the variables, the others)."""
    free, held = [], []
    for factor in sp.Mul.make_args(term):
        if not factor.has(*variables):
            free.append(factor)
        elif factor.is_Pow and factor.exp.is_Add and not factor.base.has(*variables):
            constant = sp.Add(*(t for t in factor.exp.args if not t.has(*variables)))
            free.append(factor.base**constant)
            held.append(factor.base ** (factor.exp - constant))
        else:
            held.append(factor)
    return sp.Mul(*free), sp.Mul(*held)


def has_sum_below(expr: Expr) -> bool:
    """Whether a term is divided by a sum."""
    factors = (f for term in sp.Add.make_args(expr) for f in sp.Mul.make_args(term))
    return any(f.is_Pow and f.base.is_Add and f.exp.is_Integer and f.exp < 0 for f in factors)


def multiply_out(factors: list[Expr]) -> Expr:
    sums = [sp.Add.make_args(f) for f in factors]
    if prod(map(len, sums)) > _MOST_TERMS or any(
        f.is_Mul and sp.oo in map(abs, f.args[:1]) or f in (sp.oo, -sp.oo) for f in factors
    ):
        return sp.Mul(*factors)
    terms = [sp.S.One]
    for options in sums:
        terms = [t * option for t in terms for option in options]
    # Powers of one base can merge into a plain sum: (1 + x)^a * (1 + x)^(1 - a).
    return sp.Add(
        *(multiply_out(list(t.args)) if t.is_Mul and any(a.is_Add for a in t.args) else t for t in terms)
    )


@cache
def _standard_variable(rank: int, facts: tuple[tuple[str, bool], ...]) -> Symbol:
    return sp.Dummy("i" if ("integer", True) in facts else "w", **dict(facts))


def with_standard_variable(node: Binder) -> Expr:
    """Rename the bound variable, so that two sums which differ only in its name are equal."""
    kind = tuple(
        (k, True) for k in ("real", "integer", "positive", "nonnegative") if node.variable.assumptions0.get(k)
    )
    used = node.atoms(Symbol) - {node.variable}
    variable = next(v for rank in count() if (v := _standard_variable(rank, kind)) not in used)
    return node.func(node.at(variable), variable, node.low, node.high)


class _Normaliser:
    def __init__(self, facts: Facts, thorough: bool) -> None:
        self.facts = facts
        self.thorough = thorough
        self.done: dict[Basic, Basic] = {}

    def of(self, expr: Basic) -> Basic:
        if not expr.args or isinstance(expr, Named | Held):
            return expr
        if expr not in self.done:
            self.done[expr] = self.rewrite(expr)
        return self.done[expr]

    def rewrite(self, expr: Basic) -> Basic:
        if isinstance(expr, Binder):
            return self.binder(expr)
        if isinstance(expr, Piecewise):
            return self.cases(expr)
        if isinstance(expr, sp.log):
            return self.log(expr.args[0])
        if expr.is_Pow:
            return self.power(expr.base, self.of(expr.exp))
        args = [self.of(a) for a in expr.args]
        if expr.is_Mul:
            return multiply_out(args)
        if isinstance(expr, sp.exp):
            return self.exp(args[0])
        if isinstance(expr, fn.Expm1):
            return self.exp(args[0]) - 1
        if isinstance(expr, fn.Log1p):
            return self.log(1 + args[0])
        if isinstance(expr, sp.tanh | sp.sinh | sp.cosh):
            down = self.exp(-2 * args[0])
            top = 1 + down if isinstance(expr, sp.cosh) else 1 - down
            return self.of(top / (1 + down) if isinstance(expr, sp.tanh) else top * sp.exp(args[0]) / 2)
        if isinstance(expr, fn.Abs | sp.Abs):
            return self.absolute(args[0])
        return expr.func(*args)

    def absolute(self, argument: Expr) -> Expr:
        side = 1 if self.facts.nonnegative(argument) else -1 if self.facts.nonnegative(-argument) else 0
        if side:
            return multiply_out([sp.Integer(side), argument])
        parts, rest = self.positive_parts(argument)
        return multiply_out([*(power(base, exponent) for base, exponent in parts), fn.Abs(self.of(rest))])

    def cases(self, expr: Piecewise) -> Expr:
        branches, facts = [], self.facts
        for value, condition in expr.branches:
            condition = facts.simplify(self.of(condition))
            if condition is not sp.false:
                branches.append((normal(value, facts.assuming(condition), self.thorough), condition))
                facts = facts.assuming(sp.Not(condition))
            if condition is sp.true:
                break
        return piecewise(branches)

    def exp(self, argument: Expr) -> Expr:
        factors = []
        for term in sp.Add.make_args(argument):
            logs = [f for f in sp.Mul.make_args(term) if isinstance(f, sp.log)]
            factors.append(self.power(logs[0].args[0], term / logs[0]) if len(logs) == 1 else sp.exp(term))
        return multiply_out(factors)

    def factors(self, expr: Expr) -> list[Expr]:
        """The expression as a product, with nothing multiplied out that came as a factor."""
        if expr.is_Mul:
            return [f for a in expr.args for f in self.factors(a)]
        if expr.is_Pow and expr.exp.is_Integer:
            return [f**expr.exp for f in self.factors(expr.base)]
        inner = self.of(expr)
        if inner.is_Add and not inner.has(sp.oo, -sp.oo):
            plain = not self.thorough and not has_sum_below(inner)
            inner = _common_factors_out(inner) if plain else factored(inner, canonical=self.thorough)
        return list(sp.Mul.make_args(inner))

    def positive_parts(self, expr: Expr, whole_matters: bool = True) -> tuple[list[tuple[Expr, Expr]], Expr]:
        """(positive bases with their exponents, what is left), whose product is the expression.

        Unless `whole_matters`, no search is spent on the sign of a sum that is the only factor.
        """
        parts, rest, factors = [], sp.S.One, self.factors(expr)
        if not whole_matters and len(factors) == 1 and factors[0].is_Add:
            return [], factors[0]
        for factor in factors:
            base, exponent = (factor, sp.S.One) if factor.is_Rational else factor.as_base_exp()
            sign = self.facts.sign(base)
            if sign == 1 or (sign is None and not exponent.is_integer and self.facts.nonnegative(base)):
                parts.append((base, exponent))
            elif sign == -1 and exponent.is_Integer:
                parts.append((-base, exponent))
                rest *= (-1) ** exponent
            else:
                rest *= factor
        return parts, rest

    def log(self, argument: Expr) -> Expr:
        parts, rest = self.positive_parts(argument, whole_matters=False)
        if rest == -1:
            return sp.log(argument)
        terms = [multiply_out([self.of(exponent), self.plain_log(base)]) for base, exponent in parts]
        return sp.Add(*terms, sp.log(multiply_out(list(sp.Mul.make_args(rest)))))

    def plain_log(self, base: Expr) -> Expr:
        if base.is_Rational and max(base.p, base.q) < 10**6:
            return sp.Add(*(k * sp.log(p) for p, k in sp.factorrat(base).items()))
        if isinstance(base, Product) and self.facts.inside(base).positive(base.body):
            return self.of(Sum(sp.log(base.body), *base.args[1:]))
        return (
            fn.LogGamma(base.args[0])
            if isinstance(base, fn.Gamma) and self.facts.positive(base.args[0])
            else sp.log(base)
        )

    def power(self, base: Expr, exponent: Expr) -> Expr:
        if exponent.is_Integer and 0 < exponent <= _LARGEST_EXPANDED_POWER:
            return multiply_out([self.of(base)] * int(exponent))
        parts, rest = self.positive_parts(base, whole_matters=bool(exponent.is_Integer))
        factors = []
        for inner, own in parts:
            total = multiply_out([self.of(own), exponent])
            if inner is sp.E:
                factors.append(self.exp(total))
            elif inner.is_Add or inner.is_Rational:
                factors.append(self.power_of_sum(inner, total))
            else:
                factors.extend(power(inner, term) for term in sp.Add.make_args(total))
        others = (
            sp.Mul.make_args(rest) if exponent.is_integer else (multiply_out(list(sp.Mul.make_args(rest))),)
        )
        return multiply_out([*factors, *(power(f, exponent) for f in others)])

    def power_of_sum(self, base: Expr, exponent: Expr) -> Expr:
        if exponent.is_Integer and 0 < exponent <= _LARGEST_EXPANDED_POWER:
            return multiply_out([base] * int(exponent))
        # A whole power stays with the rest of the exponent, or it would be multiplied out.
        constant, rest = exponent.as_coeff_Add()
        first, *others = sp.Add.make_args(rest)
        return sp.Mul(power(base, first + constant), *(power(base, term) for term in others))

    def binder(self, expr: Binder) -> Expr:
        low, high = self.of(expr.low), self.of(expr.high)
        variable = sp.Dummy(expr.variable.name, **expr.variable.assumptions0)
        discrete = isinstance(expr, Sum | Product)
        ordered = discrete or self.facts.nonnegative(high - low)
        facts = self.facts.between(variable, low, high, discrete) if ordered else self.facts
        body = normal(expr.at(variable), facts, self.thorough)

        def over(part: Expr) -> Expr:
            node = expr.func(part, variable, low, high)
            return with_standard_variable(node) if isinstance(node, Binder) else node

        finite = not {low, high} & {sp.oo, -sp.oo}
        # Limits that are not whole leave no value, and limits that have crossed leave no terms.
        whole = discrete and finite and low.is_integer and high.is_integer
        counted = whole and self.facts.nonnegative(high - low + 1)
        if isinstance(expr, Product) and counted and not body.has(variable):
            return self.power(body, high - low + 1)
        if isinstance(expr, Product) and finite and facts.positive(body):
            return self.of(sp.exp(Sum(sp.log(body), variable, low, high)))
        if isinstance(expr, Sum) and finite:
            terms = terms_by_factor(body, variable).items()
            return sp.Add(
                *(multiply_out([c, high - low + 1 if f == 1 and counted else over(f)]) for f, c in terms)
            )
        if isinstance(expr, Sum | Integral):
            # An infinite sum or an integral is not split: the parts might diverge.
            coefficient, rest = split(body, variable)
            return multiply_out([coefficient, over(rest)])
        return over(body)


def _common_factors_out(expr: Expr) -> Expr:
    """The sum as (factors that every term shares) * (the rest)."""
    terms = [set(sp.Mul.make_args(t.as_coeff_Mul()[1])) for t in expr.args]
    common = sp.Mul(*set.intersection(*terms))
    content, rest = sp.Add(*(t / common for t in expr.args)).primitive()
    if content.q != 1 and any(t.is_Rational for t in expr.args):
        content, rest = sp.S.One, content * rest  # 1 + x/2 reads better than (2 + x)/2.
    return sp.Mul(content, *sp.Mul.make_args(common), rest, evaluate=False) if content * common != 1 else rest
