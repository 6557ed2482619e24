"""Write a draw from a law as a function of one standard variable, read off the law's cdf."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import sympy as sp
from sympy import Basic, Expr

from derive.algebra.invert import layers
from derive.algebra.normal import normal, split
from derive.algebra.rational import cancels
from derive.algebra.signs import Facts
from derive.errors import NoClosedForm
from derive.expectations.variables import (
    Variable,
    beta_variable,
    gamma_variable,
    normal_variable,
    with_ranges,
)
from derive.language import special as fn
from derive.language.nodes import Integral, size, substitute
from derive.models.laws import inside, law_facts
from derive.models.sample import Law


@dataclass(frozen=True)
class Seed:
    """`transform(X)` has the law of `variable`. If `tail` is set, it is -log of that tail, so exponential."""

    law: Law
    transform: Expr
    variable: Variable
    tail: str | None = None

    def put(self, expr: Expr, value: Basic, seed: Expr, facts: Facts) -> Expr:
        """`expr` without the sample value `value`, given that its transform equals `seed`."""
        x, own = self.law.x, self.variable.symbol
        known = with_ranges(law_facts(self.law), [self.variable])
        for transform in dict.fromkeys((self.transform, normal(self.transform, known))):
            for part, equal in reversed(list(layers(transform, x, own, known))):
                equal = substitute(normal(equal, known), {own: seed})
                if part == x:
                    return substitute(expr, {value: equal})
                if (
                    changed := eliminate(expr, substitute(part, {x: value}), equal, value, facts)
                ) is not None:
                    return changed
        raise NoClosedForm("the law cannot be inverted")


def eliminate(expr: Expr, statistic: Expr, equal: Expr, source: Basic, facts: Facts) -> Expr | None:
    """`expr` without `source`, if it depends on that only through `statistic`, which is known to be
    `equal`."""
    if not (changed := substitute(expr, {statistic: equal})).has(source):
        return changed
    for thorough in (False, True):
        form, whole = normal(expr, facts, thorough), normal(statistic, facts, thorough)
        for term in sp.Add.make_args(whole):
            coefficient, part = split(term, source)
            if part == 1:
                continue
            value, y = (equal - (whole - term)) / coefficient, sp.Dummy("y")
            # A power or a log of one value can be undone further, which other powers of it need.
            inner = {a for a in part.atoms(type(source)) if a.has(source)} if not source.is_Symbol else set()
            options = [(part, value)]
            if len(inner) == 1 and not whole.is_Add:
                (atom,) = inner
                y = sp.Dummy("y", **atom.assumptions0)
                options += [
                    (substitute(p, {y: atom}), v)
                    for p, v in layers(substitute(part, {atom: y}), y, value, facts)
                ]
            for old, new in options:
                changed = normal(substitute(form, {old: new}), facts, thorough)
                if not changed.has(source):
                    return changed
    return None


@lru_cache(maxsize=128)
def seeds_of(law: Law) -> tuple[Seed, ...]:
    """The ways to standardise the law, the likeliest to give closed forms first. The last is no change."""
    found = []
    tails = {kind: inside(law, kind) for kind in ("sf", "cdf")}
    for tail in tails.values():
        if named := _named_law(tail, law):
            found.append(named)
            break
    for kind in sorted(tails, key=lambda k: (tails[k].is_Add, size(tails[k]))):
        if not found or found[0].tail:
            found += [tail_seed(law, kind)] if not tails[kind].has(Integral) else []
    return (*found, plain_seed(law))


def tail_seed(law: Law, kind: str) -> Seed:
    return Seed(law, -sp.log(inside(law, kind)), gamma_variable(sp.S.One), kind)


def plain_seed(law: Law) -> Seed:
    x = sp.Dummy("x", **law.x.assumptions0)
    return Seed(law, law.x, Variable(x, substitute(inside(law, "pdf"), {law.x: x}), law.low, law.high))


def _named_law(tail: Expr, law: Law) -> Seed | None:
    """A tail that is the cdf or sf of a gamma, normal or beta variable, at some function of x."""
    for part in sorted(tail.atoms(fn.Special), key=sp.default_sort_key):
        *shapes, argument = part.args
        if not argument.has(law.x) or any(s.has(law.x) for s in shapes):
            continue
        if isinstance(part, fn.LowerGamma | fn.UpperGamma):
            whole, variable, transform = part / fn.Gamma(shapes[0]), gamma_variable(shapes[0]), argument
        elif isinstance(part, fn.BetaInc):
            whole, variable, transform = part, beta_variable(*shapes), argument
        elif isinstance(part, fn.NormCdf):
            whole, variable, transform = (
                part,
                normal_variable(),
                -argument if argument.could_extract_minus_sign() else argument,
            )
        elif isinstance(part, fn.Erf | fn.Erfc) and law_facts(law).positive(argument):
            whole, variable, transform = part, gamma_variable(sp.S.Half), argument**2
        elif isinstance(part, fn.Erf | fn.Erfc):
            whole, variable, transform = (
                (1 + part if isinstance(part, fn.Erf) else part) / 2,
                normal_variable(),
                sp.sqrt(2) * argument,
            )
        else:
            continue
        if cancels(tail - whole) or cancels(1 - tail - whole):
            return Seed(law, transform, variable)
    return None
