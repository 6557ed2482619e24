"""Write a draft as TOML. The paper's text goes only into strings and one-line comments."""

from __future__ import annotations

import json
import re

from verify.extract.draft import Entry, Outline
from verify.extract.tables import Table

_HEAD = """\
# A draft, which `statderive check` loads as it is. Search for GAP to find what only you can fill in.
# To close a gap, change [[unchecked]] to [[claim]], delete its reason, and uncomment and edit the rest."""
_WIDEST_TABLE = 50
_MODEL = """\
# GAP: the statistical model, for claims about estimators, expectations and samples.
# Remove from [symbols] any name that becomes a sample or a definition, and a_hat if it is the MLE of a.
# [sample.X]
# cdf = "1 - exp(-lambda*x)"    # or sf, pdf or family
# unknown = ["lambda"]
# scheme = "iid"
# size = "n\""""


def to_toml(
    title: str, source: str, outline: Outline, tables: list[tuple[str, Table]], warnings: list[str]
) -> str:
    blocks = [
        "\n".join([_HEAD, *(_comment(f"GAP: {warning}") for warning in warnings)]),
        f"format = 1\ntitle = {_string(title)}\nsource = {_string(source)}",
        "\n".join(
            [
                "# GAP: each domain is a guess. A refutation counts only once the domains are the paper's.",
                "[symbols]",
                *(f"{_key(name)} = {_string(domain)}" for name, domain in outline.symbols.items()),
            ]
        ),
        _MODEL,
        "\n".join(
            ["[define]"]
            + [
                f"{_key(key)} = {_string(text)}  {_comment(label)}"
                for key, (text, label) in outline.definitions.items()
            ]
        ),
        *map(_entry, outline.entries),
        *(_table(name, table) for name, table in tables),
    ]
    return "\n\n".join(blocks) + "\n"


def _visible(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text)


def _comment(text: str) -> str:
    return f"# {_visible(text)}".rstrip()


def _string(text: str) -> str:
    text = _visible(text)
    return (
        f"'{text}'"
        if "\\" in text and "'" not in text
        else f"'''{text}'''"
        if _fits_triple(text)
        else json.dumps(text, ensure_ascii=False)
    )


def _fits_triple(text: str) -> bool:
    return "\\" in text and "'''" not in text and not text.endswith("'")


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_]+", name) else json.dumps(name, ensure_ascii=False)


def _list(items: list[str] | tuple[str, ...]) -> str:
    return f"[{', '.join(map(_string, items))}]"


def _entry(entry: Entry) -> str:
    body = [f"left = {_string(entry.left)}", f"right = {_string(entry.right)}"]
    body += [f"where = {_list(entry.where)}"] * bool(entry.where)
    return _block(entry.id, str(entry.place), entry.gap, body)


def _block(name: str, place: str, gap: str, body: list[str]) -> str:
    head = [_comment(place), "[[unchecked]]" if gap else "[[claim]]", f"id = {_string(name)}"]
    return "\n".join(
        [*head, f"reason = {_string(f'GAP: {gap}')}", *map(_comment, body)] if gap else head + body
    )


def _table(name: str, table: Table) -> str:
    """The cells, each row with any text that stood in it. Which columns are settings is left to the user."""
    width = min(max(map(len, table.rows)), _WIDEST_TABLE)
    body = [_comment(" | ".join(row)) for row in table.headings]
    body += ["rows = { n = [] }", "columns = { left = [] }", "printed = ["]
    for numbers, cells in zip(table.rows, table.cells, strict=True):
        padded = [number or "?" for number in numbers] + ["?"] * (width - len(numbers))
        words = " | ".join(cell for number, cell in zip(numbers, cells, strict=True) if cell and not number)
        body.append(f"  {_list(padded)}," + f"  {_comment(words)}" * bool(words))
    gap = "say which formula each column holds, and move the columns of settings into rows"
    return _block(name, f"{table.place}: {table.caption}".rstrip(": "), gap, [*body, "]"])
