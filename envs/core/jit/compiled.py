"""The decorators behind every kernel, which is a function that numba compiles to machine code."""

# mypy: allow-untyped-calls

import logging
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba
import numba.core.event
from numba.core.registry import CPUDispatcher
from numba.core.sigutils import normalize_signature
from numba.extending import typeof_impl

from .fingerprint import fingerprint
from .short_pipeline import ShortPipeline, without_repeated_work

Function = TypeVar("Function", bound=Callable[..., Any])
_log = logging.getLogger(__name__)

# Kernels work in arrays that their caller owns. They allocate nothing, so they can do without numba's
# reference counting (`_nrt`), which costs more than the physics. Without fastmath, sums keep their order and
# results do not depend on the width of the processor's vector unit.
OPTIONS: dict[str, Any] = {"nopython": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk. Kernels may call it too."""
    return cast(Function, _Kernel(function, is_stored=True))


def threaded_kernel(function: Function) -> Function:
    """A kernel that lets other threads run, which is worth its cost only for long calls."""
    return cast(Function, _Kernel(function, is_stored=True, nogil=True))


def inner_kernel(function: Function) -> Function:
    """Compile a function as part of the kernels that call it: each call gets a copy of its code."""
    return cast(Function, _Kernel(function, is_copied=True))


def shared_kernel(function: Function) -> Function:
    """An inner kernel that is too large to copy to each of its many calls. Copies would slow the compiler."""
    return cast(Function, _Kernel(function))


COMPILERS = kernel, ShortPipeline  # an edit to their files changes all machine code


def thread_count() -> int:
    """`NUMBA_NUM_THREADS`, or else the number of cores that this process may use."""
    return int(vars(numba.config)["NUMBA_NUM_THREADS"])


class _InnerKernel(CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        # numba would translate the function again for each constant that it is called with.
        return super().get_call_template(tuple(map(numba.types.unliteral, args)), kws)


class _Kernel(CPUDispatcher):
    """What Python calls. Other kernels call `inner` in its place."""

    def __init__(
        self, function: Any, is_stored: bool = False, is_copied: bool = False, nogil: bool = False
    ) -> None:
        super().__init__(function, targetoptions=OPTIONS | {"nogil": nogil}, pipeline_class=ShortPipeline)
        inner_options = OPTIONS | {"no_cpython_wrapper": True, "forceinline": is_copied}
        self.inner = _InnerKernel(function, targetoptions=inner_options, pipeline_class=ShortPipeline)
        self.is_stored, self.variant = is_stored, (is_copied, nogil)

    def compile(self, signature: Any) -> Any:
        if self.is_stored:
            # numba only notices edits to a kernel's own file. So the name of the cache file changes with
            # everything that is compiled into it.
            content = fingerprint(self, normalize_signature(signature)[0], *COMPILERS)
            self.py_func.__qualname__ = f"{self.py_func.__name__}_{content}"
            try:
                self.enable_caching()
            except RuntimeError:
                _say_once(
                    "No folder for compiled code is writable, so every process compiles again. "
                    "Set NUMBA_CACHE_DIR to a writable folder."
                )
        with without_repeated_work():
            return super().compile(signature)

    def __reduce__(self) -> Any:
        return self.py_func.__name__  # pickled by name, like a function


@typeof_impl.register(_Kernel)
def _type_inside_kernels(value: _Kernel, context: Any) -> Any:
    return numba.types.Dispatcher(value.inner)


class _Announcer(numba.core.event.Listener):
    """Says what the user is waiting for, when a kernel is not found on disk."""

    def on_start(self, event: Any) -> None:
        compiling = event.data["dispatcher"]
        if isinstance(compiling, _Kernel) and compiling.is_stored:
            what = "controller" if ".agents." in str(compiling.py_func.__module__) else "simulator"
            _say_once(f"Compiling the {what} for this machine. This takes some seconds, the first time only.")

    def on_end(self, event: Any) -> None:
        pass


@cache
def _say_once(message: str) -> None:
    _log.warning(message)


numba.core.event.register("numba:compile", _Announcer())


_KNOWN: dict[object, Any] = {}


def entry_point(kernel: Function, *example: object, variant: object = None) -> Function:
    """The kernel's machine code for arguments like these. A variant's calls must keep to those types."""
    if (key := (kernel, variant)) not in _KNOWN:
        _KNOWN[key] = cast(Any, kernel).compile(tuple(map(numba.typeof, example)))
    return cast(Function, _KNOWN[key])
