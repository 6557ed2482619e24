"""Roots over arrays: bracket a change of sign, then close in on it by Chandrupatla's method."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from numeric.vectorised.line import REACH, from_line
from numeric.vectorised.program import Array, Body, Frame, Program

_DISTANCES = (1.0, 2.0, 3.0, 4.5, 6.0, 9.0, 13.0, 18.0, 25.0, 35.0, 60.0, 120.0, 250.0, REACH)


def root(program: Program, frame: Frame, limits: tuple[Array, ...], *outer: Array) -> Array:
    body = Body(program, frame, outer, *limits)
    low, high = np.minimum(*limits), np.maximum(*limits)
    t = solve_on_line(lambda t: body(from_line(t, low, high)[0][np.newaxis])[0][0], body.shape)
    return from_line(t, low, high)[0]


def solve_on_line(function: Callable[[Array], Array], shape: tuple[int, ...], rising: bool = False) -> Array:
    """Where each element of the function changes sign, or NaN if it does not, or does so at a pole."""
    b: Array
    fb: Array
    a, b, fa, fb = _bracket(function, shape, rising)
    size = np.maximum(np.abs(fa), np.abs(fb))
    c: Array = a
    fc: Array = fa
    share = np.full(shape, 0.5)
    done = np.isnan(a)
    for _ in range(200):
        t = np.where(done, a, a + share * (b - a))
        ft = function(t)
        same: Array = np.sign(ft) == np.sign(fa)
        c, fc = np.where(same, a, b), np.where(same, fa, fb)
        b, fb = np.where(same | done, b, a), np.where(same | done, fb, fa)
        a, fa = t, ft
        least = (4e-16 * np.abs(a) + 1e-16) / np.abs(b - a)
        done = done | (least > 0.5) | (fa == 0) | np.isnan(fa)
        if done.all():
            break
        xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
        quadratic = fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        smooth = (phi**2 < xi) & ((1 - phi) ** 2 < 1 - xi)
        share = np.clip(np.where(smooth, quadratic, 0.5), least, 1 - least)
    return np.where(done & (np.abs(fa) <= size), a, np.nan)


def _bracket(function: Callable[[Array], Array], shape: tuple[int, ...], rising: bool) -> list[Array]:
    """Walk out from 0, past places without a value or a sign, to the nearest change of sign."""
    middle = function(np.zeros(shape))
    found = [np.full(shape, np.nan)] * 4
    last = [(np.zeros(shape), middle)] * 2
    likely = np.where(middle > 0, -1.0, 1.0)
    for distance in _DISTANCES:
        for side in (0,) if rising and (np.abs(middle) > 0).all() else (0, 1):
            waiting = np.isnan(found[0])
            if not waiting.any():
                return found
            t = np.where(waiting, (-1) ** side * likely * distance, 0.0)
            value = function(t)
            start, before = np.where(np.abs(last[side][1]) > 0, last[side], last[1 - side])
            new = waiting & (np.sign(value) * np.sign(before) < 0)
            found = list(np.where(new, (start, t, before, value), found))
            last[side] = tuple(np.where(np.abs(value) > 0, (t, value), last[side]))
    return found
