"""Values from one route of the engine alone, against values from elsewhere."""

import pytest

from derive import Model
from verify import evaluate


def value(formula, model, route="derive", **at):
    built = Model.from_tables(model) if "sample" in model else Model.of(**model)
    return float(evaluate(formula, built, at, 15, route, cross_check=False))


def near(expected):
    return pytest.approx(expected, rel=1e-13, abs=1e-15)
