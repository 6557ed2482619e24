"""The commands, as a user runs them. Values are those of the exponential law, and mpmath's."""

import json
import shlex
import signal
import subprocess
import sys

import mpmath
import pytest
from judging import EXPONENTIAL, SYMBOLS, claim
from typer.testing import CliRunner

from verify.cli import build_app

MAIN = [sys.executable, "-c", "from verify.cli import main; main()"]
LAW = ["--sf", "exp(-a*x)"]


def run(*arguments):
    return CliRunner().invoke(build_app(), [str(a) for a in arguments])


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "claims.toml").write_text(text)
        return tmp_path / "claims.toml"

    return write


@pytest.mark.parametrize(
    ("keys", "status"),
    [
        ({"right": "a"}, 0),
        ({"right": "b", "expect": "refuted"}, 0),
        ({"right": "b"}, 1),
        ({"right": "a", "expect": "refuted"}, 1),
        ({"right": "c"}, 2),
        ({"right": "a", "where": ["a < 0"]}, 3),
    ],
)
def test_exit_statuses(file, keys, status):
    assert (
        run("check", file(SYMBOLS + claim(left="a", **keys)), "--no-hints", "--jobs", 1).exit_code == status
    )


def test_json_only_and_the_commands_that_reproduce_a_witness(file):
    text = claim(id="thm", left="mle(a)", right="(n + 1)/T") + claim(
        id="thm/corrected", left="mle(a)", right="n/T"
    )
    result = run(
        "check", file(EXPONENTIAL + text + claim(id="thm2", left="1", right="1")), "--only", "thm", "--json"
    )
    data = json.loads(result.stdout)
    assert data["format"] == 1 and [c["verdict"] for c in data["claims"]] == ["refuted", "proved"]
    assert data["claims"][1]["witness"] is None and "derive" in data["claims"][1]["routes"]
    witness = data["claims"][0]["witness"]
    for command, side in zip(witness["commands"], ("left", "right"), strict=True):
        assert float(run(*shlex.split(command)[1:]).stdout) == float(witness[side])


def test_the_terminal_shows_text_as_text(file):
    text = claim(id="[bold]x\x1b[2J", left="a", right="2*a", note="[/red] \u202e")
    output = run("check", file(SYMBOLS + text)).stdout
    assert "[bold]x" in output and "[/red]" in output and "\x1b" not in output and "\u202e" not in output
    assert "a = 1" in output and "hint" in output


def test_a_false_law_is_reported_without_any_claim(file):
    result = run("check", file(EXPONENTIAL.replace('sf = "exp(-a*x)"', 'pdf = "3*a*exp(-a*x)"')))
    assert result.exit_code == 3 and "mass 3" in result.stdout


@pytest.mark.parametrize(
    ("arguments", "value"),
    [
        (["-x^2", "--at", "x=3"], "-9"),
        (["exp(1)", "--digits", 50], "2.7182818284590452353602874713526624977572470937000"),
        (["mle(a)", *LAW, "--at", "X=[3,2,1]"], "0.5"),
        (["mle(a)", *LAW, "--data", "3,2,1"], "0.5"),
        (["mle(a)", *LAW, "--scheme", "upper-records", "--at", "n=3", "--at", "X[3]=12"], "0.25"),
        (["E(mle(a))", *LAW, "--at", "n=3", "--at", "a=2", "--route", "quadrature"], "3"),
        (["Prob(a*X > 0)", *LAW], "1"),
    ],
)
def test_eval_prints_one_number(arguments, value):
    result = run("eval", *arguments)
    with mpmath.workdps(60):
        assert result.exit_code == 0 and mpmath.mpf(result.stdout) == mpmath.mpf(value)


def test_eval_says_oo_for_a_divergent_moment():
    assert run("eval", "E(mle(a))", *LAW, "--at", "n=1", "--at", "a=2").stdout == "oo\n"


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["x + 1"], 2, "not declared"),
        (["X.sf(t)", *LAW, "--at", "a=1"], 2, "t needs a value"),
        (["X.sf(t)", *LAW, "--at", "a=-1", "--at", "t=1"], 2, "outside the domain"),
        (["mle(a)", *LAW, "--at", "n=3", "--at", "X[1]=3"], 2, "depends on the sample"),
        (["mle(a)", *LAW, "--scheme", "upper-records", "--at", "X=[3,2,1]"], 2, "order"),
        (["mle(a)", *LAW, "--at", "X=[3,-2]"], 2, "support"),
        (["1", "--route", "guess"], 2, "no route"),
        (["1", "--digits", 10**9], 2, "digits"),
        (["log(x)", "--at", "x=-1"], 3, ""),
        (["E(X)", "--pdf", "2*exp(-x)"], 3, "mass 2"),
    ],
)
def test_eval_refuses(arguments, status, words):
    result = run("eval", *arguments)
    assert (result.exit_code, result.stdout) == (status, "") and words in result.stderr


def test_eval_simulates_only_when_asked():
    data = json.loads(run("eval", "E(X)", *LAW, "--at", "a=2", "--route", "simulation", "--json").stdout)
    assert (
        not data["certified"]
        and 0 < data["error"] < 0.01
        and abs(float(data["value"]) - 0.5) < 5 * data["error"]
    )


def test_eval_reports_digits_lost_in_doubles():
    data = json.loads(run("eval", "1 - exp(-x)", "--at", "x=1e-12", "--double-loss", "--json").stdout)
    assert data["certified"] and 10 < data["lost_digits"] < 13


def test_help_does_not_import_sympy():
    code = "import sys; from verify.cli import build_app; build_app(); sys.exit('sympy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], timeout=120).returncode == 0


def test_ctrl_c_leaves_an_old_report_alone(file, tmp_path):
    report = tmp_path / "report.md"
    report.write_text("old")
    slow = "".join(claim(id=f"s{k}", left=f"Sum(sin(i^2), (i, {k}, 900000))", right="1") for k in range(50))
    path = file(SYMBOLS + claim(left="1", right="1") + slow)
    with subprocess.Popen(
        [*MAIN, "check", path, "--report", report], stderr=subprocess.PIPE, text=True
    ) as process:
        assert "checking" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 130 and report.read_text() == "old"
