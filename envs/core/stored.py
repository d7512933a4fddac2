"""Writing a file in one piece, and the versioned JSON files that hold models, controllers and references."""

import json
import os
import threading
import tomllib
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from .checks import check_integer
from .errors import InputError
from .text import FilePath, read_text

FORMAT_VERSION = 1
MAX_BYTES = 5_000_000


def write_whole(path: Path, content: bytes) -> None:
    """Replace the file in one step, so that a crash or a full disk leaves the old one as it was."""
    partial = path.with_name(f".{path.name}.{os.getpid()}-{threading.get_ident()}")
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        with suppress(OSError):
            partial.unlink()


def write_stored(path: FilePath, kind: str, content: Mapping[str, Any]) -> None:
    """Write `content` as a JSON file of this kind, such as "model"."""
    target = Path(path).expanduser()
    text = json.dumps({"kind": kind, "format_version": FORMAT_VERSION, **content}, indent=1, allow_nan=False)
    try:
        write_whole(target, f"{text}\n".encode())
    except OSError as error:
        raise InputError(f"{target} cannot be written: {error.strerror}. Choose another file.") from None


def read_stored(path: FilePath, kind: str) -> dict[str, Any]:
    """The content of a file of this kind."""
    try:
        content = json.loads(read_text(Path(path).expanduser(), MAX_BYTES))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not a {kind} file, as it is not valid JSON: {error}.") from None
    found = content.pop("kind", None) if isinstance(content, dict) else None
    if found != kind:
        raise InputError(f"{path} is not a {kind} file" + (f": its kind is {found!r}." if found else "."))
    try:
        check_format_version(content.pop("format_version", None))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return dict(content)


def read_toml(path: Path, limit_bytes: int = MAX_BYTES, mended: Callable[[str], str] = str) -> dict[str, Any]:
    """The table in a TOML file that a person wrote, once its text is `mended`."""
    text = read_text(path, limit_bytes).replace("\N{NO-BREAK SPACE}", " ")
    try:
        return tomllib.loads(mended(text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Write key = value, with a decimal point in numbers "
            "and straight quotes around text (single ones around a path with backslashes)."
        ) from None


def check_format_version(version: object) -> None:
    if check_integer("format_version", version, 1) > FORMAT_VERSION:
        raise InputError(
            f"It has format_version {version}, but this release reads up to {FORMAT_VERSION}. "
            "Upgrade heatpump-tariff."
        )
