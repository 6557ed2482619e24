"""A slice of the hunt in benchmarks/: random formulas under random models, the engine against the oracle."""

import re
from pathlib import Path

import pytest

from derive.language.vocabulary import FORMS


@pytest.fixture
def hunt(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    return __import__("hunt")


def test_the_grammar_has_every_form_and_operator(hunt):
    operators = {
        "E",
        "Var",
        "Cov",
        "Bias",
        "MSE",
        "mle",
        "umvue",
        "delta_var",
        "delta_var_observed",
        "loglik",
    }
    assert {*FORMS, *operators, "marginal"} <= set(re.findall(r"\w+", str(hunt.grammar.PRODUCTIONS)))


def test_the_engine_and_the_oracle_never_disagree_in_a_slice(hunt):
    trials = [trial for number in range(6) for trial in hunt.trials_of_model(0, number)]
    assert [(t.formula, t.detail) for t in trials if t.outcome in ("disagrees", "crashed")] == []
    assert sum(trial.outcome == "agrees" for trial in trials) >= 15
