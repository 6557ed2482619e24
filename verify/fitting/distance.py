"""The two-sided Kolmogorov-Smirnov statistic of a fit."""

from __future__ import annotations

import numpy as np
import sympy as sp

from derive.language.special import Max
from derive.models.laws import law_function
from derive.models.sample import Sample
from numeric.doubles import in_doubles
from numeric.point import Point
from numeric.vectorised import compile_arrays
from verify.fitting.results import Distance
from verify.fitting.setting import Setting

# Doubles only shortlist the observations, with this much to spare.
_SPARE = 1e-7


def why_no_distance(sample: Sample) -> str | None:
    if "records" in sample.scheme:
        return "records are not a random sample of the law"
    complete = sample.scheme == "iid" and not (sample.data and sample.data.censored)
    return None if complete else "the sample is censored"


def distance(setting: Setting, sample: Sample, digits: int) -> Distance:
    """max(D+, D-): the cdf is compared with the empirical cdf both at and just before each observation."""
    from scipy.stats import kstwo

    values = sorted(setting.point.samples[sample.name], key=float)
    size, t = len(values), sp.Dummy("t", real=True)
    cdf = law_function(sample.law, "cdf", t)
    rough = compile_arrays([cdf])(
        {**in_doubles(Point(setting.point.values))[0], t: np.array(values, dtype=float)}
    )[0]
    gaps = np.maximum(np.arange(1, size + 1) / size - rough, rough - np.arange(size) / size)
    best = np.max(gaps, where=np.isfinite(gaps), initial=0)
    candidates = (
        setting.at({t: values[k]}).value(
            Max(sp.Rational(k + 1, size) - cdf, cdf - sp.Rational(k, size)), digits
        )
        for k in map(int, np.flatnonzero(~(gaps < best - _SPARE)))
    )
    statistic = max(candidates, key=lambda gap: gap.value)
    return Distance(statistic, float(kstwo.sf(float(statistic), size)))
