"""Measure how often the judge is wrong. From `benchmarks/`: python -m sweep --claims 2000"""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from random import Random

from derive.models.catalogue import FAMILIES
from numeric.executors import Execution, run_tasks
from sweep.truths import Setting, settings
from sweep.variants import Variant, is_false, variants
from verify.checking import DEFAULT_TIMEOUT, check
from verify.claims import parse_claims
from verify.results import ClaimResult

_SYMBOLS = {"t": "positive", "c": "positive", "d": "positive", "n": "integer >= 1", "m": "integer >= 1"}


@dataclass(frozen=True)
class Entry:
    setting: Setting
    id: str
    variant: Variant


@dataclass(frozen=True)
class Outcome:
    entry: Entry
    result: ClaimResult

    @property
    def score(self) -> str:
        if self.result.verdict == "undecided":
            return "undecided"
        if self.result.holds == self.entry.variant.true:
            return "right"
        if self.result.holds and self.result.reason.startswith("by simulation only"):
            return "accepted within simulation error"
        return "false claim accepted" if self.result.holds else "true claim refuted"


def draw(count: int, seed: int) -> list[Entry]:
    """Truths in turn from every setting; from each, the claim or a rewrite of it, and a mutation."""
    random, entries = Random(seed), []
    every = settings()
    random.shuffle(every)
    queues = [(setting, random.sample(setting.truths, len(setting.truths))) for setting in every]
    used: Counter[str] = Counter()
    for turn in range(max(len(truths) for _, truths in queues)):
        for setting, truths in queues:
            for truth in truths[turn : turn + 1]:
                true, false = variants(setting, truth, random)
                chosen = [true[0] if random.random() < 0.4 else min(true[1:], key=lambda v: used[v.kind])]
                false.sort(key=lambda variant: used[variant.kind])
                chosen += islice((variant for variant in false if is_false(variant, setting)), 1)
                used.update(variant.kind for variant in chosen)
                entries += [Entry(setting, f"{truth.name}/{variant.kind}", variant) for variant in chosen]
            if len(entries) >= count:
                return entries
    return entries


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items() if item) + " }"
    return json.dumps(value)


def claims_file(setting: Setting, entries: list[Entry]) -> str:
    tables = {"format": 1, "symbols": _SYMBOLS, "sample": setting.samples, "prior": setting.prior}
    lines = [f"{key} = {_toml(value)}" for key, value in tables.items() if value]
    for entry in entries:
        v = entry.variant
        keys = {"id": entry.id, "left": v.left, "right": v.right, "where": v.where, "up_to": v.up_to}
        lines += ["[[claim]]", *(f"{key} = {_toml(value)}" for key, value in keys.items() if value)]
    return "\n".join(lines)


def _judge_file(seed: int, text: str) -> tuple[ClaimResult, ...]:
    execution = Execution(jobs=1, timeout=DEFAULT_TIMEOUT)
    return check(parse_claims(text), seed=seed, hints=False, execution=execution).claims


def run(entries: list[Entry], seed: int, execution: Execution) -> Iterator[Outcome]:
    """One task for each model, so that a claim and its mutation share their derivation."""
    names = dict.fromkeys(entry.setting.name for entry in entries)
    groups = [[entry for entry in entries if entry.setting.name == name] for name in names]
    texts = (claims_file(group[0].setting, group) for group in groups)
    for done in run_tasks(partial(_judge_file, seed), texts, execution):
        if done.status != "ok":
            raise RuntimeError(f"{groups[done.index][0].setting.name}: {done.status}: {done.error}")
        yield from map(Outcome, groups[done.index], done.value)


def families_left_out() -> set[str]:
    return FAMILIES.keys() - {s.samples["X"].get("family") for s in settings() if s.samples}
