"""Narrower statements to try: a region of the domain, or the same claim under another scheme."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import combinations, islice

import sympy as sp
from sympy import Basic

from derive.errors import InputError
from derive.language.nodes import Draw, SampleValue
from derive.language.text import to_text
from derive.models.model import Model
from verify.claims.variants import merged
from verify.judge.findings import Finding
from verify.judge.statement import Statement
from verify.judge.survey import case_branches
from verify.needs import OF_THE_LIKELIHOOD, used_samples
from verify.points import trials_in
from verify.points.space import true_at
from verify.routes.simulated import ALARM, simulate, standard_errors

_SCHEMES = {"lower-records": "lower records", "upper-records": "upper records", "iid": "an iid sample"}
_MOST_SYMBOLS = 8
_LONGEST_CONDITION = 120


def neighbours(statement: Statement) -> Iterator[tuple[str, Statement]]:
    sides = sp.Tuple(statement.left, statement.right)
    if not (sides.has(*OF_THE_LIKELIHOOD) or any(not isinstance(v, Draw) for v in sides.atoms(SampleValue))):
        return
    samples = [sample for sample in used_samples(sides, statement.model) if sample.size is not None]
    for scheme, words in _SCHEMES.items():
        if all(sample.scheme == scheme for sample in samples):
            continue
        try:
            model = _under(statement.model, scheme, tuple(sample.name for sample in samples))
        except InputError:
            continue
        neighbour = replace(statement, model=model)
        if not _plainly_false(neighbour):
            yield f'it holds for {words} (scheme = "{scheme}"), not for the scheme given', neighbour


@lru_cache(maxsize=64)
def _under(model: Model, scheme: str, samples: tuple[str, ...]) -> Model:
    """The same object each time, so that what was derived for it is found again."""
    return Model.from_tables(merged(model.tables, {"sample": {name: {"scheme": scheme} for name in samples}}))


def _plainly_false(statement: Statement) -> bool:
    """By one small simulation, which is far quicker than a derivation."""
    case = statement.cases[0]
    if not (case.left.can_simulate and case.right.plain):
        return False
    for trial in (trial for space in case.spaces[:1] for trial in islice(trials_in(space, 0), 1)):
        found, right = (
            simulate([case.left.expr], case.model, trial.point, 4_000, 0, 1.0),
            case.right.read(trial.point, 8),
        )
        return (
            right.finite
            and not isinstance(found, str)
            and standard_errors(found[0], float(right.value)) > 2 * ALARM
        )
    return False


def regions(finding: Finding) -> Iterator[tuple[str, Statement]]:
    """Regions that leave the witness out: the wide ones first, then single values."""
    statement = finding.case.statement
    for condition in dict.fromkeys(_conditions(finding)):
        text = to_text(condition).replace("==", "=")
        outside = condition not in (sp.true, sp.false) and not true_at(condition, finding.point)
        if outside and len(text) < _LONGEST_CONDITION:
            yield (
                f"it holds {'when' if condition.has(sp.Eq) else 'where'} {text}",
                statement.narrowed(condition),
            )


def _conditions(finding: Finding) -> Iterator[Basic]:
    case, space = finding.case, finding.trial.space
    present = sp.Tuple(*(side.form.guarded for side in case.sides if side.form)).free_symbols
    symbols = [s for s in case.model.domains if s in space.free and s in present][:_MOST_SYMBOLS]
    integers = {s: space.model.domains[s].low for s in symbols if s.is_integer}
    reals = [s for s in symbols if s not in integers]
    # A guess such as theta0 is the likeliest thing to have been confused with its parameter.
    yield from (sp.Eq(a, b, evaluate=False) for a in reals for b in reals if b.name in (f"{a}0", f"{a}_0"))
    branches = [sp.And(*branch) for branch in case_branches(case)[:6]]
    if case.examples or case.statement.right == 1:  # A condition that is claimed is no region for itself.
        branches = []
    taken = [branch for branch in branches if true_at(branch, finding.point)]
    yield from (sp.Not(branch) for branch in taken[-1:])
    if finding.trial.kind != "moderate":
        yield from (s >= least + k for s, least in integers.items() if least.is_finite for k in (1, 2, 3))
    yield from branches
    for symbol in reals:
        yield from (symbol > 0, symbol > 1, symbol < 1)
    # Names such as theta1 and theta2 make the likeliest pair.
    pairs = [(a, b) for a, b in combinations(symbols, 2) if a.is_integer == b.is_integer]
    pairs.sort(
        key=lambda pair: (
            pair[0].name.rstrip("_0123456789") != pair[1].name.rstrip("_0123456789"),
            not pair[0].is_integer,
        )
    )
    yield from (sp.Eq(a, b, evaluate=False) for a, b in pairs)
    yield from (sp.Eq(s, 1) for s in reals)
    yield from (sp.Eq(s, 0) for s in reals)
    yield from (sp.Eq(s, 1) for s in integers)
