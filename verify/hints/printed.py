"""Hints for printed numbers: a slip that accounts for every failing cell."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction

from verify.claims.printed import value_and_unit
from verify.results import Cell, Hint

# A slip must reproduce at least this many digits in all, or it may be chance.
_LEAST_DIGITS = 3

_SLIPS: dict[str, Callable[[Fraction], Fraction]] = {
    "has the wrong sign": lambda true: -true,
    "is 1 minus the true value": lambda true: 1 - true,
    "is the reciprocal of the true value": lambda true: 1 / true,
    "is the square of the true value": lambda true: true**2,
    "is twice the true value": lambda true: 2 * true,
    "is half the true value": lambda true: true / 2,
    **{
        f"is the true value times 1e{k}": lambda true, k=k: true * Fraction(10) ** k  # type: ignore[misc]
        for k in (1, -1, 2, -2, 3, -3)
    },
}


def printed_hint(cells: Sequence[Cell | None]) -> Hint | None:
    failing = [cell for cell in cells if cell and cell.status == "fails"]
    if any(cell.miss is None or not 1e-300 < abs(float(cell.value or 0)) < 1e300 for cell in failing):
        return None
    subject = "the printed number" if len(cells) == 1 else "each failing cell"
    simulated = any(cell.standard_errors is not None for cell in failing)
    digits = sum(
        len(cell.printed.lower().partition("e")[0].replace(".", "").lstrip("+-0")) for cell in failing
    )
    for text, slip in list(_SLIPS.items())[: 1 if simulated else None]:
        if (simulated or digits >= _LEAST_DIGITS) and all(_explains(slip, cell) for cell in failing):
            return Hint("edit", f"{subject} {text}")
    return None


def _explains(slip: Callable[[Fraction], Fraction], cell: Cell) -> bool:
    (printed, unit), true = value_and_unit(cell.printed), Fraction(cell.value or 0)
    noise = 3 * abs(printed - true) / abs(Fraction(cell.standard_errors)) if cell.standard_errors else 0
    return abs(printed - slip(true)) < unit + noise
