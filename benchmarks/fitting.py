"""Fits per second against a `scipy.optimize.minimize` loop, and memory against the number of replicates.

    python benchmarks/fitting.py

The law is the generalized inverted Rayleigh at n = 50, typed as a cdf. Times are CPU time on one core.
It exits with status 1 if a target is missed.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import sys
import time
import tracemalloc

import numpy as np
import sympy as sp
from scipy.optimize import minimize

from derive.models.model import Model
from numeric.point import Point
from numeric.sampling.schemes import sampler
from numeric.simulation import simulate_values
from numeric.simulation.fitter import Fitter

SIZE, SHAPE, SCALE = 50, 1.5, 0.5
ROUNDS, BLOCKS, BLOCK_ROWS, LOOP_FITS = 5, 10, 4000, 100
MODEL = Model.of(cdf="1 - (1 - exp(-1/(l*x)^2))^a", unknown=["a", "l"])
VALUES = dict(zip(map(MODEL.parse, "aln"), (SHAPE, SCALE, SIZE), strict=True))


def negative_log_likelihood(logs, x):
    a, scale = np.exp(logs)
    z = 1 / (scale * x) ** 2
    return -np.sum(np.log(2 * a * z / x) - z + (a - 1) * np.log(-np.expm1(-z)))


def scipy_loop(samples):
    """As a careful user would write it: in log-parameters, from the true values."""
    start = np.log([SHAPE, SCALE])
    return np.exp([minimize(negative_log_likelihood, start, (x,)).x for x in samples])


def seconds_each(work, count):
    started = time.process_time()
    work()
    return (time.process_time() - started) / count


def simulation(replicates):
    point = Point({symbol: sp.Rational(value) for symbol, value in VALUES.items()})
    formulas = [MODEL.parse(f"{measure}(mle({p}), {p})") for measure in ("Bias", "MSE") for p in "al"]
    return simulate_values(formulas, MODEL, point, replicates, seed=0)


def peak_memory(replicates):
    tracemalloc.start()
    simulation(replicates)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main():
    fit, draw, random = Fitter(MODEL), sampler(MODEL.samples["X"], VALUES), np.random.default_rng(0)
    blocks = [draw(random, BLOCK_ROWS, VALUES) for _ in range(BLOCKS)]
    shared = np.ascontiguousarray(blocks[0]["X"][:LOOP_FITS])
    ours = np.array(list(fit(VALUES, blocks[0]).values())).T[:LOOP_FITS]
    difference = np.max(np.abs(ours / scipy_loop(shared) - 1))
    failed = sum(estimate.failed for estimate in simulation(10_000))
    count = BLOCKS * BLOCK_ROWS
    rounds = [
        (
            seconds_each(lambda: scipy_loop(shared), LOOP_FITS),
            seconds_each(lambda: [fit(VALUES, block) for block in blocks], count),
            seconds_each(lambda: simulation(count), count),
        )
        for _ in range(ROUNDS)
    ]
    loop, fitting, whole = np.median(rounds, axis=0)
    small, large = peak_memory(50_000), peak_memory(500_000)
    print(f"scipy.optimize.minimize loop  {1e6 * loop:8.1f} us a fit")
    print(f"batched fits                  {1e6 * fitting:8.1f} us a fit        {loop / fitting:4.0f} times")
    print(f"drawn, fitted and averaged    {1e6 * whole:8.1f} us a replicate  {loop / whole:4.0f} times")
    print(f"largest relative difference of the estimates {difference:.1e}; failed fits {failed}")
    print(f"peak memory {small / 1e6:.1f} MB at 50,000 replicates, {large / 1e6:.1f} MB at 500,000")
    return loop / whole >= 100 and difference < 1e-4 and not failed and large < 1.2 * small


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
