"""A user's file as bytes or text, whatever its encoding, within the size limit."""

import codecs
import os
from pathlib import Path

from .errors import InputError

FilePath = str | os.PathLike[str]

MAX_FILE_BYTES = 200_000_000
"""About twice the size of ten years of Fluvius quarter-hours."""

ZIP_MARK = b"PK\x03\x04"
"""How a workbook begins."""

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: FilePath, limit_bytes: int = MAX_FILE_BYTES) -> bytes:
    """The file's content. One that is too large is refused before it is read."""
    try:
        file = Path(path).expanduser()
        check_size(path, file.stat().st_size, limit_bytes)
        with file.open("rb") as stream:
            content = stream.read(limit_bytes + 1)  # a pipe reports no size
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    check_size(path, len(content), limit_bytes)
    return content


def check_size(name: object, size_bytes: int, limit_bytes: int = MAX_FILE_BYTES) -> None:
    if size_bytes > limit_bytes:
        raise InputError(
            f"{name} has at least {size_bytes / 1e6:,.1f} MB, past the limit of {limit_bytes / 1e6:g} MB. "
            "Check that it is the right file, and keep only the period that you need."
        )


def decode(content: bytes, name: object) -> str:
    """The text, with line feeds for line ends."""
    try:
        text = content.decode(_encoding(content))
    except UnicodeDecodeError:
        # Code pages agree on digits and separators, so the choice cannot change a value.
        text = content.decode("cp1252", errors="replace")
    text = text.rstrip("\0\x1a").replace("\ufeff", "")
    if "\0" in text:
        raise InputError(f"{name} is not a text file, or it is damaged. Save it again as UTF-8 text.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def read_text(path: FilePath, limit_bytes: int = MAX_FILE_BYTES) -> str:
    return decode(read_bytes(path, limit_bytes), path)


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside each Latin letter.
    head = content[:400]
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[start::2].count(0) > len(head) / 4:
            return encoding
    return "utf-8"
