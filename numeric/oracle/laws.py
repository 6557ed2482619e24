"""A law's functions, from the one formula that was typed, on the support that the parameters now give."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from numeric.oracle.arithmetic import combine, real
from numeric.oracle.calculus import between, bisect, integral
from numeric.oracle.declared import Sample
from numeric.oracle.run import Number, OutOfReach, trimmed

if TYPE_CHECKING:
    from numeric.oracle.interpreter import Place

_FARTHEST = 300.0  # In log odds, and in the logarithm of x.
_TABLES_KEPT = 32


def support(place: Place, sample: Sample) -> tuple[Number, Number]:
    place = place.within({})
    return real(place.value(sample.low)), real(place.value(sample.high))


def _typed(place: Place, sample: Sample, x: Number) -> Number:
    rare = place.run.rare_cases
    value = real(place.within({}, symbols={**place.symbols, "x": x}).value(sample.formula)) + 0 * x
    place.run.rare_cases = rare
    return value


def tail(place: Place, sample: Sample, kind: str, t: Number) -> Number:
    """The "cdf" or the "sf"."""
    run, (low, high), t = place.run, support(place, sample), real(t)
    if sample.given == "pdf":
        inner, cut = place.deeper(), np.clip(t, low, high)
        cut = np.where(np.isfinite(cut), cut, between(low, high, 0.0)[0])
        below, above = (
            integral(run, place.depth, lambda x: _typed(inner, sample, x), *ends)
            for ends in ((low, cut), (cut, high))
        )
        place.doubts_where(~(abs(below + above - 1) < 0.02), "it did not find all of a density's mass")
        value = (below if kind == "cdf" else above) / (below + above)
    else:
        value = _typed(place, sample, t)
        value = value if kind == sample.given else combine(run, "-", np.float64(1), value)
    value = np.where(t <= low, kind == "sf", np.where(t >= high, kind == "cdf", value))
    return trimmed(np.where(np.isnan(t), np.nan, value)[()])


def density(place: Place, sample: Sample, t: Number) -> Number:
    (low, high), t = support(place, sample), real(t)
    if sample.given == "pdf":
        value = _typed(place, sample, t)
    else:
        place.run.differenced = True
        room = np.maximum(np.minimum(t - low, high - t), 1e-4 * abs(t))
        step = (1e-4 if place.run.odd else 2e-4) * np.minimum(room, 1 + abs(t) / 30)
        before, after = np.maximum(t - step, low), np.minimum(t + step, high)
        first, last = _typed(place, sample, before), _typed(place, sample, after)
        value = (last - first if sample.given == "cdf" else first - last) / (after - before)
        value = np.where((first > 1 - 1e-6) & (abs(last - first) < 1e-14), np.nan, value)
        # Where the difference has no digits left, the density is as good as an underflow.
        place.run.overflows += not np.all((value > 0) | (t < low) | (t > high))
    if not np.ndim(value) and t in (low, high):
        place.run.doubts("a density is arbitrary at the end of its support")
    return np.where((t < low) | (t > high), 0.0, value)[()]


def quantile(place: Place, sample: Sample, odds: Number) -> Number:
    """The least x whose cdf has at least these log odds."""
    run, (low, high) = place.run, support(place, sample)
    run.approximations += 1
    names = sorted(place.model.names(sample.formula, sample.low, sample.high) & place.symbols.keys())
    values = [real(place.symbols[name]) for name in names]
    if (np.ndim(odds) or sample.given == "pdf") and not any(map(np.ndim, values)):
        key, tables = (sample.name, run.odd, *values), place.model.remembered
        if key not in tables:
            if len(tables) > _TABLES_KEPT:
                tables.clear()
            tables[key] = _table(place, sample, low, high)
        run.spend(odds, cost=8)
        levels, places = tables[key]
        s = np.interp(odds, levels, places, left=np.nan, right=np.nan)
    else:

        def reached(s: Number) -> Number:
            return _log_odds(place, sample, between(low, high, np.sinh(s))[0][()]) >= odds

        s = np.sinh(bisect(reached, -np.arcsinh(_FARTHEST), np.arcsinh(_FARTHEST)))
    # The far end of a typed cdf or sf is 1 less something small, which doubles lose.
    lost = {"cdf": odds > run.reach, "sf": odds < -run.reach}.get(sample.given, False)
    run.overflows += bool(np.any(lost | np.isnan(s)))
    return trimmed(np.where(lost | np.isnan(odds), np.nan, between(low, high, s)[0])[()])


def _log_odds(place: Place, sample: Sample, x: Number) -> Number:
    kind = "sf" if sample.given == "sf" else "cdf"
    p = np.clip(tail(place, sample, kind, x), 0, 1)
    odds = (np.log(p) - np.log1p(-p)) * (1 if kind == "cdf" else -1)
    # A formula fails only far out, where it overflows.
    return np.where(
        np.isnan(odds), np.where(x > between(*support(place, sample), 0.0)[0], np.inf, -np.inf), odds
    )


def _table(place: Place, sample: Sample, low: Number, high: Number) -> tuple[np.ndarray, np.ndarray]:
    """Log odds against places, on a grid that is made finer wherever the odds change fast."""
    run, flat = place.run, place.within({}, depth=1, weights=None)
    overflows, fineness = run.overflows, 0.003 if run.odd else 0.005
    s = np.sinh(np.linspace(-1, 1, 1201 if run.odd else 800) * np.arcsinh(_FARTHEST))
    for last in (False, False, False, True):
        if sample.given == "pdf":
            x, slope = between(low, high, (s[1:] + s[:-1]) / 2)
            masses = np.nan_to_num(_typed(flat, sample, x) * slope * np.diff(s), posinf=0, neginf=0)
            odds = np.log(np.append(0, masses.cumsum())) - np.log(np.append(masses[::-1].cumsum()[::-1], 0))
            if last and not abs(masses.sum() - 1) < 1e-3:
                raise OutOfReach("it did not find all of a density's mass")
        else:
            odds = _log_odds(flat, sample, between(low, high, s)[0])
        odds = np.clip(np.nan_to_num(odds), -_FARTHEST, _FARTHEST)
        # Outwards from the median, so that noise in a far tail cannot spread inwards.
        middle = int(np.argmin(np.cumsum(np.sign(odds))))
        odds = np.append(
            np.minimum.accumulate(odds[middle::-1])[::-1], np.maximum.accumulate(odds[middle + 1 :])
        )
        if not last:
            steps = np.pad(np.diff(np.arcsinh(odds)), 1)
            steps = np.max([steps[:-2], steps[1:-1], steps[2:]], axis=0)  # A cell may hide the edge of a gap.
            cuts = np.append(0, np.clip(np.ceil(steps / fineness), 1, 40).cumsum())
            s = np.interp(np.arange(cuts[-1] + 1), cuts, s)
    run.overflows = overflows
    return odds, s
