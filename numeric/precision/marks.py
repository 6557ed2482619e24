"""The places that a formula itself points to: its own numbers, and the values of its samples."""

from __future__ import annotations

from functools import cached_property

from flint import arb

from derive.language import nodes
from numeric.errors import Undefined
from numeric.precision.compiler import rational
from numeric.precision.loop import Loop
from numeric.precision.numbers import ball
from numeric.precision.state import Code, State


class Marks:
    def __init__(self, loop: Loop) -> None:
        self.loop = loop

    @cached_property
    def _constants(self) -> list[Code]:
        loop, body = self.loop, self.loop.node.body
        outer = loop.compiler.free(body) - {loop.variable}
        parts = dict.fromkeys(argument for part in loop.parts(body) for argument in part.args)
        plain = [p for p in parts if p.is_Add or p.is_Mul or p.is_Pow]
        kept = [p for p in plain if loop.compiler.free(p) <= outer and not p.has(nodes.Binder, nodes.ArgMax)]
        numbers = [a for a in body.atoms() if a.is_Rational or a in outer]
        return [loop.code(part) for part in (*kept, *numbers)]

    @cached_property
    def _samples(self) -> set[str]:
        return {value.sample for value in self.loop.node.body.atoms(nodes.SampleValue)}

    def numbers(self, state: State) -> list[arb]:
        """The sizes of the parts that do not move with the variable, in order."""
        sizes = set()
        for code in self._constants:
            try:
                sizes.add(abs(ball(code(state))).mid())
            except Undefined:
                continue
        return sorted(size for size in sizes if size.is_finite() and size > 0)

    def places(self, state: State) -> list[arb]:
        """Those numbers with either sign, and the data, in order."""
        samples = state.run.point.samples
        data = {arb(rational(x)).mid() for name in self._samples for x in samples.get(name, ())}
        return sorted(data | {side * size for size in self.numbers(state) for side in (-1, 1)})
