"""Running means, covariances and extremes of a few statistics, in memory that does not grow."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from numeric.vectorised.program import Array

_MOST_EXTREMES = 300


def extremes_kept(replicates: int) -> int:
    return min(_MOST_EXTREMES, int(np.sqrt(replicates))) + 1


@dataclass(frozen=True)
class Tally:
    """Of the `count` replicates in which all the statistics were finite.

    `products` are the summed products of deviations from the means. `ends` holds, in order, the
    smallest and the largest values of each statistic. `centre` is the first block's median.
    """

    count: int
    mean: Array
    products: Array
    ends: Array
    centre: Array

    @classmethod
    def of(cls, statistics: Array, kept: int) -> Tally:
        finite = np.isfinite(statistics).all(axis=0)
        statistics = statistics if finite.all() else statistics[:, finite]
        size, count = statistics.shape
        if not count:
            return cls(0, np.zeros(size), np.zeros((size, size)), statistics, np.zeros(size))
        mean, ordered = statistics.mean(axis=1), np.sort(statistics, axis=1)
        deviations = statistics - mean[:, np.newaxis]
        # Not a matrix product, whose last bits would depend on the threads of the BLAS.
        products = np.array([(deviations * row).sum(axis=1) for row in deviations]).reshape(size, size)
        return cls(count, mean, products, _outermost(ordered, kept), ordered[:, count // 2].copy())

    def merged(self, other: Tally, kept: int) -> Tally:
        if not (self.count and other.count):
            return self if self.count else other
        count, gap = self.count + other.count, other.mean - self.mean
        products = self.products + other.products + np.outer(gap, gap) * (self.count * other.count / count)
        ends = _outermost(np.sort(np.hstack([self.ends, other.ends]), axis=1), kept)
        return Tally(count, self.mean + gap * (other.count / count), products, ends, self.centre)

    def is_heavy_tailed(self, k: int) -> bool:
        """Whether statistic k looks to have no variance, or owes it to a handful of replicates.

        Hill's estimate of the tail index comes from the sqrt(count) values farthest from the centre.
        The variance is finite when the index exceeds 2; one standard error of doubt goes against it.
        """
        far = np.sort(np.abs(self.ends[k] - self.centre[k]))[::-1][: extremes_kept(self.count)]
        if far[0] <= 1e-9 * abs(self.centre[k]):
            return False
        if len(far) < 3 or far[-1] == 0:
            return True
        index = 1 / max(np.mean(np.log(far[:-1] / far[-1])), 1e-9)
        return bool(
            index < 2 * (1 + 1 / np.sqrt(len(far)))
            or (self.count >= 1000 and far[0] ** 2 > self.products[k, k] / 2)
        )


def _outermost(ordered: Array, kept: int) -> Array:
    return ordered if ordered.shape[1] <= 2 * kept else np.hstack([ordered[:, :kept], ordered[:, -kept:]])
