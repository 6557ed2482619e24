"""Numerical inversion of a cdf, on the scale log(cdf/sf), on which it is smooth out to both tails."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from sympy import Expr, Symbol

from derive.models.sample import Law
from numeric.vectorised import compile_arrays
from numeric.vectorised.line import from_line
from numeric.vectorised.program import Array
from numeric.vectorised.roots import solve_on_line

_TAIL = np.array([0.5, 1.5, 3, 5, 8, 12, 17, 24, 35, 60, 120, 300, 650])
_LEVELS = np.concatenate([-_TAIL[::-1], _TAIL])
_TOLERANCE = 1e-8  # In the log odds, so a relative error of either tail probability.
_ROUNDING = 1e-14
_NO_DENSITY = -750.0
_REFINEMENTS, _MOST_KNOTS = 24, 4000


class Table(NamedTuple):
    """Knots of a cubic Hermite interpolant from the log odds to the line, and which intervals it fits."""

    log_odds: Array
    t: Array
    slope: Array
    fits: Array

    def __call__(self, y: Array) -> tuple[Array, Array]:
        """The interpolant, and whether it can be trusted there."""
        k = np.clip(np.searchsorted(self.log_odds, y) - 1, 0, len(self.t) - 2)
        width, rise = np.diff(self.log_odds)[k], np.diff(self.t)[k]
        u = (y - self.log_odds[k]) / width
        bend = (1 - u) * (width * self.slope[k] - rise) - u * (width * self.slope[k + 1] - rise)
        return self.t[k] + u * (rise + (1 - u) * bend), self.fits[k] & (u >= 0) & (u <= 1)


class Inversion:
    def __init__(self, law: Law, log_cdf: Expr, log_sf: Expr, log_pdf: Expr) -> None:
        self.x = law.x
        self.ends = compile_arrays([law.low, law.high])
        self.log_cdf, self.log_sf = compile_arrays([log_cdf]), compile_arrays([log_sf])
        self.density = compile_arrays([log_pdf])

    def log_odds(self, x: Array, near: Array, values: Mapping[Symbol, Any]) -> Array:
        """log(cdf/sf) at x, from the tail that is the smaller one if the answer is `near` that."""
        x, near = np.broadcast_arrays(x, near)
        result = np.full(x.shape, np.nan)
        for sign, side, tail in ((1, near < 0, self.log_cdf), (-1, near >= 0, self.log_sf)):
            if side.any():
                there = {**subset(values, side), self.x: x[side]}
                (log_tail,) = tail(there)
                if (lost := np.isnan(log_tail)).any():  # Too steep to integrate, and far below any draw.
                    log_tail[lost & (self.density(there)[0] < _NO_DENSITY)] = -np.inf
                result[side] = sign * (log_tail - np.log(np.maximum(-np.expm1(log_tail), 0.0)))
        return result

    def gives(self, x: Array, log_odds: Array, values: Mapping[Symbol, Any], tolerance: float) -> Array:
        """Whether x has these log odds. The tolerance widens in the tails, which few draws reach."""
        return np.abs(self.log_odds(x, log_odds, values) - log_odds) <= tolerance * (1 + log_odds**2)

    def quantile(self, log_odds: Array, values: Mapping[Symbol, Any], table: Table | None) -> Array:
        if table is None:
            t = self.solve(log_odds, values)
        else:
            t, trusted = table(log_odds)
            if not trusted.all():
                t[~trusted] = self.solve(log_odds[~trusted], subset(values, ~trusted))
        return from_line(t, *self.ends(values))[0]

    def solve(self, log_odds: Array, values: Mapping[Symbol, Any]) -> Array:
        ends = self.ends(values)
        shape = np.broadcast_shapes(np.shape(log_odds), ends[0].shape)
        # Aiming lower by a rounding error gives the least x where the cdf is level.
        aim = log_odds - _ROUNDING
        return solve_on_line(
            lambda t: self.log_odds(from_line(t, *ends)[0], log_odds, values) - aim, shape, rising=True
        )

    def tabulate(self, values: Mapping[Symbol, Any]) -> Table | None:
        """Add a knot in every interval whose middle the interpolant misses, until none does."""
        values = {symbol: value for symbol, value in values.items() if not np.ndim(value)}
        knots = self.knots(self.solve(_LEVELS, values), _LEVELS, values)
        knots = knots[:, _reaches(knots, _LEVELS)]
        if knots.shape[1] < 2:
            return None
        fits = np.zeros(knots.shape[1] - 1, dtype=bool)
        for _ in range(_REFINEMENTS):
            k = np.flatnonzero(~fits)
            if not len(k) or len(fits) > _MOST_KNOTS:
                break
            # Off centre, where the error of a symmetric stretch does not vanish.
            wanted = 0.55 * knots[0, k] + 0.45 * knots[0, k + 1]
            t, (left, right) = (
                Table(knots[0], knots[1], knots[2], fits)(wanted)[0],
                (knots[1, k], knots[1, k + 1]),
            )
            new = self.knots(np.where((t > left) & (t < right), t, (left + right) / 2), wanted, values)
            fits[k] = _reaches(new, wanted) & (new[1] == t)
            usable = ~fits[k] & (new[0] > knots[0, k]) & (new[0] < knots[0, k + 1]) & np.isfinite(new[2])
            knots, fits = (
                np.insert(knots, k[usable] + 1, new[:, usable], axis=1),
                np.insert(fits, k[usable], False),
            )
            if not usable.any():
                break
        return Table(knots[0], knots[1], knots[2], fits)

    def knots(self, t: Array, near: Array, values: Mapping[Symbol, Any]) -> Array:
        """Rows: the log odds at t, t itself, and its derivative in the log odds."""
        x, log_slope = from_line(t, *self.ends(values))
        y = self.log_odds(x, near, values)
        log_both_tails = -np.logaddexp(0, y) - np.logaddexp(0, -y)
        return np.array([y, t, np.exp(log_both_tails - self.density({**values, self.x: x})[0] - log_slope)])


def subset(values: Mapping[Symbol, Any], chosen: Array) -> dict[Symbol, Any]:
    """The values that go with `array[chosen]`."""
    return {s: np.broadcast_to(v, chosen.shape)[chosen] if np.ndim(v) else v for s, v in values.items()}


def _reaches(knots: Array, log_odds: Array) -> Array:
    """Whether the knots have these log odds, as nearly as the spacing of doubles allows."""
    reached, t, slope = knots
    spacing = np.minimum(1e-14 * (1 + np.abs(t)) / slope, 1e-4)
    return (np.abs(reached - log_odds) < _TOLERANCE * (1 + np.abs(log_odds)) + spacing) & np.isfinite(slope)
