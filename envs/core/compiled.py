"""The decorators behind every kernel, which is a function that numba compiles to machine code.

numba optimises every function and generates its machine code, and does so again inside each caller. Here that
work is done once, for the kernel that Python calls. The kernels inside it are only translated.
"""

# mypy: allow-untyped-calls

import gc
import logging
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba
import numba.core.event
from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.cpu import CPUTargetOptions
from numba.core.registry import CPUDispatcher
from numba.core.sigutils import normalize_signature
from numba.extending import typeof_impl

from .fingerprint import fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])
_log = logging.getLogger(__name__)

# Kernels work in arrays that their caller owns. They allocate nothing, so they can do without numba's
# reference counting (`_nrt`), which costs more than the physics. Without fastmath, sums keep their order and
# results do not depend on the width of the processor's vector unit.
OPTIONS: dict[str, Any] = {"nopython": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

# numba has no public route to these, so `check_numba` looks for them at import.
PRIVATE_PARTS = {
    CPUTargetOptions: ("_nrt", "no_cfunc_wrapper", "no_cpython_wrapper"),
    JITCodeLibrary: ("_optimize_final_module", "_finalize_final_module", "_finalize_dynamic_globals"),
}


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


def thread_count() -> int:
    """`NUMBA_NUM_THREADS`, or else the number of cores that this process may use."""
    return int(vars(numba.config)["NUMBA_NUM_THREADS"])


def check_numba() -> None:
    """Raise an `ImportError` if the installed numba lacks a private part that this module relies on."""
    for owner, names in PRIVATE_PARTS.items():
        for name in names:
            if not hasattr(owner, name):
                raise ImportError(
                    f"heatpump-tariff needs {owner.__name__}.{name}, which numba {numba.__version__} lacks. "
                    'Install a version that has it: pip install "numba<0.69".'
                )


class _InnerCode(JITCodeLibrary):
    """The LLVM code of a kernel inside another. It is left for the outermost one to optimise and emit."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    @property
    def codegen(self) -> Any:
        return self if self._finalized else self._codegen

    def set_env(self, name: str, environment: object) -> None:
        """numba would write the address of the function's Python objects into machine code. It has none."""


class _OuterCode(JITCodeLibrary):
    """The LLVM code of a kernel that Python calls, with all the kernels inside it."""

    def _optimize_final_module(self) -> None:
        # Nothing else calls these copies. Told so, LLVM drops their unused arguments and error checks.
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr:
                function.linkage = Linkage.internal
        super()._optimize_final_module()


class _Pipeline(Compiler):
    def define_pipelines(self) -> Any:
        state = self.state
        code = _InnerCode if state.flags.no_cpython_wrapper else _OuterCode
        state.library = code(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        return super().define_pipelines()


class _InnerKernel(CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        # numba would translate the function again for each constant that it is called with.
        return super().get_call_template(tuple(map(numba.types.unliteral, args)), kws)


class _Kernel(CPUDispatcher):
    """What Python calls. Other kernels call `inner` in its place."""

    def __init__(
        self, function: Any, is_stored: bool = False, is_copied: bool = False, nogil: bool = False
    ) -> None:
        super().__init__(function, targetoptions=OPTIONS | {"nogil": nogil}, pipeline_class=_Pipeline)
        inner_options = OPTIONS | {"no_cpython_wrapper": True, "forceinline": is_copied}
        self.inner = _InnerKernel(function, targetoptions=inner_options, pipeline_class=_Pipeline)
        self.is_stored, self.variant = is_stored, (is_copied, nogil)

    def compile(self, signature: Any) -> Any:
        if self.is_stored:
            # numba only notices edits to a kernel's own file. So the name of the cache file changes with
            # everything that is compiled into it.
            content = fingerprint(self, normalize_signature(signature)[0], kernel)
            self.py_func.__qualname__ = f"{self.py_func.__name__}_{content}"
            try:
                self.enable_caching()
            except RuntimeError:
                _say_once(
                    "No folder for compiled code is writable, so every process compiles again. "
                    "Set NUMBA_CACHE_DIR to a writable folder."
                )
        # The compiler makes millions of objects, and searching them for garbage takes a tenth of its time.
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile(signature)
        finally:
            if was_collecting:
                gc.enable()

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


check_numba()
numba.core.event.register("numba:compile", _Announcer())
