"""Find a user's class or function from `module:Name` or `file.py:Name`."""

import ast
import hashlib
import importlib
import importlib.util
import sys
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

from ..envs.core.errors import InputError, unknown_name

_OWN_PACKAGE = __name__.partition(".")[0]
# For each module that was found beside a user's file: where, and its code then.
_NEIGHBOURS: dict[str, tuple[Path, bytes]] = {}
_ADDED_FOLDERS: list[str] = []


def is_reference(name: str) -> bool:
    """Whether this has the shape of `module:Name` or `file.py:Name`."""
    source, _, attribute = name.rpartition(":")
    return bool(source) and attribute.isidentifier()


def load_object(reference: str) -> Any:
    """Find `module:Name` or `file.py:Name`. This runs the user's code, as any import does."""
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
    _forget_edited(Path.cwd(), _followed(Path.cwd(), _files_of(name)))
    return importlib.import_module(name)


def source_files(path: Path) -> dict[str, bytes]:
    """The code of this file, then of the modules and packages beside it that it imports, by relative path."""
    return _followed(path.parent, [path.name])


def _followed(folder: Path, waiting: list[str]) -> dict[str, bytes]:
    files = {}
    while waiting:
        if (name := waiting.pop()) not in files and (folder / name).is_file():
            files[name] = code = (folder / name).read_bytes()
            waiting += [
                file for module in reversed(_imported_names(code, name)) for file in _files_of(module)
            ]
    return files


def _files_of(module: str) -> list[str]:
    """The files that importing this dotted name may run."""
    parts = [] if module.partition(".")[0] == _OWN_PACKAGE else module.split(".")
    stems = ("/".join(parts[: depth + 1]) for depth in range(len(parts)))
    return [stem + ending for stem in stems if stem for ending in ("/__init__.py", ".py")]


@lru_cache(maxsize=64)
def _imported_names(code: bytes, file_name: str) -> list[str]:
    names = []
    for node in ast.walk(ast.parse(code, file_name)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            package = file_name.split("/")[: -node.level] if node.level else []
            names += [".".join(filter(None, [*package, node.module, alias.name])) for alias in node.names]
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
    _forget_edited(path.parent, dict(list(source_files(path).items())[1:]))


def _forget_edited(folder: Path, files: dict[str, bytes]) -> None:
    """If one of these modules has changed, all are imported anew, since they may hold each other's names."""
    now = {
        name.removesuffix(".py").removesuffix("/__init__").replace("/", "."): (folder / name, code)
        for name, code in files.items()
    }
    before = {module: _NEIGHBOURS.get(module, found) for module, found in now.items()}
    _NEIGHBOURS.update(now)
    for module, (path, _) in now.items():
        if before != now and getattr(sys.modules.get(module), "__file__", None) == str(before[module][0]):
            del sys.modules[module]
            package, _, last = module.rpartition(".")
            with suppress(KeyError):
                del vars(sys.modules[package])[last]
            importlib.invalidate_caches()
        # Python's own check of its byte code misses an edit that keeps the file's size within one second.
        with suppress(OSError):
            compiled = Path(importlib.util.cache_from_source(path))
            if compiled.stat().st_mtime_ns <= path.stat().st_mtime_ns:
                compiled.unlink()
