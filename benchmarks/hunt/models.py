"""Random models: a standard law, placed and reshaped, under a scheme, with constraints and a prior."""

from __future__ import annotations

import re
from dataclasses import dataclass
from random import Random
from typing import Any

SYMBOLS = {
    "a": "positive", "b": "positive", "c": "positive", "m": "real", "p": "(0, 1)", "h": "positive",
    "t": "real", "k": "integer >= 1", "n": "integer >= 1", "r": "integer >= 1",
}  # fmt: skip
_VALUES = {
    "a": ("1/2", "4/5", "1", "3/2", "7/3"), "b": ("2/3", "1", "3/2", "2", "7/2", "5"),
    "c": ("1/2", "2", "7/4", "3"), "m": ("-3/2", "-1/3", "0", "2/5", "1"), "p": ("1/4", "1/2", "7/10"),
    "h": ("2/5", "3/4", "13/10"), "t": ("-3/5", "3/10", "4/5", "6/5", "9/4"), "k": ("1", "2", "2", "3"),
    "n": ("1", "2", "2", "2", "3", "3", "3", "4"),
}  # fmt: skip


@dataclass(frozen=True)
class Standard:
    """A law in z, by whichever of its functions can be written down."""

    low: str
    high: str
    cdf: str = ""
    sf: str = ""
    pdf: str = ""


# fmt: off
_STANDARDS = (
    *[Standard("0", "oo", "1 - exp(-z)", "exp(-z)", "exp(-z)")] * 4,
    Standard("0", "oo", "1 - exp(-z^b)", "exp(-z^b)", "b*z^(b - 1)*exp(-z^b)"),
    Standard("0", "oo", "1 - exp(-z^2)", "exp(-z^2)", "2*z*exp(-z^2)"),
    Standard("0", "oo", "1 - (1 + z)^(-b)", "(1 + z)^(-b)", "b/(1 + z)^(b + 1)"),
    Standard("0", "oo", "z^b/(1 + z^b)", "1/(1 + z^b)"),
    Standard("0", "oo", "exp(-z^(-b))"),
    Standard("0", "oo", "exp(-1/z)", pdf="exp(-1/z)/z^2"),
    Standard("0", "oo", "lowergamma(b, z)/Gamma(b)", pdf="z^(b - 1)*exp(-z)/Gamma(b)"),
    Standard("0", "oo", "erf(z)", "erfc(z)", "2*exp(-z^2)/sqrt(pi)"),
    Standard("0", "oo", "norm_cdf(log(z))"),
    Standard("0", "oo", sf="(1 + z/2)*exp(-z)", pdf="(1 + z)*exp(-z)/2"),
    Standard("0", "oo", sf="Piecewise((exp(-z), z < 1), (exp(1 - 2*z), True))"),
    Standard("1", "oo", "1 - z^(-b)", "z^(-b)", "b/z^(b + 1)"),
    *[Standard("0", "1", "z", "1 - z", "1")] * 2,
    Standard("0", "1", "z^b", "1 - z^b", "b*z^(b - 1)"),
    Standard("0", "1", "1 - (1 - z)^b", "(1 - z)^b", "b*(1 - z)^(b - 1)"),
    Standard("0", "1", "3*z^2 - 2*z^3", pdf="6*z*(1 - z)"),
    Standard("0", "3", pdf="Piecewise((1/2, z < 1), (0, z < 2), (1/2, True))"),
    Standard("-1", "1", "(z + 1)/2", pdf="1/2"),
    Standard("-1", "1", pdf="1 - abs(z)"),
    Standard("-1", "2", "(z^3 + 1)/9", pdf="z^2/3"),
    *[Standard("-oo", "oo", "norm_cdf(z)", "norm_cdf(-z)", "exp(-z^2/2)/sqrt(2*pi)")] * 3,
    Standard("-oo", "oo", "1/(1 + exp(-z))", "1/(1 + exp(z))"),
    Standard("-oo", "oo", "Piecewise((exp(z)/2, z < 0), (1 - exp(-z)/2, True))", pdf="exp(-abs(z))/2"),
    Standard("-oo", "oo", "1/2 + atan(z)/pi", pdf="1/(pi*(1 + z^2))"),
    Standard("-oo", "oo", pdf="2/(pi*(1 + z^2)^2)"),
    Standard("-oo", "oo", "exp(-exp(-z))", pdf="exp(-z - exp(-z))"),
    Standard("-oo", "0", "exp(z)", pdf="exp(z)"),
)
# z in terms of x, its slope, and x in terms of z.
_PLACINGS = (
    *[("(a*x)", "a", "({})/a")] * 3, *[("(x/a)", "1/a", "({})*a")] * 3, ("x", "1", "{}"),
    ("(x - m)", "1", "({}) + m"), ("((x - m)/a)", "1/a", "({})*a + m"),
)
_RESHAPINGS = {
    "cdf": ("({0})^c", "({0})*(1 + p - p*({0}))", "({0})/(c + (1 - c)*({0}))"),
    "sf": ("({0})^c", "({0})^(1/c)"),
    "pdf": (),
}
_PRIORS = {
    "positive": ("{0}*exp(-2*{0})", "{0}^(-3)*exp(-1/{0})", "1/{0}", "Ind(1/2 < {0} and {0} < 3)",
                 {"values": ["1/2", 2], "weights": ["1/3", "2/3"]}),
    "real": ("exp(-{0}^2/2)", "1", "exp(-abs({0}))"),
    "(0, 1)": ("1", "{0}*(1 - {0})"),
}
# fmt: on


@dataclass(frozen=True)
class Setting:
    """A model's tables, and what a formula needs to know of it."""

    tables: dict[str, Any]
    parameters: tuple[str, ...]
    unknown: tuple[str, ...]
    size: str
    two_samples: bool

    def point(self, random: Random) -> dict[str, str]:
        at = {name: random.choice(values) for name, values in _VALUES.items()}
        return at | {"r": str(random.randint(max(1, int(at["n"]) - 2), int(at["n"])))}


def _law(random: Random) -> dict[str, Any]:
    standard, (z, slope, x) = random.choice(_STANDARDS), random.choice(_PLACINGS)
    given = random.choice([kind for kind in ("cdf", "sf", "pdf") if getattr(standard, kind)])

    def placed(z: str, slope: str) -> str:
        formula = getattr(standard, given).replace("z", z)
        return f"({formula})*{slope}" if given == "pdf" else formula

    formula, chance = placed(z, slope), random.random()
    if chance < 0.2 and _RESHAPINGS[given]:
        formula = random.choice(_RESHAPINGS[given]).format(formula)
    elif chance > 0.85 and {standard.low, standard.high} <= {"0", "oo", "-oo"}:
        formula = f"p*({formula}) + (1 - p)*({placed(f'(3*{z})', f'3*{slope}')})"
    ends = [end if "oo" in end else x.format(end) for end in (standard.low, standard.high)]
    return {given: formula, "support": ends}


def random_setting(random: Random) -> Setting:
    sample = _law(random)
    parameters = tuple(name for name in SYMBOLS if name in re.findall(r"\w+", str(sample)))
    unknown = tuple(random.sample(parameters, min(len(parameters), random.choice((1, 1, 1, 2)))))
    scheme, size = random.choice(
        [({}, "n")] * 6
        + [({"scheme": "upper-records"}, "n"), ({"scheme": "lower-records"}, "n")]
        + [({"scheme": "type-2", "units": "n"}, "r")]
        + [({"scheme": "progressive", "removals": random.choice([[1, 0], [0, 2], ["k", 1], [1, 0, 1]])}, "")]
    )
    sample |= scheme | {"unknown": list(unknown)} | ({"size": size} if size else {})
    tables: dict[str, Any] = {"symbols": dict(SYMBOLS), "sample": {"X": sample}}
    if unknown and random.random() < 0.12:
        limits = {"real": ("{} >= -1/3", "{} < 1/2"), "positive": ("{} >= 1", "{} <= 2", "{} > 3/5")}
        sample["where"] = [random.choice(limits.get(SYMBOLS[unknown[0]], ["{} >= 1/2"])).format(unknown[0])]
    tables["prior"] = {
        name: prior.format(name) if isinstance(prior := random.choice(_PRIORS[SYMBOLS[name]]), str) else prior
        for name in unknown
    }
    if two_samples := random.random() < 0.12:
        tables["sample"]["Y"] = _law(random)
    return Setting(tables, parameters, unknown, size or str(len(scheme["removals"])), two_samples)
