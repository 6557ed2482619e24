"""`statderive fit` and `statderive plot`, as a user runs them."""

import json

import pytest
from lifetimes import BEARINGS, CENSORED
from typer.testing import CliRunner

from verify.cli import build_app
from verify.fitting import fit


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "life.csv").write_text(CENSORED)
    (tmp_path / "bearings.txt").write_text(", ".join(map(str, BEARINGS)))
    return lambda *arguments: CliRunner().invoke(build_app(), list(arguments))


def test_json_and_a_plot(run, tmp_path):
    """The NIST/SEMATECH e-Handbook's life test, with values computed apart from this project."""
    result = run("fit", "life.csv", "--family", "weibull", "--json", "--plot", "fit.png")
    found = json.loads(result.stdout)
    assert result.exit_code == 0 and found["estimates"]["shape"].startswith("1.720797260801356")
    assert found["loglik"].startswith("-75.134618164474874")
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


def test_a_model_and_its_data_from_a_claims_file(run, tmp_path):
    model = 'format = 1\n[symbols]\nrate = "positive"\n[sample.X]\nsf = "exp(-rate*x)"\nunknown = ["rate"]\n'
    (tmp_path / "model.toml").write_text(model + 'data = "life.csv"')
    found = json.loads(run("fit", "--file", "model.toml", "--json").stdout)
    assert float(found["estimates"]["rate"]) == pytest.approx(10 / (2771 + 5000))


def test_a_ranking_with_a_typed_law(run):
    result = run(
        "fit", "bearings.txt", "--family", "exponential,lognormal", "--sf", "exp(-(x/b)^2)", "--json"
    )
    assert [f["law"] for f in json.loads(result.stdout)["fits"]][1:] == ["lognormal", "exponential"]


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["fit", "bearings.txt", "--family", "lomax"], 3, "no finite maximum"),
        (["fit", "bearings.txt"], 2, "needs a law"),
        (["fit", "--family", "weibull"], 2, "has no data"),
        (["fit", "bearing.txt", "--family", "weibull"], 2, "did you mean 'bearings.txt'"),
        (["fit", "life.csv", "--family", "weibull", "--plot", "fit.gif"], 2, ".png, .pdf or .svg"),
        (
            ["plot", "X.pdf(t)", "--family", "weibull", "--against", "t=0:3", "--at", "shape=2"],
            2,
            "scale needs a value",
        ),
        (["plot", "u", "--against", "u=3:1"], 2, "lower end comes first"),
        (["plot", "u", "--against", "u=0:1", "--abve", "1"], 2, "no option --abve"),
        (["plot", "log(u)", "--against", "u=-2:-1"], 3, "nothing to draw"),
        (["plot", "-u^2", "--against", "u=-3:3", "--above", "-2"], 0, "-1.4142136 < u < 1.4142136"),
    ],
)
def test_statuses(run, arguments, status, words):
    result = run(*arguments)
    assert result.exit_code == status and words in result.output


def test_a_plot_never_replaces_a_file_that_was_not_named(run, tmp_path):
    (tmp_path / "plot.png").write_text("mine")
    assert run("plot", "u^2", "--against", "u=0:1:5").exit_code == 0
    assert (tmp_path / "plot.png").read_text() == "mine" and (tmp_path / "plot-2.png").exists()


def test_a_title_in_the_data_stays_text(tmp_path):
    (tmp_path / "a.csv").write_text("<script>alert</script> \\input{x} \x1b[2J\n1\n2\n4")
    found = fit(tmp_path / "a.csv", "rayleigh")
    assert "<script>" not in found._repr_html_() and "<math" in found._repr_html_()
    assert "\\input{" not in found.latex() and r"$\theta$" in found.latex()
    assert "\x1b" not in found.text()
