"""From an exact point to double precision."""

from __future__ import annotations

import numpy as np
from sympy import Symbol

from numeric.point import Point
from numeric.vectorised import compile_arrays
from numeric.vectorised.program import Array


def in_doubles(point: Point) -> tuple[dict[Symbol, float], dict[str, Array]]:
    """The values, and each sample as an array of one row."""
    values = {
        symbol: float(value) if value.is_Number else float(compile_arrays([value])({})[0])
        for symbol, value in point.values.items()
    }
    return values, {name: np.array([[float(x) for x in data]]) for name, data in point.samples.items()}
