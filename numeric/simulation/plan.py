"""Formulas with moments in them, as functions of the means of a few statistics."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import sympy as sp
from sympy import Basic, Expr, Symbol

from derive.language import nodes
from derive.language import operators as op
from derive.language.special import Floor, Max, Min, Special
from derive.models.model import Model
from numeric.errors import NotEvaluated
from numeric.simulation.estimate import Kind
from numeric.simulation.experiment import Design
from numeric.vectorised import ArrayFunction, compile_arrays

_RANDOM = (nodes.SampleValue, op.MLE)
_STEPS = (Floor, Max, Min)
_LONGEST_UNROLLED = 100


@dataclass(frozen=True)
class Formula:
    """`function` of the symbols `means`, which are the means of the plan's statistics `columns`."""

    columns: tuple[int, ...]
    means: tuple[Symbol, ...]
    function: ArrayFunction


class Plan:
    """All the symbolic work of a simulation, for any point. The formulas have been through `for_simulation`.

    Three kinds of symbol stand for numbers that are found before the replicates are run:

    - `constants`, which are worked out at high precision;
    - `shifts`, typical values that are taken off a statistic so that its variance keeps its digits;
    - `inner`, the moments inside other moments. A formula that has one is also simulated with it
      one standard error higher and lower (`moved`), which shows how much of that error it inherits.
    """

    def __init__(self, exprs: Sequence[Expr], model: Model, drawn: Sequence[Symbol] = ()) -> None:
        self.drawn = tuple(drawn)
        self.constants: dict[Expr, Symbol] = {}
        self.inner: dict[Expr, Symbol] = {}
        self.shifts: dict[Symbol, int] = {}
        self.statistics: dict[Expr, int] = {}
        self.lift = cache(self._lift)
        lifted = [self.lift(e, False) for e in exprs]
        del self.lift
        self.asked = len(lifted)
        self.moved: list[list[tuple[int, int]]] = []
        for expr in lifted[: self.asked]:
            self.moved.append([])
            for symbol in (s for s in self.inner.values() if expr.has(s)):
                self.moved[-1].append((len(lifted), len(lifted) + 1))
                lifted += [
                    nodes.substitute(expr, {symbol: symbol + sign * error_of(symbol)}) for sign in (1, -1)
                ]
        self.formulas = [self._formula(e) for e in lifted]
        self.kinds = [_kind(s) for s in self.statistics]
        self.design = Design(list(self.statistics), model)
        self.inner_plan = Plan(list(self.inner), model, drawn) if self.inner else None

    def _lift(self, node: Basic, in_moment: bool) -> Basic:
        """The formula with its constants and inner moments replaced by their symbols."""
        if not node.args or (in_moment and isinstance(node, op.MLE)):
            return node
        bound = any(isinstance(s, sp.Dummy) for s in node.free_symbols)
        if isinstance(node, op.Moment):
            if bound:
                raise NotEvaluated(
                    "a moment that varies inside an integral, a root or a long sum cannot be simulated"
                )
            if in_moment:
                return self.inner.setdefault(node, Symbol(f"@inner{len(self.inner)}", real=True))
            return node.func(*(self.lift(a, True) for a in node.args))
        if isinstance(node, op.Operator):
            raise NotEvaluated(f"{node} is not an average over samples, so it cannot be simulated")
        varies = node.has(op.Operator, *self.drawn) or (in_moment and node.has(*_RANDOM))
        if (
            isinstance(node, Expr)
            and not (bound or varies)
            and node.has(Special, nodes.Binder, nodes.SampleValue)
        ):
            name = f"@constant{len(self.constants)}"
            return self.constants.setdefault(node, Symbol(name, real=True, positive=node.is_positive or None))
        return nodes.rebuild(node, [self.lift(a, in_moment) for a in node.args])

    def _formula(self, expr: Expr) -> Formula:
        means: dict[int, Symbol] = {}

        def column(statistic: Expr) -> int:
            return self.statistics.setdefault(statistic, len(self.statistics))

        def mean(statistic: Expr) -> Expr:
            if not statistic.has(*_RANDOM, *self.drawn):
                return statistic
            return means.setdefault(column(statistic), Symbol(f"@mean{len(means)}", real=True))

        def centred(statistic: Expr) -> Expr:
            if not statistic.has(*_RANDOM, *self.drawn):
                return sp.S.Zero
            shift = Symbol(f"@shift{column(statistic)}", real=True)
            self.shifts[shift] = column(statistic)
            return statistic - shift

        def by_means(node: op.Moment) -> Expr:
            if isinstance(node, op.Probability):
                return mean(nodes.indicator(node.args[0]))
            if isinstance(node, op.Expectation):
                return mean(node.args[0])
            first, second = centred(node.args[0]), centred(node.args[-1])
            return (mean(first * second) - mean(first) * mean(second)) * BESSEL

        moments = dict.fromkeys(n for n in sp.preorder_traversal(expr) if isinstance(n, op.Moment))
        function = compile_arrays([nodes.substitute(expr, {node: by_means(node) for node in moments})])
        return Formula(tuple(means), tuple(means.values()), function)


BESSEL = Symbol("@bessel", positive=True)  # N/(N - 1), which makes a variance unbiased.


def error_of(inner: Symbol) -> Symbol:
    return Symbol(f"{inner.name} error", real=True)


def _kind(statistic: Expr) -> Kind:
    if isinstance(statistic, nodes.Piecewise) and set(statistic.args[::2]) <= {0, 1}:
        return "indicator"
    jumps = statistic.atoms(nodes.Piecewise, *_STEPS)
    switches = [c for j in jumps for c in (j.args[1::2] if isinstance(j, nodes.Piecewise) else j.args)]
    return "cases" if any(c.has(*_RANDOM) for c in switches) else "smooth"


def unroll_sums(expr: Basic, values: Mapping[Symbol, Expr]) -> Basic:
    """Write out each short sum or product whose terms are moments, such as Sum(E(X[i]), (i, 1, n))."""
    if not expr.has(nodes.Binder) or not expr.has(op.Moment):
        return expr
    if isinstance(expr, (nodes.Sum, nodes.Product)) and any(
        m.has(expr.variable) for m in expr.atoms(op.Moment)
    ):
        low, high = (nodes.substitute(limit, values) for limit in (expr.low, expr.high))
        if low.is_Integer and high.is_Integer and high - low < _LONGEST_UNROLLED:
            terms = [unroll_sums(expr.at(sp.Integer(k)), values) for k in range(low, high + 1)]
            return sp.Add(*terms) if isinstance(expr, nodes.Sum) else sp.Mul(*terms)
    return nodes.rebuild(expr, [unroll_sums(a, values) for a in expr.args])
