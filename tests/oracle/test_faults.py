"""Break the engine in one place at a time. No fault may give a value, or a verdict, that is false.

The true values are textbook results. Each test first shows that its fault does change the unchecked value.
"""

import gc
import math
import pkgutil
import sys
from dataclasses import dataclass, field, replace
from functools import _lru_cache_wrapper

import pytest
from judging import HERE

from derive import Model, StatderiveError
from derive.engine import derivation_of
from derive.language import special
from derive.language.text import to_text
from numeric.precision.functions import FUNCTIONS
from verify import budget, check, derivation, evaluate, fit, reference_table
from verify.claims import parse_claims

RATE = 'sf = "exp(-a*x)"\nsize = "n"'
RECORDS = RATE + '\nscheme = "upper-records"'
PROGRESSIVE = 'sf = "exp(-a*x)"\nscheme = "progressive"\nremovals = [1, 1]'
CENSORED = 'sf = "exp(-a*x)"\nscheme = "type-2"\nunits = "n + 2"\nsize = "n"'
UNIFORM = 'cdf = "x/a"\nsupport = ["0", "a"]\nsize = "n"'
NORMAL = 'cdf = "norm_cdf(x - a)"\nsupport = ["-oo", "oo"]\nsize = "n"'
T = "Sum(X[i], (i, 1, n))"
DATA = {"X": [1, 2, 3]}


@dataclass(frozen=True)
class Fault:
    """`spoil` takes what `place` returns, and its arguments, and gives what it is to return instead."""

    place: str
    spoil: object
    formula: str
    true: str
    law: str = RATE
    at: dict = field(default_factory=dict)
    route: str | None = None


def doubled(found, *arguments):
    return found and replace(found, value=2 * found.value)


def larger(found, *arguments):
    return found * 11 / 10


# fmt: off
FAULTS = {
    # Schemes
    "units at risk": Fault("derive.models.schemes:at_risk", lambda risk, _: [k + 1 for k in risk],
                           "E(X[2])", "3/(4*a)", PROGRESSIVE),
    "constant of the likelihood": Fault("derive.models.schemes:at_risk", lambda risk,
        _: [k + 1 for k in risk],
                                        "loglik", "log(8*a^2) - 2*a*(X[1] + X[2])", PROGRESSIVE,
                                        {"X": [1, 2]}),
    "records taken for iid": Fault("derive.models.schemes:sample_log_likelihood",
                                   lambda f, s: f - s.unknown[0] * s[1], "mle(a)", "n/X[n]", RECORDS, DATA),
    "a survivor too many": Fault("derive.models.schemes:sample_log_likelihood",
                                 lambda f, s: f - s.unknown[0] * s[s.size], "mle(a)", f"n/({T} + 2*X[n])",
                                 CENSORED, DATA),
    "shape of a record": Fault("derive.expectations.variables:gamma_variable", "shifted", "E(X[n])", "n/a",
        RECORDS),
    "ratio of records": Fault("derive.expectations.variables:beta_variable", "shifted", "E(X[1]/X[n])", "1/n",
        RECORDS),
    "sampler": Fault("numeric.sampling.schemes:sampler", lambda s, *_: replace(s, rates=s.rates + 1),
                     "E(X[2])", "3/(4*a)", PROGRESSIVE, route="simulation"),
    # Laws
    "density": Fault("derive.models.laws:_density", larger, "X.pdf(t)", "a*exp(-a*t)"),
    "complement": Fault("derive.models.laws:_complement", lambda f, _: f**2, "X.cdf(t)", "1 - exp(-a*t)"),
    "quantile": Fault("derive.models.laws:closed_quantile", larger, "X.ppf(1/2)", "log(2)/a"),
    "support": Fault("derive.models.laws:law_function", lambda f, law, kind, t,
        *_: law.formula.subs(law.x, t),
                     "X.cdf(a + t)", "1", UNIFORM),
    # Inference
    "Bayes estimator": Fault("derive.inference.bayes:bayes_estimator", doubled, "bayes(a)",
        f"(n + 2)/({T} + 1)", at=DATA),
    "Bayes estimator in a risk": Fault("derive.inference.bayes:bayes_estimator", doubled, "E(1/bayes(a))",
        "(n/a + 1)/(n + 2)"),
    "prior": Fault("derive.inference.prior:joint_density", lambda f, model: f * model.unknown[0],
                   "bayes(a)", f"(n + 2)/({T} + 1)", at=DATA),
    "MLE in a risk": Fault("derive.inference.mle:estimates_for",
                           lambda found, *_: ({p: 2 * e for p, e in found[0].items()}, ()), "E(1/mle(a))",
                           "1/a"),
    "UMVUE": Fault("derive.inference.umvue:umvue", doubled, "umvue(1/a)", f"{T}/n", at=DATA),
    "law of the statistic": Fault("derive.inference.likelihood:factorise",
                                  lambda f, *_: f and replace(f, shape=f.shape + 1), "Var(umvue(1/a))",
                                  "1/(n*a^2)"),
    "information": Fault("derive.inference.information:information_integrand", larger, "fisher(a, a)",
        "n/a^2"),
    "delta method": Fault("derive.inference.information:delta_variance", larger, "delta_var(1/a)",
        "1/(n*a^2)"),
    "Cox-Snell bias": Fault("derive.inference.information:cox_snell", lambda f, *_: -f, "cox_snell(a)",
        "a/n"),
    # Integration
    "table of integrals": Fault("derive.expectations.integrate:integrate", doubled, "E(X^2)", "2/a^2"),
    "normal variable": Fault("derive.expectations.expect:_expect", doubled, "E(X^2)", "a^2 + 1", NORMAL),
    "derivative": Fault("derive.language.special:Erf.partial", larger, "diff(erf(a), a)",
        "2*exp(-a^2)/sqrt(pi)"),
    "quadrature": Fault("numeric.precision.integrals:_Integral.__call__", larger,
        "Integral(exp(-a*z), (z, 0, oo))", "1/a"),
    # Evaluation
    "series": Fault("numeric.precision.series:Series.total", larger, "Sum(a^k/factorial(k), (k, 0, oo))",
        "exp(a)"),
    "root": Fault("numeric.precision.roots:_Root.__call__", larger, "root(z^3 - a, (z, 0, oo))", "a^(1/3)"),
    "special function": Fault("", None, "besselk(1/2, a)", "sqrt(pi/(2*a))*exp(-a)"),
}
# fmt: on


def forget_everything():
    budget._results.clear()
    for cache in gc.get_objects():
        if type(cache) is _lru_cache_wrapper and cache.__module__.startswith(
            ("derive", "numeric", "verify", "sympy.core")
        ):
            cache.cache_clear()


@pytest.fixture
def inject(monkeypatch):
    def inject(fault):
        forget_everything()
        if not fault.place:
            sound = FUNCTIONS[special.BesselK]
            monkeypatch.setitem(FUNCTIONS, special.BesselK, lambda v, z: sound(v + 1, z))
            return
        sound = pkgutil.resolve_name(fault.place)

        def broken(*arguments, **keywords):
            if fault.spoil == "shifted":
                return sound(arguments[0] + 1, *arguments[1:])
            return fault.spoil(sound(*arguments, **keywords), *arguments)

        owner, _, name = fault.place.rpartition("." if "." in fault.place.partition(":")[2] else ":")
        ours = [m for n, m in list(sys.modules.items()) if n.startswith(("derive", "numeric", "verify"))]
        for holder in [pkgutil.resolve_name(owner), *ours]:
            if getattr(holder, name, None) is sound:
                monkeypatch.setattr(holder, name, broken)

    import derive.definitions  # noqa: F401  (Whatever is imported later would keep the fault.)
    import numeric.simulation  # noqa: F401
    import verify.hints  # noqa: F401

    yield inject
    monkeypatch.undo()
    forget_everything()


def claims(fault, *entries):
    symbols = '[symbols]\na = "positive"\nt = "positive"\nn = "integer >= 2"\n'
    model = f'format = 1\n{symbols}[sample.X]\n{fault.law}\nunknown = ["a"]\n[prior]\na = "a*exp(-a)"\n'
    body = (f'[[claim]]\nid = "c{k}"\nleft = "{fault.formula}"\n{entry}\n' for k, entry in enumerate(entries))
    return parse_claims(model + "".join(body))


@pytest.mark.parametrize("name", FAULTS)
def test_no_fault_gives_a_false_value_or_verdict(name, inject):
    fault = FAULTS[name]
    at = {"a": "3/2", "t": "1/2", "n": 3} | fault.at
    true = float(evaluate(fault.true, claims(fault).model, at, 10, cross_check=False))
    inject(fault)
    model = claims(fault).model
    wrong = evaluate(fault.formula, model, at, 6, fault.route, cross_check=False)
    assert not math.isclose(float(wrong), true, rel_tol=0.02)

    with pytest.raises(StatderiveError, match="routes disagree"):
        evaluate(fault.formula, model, at, 6, fault.route)
    pins = ", ".join(f"{key} = {value!r}" for key, value in at.items())
    stated = [f'right = "{fault.true}"', f'printed = "{float(wrong):.3f}"\nat = {{ {pins} }}']
    if fault.place.startswith("derive"):
        stated.append(f'right = "{to_text(derivation_of(model.parse(fault.formula), model).result)}"')
    true_claim, *false_claims = check(
        claims(fault, *stated), route=fault.route, hints=False, execution=HERE
    ).claims
    assert true_claim.verdict != "refuted"
    assert [claim.verdict for claim in false_claims if claim.holds] == []


def test_a_form_that_the_oracle_contradicts_is_not_printed(inject):
    inject(fault := FAULTS["units at risk"])
    with pytest.raises(StatderiveError, match="fault"):
        derivation(fault.formula, claims(fault).model)


def test_a_fault_in_one_branch_withholds_the_whole_table(inject, tmp_path):
    inject(FAULTS["special function"])
    formula, target = "Piecewise((besselk(1/2, u), u > 9), (u, True))", tmp_path / "table.csv"
    with pytest.raises(StatderiveError, match="routes disagree"):
        reference_table(formula, {"u": "1:10:91"}, execution=HERE).write(target)
    assert not target.exists()
    assert reference_table(formula, {"u": "1:9:81"}, execution=HERE).checked == ("oracle",)


def test_a_fault_too_faint_at_a_large_size_shows_at_a_small_one(inject):
    inject(fault := FAULTS["shape of a record"])
    with pytest.raises(StatderiveError, match="routes disagree.* n = 3"):
        evaluate(fault.formula, claims(fault).model, {"a": 1, "n": 1000})


def test_a_fit_to_a_wrong_likelihood_is_withheld(inject):
    def spoil(found, sample):
        return found - sample.unknown[0] * sample[1]

    inject(Fault("derive.models.schemes:sample_log_likelihood", spoil, "", ""))
    with pytest.raises(StatderiveError, match="routes disagree"):
        fit([1, 2, 3], Model.of(sf="exp(-a*x)"))
