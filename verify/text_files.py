"""Reading and writing users' files: the one place that decodes bytes, and the one that replaces a file."""

from __future__ import annotations

import codecs
import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from derive.errors import InputError, suggestion

# UTF-32 comes first, as its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: str | Path, max_bytes: int) -> bytes:
    path = Path(path)
    try:
        with path.open("rb") as file:
            content = file.read(max_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file{_similar_file(path)}") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder; name a file in it") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', error)}") from None
    if len(content) > max_bytes:
        raise InputError(f"{path} is larger than the limit of {max_bytes:,} bytes")
    return content


def _similar_file(path: Path) -> str:
    try:
        return suggestion(path.name, os.listdir(path.parent)[:2000])
    except OSError:
        return ""


def read_text(path: str | Path, max_bytes: int) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or a legacy code page, with `\\n` for every line end."""
    return decode(read_bytes(path, max_bytes), str(path))


def decode(content: bytes, name: str) -> str:
    encoding = next((e for mark, e in _MARKS if content.startswith(mark)), None) or _unmarked_encoding(
        content
    )
    try:
        text = content.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        raise InputError(
            f"{name}: byte {error.start + 1} is not valid {encoding}; save it as UTF-8"
        ) from None
    if "\0" in text:
        raise InputError(f"{name} is not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def _unmarked_encoding(content: bytes) -> str:
    even, odd = content[0::2].count(0), content[1::2].count(0)
    if max(even, odd) > len(content) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    if _decodes(content, "utf-8"):
        return "utf-8"
    from charset_normalizer import from_bytes

    # Detection is unreliable on a few accented letters among digits, so the commonest code page wins
    # whenever it is among the plausible ones. All the others agree with it on digits and operators.
    plausible = [name for match in from_bytes(content[:100_000]) for name in match.could_be_from_charset]
    compatible = [
        e for e in plausible if e.startswith(("cp125", "cp9", "gb", "euc", "big5")) and _decodes(content, e)
    ]
    if compatible and "cp1252" not in compatible and sum(byte > 127 for byte in content) >= 16:
        return compatible[0]
    return "cp1252" if _decodes(content, "cp1252") else "latin-1"


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


@contextmanager
def replacing(path: str | Path) -> Iterator[BinaryIO]:
    """A file to write in pieces. It takes the place of `path` only if the block ends without an error."""
    given = Path(path)
    try:
        if given.exists() and not given.is_file():  # A pipe or a device, such as /dev/stdout.
            with given.open("wb") as file:
                yield file
            return
        target = given.resolve()
        draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")
        try:
            with draft.open("xb") as file:
                yield file
            if target.exists():
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        cause = error.strerror if given.parent.is_dir() else f"there is no folder {given.parent}"
        raise InputError(f"{given} cannot be written: {cause}") from None


def write_atomically(path: str | Path, content: str | bytes) -> None:
    """Write the whole file or, on any failure, leave what was there."""
    with replacing(path) as file:
        file.write(content.encode() if isinstance(content, str) else content)


def inside_folder(base: str | Path, relative: str | Path, allow_outside: bool = False) -> Path:
    """The file that `relative` names from the folder `base`.

    With links followed, it must lie in that folder.
    """
    try:
        folder = Path(base).resolve()
        path = Path(base) / str(relative).replace("\\", "/")
        inside = path.resolve().is_relative_to(folder)
    except (OSError, ValueError, RuntimeError):
        raise InputError(f"{str(relative)!r} is not a usable path") from None
    if not (inside or allow_outside):
        raise InputError(f"'{relative}' lies outside {folder}; move it there, or pass --allow-outside")
    if path.exists() and not (path.is_file() or path.is_dir()):
        raise InputError(f"'{relative}' is not an ordinary file")
    return path
