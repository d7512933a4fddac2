"""The ways to compile a kernel, from the quickest to the safest. All give the same bits.

The quickest leans on private parts of numba, so any release of numba may break it. The next one then serves.
"""

import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

import numba

from ..cache import cached_text
from ..errors import unknown_name
from .fingerprint import compiler_hash

ROUTE_VARIABLE = "HEATPUMP_TARIFF_COMPILER"
NEWEST_TRIED_NUMBA = (0, 68)
TRIAL_S = 300


class Plain:
    """Nothing but numba's documented interface. Lanes are arrays, which is many times slower to run."""

    name, description = "plain", "stock numba without vector instructions, and run more slowly"

    def dispatcher(self, function: Callable[..., Any], **options: Any) -> Any:
        # Without fastmath, sums keep their order and results do not depend on the processor's vector width.
        return numba.njit(error_model="numpy", **options)(function)

    def inner_dispatcher(self, function: Callable[..., Any], is_copied: bool) -> Any:
        """For calls from other kernels."""
        return self.dispatcher(function)

    def built_in_type(self, kernel: object) -> Any:
        """The numba type of what stands in for this kernel, or None."""
        return None

    def compiling(self) -> AbstractContextManager[None]:
        return nullcontext()


class Stock(Plain):
    """numba's own pipeline, with vector instructions for the lanes."""

    name, description = "stock", "stock numba, which takes longer the first time"

    def dispatcher(self, function: Callable[..., Any], **options: Any) -> Any:
        # Kernels work in arrays that their caller owns. They allocate nothing, so they can do without
        # numba's reference counting, which costs more than the physics.
        return super().dispatcher(function, _nrt=False, no_cfunc_wrapper=True, **options)

    def inner_dispatcher(self, function: Callable[..., Any], is_copied: bool) -> Any:
        return self.dispatcher(function, no_cpython_wrapper=True, forceinline=is_copied)

    def built_in_type(self, kernel: object) -> Any:
        from .vectors import intrinsic_type

        return intrinsic_type(kernel)


class Short(Stock):
    """The short pipeline, which compiles in a quarter of the time."""

    name, description = "short", "the short pipeline"

    def dispatcher(self, function: Callable[..., Any], **options: Any) -> Any:
        from .short_pipeline import ShortPipeline

        return super().dispatcher(function, pipeline_class=ShortPipeline, **options)

    def inner_dispatcher(self, function: Callable[..., Any], is_copied: bool) -> Any:
        from .short_pipeline import once_for_all_constants

        return once_for_all_constants(super().inner_dispatcher(function, is_copied))

    def compiling(self) -> AbstractContextManager[None]:
        from .short_pipeline import without_repeated_work

        return without_repeated_work()


ROUTES = {route.name: route for route in (Short(), Stock(), Plain())}


def allowed_routes() -> list[Plain]:
    """All of them, or those from the one that `HEATPUMP_TARIFF_COMPILER` names."""
    names, first = list(ROUTES), os.environ.get(ROUTE_VARIABLE) or Short.name
    if first not in names:
        raise unknown_name(ROUTE_VARIABLE, first, names)
    return [ROUTES[name] for name in names[names.index(first) :]]


@cache
def check_by_trial(route: Plain) -> None:
    """Raise if the route crashes or miscalculates with a numba newer than any that it was tried with.

    Neither would raise an exception here, so another process tries first. Only a success is kept.
    """
    release = tuple(map(int, numba.__version__.split(".")[:2]))
    if release <= NEWEST_TRIED_NUMBA or ROUTE_VARIABLE in os.environ:
        return

    def run() -> str:
        command = [sys.executable, "-m", f"{__package__}.trial"]
        variables = os.environ | {ROUTE_VARIABLE: route.name}
        if status := subprocess.run(command, env=variables, capture_output=True, timeout=TRIAL_S).returncode:
            raise RuntimeError(f"a trial in another process ended with status {status}")
        return "passed"

    cached_text(f"trials/{route.name}-{compiler_hash()}.txt", run)
