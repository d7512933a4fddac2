"""A hash of everything that numba compiles into a kernel, so that no edit leaves stale machine code."""

import hashlib
import sys
from collections.abc import Iterator
from enum import EnumMeta
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba import types


def fingerprint(kernel: Any, argument_types: tuple[Any, ...]) -> str:
    """Covers the kernel's code, the kernels and constants that it names, the layout of its arguments, and the
    compiler. It leaves out line numbers and all else in their modules.
    """
    digest = hashlib.sha256(compiler_hash().encode())
    for part in _parts((kernel, argument_types), (), set()):
        digest.update(part if isinstance(part, bytes) else repr(part).encode())
    return digest.hexdigest()[:16]


@cache
def compiler_hash() -> str:
    """Of the files in this folder, and of the versions of numba and Python."""
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return hashlib.sha256(f"{numba.__version__} {sys.version_info[:2]}".encode() + sources).hexdigest()[:16]


def _names_in(code: CodeType) -> tuple[str, ...]:
    nested = (_names_in(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return sum(nested, code.co_names)


def _parts(value: Any, names: tuple[str, ...], visited: set[Any]) -> Iterator[Any]:
    """Describe a value. `names` are those that the code uses, which picks a module's attributes."""
    inside: Any = ()
    if isinstance(value, FunctionType | ModuleType):
        yield value.__name__
        if (value, names) in visited or _is_library(value):
            return
        visited.add((value, names))
        if isinstance(value, ModuleType):
            scope = vars(value)
        else:
            names, scope = _names_in(value.__code__), value.__globals__
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            inside = value.__code__, value.__defaults__, *cells
        inside = *inside, *(scope[name] for name in names if name in scope)
    elif hasattr(value, "py_func"):
        names, inside = (), (value.py_func, getattr(value, "variant", None))
    elif isinstance(value, CodeType):
        yield from (value.co_code, value.co_names, value.co_varnames, value.co_argcount)
        inside = value.co_consts
    elif isinstance(value, np.ndarray | np.generic):
        yield from (value.dtype, value.shape, value.tobytes())
    elif isinstance(value, types.BaseTuple):
        inside = getattr(value, "instance_class", None), *value.types  # type: ignore[attr-defined]
    elif isinstance(value, tuple):
        inside = type(value), len(value), *value
    elif isinstance(value, EnumMeta):
        yield dict(value.__members__)
    elif isinstance(value, type):
        yield value.__module__, value.__name__, getattr(value, "_fields", ())
        inside = tuple(getattr(value, "_field_defaults", {}).values())
    else:
        yield sorted(map(repr, value)) if isinstance(value, frozenset) else value
    for item in inside:
        yield from _parts(item, names, visited)


def _is_library(value: FunctionType | ModuleType) -> bool:
    module = value.__name__ if isinstance(value, ModuleType) else value.__module__
    return str(module).partition(".")[0] in ("math", "numba", "numpy")
