"""Formulas over arrays. Expected values are mpmath's at high precision, or textbook identities."""

import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from mpmath import mp

from derive.language.parse import parse
from derive.language.scope import Scope
from derive.language.special import SPECIAL
from numeric.errors import NotEvaluated
from numeric.vectorised import compile_arrays
from numeric.vectorised.functions import KERNELS

z, a = sp.symbols("z a", positive=True)
y = sp.Symbol("y", real=True)
n = sp.Symbol("n", integer=True, positive=True)
SCOPE = Scope({str(s): s for s in (z, a, y, n)}, {"X": sp.Symbol("X", positive=True)})


def run(formula, samples=None, **values):
    function = pickle.loads(pickle.dumps(compile_arrays([parse(formula, SCOPE)])))
    return function({SCOPE.symbols[k]: v for k, v in values.items()}, samples)[0]


def expected(function, points):
    with mp.workdps(450):
        return [float(function(mp.mpf(p))) for p in points]


def scaled_bessel(z):
    with mp.workdps(30):
        return z**150 * mp.besselk(300, 2 * z**0.5) / mp.fac(299)


WIDE = [1e-30, 1e-9, 0.03, 0.7, 5.0, 45.0, 400.0]


@pytest.mark.parametrize(
    ("formula", "function"),
    [
        ("1 - exp(-z)", lambda z: 1 - mp.exp(-z)),
        ("log(1 - exp(-z))", lambda z: mp.log(1 - mp.exp(-z))),
        ("log(exp(3*z) - 1)", lambda z: mp.log(mp.exp(3 * z) - 1)),
        ("log(1 + exp(3*z))", lambda z: mp.log(1 + mp.exp(3 * z))),
        ("log(1 + z)", lambda z: mp.log(1 + z)),
        ("log1p(-exp(-z))", lambda z: mp.log(1 - mp.exp(-z))),
        ("1 - (1 - exp(-z))^a", lambda z: 1 - (1 - mp.exp(-z)) ** 2.5),
        ("1 - (1 + z)^(-a)", lambda z: 1 - (1 + z) ** -2.5),
        ("1 - 1/(1 + z^a)", lambda z: 1 - 1 / (1 + z**2.5)),
        ("1 - ((1 - exp(-z))/(1 + exp(-z)))^a", lambda z: 1 - mp.tanh(z / 2) ** 2.5),
        ("1 - tanh(z/2)^a", lambda z: 1 - mp.tanh(z / 2) ** 2.5),
        ("exp(z)/(exp(z) - 1)^2", lambda z: mp.exp(z) / (mp.exp(z) - 1) ** 2),
        ("Gamma(z + 300)/Gamma(z + 298)", lambda z: (z + 299) * (z + 298)),
        ("log(1 - norm_cdf(z))", lambda z: mp.log(mp.ncdf(-z))),
        (
            "log(1 - lowergamma(a, 3*z)/Gamma(a)) - 1",
            lambda z: mp.log(mp.gammainc(2.5, 3 * z) / mp.gamma(2.5)) - 1,
        ),
        ("z^150*besselk(300, 2*sqrt(z))/factorial(299)", scaled_bessel),
    ],
)
def test_digits_survive_where_plain_doubles_lose_them(formula, function):
    np.testing.assert_allclose(run(formula, z=WIDE, a=2.5), expected(function, WIDE), rtol=2e-11)


@pytest.mark.parametrize(
    ("formula", "function"),
    [
        ("polygamma(2, z) + digamma(z)", lambda z: mp.psi(2, z) + mp.psi(0, z)),
        ("zeta(z) + zeta(z, 3)", lambda z: mp.zeta(z) + mp.zeta(z, 3)),
        ("polylog(3, -z)", lambda z: mp.polylog(3, -z).real),
        ("lambertw(z) + lambertw(-z/20, -1)", lambda z: (mp.lambertw(z) + mp.lambertw(-z / 20, -1)).real),
        ("Ei(-z) + expint(2, z) + expint(5/2, z)", lambda z: mp.ei(-z) + mp.expint(2, z) + mp.expint(2.5, z)),
        ("besseli(2, z)*besselj(1, z)", lambda z: mp.besseli(2, z) * mp.besselj(1, z)),
        ("uppergamma(-3/2, z)", lambda z: mp.gammainc(-1.5, z)),
        ("hyp1f1(2, 5, -z) + hyp2f1(1, 2, 4, -z)", lambda z: mp.hyp1f1(2, 5, -z) + mp.hyp2f1(1, 2, 4, -z)),
        ("hyp2f1(-29, 1, 30, z)", lambda z: mp.hyp2f1(-29, 1, 30, z)),
        ("hyperu(2, 1/2, z)", lambda z: mp.hyperu(2, 0.5, z)),
        ("betainc(2, 3, z/5)*Beta(z, 2)", lambda z: mp.betainc(2, 3, 0, z / 5, True) * mp.beta(z, 2)),
        ("binomial(-z, 3)/Gamma(-z)", lambda z: mp.binomial(-z, 3) / mp.gamma(-z)),
        ("chi2_ppf(chi2_cdf(z, 3), 3) + f_ppf(f_cdf(z, 3, 5), 3, 5)", lambda z: 2 * z),
        ("chi2_cdf(z, 2) + f_cdf(z, 2, 2)", lambda z: 1 - mp.exp(-z / 2) + z / (1 + z)),
        ("ncx2_cdf(z, 1, 4)", lambda z: mp.ncdf(z**0.5 - 2) - mp.ncdf(-(z**0.5) - 2)),
        ("norm_ppf(z/5)", lambda z: mp.sqrt(2) * mp.erfinv(2 * z / 5 - 1)),
        ("max(z, 1, 2 - z) + floor(z) + abs(1 - z)", lambda z: max(z, 1, 2 - z) + mp.floor(z) + abs(1 - z)),
    ],
)
def test_special_functions(formula, function):
    points = [0.3, 1.7, 4.2]
    with mpmath.workdps(30):
        wanted = [float(function(mp.mpf(p))) for p in points]
    np.testing.assert_allclose(run(formula, z=points), wanted, rtol=1e-11)


def test_every_special_function_has_a_kernel():
    assert set(SPECIAL.values()) <= set(KERNELS)


@pytest.mark.parametrize(
    ("formula", "function"),
    [
        ("Sum(z^k/factorial(k), (k, 0, oo))", mp.exp),
        ("Sum(1/(k + z)^2, (k, 0, oo))", lambda z: mp.psi(1, z)),
        ("Sum(z*(-1)^(k + 1)/k, (k, 1, oo))", lambda z: z * mp.log(2)),
        ("Sum(exp(-z*abs(k)), (k, -oo, oo))", lambda z: mp.coth(z / 2)),
        ("Sum(Sum(j, (j, 1, k)), (k, 1, floor(z)))", lambda z: mp.binomial(mp.floor(z) + 2, 3)),
        ("Product(1 + z^2/k^2, (k, 1, 3))", lambda z: (1 + z**2) * (1 + z**2 / 4) * (1 + z**2 / 9)),
        ("Integral(u^(z - 1)*exp(-u), (u, 0, oo))", mp.gamma),
        ("Integral(exp(-(u - 1000*z)^2), (u, -oo, oo))", lambda z: mp.sqrt(mp.pi)),
        ("Integral(1/(z^2 + u^2), (u, oo, -oo))", lambda z: -mp.pi / z),
        ("Integral(log(u)*sin(z), (u, 0, 1))", lambda z: -mp.sin(z)),
        ("Integral(Ind(u > z)*exp(-u), (u, 0, oo))", lambda z: mp.exp(-z)),
        ("Integral(abs(u - z), (u, 0, 50))", lambda z: (z**2 + (50 - z) ** 2) / 2),
        ("Integral(Integral(exp(-u - v), (v, 0, z*u)), (u, 0, oo))", lambda z: z / (1 + z)),
        ("Integral(u^3001*exp(-z*u), (u, 0, oo))/Integral(u^3000*exp(-z*u), (u, 0, oo))", lambda z: 3001 / z),
        ("root(u*exp(u) - z, (u, 0, oo))", mp.lambertw),
        ("root(u^3 + 10^30*z, (u, oo, -oo))", lambda z: -mp.cbrt(z) * 10**10),
        ("root(Integral(exp(-v), (v, 0, u)) - z/50, (u, 0, 9))", lambda z: -mp.log(1 - z / 50)),
    ],
)
def test_series_integrals_and_roots(formula, function):
    points = [0.3, 1.7, 42.0]
    np.testing.assert_allclose(run(formula, z=points), expected(function, points), rtol=1e-8)


@pytest.mark.parametrize(
    "formula",
    [
        "Sum(z/k, (k, 1, oo))",
        "Sum(z*(-1)^k, (k, 0, oo))",
        "Sum((-30*z)^k/factorial(k), (k, 0, oo))",
        "Integral(1/(z + u), (u, 0, oo))",
        "Integral(z/u, (u, 0, 1))",
        # These diverge far from where they are largest at first sight.
        "Integral(exp(-z*u) + 1e-30/u, (u, 0, 1))",
        "Integral(exp(u - z/u^2)/u^41, (u, 0, oo))",
        "Integral(exp(u/1000 - z/u^2)/u^401, (u, 0, oo))",
        "Integral(Integral(exp(1/(1000*u*v) - u - z*v)*(u*v)^5, (u, 0, oo)), (v, 0, oo))",
        "Integral(Integral(u^(v - 1/1000 - 1)*exp(-z*u - v), (u, 0, oo)), (v, 0, oo))",
        "Integral(sqrt(z - u^2), (u, 0, 5))",
        "root(u^2 + z, (u, -oo, oo))",
        "root(1/(u - z), (u, 0, 5))",
        "Piecewise((1, z > 5))",
        "Ind(log(1 - z) > 0)",
        "(1 - z)^a",
    ],
)
def test_no_number_where_there_is_no_value_or_no_digit(formula):
    assert np.isnan(run(formula, z=2.0, a=0.5))


def test_a_rewriting_never_loses_a_value():
    assert run("1 - (1 - z)^n", z=3.0, n=3) == 9
    assert run("1 - (1 - z)^a", z=3.0, a=2) == -3
    assert run("Ind(z < 1)*log(1 - z)", z=3.0) == 0


def test_samples_are_rows():
    x = np.random.default_rng(1).exponential(size=(5, 4))
    sample = {"X": x}
    mean = "Sum(X[j], (j, 1, n))/n"
    np.testing.assert_allclose(run(f"Sum((X[i] - {mean})^2, (i, 1, n))/n", sample, n=4), x.var(axis=1))
    np.testing.assert_allclose(run("Sum(i*X.order(i), (i, 1, n))", sample, n=4), np.sort(x) @ [1, 2, 3, 4])
    np.testing.assert_allclose(run("X[n]", sample, n=[1, 2, 3, 4, 5]), [*np.diag(x), np.nan])
    pairs = np.abs(x[:, :, None] - x[:, None]).sum(axis=(1, 2)) / 2
    np.testing.assert_allclose(
        run("Sum(Sum(abs(X[i] - X[j]), (j, 1, i - 1)), (i, 1, n))", sample, n=4), pairs
    )
    np.testing.assert_allclose(run("root(Sum(X[i] - u, (i, 1, n)), (u, 0, oo))", sample, n=4), x.mean(axis=1))
    with pytest.raises(NotEvaluated, match="no values"):
        run("X[1]")


FORMS = [
    "1 - ({})",
    "1 + ({})",
    "exp(-({}))",
    "log({})",
    "({})^a",
    "({})^n",
    "y*({})",
    "1/({})",
    "({})*exp(y)",
]


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(FORMS), min_size=2, max_size=6), st.sampled_from([-1.3, 0.4]))
def test_rewritten_formulas_equal_the_typed_ones(forms, y_value):
    formula = "z"
    for form in forms:
        formula = form.format(formula)
    point = {z: 0.7, a: 1.6, y: y_value, n: 3}
    expr = parse(formula, SCOPE)
    with np.errstate(all="ignore"):
        plain = (
            np.nan
            if expr.has(type(parse("Ind(z > 1)", SCOPE)))
            else sp.lambdify(list(point), expr)(*map(np.float64, point.values()))
        )
    if np.isfinite(plain):
        assert compile_arrays([expr])(point)[0] == pytest.approx(plain, rel=1e-8, abs=1e-12)
