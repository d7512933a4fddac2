"""Versioned JSON files, for models and controllers."""

import json
import os
from collections.abc import Mapping
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any, TypeVar

from ..envs.errors import InputError, check_integer
from ..envs.files.text import FilePath, read_text
from ..envs.settings import build

Record = TypeVar("Record")

FORMAT_VERSION = 1
MAX_BYTES = 5_000_000


def write_stored(path: FilePath, kind: str, content: Mapping[str, Any]) -> None:
    """Write the whole file or leave the old one as it was."""
    target = Path(path).expanduser()
    text = json.dumps({"kind": kind, "format_version": FORMAT_VERSION, **content}, indent=1, allow_nan=False)
    partial = target.with_name(f".{target.name}.{os.getpid()}")
    try:
        partial.write_text(text + "\n", encoding="utf-8")
        partial.replace(target)
    except OSError as error:
        if partial.exists():
            partial.unlink()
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
    version = check_integer(f"{path}: format_version", content.pop("format_version", None), 1)
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format_version {version}, but this release reads up to {FORMAT_VERSION}. "
            "Upgrade heatpump-tariff."
        )
    return dict(content)


def record_from(record: type[Record], what: str, values: object) -> Record:
    """A dataclass from its stored fields, none unknown and none missing."""
    if isinstance(values, Mapping):
        for field in fields(record):  # type: ignore[arg-type]
            if field.name not in values and field.default is MISSING and field.default_factory is MISSING:
                raise InputError(f"The {what} lacks {field.name!r}.")
    return build(record, f"{what} field", values)
