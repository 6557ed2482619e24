"""What goes on a model's derivation sheet: the topics of a paper's theory section, in their usual order."""

from __future__ import annotations

from collections.abc import Iterator

from derive.errors import InputError
from derive.inference.pivots import pivot
from derive.models.model import Model
from derive.sheets import bayes, exact, general, pretest
from derive.sheets.plan import Plan, Topic

__all__ = ["Topic", "topics"]


def topics(model: Model) -> Iterator[Topic]:
    if not model.samples:
        raise InputError("a derivation sheet needs a model: give --file, --family, or --cdf, --sf or --pdf")
    plan = Plan(model)
    yield from general.laws(plan)
    if not model.unknown or all(s.size is None for s in model.samples.values()):
        return
    yield from general.likelihood(plan)
    yield from general.moments(plan)
    for reduced in exact.with_gamma_statistics(plan):
        yield from exact.estimators(reduced)
        yield from exact.stress_strength(reduced)
        yield from pretest.stress_strength_test(reduced)
        if len(reduced.model.unknown) == 1 and (found := pivot(reduced.model, reduced.model.unknown[0])):
            yield from exact.intervals(reduced, found)
            yield from pretest.preliminary_test(reduced, found)
            if not model.prior:
                yield from bayes.bayes(bayes.with_conjugate_prior(reduced, found))
    yield from bayes.bayes(plan)
