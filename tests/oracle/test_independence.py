"""The oracle shares the syntax tree with the engine, and nothing that computes."""

import ast
import subprocess
import sys
from pathlib import Path

import numeric.oracle

SOURCES = sorted(Path(numeric.oracle.__file__).parent.glob("*.py"))
# The catalogue holds definitions as text, which are part of the model as declared.
SHARED = {"derive.language.syntax", "derive.models.catalogue"}
# What those two need to report a mistake, and the packages that hold them.
THEIRS = {
    "derive", "derive.errors", "derive.exports", "derive.language", "derive.language.limits", "derive.models",
    "numeric",
}  # fmt: skip


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield "." * node.level + (node.module or "")


def of_the_engine(names):
    tops = ("derive", "numeric", "verify", "sympy", "flint", "")
    return {n for n in names if n.partition(".")[0] in tops and not n.startswith("numeric.oracle")}


def test_its_source_imports_only_the_parser():
    assert of_the_engine(name for path in SOURCES for name in imported(path)) == SHARED


def test_nothing_else_of_ours_and_no_algebra_is_loaded_with_it():
    program = "import sys, numeric.oracle; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout
    assert of_the_engine(loaded.split()) - THEIRS == SHARED
