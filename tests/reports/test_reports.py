"""Reports, read back by a browser, pdflatex and a CommonMark parser. The results in them are made up here."""

import html
import os
import re
import shutil
import subprocess
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from derive.errors import InputError
from verify.claims import load_claims
from verify.judge.typeset import typed
from verify.papers import paper_path
from verify.reports import curves, escaping, render, write_report
from verify.reports.mathml import to_mathml
from verify.results import (
    Cell,
    CheckResult,
    ClaimResult,
    Curve,
    Formula,
    Hint,
    RouteUse,
    Table,
    Unchecked,
    Witness,
)

AWKWARD = '</title></pre><b id=mine>"&amp; \\end{document} $x_1^2$ #%~ | *a* [l](m) ``` <% 1 %> é'
X = tuple(k / 10 for k in range(1, 30))
CURVE = Curve("t", X, tuple(1 / (1 + x) for x in X), tuple(None if x > 2 else x - 1 for x in X), 0.5)
CASES = r"\begin{aligned} & \begin{cases} \frac{1}{2} & t < 1 \\[2ex] \Gamma(n) & \text{otherwise} \end{cases} \\ &+ \log t \end{aligned}"  # noqa: E501


def made_up(text):
    """Every field that a claims file controls holds `text`."""
    cells = (
        Cell(0, 0, {}, "0.50", "holds", "0.5", 0.0),
        Cell(0, 1, {}, "0.25", "fails", "0.712345678", -46.2),
        Cell(1, 0, {}, "?", "lost"),
        Cell(1, 1, {}, "0.75", "undecided", reason=text),
    )
    formula = ClaimResult(
        text,
        "refuted",
        text,
        Formula(text),
        Formula(text, CASES),
        derived=Formula("1/(1 + t)", r"\frac{1}{1 + t}"),
        routes=(RouteUse("quadrature", 8, 3e-33, text),),
        hint=Hint("edit", text, Formula("t", "t")),
        curve=CURVE,
        witness=Witness({"t": "1/2", "G": text}, "0.666667", "0.612345", text, (text,)),
        where=(Formula(text),),
        at={"G": text},
        model=text,
        expect="refuted",
        note=text,
        command=text,
    )
    table = Table((text, "n = 2"), ("t = 1", text), cells)
    claims = (
        formula,
        ClaimResult("table", "refuted", "1 of 3 cells fail", Formula("t", "t"), table=table),
        ClaimResult("number", "confirmed", "near", Formula("t", "t"), printed=cells[0], expect="refuted"),
        ClaimResult("open", "undecided", "it ran out of time", Formula("t", "t"), Formula("t", "t")),
    )
    return CheckResult(text, text, claims, (Unchecked(text, text),), (text,), {text: (text,)}, 0, text)


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, [name for name, _ in attributes]))

    def handle_data(self, data):
        self.text += data


def as_html(result, kind):
    text = render(result, kind)
    return (
        text if kind == "html" else MarkdownIt("commonmark").enable(["table", "strikethrough"]).render(text)
    )


@pytest.mark.parametrize("kind", ["html", "md"])
def test_users_text_changes_no_structure_and_survives(kind):
    plain, awkward = (Page(as_html(made_up(text), kind)) for text in ("PLAIN", AWKWARD))
    assert awkward.tags == plain.tags
    assert awkward.text == plain.text.replace("PLAIN", AWKWARD)


@settings(max_examples=300, derandomize=True)
@given(st.text("-+=*_#>1.) `~[]<&\\|a\n\x1b", min_size=1, max_size=8).filter(escaping.one_line))
def test_markdown_text_is_one_plain_paragraph(text):
    rendered = MarkdownIt("commonmark").render(escaping.markdown(text))
    assert rendered == f"<p>{html.escape(escaping.one_line(text))}</p>\n"


@pytest.mark.parametrize("kind", ["html", "md", "tex"])
def test_the_summary_comes_first_and_nothing_is_left_out(kind):
    text = render(made_up("PLAIN"), kind)
    marks = [
        "1 holds, 2 are refuted and 1 is undecided",
        "2 verdicts differ",
        "Findings",
        "Not checked",
        "The claims",
    ]
    marks += ["As printed", "Derived", "A small edit", "3.0e-33", "1 fail,", "0.7123"]
    places = [text.index(mark) for mark in marks]
    assert places == sorted(places)
    assert "no claims" in render(CheckResult("", "", ()), kind)


def test_mathml_is_well_formed_and_holds_no_markup_from_text():
    tree = ElementTree.fromstring(to_mathml(Formula("", CASES + r"\text{<b>x</b>}")))
    assert len(tree.findall(".//mtable")) == 2 and not tree.findall(".//b")
    assert not re.search(r"[&\\]|2ex", "".join(tree.itertext()))
    for broken in (r"\frac{", r"\unheardof x"):
        assert to_mathml(Formula("a < b", broken)) == "<code>a &lt; b</code>"


def test_every_formula_of_an_audit_becomes_mathml():
    file = load_claims(paper_path("giwd-records"))
    for claim in file.claims:
        formula = typed(claim.right or claim.left or "1", file.model_named(claim.model))
        assert not formula.latex or to_mathml(formula).startswith("<math"), formula.latex


def test_a_plot_is_drawn_only_where_it_shows_something():
    plot = curves.plot(CURVE)
    assert (
        len(plot.left[0]) == 29
        and len(plot.right[0]) == 20
        and plot.witness == pytest.approx(300 / 7, abs=0.1)
    )
    assert curves.plot(replace(CURVE, right=tuple(v * (1 + 1e-9) for v in CURVE.left))) is None
    assert curves.plot(replace(CURVE, left=tuple(10**-k for k in range(29)), right=(1.0,) * 29)).y.logarithmic


def test_the_suffix_picks_the_format(tmp_path):
    write_report(made_up("PLAIN"), tmp_path / "out.HTML")
    assert (tmp_path / "out.HTML").read_text(encoding="utf-8").startswith("<!DOCTYPE html>")
    with pytest.raises(InputError, match=r"\.html, \.tex or \.md"):
        write_report(made_up("PLAIN"), tmp_path / "out.pdf")
    fragment = made_up("PLAIN").claims[0]._repr_html_()
    assert "<math" in fragment and "<html" not in fragment and "Findings" not in fragment


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_whatever_the_text(tmp_path):
    result = made_up(AWKWARD + " 中\x00\u202e \\input{x} " + "w" * 150)
    wide = Formula("", "+".join([r"\frac{a}{b}"] * 200))
    result = replace(result, claims=(*result.claims, replace(result.claims[0], id="[wide", right=wide)))
    write_report(result, tmp_path / "report.tex")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "report.tex"]
    done = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, errors="replace", timeout=120
    )
    assert done.returncode == 0, done.stdout[-2000:]
    assert not re.search(r"Overfull \\hbox \(\d\d+\.", done.stdout)


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_in_a_browser_the_page_is_typeset_and_needs_nothing_else(tmp_path):
    page = render(made_up(AWKWARD), "html")
    assert not re.search(r"<script|<link|\bsrc=|url\(|@import|href=\"[^#]", page)
    # The page forbids scripts, so the one that measures it needs a copy without that policy.
    probe = """<script>
      const box = (query, k = 0) => document.querySelectorAll(query)[k].getBoundingClientRect();
      document.body.textContent = "MEASURED " + [
        box("mfrac > *", 0).bottom <= box("mfrac > *", 1).top,
        box(".pane", 0).top == box(".pane", 1).top && box(".pane", 0).right < box(".pane", 1).left,
        box("svg").height > 100,
        document.documentElement.scrollWidth <= innerWidth,
        [...document.links].every(link => document.getElementById(link.hash.slice(1))),
        !document.getElementById("mine"),
      ];
    </script>"""
    (tmp_path / "page.html").write_text(re.sub("<meta http-equiv.*", "", page) + probe, encoding="utf-8")
    quiet = "background-networking component-update sync quic gpu"
    command = ["chromium", "--headless", "--no-first-run", *(f"--disable-{name}" for name in quiet.split())]
    command += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={tmp_path / 'profile'}"]
    command += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command += ["--window-size=1200,900", "--dump-dom", (tmp_path / "page.html").as_uri()]
    done = subprocess.run(command, capture_output=True, text=True, timeout=180)
    assert "MEASURED true,true,true,true,true,true" in done.stdout
