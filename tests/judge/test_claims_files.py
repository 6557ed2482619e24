"""Reading claims files. Expected lines and messages come from the texts written here."""

import pytest
from judging import EXPONENTIAL, SYMBOLS, claim

from derive.errors import InputError
from verify.claims import load_claims, load_model, parse_claims

EQUATION = {"left": "a", "right": "a"}
TABLE = {"left": "a*b", "rows": {"a": [1, 2]}, "columns": {"b": [1, 2, 3]}}


def refusal(text):
    with pytest.raises(InputError) as caught:
        parse_claims(text)
    return str(caught.value)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({**EQUATION, "rigth": "a"}, "did you mean 'right'"),
        ({"left": "a"}, "needs right"),
        ({"right": "a"}, "needs left"),
        ({**EQUATION, "printed": "1"}, "cannot have printed"),
        ({"left": "a", "right": 2}, 'write right = "2"'),
        ({"left": "aa + 1", "right": "a"}, "'aa' is not declared"),
        ({"left": "a", "printed": 0.5}, "goes in quotes"),
        ({"left": "a", "printed": "1/2"}, "a formula goes in right"),
        ({**EQUATION, "where": ["a"]}, "a condition is needed"),
        ({**EQUATION, "where": [1]}, "list of conditions"),
        ({**EQUATION, "at": {"a": "-1"}}, "outside the domain of a"),
        ({**EQUATION, "at": {"a": "oo"}}, "outside the domain of a"),
        ({**EQUATION, "at": {"p": "1"}}, "outside the domain of p"),
        ({**EQUATION, "at": {"n": "3/2"}}, "outside the domain of n"),
        ({**EQUATION, "at": {"T": "3"}}, "is an abbreviation"),
        ({**EQUATION, "at": {"A": "3"}}, "did you mean 'a'"),
        ({**EQUATION, "at": {"X": ["pi"]}}, "a decimal or a fraction"),
        ({**EQUATION, "at": "a=1"}, "must be a table"),
        ({**EQUATION, "up_to": "constants"}, "did you mean 'constant'"),
        ({**EQUATION, "expect": "proved"}, "the choices are refuted"),
        ({**EQUATION, "model": "other"}, "no model 'other'"),
        ({"left": "E(X)", "printed": "1", "replicates": "100"}, "whole number"),
        ({"left": "E(X)", "printed": "1", "replicates": 10**12}, "100,000,000"),
        ({"left": "mle(a)", "printed": "1", "replicates": 100}, "such as E(mle"),
        ({"left": "X + 1", "right": "a"}, "new random draw"),
        ({"left": "bayes(a)", "right": "a"}, "needs a prior"),
        ({**TABLE, "printed": "1 2 3\n2 4"}, "row 2 has 2 cells"),
        ({**TABLE, "printed": "1 2 3"}, "1 rows of numbers"),
        ({**TABLE, "printed": "1 2 3\n2 x 6"}, "row 2, column 2"),
        ({**TABLE, "at": {"a": "1"}, "printed": "1"}, "given twice"),
        ({**TABLE, "rows": {"a": [1, 2], "t": [1]}, "printed": "1"}, "equally long"),
        ({**TABLE, "rows": {"a": [1, -2]}, "printed": "1 2 3\n2 4 6"}, "outside the domain"),
        ({**TABLE, "rows": {"a": [1] * 400}, "columns": {"b": [1] * 400}, "printed": "1"}, "the limit is"),
    ],
)
def test_a_mistake_names_its_claim_and_its_mend(keys, words):
    message = refusal(EXPONENTIAL + claim(id="fine", **EQUATION) + claim(id="thm2", **keys))
    assert words in message
    assert "claim 'thm2'" in message and ", line " in message


def test_the_line_is_that_of_the_key_even_after_a_block_of_text():
    text = (
        SYMBOLS
        + claim(**EQUATION)
        + 'note = """\n[[claim]]\nright = 1\n"""\n'
        + claim(id="d", left="a", right="a +")
    )
    assert f"line {len(text.splitlines())}, claim 'd', right:" in refusal(text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "format = 1"),
        ("format = 2", "only format = 1"),
        ("format = 1\n[symbol]\na = 'real'", "did you mean 'symbols'"),
        ("format = 1\n[symbols]\na = 'postive'", "line 3, symbols.a"),
        ("format = 1\n[claim]\nid = 'c'", "double brackets"),
        ('format = 1\ntitle = "$\\alpha$"', "single quotes"),
        ("format = 1\ntitle = 3", "line 2"),
        ("format = 1\n[[unchecked]]\nid = 'u'", "needs a reason"),
        (SYMBOLS + claim(**EQUATION) * 2, "used twice"),
        (SYMBOLS + claim(**EQUATION, up_to="constant"), "needs unknown parameters"),
        (EXPONENTIAL + "[model.other.sample.X]\nscheme = 'records'", "model.other.sample.X.scheme"),
        ("format = 1\ntitle = " + "[" * 10_000, "nested too deeply"),
        ("format = 1\ntitle = " + "9" * 10_000, "too long"),
        ("format = 1\n" + "a." * 50_000 + "a = 1", "dotted parts"),
        (SYMBOLS + claim(left="9^9^9^9", right="1"), "too large"),
        (SYMBOLS + claim(left="(" * 10_000 + "1" + ")" * 10_000, right="1"), "nested"),
    ],
    ids=range(16),
)
def test_a_bad_file_is_refused(text, words):
    assert words in refusal(text)


def test_a_table_reads_alike_as_text_and_as_lists():
    block = r"1.0 & −2 & ? \\" + "\n\n .5 | 2E-3; 6"
    lists = [["1.0", "-2", "?"], [".5", "2E-3", "6"]]
    first, second = (parse_claims(SYMBOLS + claim(**TABLE, printed=p)).claims[0] for p in (block, lists))
    assert first == second
    assert [cell.printed for cell in first.cells] == ["1.0", "-2", None, ".5", "2E-3", "6"]
    assert first.cells[4].at == {"a": "2", "b": "2"} and first.rows == ("a = 1", "a = 2")


def test_a_variant_is_merged_over_the_model():
    variants = """
    [model.records.sample.X]
    scheme = "upper-records"
    [model.other]
    sample.X = { cdf = "exp(-a/x)", size = false }
    define = { T = "a" }
    """
    file = parse_claims(EXPONENTIAL + variants)
    records, other = (file.variants[name].samples["X"] for name in ("records", "other"))
    assert (records.scheme, records.law.given, file.model.samples["X"].scheme) == (
        "upper-records",
        "sf",
        "iid",
    )
    assert (other.law.given, other.size, str(other.unknown)) == ("cdf", None, "(a,)")
    assert str(file.variants["other"].parse("T")) == "a"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_files_saved_on_windows_load_alike(tmp_path, encoding):
    text = 'title = "Fréchet"\n' + SYMBOLS + claim(**EQUATION)
    (tmp_path / "c.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    file = load_claims(tmp_path / "c.toml")
    assert (file.title, file.claims) == ("Fréchet", parse_claims(text).claims)


@pytest.mark.parametrize("path", ["../outside.txt", "link.txt"])
def test_data_outside_the_folder_need_permission(tmp_path, path):
    folder = tmp_path / "claims"
    folder.mkdir()
    (tmp_path / "outside.txt").write_text("1\n2\n3\n")
    (folder / "link.txt").symlink_to(tmp_path / "outside.txt")
    (folder / "c.toml").write_text(EXPONENTIAL + f"[model.seen.sample.X]\ndata = '{path}'")
    with pytest.raises(InputError, match="--allow-outside"):
        load_claims(folder / "c.toml")
    assert load_model(folder / "c.toml", "seen", allow_outside=True).samples["X"].data.values == (1, 2, 3)
