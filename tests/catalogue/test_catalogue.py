"""One consistency suite for every law. The references are SciPy's laws, quadrature and differences."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
import sympy as sp
from scipy import stats
from scipy.integrate import quad

from derive.errors import InputError
from derive.language.nodes import Integral
from derive.models.catalogue import FAMILIES, find_family
from derive.models.functions import instantiate
from derive.models.laws import inside, law_function
from derive.models.model import Model
from numeric.point import Point
from numeric.precision import enclose

# Unequal, and on both sides of 1.
SETTINGS = (("7/5", "9/4", "3/5", "11/7"), ("4/7", "5/6", "13/6", "2/3"))
CASES = [
    pytest.param(family, {head[0]: k for head in family.functions}, id=f"{name}-{k}")
    for name, family in FAMILIES.items()
    for k in range(max(map(len, family.functions.values()), default=1))
]
T = sp.Symbol("T", real=True)


class Law:
    def __init__(self, family, choice, setting):
        self.model = instantiate(Model.of(family=family.name), choice)
        self.law = self.model.samples["X"].law
        symbols = [self.model.scope.symbols[name] for name in family.parameters]
        self.values = dict(zip(symbols, map(sp.Rational, setting), strict=False))
        self.formulas = {kind: law_function(self.law, kind, T) for kind in ("pdf", "cdf", "sf", "ppf")}

    def number(self, expr, t=0):
        return float(enclose(expr, Point({**self.values, T: sp.Rational(t)}), 20))

    def __call__(self, kind, t):
        return self.number(self.formulas[kind], t)


@pytest.mark.parametrize("setting", SETTINGS, ids="AB")
@pytest.mark.parametrize(("family", "choice"), CASES)
def test_a_law_is_consistent(family, choice, setting):
    law = Law(family, choice, setting)
    for p in (0.01, 0.4, 0.95):
        x = law("ppf", p)
        assert law("cdf", x) == pytest.approx(p, rel=1e-12)
        assert law("sf", x) == pytest.approx(1 - p, rel=1e-12)
        step = abs(sp.Rational(x)) / 10**9
        ends = (law.formulas["cdf"].xreplace({T: T + h}) for h in (step, -step))
        assert law("pdf", x) == pytest.approx(
            law.number((next(ends) - next(ends)) / (2 * step), x), rel=1e-10
        )
    middle = quad(lambda x: law("pdf", x), law("ppf", 0.3), law("ppf", 0.6), epsabs=1e-10)[0]
    assert middle == pytest.approx(0.3, abs=1e-9)


@pytest.mark.parametrize(("family", "choice"), CASES)
def test_the_whole_mass_lies_on_the_support(family, choice):
    law = Law(family, choice, SETTINGS[0])
    mass = Integral(inside(law.law, "pdf"), law.law.x, law.law.low, law.law.high)
    assert law.number(mass) == pytest.approx(1, rel=1e-14)


@pytest.mark.parametrize("setting", SETTINGS, ids="AB")
@pytest.mark.parametrize("family", [f for f in FAMILIES.values() if f.scipy], ids=lambda f: f.name)
def test_scipy_has_the_same_law(family, setting):
    law = Law(family, {}, setting)
    arguments = {key: law.number(law.model.parse(text)) for key, text in family.scipy.arguments.items()}
    peer = getattr(stats, family.scipy.name)(**arguments)
    assert peer.support() == pytest.approx((law.number(law.law.low), law.number(law.law.high)))
    for x in peer.ppf([0.02, 0.5, 0.9]):
        assert (law("cdf", x), law("pdf", x)) == pytest.approx((peer.cdf(x), peer.pdf(x)), rel=1e-11)


def test_names():
    for name, family in FAMILIES.items():
        assert re.fullmatch("[a-z]+(-[a-z]+)*", name)
        assert not {"x", "n", "t"} & set(family.parameters)
    assert find_family("Generalised Inverse_Weibull").name == "generalized-inverse-weibull"
    with pytest.raises(InputError, match="did you mean 'weibull'"):
        find_family("wiebull")


def test_the_command_lists_them():
    def run(*arguments):
        program = [sys.executable, "-c", "from verify.cli import main; main()", "families", *arguments]
        return subprocess.run(program, capture_output=True, text=True, check=True).stdout

    assert [entry["name"] for entry in json.loads(run("--json"))["families"]] == list(FAMILIES)
    assert "scipy.stats.weibull_min(c=shape, scale=scale)" in run("weibull")


def test_the_manual_gives_each_definition():
    page = (Path(__file__).parents[2] / "docs" / "families.md").read_text()
    for family in FAMILIES.values():
        assert f"| `{family.name}` | `{family.given} = {family.formula}`" in page
