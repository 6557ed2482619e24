"""Imports go one way: verify -> numeric -> derive."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module.partition(".")[0]


@pytest.mark.parametrize(
    ("package", "forbidden"), [("derive", {"numeric", "verify"}), ("numeric", {"verify"})]
)
def test_no_package_imports_one_above_it(package, forbidden):
    sources = list((ROOT / package).rglob("*.py"))
    assert sources
    assert [str(path) for path in sources if forbidden & set(imported(path))] == []


@pytest.mark.parametrize("package", ["derive", "numeric", "verify"])
def test_every_public_name_exists(package):
    module = __import__(package)
    assert module.__all__ and all(getattr(module, name) is not None for name in module.__all__)
