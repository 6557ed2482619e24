"""True claims, from textbook results. None of them is taken from the engine.

Most laws in the catalogue have a function H for which H(X) has a gamma law of known shape, and a rate that
is unknown. The total T of a sample then has a gamma law of shape N, and the rest follows from its moments
(Lehmann and Casella, Theory of Point Estimation). Records use the cumulative hazard, whose upper records are
the arrivals of a Poisson process; censored samples use the independence of normalised spacings.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any


@dataclass(frozen=True)
class Truth:
    """Outside `finite`, the left side is infinite. `wrong` lists false right sides that no rule generates."""

    name: str
    left: str
    right: str
    where: tuple[str, ...] = ()
    finite: str | None = None
    up_to: str | None = None
    wrong: tuple[str, ...] = ()


@dataclass(frozen=True)
class Setting:
    """A model and the truths under it. `parameter` names a positive symbol that mutations may use."""

    name: str
    parameter: str
    truths: tuple[Truth, ...]
    samples: dict[str, dict[str, Any]] = field(default_factory=dict)
    prior: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Law:
    """H, written in `@`, rises with x if `tail` is "sf" and falls if it is "cdf"."""

    family: str
    tail: str
    h: str
    rate: str = "1/theta"
    parameter: str = "theta"
    shape: str = "1"
    inside: tuple[str, ...] = ()

    def at(self, x: str) -> str:
        return f"({self.h.replace('@', x)})"


def _alpha(family: str, tail: str, h: str, shape: str = "1", inside: tuple[str, ...] = ()) -> Law:
    return Law(family, tail, h, "alpha", "alpha", shape, inside)


# fmt: off
LAWS = (
    Law("gamma", "sf", "@", "1/scale", "scale", "shape"),
    Law("generalized-inverse-weibull", "cdf", "(alpha/@)^beta", "gamma", "gamma"),
    _alpha("exponentiated-inverse-weibull", "cdf", "(beta*@)^(-gamma)"),
    _alpha("generalized-inverted-scale", "sf", "-log(G(1/(lambda*@)))"),
    _alpha("generalized-inverted-exponential", "sf", "-log(1 - exp(-1/(lambda*@)))"),
    _alpha("generalized-inverted-rayleigh", "sf", "-log(1 - exp(-1/(lambda*@)^2))"),
    _alpha("generalized-inverted-half-logistic", "sf", "-log(tanh(1/(2*lambda*@)))"),
    Law("moore-bilikam", "sf", "g(@)^beta"),
    Law("exponential", "sf", "@", "1/scale", "scale"),
    Law("weibull", "sf", "@^shape", "scale^(-shape)", "scale"),
    Law("burr-xii", "sf", "log(1 + @^b)"),
    Law("pareto", "sf", "log(@/a)", inside=("t > a",)),
    Law("rayleigh", "sf", "@^2"),
    Law("lomax", "sf", "log(1 + @/nu)"),
    Law("scaled-burr-xii", "sf", "log(1 + @^b/nu)"),
    Law("modified-weibull", "sf", "@^gamma*exp(nu*@)"),
    Law("ljubo-pareto", "sf", "@ - a + nu/lambda*log((@ + lambda)/(a + lambda))", inside=("t > a",)),
    Law("linear-exponential", "sf", "@ + lambda*@^2/2"),
    Law("generalized-power-weibull", "sf", "(1 + @^b)^lambda - 1"),
    Law("gompertz", "sf", "(exp(b*@) - 1)/b"),
    Law("chen", "sf", "exp(@^b) - 1"),
    Law("two-parameter-exponential", "sf", "@ - a", inside=("t > a",)),
    _alpha("inverse-family", "cdf", "G(1/@)", "beta"),
    _alpha("inverse-generalized-gamma", "cdf", "@^(-p)", "beta"),
    _alpha("inverse-gamma", "cdf", "1/@", "beta"),
    _alpha("inverse-weibull", "cdf", "@^(-beta)"),
    _alpha("inverse-exponential", "cdf", "1/@"),
    _alpha("inverse-half-normal", "cdf", "1/@^2", "1/2"),
    _alpha("inverse-rayleigh", "cdf", "1/@^2"),
    _alpha("inverse-burr", "cdf", "log(1 + @^(-b))"),
    _alpha("inverse-lomax", "cdf", "log(1 + 1/(nu*@))"),
    _alpha("inverse-pareto", "cdf", "-log(a*@)", inside=("t < 1/a",)),
    _alpha("inverse-modified-weibull", "cdf", "@^(-r)*exp(a/@)"),
    _alpha("inverse-log-gamma", "cdf", "-log(@)", "beta", ("t < 1",)),
)
# fmt: on


def _schemes(law: Law) -> Iterator[tuple[dict[str, Any], str, str]]:
    """The sample's keys, its total T, and T's shape."""
    total = f"Sum({law.at('X[i]')}, (i, 1, n))"
    yield {"scheme": "iid", "size": "n"}, total, "n" if law.shape == "1" else f"(n*{law.shape})"
    if law.shape == "1":
        yield (
            {"scheme": "upper-records" if law.tail == "sf" else "lower-records", "size": "n"},
            law.at("X[n]"),
            "n",
        )
    if law.shape == "1" and law.tail == "sf":
        yield {"scheme": "type-2", "size": "n", "units": "n + m"}, f"({total} + m*{law.at('X[n]')})", "n"
        weighted = f"(3*{law.at('X[1]')} + {law.at('X[2]')} + {law.at('X[3]')} + 2*{law.at('X[4]')})"
        yield {"scheme": "progressive", "removals": [2, 0, 0, 1]}, weighted, "4"


def _gamma_truths(law: Law, total: str, size: str) -> Iterator[Truth]:
    r, p, t, n = f"({law.rate})", law.parameter, total, size
    yield Truth("mle", f"mle({r})", f"{n}/{t}")
    yield Truth("umvue-rate", f"umvue({r})", f"({n} - 1)/{t}", (f"{n} > 1",))
    yield Truth("umvue-power", f"umvue({r}^(-c))", f"Gamma({n})/Gamma({n} + c)*{t}^c")
    yield Truth("mean", f"E(mle({r}))", f"{n}*{r}/({n} - 1)", finite=f"{n} > 1")
    yield Truth("bias", f"Bias(mle({r}), {r})", f"{r}/({n} - 1)", finite=f"{n} > 1")
    yield Truth(
        "variance", f"Var(mle({r}))", f"{n}^2*{r}^2/(({n} - 1)^2*({n} - 2))", (f"{n} > 1",), f"{n} > 2"
    )
    yield Truth("mse", f"MSE(mle({r}), {r})", f"({n} + 2)*{r}^2/(({n} - 1)*({n} - 2))", finite=f"{n} > 2")
    yield Truth("covariance", f"Cov({t}, log({t}))", f"1/{r}")
    yield Truth("log-moment", f"E(log({t}))", f"digamma({n}) - log({r})")
    yield Truth("probability", f"Prob({t} < c)", f"chi2_cdf(2*{r}*c, 2*{n})")
    yield Truth("fisher", f"fisher({p}, {p})", f"{n}*diff(log({r}), {p})^2")
    yield Truth(
        "score",
        f"diff(loglik, {p})",
        f"{n} - {r}*{t}",
        up_to="factor",
        wrong=(
            f"{n} + {r}*{t}",
            f"{n} + 1 - {r}*{t}",
            f"({n} - {r}*{t})*({p} - 3)^2",
            f"{n} - {r}*{t}*(1 + 1e-12)",
        ),
    )
    yield Truth(
        "loglik",
        "loglik",
        f"{n}*log({r}) - {r}*{t}",
        up_to="constant",
        wrong=(
            f"({n} + 1)*log({r}) - {r}*{t}",
            f"{n}*log({r}) - {r}*{t} + Ind({p} > 40)",
            f"{n}*log({r}) + {r}*{t}",
        ),
    )
    if law.rate == p:
        yield Truth("cox-snell", f"cox_snell({p})", f"{p}/{n}")
    if law.shape == "1":
        u, tail = law.at("t"), f"X.{law.tail}(t)"
        yield Truth(
            "umvue-tail",
            f"umvue({tail})",
            f"Piecewise(((1 - {u}/{t})^({n} - 1), {u} < {t}), (0, True))",
            law.inside,
        )
        bessel = f"2*({n}*{r}*{u})^({n}/2)*besselk({n}, 2*sqrt({n}*{r}*{u}))/Gamma({n})"
        yield Truth("mle-tail-mean", f"E(mle({tail}))", bessel, law.inside)
        yield Truth("mle-tail", f"mle({tail})", f"exp(-{n}*{u}/{t})", law.inside)


def _bayes_truths(law: Law, total: str, size: str) -> Iterator[Truth]:
    """Under a Gamma(3, rate c) prior, the rate's posterior is Gamma(N + 3, rate T + c)."""
    yield Truth("bayes", f"bayes({law.rate})", f"({size} + 3)/({total} + c)")
    yield Truth("linex", f"bayes({law.rate}, linex(d))", f"({size} + 3)/d*log(1 + d/({total} + c))")


def _law_truths(law: Law) -> Iterator[Truth]:
    u, k, r = law.at("t"), law.shape, f"({law.rate})"
    other = "cdf" if law.tail == "sf" else "sf"
    yield Truth("tail", f"X.{law.tail}(t)", f"uppergamma({k}, {r}*{u})/Gamma({k})", law.inside)
    yield Truth(
        "draw", f"Prob(X {'<' if other == 'cdf' else '>'} t)", f"chi2_cdf(2*{r}*{u}, 2*{k})", law.inside
    )
    yield Truth(
        "pdf", "X.pdf(t)", f"{r}^({k})*{u}^({k} - 1)*exp(-{r}*{u})*abs(diff({u}, t))/Gamma({k})", law.inside
    )


def _gamma_settings() -> Iterator[Setting]:
    for law in LAWS:
        for keys, total, size in _schemes(law):
            truths = list(_gamma_truths(law, total, size))
            conjugate = law.rate == law.parameter
            truths += [*_bayes_truths(law, total, size)] * conjugate + [*_law_truths(law)] * (
                keys["scheme"] == "iid"
            )
            truths = [
                replace(
                    t,
                    where=tuple(w for w in t.where if w[0] != "4"),
                    finite=t.finite if size != "4" else None,
                )
                for t in truths
            ]
            sample = {"family": law.family, "unknown": [law.parameter], **keys}
            prior = {law.parameter: f"c^3*{law.parameter}^2*exp(-c*{law.parameter})/2"} if conjugate else {}
            yield Setting(
                f"{law.family}/{keys['scheme']}", law.parameter, tuple(truths), {"X": sample}, prior
            )


def _normal_settings() -> Iterator[Setting]:
    for family, y in (("normal", "X[i]"), ("lognormal", "log(X[i])")):
        mean = f"Sum({y}, (i, 1, n))/n"
        squares = f"(Sum({y}^2, (i, 1, n)) - n*({mean})^2)"
        standard = "(t - mu)/sigma" if family == "normal" else "(log(t) - mu)/sigma"
        truths = (
            Truth("mle-mean", "mle(mu)", mean, ("n > 1",)),
            Truth("mle-variance", "mle(sigma^2)", f"{squares}/n", ("n > 1",)),
            Truth("variance-of-mean", f"Var({mean})", "sigma^2/n"),
            Truth("fisher", "fisher(sigma, sigma)", "2*n/sigma^2"),
            Truth("cdf", "X.cdf(t)", f"erfc(-{standard}/sqrt(2))/2"),
            Truth("moment", "E(X^2)", "mu^2 + sigma^2" if family == "normal" else "exp(2*mu + 2*sigma^2)"),
        )
        yield Setting(
            family, "sigma", truths, {"X": {"family": family, "unknown": ["mu", "sigma"], "size": "n"}}
        )


def _other_settings() -> Iterator[Setting]:
    iid = {"family": "inverse-linear-exponential", "size": "n"}
    hazard = "(mu/t^2 + nu/t^3)/(exp(mu/t + nu/(2*t^2)) - 1)"
    truths = (
        Truth("hazard", "X.hazard(t)", hazard),
        Truth("maximum", "Prob(X.order(n) < t)", "exp(-n*(mu/t + nu/(2*t^2)))"),
        Truth("uniform", "E(X.cdf(X.order(m)))", "m/(n + 1)", ("m <= n",)),
    )
    yield Setting("inverse-linear-exponential", "mu", truths, {"X": iid})
    for scheme, s, t in (
        ("iid", "Sum(X[i], (i, 1, n))", "Sum(Y[i], (i, 1, m))"),
        ("upper-records", "X[n]", "Y[m]"),
    ):
        samples = {
            name: {"sf": f"exp(-{rate}*x)", "unknown": [rate], "size": size, "scheme": scheme}
            for name, rate, size in (("X", "c", "n"), ("Y", "d", "m"))
        }
        truths = (
            Truth("stress", "Prob(X > Y)", "d/(c + d)"),
            Truth("mle", "mle(Prob(X > Y))", f"m*{s}/(m*{s} + n*{t})"),
            Truth("totals", f"Prob({s} < {t})", "betainc(n, m, c/(c + d))"),
            Truth("ratio", "E(mle(c/d))", "n*c/((n - 1)*d)", finite="n > 1"),
            Truth("f-test", f"Prob(m*{s} < t*n*{t})", "f_cdf(t*c/d, 2*n, 2*m)"),
        )
        yield Setting(f"two-sample/{scheme}", "c", truths, samples)
    identities = (
        Truth("gamma-integral", "Integral(z^(c - 1)*exp(-d*z), (z, 0, oo))", "Gamma(c)/d^c"),
        Truth("shifted", "Integral(z^(c - 2)*exp(-z), (z, 0, oo))", "Gamma(c - 1)", finite="c > 1"),
        Truth("binomial", "Sum(binomial(n, i)*c^i*d^(n - i), (i, 0, n))", "(c + d)^n"),
        Truth("poisson", "Sum(exp(-c)*c^i/factorial(i), (i, 0, n - 1))", "uppergamma(n, c)/Gamma(n)"),
        Truth("series", "Sum(c^i/factorial(i), (i, 1, oo))", "exp(c) - 1"),
        Truth("vandermonde", "Sum(binomial(n, i)*binomial(m, i), (i, 0, n))", "binomial(n + m, n)"),
        Truth("beta", "betainc(c, d, t/(1 + t))", "1 - betainc(d, c, 1/(1 + t))"),
        Truth("extremes", "max(c, d) - min(c, d)", "Piecewise((c - d, c > d), (d - c, True))"),
    )
    yield Setting("identities", "c", identities)


def settings() -> list[Setting]:
    return [*_gamma_settings(), *_normal_settings(), *_other_settings()]
