"""Find a user's class or function from `module:Name` or `file.py:Name`."""

import ast
import hashlib
import importlib
import sys
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

from ..envs.core.errors import InputError, unknown_name

# For each module that was found beside a user's file: where, and the hash of its code then.
_NEIGHBOURS: dict[str, tuple[Path, str]] = {}
_ADDED_FOLDERS: list[str] = []


def is_reference(name: str) -> bool:
    """Whether this has the shape of `module:Name` or `file.py:Name`."""
    source, _, attribute = name.rpartition(":")
    return bool(source) and attribute.isidentifier()


def load_object(reference: str) -> Any:
    """This runs the user's code, as any import does."""
    source, _, attribute = reference.rpartition(":")
    try:
        module = _module_from_file(Path(source).expanduser()) if source.endswith(".py") else _module(source)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"Importing {source} failed with {type(error).__name__}: {error}") from error
    if not hasattr(module, attribute):
        own = [
            name
            for name, value in vars(module).items()
            if getattr(value, "__module__", "") == module.__name__
        ]
        raise InputError(f"{source}: {unknown_name('name', attribute, own)}")
    return getattr(module, attribute)


def _module(name: str) -> ModuleType:
    # A console script, unlike `python -m`, does not look in the working folder.
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    return importlib.import_module(name)


def source_files(path: Path) -> dict[str, bytes]:
    """The code of this file, then of the modules beside it that it imports, by their file names."""
    files, waiting = {}, [path]
    while waiting:
        if (file := waiting.pop()).name not in files and file.is_file():
            files[file.name] = code = file.read_bytes()
            waiting += [path.with_name(f"{name}.py") for name in reversed(_imported_names(code, file.name))]
    return files


@lru_cache(maxsize=64)
def _imported_names(code: bytes, file_name: str) -> list[str]:
    names = []
    for node in ast.walk(ast.parse(code, file_name)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            names.append(node.module)
    return names


def _code_hash(path: Path) -> str:
    return hashlib.sha256(b"\0".join([bytes(path), *source_files(path).values()])).hexdigest()[:16]


def _module_from_file(path: Path) -> ModuleType:
    if not path.is_file():
        raise InputError(f"There is no file {path}.")
    path = path.resolve()
    _offer_neighbours(path)
    # Named by place and content: two files called mine.py stay apart, and an edit is seen.
    name = f"_user_{_code_hash(path)}"
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def _offer_neighbours(path: Path) -> None:
    """Let the file import the modules beside it as they are now. A Dask worker may hold earlier ones."""
    folder = str(path.parent)
    if folder in _ADDED_FOLDERS or folder not in sys.path:
        # After the installed packages, but before the folders of the user's other files.
        _ADDED_FOLDERS[:] = dict.fromkeys([folder, *_ADDED_FOLDERS])
        sys.path[:] = [*(entry for entry in sys.path if entry not in _ADDED_FOLDERS), *_ADDED_FOLDERS]
    for neighbour in map(path.with_name, list(source_files(path))[1:]):
        name, now = neighbour.stem, (neighbour, _code_hash(neighbour))
        before, _NEIGHBOURS[name] = _NEIGHBOURS.get(name, now), now
        if before != now and getattr(sys.modules.get(name), "__file__", None) == str(before[0]):
            del sys.modules[name]
            importlib.invalidate_caches()
