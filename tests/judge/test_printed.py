"""Printed numbers. True values are exp(-t/a) and the exponential mean's moments, worked by hand."""

import numpy as np
import pytest
from judging import EXPONENTIAL, HERE, claim, judged

import numeric.simulation
from verify import check
from verify.claims import parse_claims


@pytest.mark.parametrize(
    ("left", "printed", "holds"),
    [
        ("pi", "3.1416", True),
        ("pi", "3.1415", True),
        ("pi", "3.1417", False),
        ("pi", "3.14159265358979323846264338327950288419716939937510", True),
        ("pi", "3.14159265358979323846264338327950288419716939937512", False),
        ("pi/10000", "3.14E-04", True),
        ("pi/10000", "3.16E-04", False),
        ("1/2", "0.4", False),
        ("1/10", "0.2", False),
        ("1 - exp(-300)", "0.9999", True),
        ("1 + exp(-300)", "0.9999", False),
        ("oo", "12", False),
    ],
)
def test_a_number_holds_within_less_than_one_unit(left, printed, holds):
    assert judged(left, printed=printed).verdict == ("confirmed" if holds else "refuted")


def test_the_miss_is_in_units_of_the_last_digit():
    assert judged("pi", printed="3.1400").printed.miss == pytest.approx(-15.927)


def test_a_value_that_the_pins_leave_open_is_undecided():
    assert "depends on a" in judged("exp(-a)", printed="0.3679").reason
    assert judged("Prob(a*X > 1)", printed="0.3679", model=EXPONENTIAL).holds


def test_a_table_holds_each_cell():
    printed = "0.3679 0.1353 0.0498\n0.6065 ? -0.2231"
    result = judged("exp(-t/a)", rows={"a": [1, 2]}, columns={"t": [1, 2, 3]}, printed=printed)
    assert [cell.status for cell in result.table.cells] == ["holds"] * 4 + ["lost", "fails"]
    assert result.verdict == "refuted" and "1 of 5 cells fail, 1 lost" in result.reason
    assert result.witness.at == {"a": "2", "t": "3"} and "wrong sign" in result.hint.text


def simulated_table(seed, spoil=0.0):
    """A paper's study of the sample mean with 2,000 replicates, run in NumPy."""
    random, rows = np.random.default_rng(seed), []
    for n in (3, 10, 30):
        errors = random.exponential(1 / 2, (2000, n)).mean(axis=1) - 1 / 2
        rows.append([f"{v:.5f}" for v in (errors.mean() + spoil, (errors**2).mean(), (errors > 0.2).mean())])
    lefts = ["Bias(T/n, 1/a)", "MSE(T/n, 1/a)", "Prob(T/n > 0.7)"]
    return {
        "at": {"a": "2"},
        "rows": {"n": [3, 10, 30]},
        "columns": {"left": lefts},
        "printed": rows,
        "replicates": 2000,
    }


@pytest.mark.parametrize("route", [None, "simulation"])
def test_honest_simulations_pass_and_a_biased_one_fails(route):
    for seed in range(3):
        assert judged(model=EXPONENTIAL, route=route, **simulated_table(seed)).verdict == "confirmed"
    table = judged(model=EXPONENTIAL, route=route, **simulated_table(0, spoil=0.05)).table
    assert [cell.status for cell in table.cells] == ["fails", "holds", "holds"] * 3


def test_cells_at_one_point_share_one_simulation(monkeypatch):
    calls, run = [], numeric.simulation.simulate_values
    monkeypatch.setattr(numeric.simulation, "simulate_values", lambda *a: calls.append(len(a[0])) or run(*a))
    common = {"replicates": 1000, "rows": {"n": [5, 10]}}
    text = claim(id="mean", left="E(T/n)", at={"a": "0.5"}, printed=["2.01", "1.99"], **common)
    tails = [["0.61", "0.37"]] * 2
    text += claim(
        id="tail", left="Prob(X[1] > t)", at={"a": "1/2"}, columns={"t": [1, 2]}, printed=tails, **common
    )
    assert check(parse_claims(EXPONENTIAL + text), execution=HERE).exit_status == 0
    assert calls == [3, 3]


def test_a_simulated_number_for_an_infinite_mean_fails():
    result = judged("E(mle(a))", model=EXPONENTIAL, at={"a": "1", "n": "1"}, printed="9.7", replicates=1000)
    assert result.witness.left == "oo"
