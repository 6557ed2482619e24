"""Building a model, and what a mistake in one looks like."""

import pickle

import mpmath
import pytest
import sympy as sp
from derive_checks import agree, derived, point

from derive.engine import derivation_of
from derive.errors import InputError
from derive.models.functions import instantiate_in
from derive.models.model import Model
from derive.models.sample import Data
from numeric.precision import enclose
from verify import evaluate

SYMBOLS = {"a": "positive", "n": "integer >= 1"}


def sample(**keys):
    return {"symbols": SYMBOLS, "sample": {"X": {"sf": "exp(-a*x)", **keys}}}


@pytest.mark.parametrize(
    ("tables", "path", "words"),
    [
        ({"symbols": {"a": "postive"}}, "symbols.a", "not a domain"),
        ({"symbols": {"a": "(2, 1)"}}, "symbols.a", "empty"),
        ({"symbols": SYMBOLS, "define": {"a": "1"}}, "define.a", "already a symbol"),
        ({"define": {"T": "U", "U": "T"}}, "define", "circle"),
        (sample(cdf="x"), "sample.X", "exactly one"),
        (sample(scheme="records"), "sample.X.scheme", "not a scheme"),
        (sample(unknwon=["a"]), "sample.X.unknwon", "did you mean 'unknown'"),
        (sample(unknown=["b"]), "sample.X.unknown", "not a parameter"),
        (sample(size="a"), "sample.X.size", "whole number"),
        (sample(scheme="type-2", size="n"), "sample.X.scheme", "needs units"),
        (sample(data=[1, -2]), "sample.X.data", "value 2"),
        (sample(data=[1, 3, 2], scheme="upper-records"), "sample.X.data", "value 3"),
        (sample(data=[1, 2, 3], size="2*n"), "sample.X.data", "3 values"),
        (
            {**sample(unknown=["a"]), "prior": {"a": {"values": [1, 2], "weights": [1, 1]}}},
            "prior.a.weights",
            "add up",
        ),
    ],
)
def test_a_mistake_names_its_key_and_its_cause(tables, path, words):
    with pytest.raises(InputError, match=words) as caught:
        Model.from_tables(tables)
    assert ".".join(caught.value.path).startswith(path)


def test_data_fix_the_size():
    model = pickle.loads(pickle.dumps(Model.from_tables(sample(data=[1, 2, 3], size="n + 1"))))
    assert model.fixed == {model.scope.symbols["n"]: 2}


@pytest.mark.parametrize(
    "law", [{"cdf": "1 - (a/x)^2"}, {"sf": "(a/x)^2"}, {"pdf": "2*a^2/x^3"}], ids=lambda law: next(iter(law))
)
def test_a_law_is_the_same_however_it_is_typed(law):
    # Pareto's law with index 2, at t = 2a and below its support.
    model = Model.of(**law, support=["a", "oo"])
    expected = {"pdf": ("0.125", 0), "cdf": ("0.75", 0), "sf": ("0.25", 1), "hazard": ("0.5", 0)}
    for kind, values in expected.items():
        for t, value in zip((4, 1), values, strict=True):
            assert agree(derived(model, f"X.{kind}(t)", a=2, t=t), value)
    assert agree(derived(model, "X.ppf(3/4)", a=2), 4)


def test_one_derivation_serves_every_example_of_an_arbitrary_function():
    # With S the sum of G(X[i]), the UMVUE of exp(-a G(t)) is (1 - G(t)/S)^(n - 1) (Basu, 1964).
    symbols = SYMBOLS | {"t": "positive"}
    tables = {"sf": "exp(-a*G(x))", "unknown": ["a"], "size": "n"}
    model = Model.from_tables(
        {"symbols": symbols, "functions": {"G(u)": ["u^2", "log(1 + u)"]}, "sample": {"X": tables}}
    )
    general = derivation_of(model.parse("umvue(X.sf(t))"), model).value
    for k, g in enumerate((lambda u: mpmath.mpf(u) ** 2, mpmath.log1p)):
        got = enclose(
            instantiate_in(general, model, {"G": k}), point(model, {"n": 3, "t": 1, "X": [1, 2, 3]})
        ).value
        with mpmath.workdps(40):
            assert agree(got, (1 - g(1) / (g(1) + g(2) + g(3))) ** 2)


def test_no_likelihood_is_given_where_a_censored_time_lies_outside_the_support():
    # Pareto's sf is (a/x)^2 only from a on; at the censored time 1 < a that formula would exceed 1.
    data = Data((sp.Integer(3),), (sp.Integer(1),))
    model = Model.of(sf="(a/x)^2", support=["a", "oo"], data=data)
    with mpmath.workdps(40):
        assert agree(evaluate("loglik", model, {"a": "1/2"}).value, mpmath.log(mpmath.mpf(1) / 216))
    with pytest.raises(InputError):
        evaluate("loglik", model, {"a": 2})
