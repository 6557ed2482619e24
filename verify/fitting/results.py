"""What a fit returns. Every number is a `Value`: its `str` is its digits, and `.value` an mpmath number."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from pathlib import Path
from typing import Any, Literal

from derive.models.model import Model
from numeric.point import Point
from numeric.precision import Value
from verify.results import Formula

Interval = tuple[Value, Value]
Matrix = tuple[tuple[Value, ...], ...]
Status = Literal["interior", "support", "unidentified", "boundary", "unbounded", "flat", "failed"]


@dataclass(frozen=True)
class Estimate:
    """The MLE of a parameter or of a function of them. `intervals` may hold "wald", "log_wald",
    "logit_wald" and "exact"."""

    quantity: Formula
    value: Value
    standard_error: Value | None = None
    intervals: Mapping[str, Interval] = field(default_factory=dict)


@dataclass(frozen=True)
class Information:
    parameters: tuple[Formula, ...]
    observed: Matrix
    expected: Matrix | None
    covariance: Matrix


@dataclass(frozen=True)
class Distance:
    """The two-sided Kolmogorov-Smirnov statistic. The p-value takes the parameters as given in advance."""

    statistic: Value
    p_value: float


@dataclass(frozen=True)
class BayesEstimate:
    """`estimates` maps each loss, such as "linex(1.5)", to the estimate, or to None if there is none."""

    quantity: Formula
    estimates: Mapping[str, Value | None]
    credible: Interval | None = None


@dataclass(frozen=True)
class PretestEstimate:
    quantity: Formula
    value: Value
    interval: Interval | None = None


@dataclass(frozen=True)
class Pretest:
    """Guessed values stand unless a test rejects them. An exact test has no statistic."""

    guess: Mapping[str, str]
    test: Literal["exact", "likelihood-ratio", "Wald"]
    rejected: bool
    estimates: tuple[PretestEstimate, ...]
    statistic: Value | None = None
    p_value: Value | None = None


def _plain(value: Any) -> Any:
    if isinstance(value, Value | Formula):
        return value.text
    if isinstance(value, Fit):
        return value.to_json()
    if is_dataclass(value):
        return {f.name: _plain(getattr(value, f.name)) for f in fields(value) if f.repr}
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, tuple) else value


class _Shown:
    """A result that shows as tables, in a terminal, a notebook or a paper."""

    def to_json(self) -> dict[str, Any]:
        return {f.name: _plain(getattr(self, f.name)) for f in fields(self) if f.repr}  # type: ignore[arg-type]

    def text(self, digits: int = 6) -> str:
        from verify.fitting.layout import as_text
        from verify.fitting.tables import blocks

        return as_text(blocks(self, digits))

    def latex(self, digits: int = 6) -> str:
        from verify.fitting.layout import as_latex
        from verify.fitting.tables import blocks

        return as_latex(blocks(self, digits))

    def _repr_html_(self) -> str:
        from verify.fitting.layout import as_html
        from verify.fitting.tables import blocks

        return as_html(blocks(self, 6))

    def __str__(self) -> str:
        return self.text()

    __repr__ = __str__


@dataclass(frozen=True, repr=False)
class Hyperparameters(_Shown):
    """A prior's hyperparameters: one row, or one for each cell of a grid, led by the cell's values."""

    source: str
    rows: tuple[Mapping[str, Value], ...]


@dataclass(frozen=True, repr=False)
class Fit(_Shown):
    """A maximum-likelihood fit.

    `status` is "interior"; "support", where an estimate is an end of the support; "unidentified", where
    `estimates` holds the combinations that the data determine; or, with no estimates, "boundary",
    "unbounded", "flat" or "failed". `notes` explain, and say what is left out and why.
    """

    law: str
    samples: tuple[str, ...]
    status: Status
    level: float
    model: Model = field(repr=False)
    # The data, the known values and, where there are any, the estimates.
    point: Point = field(repr=False)
    parameters: tuple[Estimate, ...] = ()
    derived: tuple[Estimate, ...] = ()
    loglik: Value | None = None
    free_parameters: int = 0
    aic: Value | None = None
    bic: Value | None = None
    ks: Mapping[str, Distance] = field(default_factory=dict)
    information: Information | None = None
    hyperparameters: Hyperparameters | None = None
    bayes: tuple[BayesEstimate, ...] = ()
    pretest: Pretest | None = None
    notes: tuple[str, ...] = ()
    # The other routes that agreed with the log-likelihood, and found no higher one.
    checked: tuple[str, ...] = ()

    @property
    def estimates(self) -> dict[str, Value]:
        return {estimate.quantity.text: estimate.value for estimate in self.parameters}

    def to_json(self) -> dict[str, Any]:
        return {"estimates": _plain(self.estimates), **super().to_json()}

    def plot(self, path: str | Path | None = None) -> Any:
        """The fitted law over the data, as a Matplotlib figure; also saved, if given a path."""
        from verify.fitting.plot import plot_fits

        return plot_fits([self], path)


@dataclass(frozen=True, repr=False)
class Ranking(_Shown):
    """Fits of several laws to the same data, by rising AIC. `skipped` says why a law has no fit."""

    fits: tuple[Fit, ...]
    skipped: Mapping[str, str]
    notes: tuple[str, ...] = ()

    def to_json(self) -> dict[str, Any]:
        """The best fit's `estimates` and `loglik` come first, as for a single fit."""
        best = self.fits[0].to_json() if self.fits else {"law": None, "estimates": {}, "loglik": None}
        return {key: best[key] for key in ("law", "estimates", "loglik")} | super().to_json()

    def plot(self, path: str | Path | None = None) -> Any:
        """The best six laws over the data, as a Matplotlib figure; also saved, if given a path."""
        from verify.fitting.plot import plot_fits

        return plot_fits(self.fits[:6], path)
