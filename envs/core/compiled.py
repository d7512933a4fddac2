"""The decorators behind every compiled kernel."""

import hashlib
import warnings
from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels work in arrays that their caller owns. They allocate nothing, so they can do without numba's
# reference counting, which costs more than the physics. Without fastmath, sums keep their order and
# results do not depend on the width of the processor's vector unit.
OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}


def inner_kernel(function: Function) -> Function:
    """Compile a function that is called from other kernels, as part of them."""
    return cast(Function, numba.njit(forceinline=True, **OPTIONS)(function))


def threaded_kernel(function: Function) -> Function:
    """A kernel that lets other threads run, which is worth its cost only for long calls."""
    return kernel(function, nogil=True)


def kernel(function: Function, nogil: bool = False) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk."""
    # numba only notices edits to a kernel's own file. The name of the cache file must also change
    # with the kernels and constants that are compiled into it.
    function.__qualname__ += "_" + _fingerprint(cast(FunctionType, function))
    try:
        return cast(Function, numba.njit(cache=True, nogil=nogil, **OPTIONS)(function))
    except RuntimeError:
        warnings.warn(
            "No folder for compiled code is writable, so every process compiles again. "
            "Set NUMBA_CACHE_DIR to a writable folder.",
            stacklevel=1,
        )
        return cast(Function, numba.njit(nogil=nogil, **OPTIONS)(function))


def thread_count() -> int:
    """`NUMBA_NUM_THREADS`, or else the number of cores that this process may use."""
    return int(vars(numba.config)["NUMBA_NUM_THREADS"])


def _fingerprint(function: FunctionType) -> str:
    code = function.__code__
    digest = hashlib.sha256(code.co_code + repr((code.co_consts, code.co_names, OPTIONS)).encode())
    for name in code.co_names:
        value = function.__globals__.get(name)
        if hasattr(value, "py_func"):
            digest.update(_fingerprint(cast(Any, value).py_func).encode())
        elif isinstance(value, np.ndarray):
            digest.update(value.tobytes())
        elif isinstance(value, int | float | tuple):
            digest.update(repr(value).encode())
    return digest.hexdigest()[:12]
