"""Drafts of small made-up papers. What each should hold is read off its source."""

import json
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from derive.errors import InputError
from verify import check
from verify.claims import parse_claims
from verify.extract import draft_claims

PAPER = Path(__file__).with_name("paper.tex")


def draft_of(tmp_path, text, name="paper.tex"):
    (tmp_path / name).write_text(text, encoding="utf-8")
    draft = draft_claims(tmp_path / name)
    parse_claims(draft.text)
    return tomllib.loads(draft.text)


def ids(tables, kind):
    return [entry["id"] for entry in tables.get(kind, [])]


def run(*arguments):
    code = "from verify.cli import main; main()"
    return subprocess.run(
        [sys.executable, "-c", code, "extract", *map(str, arguments)], capture_output=True, text=True
    )


def test_equations_go_under_their_labels():
    tables = tomllib.loads(draft_claims(PAPER).text)
    assert tables["title"] == "A made-up note on the gamma integral"
    assert ids(tables, "claim") == ["eq:gamma", "eq1.2/1", "eq1.2/2", "eq1.3", "eq2.1"]
    assert ids(tables, "unchecked") == ["mle", "eq2.3", "line28", "tab:bias"]
    assert tables["claim"][0]["where"] == ["$a > 0$", r"$\lambda > 0$"]
    assert list(tables["define"]) == ["U(x)"]
    assert (tables["symbols"]["n"], tables["symbols"]["lambda"]) == ("integer >= 1", "positive")
    assert all(entry["reason"].startswith("GAP") for entry in tables["unchecked"])


def test_identities_are_checked_as_drafted():
    """All are true but (1.3): the integral of t^2 is 1/3, not 1/2 - 1/5."""
    result = check(parse_claims(draft_claims(PAPER).text))
    verdicts = {claim.id: claim.verdict for claim in result.claims}
    assert verdicts.pop("eq1.3") == "refuted"
    assert set(verdicts.values()) <= {"proved", "confirmed"} and len(verdicts) == 4


def test_subequations_are_lettered(tmp_path):
    one = r"\begin{equation} 2a = a + a \end{equation}"
    tables = draft_of(tmp_path, rf"{one}\begin{{subequations}}{one}{one}\end{{subequations}}{one}")
    assert ids(tables, "claim") == ["eq1", "eq2a", "eq2b", "eq3"]


def test_table_keeps_its_digits_as_printed():
    text = draft_claims(PAPER).text
    assert '["5", "-0.2500", "2.17e-4"]' in text and '["10", "0.1111", "?"]' in text


def test_markdown(tmp_path):
    tables = draft_of(
        tmp_path,
        "# 100% true\n```\n$$code = not$$\n```\n$$(a+b)^2 = a^2 + 2ab \\tag{3}$$\n\n$$+ b^2$$\n\n"
        "$$= (b+a)^2$$\n"
        "$$\\Gamma(a+1) = a\\Gamma(a), \\quad B(a,1) = 1/a$$ (4)\n\nTable 2: x\n\n|n|MSE|\n|-|-|\n|5|0.25|\n",
        "paper.md",
    )
    assert ids(tables, "claim") == ["eq3/1", "eq3/2", "eq4", "eq4-2"]
    assert tables["claim"][0]["right"] == "$a^2 + 2ab + b^2$"
    assert (tables["title"], ids(tables, "unchecked")) == ("100% true", ["table2"])


@pytest.mark.parametrize(
    "source",
    [
        r"\[ \hat\alpha = n/T \]",
        r"\[ n/\theta - T = 0 \]",
        r"\[ n/\theta^2 = a + b \]",
        r"\[ E(X) = 1/\lambda \]",
        r"\[ f(x) = x \] \[ f(x) = x^2 \]",
        r"where $Z = \sum_{i=1}^n x_i$. \[ n/Z = 1/m \]",
        r"\[ (-1)^{2k} x = x, \quad k = 0, 1, \dots \]",
        r"\[ \int_0^1 g(t+1) dt = 1/2 \]",
        r"\[ J_y(p) = \int_0^y t^p dt \]",
    ],
)
def test_what_may_not_be_an_identity_is_left_as_a_gap(tmp_path, source):
    tables = draft_of(tmp_path, source)
    assert ids(tables, "unchecked") and not ids(tables, "claim")


def test_labels_and_titles_stay_text(tmp_path):
    source = "\\title{''' \"\n[[claim]]}"
    source += "\\begin{equation}\\label{a'\"\x1b\n[x]} G'(x) = \\text{'''} \\end{equation}"
    tables = draft_of(tmp_path, source)
    assert (tables["title"], ids(tables, "unchecked")) == ("''' \" [[claim]]", ["a'\"[x]"])


def test_input_stays_in_the_folder(tmp_path):
    (tmp_path / "secret.tex").write_text(r"\[ 2a = a + a \]")
    folder = tmp_path / "paper"
    folder.mkdir()
    (folder / "link.tex").symlink_to(tmp_path / "secret.tex")
    for name in ("../secret", tmp_path / "secret", "link"):
        (folder / "a.tex").write_text(f"\n\\input{{{name}}}")
        with pytest.raises(InputError, match=r"a.tex, line 2: .* lies outside"):
            draft_claims(folder / "a.tex")
        assert draft_claims(folder / "a.tex", allow_outside=True).claims == 1


def test_missing_input_is_a_marked_gap(tmp_path):
    (tmp_path / "a.tex").write_text(r"\input lost \[ 2a = a + a \]")
    assert "# GAP: a.tex, line 1: there is no file 'lost'" in draft_claims(tmp_path / "a.tex").text


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (r"\def\a{\a\a}\a", "call itself"),
        (r"\def\a#1{\a{#1#1}}\a{" + "x" * 1000 + "}", "call itself"),
        (r"\input{paper}", "include itself"),
        ("no mathematics", "no displayed equation"),
    ],
    ids=range(4),
)
def test_refusals(tmp_path, source, message):
    with pytest.raises(InputError, match=message):
        draft_of(tmp_path, source)


def test_an_existing_file_survives(tmp_path):
    output = tmp_path / "claims.toml"
    output.write_text("mine")
    assert run(PAPER, "-o", output).returncode == 2
    assert run(tmp_path / "missing.tex", "-o", output, "--force").returncode == 2
    assert output.read_text() == "mine"
    done = run(PAPER, "-o", output, "--force", "--json")
    assert json.loads(done.stdout)["text"] == output.read_text() == draft_claims(PAPER).text
