"""The inverse-family audit's formulas at the points of the paper's ledger, whose values were computed apart
from this project. A side named "left" or "right" is that side of the audit's claim."""

import pytest
from lifetimes import agrees

from verify.claims import load_claims
from verify.evaluation import evaluate
from verify.papers import paper_path

AUDIT = load_claims(paper_path("inverse-family"))
CLAIMS = {claim.id: claim for claim in AUDIT.claims}

# Samples of four with the sums of G(1/x) that the ledger states.
SQUARES_2, SQUARES_5, SQUARES_9 = "[1, 3/2, 3/2, 3]", "[1/2, 3/2, 3/2, 3]", "[2/3, 2/3, 2/3, 2/3]"
A = {"G": "u^2", "alpha": "3/2", "beta": "5/2", "y": "5/4", "t": "5/4", "X": SQUARES_2}
B = {"G": "u^2", "H": "u", "alpha_1": 2, "alpha_2": 1, "beta_1": "3/2", "beta_2": "5/2", "n": 4, "m": 4}
B_BELOW, B_ABOVE = (
    B | {"X": SQUARES_2, "Y": "[4/5, 4/5, 4/5, 4/5]"},
    B | {"X": SQUARES_9, "Y": "[2, 2, 2, 2]"},
)
EXAMPLE = {"alpha_1": 2, "beta_1": 2, "alpha_2": 1, "beta_2": 2}


@pytest.mark.parametrize(
    ("claim", "side", "at", "wanted"),
    [
        ("eq2.1/without-condition", "left", A, "0.6999858358786275091"),
        ("fam.iii", "left", A | {"G": "log(1 + u^2)", "t": 1}, "0.838047"),
        ("fam.iii", "right", A | {"b": 2, "t": 1}, "0.3535533905932737622"),
        ("fam.iv", "right", A | {"nu": 2, "t": 1}, "0.54433105395181735515"),
        ("thm3.1", "E(exp(-Z))", A, "0.00604661760000000000"),
        ("thm3.2", "E(umvue(alpha^(-7/10)))", A, "0.75289795697123696763"),
        ("thm3.2.else", "right", A | {"p": -10}, "57.665039062500000000"),
        ("thm3.3", "E(umvue(X.pdf(y)))", A, "0.41613971259212598737"),
        ("rem1.series", "right", A, "0.388008"),
        ("rem1.series/corrected", "right", A, "0.41613971259212598737"),
        ("rem1.sum", "left", A | {"beta": 2}, "1.0004923982807040000"),
        ("rem1.sum", "right", A | {"beta": 2}, "0.095285"),
        ("thm3.4", "left", A, "0.72407975646464771718"),
        ("thm3.4", "right", A, "0.997700"),
        ("eq3.3", "E(umvue(X.sf(t)))", A, "0.13989984127341633455"),
        ("cor1", "E(umvue(X.sf(t)))", A | {"beta": 1, "t": "1/2"}, "0.99752124782333364158"),
        ("thm3.5.lt", "left", B_BELOW, "0.78718978712817653371"),
        ("thm3.5.lt", "umvue(Prob(X > Y)) - (1 - betainc(beta_2, c2, w0))", B_BELOW, "0.424189"),
        ("thm3.5.lt", "Prob(X > Y)", B, "0.89069890619709677586"),
        ("thm3.5.gt", "left", B_ABOVE, "0.057268958699888450098"),
        ("thm3.5.lt", "left", B | {"H": "u^2", "X": SQUARES_2, "Y": SQUARES_5}, "0.85403946016056058714"),
        ("thm3.5.lt", "Prob(X > Y)", B | {"H": "u^2"}, "0.88604885419072176364"),
        ("thm3.5.gt", "left", B | {"H": "u^2", "X": SQUARES_5, "Y": SQUARES_2}, "0.2017952637698004844"),
        ("rem2.iii", "left", A, "0.28125000000000000000"),
        ("eq4.1", "left", A | {"X": "[1/2, 5/4, 2, 3]"}, "-9.7436933851308349307"),
        ("cor4.3", "X.sf(t)", A | {"beta": 3}, "0.073092901631448815246"),
        ("cor4.4", "X.sf(t)", A | {"beta": 1}, "0.61710711402488797722"),
        ("ex.Pint/line1", "right", EXAMPLE, "0.484256"),
        ("ex.mle1", "mle(alpha_1)", {}, "2.0001453738538353132"),
        ("ex.mle1", "mle(beta_1)", {}, "2.0188505573350989699"),
        ("ex.R", "left", {"alpha": 2, "beta": 2}, "0.75182960435115253576"),
        ("ex.Rmle", "left", {}, "0.7455009241860711374"),
        ("ex.mle2", "mle(alpha_2)", {}, "1.110086731071696958"),
        ("ex.mle2", "mle(beta_2)", {}, "2.185285619246128689"),
        ("ex.P", "left", EXAMPLE, "0.51574431228262421209"),
        ("ex.Pmle", "left", {}, "0.535781"),
        ("table1.R", "left", {"t": 15}, "0.98825637154297863658"),
    ],
)
def test_a_witness(claim, side, at, wanted):
    stated = CLAIMS[claim]
    formula = getattr(stated, side) if side in ("left", "right") else side
    assert agrees(evaluate(formula, AUDIT.model_named(stated.model), at, 24), wanted)


def test_the_log_likelihood_of_the_listed_weibull_sample():
    sample = AUDIT.variants["example"].samples["X"].data.values
    at, claim = {"alpha": 1, "beta": 2, "X": sample}, CLAIMS["ex.loglik"]
    assert agrees(evaluate(claim.left, AUDIT.variants["weibull"], at), "-55.351856142508383234")
    assert agrees(evaluate(claim.right, AUDIT.variants["weibull"], at), "-124.666574")


@pytest.mark.parametrize(
    ("size", "ratio", "wanted"),
    [(30, "9/10", "0.52677612155095277058"), (50, "1/2", "0.66818863995618526407")],
)
def test_the_alternating_sums_that_doubles_lose(size, ratio, wanted):
    at = {"G": "u", "beta_1": 1, "beta_2": 1, "X": [f"1/({ratio})"] * size, "Y": [1] * size}
    assert agrees(evaluate(CLAIMS["cor2.lt/corrected"].right, AUDIT.variants["like"], at), wanted)
