"""The functions of a law, worked out from the one that was typed."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import sympy as sp
from sympy import Expr

from derive.algebra.invert import invert, limit
from derive.algebra.normal import normal
from derive.algebra.ranges import Range
from derive.algebra.rational import cancels, factored
from derive.algebra.signs import Facts
from derive.algebra.tidy import tidy
from derive.errors import NoClosedForm
from derive.language import special as fn
from derive.language.nodes import Integral, Observation, Piecewise, Root, piecewise, size, substitute
from derive.models.breaks import break_places, switches
from derive.models.sample import Law


def law_facts(law: Law) -> Facts:
    """Only what the law itself shows, so that its functions hold in any model that uses it."""
    ends = [] if law.low == -sp.oo or law.high == sp.oo else [law.low < law.high]
    return Facts(
        {law.x: Range(law.low, law.high), **dict(law.ranges)}, functions=dict(law.functions)
    ).assuming(*ends)


@lru_cache(maxsize=512)
def inside(law: Law, kind: str) -> Expr:
    """`pdf`, `cdf`, `sf`, `hazard`, `log_pdf`, `log_cdf` or `log_sf`, as a formula in `law.x` on the
    support."""
    if kind == law.given:
        return law.formula
    if kind.startswith("log_"):
        return sp.log(inside(law, kind[4:]))
    if kind == "hazard":
        return tidy(inside(law, "pdf") / inside(law, "sf"), law_facts(law))
    if kind == "pdf":
        return _density(law)
    return _tails(law)[kind] if law.given == "pdf" else _complement(law.formula)


def _complement(probability: Expr) -> Expr:
    """1 - p, without the cancellation where the language has a function for the other tail."""
    if isinstance(probability, fn.NormCdf):
        return fn.NormCdf(-probability.args[0])
    for this, other in ((fn.LowerGamma, fn.UpperGamma), (fn.UpperGamma, fn.LowerGamma)):
        for part in probability.atoms(this):
            if probability == part / fn.Gamma(part.args[0]):
                return other(*part.args) / fn.Gamma(part.args[0])
    rest = 1 - probability
    if (
        rest.is_Add
        and not (fraction := factored(rest)).has(Piecewise)
        and fraction.as_numer_denom()[1].is_Add
    ):
        return fraction if size(fraction) <= size(rest) else rest
    return rest


def _density(law: Law) -> Expr:
    """As a product, so that its logarithm splits: the tail times the derivative of the tail's log."""
    facts = law_facts(law)
    kind = min(("cdf", "sf"), key=lambda k: (inside(law, k).is_Add, size(inside(law, k))))
    tail, side = inside(law, kind), 1 if kind == "cdf" else -1
    if tail.is_Add or tail.has(Piecewise, fn.Special, Integral):
        return tidy(side * tail.diff(law.x), facts)
    slope = normal(sp.log(tail), facts).diff(law.x)
    return tidy(tail * factored(side * slope), facts)


@lru_cache(maxsize=128)
def _tails(law: Law) -> dict[str, Expr]:
    from derive.expectations.integrate import integrate

    facts = law_facts(law)
    tails, closed = {kind: literally(law, kind) for kind in ("cdf", "sf")}, {}
    if named := _gamma_tails(law, facts):
        return named
    for kind, tail in tails.items():
        found = integrate(tail.body, tail.variable, tail.low, tail.high, facts)
        if not found.needs and not found.value.has(Integral):
            closed[kind] = tidy(found.value, facts)
    if len(closed) == 1:
        ((kind, tail),) = closed.items()
        closed["sf" if kind == "cdf" else "cdf"] = _complement(tail)
    return tails | closed


def _gamma_tails(law: Law, facts: Facts) -> dict[str, Expr] | None:
    """If the density is that of a gamma variable z(x), the tails are incomplete gamma functions of z."""
    from derive.inference.likelihood import factorise

    value = Observation(sp.Symbol("X", **law.x.assumptions0), 1)
    log_density = substitute(normal(sp.log(law.formula), facts), {law.x: value})
    for parameter in sorted(law.formula.free_symbols - {law.x} - (law.low + law.high).free_symbols, key=str):
        if parameter.is_integer or (found := factorise(log_density, parameter, facts)) is None:
            continue
        z, k = found.rate * substitute(found.statistic.args[1], {value: law.x}), found.shape
        side = facts.sign(slope := factored(z.diff(law.x)))
        ends = [limit(z, law.x, end, facts) for end in (law.low, law.high)]
        ends = [end if end in (None, sp.oo) else normal(end, facts) for end in ends]
        if not side or ends[::side] != [0, sp.oo]:
            continue
        ratio = normal(
            law.formula * fn.Gamma(k) * z ** (1 - k) * sp.exp(z) / (side * slope), facts, thorough=True
        )
        if cancels(ratio - 1):
            above = tidy(normal(sp.exp(-z), facts), facts) if k == 1 else fn.UpperGamma(k, z) / fn.Gamma(k)
            return dict(zip(("sf", "cdf")[::side], (above, _complement(above)), strict=True))
    return None


@lru_cache(maxsize=256)
def mass_moves(law: Law, parameter: sp.Symbol) -> bool:
    """Whether the total mass is shown to change with the parameter, so that it is 1 only at some values."""
    from derive.expectations.integrate import integrate

    facts = law_facts(law)
    if law.given != "pdf":
        parts = [limit(law.formula, law.x, end, facts) for end in (law.low, law.high)]
    elif _gamma_tails(law, facts):
        return False
    else:
        found = integrate(law.formula, law.x, law.low, law.high, facts)
        parts = [found.value if found.closed and not found.needs else None]
    slopes = (normal(part, facts).diff(parameter) for part in parts if part is not None)
    return any(not cancels(normal(slope, facts, thorough=True)) for slope in slopes)


def is_density(formula: Expr, x: sp.Symbol, low: Expr, high: Expr, facts: Facts) -> bool:
    """Whether it is shown never to be negative, and to have mass 1."""
    from derive.expectations.integrate import integrate

    if not facts.between(x, low, high).nonnegative(formula):
        return False
    found = integrate(formula, x, low, high, facts)
    converges = all(facts.decide(need.condition) for need in found.needs)
    return found.closed and converges and cancels(normal(found.value - 1, facts))


def literally(law: Law, kind: str) -> Expr:
    """The same functions with no algebra at all, for the route that checks the algebra."""
    if kind == law.given:
        return law.formula
    if kind == "hazard":
        return literally(law, "pdf") / literally(law, "sf")
    if kind == "pdf":
        return (1 if law.given == "cdf" else -1) * law.formula.diff(law.x)
    if law.given != "pdf":
        return 1 - law.formula
    y = sp.Dummy("y", **law.x.assumptions0)
    return Integral(
        substitute(law.formula, {law.x: y}), y, *((law.low, law.x) if kind == "cdf" else (law.x, law.high))
    )


def law_function(
    law: Law, kind: str, t: Expr, facts: Facts | None = None, form: Callable[[Law, str], Expr] = inside
) -> Expr:
    """`X.pdf(t)` and its kin at any real t: outside the support they take their limiting values."""
    facts = facts or Facts()
    if kind == "ppf":
        quantile = closed_quantile(law, "cdf", t) if form is inside else None
        if quantile is None:
            quantile = Root(form(law, "cdf") - t, law.x, law.low, law.high)
        branches = _level_starts(law, t, facts, form)
        branches += [(quantile, sp.And(t > 0, t < 1)), (law.low, sp.Eq(t, 0)), (law.high, sp.Eq(t, 1))]
    else:
        below, above = {"pdf": (0, 0), "cdf": (0, 1), "sf": (1, 0), "hazard": (0, sp.oo)}[kind]
        # A density keeps its formula at the very ends, where it often has a value.
        strict = kind in ("pdf", "hazard")
        branches = [(below, t < law.low if strict else t <= law.low)] if law.low != -sp.oo else []
        branches += [(above, t > law.high if strict else t >= law.high)] if law.high != sp.oo else []
        if t in (sp.oo, -sp.oo) and not strict:
            return sp.S(above if t == sp.oo else below)
        branches.append((substitute(form(law, kind), {law.x: t}), sp.true))
    return piecewise((value, facts.simplify(condition)) for value, condition in branches)


def _level_starts(
    law: Law, p: Expr, facts: Facts, form: Callable[[Law, str], Expr]
) -> list[tuple[Expr, sp.Basic]]:
    """The cases in which the quantile is a break: only there can the cdf start to be level."""
    if not switches(law.formula, law.x) or law_facts(law).positive(
        normal(inside(law, "pdf"), law_facts(law))
    ):
        return []
    if (breaks := break_places(law.formula, law.x)) is None:
        raise NoClosedForm("the cdf may be level somewhere, and the ends of its pieces could not be found")
    cases = [(z, sp.Eq(law_function(law, "cdf", z, facts, form), p)) for z in breaks]
    if all(z.is_comparable for z in (*breaks, law.low, law.high)):
        cases.sort(key=lambda case: case[0])
        return [(z, sp.And(p > 0, c)) for z, c in cases if law.low < z < law.high]
    least = fn.Min(law.high, *(Piecewise(z, c, law.high, True) for z, c in cases))
    return [(least, sp.And(p > 0, sp.Or(*(c for _, c in cases))))]


def closed_quantile(law: Law, kind: str, p: Expr) -> Expr | None:
    """The x at which the `cdf` or the `sf` equals p, if there is a closed form."""
    found = _quantile(law, kind)
    return None if found is None else substitute(found, {_P: p})


_P = sp.Dummy("p", positive=True)


@lru_cache(maxsize=256)
def _quantile(law: Law, kind: str) -> Expr | None:
    facts = law_facts(law).between(_P, 0, 1)
    found = invert(inside(law, kind), law.x, _P, facts)
    if found is None:
        found = invert(inside(law, "sf" if kind == "cdf" else "cdf"), law.x, 1 - _P, facts)
    return found
