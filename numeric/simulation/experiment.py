"""One block of replicates: draw the samples, fit them, and compute some statistics."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sympy import Expr, Symbol

from derive.language.nodes import Draw, Observation, SampleValue, substitute
from derive.language.operators import MLE
from derive.models.model import Model
from numeric.errors import NotEvaluated
from numeric.sampling.prior import PriorSampler
from numeric.sampling.schemes import Resampler, Sampler, new_draw, sampler
from numeric.simulation.fitter import Fitter, fitter_of
from numeric.vectorised import ArrayFunction, compile_arrays
from numeric.vectorised.program import Array

_BLOCK_VALUES, _MOST_ROWS = 200_000, 8192
_PILOT, _PILOT_ROWS = 0, 48
_NEW = "new "  # Starts the name of the one-value sample that stands for a new draw.

Values = Mapping[Symbol, Any]


@dataclass(frozen=True)
class Experiment:
    """It holds no symbolic work, so a block gives the same bits in any process.

    `sources` are keyed by their place in the seed, so each sample has a stream of its own.
    """

    values: Values
    sources: Mapping[int, Sampler | Resampler]
    prior: PriorSampler | None
    fitter: Fitter | None
    estimates: Mapping[Symbol, Symbol]
    statistics: ArrayFunction
    seed: int
    stream: int
    thorough: bool = False

    @property
    def block_rows(self) -> int:
        size = max(1, sum(source.size for source in self.sources.values()))
        return max(min(_BLOCK_VALUES // size, _MOST_ROWS), min(64, 10 * _BLOCK_VALUES // size), 1)

    def blocks(self, replicates: int) -> list[tuple[int, int]]:
        """The number (from 1) and the rows of each block, as even as they can be."""
        count = -(-replicates // self.block_rows)
        return [(k + 1, (replicates + k) // count) for k in range(count)]

    def run(self, block: int, rows: int) -> Array:
        """One row for each statistic, one column for each replicate; NaN where it has no value."""
        with np.errstate(all="ignore"):
            return self._measure(*self._draw(block, rows), rows)

    def pilot(self) -> tuple[Experiment, Array, Array]:
        """Try a few replicates. Gives the experiment to run, their statistics, and each one's noise.

        If further starts find a higher peak in any of them, every replicate will be fitted that way.
        """
        rows = min(_PILOT_ROWS, max(8, self.block_rows // 8))
        with np.errstate(all="ignore"):
            values, samples = self._draw(_PILOT, rows)
            if lost := [name for name, sample in samples.items() if np.isnan(sample).any(axis=1).all()]:
                raise NotEvaluated(
                    f"{lost[0].removeprefix(_NEW)} cannot be drawn in double precision at these values"
                )
            chosen = self
            if self.fitter:
                quick, careful = (
                    np.array(list(self.fitter(values, samples, t).values())) for t in (False, True)
                )
                chosen = replace(self, thorough=bool(np.any(np.abs(quick - careful) > 1e-4 * np.abs(quick))))
            # Digits that a statistic loses to cancellation show when its inputs move in their last bits.
            shake = _generator(self.seed, self.stream, _PILOT, 0).uniform
            both = {
                name: np.vstack([x, x * (1 + shake(-1e-15, 1e-15, x.shape))]) for name, x in samples.items()
            }
            twice = {symbol: np.tile(v, 2) if np.ndim(v) else v for symbol, v in values.items()}
            statistics, shaken = np.hsplit(chosen._measure(twice, both, 2 * rows), 2)
            return chosen, statistics, np.nan_to_num(np.abs(statistics - shaken), posinf=0.0).mean(axis=1)

    def _draw(self, block: int, rows: int) -> tuple[Values, dict[str, Array]]:
        values = self.values
        if self.prior:
            values = {**values, **self.prior(_generator(self.seed, self.stream, block, 0), rows)}
        samples = {}
        for key, source in self.sources.items():
            samples.update(source(_generator(self.seed, self.stream, block, key), rows, values))
        return values, samples

    def _measure(self, values: Values, samples: Mapping[str, Array], rows: int) -> Array:
        if self.fitter:
            found = self.fitter(values, samples, self.thorough)
            values = {**values, **{symbol: found[p] for p, symbol in self.estimates.items()}}
        return np.array([np.broadcast_to(s, rows) for s in self.statistics(values, samples)]).reshape(
            -1, rows
        )


def _generator(seed: int, *place: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed % 2**128, spawn_key=place))


class Design:
    """Statistics of a model's samples, new draws and MLEs, compiled once for any parameter values."""

    def __init__(self, statistics: Sequence[Expr], model: Model, likelihood: Expr | None = None) -> None:
        self.model = model
        fitted = {node.args[0] for s in statistics for node in s.atoms(MLE)}
        self.fitter = fitter_of(model, likelihood) if fitted else None
        if self.fitter and (absent := sorted(map(str, fitted - set(self.fitter.parameters)))):
            raise NotEvaluated(f"the likelihood says nothing about {absent[0]}")
        self.estimates = {p: Symbol(f"@mle {p}", **p.assumptions0) for p in model.unknown if p in fitted}
        used = {node for s in statistics for node in s.atoms(SampleValue)}
        draws = {
            n: Observation(Symbol(_NEW + n.sample, **n.args[0].assumptions0), 1)
            for n in used
            if isinstance(n, Draw)
        }
        self.drawn = {node.sample for node in draws}
        self.sampled = {node.sample.removesuffix("_censored") for node in used - set(draws)}
        self.sampled |= {name for name, s in model.samples.items() if fitted and s.size is not None}
        names = draws | {MLE(p): symbol for p, symbol in self.estimates.items()}
        self.statistics = compile_arrays([substitute(s, names) for s in statistics])

    def at(
        self,
        values: Values,
        seed: int,
        stream: int = 0,
        from_prior: bool = False,
        resample: Mapping[str, Resampler] | None = None,
    ) -> Experiment:
        """With `resample`, samples come from the data and `values` only start the fits."""
        sources: dict[int, Sampler | Resampler] = {}
        with np.errstate(all="ignore"):
            prior = PriorSampler(self.model, values) if from_prior else None
            typical = {**values, **prior(_generator(0), _PILOT_ROWS)} if prior else values
            for k, (name, sample) in enumerate(self.model.samples.items()):
                if name in self.sampled:
                    sources[2 * k + 1] = resample[name] if resample else sampler(sample, typical)
                if name in self.drawn:
                    sources[2 * k + 2] = new_draw(sample, _NEW + name, typical)
        return Experiment(values, sources, prior, self.fitter, self.estimates, self.statistics, seed, stream)
