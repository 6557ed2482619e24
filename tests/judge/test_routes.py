"""The routes against each other. For exponential data T has a gamma law, so E(n/T) = n*a/(n - 1)."""

from dataclasses import replace

import pytest
from judging import EXPONENTIAL, SYMBOLS, claim, judged

import derive.definitions
import derive.engine
import verify.routes.oracle
from derive.errors import NoClosedForm
from numeric.executors import Execution
from verify import check
from verify.budget import deadline, within
from verify.claims import parse_claims

MEAN = {"left": "E(mle(a))", "model": EXPONENTIAL, "where": ["n > 4"]}
TRUE, FALSE = "n*a/(n - 1)", "11/10*n*a/(n - 1)"


def declining(*arguments):
    raise NoClosedForm("declined")


@pytest.fixture
def broken_rule(monkeypatch):
    """Every expectation that a rule gives comes out a tenth too large."""
    sound = derive.engine.moment_of

    def broken(*arguments):
        step = sound(*arguments)
        return replace(step, after=step.after * 11 / 10)

    monkeypatch.setattr(derive.engine, "moment_of", broken)


def test_all_routes_take_part():
    result = judged(right=TRUE, **MEAN)
    assert result.verdict == "proved"
    assert [route.name for route in result.routes] == ["derive", "quadrature", "simulation", "oracle"]


@pytest.mark.parametrize("route", ["derive", "quadrature", "simulation"])
def test_each_route_decides_alone(route):
    assert judged(right=TRUE, route=route, **MEAN).holds
    assert judged(right=FALSE, route=route, **MEAN).verdict == "refuted"


@pytest.mark.parametrize("right", [TRUE, FALSE])
def test_quadrature_catches_a_broken_rule(broken_rule, right):
    result = judged(right=right, **MEAN)
    assert result.verdict == "undecided"
    assert "the fault is statderive's" in result.reason and "quadrature" in result.reason


@pytest.mark.parametrize("right", [TRUE, FALSE])
def test_simulation_catches_a_broken_rule(broken_rule, monkeypatch, right):
    monkeypatch.setattr(derive.definitions, "by_definition", declining)
    monkeypatch.setattr(verify.routes.oracle, "opinion_on", declining)
    result = judged(right=right, **MEAN)
    assert result.verdict == "undecided"
    assert "the fault is statderive's" in result.reason and "simulation" in result.reason


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ("E(exp(0.99*a*X))", "100"),
        ("Prob(a*X > 25)", "exp(-25)"),
        ("E(X + 10^9*Ind(a*X > 20))", "1/a + 10^9*exp(-20)"),
    ],
)
def test_heavy_tails_raise_no_false_alarm(left, right):
    assert judged(left, right, EXPONENTIAL).verdict in ("proved", "confirmed")


def spin(*arguments):
    while True:
        sum(range(1000))


def test_a_derivation_that_hangs_leaves_quadrature_its_say(monkeypatch):
    monkeypatch.setattr(derive.engine, "derivation_of", lambda *arguments: within(spin, 0.1) or declining())
    result = judged(right=TRUE, **MEAN)
    assert result.verdict == "confirmed" and "quadrature" in [route.name for route in result.routes]


def test_a_stage_ends_at_its_own_limit_and_not_its_callers():
    assert within(lambda: (within(spin, 0.05), "went on"), 30) == (None, "went on")
    assert within(lambda: within(spin, 30), 0.05) is None
    with deadline(1e-9):
        assert within(lambda: 1) is None


def test_a_claim_that_hangs_costs_only_its_own_verdict():
    slow = claim(id="slow", left="Sum(sin(i^2), (i, 1, 10^12))", right="1")
    file = parse_claims(SYMBOLS + slow + claim(left="2", right="3"))
    result = check(file, hints=False, execution=Execution(jobs=1, timeout=5))
    assert [c.verdict for c in result.claims] == ["undecided", "refuted"]


def test_samples_that_overflow_doubles_refute_nothing():
    """log(1 + X^b) is exponential with mean a; for a large a/b, X is beyond any double."""
    model = EXPONENTIAL.replace("exp(-a*x)", "(1 + x^b)^(-1/a)")
    result = judged("E(log(1 + X^b))", "a", model, route="simulation", at={"a": "60", "b": "0.4"})
    assert result.verdict != "refuted"


def test_what_one_claim_leaves_in_the_caches_does_not_serve_another_wrongly():
    """n/T has the mean n*a/(n - 1), which is infinite at n = 1; from the data 1, 3 it is 1/2."""
    claims = {
        "two": ({"right": TRUE, "where": ["n > 1"]}, "E(mle(a))", True),
        "one": ({"right": "2*a", "at": {"n": "1"}}, "E(mle(a))", False),
        "pinned": ({"right": "2*a", "at": {"n": "2"}}, "E(mle(a))", True),
        "scale": ({"right": "a", "model": "scale"}, "E(mle(a))", True),
        "data": ({"printed": "0.5000", "at": {"X": [1, 3]}}, "mle(a)", True),
        "other-data": ({"printed": "0.5000", "at": {"X": [1, 4]}}, "mle(a)", False),
    }
    head = EXPONENTIAL + '[model.scale]\nsample.X.sf = "exp(-x/a)"\n'
    for ids in (list(claims), list(claims)[::-1]):
        text = head + "".join(claim(id=name, left=claims[name][1], **claims[name][0]) for name in ids)
        result = check(parse_claims(text), hints=False, execution=Execution(1))
        assert {c.id: c.verdict in ("proved", "confirmed") for c in result.claims} == {
            k: v[2] for k, v in claims.items()
        }
