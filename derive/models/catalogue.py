"""Named laws. An entry is a definition and nothing more: whatever follows from it is derived."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from derive.errors import InputError, suggestion


@dataclass(frozen=True)
class ScipyLaw:
    """The same law in `scipy.stats`: its name there, and each keyword as a formula in our parameters."""

    name: str
    arguments: Mapping[str, str]

    def __str__(self) -> str:
        return f"scipy.stats.{self.name}({', '.join(f'{k}={v}' for k, v in self.arguments.items())})"


@dataclass(frozen=True)
class Family:
    """A law in `x`, typed as it would be in a claims file.

    `parameters` maps each name to its domain. `functions` maps the head of an arbitrary function,
    such as "g(u)", to examples of it.
    """

    name: str
    title: str
    parameters: Mapping[str, str]
    given: Literal["cdf", "sf", "pdf"]
    formula: str
    scipy: ScipyLaw | None = None
    support: tuple[str, str] = ("0", "oo")
    where: tuple[str, ...] = ()
    functions: Mapping[str, list[str]] = field(default_factory=dict)

    @property
    def unknown(self) -> tuple[str, ...]:
        """The parameters that are estimated unless the user says otherwise."""
        return tuple(self.parameters)


def _positive(names: str) -> dict[str, str]:
    return dict.fromkeys(names.split(), "positive")


def _scipy(name: str, /, **arguments: str) -> ScipyLaw:
    return ScipyLaw(name, arguments)


# fmt: off
_ENTRIES = (
    Family("gamma", "Gamma", _positive("shape scale"),
           "cdf", "lowergamma(shape, x/scale)/Gamma(shape)", _scipy("gamma", a="shape", scale="scale")),
    Family("lognormal", "Lognormal", {"mu": "real", "sigma": "positive"},
           "cdf", "norm_cdf((log(x) - mu)/sigma)", _scipy("lognorm", s="sigma", scale="exp(mu)")),
    Family("normal", "Normal", {"mu": "real", "sigma": "positive"},
           "cdf", "norm_cdf((x - mu)/sigma)", _scipy("norm", loc="mu", scale="sigma"), ("-oo", "oo")),

    Family("generalized-inverse-weibull", "Generalized inverse Weibull", _positive("alpha beta gamma"),
           "cdf", "exp(-gamma*(alpha/x)^beta)", _scipy("invweibull", c="beta", scale="alpha*gamma^(1/beta)")),
    Family("exponentiated-inverse-weibull", "Exponentiated inverse Weibull", _positive("alpha beta gamma"),
           "cdf", "exp(-alpha*(beta*x)^(-gamma))",
           _scipy("invweibull", c="gamma", scale="alpha^(1/gamma)/beta")),

    # G is the cdf of a positive variable.
    Family("generalized-inverted-scale", "Generalized inverted scale family", _positive("alpha lambda"),
           "sf", "G(1/(lambda*x))^alpha", functions={"G(u)": ["1 - exp(-u)", "1 - exp(-u^2)", "u/(1 + u)"]}),
    Family("generalized-inverted-exponential", "Generalized inverted exponential", _positive("alpha lambda"),
           "sf", "(1 - exp(-1/(lambda*x)))^alpha"),
    Family("generalized-inverted-rayleigh", "Generalized inverted Rayleigh", _positive("alpha lambda"),
           "sf", "(1 - exp(-1/(lambda*x)^2))^alpha"),
    Family("generalized-inverted-half-logistic", "Generalized inverted half-logistic",
           _positive("alpha lambda"),
           "sf", "((1 - exp(-1/(lambda*x)))/(1 + exp(-1/(lambda*x))))^alpha"),

    # g rises from 0 to infinity. Where a member's g has a factor of its own, theta absorbs it.
    Family("moore-bilikam", "Moore-Bilikam family", _positive("beta theta"),
           "sf", "exp(-g(x)^beta/theta)", functions={"g(u)": ["u", "log(1 + u^2)", "exp(u) - 1"]}),
    Family("exponential", "Exponential", _positive("scale"),
           "sf", "exp(-x/scale)", _scipy("expon", scale="scale")),
    Family("weibull", "Weibull", _positive("shape scale"),
           "sf", "exp(-(x/scale)^shape)", _scipy("weibull_min", c="shape", scale="scale")),
    Family("burr-xii", "Burr type XII", _positive("b theta"),
           "sf", "(1 + x^b)^(-1/theta)", _scipy("burr12", c="b", d="1/theta")),
    Family("pareto", "Pareto", _positive("a theta"),
           "sf", "(x/a)^(-1/theta)", _scipy("pareto", b="1/theta", scale="a"), ("a", "oo")),
    Family("rayleigh", "Rayleigh", _positive("theta"),
           "sf", "exp(-x^2/theta)", _scipy("rayleigh", scale="sqrt(theta/2)")),
    Family("lomax", "Lomax", _positive("nu theta"),
           "sf", "(1 + x/nu)^(-1/theta)", _scipy("lomax", c="1/theta", scale="nu")),
    Family("scaled-burr-xii", "Burr type XII with a scale", _positive("b nu theta"),
           "sf", "(1 + x^b/nu)^(-1/theta)", _scipy("burr12", c="b", d="1/theta", scale="nu^(1/b)")),
    Family("modified-weibull", "Modified Weibull of Lai, Xie and Murthy", _positive("gamma nu theta"),
           "sf", "exp(-x^gamma*exp(nu*x)/theta)"),
    Family("ljubo-pareto", "Generalized Pareto of Ljubo", _positive("a lambda nu theta"),
           "sf", "exp(-(x - a + nu/lambda*log((x + lambda)/(a + lambda)))/theta)", support=("a", "oo")),
    Family("linear-exponential", "Linear exponential (linear hazard)", _positive("lambda theta"),
           "sf", "exp(-(x + lambda*x^2/2)/theta)"),
    Family("generalized-power-weibull", "Generalized power Weibull", _positive("b lambda theta"),
           "sf", "exp(-((1 + x^b)^lambda - 1)/theta)"),
    Family("gompertz", "Gompertz", _positive("b theta"),
           "sf", "exp(-(exp(b*x) - 1)/(b*theta))", _scipy("gompertz", c="1/(b*theta)", scale="1/b")),
    Family("chen", "Chen", _positive("b theta"),
           "sf", "exp(-(exp(x^b) - 1)/theta)"),
    Family("two-parameter-exponential", "Two-parameter exponential", {"a": "real", "theta": "positive"},
           "sf", "exp(-(x - a)/theta)", _scipy("expon", loc="a", scale="theta"), ("a", "oo")),

    # G rises from 0 to infinity, and G(1/X) has a gamma law with shape beta and rate alpha.
    Family("inverse-family", "Inverse family", _positive("alpha beta"),
           "cdf", "uppergamma(beta, alpha*G(1/x))/Gamma(beta)",
           functions={"G(u)": ["u^2", "u", "log(1 + u^2)"]}),
    Family("inverse-generalized-gamma", "Inverse generalized gamma", _positive("alpha beta p"),
           "cdf", "uppergamma(beta, alpha*x^(-p))/Gamma(beta)",
           _scipy("gengamma", a="beta", c="-p", scale="alpha^(1/p)")),
    Family("inverse-gamma", "Inverse gamma", _positive("alpha beta"),
           "cdf", "uppergamma(beta, alpha/x)/Gamma(beta)", _scipy("invgamma", a="beta", scale="alpha")),
    Family("inverse-weibull", "Inverse Weibull (Frechet)", _positive("alpha beta"),
           "cdf", "exp(-alpha*x^(-beta))", _scipy("invweibull", c="beta", scale="alpha^(1/beta)")),
    Family("inverse-exponential", "Inverse exponential", _positive("alpha"),
           "cdf", "exp(-alpha/x)", _scipy("invweibull", c="1", scale="alpha")),
    Family("inverse-half-normal", "Inverse half-normal", _positive("alpha"),
           "cdf", "erfc(sqrt(alpha)/x)", _scipy("gengamma", a="1/2", c="-2", scale="sqrt(alpha)")),
    Family("inverse-rayleigh", "Inverse Rayleigh", _positive("alpha"),
           "cdf", "exp(-alpha/x^2)", _scipy("invweibull", c="2", scale="sqrt(alpha)")),
    Family("inverse-burr", "Inverse Burr (Burr type III)", _positive("alpha b"),
           "cdf", "(1 + x^(-b))^(-alpha)", _scipy("burr", c="b", d="alpha")),
    Family("inverse-lomax", "Inverse Lomax", _positive("alpha nu"),
           "cdf", "(1 + 1/(nu*x))^(-alpha)", _scipy("burr", c="1", d="alpha", scale="1/nu")),
    Family("inverse-pareto", "Inverse Pareto (power law)", _positive("a alpha"),
           "cdf", "(a*x)^alpha", _scipy("powerlaw", a="alpha", scale="1/a"), ("0", "1/a")),
    Family("inverse-modified-weibull", "Inverse modified Weibull", _positive("a alpha r"),
           "cdf", "exp(-alpha*x^(-r)*exp(a/x))"),
    Family("inverse-linear-exponential", "Inverse linear exponential", _positive("mu nu"),
           "cdf", "exp(-mu/x - nu/(2*x^2))"),
    Family("inverse-log-gamma", "Inverse log-gamma (unit gamma)", _positive("alpha beta"),
           "cdf", "uppergamma(beta, -alpha*log(x))/Gamma(beta)", support=("0", "1")),
)
# fmt: on

FAMILIES: dict[str, Family] = {family.name: family for family in _ENTRIES}


def find_family(name: str) -> Family:
    """The entry of that name, in any letter case, with spaces or underscores for hyphens."""
    key = "-".join(name.lower().replace("_", " ").replace("generalised", "generalized").split())
    if key not in FAMILIES:
        mend = suggestion(key, FAMILIES) or "; `statderive families` lists them"
        raise InputError(f"the catalogue has no family '{name}'{mend}")
    return FAMILIES[key]


def list_families() -> list[Family]:
    """The laws that `family` accepts."""
    return list(FAMILIES.values())
