"""Matplotlib figures that need no display, and their files."""

from __future__ import annotations

import io
from pathlib import Path
from typing import Any

from derive.errors import InputError
from verify.reports.escaping import one_line
from verify.text_files import write_atomically

FORMATS = ("png", "pdf", "svg")
# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("-", "--", "-.", ":")


def new_figure(width: float, height: float) -> Any:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), layout="constrained")
    figure._repr_png_ = lambda: image(figure, "png", dpi=100)  # type: ignore[attr-defined]
    return figure


def label(text: str, longest: int = 70) -> str:
    """Users' text as Matplotlib should draw it: a $ starts no mathematics, and a leading _ hides nothing."""
    plain = one_line(text)
    plain = plain if len(plain) <= longest else f"{plain[: longest - 3]}..."
    return (" " * plain.startswith("_") + plain).replace("$", r"\$")


def dress(axes: Any, across: str, up: str) -> None:
    axes.set_xlabel(label(across))
    axes.set_ylabel(label(up, 44))
    axes.grid(color="0.92")
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)


def image_format(path: str | Path) -> str:
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in FORMATS:
        raise InputError(f"{path}: a plot's file name ends in .png, .pdf or .svg")
    return kind


def image(figure: Any, kind: str, dpi: int = 150) -> bytes:
    """The same figure always gives the same bytes."""
    from matplotlib import rc_context

    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind)
    buffer = io.BytesIO()
    with rc_context({"svg.hashsalt": "statderive"}):
        figure.savefig(buffer, format=kind, dpi=dpi, metadata=undated)
    return buffer.getvalue()


def save_figure(figure: Any, path: str | Path) -> None:
    write_atomically(path, image(figure, image_format(path)))
