"""The witness values of the `moore-bilikam` audit, to 20 digits or to as many as are known.

The expected values come from a model-labelled ledger of the paper, computed apart from this project by
40-digit quadrature. A claim's id with "left" or "right" stands for that side, as the audit states it.
"""

from decimal import Decimal
from functools import cache

import pytest

from verify.claims import load_claims, parse_claims
from verify.evaluation import evaluate
from verify.papers import paper_path

LAW = {"g": "u", "beta": 1, "alpha": "0.05", "n": 5}
A = {**LAW, "theta": 2, "theta_0": 3, "p": 2, "t": "3/2"}
PRIOR = {"mu": 2, "nu": 4}
B = {**LAW, "m": 3, "theta_1": 2, "theta_2": 3, "P_0": "1/2"}
B0 = B | {"P_0": "2/5"}
E = {**A, "beta": 3, "X": ["0.5", "0.9", "1.2", "1.6", "1.9", "2.2"]}
Z = {"Delta": "3/2", "sigma": 1, "alpha": "0.05"}
TABLE = {**LAW, "n": 7, "p": 1, "theta": 1}
FLUID = {"g": "u", "X": ["0.96", "4.15", "8.01", "31.75", "33.91", "36.71", "72.89"]}
EXAMPLE = {"beta": "0.7708", "alpha": "0.05"}

SIDES = [
    ("member-IX", "left", {"a": 1, "nu": 2, "lambda": 3, "theta": 2}, "1.1006424162982088946"),
    ("eq2.1", "both", E, "0.72400869381710099222"),
    ("eq2.2", "both", E, "3.1494417777777777778"),
    ("eq2.5", "both", E | PRIOR, "0.25272446189164308318"),
    ("eq2.6", "both", E | PRIOR, "2.2218320000000000000"),
    ("marginal", "both", E | PRIOR, "0.087825528670990253753"),
    ("score-mu/corrected", "both", E | PRIOR, "1.2093611638203668564"),
    ("eq2.7/slope", "both", E | PRIOR, "0.079344188760765569737"),
    ("eq2.7/slope", "both", E | PRIOR | {"nu": "10^8"}, "3.0e-16"),
    ("bias-U", "both", A, "4.0339415734024737650"),
    ("var-U", "both", A, "7.5145005543705573060"),
    ("eq2.20", "both", A, "23.787185171995382941"),
    ("eq2.21", "both", A, "4.0498308376867362281"),
    ("eq2.22", "both", A, "23.880805232978507357"),
    ("eq2.23", "both", A | PRIOR, "4.0358511360667608391"),
    ("eq2.24", "both", A | PRIOR, "23.459420058391352815"),
    ("phi5", "right", A, "0.418961905"),
    ("phi5/corrected", "both", A, "0.41750026796890311537"),
    ("Watson", "both", {"a": 2, "b": 3, "m": 4}, "0.010235553638346824262"),
    ("eq2.26", "right", A, "0.08246613627"),
    ("eq2.26/corrected", "both", A, "0.083927773291025555023"),
    ("eq2.27", "right", A, "55.03463134"),
    ("eq2.27/null", "right", A, "0.504079"),
    ("eq2.27/corrected", "both", A, "0.026514339630307211921"),
    ("phi8", "right", A, "0.4519576138"),
    ("phi8/corrected", "both", A, "0.45042443928362871749"),
    ("phi8", "right", A | {"theta_0": 2, "t": 8}, "0.01011437554"),
    ("phi8/corrected", "both", A | {"theta_0": 2, "t": 8}, "0.014221369556101095165"),
    ("eq2.28", "right", A, "0.08304326699"),
    ("eq2.28/corrected", "both", A, "0.084576441484867060096"),
    ("var-R", "both", A, "0.023552348461733963570"),
    ("var-R", "both", A | {"n": 20, "t": 20}, "3.1591055179087359256e-8"),
    ("eq2.29", "right", A, "0.5105748473"),
    ("eq2.29/null", "right", A, "0.06176064297"),
    ("eq2.29/corrected", "both", A, "0.026322807669448228894"),
    ("eq2.30", "both", B | {"q": "2/5"}, "2.5082265600000000000"),
    ("eq2.31", "both", B | {"theta_1": 3, "theta_2": 2, "l": 2}, "0.38181818181818181818"),
    ("eq2.32", "both", B | {"l": 2}, "0.19785313981896943087"),
    ("eq2.33", "right", B | {"l": 2}, "-0.19785313981896943087"),
    ("phi9", "both", B, "0.41837698728918459719"),
    ("phi9", "both", B | {"theta_1": 4}, "0.57407058071615370491"),
    ("P(B)/corrected", "both", B, "0.90374085504213858210"),
    ("phi10", "right", B, "0.3953906531"),
    ("phi10/corrected", "both", B, "0.39662732152621476261"),
    ("eq2.34", "right", B, "0.0979863342"),
    ("eq2.34/corrected", "both", B, "0.073620093284039125631"),
    ("eq2.35", "right", B, "-0.1301260329"),
    ("eq2.35/corrected", "both", B, "0.015023161932414113162"),
    ("phi13", "right", B0, "0.3799395243"),
    ("phi14", "right", B0, "0.3412646929"),
    ("phi13/corrected", "both", B0, "0.37721737149020669392"),
    ("var-PI/corrected", "both", B0, "0.028406382818197837039"),
    ("eq2.36", "right", B | {"v": 1}, "0.09506047574"),
    ("eq2.36", "right", B | {"v": 2}, "0.1337353071"),
    ("eq2.36/corrected", "both", B, "0.071118675633573556793"),
    ("h(v)", "right", B | {"v": 1}, "0.2675441664"),
    ("h(v)/corrected", "both", B | {"v": 1}, "0.6019743744"),
    ("V-lower", "both", B | {"l": 2}, "0.219469824"),
    ("V-upper/corrected", "both", B | {"l": 6}, "0.094836453581763447456"),
    ("phi17", "both", B, "0.18726866311374614407"),
    ("phi17", "right", B | {"m": 7, "theta_1": 24}, "0.79366514749121916576"),
    ("eq2.37", "right", B | {"v": 1}, "0.01398368579"),
    ("eq2.37", "right", B | {"v": 2}, "-0.02561061473"),
    ("eq2.37/corrected", "both", B, "0.016348900543849133864"),
    ("CP", "both", A, "0.97453254823767310679"),
    ("CP", "both", A | {"theta_0": 5}, "0.44689282913719698836"),
    ("EL", "both", A, "6.0826578847717851237"),
    ("table1-eff", "left", TABLE | {"theta_0": 1}, "3.3998509887589802160"),
    ("table2-eff", "left", TABLE | {"theta_0": 3}, "0.15334432669000548857"),
    ("data-beta", "left", {}, "0.77082122618803533593"),
    ("data-KS", "left", {}, "0.16132225865250875468"),
    ("eq3.1/information", "both", FLUID | {"theta": "3.5", "beta": "0.7"}, "120.08964006788163649"),
    ("sec4-Hessian/shape", "both", FLUID, "0.59900327126009021769"),
    ("sec4-Hessian/mle", "both", FLUID | {"p": 1}, "1.8648596638543723975"),
    ("sec4-Hessian/theta-beta", "both", FLUID, "-16.099152536607887117"),
    ("eq4.5", "left", {"g": "u", "n": 3, "beta": 3, "theta": 2}, "42.59"),
    ("lemma4.1/second", "both", Z | {"w": "chi2_ppf(0.95, 1)"}, "0.95788676664585544039"),
    ("B2", "both", Z, "-0.65754517000712336796"),
    ("M2", "both", Z, "2.0147487433755146635"),
    ("M2-middle", "right", Z, "-0.1326097986"),
    ("ARE-theta", "right", Z | {"Delta_P": 0}, "0.6360076609"),
    ("ARE-theta/corrected", "both", Z, "0.49633980578868494912"),
    ("superiority/bound", "left", Z, "0.69914442007747920947"),
]

FORMULAS = [
    ("E(R_tilde)", "reliability", A, "0.47236655274101470714"),
    ("E(R_hat)", "reliability", A | {"n": 200}, "0.47126735703160532403"),
    ("Prob(accept)", None, A | {"theta_0": 50}, "5.7314e-18"),
    ("E(length)/E(usual_length)", "interval", A | {"theta_0": 2}, "1.0125018226061041629"),
    ("low", "power", TABLE, "0.737272"),
    ("high", "power", TABLE, "1.323835"),
    ("e_at(2)", "bayes", TABLE | PRIOR | {"theta": "1/2"}, "0.11899282522331402769"),
    ("mle(theta)", "fluid-records", EXAMPLE, "3.8962464180351167304"),
    ("C_5*mle(theta)", "fluid-records", EXAMPLE, "2.0884244556264091367"),
    ("C_6*mle(theta)", "fluid-records", EXAMPLE, "9.6909049852388231671"),
]

# m samples of four Weibull records, through their sufficient statistics, which have the same likelihood:
# X is a sample's last record, and Y the sum of the logarithms of that over each earlier record.
# sigma^2 is the first entry of one sample's inverse information.
POOLED = """
format = 1
[symbols]
theta = "positive"
beta = "positive"
m = "integer >= 1"
[sample.X]
cdf = "lowergamma(4, x^beta/theta)/6"
unknown = ["theta", "beta"]
size = "m"
[sample.Y]
cdf = "lowergamma(3, beta*x)/2"
unknown = ["beta"]
size = "m"
[define]
sigma = "theta*sqrt((1 + (digamma(5) + log(theta))^2/(1 + polygamma(1, 5)))/4)"
z = "sqrt(m)*(mle(theta) - theta)/sigma + 3/2"
pretest = "Piecewise((0, z^2 < chi2_ppf(0.95, 1)), (z, True))"
"""


@cache
def audit():
    return load_claims(paper_path("moore-bilikam"))


def agrees(formula, model, at, expected):
    digits = len(Decimal(expected).as_tuple().digits)
    return Decimal(evaluate(formula, audit().model_named(model), at, digits).text) == Decimal(expected)


@pytest.mark.parametrize("name, sides, at, expected", SIDES, ids=[f"{row[0]}-{row[1]}" for row in SIDES])
def test_a_side_of_a_claim(name, sides, at, expected):
    claim = next(claim for claim in audit().claims if claim.id == name)
    for side in ("left", "right") if sides == "both" else (sides,):
        assert agrees(getattr(claim, side), claim.model, at, expected), side


@pytest.mark.parametrize("formula, model, at, expected", FORMULAS, ids=[row[0] for row in FORMULAS])
def test_a_quantity_behind_a_finding(formula, model, at, expected):
    assert agrees(formula, model, at, expected)


def test_the_simulated_estimator_with_unknown_shape_nears_the_asymptotic_mse():
    at = {"theta": 2, "beta": 3, "m": 400}
    found = evaluate("MSE(pretest, 3/2)", parse_claims(POOLED).model, at, route="simulation", replicates=2000)
    assert found.error < 0.05
    assert abs(float(found) - 2.0147487433755146635) < 4 * found.error
