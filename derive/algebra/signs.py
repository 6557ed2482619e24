"""Prove the sign of a formula from the domains of its symbols. "Not known" is always a possible answer."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

import sympy as sp
from sympy import Basic, Expr, Symbol

from derive.algebra.probe import Probe
from derive.algebra.ranges import Course, Range
from derive.algebra.rational import factored
from derive.language import special as fn
from derive.language.nodes import (
    Arbitrary,
    Binder,
    Held,
    Integral,
    Named,
    Piecewise,
    Product,
    SampleValue,
    Sum,
    size,
    substitute,
)

if TYPE_CHECKING:
    from derive.models.model import ArbitraryFunction, Model

# The signs that a formula may have.
Signs = frozenset[int]
POSITIVE, NEGATIVE, ZERO = frozenset({1}), frozenset({-1}), frozenset({0})
NONNEGATIVE, ANY = frozenset({0, 1}), frozenset({-1, 0, 1})

_ALLOWED = {
    ">": POSITIVE,
    ">=": NONNEGATIVE,
    "<": NEGATIVE,
    "<=": ANY - POSITIVE,
    "==": ZERO,
    "!=": ANY - ZERO,
}
_POSITIVE_WITH_ARGUMENTS = (fn.Gamma, fn.Beta, fn.LowerGamma, fn.UpperGamma, fn.BetaInc, fn.HyperU)
# Functions that rise in their first argument.
_RISING = (sp.log, sp.exp, fn.Chi2Ppf, fn.FPpf, fn.NormPpf, fn.NormCdf)
_EFFORT = 4
_SEARCHES = 25
_LARGEST = 200


@dataclass(frozen=True, eq=False)
class Facts:
    """What is known: ranges of symbols and of samples' values, conditions, and which way functions run."""

    ranges: Mapping[Basic | str, Range] = field(default_factory=dict)
    known: tuple[Basic, ...] = ()
    functions: Mapping[Symbol, Course] = field(default_factory=dict)
    # What each search found, with the effort that it had; and the searches left for the question in hand.
    _cache: dict[Expr, tuple[Signs, int]] = field(default_factory=dict, init=False, repr=False)
    _budget: list[int] = field(default_factory=lambda: [0], init=False, repr=False)

    @staticmethod
    @lru_cache(maxsize=128)
    def of(model: Model) -> Facts:
        ranges: dict[Basic | str, Range] = {
            s: Range(d.low, d.high, d.integer) for s, d in model.domains.items()
        }
        for sample in model.samples.values():
            support = Range(sample.law.low, sample.law.high)
            ranges |= {sample.name: support, sample.censored_name: support, sample.law.x: support}
        facts = Facts(ranges).assuming(*model.conditions)
        return replace(facts, functions={f.label: _course(f, facts) for f in model.functions.values()})

    def course(self, function: Arbitrary) -> Course:
        return self.functions.get(function.args[0], Course())

    def assuming(self, *conditions: Basic) -> Facts:
        parts = [c for condition in conditions for c in sp.And.make_args(condition) if c is not sp.true]
        return _assuming(self, tuple(parts)) if parts else self

    def between(self, variable: Symbol, low: Expr, high: Expr, closed: bool = False) -> Facts:
        return _between(self, variable, Range(sp.S(low), sp.S(high), closed))

    def inside(self, binder: Binder) -> Facts:
        """With the range of the binder's variable, if its limits are known to be in order."""
        discrete = isinstance(binder, Sum | Product)
        ordered = discrete or self.nonnegative(binder.high - binder.low)
        return self.between(binder.variable, binder.low, binder.high, discrete) if ordered else self

    def positive(self, expr: Expr) -> bool:
        return self.signs(expr) == POSITIVE

    def nonnegative(self, expr: Expr) -> bool:
        return self.signs(expr) <= NONNEGATIVE

    def sign(self, expr: Expr) -> int | None:
        signs = self.signs(expr)
        return next(iter(signs)) if len(signs) == 1 else None

    def decide(self, condition: Basic) -> bool | None:
        simpler = self.simplify(condition)
        return bool(simpler) if simpler in (sp.true, sp.false) else None

    def simplify(self, condition: Basic) -> Basic:
        """The condition without the parts that are already decided."""
        if condition in self.known:
            return sp.true
        if isinstance(condition, sp.And | sp.Or | sp.Not):
            return condition.func(*map(self.simplify, condition.args))
        if not getattr(condition, "is_Relational", False):
            return sp.S(condition)
        if condition.negated in self.known:
            return sp.false
        signs, allowed = self.signs(condition.lhs - condition.rhs), _ALLOWED[condition.rel_op]
        return sp.true if signs <= allowed else condition if signs & allowed else sp.false

    def evident_sign(self, expr: Expr) -> int | None:
        """With a short search only, for where the answer is a matter of looks."""
        signs = self.signs(expr, (1, 2))
        return next(iter(signs)) if len(signs) == 1 else None

    def signs(self, expr: Expr, efforts: tuple[int, ...] = (1, 2, _EFFORT)) -> Signs:
        signs = ANY
        for effort in efforts:  # Short proofs first, before a long search uses up the budget.
            self._budget[0] = _SEARCHES
            signs &= self._signs(sp.S(expr), effort)
            if len(signs) < 2:
                break
        return signs or ANY

    def _signs(self, expr: Expr, effort: int) -> Signs:
        if expr.is_Number:
            return ANY if expr is sp.nan else POSITIVE if expr > 0 else NEGATIVE if expr < 0 else ZERO
        signs, tried = self._cache.get(expr, (ANY, -1))
        if len(signs) == 1 or tried >= effort:
            return signs
        signs = self._by_structure(expr, effort)
        if len(signs) > 1:
            signs &= self._by_conditions(expr, effort)
        searchable = effort and (expr.is_Add or expr.is_Symbol or isinstance(expr, SampleValue))
        if len(signs) > 1 and searchable and size(expr) < _LARGEST and not self.seen_both_ways(expr):
            for attempt in (self._by_monotony, self._by_ranges, self._by_fraction):
                if len(signs) > 1 and self._budget[0] > 0:
                    signs &= attempt(expr, effort - 1)
        if self._budget[0] > 0 or len(signs) == 1 or effort == _EFFORT:
            self._cache[expr] = (signs, effort)
        return signs

    @cached_property
    def _probe(self) -> Probe:
        return Probe(self)

    def seen_both_ways(self, expr: Expr) -> bool:
        atoms = _outer_atoms(expr)
        return self._probe.changes_sign(expr, [c for c in self.known if _outer_atoms(c) & atoms])

    def _by_structure(self, expr: Expr, effort: int) -> Signs:
        def of(part: Expr) -> Signs:
            return self._signs(part, effort)

        if expr.is_Add:
            parts = [of(a) for a in expr.args]
            for side in (1, -1):
                if all(p <= {0, side} for p in parts):
                    return frozenset({side} if {side} in parts else {0, side})
            return ANY
        if expr.is_Mul:
            signs = POSITIVE
            for factor in expr.args:
                signs = frozenset(a * b for a in signs for b in of(factor))
            return signs
        if expr.is_Pow:
            base = of(expr.base)
            if expr.exp.is_even:
                base = frozenset(abs(s) for s in base)
            elif not (expr.exp.is_odd or base <= NONNEGATIVE):
                return ANY
            if expr.exp.is_negative:
                return base - ZERO or ANY
            return base if expr.exp.is_positive or 0 not in base else base | POSITIVE
        if isinstance(expr, sp.exp | fn.NormCdf):
            return POSITIVE
        if isinstance(expr, sp.log):
            return of(expr.args[0] - 1)
        if isinstance(expr, Held | fn.Expm1 | fn.Log1p | fn.Erf | sp.tanh | sp.sinh | sp.atan):
            return of(expr.args[0])
        if isinstance(expr, fn.LambertW):
            return of(expr.args[0])
        if isinstance(expr, fn.NormPpf):
            return of(expr.args[0] - sp.S.Half)
        if isinstance(expr, fn.Abs | sp.Abs):
            return frozenset(abs(s) for s in of(expr.args[0]))
        if isinstance(expr, _POSITIVE_WITH_ARGUMENTS) and all(of(a) == POSITIVE for a in expr.args):
            return POSITIVE
        if isinstance(expr, fn.Factorial) and of(expr.args[0] + 1) == POSITIVE:
            return POSITIVE
        if isinstance(expr, Piecewise) and expr.args:
            return frozenset().union(*(of(value) for value in expr.args[::2]))
        if isinstance(expr, Sum | Integral) and of(expr.high - expr.low) <= (
            NONNEGATIVE if isinstance(expr, Sum) else POSITIVE
        ):
            # A condition on the binder itself would lead back to it.
            others = tuple(c for c in self.known if not c.has(expr))
            facts = self if others == self.known else replace(self, known=others)
            signs = facts.between(expr.variable, expr.low, expr.high, isinstance(expr, Sum)).signs(expr.body)
            return ANY if {1, -1} <= signs else signs
        if isinstance(expr, Arbitrary) and expr.args[1] != 0:
            slope = self.course(expr).slope
            return (
                POSITIVE if expr.args[1] == -1 else frozenset({slope}) if expr.args[1] == 1 and slope else ANY
            )
        if (
            isinstance(expr, SampleValue)
            and expr.sample in self.ranges
            and of(self.ranges[expr.sample].low) <= NONNEGATIVE
        ):
            return POSITIVE
        return _by_assumptions(expr)

    def _by_conditions(self, expr: Expr, effort: int) -> Signs:
        signs = ANY
        for condition in self.known:
            if (
                not condition.is_Relational
                or not _outer_atoms(condition) & _outer_atoms(expr)
                and not expr.has(Binder)
            ):
                continue
            difference, allowed = condition.lhs - condition.rhs, _ALLOWED[condition.rel_op]
            if expr.is_Add and difference.is_Add and not expr.has(sp.oo, -sp.oo):
                # expr = difference + rest, or its negative, with a rest that pulls the same way.
                for flip in (1, -1):
                    rest = expr - flip * difference
                    mine = frozenset(flip * s for s in allowed)
                    if rest == 0:
                        signs &= mine
                    elif effort and len(sp.Add.make_args(rest)) < len(expr.args) and not {1, -1} <= mine:
                        both = (mine, self._signs(rest, 0))
                        signs &= next(
                            (
                                frozenset({s} if {s} in both else {0, s})
                                for s in (1, -1)
                                if all(b <= {0, s} for b in both)
                            ),
                            ANY,
                        )
            elif expr in (difference, -difference):
                signs &= allowed if expr == difference else frozenset(-s for s in allowed)
        return signs

    def _by_ranges(self, expr: Expr, effort: int) -> Signs:
        """Write bounded quantities in terms of new positive symbols, so that their bounds show."""
        signs = ANY
        atoms = sorted(_outer_atoms(expr), key=_sort_key)
        for option in (*self._from_domains(atoms), *self._from_conditions(atoms)):
            if len(signs) > 1 and self._budget[0] > 0:
                self._budget[0] -= 1
                values = {atom: bounds.spanned(atom, expr) for atom, bounds in option.items()}
                signs &= self._signs(_multiplied(substitute(expr, values)), effort)
        return signs

    def _from_conditions(self, atoms: list[Basic]) -> Iterator[dict[Basic, Range]]:
        for condition in reversed(self.known):
            if getattr(condition, "rel_op", "==") in ("==", "!="):
                continue
            gap, closed = condition.gts - condition.lts, condition.rel_op in ("<=", ">=")
            for atom in (a for a in atoms if a in _outer_atoms(gap)):
                rest, own = gap.as_independent(atom, as_Add=True)
                if atom.is_positive and not (own * atom).has(atom):
                    rest, own = own * atom, rest * atom
                slope = own / atom
                if not slope.has(atom) and (side := self._signs(slope, 0)) in (POSITIVE, NEGATIVE):
                    edge, tight = -rest / slope, closed
                    if atom.is_integer and edge.is_integer and not closed:
                        edge, tight = edge + max(side), True
                    if side == POSITIVE:
                        yield {atom: Range(edge, sp.oo, tight)}
                    else:
                        yield {
                            atom: Range(sp.S.Zero if atom.is_positive and not tight else -sp.oo, edge, tight)
                        }
                    break

    def _from_domains(self, atoms: list[Basic]) -> Iterator[dict[Basic, Range]]:
        found = {a: self.ranges.get(a.sample if isinstance(a, SampleValue) else a, Range()) for a in atoms}
        found = {
            a: r
            for a, r in found.items()
            if r.high != sp.oo or r.low != -sp.oo and not (r.low == 0 and a.is_nonnegative)
        }
        # A quantity that bounds another must stay as it is until that one has been dealt with.
        found = {
            a: r for a, r in found.items() if not any((o.low.has(a) or o.high.has(a)) for o in found.values())
        }
        if found:
            yield found
        if any(r.closed and r.high != sp.oo for r in found.values()):
            yield {a: replace(r, high=sp.oo) if r.closed and r.low != -sp.oo else r for a, r in found.items()}

    def _by_monotony(self, expr: Expr, effort: int) -> Signs:
        """a - b has the sign of log(a) - log(b), and f(u) - f(v) that of u - v where f rises."""
        logs = [term.as_coeff_Mul() for term in sp.Add.make_args(expr)]
        if all(
            abs(c) == abs(logs[0][0]) and isinstance(g, sp.log) and self._signs(g.args[0], effort) == POSITIVE
            for c, g in logs
        ):
            return self._signs(sp.Mul(*(g.args[0] ** sp.sign(c) for c, g in logs)) - 1, effort)
        if not expr.is_Add or len(expr.args) != 2:
            return ANY
        first_term, second_term = expr.primitive()[1].args
        a, b = first_term, -second_term
        for flip in (1, -1):
            left, right = flip * a, flip * b
            if type(left) is type(right) and isinstance(left, _RISING) and left.args[1:] == right.args[1:]:
                return self._signs(flip * (left.args[0] - right.args[0]), effort)
            (u, first), (v, second) = (_apart(side, fn.LambertW) for side in (left, right))
            if u == v and first is not None and second is not None and first.args[0] == second.args[0]:
                apart = self._signs(first.args[0] + sp.exp(-1), effort) == POSITIVE
                signs = self._signs(flip * u * (first.args[1] - second.args[1]), effort)
                return signs if apart else signs | ZERO
            if isinstance(left, Arbitrary) and left.args[:2] == right.args[:2] and left.args[1] <= 0:
                slope = self.course(left).slope
                return self._signs(flip * slope * (left.args[2] - right.args[2]), effort) if slope else ANY
        side = self._signs(a, effort)
        if side not in (POSITIVE, NEGATIVE) or self._signs(b, effort) != side:
            return ANY
        (flip,) = side
        powers = [f.as_base_exp() for f in sp.Mul.make_args(a / b)]
        if len(powers) == 1 and isinstance(a / b, fn.NormCdf):
            return frozenset({-flip})
        if not all(self._signs(base, effort) == POSITIVE for base, _ in powers):
            return ANY
        common = next((e for _, e in powers if e not in (1, -1)), None)
        if common is None:
            return ANY
        if all((e / common) in (1, -1) for _, e in powers):
            base = sp.Mul(*(base ** (e / common) for base, e in powers))
            return self._signs(flip * common * (sp.S.One if base is sp.E else base - 1), effort)
        return self._signs(flip * sp.Add(*(e * sp.log(base) for base, e in powers)), effort)

    def _by_fraction(self, expr: Expr, effort: int) -> Signs:
        if expr.has(sp.oo, -sp.oo):
            return ANY
        self._budget[0] -= 1
        product = factored(expr)
        return ANY if product == expr else self._signs(product, effort)


# The same facts are the same object, so that what has been proved from them is kept.
@lru_cache(maxsize=2048)
def _assuming(facts: Facts, conditions: tuple[Basic, ...]) -> Facts:
    return replace(facts, known=(*facts.known, *conditions))


@lru_cache(maxsize=2048)
def _between(facts: Facts, variable: Symbol, bounds: Range) -> Facts:
    return replace(facts, ranges={**facts.ranges, variable: bounds})


def _course(function: ArbitraryFunction, facts: Facts) -> Course:
    from derive.algebra.invert import limit

    u = function.variable
    found = [
        (facts.sign(f.diff(u)), *(limit(f, u, end, facts) for end in (sp.S.Zero, sp.oo)))
        for f in function.examples
    ]
    return Course(*(values[0] if len(set(values)) == 1 else None for values in zip(*found, strict=True)))


def _apart(term: Expr, kind: type) -> tuple[Expr, Expr | None]:
    """A product as (the other factors, its factor of this kind)."""
    found = next((f for f in sp.Mul.make_args(term) if isinstance(f, kind)), None)
    return (term, None) if found is None else (term / found, found)


def _by_assumptions(expr: Expr) -> Signs:
    if expr.is_extended_positive:
        return POSITIVE
    if expr.is_extended_negative:
        return NEGATIVE
    return NONNEGATIVE if expr.is_extended_nonnegative else ANY


@lru_cache(maxsize=8192)
def _outer_atoms(expr: Basic) -> frozenset[Basic]:
    """The symbols, statistics and sample values in a formula, but not those inside a sum."""
    if expr.is_Symbol or isinstance(expr, SampleValue | Named):
        return frozenset({expr})
    parts = () if isinstance(expr, Binder) else expr.args[2:] if isinstance(expr, Arbitrary) else expr.args
    return frozenset().union(*map(_outer_atoms, parts))


_sort_key = lru_cache(maxsize=4096)(str)


def _multiplied(expr: Expr) -> Expr:
    """Products of sums multiplied out, at the top level only."""
    return sp.Add(*(sp.expand_mul(term, deep=False) for term in sp.Add.make_args(expr)))
