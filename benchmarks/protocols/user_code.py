"""A user's own code and objects, as they were handed over: for other machines, and fresh for each cell."""

import hashlib
import io
import pickle
import sys
import sysconfig
import tempfile
import threading
from abc import ABCMeta
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import cloudpickle

from ...agents.loading import load_object, source_files

_OWN_PACKAGE = __name__.partition(".")[0]
_LIBRARY_PLACES = "site-packages", "dist-packages", sysconfig.get_path("stdlib")
_HANDLES = io.IOBase, type(threading.Lock()), type(threading.RLock())
_REGISTRY_LOCK = threading.Lock()


@dataclass(frozen=True)
class UserCode:
    """A tuner or an agent as text, to tell it from an edited one and to send it to other machines."""

    reference: str
    """`file.py:Name` with the file's full path, or `module:Name`."""
    folder: Path
    files: tuple[tuple[str, bytes], ...]
    """The file first, then the modules and packages beside it that it imports."""
    is_installed: bool
    settings: str = ""
    """A tuner's settings with their brackets."""

    @classmethod
    def of(cls, reference: str, settings: str = "") -> "UserCode":
        load_object(reference)
        source, _, name = reference.rpartition(":")
        is_file = source.endswith(".py")
        path = Path(source if is_file else getattr(sys.modules[source], "__file__", None) or "")
        path = path.expanduser().resolve()
        # A lone module in the working folder is as good as a file.
        is_file = is_file or (path.parent == Path.cwd().resolve() and path.name == f"{source}.py")
        files = source_files(path) if path.suffix == ".py" else {}
        reference = f"{path}:{name}" if is_file else reference
        return cls(reference, path.parent, tuple(files.items()), not is_file, settings)

    @property
    def sha256(self) -> str:
        texts = [text.replace(b"\r\n", b"\n") for _, text in self.files]
        return hashlib.sha256(b"\0".join(texts)).hexdigest()

    def local_reference(self) -> str:
        """The original where this machine has it unchanged, as data may lie beside it; otherwise a copy."""
        paths = {self.folder / name: text for name, text in self.files}
        if self.is_installed or all(path.is_file() and path.read_bytes() == paths[path] for path in paths):
            return self.reference + self.settings
        copy = Path(_copy(self.files).name, self.files[0][0])
        return f"{copy}:{self.reference.rpartition(':')[2]}{self.settings}"


@cache
def _copy(files: tuple[tuple[str, bytes], ...]) -> "tempfile.TemporaryDirectory[str]":
    """The cache keeps the folder until the process ends."""
    folder = tempfile.TemporaryDirectory(prefix="heatpump-tariff-")
    for name, text in files:
        (path := Path(folder.name, name)).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text)
    return folder


class Snapshot:
    """A policy, of which each cell gets a copy that no other cell has touched.

    It covers attributes, closures, and the class attributes and globals of the user's own modules.
    An object that cannot be copied is used as it is, and then `is_copy` is false.
    """

    def __init__(self, value: Any) -> None:
        self._shared: list[Any] = []
        self._content, self._original = b"", None
        try:
            with _REGISTRY_LOCK, ExitStack() as restore:
                registered = cloudpickle.list_registry_pickle_by_value()
                for name, module in list(sys.modules.items()):
                    if _is_users(name) and name == module.__name__ and name not in registered:
                        cloudpickle.register_pickle_by_value(module)
                        restore.callback(cloudpickle.unregister_pickle_by_value, module)
                _Pickler(file := io.BytesIO(), self._shared).dump(value)
            self._content = file.getvalue()
            self.fresh()
        except Exception:
            self._content, self._shared, self._original = b"", [], value

    @property
    def is_copy(self) -> bool:
        return bool(self._content)

    def fresh(self) -> Any:
        return _Unpickler(self._content, self._shared).load() if self.is_copy else self._original


def _is_users(module: str) -> bool:
    file = ""
    with suppress(KeyError, TypeError):
        file = vars(sys.modules[module])["__file__"] or ""  # getattr would wake a lazy module
    is_library = module.partition(".")[0] == _OWN_PACKAGE or any(place in file for place in _LIBRARY_PLACES)
    return file.endswith(".py") and not is_library


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, shared: list[Any]) -> None:
        super().__init__(file)
        self._shared = shared

    def persistent_id(self, value: Any) -> int | None:
        """Stable-Baselines3's models keep no state between steps, and may hold gigabytes of experience."""
        libraries = {str(cls.__module__).partition(".")[0] for cls in type(value).__mro__}
        if isinstance(value, _HANDLES) or (
            "stable_baselines3" in libraries and hasattr(type(value), "learn")
        ):
            self._shared.append(value)
            return len(self._shared) - 1
        return None

    def reducer_override(self, value: Any) -> Any:
        """A user's class becomes a new one. cloudpickle would write the copy's methods into the original."""
        if type(value) in (type, ABCMeta) and "__slots__" not in vars(value):
            module = value.__module__
            if module == "__main__" or module not in sys.modules or _is_users(module):
                content = {
                    name: attribute
                    for name, attribute in vars(value).items()
                    if name not in ("__dict__", "__weakref__", "__abstractmethods__", "_abc_impl")
                }
                first = {name: content[name] for name in ("__module__", "__orig_bases__") if name in content}
                return type(value), (value.__name__, value.__bases__, first), content, None, None, _fill_class
        return super().reducer_override(value)


def _fill_class(cls: type, content: dict[str, Any]) -> None:
    for name, attribute in content.items():
        setattr(cls, name, attribute)


class _Unpickler(pickle.Unpickler):
    """Reads only what `_Pickler` has just written, never a file."""

    def __init__(self, content: bytes, shared: list[Any]) -> None:
        super().__init__(io.BytesIO(content))
        self._shared = shared

    def persistent_load(self, index: int) -> Any:
        return self._shared[index]
