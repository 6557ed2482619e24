"""What the cross-checks add to `statderive eval`, as whole processes, in processor time.

Run `python benchmarks/cross_check.py`. It exits with status 1 if they add a second to the median command.
"""

import json
import resource
import shlex
import subprocess
import sys
from pathlib import Path
from statistics import median

RATE = '--sf "exp(-a*x)" --at a=2'
COMMANDS = [
    '"1 + 1"',
    '"besselk(1/3, 2)*Gamma(1/3)"',
    '"Integral(exp(-z^2)*log(1 + z), (z, 0, oo))"',
    '"E(X^3)" --family weibull --at shape=2 --at scale=3',
    f'"MSE(mle(a), a)" {RATE} --at n=10',
    f'"MSE(mle(a), a)" {RATE} --at n=1000',
    f'"Var(umvue(X.sf(t)))" {RATE} --at n=8 --at t=1/2 --scheme upper-records',
    f'"E(X.order(3))" {RATE} --at n=7',
    '"fisher(shape, scale)" --family gamma --at shape=2 --at scale=3 --at n=20',
    '"mle(shape)" --family weibull --data 1.2,3.4,2.2,0.7,5.1',
    '"bayes(a, linex(1))" --sf "exp(-a*x)" --data 1,2,3 --prior "a=a*exp(-a)"',
]


def timed(arguments: list[str]) -> tuple[float, list[str]]:
    command = [str(Path(sys.executable).with_name("statderive")), "eval", *arguments, "--json", "--jobs", "1"]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    printed = subprocess.run(command, capture_output=True, check=True).stdout
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, json.loads(printed)["checked"]


def main() -> int:
    added, ratios = [], []
    for command in COMMANDS:
        (plain, _), (checked, routes) = (
            timed(shlex.split(command) + flag) for flag in (["--no-cross-check"], [])
        )
        added.append(checked - plain)
        ratios.append(checked / plain)
        print(f"{plain:5.2f} s {added[-1]:+5.2f} s  {' '.join(routes):18} {command}")
    print(f"median: {median(added):+.2f} s, {median(ratios):.2f} times as long; most: {max(added):+.2f} s")
    return int(median(added) >= 1)


if __name__ == "__main__":
    sys.exit(main())
