"""Find a user's class or function from `module:Name` or `file.py:Name`."""

import hashlib
import importlib
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

from ..envs.errors import InputError, unknown_name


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


def _module_from_file(path: Path) -> ModuleType:
    if not path.is_file():
        raise InputError(f"There is no file {path}.")
    path, code = path.resolve(), path.read_bytes()
    # Named by place and content: two files called mine.py stay apart, and an edit is seen.
    name = "_user_" + hashlib.sha256(bytes(path) + code).hexdigest()[:16]
    if name not in sys.modules:
        if str(path.parent) not in sys.path:
            sys.path.append(str(path.parent))  # for the modules beside it
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            exec(compile(code, str(path), "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
