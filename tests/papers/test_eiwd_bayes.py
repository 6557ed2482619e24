"""The witness values of the `eiwd-bayes` audit, to 20 digits.

The expected values come from a model-labelled ledger of the paper, computed apart from this project by
quadrature and by direct minimisation of the posterior loss. Sides of claims are as the audit states them.
"""

from decimal import Decimal
from functools import cache

import pytest

from derive.errors import DoesNotExist
from numeric.errors import Undefined
from verify.claims import load_claims
from verify.evaluation import evaluate
from verify.papers import paper_path

LAW = {"alpha": "3/2", "beta": "4/5", "gamma": "5/2"}
RECORDS = {"X": ["0.654", "0.613", "0.315", "0.297", "0.269", "0.265"]}
LOSS = {"t": "1/2", "c": "3/2", "d": "1/2"}
P = LAW | RECORDS
Q1 = P | LOSS | {"a": 2, "b": 3}
GRID = RECORDS | LOSS | {"beta_1": "4/5", "beta_2": "6/5", "eta_1": "1/4"}
Q2 = GRID | {"gamma": "5/2", "a_1": 2, "a_2": 3, "b_1": 3, "b_2": 4}
Q3 = GRID | {"gamma_1": "5/2", "gamma_2": 3, "zeta_1": "2/5"}
Q3 |= {f"a_{j}{k}": j + k for j in (1, 2) for k in (1, 2)}
Q3 |= {f"b_{j}{k}": j + 2 * k for j in (1, 2) for k in (1, 2)}

SIDES = [
    ("eq1.1", LAW | {"t": 2}, "0.36435570377908253856"),
    ("eq1.2", LAW | {"t": 2}, "0.62925149657252946302"),
    ("eq1.3-1.5/1.4", LAW, "2.1892597054188730204"),
    ("eq1.3-1.5/1.5", LAW, "5.1288293810032665165"),
    ("eq2.4", P, "-40.472792847677298715"),
    ("eq2.3/wider", LAW | {"n": 6, "k": 4}, "0.39452614263310816668"),
    ("eq2.5", P, "-44.323718712516616993"),
    ("eq2.6/corrected", P, "207.76743146492164216"),
    ("eq2.7", P, "-102.77420724861712876"),
    ("eq2.8/beta-known", RECORDS | {"beta": 1}, "0.12161919401020276458"),
    ("eq2.8/beta-known", RECORDS | {"beta": "4/5"}, "0.063169595147736237133"),
    ("eq2.10-2.12/2.11", RECORDS, "2.9356515244951134703"),
    ("eq2.10-2.12/2.12", P | LOSS, "0.60564766508256109082"),
    ("eq3.2", Q1 | {"alpha": "1/5"}, "4.2599332730374586355"),
    ("eq3.3", Q1, "0.15587335058106366270"),
    ("eq3.4/corrected", Q1, "0.75554313839462410835"),
    ("eq3.5", Q1, "0.15363898394191750717"),
    ("eq3.6", Q1, "0.74456376109974552873"),
    ("eq3.7", Q1, "0.15432623604433866388"),
    ("eq3.8", Q1, "0.74793611597104071153"),
    ("eq3.9-3.15/3.13", Q2 | {"beta": "4/5"}, "0.096019987740278018500"),
    ("eq3.16-3.18/3.16", Q2, "0.39274345885828944454"),
    ("eq3.16-3.18/3.17", Q2, "1.1615920049038887926"),
    ("eq3.16-3.18/3.18", Q2, "0.75050918567011949867"),
    ("eq3.18-mid/corrected", Q2, "0.75050918567011949867"),
    ("eq3.19-3.24/3.23", Q2, "0.74051425534243362276"),
    ("eq3.25-3.27/3.27", Q2, "0.74358471583005768678"),
    ("eq3.28-3.34/3.32", Q3, "0.060993292739951186642"),
    ("eq3.35-3.38/3.38", Q3, "0.72905475487518174484"),
    ("eq3.39-3.42/3.42", Q3, "0.71857927215317602276"),
    ("eq3.43-3.46/3.45", Q3, "2.6547103339854460797"),
    ("eq3.47", Q1, "0.94576645608394435689"),
]

FORMULAS = [
    ("mle(loglik)", "beta-known", RECORDS | {"beta": 1}, "11.136446697496909920"),
    ("mle(loglik)", "beta-known", RECORDS | {"beta": "4/5"}, "11.136446697496909920"),
    ("a_of(3)", None, {}, "0.72544880077029959448"),
    ("b_of(1, 3)", None, {}, "8.9198849106792348342"),
    ("bayes(Ind(beta == 0.8)*Ind(gamma == 3))", "flood", {}, "0.029268961199712565261"),
    ("bayes(alpha)", "flood", {}, "0.12847205401303876878"),
    ("bayes(gamma)", "flood", {}, "2.8998030062080648311"),
    ("bayes(X.sf(t))", "flood", LOSS, "0.56662831779770913948"),
    ("fitted(1)", "flood-mle", {"beta": 1}, "0.66709926531762815555"),
    ("bayes(beta, squarex(1/2, 3))", "example", Q1, "0.99979987791309796171"),
    ("(bayes(beta, linex(1)) - 0.6)^2", "block-1", Q1, "0.0082643049477389021263"),
    # Where the series of (3.6) cancels or overflows in doubles. The ledger has 12 digits of these.
    ("bayes(X.sf(t), linex(c))", None, Q1 | {"c": -50}, "0.891778264165"),
    ("bayes(X.sf(t), linex(c))", None, Q1 | {"c": 50}, "0.364965571294"),
    ("bayes(X.sf(t), linex(c))", None, Q1 | {"c": 800}, "0.0503806123272"),
]


@cache
def audit():
    return load_claims(paper_path("eiwd-bayes"))


def claim_named(name):
    return next(claim for claim in audit().claims if claim.id == name)


def matches(formula, model, at, expected):
    digits = len(Decimal(expected).as_tuple().digits)
    return Decimal(evaluate(formula, audit().model_named(model), at, digits).text) == Decimal(expected)


@pytest.mark.parametrize("name, at, expected", SIDES, ids=[row[0] for row in SIDES])
def test_both_sides_of_a_claim(name, at, expected):
    claim = claim_named(name)
    assert matches(claim.left, claim.model, at, expected)
    assert matches(claim.right, claim.model, at, expected)


@pytest.mark.parametrize(
    "name, side, at, expected",
    [
        ("eq2.6", "right", P, "-245.267"),
        ("eq3.4", "right", Q1, "0.733044"),
        ("eq3.18-mid", "right", Q2, "1.505518"),
        ("table4/correlation", "left", {"beta": 1}, "0.89456385199865100856"),
        ("table6-ga/corrected", "right", {"gamma": "1.2", "n": 10}, "0.41142857142857142857"),
        ("table6-ga/corrected", "right", {"gamma": "1.5", "n": 10}, "0.64285714285714285714"),
    ],
)
def test_one_side_of_a_claim(name, side, at, expected):
    claim = claim_named(name)
    assert matches(getattr(claim, side), claim.model, at, expected)


@pytest.mark.parametrize("formula, model, at, expected", FORMULAS, ids=[row[0] for row in FORMULAS])
def test_a_quantity_behind_a_finding(formula, model, at, expected):
    assert matches(formula, model, at, expected)


def test_there_is_no_linex_estimate_where_the_printed_power_is_still_real():
    beyond = Q1 | {"c": -60}
    assert matches("-1/c*log((1 + c/B)^(-(n + a)))", None, beyond, "0.237008")
    with pytest.raises((DoesNotExist, Undefined)):
        evaluate("bayes(alpha, linex(c))", audit().model, beyond)
