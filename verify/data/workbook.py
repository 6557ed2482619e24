"""A sheet of an xlsx workbook as lines of tab-separated text."""

from __future__ import annotations

import io
import re
import zipfile
import zlib
from typing import Any

from derive.errors import InputError, suggestion
from verify.data.cells import Cell, is_number, quoted

MAX_UNPACKED_BYTES = 100_000_000
MAX_SHEET_CELLS = 5_000_000

_CELL = re.compile(rb'<(?:\w{1,9}:)?c r="([A-Z]{1,3})(\d{1,7})"([^>]{0,200})>')
_UNCALCULATED = re.compile(rb"<f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>")


def sheet_lines(content: bytes, wanted: str | None, notes: list[str]) -> list[Cell]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        _inspect(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if wanted is not None and wanted not in book.sheet_names:
            raise InputError(f"there is no sheet {quoted(wanted)}{suggestion(wanted, book.sheet_names)}")
        sheets = {
            name: [
                [_text(v) for v in row]
                for row in book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            ]
            for name in ([wanted] if wanted else book.sheet_names)
        }
    except (CalamineError, zipfile.BadZipFile, zlib.error, NotImplementedError, RuntimeError, EOFError):
        raise InputError("this is not a readable xlsx workbook; save it again as xlsx or CSV") from None
    filled = [name for name, rows in sheets.items() if any(map(any, rows))]
    numeric = [
        name for name in filled if any(is_number(text) for row in sheets[name] for text in row)
    ] or filled
    if len(numeric) > 1:
        raise InputError(
            f"the sheets {', '.join(map(quoted, numeric))} all hold data; choose one with --sheet NAME"
        )
    notes += [f"the sheet {quoted(name)} holds no numbers" for name in filled if name not in numeric]
    rows = sheets[numeric[0]] if numeric else []
    return [Cell("\t".join(row), f"row {k}") for k, row in enumerate(rows, 1)]


def _inspect(content: bytes) -> None:
    """Refuse what the reader would unpack without bound, or would pass on as an empty cell."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"the workbook unpacks to more than {MAX_UNPACKED_BYTES:,} bytes")
        if "xl/workbook.xml" not in archive.namelist():
            raise zipfile.BadZipFile
        area = 0
        for name in archive.namelist():
            xml = archive.read(name) if name.startswith("xl/") and name.endswith(".xml") else b""
            height = width = 0
            for cell in _CELL.finditer(xml):
                if cell[3].endswith(b"/"):  # Formatted, but empty.
                    continue
                if b't="e"' in cell[3] or _UNCALCULATED.match(xml, cell.end()):
                    raise InputError(
                        f"cell {(cell[1] + cell[2]).decode()} holds an error, or a formula that was never "
                        "calculated; mend it in a spreadsheet program and save again"
                    )
                height = max(height, int(cell[2]))
                width = max(width, sum((c - 64) * 26**k for k, c in enumerate(reversed(cell[1]))))
            area += height * width
        if area > MAX_SHEET_CELLS:
            raise InputError(
                f"the sheets span more than {MAX_SHEET_CELLS:,} cells; copy the data to a new workbook"
            )


def _text(value: Any) -> str:
    """A number to the 15 digits that a spreadsheet shows and accepts, so that 0.1 is 1/10."""
    if isinstance(value, float):
        return f"{value:.15g}"
    return " ".join(str(value).replace('"', "'").split())
