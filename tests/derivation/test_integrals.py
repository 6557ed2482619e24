"""Each rule of the table, against mpmath's quadrature of the same integrand."""

import mpmath
import pytest
import sympy as sp
from derive_checks import agree, point

from derive.algebra.signs import Facts
from derive.expectations.integrate import integrate
from derive.expectations.rules import RULES
from derive.models.model import Model
from numeric.precision import enclose, holds

MODEL = Model.from_tables(
    {
        "symbols": {
            "s": "positive",
            "c": "positive",
            "u": "positive",
            "z": "(0, 1)",
            "n": "integer >= 1",
            "p": "real",
        }
    }
)
POINTS = [
    {"s": "2.5", "c": "0.75", "u": "1.25", "z": "0.375", "n": 3, "p": "0.5"},
    {"s": "4", "c": "2.25", "u": "0.25", "z": "0.875", "n": 1, "p": "-0.25"},
]
INTEGRALS = [
    ("w^(s - 1)*log(w)^2", "0", "u"), ("log(w)/w", "z", "1"), ("w^(s - 1)*exp(-c*w)*log(w)^2", "0", "oo"),
    ("w^2*exp(-c*w)", "z", "1 + u"), ("w^(s - 1)*exp(-c*w)", "0", "u"), ("w^(-n)*exp(-c*w)", "u", "oo"),
    ("w^p*exp(-c*w - u/w)", "0", "oo"), ("w^(s - 1)*(u + w)^p*exp(-c*w)", "0", "oo"),
    ("w^n*(1 - u/w)^(2*n)*exp(-w)", "u", "oo"), ("w^p*(w - u)^s*exp(-c*w)", "u", "oo"),
    ("w^(s - 1)*(1 - w)^c*log(w)*log(1 - w)", "0", "1"), ("w^(s - 1)*(1 - w)^c", "0", "z"),
    ("w^(s - 1)*(1 + u*w)^(-s - n - 1)", "c", "oo"), ("w^s*(1 - w)^c*(1 - z*w)^p", "0", "1"),
    ("w^s*(1 - w)^c*exp(p*w)", "0", "1"), ("w^s*(1 + w)^(-s - 2)*(1 + u*w)^(-c - 1)", "0", "oo"),
    ("w^3*exp(p*w - c*w^2)", "-oo", "u"), ("w^s*exp(-c*w)*lowergamma(n, u*w)", "0", "oo"),
    ("exp(-w^2/2)*norm_cdf(p + c*w)", "-oo", "oo"), ("1/(c + (w - p)^2)", "-oo", "u"),
    ("w^(p - 1)*log(1 + w)", "0", "1"), ("w^s*(1 + u*w)^p", "0", "c"),
    ("w^p*exp(-c*w^s)", "u", "oo"), ("exp(-c*w)*(1 - exp(-u*w))^s*w", "0", "oo"),
    ("w^s*exp(-w)*exp(-c*(1 - exp(-u*w)))", "0", "oo"), ("w^s*exp(-c*w)*(1 - exp(-w))^n", "0", "oo"),
]  # fmt: skip
FUNCTIONS = {
    "exp": mpmath.exp, "log": mpmath.log, "oo": mpmath.inf, "norm_cdf": mpmath.ncdf,
    "lowergamma": lambda a, x: mpmath.gammainc(a, 0, x), "Ind": int, "abs": abs, "min": min,
}  # fmt: skip


def by_table(integrand, low, high):
    integral = MODEL.parse(f"Integral({integrand}, (w, {low}, {high}))")
    return integrate(*integral.args, Facts.of(MODEL))


def by_mpmath(integrand, ends, at):
    names = FUNCTIONS | {k: mpmath.mpf(v) for k, v in at.items()}
    function = eval(f"lambda w: {integrand.replace('^', '**')}", names)
    with mpmath.workdps(30):
        return mpmath.quad(function, sorted(mpmath.mpf(eval(end, names)) for end in ends))


@pytest.mark.parametrize(("integrand", "low", "high"), INTEGRALS)
def test_closed_forms(integrand, low, high):
    found = by_table(integrand, low, high)
    assert found.closed
    for at in POINTS:
        assert all(holds(need.condition, point(MODEL, at)) for need in found.needs)
        assert agree(
            enclose(found.value, point(MODEL, at), 25).value, by_mpmath(integrand, (low, high), at), 17
        )


def test_the_examples_use_every_rule():
    used = {step.rule for case in INTEGRALS for step in by_table(*case).steps}
    assert used >= {rule.name for rule in RULES} | {"series"}


@pytest.mark.parametrize(
    ("integrand", "breaks"),
    [
        ("exp(-w)*Ind(exp(-c/w) > z)", ["-c/log(z)"]),
        ("exp(-w)*abs(w - u)", ["u"]),
        ("exp(-w)*min(w, u, c)", ["u", "c"]),
        ("exp(-w)*Ind((w - u)^2 < c^2)", ["abs(u - c)", "u + c"]),
        ("exp(-w)*Ind(p*w < 1)*w", ["abs(1/p)"]),
        ("exp(-w)*w*Ind((w > u and w < s) or (w > c and w < z + p) or w < z)", ["u", "s", "c", "z + p", "z"]),
        ("exp(-w)*Ind(w < u or w > c)", ["u", "c"]),
    ],
)
def test_breaks_in_any_order(integrand, breaks):
    found = by_table(integrand, "0", "oo")
    assert found.closed
    for at in POINTS:
        assert agree(
            enclose(found.value, point(MODEL, at), 25).value,
            by_mpmath(integrand, ["0", *breaks, "oo"], at),
            17,
        )


def test_divergence_is_infinite_only_where_nothing_can_cancel_it():
    p = MODEL.scope.symbols["p"]
    assert by_table("w^(p - 1)*exp(-w)", "0", "oo").extended.subs(p, -1) == sp.oo
    assert by_table("-w^(p - 1)*exp(-w)*(1 - w)", "0", "oo").extended.subs(p, -1) == -sp.oo
    # Each term diverges at p = -1/2, but their difference is Frullani's kind, and converges.
    frullani = by_table("w^(p - 1)*(exp(-w) - exp(-2*w))", "0", "oo")
    assert frullani.finite is sp.true and frullani.valid == (p > 0,)
