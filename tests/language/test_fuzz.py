"""Whatever the input, each parser gives a tree or an error that points at a place."""

import random
import subprocess
import sys
from pathlib import Path

import pytest
from formulas import PLAIN, SYMBOLIC, random_formula, scope_of
from sympy import Expr

from derive.errors import InputError
from derive.language.latex import to_latex
from derive.language.parse import parse
from derive.language.text import to_text

SCOPE = scope_of()

TEXT = """
a x n z X G U T i 0 1 2 -1 1/2 0.5 9^9 1e9 oo pi True ( ) ( ) [ ] , . + - * / ^ < <= == != and or not
exp( log( sqrt( Gamma( Sum( (i,1,n) Integral( (w,0,oo) Piecewise( Ind( diff( subs( root( E( Prob( bayes(
linex( X[ X.order( X.pdf( min( floor( abs( binomial( zeta( polygamma( tan( (0/0) (1/0) $ ' \\ é ² \0
"""
LATEX = r"""
a x n z d e i E I K F X G U T 0 1 2 12 .5 + - / ^ _ ^ _ ' ! , ; = < | | ( ) [ ] { } { } {} & \\ \{ \} \,
\quad \left( \right) \left. \right. \left| \right| \big| \lvert \rvert \lfloor \rfloor \frac \sqrt \binom
\over \choose \sum \prod \int _{i=1}^n _0^1 ^{-1} ^{(2)} dx \partial \frac{d}{dx} \infty \log \exp \sin
\Gamma \psi \gamma \pi \chi^2 \hat \bar \mathrm \text{if} \text{otherwise} \text{and} \neg \in \cdot
\mathbf{1} \Pr \mathcal{I} \operatorname{root} \operatorname{Sum} \operatorname{diff} {}_2F_1
\begin{cases} \end{cases} \begin{aligned} \end{aligned} \begin{array}{l} \end{array} \label {\rm $ % \ ²
½ √ ̂ α (x) (a,b) {x}
"""


def outcome(text):
    try:
        expr = parse(text, SCOPE)
    except InputError as error:
        assert "(column " in str(error) and str(error).endswith("^"), text
        return "refused"
    assert isinstance(expr, Expr), text
    assert to_text(expr) and to_latex(expr), text
    return "read"


def soup(rng, pieces):
    return " ".join(rng.choices(pieces, k=rng.randint(1, 7)))


def mutated(rng, text, pieces):
    for _ in range(rng.randint(1, 2)):
        k = rng.randrange(len(text) + 1)
        text = (
            text[:k] + rng.choice(["", f" {rng.choice(pieces)} "]) + text[k + rng.choice([0, 0, 1, 1, 4]) :]
        )
    return text


def inputs(language, seed):
    rng = random.Random(seed)
    pieces, wrap = (TEXT.split(), "{}") if language == "text" else (LATEX.split(), "${}$")
    formula = random_formula(seed, 2, PLAIN + SYMBOLIC)
    # Degenerate values, where SymPy and our nodes have the most special cases.
    extreme = (
        formula.replace("(a)", "(0)").replace("(b)", "(oo)").replace("(c)", "(-1)").replace("(t)", "(1/0)")
    )
    yield extreme
    if language == "latex" and outcome(formula) == "read":
        formula = to_latex(parse(formula, SCOPE))
    for _ in range(5):
        yield wrap.format(soup(rng, pieces))
        yield wrap.format(mutated(rng, formula, pieces))


@pytest.mark.parametrize("language", ["text", "latex"])
def test_random_input(language):
    outcomes = [outcome(text) for seed in range(300) for text in inputs(language, seed)]
    assert min(outcomes.count("read"), outcomes.count("refused")) > 300


HOSTILE = r"""
import resource
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
from formulas import scope_of
from derive.errors import InputError
from derive.language.parse import parse
from derive.language.scope import Abbreviation

doubling = {"D0": Abbreviation(("v",), "v + x"), "S0": Abbreviation((), "x + 1"), "N0": Abbreviation((), "3")}
for k in range(40):
    doubling[f"D{k + 1}"] = Abbreviation(("v",), f"D{k}(D{k}(v))^2")
    doubling[f"S{k + 1}"] = Abbreviation((), f"log(S{k}) + sin(S{k})")
    doubling[f"N{k + 1}"] = Abbreviation((), f"N{k}*N{k}")
for text in [
    "9^9^9^9", "$9^{9^{9^9}}$", "D40(x)", "S40", "N40", "1e999999999", "9" * 5000, "x" * 60000,
    "(" * 10000 + "x" + ")" * 10000, "$" + "(" * 10000 + "x" + ")" * 10000 + "$",
    "$" + "{" * 10000 + "x" + "}" * 10000 + "$", "$" + "|" * 10000 + "$",
    "-" * 20000 + "x", "$" + "-" * 20000 + "x$", "x^" * 20000 + "x",
    "$" + "x^{" * 9000 + "x" + "}" * 9000 + "$",
    "not " * 9000 + "x", "$" + r"\neg" * 9000 + " x$", "$" + r"\log" * 9000 + " x$",
    "$" + r"\hat" * 9000 + " x$",
    "$" + r"\mathbf{" * 5000 + "x" + "}" * 5000 + "$", "$" + r"\rm" * 9000 + " x$",
    "$" + r"\int_0^1" * 3000 + " x" + " dx" * 3000 + "$", "$" + r"\sum_{i=1}^n" * 3000 + " x$",
    "$x" + "^2!" * 9000 + "$", "$G" + "'" * 20000 + "(x)$", "$x" + r"\Big|_{x=a}" * 4000 + "$",
    "diff(" * 40 + "exp(exp(x))*log(x)" + ", x)" * 40, "1e99999*" * 2000 + "1",
    "+".join(f"1/{k}^9999" for k in range(10001, 13000)), "subs(x^x^x^x, x, 9)", "(9^9999)^9999 + 9^9^9^9",
]:
    try:
        parse(text, scope_of(**doubling))
        print("read:", text[:40])
    except InputError:
        pass
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs limits on memory and processor time")
def test_hostile_input_is_refused_within_a_gigabyte():
    run = subprocess.run(
        [sys.executable, "-c", HOSTILE], cwd=Path(__file__).parents[1], capture_output=True, text=True
    )
    assert (run.returncode, run.stdout, run.stderr) == (0, "", "")
