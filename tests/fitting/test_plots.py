import math

import pytest
from scipy import stats

from derive.errors import InputError
from derive.models.model import Model
from numeric.executors import Execution
from verify.plots import plot


def spans(result):
    return [(stretch.low, stretch.high) for stretch in result.lines[0].above]


def test_a_curve_for_each_value():
    """Against SciPy's Weibull."""
    model = Model.of(family="weibull")
    result = plot("X.hazard(t)", model, against="t=0:2:5", at={"scale": 3}, each={"shape": ["1/2", 2]})
    for line, shape in zip(result.lines, (0.5, 2), strict=True):
        law = stats.weibull_min(shape, scale=3)
        assert line.y[0] is None and not line.gaps
        assert line.y[1:] == pytest.approx(law.pdf(line.x[1:]) / law.sf(line.x[1:]), rel=1e-9)


def test_where_an_efficiency_exceeds_one():
    """The moore-bilikam ledger gives [0.737272, 1.323835] for eight records."""
    accept = "chi2_ppf(0.025, 2*n) <= 2*X[n]/theta0 <= chi2_ppf(0.975, 2*n)"
    efficiency = f"MSE(mle(theta), theta)/MSE(Piecewise((theta0, {accept}), (mle(theta), True)), theta)"
    model = Model.of(sf="exp(-x/theta)", scheme="upper-records", symbols={"theta0": "positive"})
    at = {"n": 8, "theta": 2, "theta0": "ratio*theta"}
    ((low, high),) = spans(plot(efficiency, model, against="ratio=0.3:3:30", at=at, above=1))
    assert (float(low), float(high)) == pytest.approx((0.737272, 1.323835), abs=1e-6)


def test_crossings_jumps_poles_and_integers():
    assert spans(plot("sin(u)", against="u=-1:7", above=0, digits=12)) == [
        ("0", "3.14159265359"),
        ("6.28318530718", "7"),
    ]
    assert spans(plot("floor(3*u)", against="u=0:1", above="1/2")) == [("0.33333333", "1")]
    assert spans(plot("1/(u - 1)", against="u=0:4", above=1)) == [("1", "2")]
    model = Model.of(family="exponential")
    assert spans(plot("Var(mle(scale))", model, against="n=1:1000:9", at={"scale": 1}, above="0.01")) == [
        ("1", "99")
    ]


def test_a_formula_that_cancels_in_doubles():
    line = plot("(exp(u) - 1 - u)/u^2", against="u=1e-30:1e-10:5", log_x=True).lines[0]
    assert line.y == pytest.approx([0.5] * 5) and line.x[1] == pytest.approx(1e-25)


@pytest.mark.parametrize(("kind", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_text_stays_text(tmp_path, kind, start):
    result = plot([r"$\sqrt{u}$", "u"], against="u=0:4:3", title=r"$\frac{ --><script> $")
    result.save(tmp_path / f"a.{kind}")
    content = (tmp_path / f"a.{kind}").read_bytes()
    assert content.startswith(start) and b"--><script>" not in content
    assert result.lines[0].y == pytest.approx([0, math.sqrt(2), 2])


def test_a_curve_that_nears_its_level_has_no_false_crossing():
    """1 + (u^2 - 1)*exp(-u^2) exceeds 1 wherever |u| > 1, however slightly."""
    formula = "1 + (u^2 - 1)*exp(-u^2)"
    assert spans(plot(formula, against="u=-20:20:21", above=1)) == [("-20", "-1"), ("1", "20")]
    # Here the excess falls below any precision that is tried, which is no crossing either.
    (far,) = plot("sin(u)^2 + cos(u)^2 + exp(-u^3)", against="u=1:101:6", above=1).lines[0].above
    assert not far.high_crosses


def test_a_level_for_each_curve():
    result = plot("u", against="u=0:1:4", each={"a": ["0.05", "0.2"]}, above="1 - a")
    assert [(line.level, line.above[0].low) for line in result.lines] == [(0.95, "0.95"), (0.8, "0.8")]
    with pytest.raises(InputError, match="level"):
        plot("u", against="u=0:1", above="u/2")


def test_a_jump_breaks_the_line_and_a_steep_rise_does_not():
    result = plot(["u + Ind(u > 1/3)", "tanh(300*(u - 1/3))"], against="u=0:1:21", y_range="-1:3")
    assert [line.jumps for line in result.lines] == [(6,), ()]
    assert plot("tan(u)", against="u=0.1:6").lines[0].jumps == (49, 156)  # At pi/2 and 3*pi/2.
    axes = result.figure().axes[0]
    assert math.isnan(axes.lines[0].get_ydata()[7]) and axes.get_ylim() == (-1, 3)


def test_workers_give_the_same_curves():
    model, done = Model.of(family="weibull"), []
    options = {"against": "t=0:2:9", "at": {"scale": 1}, "each": {"shape": [2, 3]}, "above": 1}
    shared = plot(
        "X.hazard(t)", model, **options, execution=Execution(2, 60), progress=lambda *n: done.append(n)
    )
    assert shared == plot("X.hazard(t)", model, **options)
    assert done[-1] == (20, 20)
