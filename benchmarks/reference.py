"""How `statderive reference` scales: processor time and peak memory for grids ten times apart.

Run it as `python benchmarks/reference.py`. Each size runs in a new process, beside a plain mpmath loop
that writes the same table without certifying it.
"""

import csv
import os
import resource
import subprocess
import sys
import time

import mpmath

FORMULA = "besselk(n + 1, 2*sqrt(c))*c^((n + 1)/2)/factorial(n)"
ORDERS = range(1, 11)
SIZES = (1_000, 10_000, 100_000)
DIGITS = 50


def ours(size: int) -> None:
    from numeric.executors import Execution
    from verify.reference import reference_table

    grid = {"n": list(ORDERS), "c": f"0.1:10:{size // len(ORDERS)}"}
    table = reference_table(FORMULA, grid, digits=DIGITS, execution=Execution(jobs=1))
    began = time.process_time()
    tally = table.write(os.devnull, "csv")
    assert tally.counts == {"certified": size}
    print(time.process_time() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)


def peer(size: int) -> float:
    began = time.process_time()
    with mpmath.workdps(DIGITS), open(os.devnull, "w") as file:
        for n in ORDERS:
            for c in mpmath.linspace("0.1", 10, size // len(ORDERS)):
                value = mpmath.besselk(n + 1, 2 * mpmath.sqrt(c)) * mpmath.sqrt(c) ** (n + 1) / mpmath.fac(n)
                csv.writer(file).writerow([n, c, value])
    return (time.process_time() - began) / size


def main() -> None:
    each = peer(200)
    print(f"mpmath loop: {each * 1e6:,.0f} us a point")
    print(f"{'points':>8} {'CPU s':>7} {'us a point':>11} {'peak MB':>8} {'times mpmath':>13}")
    for size in SIZES:
        output = subprocess.check_output([sys.executable, "-P", __file__, str(size)], text=True)
        seconds, megabytes = map(float, output.split())
        point = seconds / size
        print(f"{size:8,} {seconds:7.2f} {point * 1e6:11.0f} {megabytes:8.0f} {each / point:13.1f}")


if __name__ == "__main__":
    ours(int(sys.argv[1])) if sys.argv[1:] else main()
