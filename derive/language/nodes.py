"""Structural nodes of a formula: cases, sums, integrals, roots and sample values.

SymPy supplies arithmetic, `exp`, `log`, the trigonometric functions and conditions. Everything
else is a `Node` of ours, because SymPy's own versions evaluate themselves on construction: slowly
for large arguments, and with conventions for complex numbers that a real formula does not want.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import lru_cache
from types import UnionType
from typing import Any

import sympy as sp
from sympy import Basic, Expr, Symbol

from derive.errors import NoClosedForm


class Node(Expr):
    """A real quantity that SymPy treats as opaque and never evaluates numerically."""

    is_commutative = True
    is_extended_real = True
    is_number = False

    def __new__(cls, *args: Any) -> Expr:
        args = tuple(sp.sympify(a, strict=True) for a in args)
        simpler = cls.reduce(*args)
        return Expr.__new__(cls, *args) if simpler is None else sp.sympify(simpler, strict=True)

    @classmethod
    def reduce(cls, *args: Any) -> Any:
        """A cheap, exact simplification on construction, or None."""
        return None

    def _eval_evalf(self, prec: int) -> None:
        return None

    def _eval_is_finite(self) -> bool | None:
        return True

    def _sympystr(self, printer: Any) -> str:
        from derive.language.text import to_text

        return to_text(self)


class Held(Node):
    """A constant kept from SymPy, which would expand 12^(99999/100000) or exp(exp(99)) digit by digit."""

    def _eval_is_extended_positive(self) -> bool | None:
        return self.args[0].is_positive if self.args[0].is_Rational else None

    def _eval_is_extended_negative(self) -> bool | None:
        return self.args[0].is_negative if self.args[0].is_Rational else None

    def _eval_is_integer(self) -> bool | None:
        return self.args[0].is_integer if self.args[0].is_Rational else None


class Piecewise(Node):
    """`Piecewise(value, condition, value, condition, ...)`: the first value whose condition holds.

    Where no condition holds there is no value. A product with a factor of this kind that is
    exactly zero is zero, even where the other factors have no value.
    """

    @classmethod
    def reduce(cls, *args: Any) -> Any:
        given = list(zip(args[::2], args[1::2], strict=True))
        kept = []
        for value, condition in given:
            if condition is not sp.false:
                kept.append((NO_VALUE if _lacks_a_value(value) else value, condition))
            if condition is sp.true:
                break
        while len(kept) > 1 and kept[-1][1] is sp.true and kept[-2][0] == kept[-1][0]:
            del kept[-2]
        if kept and kept[0][1] is sp.true:
            return kept[0][0]
        if kept[1:] == [(sp.nan, sp.true)]:
            from derive.language.guards import is_needless

            if is_needless(*kept[0]):
                return kept[0][0]
        return None if kept == given else piecewise(kept)

    @property
    def branches(self) -> list[tuple[Expr, Basic]]:
        return list(zip(self.args[::2], self.args[1::2], strict=True))

    def _eval_derivative(self, x: Symbol) -> Expr:
        return piecewise(
            (NO_VALUE if v in (sp.oo, -sp.oo, NO_VALUE) else v if v is sp.nan else v.diff(x), c)
            for v, c in self.branches
        )

    def _eval_is_finite(self) -> bool | None:
        return None if self.has(sp.oo, -sp.oo) or self.args[-1:] != (sp.true,) else True

    def _eval_is_integer(self) -> bool | None:
        return True if self.args[-1:] == (sp.true,) and all(v.is_integer for v in self.args[::2]) else None


@lru_cache(maxsize=1 << 14)
def _lacks_a_value(expr: Basic) -> bool:
    """Whether arithmetic is done on "no value". A factor with cases may still make a product 0."""
    if isinstance(expr, Piecewise):
        return not expr.args
    excused = expr.is_Mul and any(isinstance(f, Piecewise) and f.args for f in expr.args)
    return (expr.is_Add or expr.is_Mul or expr.is_Pow) and not excused and any(map(_lacks_a_value, expr.args))


def piecewise(branches: Iterable[tuple[Any, Any]]) -> Expr:
    return Piecewise(*(part for branch in branches for part in branch))


def indicator(condition: Basic) -> Expr:
    return Piecewise(1, condition, 0, True)


NO_VALUE = Piecewise()


class Binder(Node):
    """`Binder(body, variable, low, high)`. The variable is a `Dummy`, so nothing captures it."""

    @property
    def body(self) -> Expr:
        return self.args[0]

    @property
    def variable(self) -> Symbol:
        return self.args[1]

    @property
    def low(self) -> Expr:
        return self.args[2]

    @property
    def high(self) -> Expr:
        return self.args[3]

    @property
    def free_symbols(self) -> set[Symbol]:
        return set(_free_in(self))

    def at(self, value: Expr) -> Expr:
        return substitute(self.body, {self.variable: value})

    def over(self, body: Expr) -> Expr:
        """The same variable and limits around another body."""
        return self.func(body, *self.args[1:])


@lru_cache(maxsize=4096)
def _free_in(binder: Binder) -> frozenset[Symbol]:
    """Remembered, since SymPy asks again for each copy of a sum or a root in a formula."""
    limits = binder.low.free_symbols | binder.high.free_symbols
    return frozenset((binder.body.free_symbols - {binder.variable}) | limits)


def _require_fixed_limits(binder: Binder, x: Symbol) -> None:
    """A limit such as floor(x) stays put between its jumps."""
    if binder.low.diff(x) != 0 or binder.high.diff(x) != 0:
        raise NoClosedForm(f"cannot differentiate in {x}, which counts the terms of a sum or a product")


class Sum(Binder):
    """A sum over integers. It is empty, so 0, when the upper limit is below the lower."""

    @classmethod
    def reduce(cls, *args: Any) -> Any:
        return 0 if args[0] == 0 else None

    def _eval_derivative(self, x: Symbol) -> Expr:
        from derive.language.leibniz import termwise

        _require_fixed_limits(self, x)
        return self.over(termwise(self, x))

    def _eval_is_finite(self) -> bool | None:
        return True if self.low.is_finite and self.high.is_finite else None

    def _eval_is_extended_positive(self) -> bool | None:
        return True if self.body.is_positive and (self.high - self.low).is_nonnegative else None


class Product(Binder):
    """A product over integers. It is empty, so 1, when the upper limit is below the lower."""

    def _eval_derivative(self, x: Symbol) -> Expr:
        _require_fixed_limits(self, x)
        if (
            self.body.is_zero is False
            or self.has(SampleValue)
            or self.low.is_infinite
            or self.high.is_infinite
        ):
            return self * Sum(self.body.diff(x) / self.body, *self.args[1:])
        # A factor may be 0, so it is left out rather than divided by.
        j = sp.Dummy("j", **self.variable.assumptions0)
        others = self.over(Piecewise(1, sp.Eq(self.variable, j), self.body, True))
        return Sum(self.at(j).diff(x) * others, j, self.low, self.high)

    def _eval_is_extended_positive(self) -> bool | None:
        return True if self.body.is_positive and self.high.is_finite else None


class Integral(Binder):
    """A definite integral, possibly improper. Swapping the limits changes its sign."""

    @classmethod
    def reduce(cls, *args: Any) -> Any:
        return 0 if args[0] == 0 or args[2] == args[3] else None

    def _eval_derivative(self, x: Symbol) -> Expr:
        from derive.language.leibniz import integral_derivative

        return integral_derivative(self, x)

    def _eval_is_finite(self) -> bool | None:
        return None


class Root(Binder):
    """The one zero of the body between the limits, which may be infinite and come in either order."""

    def _eval_derivative(self, x: Symbol) -> Expr:
        return substitute(-self.body.diff(x) / self.body.diff(self.variable), {self.variable: self})

    def _eval_is_extended_positive(self) -> bool | None:
        return True if self.low.is_extended_nonnegative and self.high.is_extended_nonnegative else None


class ArgMax(Node):
    """`ArgMax(body, variables, lows, highs, k)`: coordinate k of where the body is largest in an open box.

    It is the definition of an MLE, has no spelling in the language, and is found numerically.
    """

    @property
    def free_symbols(self) -> set[Symbol]:
        body, variables, lows, highs, _ = self.args
        return (body.free_symbols - set(variables)) | lows.free_symbols | highs.free_symbols


class SampleValue(Node):
    """A random value of a sample. The first argument is the sample's label, a `Symbol` that is
    positive when the support is. Labels are not free symbols."""

    @property
    def sample(self) -> str:
        return self.args[0].name

    @property
    def free_symbols(self) -> set[Symbol]:
        return set().union(*(a.free_symbols for a in self.args[1:]))

    def _eval_is_extended_positive(self) -> bool | None:
        return self.args[0].is_positive

    def _eval_derivative(self, x: Symbol) -> Expr:
        return sp.S.Zero


class Observation(SampleValue):
    """`X[i]`: the i-th value observed, from 1."""


class OrderStatistic(SampleValue):
    """`X.order(k)`: the k-th smallest value observed."""


class Draw(SampleValue):
    """`X`: one new draw from the population, independent of the sample."""


class Named(Node):
    """`Named(label, statistic)`: a positive quantity, such as the statistic T, that the steps of a
    derivation call by a name."""

    is_positive = True

    @property
    def free_symbols(self) -> set[Symbol]:
        return self.args[1].free_symbols

    def _eval_derivative(self, x: Symbol) -> Expr:
        return self.args[1].diff(x)


def unnamed(expr: Basic, *holding: Basic | type) -> Basic:
    """With each name written out; or only the names of formulas that hold one of these."""
    found = (named for named in parts_of(expr, Named) if not holding or named.has(*holding))
    return substitute(expr, {named: unnamed(named.args[1], *holding) for named in found})


class Arbitrary(Node):
    """`Arbitrary(name, order, u)`: a derivative of an arbitrary function. Order -1 is its inverse."""

    @classmethod
    def reduce(cls, *args: Any) -> Any:
        name, order, u = args
        if isinstance(u, Arbitrary) and u.args[0] == name and {order, u.args[1]} == {0, -1}:
            return u.args[2]
        return None

    @property
    def free_symbols(self) -> set[Symbol]:
        return self.args[2].free_symbols

    def _eval_is_extended_positive(self) -> bool | None:
        return self.args[0].is_positive if self.args[1] == 0 else None

    def _eval_derivative(self, x: Symbol) -> Expr:
        name, order, u = self.args
        return (
            u.diff(x) / Arbitrary(name, 1, self) if order == -1 else u.diff(x) * Arbitrary(name, order + 1, u)
        )


@lru_cache(maxsize=1 << 16)
def size(expr: Basic) -> int:
    """The number of nodes in the tree. A named statistic counts as one."""
    return 1 if isinstance(expr, Named) else 1 + sum(map(size, expr.args))


@lru_cache(maxsize=1 << 16)
def parts_of(expr: Basic, kind: type | UnionType) -> frozenset[Any]:
    """As `expr.atoms(kind)`, but a part that occurs many times is searched once."""
    inner = frozenset().union(*(parts_of(argument, kind) for argument in expr.args))
    return inner | {expr} if isinstance(expr, kind) else inner


def substitute(expr: Basic, values: Mapping[Basic, Basic]) -> Basic:
    """Replace subexpressions, all at once, leaving alone a variable where a binder rebinds it."""
    done: dict[Basic, Basic] = {}

    def walk(node: Basic) -> Basic:
        if node in values:
            return values[node]
        if not node.args:
            return node
        if node not in done:
            if isinstance(node, Binder) and node.variable in values:
                inner = {k: v for k, v in values.items() if k != node.variable}
                args = (substitute(node.body, inner), node.variable, *map(walk, node.args[2:]))
            else:
                args = tuple(map(walk, node.args))
            done[node] = node if args == node.args else rebuild(node, args)
        return done[node]

    return walk(sp.sympify(expr, strict=True))


def rebuild(node: Basic, args: Iterable[Basic]) -> Basic:
    """The node with new arguments. Powers and elementary functions go through their guards."""
    if node.is_Relational:  # SymPy refuses to compare 0/0.
        return node.func(*(NO_VALUE if side in (sp.nan, sp.zoo) else side for side in args))
    if node.is_Pow or isinstance(node, sp.Function):
        from derive.language.arithmetic import elementary, power

        if node.is_Pow:
            return power(*args)
        if isinstance(node, Expr):
            return elementary(node.func)(*args)
    if node.is_Add or node.is_Mul:
        from derive.language.guards import keeping_needs

        args = tuple(args)
        return keeping_needs(node, args, node.func(*args))
    return node.func(*args)
