"""Run the sweep, print each miss, then the counts by kind of claim."""

from __future__ import annotations

import argparse
import sys
from collections import Counter

import numeric.simulation  # noqa: F401  Once here, and not in the worker of every file.
from numeric.executors import Execution
from sweep import draw, run

_SCORES = (
    "right",
    "undecided",
    "accepted within simulation error",
    "false claim accepted",
    "true claim refuted",
)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--claims", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--only", default="", help="only claims whose setting/truth/kind holds this text")
    arguments = parser.parse_args()
    entries = [
        e for e in draw(arguments.claims, arguments.seed) if arguments.only in f"{e.setting.name}/{e.id}"
    ]
    counts: Counter[tuple[str, str]] = Counter()
    verdicts: Counter[str] = Counter()
    seconds = 0.0
    for outcome in run(entries, arguments.seed, Execution(arguments.jobs)):
        entry, result = outcome.entry, outcome.result
        counts[f"{'true' if entry.variant.true else 'false'}: {entry.variant.kind}", outcome.score] += 1
        verdicts[result.verdict] += 1
        seconds += result.seconds
        if outcome.score != "right" or result.seconds > 5:
            where = f" at {dict(result.witness.at)}" if result.witness else ""
            label = f"{outcome.score} ({result.seconds:.1f} s): {entry.setting.name}/{entry.id}"
            print(f"{label}: {result.reason}{where}", flush=True)
        if (done := verdicts.total()) % 100 == 0:
            print(f"{done} claims, {seconds:.0f} s of CPU", file=sys.stderr, flush=True)
    print("\n| claims | " + " | ".join(_SCORES) + " |\n|" + "---|" * (1 + len(_SCORES)))
    for kind in sorted({kind for kind, _ in counts}):
        print(f"| {kind} | " + " | ".join(str(counts[kind, score]) for score in _SCORES) + " |")
    totals = [sum(n for (_, score), n in counts.items() if score == wanted) for wanted in _SCORES]
    print(f"| all {len(entries)} | " + " | ".join(map(str, totals)) + " |")
    print(f"\n{dict(verdicts)}; {seconds:.0f} s of CPU")
    return int(any(totals[2:]) or totals[1] > 0.03 * len(entries))


if __name__ == "__main__":
    sys.exit(main())
