"""Closed forms at symbolic n, by the rule table and by `sympy.integrate`, in the same run.

    python benchmarks/expectations.py [SECONDS]

SymPy gets SECONDS of CPU time for each integral (default 20). An answer is usable if it is free of
integrals and, at a whole n, agrees with quadrature.
"""

import sys
import time

import mpmath
import sympy as sp

from derive import Model
from derive.engine import derivation_of
from derive.language.nodes import Integral
from verify import evaluate
from verify.budget import within

n = sp.Symbol("n", integer=True, positive=True)
w, c, u, p, a = sp.symbols("w c u p a", positive=True)
AT = {"n": 4, "c": "3/4", "u": "5/4", "p": "1/2", "a": "5/2", "r": 1}
GAMMA = w ** (n - 1) * sp.exp(-w) / sp.gamma(n)
POSITIVE = dict.fromkeys("cupa", "positive")

ONE = Model.of(sf="exp(-r*x)", symbols=POSITIVE, define={"T": "Sum(X[i], (i, 1, n))"})
RECORDS = Model.of(cdf="exp(-r*x^(-a))", scheme="lower-records", symbols=POSITIVE)
RAYLEIGH = Model.of(sf="(1 - exp(-1/(r*x)^2))^a", symbols=POSITIVE)
TWO = Model.from_tables(
    {
        "symbols": {**POSITIVE, "r": "positive", "n": "integer >= 1"},
        "sample": {
            "X": {"sf": "exp(-r*x)", "unknown": ["r"], "size": "n"},
            "Y": {"sf": "exp(-c*x)", "unknown": ["c"], "size": "n"},
        },
    }
)
# The inverted Rayleigh's score in r, with w = 1/(r x)^2, and the density of w.
SCORE = -2 + 2 * w - 2 * (a - 1) * w / (sp.exp(w) - 1)
DENSITY = a * sp.exp(-w) * (1 - sp.exp(-w)) ** (a - 1)

# The formula, and the integrand and lower limit that SymPy is given, at r = 1.
CASES = [
    (ONE, "E(T^p)", w**p * GAMMA, 0),
    (ONE, "E(T^p*Ind(T > u))", w**p * GAMMA, u),
    (ONE, "E(T*log(T)^2)", w * sp.log(w) ** 2 * GAMMA, 0),
    (ONE, "E(exp(-c/T))", sp.exp(-c / w) * GAMMA, 0),
    (ONE, "E((1 - u/T)^n*Ind(T > u))", (1 - u / w) ** n * GAMMA, u),
    (ONE, "E((1 - u/T)^(2*n)*Ind(T > u))", (1 - u / w) ** (2 * n) * GAMMA, u),
    (ONE, "E(exp(-c*T))", sp.exp(-c * w) * GAMMA, 0),
    (ONE, "E(exp(-c*(1 - exp(-u*T))))", sp.exp(-c * (1 - sp.exp(-u * w))) * GAMMA, 0),
    (TWO, "E(mle(Prob(X > Y)))", c * w / (1 + c * w) * w ** (n - 1) / (1 + w) ** (2 * n) / sp.beta(n, n), 0),
    (RECORDS, "E(X[n]^p)", w ** (-p / a) * GAMMA, 0),
    (RAYLEIGH, "fisher(r, r)", n * SCORE**2 * DENSITY, 0),
]


def usable(answer: sp.Expr | None, expected: mpmath.mpf) -> str:
    if answer is None:
        return "out of time"
    values = {s: sp.Rational(AT[s.name]) for s in answer.free_symbols}
    if (answer := answer.subs(values)).has(sp.Integral):
        return "unevaluated"
    try:
        value = complex(answer.doit().evalf(20))
    except (ArithmeticError, TypeError, ValueError):
        return "no value at whole n"
    return "usable" if abs(value / float(expected) - 1) < 1e-10 else "no value at whole n"


def main() -> None:
    limit = float(sys.argv[1]) if len(sys.argv) > 1 else 20.0
    print(f"{'formula':34}{'table, s':>9}{'SymPy, s':>10}{'ratio':>8}  SymPy's answer")
    for model, formula, integrand, low in CASES:
        start = time.process_time()
        closed = derivation_of(model.parse(formula), model).value
        ours = time.process_time() - start
        derived, expected = (
            evaluate(formula, model, AT, 20, route).value for route in ("derive", "quadrature")
        )
        if closed.has(Integral) or abs(derived / expected - 1) > 1e-14:
            sys.exit(f"{formula}: no closed form, or a wrong one")
        start = time.process_time()
        answer = within(lambda f=integrand, low=low: sp.integrate(f, (w, low, sp.oo)), limit)
        theirs = time.process_time() - start
        print(
            f"{formula:34}{ours:9.2f}{theirs:10.2f}{theirs / ours:8.0f}  {usable(answer, expected)}",
            flush=True,
        )


if __name__ == "__main__":
    main()
