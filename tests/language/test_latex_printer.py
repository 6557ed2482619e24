"""Expected strings follow the way that textbooks set these formulas; widths are pdflatex's own verdict."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest
import sympy as sp
from formulas import PLAIN, POSITIVE, SYMBOLIC, random_formula, scope_of
from latex2mathml.converter import convert

from derive.errors import InputError
from derive.language import nodes
from derive.language import operators as op
from derive.language.latex import display, escape, to_latex
from derive.language.parse import parse
from derive.language.scope import Scope

SCOPE = scope_of()
NAMES = ["größe", "形状", "α", "λ_1", "a__b", "_x", "x_", "rate_of_decay", "theta0", "ŋ", "end", "x_星"]


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("alpha^beta*t^(-beta)", r"\left( \frac{\alpha}{t} \right)^{\beta}"),
        ("exp(-a)*exp(-b)", "e^{-(a + b)}"),
        ("lambda*exp(-lambda*x)", r"\lambda e^{-\lambda x}"),
        ("x^((n + 1)/2)", "x^{(n + 1)/2}"),
        ("x^(-beta - 1)", r"x^{-(\beta + 1)}"),
        ("exp(-z^2/2)/sqrt(2*pi)", r"\frac{e^{-z^{2}/2}}{\sqrt{2 \pi}}"),
        ("1 - exp(-gamma*U(t))", r"1 - \exp\left[ -\gamma \left( \frac{\alpha}{t} \right)^{\beta} \right]"),
        ("2*(n + 1)*gamma", r"2 (n + 1) \gamma"),
        ("1 + x + x^2", "x^{2} + x + 1"),
        ("2*3^x", r"2 \cdot 3^{x}"),
        ("0.9195 + 0*x", "0.9195"),
        ("n*log(a) - log(x)^2", r"n \log a - \log^{2} x"),
        ("Sum(log(X[i]), (i, 1, n))/n", r"\frac{1}{n} \sum_{i=1}^{n} \log X_{i}"),
        ("Var(mle(theta0))", r"\operatorname{Var}(\hat{\theta}_{0})"),
        ("E(umvue(X.sf(t)))", r"\operatorname{E}[\tilde{S}_{X}(t)]"),
        ("beta_hat - mle(beta)", r"\hat{\beta} - \operatorname{MLE}(\beta)"),
        ("diff(G(x), x) + G_inverse(p)", "G'(x) + G^{-1}(p)"),
        ("Ind(1 < x and x <= b)", r"\mathbf{1}\{1 < x \le b\}"),
        (
            "Piecewise((a, x < 1), (b, True))",
            r"\begin{cases} a & \text{if } x < 1 \\ b & \text{otherwise} \end{cases}",
        ),
    ],
)
def test_reads_like_a_paper(text, latex):
    assert to_latex(parse(text, SCOPE)) == latex


def test_names_replace_subexpressions():
    total = parse("a + b", SCOPE)
    names = {op.MLE(SCOPE.symbols["gamma"]): r"\gamma^{*}", total: "T"}
    assert to_latex(parse("mle(gamma)^2/(a + b)", SCOPE), names) == r"\frac{{\gamma^{*}}^{2}}{T}"


def test_a_labelled_part_is_a_symbol_if_it_has_a_name_and_its_formula_if_not():
    part = nodes.Named(sp.Symbol("V"), parse("1/a + 1", SCOPE))
    expr = part / SCOPE.symbols["t"]
    assert to_latex(expr, {part: "V"}) == r"\frac{V}{t}"
    assert to_latex(expr) == r"\frac{1 + \frac{1}{a}}{t}"


def test_notation_keeps_clear_of_declared_names():
    scope = scope_of([*POSITIVE, "e", "d", "psi", "K_1", "theta_0"])
    for text in [
        "exp(x)",
        "digamma(x + 1)",
        "besselk(1, x + 1)",
        "theta0",
        "E(X)",
        "Integral(d*w, (w, 0, 1))",
    ]:
        expr = parse(text, scope)
        assert str(parse(f"${to_latex(expr, declared=scope.names())}$", scope)) == str(expr)


@pytest.mark.parametrize("name", NAMES)
def test_any_identifier_reads_back(name):
    scope = Scope({name: sp.Symbol(name)})
    expr = 2 * scope.symbols[name] ** 2
    assert parse(f"${to_latex(expr)}$", scope) == expr


def displays():
    for case in json.loads(Path(__file__).with_name("published_formulas.json").read_text()):
        yield parse(case["meaning"], scope_of(case["at"], samples=""))
    long_sum = " + ".join(f"{k}*a^{k}*b/(c + {k})" for k in range(1, 16))
    for form in [
        "@",
        "exp(-(@))",
        "1/sqrt(@)",
        "x^(@)",
        "E(Gamma(@))",
        "Piecewise((@, @ < 1), (0, True))",
        "3^300",
    ]:
        yield parse(form.replace("@", long_sum), SCOPE)
    yield from map(sp.Symbol, NAMES)
    for seed in range(150):
        try:
            yield parse(random_formula(seed, 4, PLAIN + SYMBOLIC), SCOPE)
        except InputError:
            continue


def test_everything_goes_through_latex2mathml():
    for expr in displays():
        assert not re.search(r">\\[A-Za-z{}]", convert(to_latex(expr))), expr


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_everything_compiles_and_fits_the_page(tmp_path):
    text = " ".join(escape(chr(code)) for code in [*range(0x500), 0x2212, 0x5F62, 0x1F600])
    body = "\n\n".join(f"x\\[{display('f(x)', expr)}\\]" for expr in displays())
    (tmp_path / "a.tex").write_text(
        rf"\documentclass[11pt,a4paper]{{article}}\usepackage{{lmodern,amsmath}}"
        r"\begin{document}\raggedright "
        rf"{text} {escape(chr(92) + 'input{a} %')} {body}\end{{document}}",
        encoding="utf-8",
    )
    run = subprocess.run(
        ["pdflatex", "-halt-on-error", "-draftmode", "a.tex"], cwd=tmp_path, capture_output=True
    )
    log = run.stdout.decode(errors="replace")
    assert run.returncode == 0, log[-600:]
    assert re.findall(r"Overfull \\hbox.*", log) == []
