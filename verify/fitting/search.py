"""Where a formula is largest, or why it is nowhere largest."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import sympy as sp
from sympy import Expr, Symbol

from derive.errors import DoesNotExist, StatderiveError
from derive.language.nodes import ArgMax, substitute
from numeric.errors import NotUnique
from numeric.maximum import locate_maximum
from numeric.point import Point
from numeric.precision import Value, evaluate
from verify.fitting.results import Status

# Estimates are found to this many digits more than anything that is computed from them.
GUARD_DIGITS = 20

Box = Mapping[Symbol, tuple[Expr, Expr]]


class NoMaximum(DoesNotExist):
    """`way_out` says where the search went, as in "as nu grows"."""

    def __init__(self, message: str, status: Status = "failed", way_out: str = "") -> None:
        super().__init__(message)
        self.status, self.way_out = status, way_out


def largest(body: Expr, box: Box, point: Point, digits: int, what: str) -> dict[Symbol, Value]:
    try:
        return _peak(body, box, point, digits + GUARD_DIGITS)
    except StatderiveError as error:
        raise diagnosis(body, box, point, what, error) from None


def _peak(body: Expr, box: Box, point: Point, digits: int) -> dict[Symbol, Value]:
    variables = {p: sp.Dummy(p.name, **p.assumptions0) for p in box}
    ends = (sp.Tuple(*side) for side in zip(*box.values(), strict=True))
    arguments = (substitute(body, variables), sp.Tuple(*variables.values()), *ends)
    return {p: evaluate(ArgMax(*arguments, k), point, digits) for k, p in enumerate(box)}


def _local_peak(body: Expr, names: Sequence[Symbol], near: Sequence[float], point: Point) -> str:
    """Words for a lower peak, if it is one at high precision too: rounding makes false peaks far out."""
    middles = [sp.Rational(f"{x:.9g}") for x in near]
    box = {p: (x - abs(x) / 100, x + abs(x) / 100) for p, x in zip(names, middles, strict=True)}
    try:
        found = _peak(body, box, point, 8)
    except StatderiveError:
        return ""
    return f". It has a local maximum at {', '.join(f'{p} = {value}' for p, value in found.items())}"


def diagnosis(body: Expr, box: Box, point: Point, what: str, error: StatderiveError) -> NoMaximum:
    """What a search in double precision shows of a maximum that was not found to full precision."""
    failed, names = NoMaximum(f"no maximum of the {what} was found: {error}"), list(box)
    if isinstance(error, NotUnique):
        return NoMaximum(f"{error}. Fix a parameter with --at, or choose between them with where", "flat")
    if not box:
        return failed
    try:
        found = locate_maximum(body, names, [box[p][0] for p in names], [box[p][1] for p in names], point)
    except StatderiveError:
        return failed

    def place(location: Sequence[float]) -> str:
        return ", ".join(f"{p} = {value:.6g}" for p, value in zip(names, location, strict=True))

    if found.status == "flat":
        ridge = f"the {what} is level along a ridge through {place(found.location)}"
        return NoMaximum(f"these data do not identify the parameters: {ridge}. Fix one with --at", "flat")
    if found.status not in ("boundary", "unbounded"):
        return failed
    moves = [
        f"{p} {'grows' if way > 0 else 'falls'}" for p, way in zip(names, found.edges, strict=False) if way
    ]
    way_out = f"as {' and '.join(moves)}" if moves else f"towards {place(found.location)}"
    local = _local_peak(body, names, found.local, point) if found.local else ""
    if found.status == "unbounded":
        return NoMaximum(
            f"the {what} is unbounded: it rises without limit {way_out}{local}", "unbounded", way_out
        )
    limit = f"the {what} has no finite maximum: it rises towards the boundary {way_out}{local}"
    return NoMaximum(limit, "boundary", way_out)
