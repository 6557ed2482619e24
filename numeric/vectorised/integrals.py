"""Integrals over arrays, to about nine digits, or NaN.

The interval is mapped onto the line, the peak of the integrand is found for each element, and the
trapezoid rule is applied on a sinh scale around it, with the step halved until the total settles.
All of it is done relative to the peak's height, so a likelihood of exp(-5000) integrates as well as any.

An integral that fails still gives the height that it reached, and so does a value that overflows. Such a
place is passed over only if that height is negligible, since a divergence looks just the same.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from numeric.vectorised.line import REACH, from_line
from numeric.vectorised.program import Array, Body, Frame, Program

_SCAN = np.sinh(np.linspace(-7.2, 7.2, 37))
_HALVINGS = 8
_NEGLIGIBLE = 20.0  # A fall in the logarithm.
_FAR = 20.0  # The t from which a tail must fall.
_EXACT = 1e9  # A larger logarithm has too few decimals.
_WANTED, _ACCEPTED = 1e-7, 1e-6  # The change at the last halving; the error is about its square.

Integrand = Callable[[Array], tuple[Array, Array]]


def integral(program: Program, frame: Frame, limits: tuple[Array, ...], *outer: Array) -> Array:
    exponent, rest = scaled_integral(program, frame, limits, *outer)
    return np.exp(exponent) * rest


def scaled_integral(
    program: Program, frame: Frame, limits: tuple[Array, ...], *outer: Array, nested: bool = False
) -> list[Array]:
    """(c, d) with exp(c)*d the integral of exp(a)*b. `limits` are the two ends, then any breaks.

    It is `nested` if an integral is a factor of its body.
    """
    body = Body(program, frame, outer, *limits)
    start, stop, *breaks = limits
    low, high = np.minimum(start, stop), np.maximum(start, stop)
    inner = [np.fmin(np.fmax(b, low), high) for b in breaks]
    ends = np.sort(np.broadcast_arrays(low, high, *inner), axis=0)
    exponents, rests = np.array([_piece(body, *pair, nested) for pair in pairwise(ends)]).swapaxes(0, 1)
    exponent = np.max(np.where(rests == 0, -np.inf, exponents), axis=0)
    exponent = np.where(exponent == -np.inf, 0.0, exponent)
    total = np.sum(np.where(rests == 0, 0.0, np.exp(exponents - exponent) * rests), axis=0)
    return [exponent, np.where(start <= stop, total, np.where(start > stop, -total, np.nan))]


def _piece(body: Body, low: Array, high: Array, nested: bool) -> tuple[Array, Array]:
    unseen = np.full(body.shape, -np.inf)  # The log of the greatest height reached where a value is missing.

    def integrand(t: Array) -> tuple[Array, Array]:
        """log |f(x) dx/dt| and its sign; the first is NaN where doubles cannot tell x from an end."""
        logs, signs = np.empty((2, len(t), *body.shape))
        for chunk in body.chunks(len(t)):
            x, log_slope = from_line(t[chunk], low, high)
            exponent, rest = body(x)
            size = np.where((rest == 0) | (exponent == -np.inf), -np.inf, exponent + np.log(np.abs(rest)))
            inside = (x > low) & (x < high) & (np.abs(t[chunk]) < REACH)
            logs[chunk] = np.where(inside & (size < np.inf), size + log_slope, np.nan)
            signs[chunk] = np.sign(rest)
            missing = inside & ((size == np.inf) | (nested & np.isnan(rest)))
            if missing.any():
                np.fmax(unseen, np.fmax.reduce(np.where(missing, exponent + log_slope, -np.inf)), out=unseen)
        return logs, signs

    t = np.broadcast_to(body.column(_SCAN), (len(_SCAN), *body.shape))
    scan = integrand(t)[0]
    centre, width, height = _peak(integrand, body, t, scan)
    empty = (low == high) | (height == -np.inf)
    total = _trapezoid(integrand, body, centre, width, np.where(empty, np.nan, height))
    doubtful = (unseen > height - _NEGLIGIBLE) | _has_level_tail(scan) | (~empty & (np.abs(height) > _EXACT))
    return (
        np.where(doubtful, np.fmax(height, unseen), np.where(empty, 0.0, height)),
        np.where(doubtful, np.nan, np.where(empty, 0.0, total)),
    )


def _has_level_tail(scan: Array) -> Array:
    """Whether the integrand is not falling at the last places towards an end, however low it lies there."""
    level = np.zeros(scan.shape[1:], dtype=bool)
    for tail in (scan[_SCAN > _FAR], scan[_SCAN < -_FAR][::-1]):
        last = len(tail) - 1 - np.argmax(~np.isnan(tail[::-1]), axis=0)[np.newaxis]
        inner, outer = (np.take_along_axis(tail, np.maximum(k, 0), 0)[0] for k in (last - 1, last))
        level |= (last[0] > 0) & (np.abs(inner) < _EXACT) & (outer > inner - 1e-3)
    return level


def _peak(integrand: Integrand, body: Body, t: Array, logs: Array) -> tuple[Array, Array, Array]:
    """Place, width and log height of the highest point: from a coarse scan, finer ones around its best."""
    has_values = ~np.isnan(logs).all(axis=0)
    for _ in range(45):
        logs = np.where(np.isnan(logs), -np.inf, logs)
        best = np.argmax(logs, axis=0)[np.newaxis]
        around = np.clip(best + body.column([-1, 0, 1]), 0, len(t) - 1)
        (left, centre, right), heights = np.take_along_axis(t, around, 0), np.take_along_axis(logs, around, 0)
        coarse = heights[1] - np.minimum(heights[0], heights[2]) > 2
        if not coarse.any():
            break
        left, right = (
            np.where(coarse, (left + centre) / 2, left),
            np.where(coarse, (right + centre) / 2, right),
        )
        t = np.array([2 * left - centre, left, centre, right, 2 * right - centre])
        t[0], t[4] = np.where(coarse, t[0], left), np.where(coarse, t[4], right)
        logs = integrand(t)[0]
    return centre, np.clip(right - left, 1e-9, 4.0), np.where(has_values, heights[1], np.nan)


def _trapezoid(integrand: Integrand, body: Body, centre: Array, width: Array, height: Array) -> Array:
    def terms(s: Array) -> Array:
        logs, signs = integrand(centre + width * body.column(np.sinh(s)))
        return np.where(logs == -np.inf, 0.0, np.exp(logs - height) * signs) * width * body.column(np.cosh(s))

    step = 0.5
    reach = step * np.ceil(np.arcsinh(2 * REACH / np.min(width, initial=4.0)) / step)
    nodes = np.arange(-reach, reach + step / 2, step)
    first = terms(nodes)
    total, mass = np.nansum(first, axis=0) * step, np.nansum(np.abs(first), axis=0) * step
    # Refine only out to one node beyond the last that matters to any element.
    matters = np.flatnonzero((np.abs(first) > 1e-17 * mass).reshape(len(nodes), -1).any(axis=1))
    if not len(matters):
        return np.full(body.shape, np.nan)
    start, stop = nodes[matters[0]] - step, nodes[matters[-1]] + step
    for halving in range(_HALVINGS):
        earlier, total, mass, cut = total, total / 2, mass / 2, np.zeros(body.shape)
        nodes, step = np.arange(start + step / 2, stop, step), step / 2
        for begin in range(0, len(nodes), 64):
            new = terms(own := nodes[max(begin - 1, 0) : begin + 64])
            size, lost = np.abs(np.nan_to_num(new)), np.isnan(new)
            # A term beside one without a value shows what is cut off: a divergent tail, or a gap.
            # What is cut off is taken to be a unit of t long, if the nodes there are closer than that.
            spacing = step * width * body.column(np.cosh(own))
            shown = size / np.minimum(spacing, 1.0)
            cut = np.maximum(cut, np.max(shown[1:] * lost[:-1] + shown[:-1] * lost[1:], axis=0, initial=0.0))
            total = total + np.nansum(new[begin > 0 :], axis=0) * step
            mass = mass + size[begin > 0 :].sum(axis=0) * step
        change = np.maximum(np.abs(total - earlier), cut * step) / mass
        hopeless = (halving >= 3) & (cut * step > 1e-3 * mass)
        if halving and not np.any((change > _WANTED) & ~hopeless):
            break
    return np.where(change <= _ACCEPTED, total, np.nan)
