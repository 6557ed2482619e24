"""A formula to maximise, compiled with its gradient and Hessian in coordinates that have no bounds.

Whatever does not depend on the variables, such as log(X[i]), is computed once for a batch and not
at each step of the search.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import sympy as sp
from sympy import Basic, Expr, Symbol

from derive.errors import NoClosedForm
from derive.language import nodes, special
from derive.language.nodes import Observation, SampleValue, Sum, substitute
from numeric.errors import NotEvaluated
from numeric.vectorised import compile_arrays
from numeric.vectorised.compiler import compile_program, name_variables
from numeric.vectorised.helpers import Logistic
from numeric.vectorised.program import Array, Frame
from numeric.vectorised.stable import stabilise

_INDEX = Symbol("@index", integer=True, positive=True)
_KINKS = (nodes.Piecewise, special.Abs, special.Min, special.Max, special.Floor, sp.Abs, sp.sign)
_DIFFERENCE_STEP = 1e-4


class Objective:
    """It pickles, and holds all the symbolic work. `bind` gives it numbers."""

    def __init__(self, body: Expr, variables: Sequence[Symbol], lows: Sequence[Expr], highs: Sequence[Expr]):
        if sp.Tuple(*lows, *highs).free_symbols & set(variables):
            raise NotEvaluated("the range of one unknown depends on another")
        line = [Symbol(f"@t{k}", real=True) for k in range(len(variables))]
        boxes = list(zip(lows, highs, strict=True))
        self.unbounded = np.array([box == (-sp.oo, sp.oo) for box in boxes])
        places = [_place(t, *box) for t, box in zip(line, boxes, strict=True)]
        self.line = line
        self.to_box = compile_arrays(places)
        self.variables = tuple(variables)
        self.to_line = compile_arrays([_coordinate(v, *box) for v, box in zip(variables, boxes, strict=True)])
        (body,) = name_variables([substitute(body, dict(zip(variables, places, strict=True)))])
        body = _split_sums(stabilise([body], to_differentiate=True)[0])
        body = sp.Add(*(term for term in sp.Add.make_args(body) if term.has(*line)))
        self.smooth = not any(kink.has(*line) for kink in body.atoms(*_KINKS))
        try:
            gradient = [body.diff(t) for t in line]
            pairs = combinations_with_replacement(range(len(line)), 2)
            derivatives = [*gradient, *(gradient[j].diff(line[k]) for j, k in pairs)]
        except NoClosedForm:
            derivatives = []
        fixed = _FixedParts(line)
        formulas = [fixed.take_out(_split_sums(f)) for f in name_variables([body, *derivatives])]
        formulas = stabilise(name_variables(formulas))
        self.constant_names = list(fixed.constants.values())
        self.constants = compile_arrays(list(fixed.constants))
        self.series = [
            (compile_arrays([size]), [label.name for label in parts.values()], compile_arrays(list(parts)))
            for size, parts in fixed.series.items()
        ]
        self.raw_samples = sorted({v.sample for f in formulas for v in f.atoms(SampleValue)})
        self.value = compile_program(formulas[:1], [*line, *self.constant_names])
        self.everything = compile_program(formulas, [*line, *self.constant_names]) if derivatives else None

    def bind(self, values: Mapping[Symbol, Any], samples: Mapping[str, Array]) -> Batch:
        """One problem for each row of the samples. A single row serves for any number of starts."""
        columns = {
            name: np.ascontiguousarray(samples[name].T) for name in self.raw_samples if name in samples
        }
        for size, names, parts in self.series:
            index = np.arange(1.0, np.max(size(values)[0]) + 1)[:, np.newaxis]
            columns.update(zip(names, parts({**values, _INDEX: index}, samples), strict=True))
        constants = [c.flat[0] if (c == c.flat[0]).all() else c for c in self.constants(values, samples)]
        return Batch(self, constants, columns)

    def box(self, t: Array, values: Mapping[Symbol, Any], samples: Mapping[str, Array]) -> Array:
        """The variables, one in each row, at the coordinates `t`."""
        return np.array(self.to_box({**values, **dict(zip(self.line, t, strict=True))}, samples))

    def coordinates(
        self, place: Sequence[Any], values: Mapping[Symbol, Any], samples: Mapping[str, Array]
    ) -> Array:
        return np.array(self.to_line({**values, **dict(zip(self.variables, place, strict=True))}, samples))


@dataclass(frozen=True)
class Batch:
    """Problems along the last axis. The coordinates `t` have one row for each variable."""

    objective: Objective
    constants: Sequence[Array]
    columns: Mapping[str, Array]
    held: int | None = None

    def holding(self, k: int) -> Batch:
        """The same problems with variable k kept where it starts: a point of its profile."""
        return replace(self, held=k)

    def take(self, rows: Array) -> Batch:
        def part(array: Array) -> Array:
            return array if np.shape(array)[-1:] in ((), (1,)) else array.take(rows, axis=-1)

        columns = {name: part(c) for name, c in self.columns.items()}
        return replace(self, constants=list(map(part, self.constants)), columns=columns)

    def units(self, t: Array) -> Array:
        """What counts as a large step: 1 on a logarithmic scale, else the size of the variable."""
        return np.where(self.objective.unbounded[:, np.newaxis], np.maximum(1.0, np.abs(t)), 1.0)

    def value(self, t: Array) -> Array:
        """The formula less its constant terms; -oo where it has no value."""
        (value,) = self.objective.value.run([*t, *self.constants], Frame(self.columns, 1))
        return np.broadcast_to(np.where(np.isnan(value), -np.inf, value), t.shape[1:])

    def expansion(self, t: Array) -> Array:
        """Rows: the value, the gradient, then the Hessian's upper triangle row by row."""
        program = self.objective.everything
        outputs = (
            program.run([*t, *self.constants], Frame(self.columns, 1)) if program else self._differences(t)
        )
        result = np.empty((len(outputs), t.shape[1]))
        for row, output in zip(result, outputs, strict=True):
            row[:] = output
        if self.held is not None:
            result[1 + self.held] = 0
            for row, (j, k) in enumerate(combinations_with_replacement(range(len(t)), 2), 1 + len(t)):
                if self.held in (j, k):
                    result[row] = -(j == k)
        return result

    def _differences(self, t: Array) -> Array:
        sizes = _DIFFERENCE_STEP * self.units(t)
        steps = np.eye(len(t))[:, :, np.newaxis] * sizes
        middle = self.value(t)
        up, down = (np.array([self.value(t + sign * step) for step in steps]) for sign in (1, -1))
        bend = up + down - 2 * middle
        hessian = []
        for j, k in combinations_with_replacement(range(len(t)), 2):
            both = bend[j]
            if j != k:
                across = (
                    self.value(t + steps[j] + steps[k]) + self.value(t - steps[j] - steps[k]) - 2 * middle
                )
                both = (across - bend[j] - bend[k]) / 2
            hessian.append(both / (sizes[j] * sizes[k]))
        return np.array([middle, *((up - down) / (2 * sizes)), *hessian])


def _place(t: Symbol, low: Expr, high: Expr) -> Expr:
    if high == sp.oo:
        return t if low == -sp.oo else low + sp.exp(t)
    return high - sp.exp(-t) if low == -sp.oo else low + (high - low) * Logistic(t)


def _coordinate(x: Symbol, low: Expr, high: Expr) -> Expr:
    if (low, high) == (-sp.oo, sp.oo):
        return x
    return (0 if low == -sp.oo else sp.log(x - low)) - (0 if high == sp.oo else sp.log(high - x))


def _split_sums(expr: Basic) -> Basic:
    """Take each finite sum term by term, with constant factors in front, so the loop does the least."""

    def spread(body: Expr, node: Sum) -> Expr:
        if not body.has(node.variable):
            return body * Sum(1, *node.args[1:])
        if body.is_Add:
            return sp.Add(*(spread(term, node) for term in body.args))
        factor, rest = body.as_independent(node.variable, as_Add=False)
        inner = spread(rest, node) if rest.is_Add else node.over(rest)
        return sp.Add(*(factor * term for term in sp.Add.make_args(inner)))

    @cache
    def walk(node: Basic) -> Basic:
        if isinstance(node, Sum) and not sp.Tuple(node.low, node.high).has(sp.oo, -sp.oo):
            return spread(node.body, node)
        args = tuple(map(walk, node.args)) if node.is_Add or node.is_Mul else node.args
        return node if args == node.args else node.func(*args)

    return walk(expr)


class _FixedParts:
    """Replaces what is free of the coordinates: by a symbol or, inside a sum, by a sample of its own."""

    def __init__(self, line: Sequence[Symbol]) -> None:
        self.line = line
        self.constants: dict[Expr, Symbol] = {}
        self.series: dict[Expr, dict[Expr, Symbol]] = {}
        self.take_out = cache(self._take_out)

    def _take_out(self, node: Basic, within: tuple[nodes.Binder, ...] = ()) -> Basic:
        if node.is_number or (node.is_Atom and not node.is_Symbol) or node in self.line:
            return node
        varying = [b for b in within if b.variable in node.free_symbols]
        if isinstance(node, Expr) and not node.has(*self.line):
            if not varying:
                return self.constants.setdefault(node, _named(f"@c{len(self.constants)}", node))
            if (
                varying == list(within[:1])
                and node.has(SampleValue)
                and self.is_over_a_sample(loop := within[0])
            ):
                parts = self.series.setdefault(loop.high, {})
                label = _named(f"@s{sum(map(len, self.series.values()))}", node)
                return Observation(
                    parts.setdefault(substitute(node, {loop.variable: _INDEX}), label), loop.variable
                )
        if isinstance(node, nodes.Binder):
            limits = (self.take_out(a, within) for a in node.args[2:])
            return node.func(self.take_out(node.body, (*within, node)), node.variable, *limits)
        if isinstance(node, SampleValue):
            return node.func(node.args[0], self.take_out(node.args[1], within))
        args = node.args
        if (node.is_Add or node.is_Mul) and node.has(*self.line):
            fixed = [a for a in args if not a.has(*self.line) and (a.has(SampleValue) or not varying)]
            args = (node.func(*fixed), *(a for a in args if a not in fixed))
        return nodes.rebuild(node, [self.take_out(a, within) for a in args]) if args else node

    def is_over_a_sample(self, node: nodes.Binder) -> bool:
        return isinstance(node, Sum) and node.low == 1 and not node.high.has(sp.oo, SampleValue, *self.line)


def _named(name: str, value: Expr) -> Symbol:
    return Symbol(name, real=True, positive=value.is_positive or None, integer=value.is_integer or None)
