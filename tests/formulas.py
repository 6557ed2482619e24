"""A symbol table for the tests of the language, and seeded random formulas over it."""

import random

import sympy as sp

from derive.language.scope import Abbreviation, Scope

POSITIVE = [*"abcpqtxy", "alpha", "beta", "gamma", "lambda", "theta", "sigma", "phi"]
POSITIVE += ["x_1", "beta_hat", "theta0", "R_n", "shape"]


def scope_of(positive=POSITIVE, samples="XY", **abbreviations):
    symbols = {name: sp.Symbol(name, positive=True) for name in positive}
    symbols |= {name: sp.Symbol(name, integer=True, positive=True) for name in "nmk"}
    symbols["z"] = sp.Symbol("z", real=True)
    defined = {"U": Abbreviation(("y",), "(alpha/y)^beta"), "T": Abbreviation((), "a + b"), **abbreviations}
    labels = {name: sp.Symbol(name, positive=True) for name in samples}
    return Scope(symbols, labels, {"G": sp.Symbol("G", positive=True)}, defined)


# Each @ is a smaller formula, each ? a condition.
PLAIN = [
    *["(@ + @)", "(@ - @)", "@*@", "@*@*@", "@/(@)", "(-@)", "(@)^2", "(@)^(-1)", "(a/t)^(@)", "x^(-@)"] * 3,
    "sqrt(@)", "exp(@)", "exp(-@)", "log(@)", "log(@)^2", "sin(@)", "atan(@)", "tanh(@)^3", "abs(z - @)",
    "floor(@)", "min(@, @)", "max(@, @)", "expm1(@)", "log1p(@)", "factorial(@)", "binomial(@, 2)",
    "Gamma(@)", "loggamma(@)", "Beta(@, b)", "digamma(@)", "polygamma(1, @)", "polygamma(3, @)",
    "zeta(3, @)", "erf(@)", "besselk(n + 1, @)", "besseli(1/2, @)", "expint(n, @)", "Ei(@)",
    "lowergamma(a, @)", "uppergamma(@, x)", "lambertw(@)", "norm_cdf(@)", "chi2_cdf(@, 2*n)", "Ind(?)",
    "Piecewise((@, ?), (@, True))", "(@)^(1/3)", "Sum(i*@, (i, 1, n))", "Sum(@ + X[i], (i, 1, n))",
    "Product(@*i, (i, 1, n))", "Product(@, (j, 1, 2))", "X[n]*@", "X.order(2)*@", "(@)^(@)",
]  # fmt: skip
SYMBOLIC = [
    "E(@)", "Var(@)", "Cov(@, @)", "Prob(?)", "Bias(@, @)", "MSE(@, @)", "mle(@)", "umvue(@)", "bayes(@)",
    "bayes(@, linex(c))", "bayes(@, squarex(c, @))", "fisher(a, beta)", "cox_snell(a)", "loglik",
    "marginal", "posterior(a)", "credible(a, @)", "delta_var(@)", "delta_var_observed(@)", "X.pdf(@)",
    "X.cdf(@)", "Y.sf(@)", "X.hazard(@)", "X.ppf(@)", "mle(X.sf(@))", "X", "G(@)", "G_prime(@)",
    "G_inverse(@)", "diff(loglik, a, a)", "diff(E(@), a, b)", "subs(E(@), a, @)",
    "Integral(w*@, (w, 0, @))", "Integral(@, (w, 0, oo))", "root(w - @, (w, 0, oo))", "hyp2f1(@, b, c, @)",
    "hyp1f1(a, @, x)", "hyperu(a, b, @)", "betainc(a, @, @)", "polylog(2, @)", "norm_ppf(@)",
    "chi2_ppf(@, n)", "ncx2_cdf(@, n, @)", "f_cdf(@, n, m)", "f_ppf(@, n, m)", "lambertw(@, -1)",
    "besselj(@, x)", "erfc(@)", "zeta(@)",
    "root(w - @, (w, @/(a + b), oo))",
]  # fmt: skip
_LEAVES = [
    *POSITIVE,
    "n",
    "m",
    "n + 1",
    "1",
    "2",
    "3",
    "12",
    "1/2",
    "0.35",
    "2.5e-9",
    "pi",
    "EulerGamma",
    "exp(1)",
]
_CONDITIONS = [
    "@ < @",
    "@ >= @",
    "@ != @",
    "a < x and x <= @",
    "@ < 1 or (b > 1 and c > @)",
    "not (a < 1 and b < @)",
]


def random_formula(seed, depth, forms=PLAIN):
    rng = random.Random(seed)

    def fill(template, left):
        parts = {"@": lambda: formula(left - 1), "?": lambda: fill(rng.choice(_CONDITIONS), left - 1)}
        return "".join(parts[c]() if c in parts else c for c in template)

    def formula(left):
        leaf = left <= 0 or (left < depth and rng.random() < 0.25)
        return f"({rng.choice(_LEAVES) if leaf else fill(rng.choice(forms), left)})"

    return formula(depth)
