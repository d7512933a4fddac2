"""Calls a kernel without numba's search for the argument types, which takes as long as a step's physics."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])
_KNOWN: dict[object, Any] = {}


def entry_point(kernel: Function, *example: object) -> Function:
    """The kernel's machine code for arguments like these. Later calls must keep to the same types."""
    if kernel not in _KNOWN:
        _KNOWN[kernel] = cast(Any, kernel).compile(tuple(map(numba.typeof, example)))
    return cast(Function, _KNOWN[kernel])
