"""Certified evaluation against SymPy's evalf and plain mpmath, in processor time within one run.

Run `python benchmarks/precision.py`. It exits with status 1 if a target is missed.
"""

import sys
import time
from pathlib import Path

import mpmath as mp
import sympy as sp

from numeric.point import Point
from numeric.precision import enclose, evaluate

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from precision_formulas import BESSEL_VARIANCE, EI_VARIANCE, posed  # noqa: E402

EXPINT_VARIANCE = "c^(n+1)/factorial(n)*Sum((-1)^i*binomial(2*n, i)*expint(n-i, c), (i, 0, 2*n)) - exp(-2*c)"
DIGITS = 50
CELLS = [(n, 3 * sp.Rational(2, t) ** 5) for n in range(5, 45, 5) for t in range(5, 31, 2)]


def timed(work, repeats=1):
    best = float("inf")
    for _ in range(repeats):
        began = time.process_time()
        result = work()
        best = min(best, time.process_time() - began)
    return result, best


def plain_mpmath(n, c):
    def moment(z):
        return 2 * z ** (mp.mpf(n + 1) / 2) * mp.besselk(n + 1, 2 * mp.sqrt(z)) / mp.factorial(n)

    z = (n + 1) * mp.mpf(c.p) / c.q
    return moment(2 * z) - moment(z) ** 2


def bessel_table():
    expr, point = posed(BESSEL_VARIANCE, n=1, c=1)
    n, c = point.values
    moment = (
        2 * ((n + 1) * c) ** ((n + 1) / 2) * sp.besselk(n + 1, 2 * sp.sqrt((n + 1) * c)) / sp.factorial(n)
    )
    peer = moment.subs(c, 2 * c) - moment**2
    ours, seconds = timed(
        lambda: [evaluate(expr, Point({n: sp.Integer(i), c: x}), DIGITS) for i, x in CELLS], 3
    )
    theirs, sympy_seconds = timed(lambda: [peer.subs({n: i, c: x}).evalf(DIGITS) for i, x in CELLS])
    with mp.workdps(DIGITS):
        plain, mpmath_seconds = timed(lambda: [plain_mpmath(i, x) for i, x in CELLS], 3)
    with mp.workdps(2 * DIGITS):
        right = [
            min(int(-mp.log10(abs(mp.mpf(b) / a.value - 1))) for a, b in zip(ours, column, strict=True))
            for column in (theirs, plain)
        ]
    certified = all(value.certified for value in ours)
    print(f"Bessel variance, {len(CELLS)} cells, {DIGITS} digits: {seconds:.3f} s, certified: {certified}")
    print(f"  SymPy evalf  {sympy_seconds / seconds:5.0f} times as long; worst cell has {right[0]} digits")
    print(f"  plain mpmath {mpmath_seconds / seconds:5.0f} times as long; worst cell has {right[1]} digits")
    return certified and sympy_seconds >= 30 * seconds and mpmath_seconds > seconds


def ei_variance():
    texts = []
    for name, formula in (("as printed", EI_VARIANCE), ("as a sum of expint", EXPINT_VARIANCE)):
        expr, point = posed(formula, n=200, c=10)
        value, seconds = timed(lambda expr=expr, point=point: evaluate(expr, point, 1000))
        texts.append(str(value))
        print(f"Ei variance {name}, n = 200, 1,000 digits: {seconds:.2f} s, certified: {value.certified}")
    return texts[0] == texts[1]


def quantiles():
    """Each level is new, so nothing is remembered."""
    levels, digits = [f"{k}/1009" for k in range(10, 1000, 50)], 300
    cases = [posed(f"chi2_ppf({p}, 15)") for p in levels]
    evaluate(*posed("chi2_ppf(1/2, 3)"))  # The first one imports SciPy.
    ours, seconds = timed(lambda: [evaluate(*case, digits) for case in cases])

    def by_mpmath(p, start):
        return mp.findroot(lambda x: mp.gammainc(7.5, 0, x / 2, regularized=True) - mp.mpf(p), start)

    with mp.workdps(digits):
        starts = [float(value.value) for value in ours]
        theirs, peer = timed(lambda: list(map(by_mpmath, levels, starts)))
        agree = all(
            abs(a.value / b - 1) < mp.mpf(10) ** (10 - digits) for a, b in zip(ours, theirs, strict=True)
        )
    print(f"Chi-square quantiles, {digits} digits: {1000 * seconds / len(levels):.1f} ms each, certified")
    print(f"  mpmath's findroot, from 16 right digits, {peer / seconds:.1f} times as long")
    return agree


def integrals():
    single = "Integral(w^(a-1)*exp(-w)*exp(-c/w), (w, 0, oo))"
    grid = [posed(single, a=a, c=c) for a in ("0.05", "3.5", "1000") for c in ("1e-12", "0.7", "1e6")]
    seconds = timed(lambda: [enclose(*case, 35) for case in grid], 3)[1]
    print(f"Integral against a gamma weight, 35 digits: {1000 * seconds / len(grid):.0f} ms each")
    double = posed("Integral(Integral(x^2*exp(-x)*y^1.5*exp(-y)*Ind(x > 2*y), (x, 0, oo)), (y, 0, oo))")
    print(f"Double integral with a break, 12 digits: {timed(lambda: enclose(*double, 12))[1]:.2f} s")


if __name__ == "__main__":
    met = [bessel_table(), ei_variance(), quantiles()]
    integrals()
    sys.exit(not all(met))
