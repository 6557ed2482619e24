"""The body of a sum, integral or root, as a function of its variable."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import sympy as sp
from sympy import Basic, Expr

from derive.language import nodes, special
from numeric.precision.compiler import Compiler, Scope
from numeric.precision.numbers import Number, integer
from numeric.precision.state import VARIABLE, Code, State

# Functions that oscillate in their last argument.
WAVES = (sp.sin, sp.cos, sp.tan, special.BesselJ)


# Monotone wherever their argument keeps its sign.
_MONOTONE = (
    sp.Add, sp.Mul, sp.Pow, sp.exp, sp.log, sp.atan, sp.tanh, sp.sinh, special.Expm1, special.Log1p,
    special.Erf, special.Erfc, special.NormCdf, special.NormPpf,
)  # fmt: skip


def is_small_power(part: Basic) -> bool:
    return bool(part.is_Pow and part.exp.is_Integer and 0 < part.exp < 9)


class Loop:
    """Compiles the body, and on demand any other formula in the same variable."""

    def __init__(self, compiler: Compiler, node: nodes.Binder, scope: Scope) -> None:
        self.compiler = compiler
        self.node = node
        self.variable = node.variable
        self.scope = compiler.inside(node.variable, scope, isinstance(node, nodes.Sum | nodes.Product))
        self.frame = self.scope.frame
        self.low = compiler.code(node.low, scope)
        self.high = compiler.code(node.high, scope)
        self.body = self.code(node.body)

    def code(self, expr: Expr) -> Code:
        return self.compiler.code(expr, self.scope)

    def at(self, code: Code, x: Number, state: State) -> Number:
        state[self.frame] = {VARIABLE: x}
        return code(state)

    def function(self, expr: Expr) -> Callable[[Number, State], Number]:
        code, frame = self.code(expr), self.frame

        def run(x: Number, state: State) -> Number:
            state[frame] = {VARIABLE: x}
            return code(state)

        return run

    def varies(self, expr: Basic) -> bool:
        return self.variable in self.compiler.free(expr)

    def parts(self, expr: Basic) -> list[Basic]:
        """The distinct parts that depend on the variable, innermost first."""
        found: dict[Basic, None] = {}

        def visit(node: Basic) -> None:
            if node not in found and self.varies(node):
                for argument in node.args:
                    visit(argument)
                found[node] = None

        visit(expr)
        return list(found)

    def slope(self, expr: Expr) -> Expr | None:
        """The derivative of a formula that is linear in the variable, else None."""
        if expr == self.variable or not self.varies(expr):
            return sp.S.One if expr == self.variable else sp.S.Zero
        moving = [a for a in expr.args if self.varies(a)]
        if not (expr.is_Add or (expr.is_Mul and len(moving) == 1)):
            return None
        slopes = [self.slope(a) for a in moving]
        if any(slope is None for slope in slopes):
            return None
        return sp.Add(*slopes) if expr.is_Add else sp.Mul(*slopes, *(a for a in expr.args if a != moving[0]))

    def is_monotone(self, expr: Expr) -> bool:
        """A chain of functions that are monotone between the zeros of their arguments."""
        moving = [a for a in expr.args if self.varies(a)]
        return not moving or (
            len(moving) == 1 and isinstance(expr, _MONOTONE) and self.is_monotone(moving[0])
        )

    def indices(self, inner: nodes.Binder, state: State) -> range | None:
        """What an inner sum or product runs over, if that is finite and does not move with the variable."""
        if self.varies(inner.low) or self.varies(inner.high):
            return None
        low, high = (integer(self.code(limit)(state)) for limit in (inner.low, inner.high))
        return None if low is None or high is None or high - low > 10**9 else range(low, high + 1)

    def is_costly(self, expr: Basic) -> bool:
        """Whether each value needs an integral, a root or a series of its own."""
        return any(
            isinstance(part, nodes.Integral | nodes.Root | nodes.ArgMax)
            or (isinstance(part, nodes.Binder) and (part.high.is_infinite or self.varies(part.high)))
            for part in self.parts(expr)
        )

    @cached_property
    def costly(self) -> bool:
        return self.is_costly(self.node.body)
