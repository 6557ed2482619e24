"""Written derivations: they read back, they compile, and a wrong step is withheld."""

import shutil
import subprocess

import pytest
from derive_checks import agree

from derive.language.operators import Expectation
from derive.models.model import Model
from derive.steps import Step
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
