"""Each format is read by its own language. Expected values are Python's division and `math`'s functions."""

import csv
import json
import math
import runpy
import shutil
import subprocess
import sys

import pytest

from derive.errors import InputError
from numeric.executors import Execution
from verify.reference import reference_table

AWKWARD = 'a "b" \'c\' """ \\ */ /* ??/ $(x) `y` #{z} %d,=1+1;@A1 é 𝛼\n\r\x1b[0m\u2028 \\'
X = [3.0, 0.0, 0.1, 1e308, 5e-324, -1.2345678901234567e-200]
EXPECTED = [1 / x if x else None for x in X]


def written(tmp_path, file, **options):
    table = reference_table("1/int", {"int": list(map(repr, X))}, inputs="double", execution=Execution(1))
    table.write(tmp_path / file, command=AWKWARD, **options)
    return tmp_path / file


def run(*command, status=0, **options):
    done = subprocess.run(command, capture_output=True, timeout=120, **options)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout.decode(), done.stderr.decode()


def doubles(words):
    return [None if word == "none" else float.fromhex(word) for word in words]


def test_csv_is_plain_and_its_provenance_lies_beside_it(tmp_path):
    with written(tmp_path, "t.csv", double=True).open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0]) == ["int", "value"] and [float(row["int"]) for row in rows] == X
    assert [None if row["value"] == "undefined" else float(row["value"]) for row in rows] == EXPECTED
    record = json.loads((tmp_path / "t.csv-metadata.json").read_text())
    assert (record["formula"], record["command"]) == ("1/int", AWKWARD)
    assert "5 certified" in record["certification"] and record["first_gaps"][0]["at"] == {"int": "0"}


def test_csv_comments_hold_no_spreadsheet_formula(tmp_path):
    comments = [
        line for line in written(tmp_path, "t.csv", comments=True).read_text().splitlines() if line[0] == "#"
    ]
    assert json.loads(comments[4].removeprefix("# command: ")) == AWKWARD
    for delimiter in ",;":
        assert not any(
            c.strip().startswith(tuple("=+-@")) for r in csv.reader(comments, delimiter=delimiter) for c in r
        )


def test_json(tmp_path):
    data = json.loads(written(tmp_path, "t.json", double=True).read_text())
    assert (data["command"], data["digits"], data["model"]) == (AWKWARD, 30, "none")
    assert [row["double"] and float(row["double"]) for row in data["rows"]] == EXPECTED
    assert [(row["value"], row["certified"]) for row in data["rows"][:2]] == [
        ("0." + "3" * 30, True),
        (None, False),
    ]


def test_the_pytest_module_passes_a_good_function_and_fails_a_bad_one(tmp_path):
    (tmp_path / "mine.py").write_text(
        "good = lambda x: 1 / x\nbad = lambda x: 1 / x * (1 + 1e-14 * (x == 3))\n"
    )
    for name, function in (("good", "mine.good"), ("bad", "mine:bad"), ("unset", None)):
        module = written(tmp_path, f"test_{name}.py", function=function)
    assert runpy.run_path(str(module))["PROVENANCE"]["command"] == AWKWARD
    output, _ = run(sys.executable, "-m", "pytest", "-q", "-p", "no:hypothesispytest", cwd=tmp_path, status=1)
    assert "1 failed, 9 passed, 8 skipped" in output and "test_bad.py::test_reference[(3,)]" in output


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_the_c_header_compiles_cleanly_and_holds_the_doubles(tmp_path):
    written(tmp_path, "t.h", name="inverse")
    (tmp_path / "main.c").write_text(
        '#include <stdio.h>\n#include "t.h"\n#include "t.h"\nint main(void) {\n'
        "  for (size_t k = 0; k < INVERSE_COUNT; k++)\n"
        '    if (inverse_cases[k].has_value) printf("%a ", inverse_cases[k].value); else printf("none ");\n'
        "  return fputs(INVERSE_COMMAND, stderr) < 0;\n}\n"
    )
    run("cc", "-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", "main.c", "-o", "main", cwd=tmp_path)
    output, command = run(tmp_path / "main")
    assert (doubles(output.split()), command) == (EXPECTED, AWKWARD)


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_r_reads_the_same_doubles(tmp_path):
    written(tmp_path, "t.R")
    (tmp_path / "main.R").write_text(
        'source("t.R")\nv <- c(reference_cases$int, reference_cases$value)\n'
        'cat(ifelse(is.na(v), "none", sprintf("%a", v)), "\\n")\n'
        "cat(utf8ToInt(reference_provenance$command))\n"
    )
    numbers, command = run("Rscript", "main.R", cwd=tmp_path)[0].splitlines()
    assert doubles(numbers.split()) == X + EXPECTED
    assert "".join(chr(int(code)) for code in command.split()) == AWKWARD


def test_julia_strings_do_not_interpolate(tmp_path):
    """The escapes are those of the Julia manual's chapter on strings."""
    text = written(tmp_path, "t.jl").read_text()
    assert r"\$(x)" in text and r"\U0000000a" in text and text.isascii()
    assert '(at = (0.0,), value = missing, digits = "undefined", status = "undefined"),' in text


@pytest.mark.parametrize(
    "option", [{"name": "a; b"}, {"function": "f()"}, {"ulps": math.nan}, {"format": "xls"}]
)
def test_bad_options_write_nothing(tmp_path, option):
    with pytest.raises(InputError):
        written(tmp_path, "t.py", **option)
    assert not list(tmp_path.iterdir())


def test_the_command_line(tmp_path):
    command = [sys.executable, "-c", "from verify.cli import main; main()", "reference"]
    output, said = run(*command, "-sqrt(x)", "--grid", "x=4,-1", "--digits", "3", status=3)
    assert output == "x,value\n4,-2.00\n-1,undefined\n" and "undefined at x = -1" in said
    arguments = ["X.sf(t)", "--sf", "exp(-a*x)", "--at", "a=2", "--grid", "t=0.5", "--format", "json"]
    data = json.loads(run(*command, *arguments, "--jobs", "2")[0])
    assert float(data["rows"][0]["value"]) == math.exp(-1) and "a = 2" in data["model"]
    assert (
        data["command"]
        == "statderive reference 'X.sf(t)' --sf 'exp(-a*x)' --at a=2 --grid t=0.5 --format json"
    )
