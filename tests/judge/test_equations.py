"""Verdicts on equations. Each is true or false by elementary algebra, or by the gamma law of a total."""

from fractions import Fraction

import pytest
from judging import EXPONENTIAL, SYMBOLS, judged


@pytest.mark.parametrize(
    ("left", "right", "where"),
    [
        ("Sum(i, (i, 1, n))", "n*(n + 1)/2", []),
        ("(a^2 - 1)/(a - 1)", "a + 1", []),
        ("1/(a - 1) - 2/(a^2 - 1)", "1/(a + 1)", []),
        ("sin(x)^2 + cos(x)^2 - 1", "0", []),
        ("Gamma(a + 1) - a*Gamma(a)", "0", []),
        ("sqrt(x^2)", "x", ["x > 0"]),
        ("a^2", "b", ["a == sqrt(b)", "b > 1000"]),
        ("a*exp(a)", "b", ["a + log(a) == log(b)"]),
        ("x^2", "4", ["x == 2 or x == -2"]),
        ("n", "2*m", ["n/2 == m"]),
        ("floor(1000*a)", "2000", ["2 < a < 2.001"]),
        ("Integral(1/z, (z, a, oo))", "oo", []),
        ("Integral(z^(a - 1)*exp(-b*z), (z, 0, oo))", "Gamma(a)/b^a", []),
        ("pi", "3.14159265358979323846264338327950288", []),
    ],
)
def test_true_identities_hold(left, right, where):
    assert judged(left, right, where=where).holds


@pytest.mark.parametrize(
    ("left", "right", "at"),
    [
        ("sqrt(x^2)", "x", lambda v: v["x"] < 0),
        ("n", "n + Ind(n == 17)", lambda v: v["n"] == 17),
        ("n", "n + Ind(n^2 == 1234321)", lambda v: v["n"] == 1111),
        ("t", "min(t, 10^12)", lambda v: v["t"] > 10**12),
        (
            "a",
            "a + Ind(abs(a - 5) < 1e-6 and n > m + 20)",
            lambda v: abs(v["a"] - 5) < 1e-6 < v["n"] - v["m"] - 20,
        ),
        ("Ind(a < 1)", "Ind(a < 1 + 1e-12)", lambda v: 0 <= v["a"] - 1 < 1e-12),
        ("Ind(a < 7/3)", "Ind(a <= 7/3)", lambda v: v["a"] == Fraction(7, 3)),
        ("a*b", "a*b + Ind(a == 3*b + 1)", lambda v: v["a"] == 3 * v["b"] + 1),
        ("binomial(n + m, n)", "binomial(2*n, n)", lambda v: v["n"] != v["m"]),
        ("exp(a)", "exp(a)*(1 + 1e-12)", lambda v: v["a"] == 1),
        ("exp(-1000 - a)", "2*exp(-1000 - a)", lambda v: v["a"] == 1),
        ("a + 3", "a + 3 + exp(-2000/a)", lambda v: v["a"] > 100),
        ("a + 3", "a + 3 + exp(-1000*(a - 50)^2)", lambda v: 49 < v["a"] < 51),
        ("log((a - 5000)^2)", "2*log(5000 - a)", lambda v: v["a"] > 5000),
        ("Integral(z^(a - 2)*exp(-z), (z, 0, oo))", "Gamma(a - 1)", lambda v: v["a"] < 1),
    ],
)
def test_false_identities_are_refuted_where_they_fail(left, right, at):
    result = judged(left, right)
    assert result.verdict == "refuted"
    assert at({name: Fraction(value) for name, value in result.witness.at.items()})


def test_a_difference_beyond_thirty_digits_is_still_a_difference():
    assert "left - right is -1" in judged("p + 1", "p + 1 + 1e-60").witness.detail


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"left": "a", "right": "a", "where": ["a < p", "a > 1"]}, "no point"),
        ({"left": "a", "right": "a", "where": ["n > 3"], "at": {"n": "2"}}, "no point"),
        ({"left": "(a^2 - 1)/(a - 1)", "right": "5", "at": {"a": "1"}}, "could not be compared"),
        ({"left": "log(-a)", "right": "log(-a)"}, "could not be compared"),
    ],
)
def test_nothing_to_compare_is_undecided(keys, words):
    result = judged(**keys)
    assert result.verdict == "undecided" and words in result.reason


def test_a_pole_against_a_finite_value_refutes():
    witness = judged("1/(n - 1)", "Piecewise((0, n == 1), (1/(n - 1), True))").witness
    assert (witness.at, witness.left, witness.right) == ({"n": "1"}, "undefined", "0")


def test_a_condition_is_a_claim():
    assert judged(condition="a + 1/a >= 2").holds
    # a^2 + 1/a is least at a = 2^(-1/3), where it is 1.8899.
    result = judged(condition="a^2 + 1/a > 1.9")
    assert result.verdict == "refuted" and 0.7 < Fraction(result.witness.at["a"]) < 0.9


def test_the_mean_of_an_estimator_is_infinite_for_one_observation():
    assert judged("E(mle(a))", "Piecewise((n*a/(n - 1), n > 1), (oo, True))", EXPONENTIAL).holds
    witness = judged(
        "Var(mle(a))", "n^2*a^2/(n^2 - 2*n + 1)/max(n - 2, 1/2)", EXPONENTIAL, where=["n > 1"]
    ).witness
    assert (witness.at["n"], witness.left) == ("2", "oo")


def test_an_estimator_that_does_not_exist_equals_nothing():
    result = judged("umvue(a^b)", "Piecewise((Gamma(n)/Gamma(n - b)/T^b, b < n), (0, True))", EXPONENTIAL)
    assert result.witness.left == "undefined"
    assert Fraction(result.witness.at["b"]) >= int(result.witness.at["n"])


def test_samples_are_unsorted_under_iid_and_ordered_under_records():
    assert judged("X[n]", "X.order(n)", EXPONENTIAL).verdict == "refuted"
    records = EXPONENTIAL.replace("[define]", 'scheme = "upper-records"\n[define]')
    assert judged("X[n]", "X.order(n)", records).holds
    assert judged("mle(a)", "n/X[n]*(1 + Ind(X[1] > 10^5))", records).verdict == "refuted"


def test_pins_and_equalities_on_the_sample():
    assert judged("mle(a)", "1/2", EXPONENTIAL, at={"X": [3, 1, 2]}).holds
    assert judged("diff(loglik, a)", "0", EXPONENTIAL, where=["a == n/T"]).holds
    assert judged("X[n]", "4", EXPONENTIAL, at={"X[n]": "4"}).holds
    assert judged("X[1]", "4", EXPONENTIAL, at={"X[n]": "4"}).verdict == "refuted"


def test_every_example_of_an_arbitrary_function_is_tried():
    model = SYMBOLS + '[functions]\n"G(u)" = ["u", "u^2", "exp(u) - 1"]'
    assert judged("G(a*b)", "G(a)*G(b)", model).witness.at["G"] == "exp(u) - 1"
    assert judged("G(a*b)", "G(a)*G(b)", model, at={"G": "u^3"}).holds


@pytest.mark.parametrize(
    ("right", "holds"),
    [
        ("n*log(a) - a*T + 10^30*X[1]", True),
        ("(n + 1)*log(a) - a*T", False),
        ("n*log(a) - a*T + Ind(a > 50)", False),
    ],
)
def test_up_to_a_constant(right, holds):
    result = judged("loglik", right, EXPONENTIAL, up_to="constant")
    assert result.verdict != "undecided" and result.holds == holds


@pytest.mark.parametrize(
    ("right", "holds"),
    [
        ("a*T - n", True),
        ("(-1)^n*exp(T)*(a*T - n)^3", True),
        ("(a*T - n)^2", True),
        ("log(a*T/n)", True),
        ("a*T + n", False),
        ("a*T - n*(1 + 1e-12)", False),
        ("(a*T - n)*(a^2 - 6*a + 9)", False),
        ("(a*T - n)*(n - 13)", False),
        ("(a*T - n)*(b - 7)", False),
        ("0", False),
    ],
)
def test_up_to_a_factor(right, holds):
    result = judged("diff(loglik, a)", right, EXPONENTIAL, up_to="factor")
    assert result.verdict != "undecided" and result.holds == holds


@pytest.mark.parametrize(
    ("law", "words"),
    [
        ('pdf = "2*a*exp(-a*x)"', "mass 2"),
        ('pdf = "(3*a*x - 2)*a*exp(-a*x)"', "negative"),
        ('cdf = "(1 - exp(-a*x))/2"', "mass is 0.5"),
        ('cdf = "exp(-a*x)"', "runs from 1 to 0"),
        ('sf = "exp(-a*x)*(1 + 3*a*x)"', "rises"),
    ],
)
def test_nothing_is_derived_from_what_is_no_law(law, words):
    result = judged("mle(a)", "n/T", EXPONENTIAL.replace('sf = "exp(-a*x)"', law))
    assert result.verdict == "undecided" and words in result.reason


def test_the_mass_of_a_false_density_can_be_refuted():
    model = EXPONENTIAL.replace('sf = "exp(-a*x)"', 'pdf = "2*a*exp(-a*x)"')
    assert judged("Integral(X.pdf(z), (z, 0, oo))", "1", model).witness.left == "2"


def test_the_same_seed_gives_the_same_result():
    first, second = (judged("a + 3", "a + 3 + Ind(2.71 < a < 2.7101)", seed=5) for _ in range(2))
    assert first == second and first.verdict == "refuted"


@pytest.mark.parametrize(
    ("condition", "where", "verdict"),
    [
        # a^8*exp(-8*a) is largest at 1, where it is exp(-8) = 0.00033546263.
        ("(a/b)^8*exp(-8*a/b) < 0.00033546", [], "refuted"),
        ("(a/b)^8*exp(-8*a/b) < 0.00033547", [], "confirmed"),
        ("(a/b)^8*exp(-8*a/b) <= (0.999)^8*exp(-8*0.999)", [], "refuted"),
        # On this region the left side comes nearest to 2 as a rises to 1 and b falls to 0.
        ("a + 1/(1 + b) < 1.999", ["a < 1"], "refuted"),
        ("a + 1/(1 + b) < 2", ["a < 1"], "proved"),
        # These are -1 at a = b = 10; 55.18 at n = 150; and n + 1.
        ("a^2 - 1.9*a*b + b^2 - a - b + 9 > 0", [], "refuted"),
        ("n*exp(-n/150) < 55", [], "refuted"),
        ("Product(1 + 1/i, (i, 1, n)) < 200", [], "refuted"),
        ("a > 0 and (x - 3)^2 + (a - 7)^2 > 1e-6", [], "refuted"),
    ],
)
def test_a_nearly_sharp_bound(condition, where, verdict):
    assert judged(condition=condition, where=where).verdict == verdict


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ("sin(a)^2 + cos(a)^2 + exp(-4000)", "1"),
        # The condition holds within 0.03 of a = 337/97, between two numbers that are 1 to 190 digits.
        ("a + Ind(chi2_cdf(900 + 1/(1 + (a - 337/97)^2), 1) > chi2_cdf(900.999, 1))", "a"),
        # Both comparisons are ties at n = 40.
        ("Ind(log(n^2) <= 2*log(40) and log(n^2) >= 2*log(40))", "0"),
    ],
)
def test_a_fault_that_takes_thousands_of_bits_or_an_exact_tie_to_see(left, right):
    assert judged(left, right).verdict == "refuted"
