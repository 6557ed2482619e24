"""Formulas over NumPy arrays, in double precision. NaN stands for "no value, or none was found"."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from sympy import Basic, Symbol

from numeric.errors import NotEvaluated
from numeric.vectorised.compiler import compile_program, name_variables
from numeric.vectorised.helpers import ScaledIntegral
from numeric.vectorised.program import Array, Frame
from numeric.vectorised.stable import stabilise


class ArrayFunction:
    """Compiled formulas. It pickles, and running it does no symbolic work.

    Call it with a value or an array for each symbol and, for each sample, an array with one
    replicate in each row. All results have the common shape of the values and the replicates.
    A condition gives 1, 0 or NaN.
    """

    def __init__(self, exprs: Sequence[Basic]) -> None:
        named = name_variables(exprs)
        self.symbols = tuple(sorted(set().union(*(e.free_symbols for e in named)), key=str))
        stable = stabilise(named)
        self.program = compile_program(stable, self.symbols)
        # A rewriting may narrow the domain (a^b as exp(b*log(a))), so the formula as typed stands by.
        # An integrand as typed would not do: where it diverges, oo*0 can hide that.
        typed = [own if own.has(ScaledIntegral) else given for given, own in zip(named, stable, strict=True)]
        self.as_typed = compile_program(typed, self.symbols) if stable != typed else None

    def __call__(self, values: Mapping[Symbol, Any], samples: Mapping[str, Any] | None = None) -> list[Array]:
        if missing := [str(s) for s in self.symbols if s not in values]:
            raise NotEvaluated(f"no value was given for {', '.join(missing)}")
        inputs = [np.asarray(values[s], dtype=float) for s in self.symbols]
        columns = {
            name: np.ascontiguousarray(np.atleast_2d(np.asarray(rows, dtype=float)).T)
            for name, rows in (samples or {}).items()
        }
        shape = np.broadcast_shapes(*map(np.shape, values.values()), *(c.shape[1:] for c in columns.values()))
        frame = Frame(columns, len(shape))
        with np.errstate(all="ignore"):
            results = self.program.run(inputs, frame)
            if self.as_typed and any(np.isnan(r).any() for r in results):
                typed = self.as_typed.run(inputs, frame)
                results = [np.where(np.isnan(r), t, r) for r, t in zip(results, typed, strict=True)]
        return [np.array(np.broadcast_to(r, shape), dtype=float) for r in results]


def compile_arrays(exprs: Sequence[Basic]) -> ArrayFunction:
    """Compile operator-free formulas together, so that what they share is computed once."""
    return ArrayFunction(exprs)
