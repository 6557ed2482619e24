"""Inputs on which SymPy, mpmath or SciPy go wrong. The values were computed apart from this project."""

import json
from pathlib import Path

import pytest
from precision_formulas import value

CASES = json.loads(Path(__file__).with_name("hard_values.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["what"][:40])
def test_all_thirty_digits(case):
    found = value(case["formula"])
    assert str(found) == case["value"]
    if "oo" not in case["formula"] and "Integral" not in case["formula"]:
        assert found.certified
