"""The witness values of the `inverted-scale` audit, to 20 digits, and a slice of its verdicts.

The expected values come from a model-labelled ledger of the report, computed apart from this project.
"""

from decimal import Decimal
from functools import cache

import pytest

from numeric.executors import Execution
from verify import check
from verify.claims import load_claims
from verify.evaluation import evaluate
from verify.papers import paper_path

LAW = {"alpha": "3/2", "lambda": "1/2", "t": 3}
SAMPLE = {**LAW, "X": [1, 2, 4]}
VARIANCES = {**LAW, "V_alpha": "1/4", "V_lambda": "1/25", "Cov_hat": "-1/20"}
PAIR = {**LAW, "n": 2}
PROFILE = "n*lambda^2 - Sum(1/X[i]^2 - (alpha - 1)/(X[i]^2*(1/A(X[i]) - 1)), (i, 1, n))"

WITNESSES = [
    ("gird", "X.cdf(t)", LAW, "0.78506147828746055381"),
    ("gird", "X.pdf(t)", LAW, "0.17070089494233967572"),
    ("gird", "R", LAW, "0.21493852171253944619"),
    ("gird", "loglik", SAMPLE, "-5.0265307465050071469"),
    ("gird", "diff(loglik, alpha)", SAMPLE, "0.014147858340999414347"),
    ("gird-shape", "mle(alpha)", SAMPLE, "1.5106864892235986057"),
    ("gird", "diff(loglik, lambda)", SAMPLE, "5.9263818712572555356"),
    ("gird", "diff(loglik, alpha, lambda)", SAMPLE, "-6.1472362574854889288"),
    ("gird", "diff(loglik, lambda, lambda)", SAMPLE, "-101.31484175545847364"),
    ("gird", PROFILE, SAMPLE, "-0.37039886695357847098"),
    ("gird", "Lemma", VARIANCES, "0.031529629240475287292"),
    (None, "Sum(X[i]*Y(i), (i, 1, n))/21", {**SAMPLE, "G": "1 - exp(-u^2)"}, "0.49243594816785678933"),
    ("gihd", "X.cdf(t)", LAW, "0.81769554785668396191"),
    ("gihd", "X.pdf(t)", LAW, "0.084734621451399214387"),
    ("gihd", "R", LAW, "0.18230445214331603809"),
    ("gihd", "loglik", SAMPLE, "-5.3376917489403266424"),
    ("gihd", "diff(loglik, alpha)", SAMPLE, "-0.45110741556443153125"),
    ("gihd-shape", "mle(alpha)", SAMPLE, "1.2239365688138035388"),
    ("gihd", "diff(loglik, lambda)", SAMPLE, "-4.1463470327035716216"),
    ("gihd-shape", "mle(diff(loglik, lambda))", SAMPLE, "-2.8422914977659540794"),
    ("gihd", "diff(loglik, alpha, lambda)", SAMPLE, "-4.7237532669007196408"),
    ("gihd", "diff(loglik, lambda, lambda)", SAMPLE, "-7.4163034531093664086"),
    ("gihd", "Lemma", VARIANCES, "0.010520198388938784596"),
    ("gird-bearings", "mle(alpha)", {}, "1.0377829380641920136"),
    ("gird-bearings", "mle(lambda)", {}, "0.020845241619146867678"),
    ("gird-bearings", "mle(R)", {"t": 40}, "0.75491528847856966087"),
    ("gird-bearings", "mle(sqrt(V(R)))", {"t": 40}, "0.072272124278539996150"),
    ("gird-bearings", "KS", {}, "0.14150536288807696679"),
    ("gihd-bearings", "-mle(loglik)", {}, "113.86783157350236255"),
    ("gihd-bearings", "mle(alpha)", {}, "3.3837948798787055358"),
    ("gihd-bearings", "mle(lambda)", {}, "0.0071522520819153976945"),
    ("gihd-bearings", "mle(X.sf(Sum(X[i], (i, 1, n))/n))", {}, "0.37406081793498779464"),
    ("gihd-bearings", "KS", {}, "0.10083901811823359878"),
    ("gied-bearings", "mle(lambda)", {}, "0.0076925314360389928134"),
    ("gied-bearings", "KS", {}, "0.091693815674713048846"),
    ("exponential-bearings", "KS", {}, "0.30680580583234482088"),
    ("gied", "fisher(alpha, lambda)/n", PAIR, "1.1214892221871041913"),
    ("gied", "fisher(lambda, lambda)/n", PAIR, "5.6877376031611409433"),
    ("gird", "fisher(alpha, lambda)/n", PAIR, "2.2429784443742083827"),
    ("gird", "fisher(lambda, lambda)/n", PAIR, "22.750950412644563773"),
    ("gihd", "fisher(alpha, lambda)/n", PAIR, "1.3063579509638831436"),
    ("gihd", "SquaredScore", LAW, "8.1691951840908725841"),
]


@cache
def audit():
    return load_claims(paper_path("inverted-scale"))


@pytest.mark.parametrize(("model", "formula", "at", "expected"), WITNESSES)
def test_witness(model, formula, at, expected):
    found = evaluate(
        formula,
        audit().model_named(model),
        at,
        24,
        route="derive" if at and "bearings" not in (model or "") else None,
    )
    assert abs(Decimal(found.text) / Decimal(expected) - 1) < Decimal("1e-19")


def test_all_simulated_cells_are_there():
    tables = [claim for claim in audit().claims if claim.simulated and claim.rows]
    assert sum(len(claim.cells) for claim in tables) == 1316


def test_the_lost_minus_sign_is_the_only_failing_cell_of_its_table():
    table, corrected = check(
        audit(), only="table2.5", route="simulation", hints=False, execution=Execution(jobs=1)
    ).claims
    assert [(cell.row, cell.column) for cell in table.table.cells if cell.status != "holds"] == [(6, 2)]
    assert (table.verdict, corrected.verdict) == ("refuted", "confirmed")
