"""How many digits a formula loses in plain double precision."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce

import mpmath
import numpy as np
import sympy as sp
from sympy import Expr

from derive.errors import StatderiveError
from derive.language import nodes, special
from derive.language.parse import read
from derive.language.scope import Scope
from derive.language.syntax import Syntax
from derive.language.vocabulary import CONSTANTS, FUNCTIONS
from numeric.errors import NotEvaluated
from numeric.point import Point
from numeric.precision.formula import enclose
from numeric.precision.series import MAX_TERMS

DOUBLE_DIGITS = 16

_OPERATORS: dict[str, Callable] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "<": operator.lt,
    "<=": operator.le, ">": operator.gt, ">=": operator.ge, "==": operator.eq, "!=": operator.ne,
}  # fmt: skip

Names = Mapping[str, np.float64]


@dataclass(frozen=True)
class DoubleLoss:
    """`double` is what plain doubles give, and `lost` how many of their 16 digits are wrong."""

    double: float
    lost: float

    def __str__(self) -> str:
        if self.lost >= DOUBLE_DIGITS:
            return f"double precision gives {self.double!r}: every digit is lost"
        return f"double precision gives {self.double!r}: {self.lost:.1f} of {DOUBLE_DIGITS} digits are lost"


class _Doubles:
    """Works through a syntax tree from left to right, rounding after each operation and each function."""

    def __init__(self, scope: Scope, point: Point) -> None:
        self.scope = scope
        self.point = point
        self.steps = 0

    def exact(self, expr: Expr, point: Point) -> np.float64:
        return np.float64(float(enclose(expr, point, 20)))

    def run(self, node: Syntax, names: Names) -> np.float64:
        self.steps += 1
        if self.steps > MAX_TERMS:
            raise NotEvaluated("the formula is too long to follow in double precision")
        if node.kind == "number":
            return np.float64(node.text)
        if node.kind == "name":
            return self.name(node, names)
        if node.kind == "call":
            return self.call(node, names)
        values = [self.run(child, names) for child in node.children]
        if node.kind in ("add", "mul"):
            start = np.float64(node.kind == "mul")
            return reduce(
                lambda x, step: _OPERATORS[step[0]](x, step[1]), zip(node.text, values, strict=True), start
            )
        if node.kind == "compare":
            return np.float64(all(_OPERATORS[r](*values[k : k + 2]) for k, r in enumerate(node.text.split())))
        if node.kind in ("and", "or", "not"):
            return np.float64(
                not values[0] if node.kind == "not" else (all if node.kind == "and" else any)(values)
            )
        if node.kind == "power":
            return values[0] ** values[1]
        sample, _, method = node.text.partition(".")
        if method in ("", "order"):
            kind = nodes.OrderStatistic if method else nodes.Observation
            return self.exact(kind(self.scope.samples[sample], sp.Rational(float(values[0]))), self.point)
        raise _NotPlain

    def name(self, node: Syntax, names: Names) -> np.float64:
        if node.text in names:
            return names[node.text]
        if node.text in self.scope.symbols:
            return self.exact(self.scope.symbols[node.text], self.point)
        if node.text in self.scope.abbreviations:
            return self.call(node, names)
        if node.text in ("True", "False"):
            return np.float64(node.text == "True")
        if node.text in CONSTANTS and CONSTANTS[node.text].is_number:
            return np.float64(float(CONSTANTS[node.text]))
        raise _NotPlain

    def call(self, node: Syntax, names: Names) -> np.float64:
        name, children = node.text, node.children
        if name in self.scope.abbreviations:
            entry = self.scope.abbreviations[name]
            inner = {p: self.run(child, names) for p, child in zip(entry.parameters, children, strict=True)}
            tree = read(entry.text, self.scope.with_symbols({p: sp.Dummy(p) for p in inner}))
            return self.run(tree, inner)
        if name == "Piecewise":
            taken = next((item for item in children if self.run(item.children[1], names)), None)
            return np.float64("nan") if taken is None else self.run(taken.children[0], names)
        if name == "Ind":
            return self.run(children[0], names)
        if name in ("Sum", "Product"):
            return self.fold(name, children[0], children[1:], names)
        if name not in FUNCTIONS:
            raise _NotPlain
        return self.function(name, [self.run(child, names) for child in children])

    def fold(self, name: str, body: Syntax, ranges: tuple[Syntax, ...], names: Names) -> np.float64:
        if not ranges:
            return self.run(body, names)
        variable, *limits = ranges[-1].children
        low, high = (self.run(limit, names) for limit in limits)
        if not math.isfinite(high - low):
            raise _NotPlain
        parts = (
            self.fold(name, body, ranges[:-1], {**names, variable.text: np.float64(k)})
            for k in range(round(low), round(high) + 1)
        )
        return reduce(_OPERATORS["+" if name == "Sum" else "*"], parts, np.float64(name == "Product"))

    def function(self, name: str, values: list[np.float64]) -> np.float64:
        """As a perfect library would give it: the true value at these doubles, rounded."""
        symbols = [sp.Symbol(f"x{k}", real=True) for k in range(len(values))]
        formula = FUNCTIONS[name].make(*symbols)
        if isinstance(formula, nodes.Node) and not isinstance(formula, special.Special):
            raise _NotPlain
        if any(map(math.isnan, values)):
            return np.float64("nan")
        exact = [sp.Rational(float(v)) if math.isfinite(v) else sp.oo * int(np.sign(v)) for v in values]
        try:
            return self.exact(formula, Point(dict(zip(symbols, exact, strict=True))))
        except StatderiveError:
            return np.float64("nan")


class _NotPlain(Exception):
    """The text holds something that is no sequence of floating-point operations."""


def double_loss(expr: Expr, point: Point, typed: str | None = None, scope: Scope | None = None) -> DoubleLoss:
    """The digits that `expr` loses when its inputs and every step are rounded to doubles.

    Given the text that it was `typed` as, and its scope, the steps are those of the text, which SymPy may
    have rearranged. Text that holds statistical operators or derivatives gives way to `expr` as printed.
    """
    from derive.language.text import to_text

    symbols = {symbol.name: symbol for symbol in expr.free_symbols}
    printed = Scope(symbols, {value.sample: value.args[0] for value in expr.atoms(nodes.SampleValue)})
    readings = [(typed, scope or printed)] if typed else []
    for text, names in [*readings, (to_text(expr), printed)]:
        try:
            with np.errstate(all="ignore"):
                double = float(_Doubles(names, point).run(read(text, names), {}))
        except _NotPlain:
            continue
        return DoubleLoss(double, _lost(double, enclose(expr, point, 25).value))
    raise NotEvaluated("an integral, a root or an infinite series has no plain double-precision form")


def _lost(double: float, true: mpmath.mpf) -> float:
    if double == true:
        return 0.0
    if not math.isfinite(double) or true == 0 or mpmath.isinf(true):
        return float(DOUBLE_DIGITS)
    with mpmath.workdps(30):
        return float(min(DOUBLE_DIGITS, max(0, DOUBLE_DIGITS + mpmath.log10(abs(double / true - 1)))))
