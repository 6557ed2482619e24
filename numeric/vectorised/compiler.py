"""From formulas to a `Program`: each distinct part once, and outside every loop it does not depend on."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np
import sympy as sp
from sympy import Basic, Expr, Symbol

from derive.language import nodes, special
from derive.language.nodes import Binder, Piecewise
from numeric.errors import NotEvaluated
from numeric.vectorised import functions, integrals, roots, series
from numeric.vectorised import helpers as h
from numeric.vectorised.program import Program, Step

_FRAME = 0
_BOUND = "#"  # Starts the name of a bound variable; no user's name can.


def name_variables(exprs: Sequence[Basic]) -> list[Basic]:
    """Name each bound variable by how many binders lie within, so that like sums share their parts."""

    @cache
    def height(node: Basic) -> int:
        return isinstance(node, Binder) + max(map(height, node.args), default=0)

    @cache
    def rename(node: Basic, names: tuple[tuple[Symbol, Symbol], ...]) -> Basic:
        if not node.args:
            return dict(names).get(node, node)
        if isinstance(node, nodes.Named):
            return rename(node.args[1], names)
        if isinstance(node, Binder):
            new = Symbol(f"{_BOUND}{height(node)}", **node.variable.assumptions0)
            body = rename(node.body, (*names, (node.variable, new)))
            return node.func(body, new, *(rename(a, names) for a in node.args[2:]))
        args = tuple(rename(a, names) for a in node.args)
        return node if args == node.args else nodes.rebuild(node, args)

    return [rename(sp.sympify(e, strict=True), ()) for e in exprs]


def compile_program(exprs: Sequence[Basic], symbols: Sequence[Symbol]) -> Program:
    """`exprs` have been through `name_variables`; `symbols` are the program's inputs, in order."""

    @cache
    def loops(node: Basic) -> frozenset[Symbol]:
        if node.is_Symbol:
            return frozenset([node] if node.name.startswith(_BOUND) else [])
        inner = frozenset().union(*map(loops, node.args))
        return inner - {node.variable} if isinstance(node, Binder) else inner

    return _Scope(exprs, symbols, loops).program()


class _Scope:
    """Builds the program of the whole formula or, given `outer`, of the body of one binder."""

    def __init__(
        self,
        outputs: Sequence[Basic],
        symbols: Sequence[Symbol],
        loops: Callable[[Basic], frozenset[Symbol]],
        outer: _Scope | None = None,
    ) -> None:
        self.outputs, self.loops, self.outer = outputs, loops, outer
        self.variable = symbols[0] if outer else None
        self.visible: frozenset[Symbol] = outer.visible | {self.variable} if outer else frozenset()
        self.slots: list[Any] = [None]
        self.known: dict[Basic, int] = {s: self.slot() for s in symbols}
        self.inputs = list(self.known.values())
        self.borrowed: list[int] = []
        self.steps: list[Step] = []
        self.reads_samples = False

    def program(self) -> Program:
        outputs = tuple(map(self.emit, self.outputs))
        last = {slot: k for k, step in enumerate(self.steps) for slot in step.arguments}
        steps = tuple(
            step._replace(finished=tuple(s for s in step.arguments if last[s] == k and s not in outputs))
            for k, step in enumerate(self.steps)
        )
        return Program(tuple(self.slots), tuple(self.inputs), steps, outputs, self.reads_samples)

    def slot(self, value: Any = None) -> int:
        self.slots.append(value)
        return len(self.slots) - 1

    def step(self, function: Callable[..., Any], *arguments: int) -> int:
        self.steps.append(Step(function, arguments, self.slot()))
        return self.steps[-1].result

    def call(self, function: Callable[..., Any], *args: Basic) -> int:
        return self.step(function, *map(self.emit, args))

    def is_outer(self, node: Basic) -> bool:
        return self.outer is not None and self.variable not in self.loops(node)

    def emit(self, node: Basic) -> int:
        if node not in self.known:
            if node.is_Atom and not node.is_Symbol:
                self.known[node] = self.slot(functions.constant(node))
            elif self.outer and self.is_outer(node):
                self.borrowed.append(self.outer.emit(node))
                self.known[node] = self.slot()
                self.inputs.append(self.known[node])
            else:
                self.known[node] = self.translate(node)
        return self.known[node]

    def translate(self, node: Basic) -> int:
        if node.is_Add or node.is_Mul:
            return self.chain(node)
        if node.is_Pow:
            return self.power(*node.args)
        if isinstance(node, nodes.Held):
            return self.emit(node.args[0])
        if isinstance(node, nodes.SampleValue):
            return self.sample_value(node)
        if isinstance(node, Binder):
            return self.binder(node)
        if isinstance(node, h.Part):
            return self.step(operator.itemgetter(int(node.args[1])), self.emit(node.args[0]))
        if isinstance(node, nodes.ArgMax):
            from numeric.batched.maximiser import compile_argmax

            function, inputs = compile_argmax(node)
            self.reads_samples = True
            return self.step(function, _FRAME, *map(self.emit, inputs))
        if isinstance(node, h.FromExponential):
            return self.call(functions.KERNELS[type(node)], *node.parts)
        if type(node) not in functions.KERNELS:
            raise NotEvaluated(f"{node} has no value in double precision")
        return self.call(functions.KERNELS[type(node)], *node.args)

    def chain(self, node: Expr) -> int:
        """A sum or product, with the parts that do not vary in this loop combined outside it."""
        cases = [a for a in node.args if isinstance(a, Piecewise)] if node.is_Mul else []
        fixed = [a for a in node.args if self.is_outer(a)]
        parts = [a for a in node.args if not self.is_outer(a)] + ([node.func(*fixed)] if fixed else [])
        total = self.emit(parts[0])
        for part in parts[1:]:
            if node.is_Add and part.as_coeff_Mul()[0] == -1:
                total = self.step(operator.sub, total, self.emit(-part))
            else:
                total = self.step(operator.add if node.is_Add else operator.mul, total, self.emit(part))
        for case in cases:
            total = self.step(functions.zero_with, self.emit(case), total)
        return total

    def power(self, base: Expr, exponent: Expr) -> int:
        if quick := functions.POWERS.get(exponent):
            return self.call(quick, base)
        if -exponent in functions.POWERS:
            return self.step(np.reciprocal, self.call(functions.POWERS[-exponent], base))
        return self.call(functions.power, base, exponent)

    def sample_value(self, node: nodes.SampleValue) -> int:
        if isinstance(node, nodes.Draw):
            raise NotEvaluated(f"a new draw of {node.sample} has a value only inside E, Var or Prob")
        self.reads_samples = True
        ordered = isinstance(node, nodes.OrderStatistic)
        return self.step(partial(functions.observed, node.sample, ordered), _FRAME, self.emit(node.args[1]))

    def loop(self, kernel: Callable[..., Any], node: Binder, bodies: Sequence[Basic], *more: Expr) -> int:
        inner = _Scope(bodies, [node.variable], self.loops, self)
        program = inner.program()
        self.reads_samples |= program.reads_samples
        limits = self.step(functions.together, *map(self.emit, (node.low, node.high, *more)))
        return self.step(partial(kernel, program), _FRAME, limits, *inner.borrowed)

    def binder(self, node: Binder) -> int:
        if isinstance(node, nodes.Root):
            return self.loop(roots.root, node, [node.body])
        if isinstance(node, h.ScaledIntegral):
            kernel = partial(integrals.scaled_integral, nested=node.body.args[0].has(h.Part))
            return self.loop(kernel, node, node.body.args, *_breaks(node))
        if isinstance(node, nodes.Integral):
            return self.loop(integrals.integral, node, [sp.S.Zero, node.body], *_breaks(node))
        if isinstance(node, nodes.Product):
            return self.loop(series.product, node, [node.body])
        group = self.sums_like(node)
        totals = self.loop(series.sums, node, [member.body for member in group])
        self.known.update({m: self.step(operator.itemgetter(k), totals) for k, m in enumerate(group)})
        return self.known[node]

    def sums_like(self, first: Binder) -> list[Binder]:
        """The sums of this scope over the same range, which are made in one loop."""
        found, seen, waiting = [first], {first}, list(self.outputs)
        while waiting:
            node = waiting.pop()
            if node not in seen and not self.is_outer(node):
                seen.add(node)
                waiting.extend(node.args)
                alike = isinstance(node, nodes.Sum) and node.args[1:] == first.args[1:]
                if alike and self.loops(node) <= self.visible and node not in self.known:
                    found.append(node)
        return found


def _breaks(node: Binder) -> list[Expr]:
    """Where an integrand jumps or has a kink, as far as that is a linear equation in its variable."""
    gaps = []
    for part in sp.preorder_traversal(node.body):
        if part.is_Relational or (isinstance(part, (special.Min, special.Max)) and len(part.args) == 2):
            gaps.append(part.args[0] - part.args[1])
        elif isinstance(part, (special.Abs, sp.Abs, sp.sign)):
            gaps.append(part.args[0])
    allowed = node.free_symbols | {node.variable}
    found = []
    for gap in dict.fromkeys(gaps):
        offset, moving = gap.as_independent(node.variable, as_Add=True)
        slope, rest = moving.as_independent(node.variable, as_Add=False)
        if rest == node.variable and gap.free_symbols <= allowed:
            found.append(-offset / slope)
    return list(dict.fromkeys(found))
