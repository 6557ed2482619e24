"""cd benchmarks && python -m hunt --formulas 3000 --seed 1 --log hunt.jsonl"""

from __future__ import annotations

import argparse
import json
import os
import sys
from collections import Counter
from dataclasses import asdict
from functools import partial

from hunt import NESTED_SECONDS, OUTCOMES, PER_MODEL, SECONDS, Trial, trials_of_model
from numeric.executors import Execution, run_tasks


def _block(seed: int, seconds: float, number: int) -> list[Trial]:
    return list(trials_of_model(seed, number, seconds))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--formulas", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--seconds",
        type=float,
        default=SECONDS,
        help=f"for the engine; with {NESTED_SECONDS:g} it tries nested integrals",
    )
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--log", default=os.devnull, help="a file for every trial, as a line of JSON")
    options = parser.parse_args()
    counts: Counter[str] = Counter()
    blocks = range(-(-options.formulas // PER_MODEL))
    with open(options.log, "w", buffering=1, encoding="utf-8") as log:
        for done in run_tasks(
            partial(_block, options.seed, options.seconds), blocks, Execution(options.jobs, timeout=600)
        ):
            if done.status != "ok":
                counts["crashed"] += PER_MODEL
                print(f"model {options.seed}/{done.index}: {done.status}: {done.error!r}", flush=True)
            for trial in done.value or ():
                counts[trial.outcome] += 1
                print(json.dumps(asdict(trial)), file=log)
                if trial.outcome in ("disagrees", "crashed"):
                    print(f"{trial.name} {trial.outcome}: {trial.formula}: {trial.detail}", flush=True)
    for outcome, meaning in OUTCOMES.items():
        print(f"{counts[outcome]:6,}  {meaning}")
    return 1 if counts["disagrees"] + counts["crashed"] else 0


if __name__ == "__main__":
    sys.exit(main())
