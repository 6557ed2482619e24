"""The witness values of the `giwd-records` audit, to 20 digits.

The expected values come from a model-labelled ledger of the paper, computed apart from this project by
40-digit quadrature. A claim's id with "left" or "right" stands for that side, as the audit states it.
"""

from decimal import Decimal
from functools import cache

import pytest

from verify.claims import load_claims
from verify.evaluation import evaluate
from verify.papers import paper_path

LAW = {"alpha": 1, "beta": 2, "gamma": 3, "t": 1}
USUAL = {**LAW, "n": 2}
FALLING = {**LAW, "X": [3, 2, 1]}
RISING = {**LAW, "X": [1, 2, 3]}
W_IS_4 = {**LAW, "X": [3, 2, "1/2"]}
TWO = {"alpha_1": 1, "beta_1": 2, "alpha_2": 2, "beta_2": 3}
RECORDS = {**TWO, "X": [4, 3, 2], "Y": [4, 3, 2, 1]}
TABLE_1 = {"alpha_1": 2, "beta_1": 3, "gamma_1": "0.5", "alpha_2": 5, "beta_2": 2, "gamma_2": 4}
TABLE_2 = {"alpha": 2, "beta": 5, "gamma": 3, "n": 5, "t": 5}
LEVEL = {"epsilon": "0.05"}
EXAMPLE = {"alpha": 10, "beta": 2}

SIDES = [
    ("eq1-3/reliability", "both", LAW, "0.95021293163213605702"),
    ("eq4", "both", LAW, "0.31437417894753571183"),
    ("eq5", "right", RISING, "0.71653131057378925043"),
    ("eq5/corrected", "both", RISING, "0.033610704133341472766"),
    ("thm1-else/corrected", "both", {**USUAL, "q": "1/2"}, "1.7320508075688772935"),
    ("eq7", "right", LAW, "0.049787068367863942979"),
    ("thm3", "right", USUAL, "-0.56768397525484430410"),
    ("thm3/corrected", "both", USUAL, "0.0091259436183121805792"),
    ("thm3/corrected", "both", {**LAW, "gamma": 10, "n": 20}, "3.1591055179087359256e-8"),
    ("thm3/corrected", "both", {**LAW, "gamma": 10, "n": 40}, "9.8891567230263285616e-9"),
    ("eq9", "both", USUAL, "0.33522064018609416837"),
    ("eq10", "both", USUAL, "0.017265670064622378531"),
    ("eq11", "both", {**USUAL, "k": 0}, "0.21374877923404451143"),
    ("eq11", "both", {**LAW, "gamma": 50, "n": 20, "k": 0}, "0.014343089042351757377"),
    ("eq12", "both", LAW, "0.26208374025531849619"),
    ("eq13", "both", LAW, "0.33333333333333333333"),
    ("eq14", "both", {**LAW, "k": 2}, "0.62962962962962962963"),
    ("thm4", "both", W_IS_4, "0.52763344725898529286"),
    ("cor2", "both", W_IS_4, "0.70854982911152206071"),
    ("eq15", "both", USUAL, "0.93325875141049198728"),
    ("thm5", "both", USUAL, "0.0065600121553913170819"),
    ("thm5", "both", {**TABLE_2, "n": 100, "t": 30}, "1.6081773286691937001e-13"),
    ("thm6", "right", RECORDS, "0.24894207355144855145"),
    ("thm6/corrected", "both", RECORDS, "0.91886394855144855145"),
    ("thm7", "both", RECORDS, "0.89397420110559688906"),
    ("eq16", "both", FALLING, "-3"),
    ("mle3/corrected", "both", FALLING, "1.6743318796537417612"),
    ("mle3-R", "right", FALLING, "0.049787068367863942979"),
    ("mle3-R/corrected", "both", FALLING, "0.95021293163213605702"),
    ("z", "right", LEVEL, "1.6448536269514727149"),
    ("z/corrected", "both", LEVEL, "1.9599639845400542355"),
    ("ci-Rtilde", "right", USUAL | LEVEL, "-13.815533591051205554"),
    ("ci-Rtilde/corrected", "both", USUAL | LEVEL, "1"),
    ("eq21", "both", {**W_IS_4, "gamma_0": 3}, "0.0078982274615474911678"),
    ("eq22", "both", {**W_IS_4, "gamma_1": 3, "gamma_2": 1}, "0.0090574909533678196482"),
    ("P", "both", TABLE_1, "0.0052699123134133952046"),
    ("P", "left", {**TWO, "gamma_1": 3, "gamma_2": "1/2"}, "0.57865825946699555344"),
    ("table2-var", "left", TABLE_2, "0.00021752177002973872176"),
    ("table2-mse/corrected", "both", TABLE_2, "0.00033467530294869683906"),
    ("example-U/statistic", "left", EXAMPLE, "5.7271763701897376265e-7"),
    ("example-U/mle", "left", EXAMPLE, "2.7802901242703980328"),
]

FORMULAS = [
    ("root(diff(X.hazard(y), y), (y, 1, 3))", None, LAW, "1.8524687392011339929"),
    ("E(W)", "upper", USUAL, "0.051003009997393092709"),
    ("E(R_tilde)", None, USUAL, "0.37340301275897957235"),
    ("Var(R_tilde)", None, USUAL, "0.19579083024861150707"),
    ("E(umvue(X.pdf(t)))", None, USUAL, "0.29872241020718365788"),
    ("mle(loglik)", "alpha-known", FALLING | {"alpha": 7}, "-2.9496799795673747462"),
    ("wald_coverage", None, {**LAW, **LEVEL, "n": 5}, "0.95627305323005189213"),
    ("log_coverage", None, {**LAW, **LEVEL, "n": 5}, "0.93512076987123072619"),
    ("cut(rho)", None, {**LEVEL, "n": 5}, "2.3502324764003844366"),
    ("rho*cut(rho)", None, {**LEVEL, "n": 5}, "12.262347130313548833"),
    ("l_0", None, {**LEVEL, "n": 10, "gamma_0": "5.8"}, "0.94675178745462728997"),
    ("X.sf(t)", None, {"alpha": 2, "beta": 3, "gamma": "0.5", "t": 5}, "0.031493417920802415480"),
    ("X.sf(t)", None, {**LAW, "t": 5}, "0.11307956328284248447"),
    ("X.sf(t)", None, {**LAW, "gamma": 4, "t": 5}, "0.14785621103378866154"),
    ("X.sf(t)", None, {"alpha": 3, "beta": 2, "gamma": 7, "t": 5}, "0.91954039325046756633"),
]


@cache
def audit():
    return load_claims(paper_path("giwd-records"))


def digits(formula, model, at):
    return Decimal(evaluate(formula, audit().model_named(model), at, 20).text)


@pytest.mark.parametrize("name, sides, at, expected", SIDES, ids=[f"{row[0]}-{row[1]}" for row in SIDES])
def test_a_side_of_a_claim(name, sides, at, expected):
    claim = next(claim for claim in audit().claims if claim.id == name)
    for side in ("left", "right") if sides == "both" else (sides,):
        assert digits(getattr(claim, side), claim.model, at) == Decimal(expected), side


@pytest.mark.parametrize("formula, model, at, expected", FORMULAS, ids=[row[0] for row in FORMULAS])
def test_a_quantity_behind_a_finding(formula, model, at, expected):
    assert digits(formula, model, at) == Decimal(expected)
