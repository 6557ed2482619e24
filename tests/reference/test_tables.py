"""Grids and their values. Expected values come from mpmath at 80 digits, or from Python's exact fractions."""

import io
import itertools
import math
import os
from fractions import Fraction

import mpmath
import pytest
from dask_cluster import cluster  # noqa: F401
from hypothesis import given, settings
from hypothesis import strategies as st

from derive.errors import InputError, StatderiveError
from derive.models.model import Model
from numeric.executors import Execution
from verify.reference import ReferenceFunction, reference_table

HERE = Execution(jobs=1)


def rows(formula, grid, *more, **options):
    return list(reference_table(formula, grid, *more, **{"execution": HERE, **options}))


def inputs(values, **options):
    return [row.at["x"] for row in rows("x", {"x": values}, **options)]


def test_all_combinations_in_order_whatever_the_workers():
    grid = {"v": "0:2:3", "z": "0.1:30:7:log"}
    table = rows("besselk(v, z)", grid, digits=40)
    assert [row.at["v"] for row in table] == ["0"] * 7 + ["1"] * 7 + ["2"] * 7
    with mpmath.workdps(80):
        for row in table:
            true = mpmath.besselk(*map(mpmath.mpf, row.at.values()))
            assert row.value == pytest.approx(mpmath.mpf(mpmath.nstr(true, 40)), rel=1e-44, abs=0)
            assert (row.double, row.status) == (float(true), "certified")
    assert rows("besselk(v, z)", grid, digits=40, execution=Execution(jobs=3)) == table


@pytest.mark.parametrize(
    "values, written",
    [
        ("-1:1:5", ["-1", "-0.5", "0", "0.5", "1"]),
        ("1:0:4", ["1", "0.666666666666667", "0.333333333333333", "0"]),
        ("1e-20:1e20:3:log", ["1e-20", "1", "1e+20"]),
        ("1:1.000000000000000000002:3", ["1", "1.000000000000000000001", "1.000000000000000000002"]),
        ("0.10, 1/3, pi/2, max(1, 2)", ["0.10", "1/3", "pi/2", "2"]),
        ([0.1, Fraction(1, 3), 7], ["0.1000000000000000055511151231257827021181583404541015625", "1/3", "7"]),
    ],
)
def test_inputs_are_written_exactly(values, written):
    assert inputs(values) == written


def test_inputs_as_decimals_or_as_doubles():
    exact, double = (rows("10*x - 1", {"x": "0.1"}, inputs=kind)[0] for kind in ("exact", "double"))
    assert (exact.text, double.double) == ("0", float(10 * Fraction(0.1) - 1))
    assert inputs("1/3, pi", inputs="double") == [repr(1 / 3), repr(math.pi)]


@pytest.mark.parametrize(
    "formula, double",
    [
        ("1 + 2^-53", 1.0),  # A tie goes to the even neighbour.
        ("1 + 3*2^-53", 1 + 2**-51),
        ("1 + 2^-53 + exp(-300)", 1 + 2**-52),
        ("1 - exp(-10^600)", 1.0),
        ("2^-1075", 0.0),
        ("2^-1075*(1 + 2^-60)", 5e-324),  # Rounding to 53 bits first would give 0.
        ("3*2^-1075", 1e-323),
        ("-exp(-10^9)", -0.0),
        ("2^1024 - 2^970 - 1", 1.7976931348623157e308),
        ("2^1024 - 2^970", math.inf),
        ("-exp(10^30)", -math.inf),
        ("0", 0.0),
        ("-oo", -math.inf),
    ],
)
def test_doubles_round_as_ieee_754_says(formula, double):
    assert repr(ReferenceFunction(f"x*({formula})", "x").double(1)) == repr(double)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.floats(allow_nan=False, allow_infinity=False), st.floats(1e-300, 1e300))
def test_a_quotient_rounds_as_the_hardware_does(a, b):
    assert ReferenceFunction("a/b", "a b").double(a, b) == a / b


def test_a_cell_without_a_value_says_so():
    table = rows("log(x)/(x - 2)", {"x": "-1,1,2"})
    assert [(row.text, row.double) for row in table] == [("undefined", None), ("0", 0.0), ("undefined", None)]
    assert table[0].value is None and table[0].note


def test_a_crash_costs_one_cell_of_its_block(monkeypatch):
    value = ReferenceFunction.value
    monkeypatch.setattr(
        ReferenceFunction,
        "value",
        lambda self, point, digits: (
            os._exit(9) if 13 in point.values.values() else value(self, point, digits)
        ),
    )
    table = rows("2*x", {"x": "1:40:40"}, execution=Execution(jobs=2))
    assert [row.double for row in table] == [None if x == 13 else 2.0 * x for x in range(1, 41)]
    assert table[12].status == "not-evaluated"


def test_a_huge_grid_is_read_lazily():
    table = reference_table("x^2", {"x": "1:9000000:9000000"}, execution=HERE)
    assert [row.double for row in itertools.islice(table, 3)] == [1, 4, 9]


def test_operators_under_a_model():
    model = Model.of(sf="exp(-x/theta)")
    table = rows("Var(mle(theta))", {"n": "1,4"}, model, {"theta": "3"})
    assert [row.double for row in table] == [9, 9 / 4]
    assert ReferenceFunction("mle(X.sf(t))", "t", model, {"X": [1, 2, 3]}).double(t=2) == math.exp(-1)


def test_a_cluster_gives_the_same_table(cluster):  # noqa: F811
    arguments = (
        "Var(mle(X.sf(t)))",
        {"n": "2:9:8", "t": "1:4:4"},
        Model.of(sf="exp(-x/theta)"),
        {"theta": 2},
    )
    table = rows(*arguments, execution=Execution(timeout=100, scheduler=cluster.address))
    assert table == rows(*arguments) and {row.status for row in table} == {"certified"}


def test_conditions_and_faulty_laws_give_no_value():
    model = Model.of(pdf="a*exp(-b*x)", where=["a < 5"])
    table = rows("E(X)", {"a": "2,3,7"}, model, {"b": "2"})
    assert [row.text[:5] for row in table] == ["0.500", "not-e", "undef"]
    assert "mass 1.5" in table[1].note and "a < 5" in table[2].note


def test_hard_points_find_the_edges():
    found = {row.inputs[0]: row for row in rows("exp(x)", {"x": "hard"}, inputs="double")}
    # The overflow and underflow thresholds of exp, from fdlibm's e_exp.c.
    last, first = 7.09782712893383973096e02, -7.45133219101941108420e02
    assert math.isfinite(found[last].double) and found[math.nextafter(last, 800)].double == math.inf
    assert found[first].double == 5e-324 and found[math.nextafter(first, -800)].double == 0


def test_hard_points_find_zeros_and_cancellation():
    beside = [
        row.inputs[0] for row in rows("x^2 - 2", {"x": "hard:0:10"}, inputs="double") if "sign" in row.note
    ]
    assert beside == [math.nextafter(math.sqrt(2), 0), math.sqrt(2)]
    lossy = [row for row in rows("(1 - cos(x))/x^2", {"x": "hard:0:1"}) if "loses" in row.note]
    assert any(1e-7 < row.inputs[0] < 1e-3 for row in lossy)


def test_hard_points_follow_the_other_names_and_integers():
    model = Model.from_tables({"symbols": {"n": "integer >= 0", "c": "positive"}})
    table = rows("c*factorial(n)", {"n": "hard", "c": "1,1e-5"}, model)
    edges = [(row.at["n"], row.at["c"]) for row in table if row.note == "overflow"]
    assert edges == [("170", "1"), ("171", "1"), ("172", "1e-5"), ("173", "1e-5")]


@pytest.mark.parametrize(
    "formula, grid, message",
    [
        ("t", {}, "--grid"),
        ("t", {"t": "1:2"}, "low:high:count"),
        ("t", {"t": "1:2:2.5"}, "whole number"),
        ("t", {"t": "1,,2"}, "missing"),
        ("t", {"t": "-1,2"}, "outside the domain"),
        ("t", {"t": "1:2:99999999999"}, "10,000,000"),
        ("t", {"t": "1:2:5000", "theta": "1:2:5000"}, "10,000,000"),
        ("t", {"t": "hard:-2:-1"}, "outside"),
        ("t", {"t": "theta"}, "constant"),
        ("t", {"t": [math.nan]}, "finite"),
        ("n", {"n": "1:2:3"}, "integer"),
        ("t", {"thta": "1"}, "did you mean 'theta'"),
        ("X.sf(t)", {"t": "1"}, "theta"),
        ("X[1] + t", {"t": "1"}, "sample"),
    ],
)
def test_mistakes_are_named(formula, grid, message):
    with pytest.raises(InputError, match=message):
        reference_table(formula, grid, Model.of(sf="exp(-x/theta)"))


def test_the_callable_keeps_floats_exact_and_mpmaths_precision():
    before = mpmath.mp.dps
    function = ReferenceFunction("x - 0.1", "x", digits=50)
    assert function("0.1") == 0 and float(function(x=0.1)) == float(Fraction(0.1) - Fraction("0.1"))
    assert mpmath.mp.dps == before
    with pytest.raises(TypeError, match=r"\(x\)"):
        function(1, 2)
    with pytest.raises(StatderiveError):
        ReferenceFunction("sqrt(x)", "x")(-1)


def test_an_interrupted_run_leaves_the_old_file(tmp_path):
    def interrupt(done):
        if done == 5:
            raise KeyboardInterrupt

    (target := tmp_path / "old.csv").write_text("kept")
    table = reference_table("x", {"x": "1:10:10"}, execution=HERE)
    with pytest.raises(KeyboardInterrupt):
        table.write(target, progress=interrupt)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["kept"]
    assert table.write(io.StringIO()).counts == {"certified": 10}
    assert "<math" in table._repr_html_()
