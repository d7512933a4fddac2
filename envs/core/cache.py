"""The user's cache folder, for what is slow to make and can always be made again."""

import logging
from collections.abc import Callable
from pathlib import Path

from platformdirs import user_cache_path

from .stored import write_whole

_log = logging.getLogger(__name__)


def cache_folder() -> Path:
    return user_cache_path("heatpump-tariff", appauthor=False)


def cached_text(name: str, make: Callable[[], str]) -> str:
    """The text kept under `name`, or else the one that `make` returns. The name must cover all its inputs."""
    path = cache_folder() / name
    if path.is_file():
        return path.read_text(encoding="utf-8")
    text = make()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, text.encode())
    except OSError as error:
        _log.warning("%s could not be cached, so each process makes it again: %s", name, error)
    return text
