"""Levin's u-transformation: the quick way to a power-law tail whose terms are costly."""

from __future__ import annotations

from flint import arb, ctx, fmpz

from numeric.precision.numbers import ball, hull, precision, sign, widen
from numeric.precision.terms import Terms


def _transform(terms: list[arb], start: int) -> arb:
    order = len(terms) - 1
    above = below = partial = arb(0)
    for j, term in enumerate(terms):
        partial += term
        weight = (-1) ** j * fmpz.bin_uiui(order, j) * fmpz(start + j) ** (order - 2) / term
        above += weight * partial
        below += weight
    return above / below


def levin_tail(terms: Terms, start: int, goal: int, tolerance: arb) -> arb | None:
    """The sum from `start` on, if rising orders settle and a second transformation, begun later, agrees."""
    run, extra = terms.state.run, goal + 24
    run.goal += extra
    try:
        with precision(ctx.prec + extra):
            state = terms.state.refined()
            known: list[arb] = []
            before, later = None, 6
            for count in range(8, goal // 3 + 12, 2):
                known += [ball(terms.at(start + j, state)) for j in range(len(known), count + later)]
                if not all(map(sign, known)):
                    return None
                value = _transform(known[:count], max(start, 1))
                if before is not None and abs(value - before) < tolerance:
                    other = sum(known[:later]) + _transform(known[later:], max(start, 1) + later)
                    if abs(value - other) < tolerance:
                        return widen(hull(value, other), 4 * (value - before))
                before = value
    finally:
        run.goal -= extra
    return None
