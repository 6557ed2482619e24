"""Random formulas, grown from the grammar of the language. A new construct gets a production here."""

from __future__ import annotations

import re
from random import Random

from hunt.models import Setting

# <name> is grown in turn. Within one production, <name#1> stands for the same text each time. A number
# before a production is its weight. N is the size of the sample, U an unknown parameter, P any parameter.
# fmt: off
PRODUCTIONS: dict[str, list[str | tuple[int, str]]] = {
    "formula": [(14, "<constant>"), (4, "<statistic>"), (2, "<plain>")],
    "constant": [
        (9, "E(<random>)"), (3, "Var(<random>)"), (5, "Prob(<event>)"), (2, "Cov(<random>, <random>)"),
        "Bias(<estimator>, <target>)", "MSE(<estimator>, <target>)", (2, "<law>"),
        (2, "diff(<constant>, <symbol>)"), (2, "subs(<constant>, <symbol>, <positive>)"),
        "<constant> <operator> (<constant>)", "fisher(<U>, <U>)", "<asymptotic>", "<of the law>",
        "Sum(E(<item j>), (j, 1, <upper>))",
    ],
    "asymptotic": [(2, "delta_var(<target>)"), "cox_snell(<U>)"],
    "of the law": [
        "Integral(<weight z>*X.pdf(z), (z, <range>))", "Integral(X.<function>(z), (z, <finite range>))",
        "Integral(X.ppf(z), (z, 1/5, 3/4))", "subs(X.<function>(<place>), <P>, <positive>)",
    ],
    "law": [(4, "X.<function>(<place>)"), "X.ppf(<level>)"],
    "function": ["pdf", (2, "cdf"), (2, "sf"), "hazard"],
    "target": [(5, "<U>"), "1/<U>", "<U>^2", "<U>^k", "log(abs(<U>))", (2, "<law>"), "E(X)",
        "Prob(X > <place>)"],
    "estimator": [(5, "mle(<target>)"), (2, "umvue(<target>)"), (2, "bayes(<target>)"), "bayes(<U>, <loss>)"],
    "loss": ["linex(h)", "linex(-1/2)", "squarex(h, 1/2)"],
    "random": [
        (5, "<draw>"), (7, "<summary>"), (7, "<shaped>"), (2, "(<random> <operator> <random>)"),
        (2, "<estimator>"), "<likelihood>",
    ],
    "draw": [(5, "X"), "<other>"],
    "shaped": [
        (2, "<random>^2"), (2, "<random>^k"), "(<random> - <place>)^k", (2, "abs(<random> - <place>)"),
        "<random>^3", "abs(<random>)^h", "floor(<random>/h)", "min(<random>, <place>)",
        "max(<random>, <place>)", "max(<random>, <random>)", "exp(-h*<random>)", "log(abs(<random>))",
        "(1/<random>)", "sqrt(<random>^2)", "(<random#1>*Ind(<random#1> <relation> <place>))",
        "Piecewise((<random>, <event>), (<place>, True))", "X.<function>(<random>)",
        "subs(X.cdf(<random>), <P>, <positive>)", "mle(X.cdf(X))",
    ],
    "summary": [
        (3, "X[<index>]"), (3, "X.order(<index>)"), (3, "Sum(<term>, (i, 1, N))"),
        (2, "Sum(<term>, (i, <part>))"), (2, "Product(<term>, (i, 1, N))"), "Product(<term>, (i, <part>))",
        "Sum(<pair>, (i, 1, N - 1))", "Sum(<earlier pair>, (i, 2, N))", "(Sum(<term>, (i, 1, N))/N)",
        "Sum(Sum(X[i]*X[l], (l, 1, i)), (i, 1, N))",
        "Sum((X[i] - Sum(X[l], (l, 1, N))/N)^2, (i, 1, N))",
    ],
    "term": [
        (5, "X[i]"), (2, "X[i]^2"), "X[i]^k", "i*X[i]", "abs(X[i] - <place>)", "Ind(X[i] > <place>)",
        "X.order(i)", "log(abs(X[i]))", "(-1)^i*X[i]", "(X[i] - <place>)", "X.cdf(X[i])", "exp(-X[i]^2)",
        "X[N + 1 - i]",
    ],
    "pair": ["X[i]*X[i + 1]", "(X[i + 1] - X[i])^2", "(X.order(i + 1) - X.order(i))", "X[i + 1]"],
    "earlier pair": ["(X[i] - X[i - 1])", "(N - i + 1)*(X.order(i) - X.order(i - 1))",
        "Ind(X[i] > X[i - 1])"],
    "part": ["2, N", "1, N - 1", "1, k", "k, N", "1, 2", "2, N - 1"],
    "index": [(3, "1"), (2, "2"), (3, "N"), "k", "N - 1", "(N + 1)/2"],
    "item j": ["X[j]", "X.order(j)", "X^j", "X.order(j)^2"],
    "upper": [(2, "N"), "k"],
    "likelihood": [
        "loglik", "subs(loglik, <P>, <positive>)", (2, "diff(loglik, <U>)"), "diff(loglik, <U>, <U>)",
        "(mle(loglik) - loglik)",
    ],
    "event": [
        (6, "<random> <relation> <place>"), (2, "<random> <relation> <random>"),
        "-1/2 < <random> and <event>", "(<event> or <event>)", "not (<event>)", "floor(<random>) == 1",
        "<random> <relation> E(X)",
    ],
    "statistic": [
        (6, "<estimator>"), (3, "<likelihood>"), "<summary>", "posterior(<U>)", "credible(<U>, <level>)",
        "marginal", "delta_var_observed(<target>)", "Integral(exp(loglik), (<U>, 1/4, 3))", "mle(<constant>)",
        "diff(<estimator>, <symbol>)",
    ],
    "plain": [
        (3, "Integral(<weight z>*<decay z>, (z, <range>))"),
        "Integral(<weight z>*<weight z>, (z, <finite range>))", (2, "Sum(<term j>, (j, <counts>))"),
        (3, "diff(<plain>, <free>)"), "subs(<plain>, <free>, <place>)",
        "Product(1 + <term j>, (j, 1, <count>))", "root(<rising z> - <positive>, (z, 0, oo))",
        (2, "<closed> <operator> (<closed>)"),
    ],
    "closed": [
        "sqrt(<place>)^2", "sqrt(<place>^2)", "exp(log(<place>))", "abs(t - <place>)", "floor(t/h)",
        "(t^k)^(1/k)", "Gamma(t)", "binomial(t, k)", "log(t^2)", "max(t, h)", "uppergamma(h, t^2)",
        "besselk(t, h)", "(t - m)", "betainc(h, k, p)", "lambertw(t)", "digamma(t)", "norm_ppf(p)",
        "chi2_cdf(t, k)", "Ei(t)", "(k - 2)",
    ],
    "weight z": ["z", "z^k", "abs(z - t)", "floor(z/h)", "Ind(z > t)", "min(z, h)", "abs(z)^h", "sin(h*z)",
        "log(z^2)"],
    "decay z": ["exp(-z^2)", "exp(-h*abs(z))", "1/(1 + z^2)^2", "1/(h + abs(z))^3"],
    "rising z": ["z^k*exp(z)", "z + h*log(z)", "z^h + t^2*z"],
    "term j": ["t^j/factorial(j)", "p^j*j^k", "1/(j + h)^3", "(-p)^j/(j + h)", "binomial(k, j)*t^j",
        "floor(j*h)*p^j"],
    "counts": ["0, oo", "1, oo", "0, <count>", "k, n"],
    "count": ["k", "n", "floor(3*h)", "n - k"],
    "range": ["0, oo", "-oo, oo", "t, oo", "-oo, t", "<finite range>"],
    "finite range": ["0, 1", "-1, 2", "t, 3", "h, t", "0, 2*h"],
    "symbol": [(4, "<P>"), "h"],
    "free": ["h", "t"],
    "place": [(3, "t"), "h", "1", "0", "-1/2", "2", "1/3"],
    "positive": ["1/2", "9/10", "2", "h"],
    "level": ["1/2", "p", "1/10", "9/10"],
    "operator": ["+", "-", (2, "*"), "/"],
    "relation": ["<", ">", "<=", ">="],
}
# fmt: on
_SLOT = re.compile(r"<([A-Za-z][A-Za-z ]*)(#\d)?>")
_LONGEST = 110


def random_formula(random: Random, setting: Setting) -> str:
    productions = PRODUCTIONS | {
        "U": list(setting.unknown or "a"),
        "P": list(setting.parameters or "a"),
        "other": ["(X - Y)", "Y", "(X*Y)", "(X/Y)"] if setting.two_samples else ["X"],
    }

    def grown(name: str, depth: int) -> str:
        options = [option if isinstance(option, tuple) else (1, option) for option in productions[name]]
        # The deeper it is, the less it likes productions that branch.
        weights = [
            w * 0.6 ** (depth * len(re.findall("<(?:random|constant|event|plain|shaped)", text)))
            for w, text in options
        ]
        text, same = random.choices(options, weights)[0][1], {}

        def fill(slot: re.Match[str]) -> str:
            part = grown(slot[1], depth + (slot[1] in ("random", "constant", "event", "plain")))
            part = same.setdefault(slot[0], part) if slot[2] else part
            return f"({part})" if text[slot.end() : slot.end() + 1] == "^" and not part.isalnum() else part

        return _SLOT.sub(fill, text)

    while len(formula := grown("formula", -1)) > _LONGEST:
        pass
    return re.sub(r"\bN\b", setting.size, formula)
