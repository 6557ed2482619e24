"""Errors in ulps. The functions under test are wrong by amounts that IEEE 754 arithmetic fixes."""

import math
import re
from pathlib import Path

import pytest

from derive.errors import StatderiveError
from verify.reference import assert_accurate, measure_accuracy


def test_a_correctly_rounded_function_is_within_half_an_ulp():
    accuracy = assert_accurate(math.sqrt, "sqrt(x)", {"x": "-1:9:101"}, ulps=0.5)
    assert accuracy.ulps > 0.4 and (accuracy.points, accuracy.undefined) == (91, 10)


def test_the_worst_point_is_named():
    with pytest.raises(
        AssertionError, match=r"7 ulps at worst over 4 points: at x = 3, y = 1 the function gave"
    ):
        assert_accurate(lambda x, y: x * y + 7 * 2**-51 * (x * y == 3), "x*y", {"x": [2, 3], "y": [1, 5]})


@pytest.mark.parametrize("function", [lambda x: math.nan, lambda x: math.inf, lambda x: 1 / 0])
def test_no_number_is_infinitely_wrong(function):
    assert measure_accuracy(function, "x", {"x": [1]}).ulps == math.inf


def test_overflow_and_underflow_can_be_right():
    assert measure_accuracy(math.exp, "exp(x)", {"x": [-1e300, -800, 800]}).ulps < 1e-9


def test_hard_points_expose_cancellation():
    assert measure_accuracy(lambda x: math.log(1 + x), "log(1 + x)", {"x": "hard"}).ulps > 1e15
    assert_accurate(math.log1p, "log(1 + x)", {"x": "hard"}, ulps=1)


def test_nothing_to_compare_is_no_pass():
    with pytest.raises(StatderiveError, match="no value at any point"):
        assert_accurate(math.sqrt, "sqrt(x)", {"x": [-1]})


def test_the_documented_example_runs(capsys):
    page = (Path(__file__).parents[2] / "docs" / "reference.md").read_text(encoding="utf-8")
    for code in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(code, {})
    measured = dict(re.findall(r"^(\S+) +(\S+) ulps", capsys.readouterr().out, re.MULTILINE))
    # Near underflow exp(-x^2) magnifies the rounding of x^2 about 700 times, and no more.
    assert len(measured) == 6 and 10 < float(measured["weibull_min.sf"]) < 1000
