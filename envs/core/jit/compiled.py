"""The decorators behind every kernel, which is a function that numba compiles to machine code."""

import logging
import threading
from collections.abc import Callable, Hashable
from contextlib import suppress
from contextvars import ContextVar
from functools import cache, cached_property, update_wrapper
from operator import attrgetter
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import typeof_impl

from ..cache import SealedFiles
from .fingerprint import fingerprint
from .routes import ROUTE_VARIABLE, ROUTES, Plain, allowed_routes, check_by_trial

Function = TypeVar("Function", bound=Callable[..., Any])
_log = logging.getLogger(__name__)
_COMPILING = threading.RLock()
_ROUTE: ContextVar[Plain] = ContextVar("route", default=ROUTES["stock"])  # also in a user's numba function
_IS_INSIDE_KERNEL = ContextVar("is_inside_kernel", default=False)
_BROKEN_ROUTES: set[Plain] = set()
_ENTRY_POINTS: dict[Hashable, Any] = {}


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


def entry_point(kernel: Function, *example: object, variant: Hashable = None) -> Function:
    """The kernel's machine code for arguments like these. Later calls must keep to the same types.

    Examples are looked at only once for each `variant`, so each set of types needs a variant of its own.
    """
    if _setting("DISABLE_JIT"):
        return kernel
    if (kernel, variant) not in _ENTRY_POINTS:
        _ENTRY_POINTS[kernel, variant] = cast(_Kernel, kernel).compile(tuple(map(numba.typeof, example)))
    return cast(Function, _ENTRY_POINTS[kernel, variant])


def thread_count() -> int:
    """`NUMBA_NUM_THREADS`, or else the number of cores that this process may use."""
    return _setting("NUMBA_NUM_THREADS")


def _setting(name: str) -> int:
    return int(vars(numba.config)[name])


class _Kernel:
    """What Python calls. Inside other kernels, numba sees the type that `inner_type` gives."""

    def __init__(
        self, function: Any, is_stored: bool = False, is_copied: bool = False, nogil: bool = False
    ) -> None:
        update_wrapper(self, function)
        self.py_func, self.is_stored, self.is_copied, self.nogil = function, is_stored, is_copied, nogil
        self.variant = is_copied, nogil  # for the fingerprint
        # The dispatchers that hold its code: for Python by the arguments' types, and for kernels by route.
        self.compiled: dict[tuple[Any, ...], Any] = {}
        self._inner: dict[Plain, Any] = {}

    __call__ = property(attrgetter("_front"))  # a method would add its own time to every call

    @cached_property
    def _front(self) -> Any:
        """numba's quick choice of machine code by the arguments' types. It leaves the compiling to us."""
        if _setting("DISABLE_JIT"):
            return self._interpret
        front = ROUTES["plain"].dispatcher(self.py_func)
        front.compile = self.compile
        return front

    def compile(self, types: tuple[Any, ...]) -> Any:
        """The machine code for arguments of these types."""
        with _COMPILING:
            if types not in self.compiled:
                self.compiled[types] = self._by_first_sound_route(types)
                with suppress(AttributeError, TypeError):  # without this shortcut, each call asks here
                    self._front.add_overload(self.compiled[types].overloads[types])
            return self.compiled[types].compile(types)

    def _by_first_sound_route(self, types: tuple[Any, ...]) -> Any:
        routes = [route for route in allowed_routes() if route not in _BROKEN_ROUTES]
        errors: list[Exception] = []
        for route in routes:
            try:
                dispatcher = self._by_route(route, types)
            except MemoryError:
                raise
            except Exception as error:
                errors.append(error)
                continue
            if errors:
                _BROKEN_ROUTES.update(routes[: len(errors)])
                cause = " ".join(f"{type(errors[-1]).__name__}: {errors[-1]}".split())[:200]
                _say_once(
                    f"With numba {numba.__version__}, the quicker way to compile failed on "
                    f"{self.py_func.__name__} ({cause}). Kernels are compiled by {route.description}. "
                    f"Results are the same. Set {ROUTE_VARIABLE}={route.name} to go straight there."
                )
            return dispatcher
        raise errors[-1]  # no route is to blame

    def _by_route(self, route: Plain, types: tuple[Any, ...]) -> Any:
        if route is not ROUTES["plain"]:
            check_by_trial(route)
        before = _ROUTE.set(route)
        try:
            with route.compiling():
                if self.is_stored and (stored := self._from_or_to_disk(route, types)):
                    return stored
                dispatcher = route.dispatcher(self.py_func, nogil=self.nogil)
                dispatcher.compile(types)
                return dispatcher
        finally:
            _ROUTE.reset(before)

    def _from_or_to_disk(self, route: Plain, types: tuple[Any, ...]) -> Any:
        """None if the disk is of no use."""
        # numba only notices edits to a kernel's own file. So the name of its files changes with everything
        # that is compiled into it.
        source = self.py_func
        name = f"{source.__name__}_{route.name}_{fingerprint(self, types)}"
        named = FunctionType(
            source.__code__, source.__globals__, None, source.__defaults__, source.__closure__
        )
        named.__qualname__ = name
        try:
            dispatcher = route.dispatcher(named, nogil=self.nogil, cache=True)
        except RuntimeError:
            _say_once(f"No folder for compiled code is writable, so every process compiles again. {_REMEDY}")
            return None
        files = SealedFiles(Path(dispatcher.stats.cache_path) / name, f"*.{name}-*.nb[ic]")
        try:
            if not files.keep_if_sound():
                what = "controller" if ".agents." in str(source.__module__) else "simulator"
                _say_once(
                    f"Compiling the {what} for this machine. This takes some seconds, the first time only."
                )
            dispatcher.compile(types)
            if dispatcher.stats.cache_misses:
                files.seal()
        except OSError as error:
            _say_once(f"Compiled code cannot be kept in {files.folder}: {error.strerror}. {_REMEDY}")
        return dispatcher if dispatcher.signatures else None

    def inner_type(self, route: Plain) -> Any:
        if (built_in := route.built_in_type(self)) is not None:
            return built_in
        if route not in self._inner:
            self._inner[route] = route.inner_dispatcher(self.py_func, self.is_copied)
        return numba.typeof(self._inner[route])

    def _interpret(self, *arguments: Any, **named: Any) -> Any:
        """Run as Python, for a debugger. Records get attributes, and NumPy overflows in silence."""
        if _IS_INSIDE_KERNEL.get():
            return self.py_func(*arguments, **named)
        before = _IS_INSIDE_KERNEL.set(True)
        try:
            with np.errstate(all="ignore"):
                return _each(_as_python, self.py_func(*_each(_with_attributes, arguments), **named))
        finally:
            _IS_INSIDE_KERNEL.reset(before)

    def __reduce__(self) -> str:
        return str(self.py_func.__name__)  # pickled by name, like a function


_REMEDY = "Set NUMBA_CACHE_DIR to a writable folder."


@typeof_impl.register(_Kernel)
def _type_inside_kernels(value: _Kernel, context: Any) -> Any:
    return value.inner_type(_ROUTE.get())


def _each(change: Callable[[Any], Any], value: Any) -> Any:
    """The value, or the tuple of the same shape and class, with every item changed."""
    if isinstance(value, tuple):
        return tuple.__new__(type(value), (_each(change, item) for item in value))
    return change(value)


def _with_attributes(value: Any) -> Any:
    has_fields = isinstance(value, np.ndarray | np.void) and value.dtype.names
    return np.asarray(value).view((np.record, value.dtype))[()] if has_fields else value


def _as_python(value: Any) -> Any:
    return value.item() if isinstance(value, np.number | np.bool_) else value


@cache
def _say_once(message: str) -> None:
    _log.warning(message)
