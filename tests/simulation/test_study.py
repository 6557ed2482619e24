"""Studies and the bootstrap. Expected values follow from the gamma law of an exponential sample's total."""

import csv
import json
import shutil
import subprocess

import numpy as np
import pytest
from dask_cluster import cluster  # noqa: F401
from typer.testing import CliRunner

from derive.errors import InputError
from derive.models.model import Model
from numeric.executors import Execution
from verify.cli import build_app
from verify.study import simulate

HERE = Execution(jobs=1)
EXPONENTIAL = Model.of(sf="exp(-x/theta)")
DATA = [3, 1, 2, 9, 4, 6, 1, 14, 5, 5]
SEVERAL_BLOCKS = {"grid": {"n": [30, 60]}, "replicates": 30_000, "intervals": ["exact"]}
FILE = r"""
format = 1
title = 'Costs $5 & \input{x}'
[symbols]
theta = "positive"
n = "integer >= 1"
[sample.X]
sf = "exp(-x/theta)"
unknown = ["theta"]
size = "n"
[study]
grid = { n = [5, 10] }
estimators = ["mle", { name = "=1+1", target = "theta", formula = "n*X.order(1)" }]
replicates = 500
"""


def assert_rows(study, known):
    rows = {(row.method, row.measure): row for row in study.rows}
    for key, value in known.items():
        assert abs(rows[key].value - value) <= 4 * rows[key].error + 1e-9, key


def test_bias_mse_and_coverage():
    own = {"name": "own", "low": "0", "high": "X[1]"}
    study = simulate(EXPONENTIAL, at={"theta": 2, "n": 8}, intervals=["exact", own], execution=HERE)
    known = {("mle", "bias"): 0, ("mle", "mse"): 0.5, ("exact", "coverage"): 0.95}
    assert_rows(study, known | {("own", "coverage"): np.exp(-1), ("own", "length"): 2})


def test_bayes_risk_is_the_mean_posterior_variance():
    # For a gamma(a, b) prior it is a(a + 1)/(b^2 (a + n + 1)).
    model = Model.of(sf="exp(-r*x)", prior={"r": "2^6*r^5*exp(-2*r)/120"})
    study = simulate(model, at={"n": 5}, from_prior=True, estimators="bayes", intervals=[], execution=HERE)
    assert_rows(study, {("bayes", "bias"): 0, ("bayes", "mse"): 42 / 48})


def test_an_infinite_variance_is_warned_of():
    study = simulate(Model.of(sf="exp(-r*x)"), at={"n": 1}, intervals=[], execution=HERE)
    assert "variance looks infinite" in study.warnings[0]


@pytest.mark.parametrize(("kind", "spread"), [("parametric", 5), ("nonparametric", np.std(DATA))])
def test_bootstrap_of_a_mean(kind, spread):
    study = simulate(Model.of(sf="exp(-x/theta)", data=DATA), bootstrap=kind, execution=HERE)
    assert_rows(
        study, {("mle", "estimate"): 5, ("mle", "bias"): 0, ("mle", "standard error"): spread / 10**0.5}
    )


def test_an_interrupted_study_resumes(tmp_path):
    def interrupt(done, total):
        if done > 0.6 * total:
            raise KeyboardInterrupt

    options, seen = {"checkpoint": tmp_path / "state", "execution": HERE, **SEVERAL_BLOCKS}, []
    with pytest.raises(KeyboardInterrupt):
        simulate(EXPONENTIAL, progress=interrupt, **options)
    with pytest.raises(InputError, match="not a checkpoint of this study"):
        simulate(EXPONENTIAL, seed=1, **options)
    resumed = simulate(EXPONENTIAL, progress=lambda done, total: seen.append(done / total), **options)
    assert seen[0] > 0.6
    assert not (tmp_path / "state").exists()
    assert resumed == simulate(EXPONENTIAL, **options)


def test_the_same_bits_on_a_cluster_that_loses_a_worker(cluster):  # noqa: F811
    def kill(done, total):
        if done > 0.2 * total:
            cluster.kill_worker()

    remote = simulate(
        EXPONENTIAL, execution=Execution(scheduler=cluster.address), progress=kill, **SEVERAL_BLOCKS
    )
    assert cluster.workers[0].wait(10) != 0
    assert remote == simulate(EXPONENTIAL, execution=HERE, **SEVERAL_BLOCKS)


def run(tmp_path, text, *flags):
    (tmp_path / "study.toml").write_text(text)
    arguments = ["simulate", str(tmp_path / "study.toml"), "--jobs", "1", *flags]
    return CliRunner().invoke(build_app(), arguments, env={"XDG_CACHE_HOME": str(tmp_path)})


def test_every_form_of_output(tmp_path):
    outputs = [f"--output={tmp_path / f'out.{suffix}'}" for suffix in ("csv", "tex", "png")]
    result = run(tmp_path, FILE, "--json", "--grid", "n=4:6:2", *outputs)
    found = json.loads(result.stdout)
    assert (result.exit_code, found["format"]) == (0, 1)
    assert {row["at"]["n"] for row in found["rows"]} == {"4", "6"}
    table = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert [float(row["value"]) for row in table] == [row["value"] for row in found["rows"]]
    assert "'=1+1" in {row["method"] for row in table}
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")
    if shutil.which("pdflatex"):
        page = r"\documentclass{article}\usepackage{amsmath}\begin{document}\input{out}\end{document}"
        (tmp_path / "page.tex").write_text(page)
        command = ["pdflatex", "-interaction=nonstopmode", "page"]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("replicates = 500", "replicate = 500", "did you mean 'replicates'"),
        ("replicates = 500", "replicates = 1000000000000", "line 14"),
        ("[5, 10]", "[0]", "outside the domain"),
        ("[5, 10]", '"1:200:200", theta = "1:200:200"', "the limit is 10,000"),
        ("replicates = 500", 'targets = ["X[1]"]', "depends on the sample"),
        ("replicates = 500", "from_prior = true", "no [prior]"),
    ],
)
def test_mistakes_are_named(tmp_path, old, new, message):
    result = run(tmp_path, FILE.replace(old, new))
    assert result.exit_code == 2
    assert message in result.stderr
