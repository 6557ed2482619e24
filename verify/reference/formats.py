"""A table as CSV, JSON, a pytest module, a C header, R or Julia: one piece of text at a time.

Users' text only ever appears inside a string literal of the target language, never in a comment or a name.
"""

from __future__ import annotations

import json
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass

from derive.errors import InputError
from verify.reference.sweep import Row

DEFAULT_ULPS = 4.0


@dataclass(frozen=True)
class Layout:
    """`record` is the provenance. `name` prefixes what a program defines; `function` is what pytest calls."""

    names: tuple[str, ...]
    record: Mapping[str, str | int | list[str]]
    summary: Callable[[], str]
    double: bool = False
    comments: bool = False
    name: str = "reference"
    function: str | None = None
    ulps: float = DEFAULT_ULPS

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,40}", self.name):
            raise InputError("--name is a letter, then up to 40 letters, digits or underscores")
        if self.function is not None and not re.fullmatch(r"\w+(\.\w+)*[.:]\w+(\.\w+)*", self.function):
            raise InputError("--function is a dotted path, such as scipy.special.exp1")
        if not 0 <= self.ulps < math.inf:
            raise InputError("--ulps is a number from 0 up")


def _double(x: float | None, infinity: str, missing: str, spell: Callable[[float], str] = repr) -> str:
    return missing if x is None else "-" * (x < 0) + infinity if math.isinf(x) else spell(x)


def _quoted(text: object, special: str, escape: Callable[[str], str]) -> str:
    plain = (", ".join(text) if isinstance(text, list) else str(text)).encode(errors="replace").decode()
    return '"' + "".join(escape(c) if c in special or not " " <= c <= "~" else c for c in plain) + '"'


def _c_string(text: object) -> str:
    """A question mark could start a trigraph."""
    return _quoted(
        text, '"\\?', lambda c: "\\" + c if c in '"\\?' else "".join(f"\\{b:03o}" for b in c.encode())
    )


def _string(text: object, special: str = '"\\') -> str:
    """Python, R and Julia share these escapes. R's strings cannot hold a NUL."""
    return _quoted(text, special, lambda c: "\\" + c if c in special else f"\\U{ord(c) or 0xFFFD:08x}")


def _tuple(items: list[str]) -> str:
    return f"({', '.join(items)}{',' * (len(items) == 1)})"


def csv(layout: Layout, rows: Iterable[Row]) -> Iterator[str]:
    def field(text: str) -> str:
        return f'"{text}"' if "," in text else text

    if layout.comments:
        for key, text in layout.record.items():
            # A spreadsheet would start a cell after a comma, and take one such as "=..." for a formula.
            safe = re.sub("[,;](?= *[-+=@])", lambda c: f"\\u{ord(c[0]):04x}", json.dumps(text))
            yield f"# {key}: {safe}\n"
    yield ",".join([*layout.names, "value"]) + "\n"
    for row in rows:
        value = _double(row.double, "inf", row.text) if layout.double else row.text
        yield ",".join([*map(field, row.at.values()), value]) + "\n"
    if layout.comments:
        yield f"# certification: {layout.summary()}\n"


def as_json(layout: Layout, rows: Iterable[Row]) -> Iterator[str]:
    head = {"format": 1, **layout.record, "names": layout.names}
    yield "{\n" + "".join(f"  {json.dumps(k)}: {json.dumps(v)},\n" for k, v in head.items()) + '  "rows": ['
    for k, row in enumerate(rows):
        entry = {"at": row.at, "value": row.text if row.has_value else None}
        entry |= {"double": _double(row.double, "inf", "") or None} if layout.double else {}
        entry |= {"certified": row.status == "certified", "status": row.status}  # type: ignore[dict-item]
        yield "," * bool(k) + "\n    " + json.dumps(entry | ({"note": row.note} if row.note else {}))
    yield f'\n  ],\n  "certification": {json.dumps(layout.summary())}\n}}\n'


_PYTEST_TAIL = '''

@pytest.fixture
def function():
    """Set FUNCTION above, or return your function here. It takes the inputs in the order of NAMES."""
    if FUNCTION is None:
        pytest.skip("set FUNCTION at the top of this module to the function under test")
    return pkgutil.resolve_name(FUNCTION)


@pytest.mark.parametrize("inputs, expected, digits, status", CASES, ids=[str(case[0]) for case in CASES])
def test_{name}(function, inputs, expected, digits, status):
    if expected is None:
        pytest.skip(f"no reference value: {status}")
    try:
        found = float(function(*inputs))
    except (ArithmeticError, ValueError):
        if math.isinf(expected):  # As `math` does at an overflow or a pole.
            return
        raise
    ulps = 0 if found == expected else abs(found - expected) / math.ulp(expected)
    assert ulps <= MAX_ULPS, f"{found!r} is {ulps:.3g} ulps from {digits}"
'''


def pytest_module(layout: Layout, rows: Iterable[Row]) -> Iterator[str]:
    yield '"""Reference values written by statderive."""\n\nimport math\nimport pkgutil\n\nimport pytest\n\n'
    function = _string(layout.function) if layout.function else None
    yield f'FUNCTION = {function}  # A dotted path, such as "scipy.special.exp1".\n'
    yield f"MAX_ULPS = {layout.ulps!r}\n\nPROVENANCE = {{\n"
    yield from (f"    {_string(key)}: {_string(text)},\n" for key, text in layout.record.items())
    yield f"}}\nNAMES = [{', '.join(map(_string, layout.names))}]\n\n"
    yield "# The inputs, the correctly rounded value, its digits, and its status.\nCASES = [\n"
    for row in rows:
        pairs = zip(row.at.values(), row.inputs, strict=True)
        inputs = [
            str(int(t)) if re.fullmatch(r"-?\d{1,9}", t) else _double(x, "math.inf", "") for t, x in pairs
        ]
        status = row.status if row.has_value else f"{row.status}: {row.note}"
        value = _double(row.double, "math.inf", "None")
        yield f'    ({_tuple(inputs)}, {value}, "{row.text}", {_string(status)}),\n'
    yield f"]\nCERTIFICATION = {_string(layout.summary())}\n" + _PYTEST_TAIL.replace("{name}", layout.name)


def c_header(layout: Layout, rows: Iterable[Row]) -> Iterator[str]:
    name, upper = layout.name, layout.name.upper()
    yield f"/* Reference values written by statderive. */\n#ifndef {upper}_VALUES_H\n"
    yield f"#define {upper}_VALUES_H\n\n#include <math.h>\n\n"
    yield from (f"#define {upper}_{key.upper()} {_c_string(text)}\n" for key, text in layout.record.items())
    yield f"#define {upper}_NAMES {{{', '.join(map(_c_string, layout.names))}}}\n\n"
    yield (
        f"struct {name}_case {{\n    double in[{len(layout.names)}]; /* in the order of {upper}_NAMES */\n"
        "    double value; /* correctly rounded; NAN only where has_value is 0 */\n"
        f"    int has_value;\n    const char *digits;\n    const char *status;\n}};\n\n"
        f"static const struct {name}_case {name}_cases[] = {{\n"
    )
    for row in rows:
        inputs = ", ".join(_double(x, "INFINITY", "") for x in row.inputs)
        value = _double(row.double, "INFINITY", "NAN")
        yield f'    {{{{{inputs}}}, {value}, {int(row.has_value)}, "{row.text}", "{row.status}"}},\n'
    yield f"}};\n\n#define {upper}_COUNT (sizeof {name}_cases / sizeof {name}_cases[0])\n"
    yield f"#define {upper}_CERTIFICATION {_c_string(layout.summary())}\n\n#endif\n"


def _r_hex(x: float) -> str:
    """R misreads some decimals by an ulp."""
    mantissa, _, exponent = x.hex().partition("p")
    return f"{mantissa.rstrip('0').rstrip('.') if x else '0x0'}p{exponent}"


def r_script(layout: Layout, rows: Iterable[Row]) -> Iterator[str]:
    name = layout.name
    yield "# Reference values written by statderive. source() this file for a data frame.\n"
    yield f"{name}_provenance <- list(\n"
    yield ",\n".join(f"  {key} = {_string(text)}" for key, text in layout.record.items()) + "\n)\n\n"
    yield (
        "# The doubles are in hexadecimal, which R reads exactly.\n"
        f"{name}_cases <- read.table(\n"
        f"  col.names = c({', '.join(map(_string, (*layout.names, 'value', '.digits', '.status')))}),\n"
        f'  colClasses = c(rep("numeric", {len(layout.names) + 1}), "character", "character"),\n'
        '  check.names = FALSE, text = "\n'
    )
    for row in rows:
        numbers = " ".join(_double(x, "Inf", "NA", _r_hex) for x in (*row.inputs, row.double))
        yield f"{numbers} {row.text} {row.status}\n"
    yield f'")\n{name}_provenance$certification <- {_string(layout.summary())}\n'


def julia_script(layout: Layout, rows: Iterable[Row]) -> Iterator[str]:
    def string(text: object) -> str:
        return _string(text, '"\\$')

    upper = layout.name.upper()
    yield f"# Reference values written by statderive.\nconst {upper}_PROVENANCE = (\n"
    yield from (f"    {key} = {string(text)},\n" for key, text in layout.record.items())
    yield f")\nconst {upper}_NAMES = [{', '.join(map(string, layout.names))}]\n\n"
    yield f"# `value` is correctly rounded, or `missing`.\nconst {upper}_CASES = [\n"
    for row in rows:
        inputs = _tuple([_double(x, "Inf", "") for x in row.inputs])
        value = _double(row.double, "Inf", "missing")
        yield f'    (at = {inputs}, value = {value}, digits = "{row.text}", status = "{row.status}"),\n'
    yield f"]\nconst {upper}_CERTIFICATION = {string(layout.summary())}\n"


WRITERS: dict[str, Callable[[Layout, Iterable[Row]], Iterator[str]]] = {
    "csv": csv, "json": as_json, "pytest": pytest_module, "c": c_header, "r": r_script, "julia": julia_script,
}  # fmt: skip
SUFFIXES = {".csv": "csv", ".json": "json", ".py": "pytest", ".h": "c", ".r": "r", ".jl": "julia"}
# Their readers pass doubles, so their inputs are doubles unless the user says otherwise.
PROGRAMS = ("pytest", "c", "r", "julia")
