"""What a result says of its cross-checks. For exponential data, E(n/T) = n*a/(n - 1)."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
import sympy as sp
from judging import EXPONENTIAL, HERE, SYMBOLS, claim, judged

import derive.definitions
import derive.engine
import verify.routes.oracle
from derive import Model, StatderiveError
from derive.language.nodes import NO_VALUE, Piecewise
from numeric.errors import NotEvaluated
from verify import ReferenceFunction, check, derivation, evaluate, reference_table, write_report
from verify.budget import deadline, remembered, within
from verify.claims import parse_claims

AT = {"a": 2, "n": 5}


def rate():
    return Model.of(sf="exp(-a*x)")


def run(*arguments):
    command = Path(sys.executable).with_name("statderive")
    return subprocess.run([command, *arguments, "--jobs", "1"], capture_output=True, text=True)


def crash(*arguments):
    raise RuntimeError("broken")


def spin(*arguments):
    while True:
        sum(range(1000))


def test_a_derived_value_lists_the_routes_that_agreed():
    result = evaluate("E(mle(a))", rate(), AT)
    assert (float(result), result.route, result.checked) == (2.5, "derive", ("quadrature", "oracle"))
    assert result.to_json()["checked"] == ["quadrature", "oracle"]
    assert evaluate("E(mle(a))", rate(), AT, cross_check=False).checked == ()


def test_the_flag_skips_the_checks():
    flags = ["eval", "Gamma(5)", "--json"]
    assert json.loads(run(*flags).stdout)["checked"] == ["oracle"]
    assert json.loads(run(*flags, "--no-cross-check").stdout)["checked"] == []


def test_a_value_beyond_the_oracle_is_given_with_a_note():
    done = run("eval", "exp(-10000)", "--digits", "5")
    assert (done.returncode, done.stdout) == (0, "1.1355e-4343\n")  # From mpmath.
    assert "the oracle did not confirm this" in done.stderr


def test_a_route_that_only_repeats_the_first_is_not_credited():
    assert evaluate("X.sf(1)", rate(), AT).checked == ("oracle",)
    routes = judged("Integral(exp(-a*z), (z, 0, oo))", "1/a").routes
    assert [route.name for route in routes] == ["quadrature", "oracle"]


def test_a_check_that_crashes_is_shown(monkeypatch, tmp_path):
    monkeypatch.setattr(verify.routes.oracle, "opinion_on", crash)
    monkeypatch.setattr(derive.definitions, "by_definition", crash)
    result = evaluate("E(mle(a))", rate(), AT)
    assert result.checked == () and all(
        "RuntimeError: broken" in result.not_checked[r] for r in ("oracle", "quadrature")
    )
    verdicts = check(parse_claims(EXPONENTIAL + claim(left="E(X)", right="1/a")), execution=HERE)
    assert verdicts.to_json()["claims"][0]["not_checked"].keys() == {"oracle", "quadrature"}
    write_report(verdicts, tmp_path / "report.md")
    assert "RuntimeError" in (tmp_path / "report.md").read_text(encoding="utf-8")


def test_a_check_that_runs_out_of_time_is_shown(monkeypatch):
    monkeypatch.setattr(derive.definitions, "by_definition", spin)
    result = evaluate("E(mle(a))", rate(), AT)
    assert result.checked == ("oracle",) and "ran out of time" in result.not_checked["quadrature"]


def test_a_time_out_is_not_remembered_as_a_result(monkeypatch):
    model = rate()
    with monkeypatch.context() as patch, deadline(0.3), pytest.raises(NotEvaluated, match="ran out of time"):
        patch.setattr(derive.engine, "derivation_of", spin)
        evaluate("E(mle(a))", model, AT, route="derive")
    assert float(evaluate("E(mle(a))", model, AT, route="derive")) == 2.5


def test_a_time_out_is_not_met_again_within_its_task():
    calls = []
    slow = remembered(lambda: calls.append(1) or within(spin, 0.02))
    with deadline(100):
        slow(), slow()
    slow()
    assert len(calls) == 2


def test_a_form_a_table_and_a_function_record_their_checks(tmp_path):
    assert derivation("Var(mle(a))", rate()).to_json()["checked"] == ["oracle"]
    table = reference_table("E(mle(a))", {"n": [3, 4]}, rate(), {"a": 2}, execution=HERE)
    table.write(tmp_path / "table.json")
    assert json.loads((tmp_path / "table.json").read_text())["checked"] == ["quadrature", "oracle"]
    assert reference_table("u", {"u": [1]}, cross_check=False).checked == ()
    assert ReferenceFunction("u^2", "u")(3) == 9


def test_a_claimed_condition_has_its_quantities_checked(monkeypatch):
    """The MSE of T/n is 1/(n a^2). Tripled by a fault, it still passes for positive."""
    sound = derive.engine.Deriver.moment
    monkeypatch.setattr(derive.engine.Deriver, "moment", lambda *arguments: 3 * sound(*arguments))
    assert judged(condition="MSE(T/n, 1/a) > 0", model=EXPONENTIAL).verdict == "undecided"


def test_a_determinant_that_is_zero_raises_no_false_alarm():
    """The oracle's differences leave noise where the exact value is 0."""
    zero = "diff(exp(a*b), a)*a - diff(exp(a*b), b)*b != 0"
    assert judged(condition=zero, model=SYMBOLS).verdict == "refuted"


def spoil(monkeypatch, change):
    """As a fault in the rewriter would, this changes the forms of both routes."""
    for name in ("derived_form", "defined_form"):
        sound = getattr(verify.routes, name)

        def spoiled(expr, model, assume, sound=sound):
            form = sound(expr, model, assume)
            return replace(form, value=change(form.value, model.scope.symbols))

        monkeypatch.setattr(verify.routes, name, spoiled)


def test_agreement_with_the_typed_side_does_not_stand_for_the_derived_one():
    """The 40th moment lies far beyond the oracle's reach into the tail."""
    result = judged("E(X^40)", "factorial(40)/a^40", EXPONENTIAL)
    assert result.holds and "oracle" in result.not_checked
    assert "oracle" not in [route.name for route in result.routes]


def test_a_point_in_another_branch_vouches_for_nothing(monkeypatch):
    spoil(monkeypatch, lambda value, symbols: Piecewise(2 * value, symbols["n"] > 500, value, True))
    assert "oracle" not in evaluate("E(X.order(1))", rate(), {"a": 1, "n": 1000}).checked


@pytest.mark.parametrize("wrong", [sp.S.Zero, NO_VALUE], ids=["zero", "no value"])
def test_a_false_zero_or_a_false_denial_is_caught(monkeypatch, wrong):
    """The covariance of the extremes is 1/(n a)^2."""
    spoil(monkeypatch, lambda value, symbols: wrong)
    with pytest.raises(StatderiveError, match="routes disagree"):
        evaluate("Cov(X.order(1), X.order(n))", rate(), {"a": 1, "n": 40 if wrong == 0 else 2})


def test_nothing_is_proved_while_the_oracle_is_broken_and_its_crash_is_not_remembered(monkeypatch):
    model = rate()
    with monkeypatch.context() as patch:
        patch.setattr(verify.routes.oracle, "opinion_on", crash)
        assert judged("E(X^3)", "6/a^3", EXPONENTIAL).verdict == "confirmed"
        assert "oracle" not in evaluate("E(X^3)", model, AT).checked
    assert "oracle" in evaluate("E(X^3)", model, AT).checked
