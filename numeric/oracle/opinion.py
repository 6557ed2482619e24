"""What the oracle makes of a value: runs at rising effort, until they agree with it or firmly do not."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Literal

import numpy as np

from derive.language.syntax import Syntax, builtin
from numeric.oracle.arithmetic import real
from numeric.oracle.calculus import between, unbetween
from numeric.oracle.declared import Declared
from numeric.oracle.experiments import Observed, observed_samples, repeat
from numeric.oracle.inference import allowed, domain, estimates
from numeric.oracle.interpreter import Place
from numeric.oracle.run import Budget, OutOfReach, OutOfWork, Run

_WORK = 2.5e7
_EFFORTS, _EFFORTS_TO_CONTRADICT = 7, 5
_TRIAL_SAMPLES = 24
_MORE_WORK_ON_SUSPICION = 8
_RUNS, _RUNS_ON_SUSPICION = 4, 8
# Relative spreads: at the first, more effort is needless; beyond the second, agreement says too little.
_FINE, _COARSE = 1e-3, 0.02
# Gaps, in spreads, within which a value agrees and beyond which it differs. Libraries err by more than the
# rounding that runs imitate, so where nothing else is approximate the gap must be far wider.
_AGREES, _DIFFERS, _DIFFERS_IN_ROUNDING = 2.5, 6, 500
_APART = 30
# Relative gaps that never count: with rounding alone, with approximations, and with tails cut short.
_FLOORS = 1e-6, 5e-5, 5e-3
_NOT_FIRM = "the gap is not beyond doubt"


@dataclass(frozen=True)
class Question:
    """`offered` gives the engine's formula for `umvue(...)`, `bayes(...)` or `mle(...)`, or None. An opinion
    that used one agrees only if the formula passes a test of its own."""

    tree: Syntax
    model: Declared
    values: Mapping[str, Fraction | float]
    samples: Mapping[str, Sequence[Fraction]] = field(default_factory=dict)
    offered: Callable[[Syntax], Syntax | None] = lambda estimator: None


@dataclass(frozen=True)
class Opinion:
    """`value` is NaN for "no value", and `error` is the spread of the runs.

    Short of "differs", it may lean against a value: "suspect" if the gap is too small to be firm, and "apart"
    if it is wide but the runs may have missed something. `note` says why it does not agree.
    """

    verdict: Literal["agrees", "differs", "suspect", "apart", "unsure"]
    value: float = math.nan
    error: float = 0.0
    note: str = ""

    @property
    def leans(self) -> bool:
        return self.verdict in ("suspect", "apart")

    @property
    def relative_error(self) -> float:
        return self.error / abs(self.value) if abs(self.value) > 10 * self.error else 0.0


def opinion_on(question: Question, claimed: float, error: float = 0.0, effort: float = 1.0) -> Opinion:
    """`claimed` may be infinite, or NaN for "no value", and has an `error` of its own if it was simulated."""
    work = effort * _WORK
    used: dict[Syntax, Syntax | None] = {}

    def offered(estimator: Syntax) -> Syntax | None:
        return (
            used[estimator] if estimator in used else used.setdefault(estimator, question.offered(estimator))
        )

    place = _place(replace(question, offered=offered))
    found = _opinion(place, question.tree, claimed, work, error)
    if used and not math.isfinite(claimed):
        return Opinion("unsure", note="it has only the derived estimator to go by")
    for estimator, formula in list(used.items()) if found.verdict == "agrees" or found.leans else ():
        test = _unbiased if estimator.text == "umvue" else _as_defined
        try:
            with np.errstate(all="ignore"):
                tested = test(place, estimator, formula, work) if formula else found
        except OutOfReach as reason:
            tested = Opinion("unsure", note=str(reason))
        if tested.verdict == "differs" or tested.verdict != "agrees" and found.verdict == "agrees":
            found = tested
        elif tested.verdict == "agrees":  # The value is no surer than the formula that it came from.
            found = replace(found, error=max(found.error, tested.relative_error * abs(found.value)))
        if found.verdict == "differs":
            break
    return found


def best_estimates(question: Question) -> dict[str, float] | str:
    """The highest place of the likelihood that a search finds, or why there is none."""
    try:
        with np.errstate(all="ignore"):
            found = {name: float(value) for name, value in estimates(_place(question)).items()}
    except OutOfReach as reason:
        return str(reason)
    return found if all(map(math.isfinite, found.values())) else "it found no parameters that allow the data"


def _place(question: Question) -> Place:
    samples = {name: Observed(np.array(v, float), tuple(v)) for name, v in question.samples.items()}
    values = {name: v if isinstance(v, Fraction) else np.float64(v) for name, v in question.values.items()}
    return Place(question.model, Run(2, 1, Budget(4 * _WORK)), question.offered, values, samples)


def _unbiased(place: Place, estimator: Syntax, formula: Syntax, work: float) -> Opinion:
    """A UMVUE has no definition to run. It is tried at the parameters' own values, and to either side."""
    ratio = Syntax("mul", "*/", (builtin("E", 0, formula), *estimator.children))
    ends = {name: domain(place, name) for name in place.model.unknown}
    agreed: list[Opinion] = []
    for shift in (0.0, 0.5, -0.6):
        moved = {p: between(*e, unbetween(*e, real(place.named(p))) + shift)[0][()] for p, e in ends.items()}
        there = place.with_symbols(moved) if shift else place
        if len(agreed) < 2 and allowed(there):
            found = _opinion(there, ratio, 1.0, work / 2)
            if found.verdict == "differs" and math.isfinite(found.value):
                return replace(
                    found, note=f"the mean of the derived UMVUE is {found.value:.4g} times its target"
                )
            agreed += [found] * (found.verdict == "agrees")
    if len(agreed) < 2:
        return Opinion("unsure", note="it could not test that the UMVUE is unbiased")
    return max(agreed, key=lambda opinion: opinion.error)


def _as_defined(place: Place, estimator: Syntax, formula: Syntax, work: float) -> Opinion:
    """The formula against the search, or the integral, that defines the estimator, on a few samples."""
    key = ("trial samples",)
    if key not in place.run.remembered:
        inner = repeat(place, observed_samples(place), [], few=_TRIAL_SAMPLES)[0]
        place.run.remembered[key] = replace(inner, offered=lambda estimator: None)
    inner = place.run.remembered[key]
    ours, theirs = np.broadcast_arrays(real(inner.value(estimator)), real(inner.value(formula)))
    gaps = abs(ours - theirs) / (abs(ours) + np.median(abs(ours)))
    if np.mean(gaps < _FINE) > 0.9:
        return Opinion("agrees", 1.0, _FINE)
    if place.run.doubt or np.mean(gaps > 10 * _FINE) < 0.25:
        return Opinion("unsure", note=f"it could not test the derived {estimator.text}(...)")
    k = np.nanargmax(gaps)
    note = f"the derived {estimator.text}(...) of one sample is {theirs.flat[k]:.5g}, not {ours.flat[k]:.5g}"
    return Opinion("differs", float(ours.flat[k]), note=note)


def _once(place: Place, tree: Syntax, run: Run) -> float:
    def overflowed(kind: str, flag: int) -> None:
        run.overflows += 1

    with np.errstate(all="ignore", over="call", under="call", call=overflowed):
        value = float(real(replace(place, run=run).value(tree)))
    if any(v and not 1e-9 < abs(v) < 1e9 for v in place.symbols.values()):
        run.doubts("a symbol has an extreme value")
    if run.overflows and not math.isfinite(value):
        run.doubts("a number is beyond the range of doubles")
    return value


def _opinion(place: Place, tree: Syntax, claimed: float, work: float, error: float = 0.0) -> Opinion:
    budget, firm = Budget(work), False
    last = Opinion("unsure", note="it needs too much work")
    # In a far tail, a difference of a density that is itself a difference is only noise.
    names = {part.text for part in place.model.parts(tree)}
    far = not (names & {"fisher", "cox_snell", "delta_var"} or {"diff", "loglik"} <= names)
    for effort in range(_EFFORTS):
        before, count = budget.spent, _RUNS_ON_SUSPICION if last.verdict == "differs" else _RUNS
        runs = [Run(effort, k, budget, far) for k in range(count)]
        try:
            found = _weighed([_once(place, tree, run) for run in runs], runs, claimed, error)
        except OutOfWork:
            break
        except OutOfReach as reason:
            return Opinion("unsure", note=str(reason))
        # A zero is judged against what was averaged, which says little, so it must be met closely.
        scale = abs(claimed) or (runs[0].size or 1.0) * _FINE / _COARSE
        if found.verdict == "agrees" and not found.error > _FINE * scale:
            return found
        if found.verdict == "agrees" and found.error > _COARSE * scale:
            found = replace(found, verdict="unsure", note="its own error is too large")
        firm = found.verdict == last.verdict in ("differs", "apart") and _steady(last, found, claimed)
        last, against = found, found.verdict in ("differs", "suspect")
        budget.limit = work * (_MORE_WORK_ON_SUSPICION if against else 1)
        settling = (
            math.isnan(claimed) and found.error < 5 * _FINE * abs(found.value) and not runs[0].remembered
        )
        # Few nodes can miss a narrow feature twice over, so a contradiction takes all the effort there is.
        if runs[0].approximations and (against or settling or math.isfinite(claimed)):
            enough = _EFFORTS_TO_CONTRADICT if firm else _EFFORTS
        else:
            enough = 2 if against or found.leans else 0
        if effort >= enough or budget.spent + 2.5 * (budget.spent - before) > budget.limit:
            break
    if firm or last.verdict not in ("differs", "apart"):
        return last
    return replace(
        last, verdict="suspect" if last.verdict == "differs" else "unsure", note=last.note or _NOT_FIRM
    )


def _weighed(values: list[float], runs: list[Run], claimed: float, error: float) -> Opinion:
    doubt = next((run.doubt for run in runs if run.doubt), "a condition is too near a tie" * _has_tie(runs))
    approximate = any(run.approximations or run.differenced for run in runs)
    if not all(map(math.isfinite, values)):
        if len(set(map(str, values))) > 1 or doubt:
            return Opinion("unsure", note=doubt or "its runs do not agree that there is a value")
        if str(values[0]) == str(claimed):
            return Opinion("agrees", claimed)
        if math.isfinite(claimed):
            return Opinion("differs", values[0])
        return Opinion("unsure", values[0], note="it finds no finite value either")
    size = max(map(abs, values)) or 1.0
    mean, spread = (size * float(f(np.divide(values, size))) for f in (np.mean, lambda v: np.std(v, ddof=1)))
    if not math.isfinite(claimed):
        # A divergence may begin beyond any node, and a search ends somewhere even if there is no maximum.
        blind = approximate and (math.isinf(claimed) or runs[0].remembered)
        if blind or doubt or spread > _FINE * abs(mean):
            return Opinion("unsure", mean, spread, doubt or "nodes cannot show that there is no finite value")
        return Opinion("differs", mean, spread)
    floor = _FLOORS[approximate if runs[0].far else -1]
    gap = abs(mean - claimed) - 5 * error - floor * max(abs(claimed), 1e-3 * runs[0].size)
    if gap <= _AGREES * spread:
        return Opinion("agrees", mean, spread)
    if spread > 0.15 * max(abs(mean), runs[0].size):
        return Opinion("unsure", mean, spread, doubt or "its own error is too large")
    if doubt:
        apart = gap > _APART * spread + _COARSE * abs(claimed) and spread < _COARSE * abs(mean)
        return Opinion("apart" if apart else "unsure", mean, spread, doubt)
    if gap > (_DIFFERS if approximate else _DIFFERS_IN_ROUNDING) * spread:
        return Opinion("differs", mean, spread)
    return Opinion("suspect", mean, spread, _NOT_FIRM)


def _has_tie(runs: list[Run]) -> bool:
    """Whether a condition held by a margin that is small beside its spread."""
    if len({len(run.margins) for run in runs}) > 1:
        return True
    margins = np.clip(np.nan_to_num([run.margins for run in runs]), -1e100, 1e100)
    return bool(np.any(abs(margins.mean(axis=0)) < 10 * margins.std(axis=0)))


def _steady(first: Opinion, second: Opinion, claimed: float) -> bool:
    """Whether more effort left the oracle's value where it was."""
    if not math.isfinite(second.value - claimed):
        return str(first.value) == str(second.value) or math.isfinite(first.value - second.value)
    return abs(first.value - second.value) < abs(second.value - claimed) / 4
