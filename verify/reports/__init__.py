"""The result of `check` as a document: one self-contained HTML page, LaTeX or Markdown."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from derive.errors import InputError
from verify.results import CheckResult
from verify.text_files import write_atomically

if TYPE_CHECKING:
    from jinja2 import Template

_SUFFIXES = {".html": "html", ".htm": "html", ".tex": "tex", ".md": "md", ".markdown": "md"}


def report_format(path: str | Path) -> str:
    if (kind := _SUFFIXES.get(Path(path).suffix.lower())) is None:
        raise InputError(f"{path}: the name of a report ends in .html, .tex or .md")
    return kind


def render(result: CheckResult, kind: str) -> str:
    """The report as text; `kind` is "html", "tex" or "md"."""
    if kind not in _SUFFIXES.values():
        raise InputError(f"a report is html, tex or md, not '{kind}'")
    return _template(kind).render(result=result, whole=True)


def write_report(result: CheckResult, path: str | Path) -> None:
    """Write the report in the format that the file's suffix names. A failure leaves the old file."""
    write_atomically(path, render(result, report_format(path)))


def notebook_html(result: CheckResult) -> str:
    """The HTML report as a fragment, whose styles touch nothing around it."""
    return _template("html").render(result=result, whole=False)


@cache
def _template(kind: str) -> Template:
    """Whatever a template prints is escaped for its format, unless a filter has marked it as markup."""
    from jinja2 import Environment, PackageLoader, StrictUndefined
    from markupsafe import Markup

    from verify.reports import curves, escaping, wording
    from verify.reports.mathml import to_mathml

    escape: Callable[[str], str] = {"html": escaping.html, "tex": escaping.latex, "md": escaping.markdown}[
        kind
    ]

    def finalize(value: Any) -> str:
        return value if isinstance(value, Markup) else escape(str(value))

    environment = Environment(
        loader=PackageLoader(__name__),
        finalize=finalize,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        # Braces and per cent signs are LaTeX's own.
        block_start_string="<%",
        block_end_string="%>",
        variable_start_string="<<",
        variable_end_string=">>",
        comment_start_string="<#",
        comment_end_string="#>",
    )
    environment.globals.update(say=wording, curves=curves)
    environment.filters.update(mathml=to_mathml, typed=escaping.typewriter, fenced=escaping.fenced)
    return environment.get_template(f"report.{kind}.jinja")
