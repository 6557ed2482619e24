"""Hints. The papers' formulas are typed as printed; their slips are model-labelled, apart from this code."""

import pytest
from judging import SYMBOLS, judged


def model(symbols, sample, define=""):
    declared = "".join(f'{name} = "positive"\n' for name in symbols.split())
    return f'format = 1\n[symbols]\nn = "integer >= 1"\n{declared}[sample.X]\n{sample}\n[define]\n{define}\n'


GIWD = model(
    "alpha beta gamma t",
    'cdf = "exp(-gamma*(alpha/x)^beta)"\nunknown = ["gamma"]\nscheme = "lower-records"\nsize = "n + 1"',
    '"U(y)" = "(alpha/y)^beta"\nT = "U(X[n + 1])"',
)
RAYLEIGH = model(
    "a l",
    'sf = "(1 - exp(-1/(l*x)^2))^a"\nunknown = ["a", "l"]\nsize = "n"',
    '"w(y)" = "exp((1/(l*y))^2)"',
)
HALF_LOGISTIC = model(
    "a l t Va Vl C",
    'sf = "((1 - exp(-1/(l*x)))/(1 + exp(-1/(l*x))))^a"',
    'e = "exp(-1/(l*t))"\nq = "(1 - e)/(1 + e)"',
)
EIWD = model(
    "a b g", 'cdf = "exp(-a*(b*x)^(-g))"\nunknown = ["a", "b", "g"]\nscheme = "lower-records"\nsize = "n"'
)
MOORE_BILIKAM = model(
    "theta theta0 t",
    'sf = "exp(-x/theta)"\nunknown = ["theta"]\nscheme = "upper-records"\nsize = "n + 1"',
    """C1 = "chi2_ppf(0.975, 2*n + 2)"
C2 = "chi2_ppf(0.025, 2*n + 2)"
lam = "theta0/theta"
c = "(n + 1)*t/theta"
estimate = "Piecewise((exp(-t/theta0), C2 <= 2*X[n + 1]/theta0 <= C1), (mle(X.sf(t)), True))"
phi5 = "Integral(z^n/factorial(n)*exp(-(z + c/z)), (z, C2/2, C1/2))"
D = "chi2_cdf(lam*C1, 2*n + 2) - chi2_cdf(lam*C2, 2*n + 2)"
""",
)


def hint(left, right, model=SYMBOLS, **keys):
    result = judged(left, right, model, hints=True, **keys)
    assert result.verdict == "refuted"
    return result.hint and result.hint.text


def test_giwd_likelihood_is_that_of_lower_records():
    printed = "log((gamma*beta*alpha^beta)^(n + 1)*exp(-gamma*T)*Product(X[i]^(-beta - 1), (i, 1, n + 1)))"
    assert "lower records" in hint("loglik", printed, GIWD.replace("lower", "upper"))


def test_giwd_theorem_2_has_one_wrong_branch():
    text = hint("umvue(X.sf(t))", "Piecewise((1 - (1 - U(t)/T)^n, U(t) < T), (0, True))", GIWD)
    assert text == "one branch: write `1` for `0` in the second branch"


def test_inverted_scale_2_22_has_a_stray_minus():
    printed = "-n*l^2 - Sum(1/X[i]^2, (i, 1, n)) + (a - 1)*Sum(1/(X[i]^2*(w(X[i]) - 1)), (i, 1, n))"
    assert "sign of the term `-n*l^2`" in hint("diff(loglik, l)", printed, RAYLEIGH, up_to="factor")


def test_inverted_scale_2_26_has_a_stray_square():
    printed = (
        "2*n/l^2 - 6/l^4*Sum(1/X[i]^2, (i, 1, n))"
        " - 4*(a - 1)/l^6*Sum(w(X[i])/(X[i]^4*(w(X[i]) - 1)^2), (i, 1, n))"
        " + 6*(a - 1)/l^4*Sum(1/(X[i]^2*(w(X[i]) - 1)^2), (i, 1, n))"
    )
    text = hint("diff(loglik, l, l)", printed, RAYLEIGH)
    assert text.startswith("an exponent: write `1` for `2` in `(w(X[i]) - 1)^2`")


def test_inverted_scale_2_37_has_2_for_4():
    variance = "Va*diff(X.sf(t), a)^2 + Vl*diff(X.sf(t), l)^2 + 2*C*diff(X.sf(t), a)*diff(X.sf(t), l)"
    printed = (
        "Va*q^(2*a)*log(q)^2 + 2*Vl*(a*e*(1 - e)^(a - 1)/(l^2*t*(1 + e)^(a + 1)))^2"
        " - 4*a*C/(l^2*t)*e*(1 - e)^(2*a - 1)/(1 + e)^(2*a + 1)*log(q)"
    )
    assert hint(variance, printed, HALF_LOGISTIC).startswith("a constant factor: write `4` for `2` in `2*Vl")


def test_eiwd_2_6_has_a_wrong_sign():
    text = hint("diff(loglik, b)", "-g*n/b - a*g/b*(1/(b*X[n]))^g", EIWD)
    assert text.startswith("a sign: change the sign of the term `a*g/b")


def test_moore_bilikam_2_26_holds_at_the_guess():
    printed = (
        "2/factorial(n)*c^((n + 1)/2)*besselk(n + 1, 2*sqrt(c)) - phi5 + exp(-t/theta0)*D - exp(-t/theta)"
    )
    assert "theta = theta0" in hint("Bias(estimate, X.sf(t))", printed, MOORE_BILIKAM)


@pytest.mark.parametrize(
    ("left", "right", "words"),
    [
        ("exp(a)*b", "b*n*exp(a)", "remove the factor `n`"),
        ("Sum(i, (i, 1, n))", "n*(n - 1)/2", "sign"),
        ("factorial(n)*exp(a)", "Gamma(n)*exp(a)", "write `n + 1` for `n`"),
        ("1 - betainc(b, a, 1 - p)", "betainc(b, a, p)", "swapped arguments"),
        ("(a + b)^2", "a^2 + 3*a*b + b^2", "write `2` for `3`"),
        ("exp(2*log(a + 1))", "a^2 + 2*a", "add `1`"),
        ("Gamma(a + 2)*b", "Gamma(a + 1)*b*(b + 1)", "write `a` for `b`"),
        ("sqrt(x^2)", "x", "x >= 0"),
        ("binomial(n + m, n)*2^m", "binomial(2*n, n)*2^n", "n = m"),
    ],
)
def test_common_slips(left, right, words):
    assert words in hint(left, right)


def test_an_edit_is_found_inside_a_definition():
    text = hint("sinh(a)*b", "b*h(a)", SYMBOLS + '[define]\n"h(y)" = "(exp(y) + exp(-y))/2"')
    assert text.startswith("a sign") and text.endswith("in the definition of h")


def test_no_hint_is_better_than_a_wrong_one():
    assert hint("erf(a)", "besselk(a, 3) + 7") is None


def test_a_faint_fault_gets_no_region():
    """The claim is false for every a, so no region mends it."""
    result = judged("chi2_cdf(400 + 1/(1 + a), 1)", "1", hints=True)
    assert result.verdict == "refuted" and (result.hint is None or result.hint.kind == "edit")
