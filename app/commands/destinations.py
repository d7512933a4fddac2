"""Checks on the files that flags ask for. They run before the work, so that none of it is lost."""

import os
from collections.abc import Callable
from pathlib import Path

from ..envs.core.errors import InputError
from ..envs.core.stored import read_stored

PICTURE_MARK = "Drawn by heatpump-tariff"
# Release 0.1.0 did not mark its pictures. Its PNG files are Matplotlib's, at 110 dots an inch.
_OLDER_PICTURE = b"Matplotlib", b"pHYs\x00\x00\x10\xeb"


def check_stored(flag: str, path: Path | None, kind: str) -> None:
    """Refuse a path that cannot be written, or that holds anything but a saved "controller" or "model"."""

    def is_ours(path: Path) -> bool:
        try:
            return bool(read_stored(path, kind))
        except InputError:
            return False

    _check(flag, path, is_ours, f"a saved {kind}")


def check_picture(flag: str, path: Path | None) -> None:
    """Refuse a path that cannot be written, or that holds anything but one of our own plots."""

    def is_ours(path: Path) -> bool:
        content = path.read_bytes()
        return PICTURE_MARK.encode() in content or all(mark in content[:300] for mark in _OLDER_PICTURE)

    if path is not None and path.suffix.lower() not in (".png", ".svg", ".pdf", ".jpg", ".jpeg"):
        raise InputError(f"{flag} writes .png, .svg, .pdf or .jpg files, not {path.name}.")
    _check(flag, path, is_ours, "a plot from heatpump-tariff")


def check_page(flag: str, path: Path | None, generator: str) -> None:
    """Refuse a path that cannot be written, or that holds anything but a page by this generator."""
    if path is not None and path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{flag} writes an .html file, not {path.name}.")
    mark = f'<meta name="generator" content="{generator}">'.encode()
    _check(flag, path, lambda path: mark in path.read_bytes(), f"a page from {generator}")


def check_house(flag: str, path: Path | None, is_as_saved: Callable[[Path], bool]) -> None:
    """Refuse a path that cannot be written, or that holds anything but an unedited calibrated house."""
    if path is not None and path.suffix.lower() != ".toml":
        raise InputError(f"{flag} writes a .toml file, not {path.name}.")
    _check(flag, path, is_as_saved, "a house just as calibrate wrote it")


def _check(flag: str, path: Path | None, is_ours: Callable[[Path], bool], what: str) -> None:
    if path is None:
        return
    path = path.expanduser()
    if path.is_dir():
        raise InputError(f"{flag} needs a file name, but {path} is a folder.")
    if not path.parent.is_dir():
        raise InputError(f"{flag} cannot write in {path.parent}. Create that folder, or choose another file.")
    if path.exists() and not (path.is_file() and (path.stat().st_size == 0 or is_ours(path))):
        raise InputError(
            f"{flag} would overwrite {path}, which is not {what}. Delete it, or choose another file."
        )
    for place in (path.absolute().parent, path):
        if place.exists() and not os.access(place, os.W_OK):
            raise InputError(f"{flag} cannot be written, because {place} is read-only. Choose another place.")
