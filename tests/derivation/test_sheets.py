"""Written derivations: they read back, they compile, and a wrong step is withheld."""

import shutil
import subprocess
from itertools import pairwise

import pytest
import sympy as sp
from derive_checks import agree
from scipy import stats
from scipy.integrate import quad

from derive.language.nodes import unnamed
from derive.language.operators import Expectation
from derive.language.text import to_text
from derive.models.model import Model
from derive.sheets import topics
from derive.steps import Step
from numeric.point import Point
from numeric.precision import enclose
from verify.evaluation import evaluate
from verify.sheets import derivation
from verify.sheets.checking import WrongStep, check_step

GIWD = {"cdf": "exp(-gamma*(alpha/x)^beta)", "unknown": "gamma", "scheme": "lower-records", "size": "n + 1"}


def test_the_result_reads_back_and_every_step_is_checked():
    model = Model.of(**GIWD)
    sheet = derivation("Var(mle(X.sf(t)))", model)
    found = sheet.to_json()
    assert "mle" not in found["result"] and "besselk" in found["result"]
    assert {"gamma law", "Bessel integral", "variance"} <= {step["rule"] for step in found["steps"]}
    assert all(step["checked"] and step["latex"] for step in found["steps"])
    # giwd-records ledger, thm5.
    value = evaluate(found["result"], model, {"alpha": 1, "beta": 2, "gamma": 3, "n": 2, "t": 1}).value
    assert agree(value, "0.0065600121553913170819", 19)
    assert "<math" in sheet._repr_html_() and "U(t)" in sheet.to_latex()


def test_a_typed_integral_is_closed():
    # Euler's integral: Gamma(3)/a^3.
    model = Model.from_tables({"symbols": {"a": "positive"}})
    assert derivation("1 + Integral(z^2*exp(-a*z), (z, 0, oo))", model).result == "1 + 2/a^3"


def test_a_wrong_step_is_caught():
    model = Model.of(sf="exp(-x/a)")
    mean = Expectation(model.parse("X^2"))
    assert check_step(Step("mean", "", mean, model.parse("2*a^2")), model) == "quadrature"
    with pytest.raises(WrongStep):
        check_step(Step("mean", "", mean, model.parse("2*a^2*(1 + 1e-9)")), model)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
@pytest.mark.parametrize(
    "law",
    [
        {"family": "weibull", "scheme": "upper-records"},
        {"family": "moore-bilikam"},
        {"sf": "(1 + x)^(-a_b_c)"},
    ],
    ids=["weibull", "arbitrary function", "awkward name"],
)
def test_a_whole_sheet_compiles(law, tmp_path):
    sheet = derivation(model=Model.of(**law))
    titles = " ".join(section.title for section in sheet.sections)
    assert all(word in titles for word in ("Likelihood", "Fisher", "Unbiased", "risks", "tests", "Bayes"))
    assert [
        line.reason.text for section in sheet.sections for line in section.lines if line.rule == "omission"
    ] == []
    (tmp_path / "sheet.tex").write_text(sheet.to_latex(), encoding="utf-8")
    run = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "sheet.tex"],
        cwd=tmp_path,
        capture_output=True,
        timeout=120,
    )
    assert run.returncode == 0 and b"Overfull" not in run.stdout, run.stdout[-1500:]
    assert r"\documentclass" not in sheet.to_latex(fragment=True)


def sheet_steps(model, title):
    chosen = (topic for topic in topics(model) if topic.section.startswith(title) and not topic.optional)
    return [step for topic in chosen for step in topic.work()]


def at_point(step, **at):
    formula = unnamed(step.after)
    values = {s: sp.Rational(at[s.name]) for s in formula.free_symbols}
    return float(enclose(formula, Point(values), 15).value)


@pytest.mark.parametrize("guess", ["0.1", "0.6", "1", "1.7", "2.5", "9"])
def test_the_coverage_on_the_sheet(guess):
    """By SciPy's quadrature over T, which is gamma with shape n when theta is 1."""
    (step,) = (s for s in sheet_steps(Model.of(sf="exp(-x/theta)"), "Preliminary") if s.rule == "coverage")
    n, theta0, (q1, q2) = 6, float(guess), stats.chi2(12).interval(0.95)

    def covered(total):
        estimate = theta0 if q1 <= 2 * total / theta0 <= q2 else total / n
        return stats.gamma(n).pdf(total) * (2 * n * estimate / q2 < 1 < 2 * n * estimate / q1)

    edges = sorted({0, *(q * k / 2 for q in (q1, q2) for k in (1, theta0)), 200})
    expected = sum(quad(covered, a, b)[0] for a, b in pairwise(edges))
    assert at_point(step, n=n, theta=1, theta_0=guess, epsilon="0.05") == pytest.approx(expected, abs=1e-8)


def test_the_sheet_tests_stress_and_strength_by_the_f_ratio():
    """By SciPy's quadrature over the F law."""
    samples = {name: {"sf": f"exp(-{p}*x)", "unknown": [p], "size": k} for name, p, k in ("Xan", "Ybm")}
    symbols = {"a": "positive", "b": "positive", "n": "integer >= 1", "m": "integer >= 1"}
    *_, mse = sheet_steps(Model.from_tables({"symbols": symbols, "sample": samples}), "Preliminary")
    law, ratio, guess = stats.f(10, 6), 2 / 3, 1.5
    low, high = (f * ratio / guess for f in law.interval(0.9))

    def loss(f):
        estimate = 1 / (1 + guess) if low < f < high else f / (f + ratio)
        return law.pdf(f) * (estimate - 1 / (1 + ratio)) ** 2

    expected = sum(quad(loss, a, b)[0] for a, b in pairwise([0, low, high, float("inf")]))
    assert at_point(mse, a=2, b=3, n=5, m=3, rho_0="1.5", epsilon="0.1") == pytest.approx(expected, rel=1e-7)


def test_a_prior_is_used_where_there_is_no_pivot():
    model = Model.of(pdf="a^2/(1 + a)*(1 + x)*exp(-a*x)", prior={"a": "exp(-a)"})
    assert model.parse("bayes(a)") in [step.before for step in sheet_steps(model, "Bayes")]


def test_a_grid_prior_is_derived_for_one_cell():
    """By conjugacy, in a cell the posterior is gamma, with shape n + p and rate q + T."""
    density = {"density": "a^(p - 1)*exp(-q*a)", "cells": {"p": [2, 3], "q": "k"}}
    model = Model.of(sf="exp(-a*x^k)", prior={"k": {"values": [1, 2]}, "a": density})
    steps = {to_text(step.before): step.after for step in sheet_steps(model, "Bayes")}
    assert "marginal" in steps
    mean = evaluate(
        to_text(steps["bayes(a)"]),
        Model.of(sf="exp(-a*x^k)", symbols={"p": "positive", "q": "positive"}),
        {"X": [1, 3], "n": 2, "k": 2, "p": 4, "q": 2},
    )
    assert mean.value == (2 + 4) / (2 + 1 + 9)
