"""Caches, for what is slow to make and can always be made again. Nothing is used without its checksum."""

import hashlib
import logging
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path

from .stored import write_whole

_log = logging.getLogger(__name__)


def cache_folder() -> Path:
    return user_cache_path("heatpump-tariff", appauthor=False)


def cached_text(name: str, make: Callable[[], str]) -> str:
    """The text kept under `name`, or else the one that `make` returns. The name must cover all its inputs."""
    path = cache_folder() / name
    with suppress(OSError):
        content = path.read_bytes()
        if _is_sealed(path, {path.name: content}):
            return content.decode()
    text = make()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, text.encode())
        write_whole(_seal_of(path), _checksum({path.name: text.encode()}))
    except OSError as error:
        _log.warning("%s could not be cached, so each process makes it again: %s", name, error)
    return text


class SealedFiles:
    """Cache files that a library writes and reads unchecked. They lie beside `path` and match `pattern`."""

    def __init__(self, path: Path, pattern: str) -> None:
        self.folder, self._path, self._pattern = path.parent, path, pattern

    def keep_if_sound(self) -> bool:
        """Whether the files are as they were sealed. If not, they are deleted, for the library to remake."""
        with suppress(OSError):
            if (contents := self._contents()) and _is_sealed(self._path, contents):
                return True
        for path in (_seal_of(self._path), *self.folder.glob(self._pattern)):
            path.unlink(missing_ok=True)
        return False

    def seal(self) -> None:
        with suppress(FileNotFoundError):  # another process is making them too, and will seal them
            write_whole(_seal_of(self._path), _checksum(self._contents()))

    def _contents(self) -> dict[str, bytes]:
        return {path.name: path.read_bytes() for path in self.folder.glob(self._pattern)}


def _is_sealed(path: Path, contents: Mapping[str, bytes]) -> bool:
    """Raises if there is no seal, as after an earlier release or while another process writes."""
    is_sound = _seal_of(path).read_bytes() == _checksum(contents)
    if not is_sound:
        _log.warning("The cache %s fails its checksum, so it is made again.", path)
    return is_sound


def _seal_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.sha256")


def _checksum(contents: Mapping[str, bytes]) -> bytes:
    """With the names, so that a file in another's place fails too."""
    return "".join(
        f"{hashlib.sha256(contents[name]).hexdigest()}  {name}\n" for name in sorted(contents)
    ).encode()
