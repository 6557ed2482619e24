"""A slice of the sweep in benchmarks/, whose claims are true or false by textbook results."""

from pathlib import Path

import pytest
from judging import HERE


@pytest.fixture
def sweep(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    return __import__("sweep")


def test_the_sweep_covers_the_catalogue(sweep):
    assert sweep.families_left_out() == set()


def test_no_verdict_in_a_slice_is_wrong(sweep):
    outcomes = list(sweep.run(sweep.draw(40, seed=1), 1, HERE))
    assert len(outcomes) >= 40
    assert [(o.entry.id, o.result.reason) for o in outcomes if o.score != "right"] == []
