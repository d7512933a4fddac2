"""numba's compiler, without the work that kernels do not need.

numba optimises every function and generates its machine code, and does so again inside each caller. Here that
work is done once, for the kernel that Python calls. The kernels inside it are only translated.
"""

# mypy: allow-untyped-calls

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite.binding import Linkage
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.types.functions import BaseFunction

# numba has no public route to these. An override of one that is gone would not fail, but do half its work.
PRIVATE_PARTS = {
    JITCodeLibrary: (
        "_optimize_functions", "_optimize_final_module", "_finalize_final_module",
        "_finalize_dynamic_globals",
    ),
    BaseFunction: ("get_call_type",),
}  # fmt: skip
# These search each function for what no kernel has: closures, array expressions, references to release and
# the like. A kernel that needed one would fail to compile.
UNUSED_PASSES = (
    "WithLifting", "InlineClosureLikes", "MakeFunctionToJitFunction", "RewriteDynamicRaises",
    "RewriteSemanticConstants", "InlineInlinables", "InlineOverloads",
    "FindLiterallyCalls", "LiteralUnroll", "LiteralPropagationSubPipelinePass", "NopythonRewrites",
    "NoPythonSupportedFeatureValidation", "IRLegalization", "DumpParforDiagnostics",
)  # fmt: skip


def _check_numba() -> None:
    for owner, names in PRIVATE_PARTS.items():
        for name in names:
            getattr(owner, name)


class _Code(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """numba would optimise each function alone, which the passes over the whole kernel then repeat."""
        module.data_layout = self._final_module.data_layout


class _InnerCode(_Code):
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


class _OuterCode(_Code):
    """The LLVM code of a kernel that Python calls, with all the kernels inside it."""

    def _optimize_final_module(self) -> None:
        # Nothing else calls these copies. Told so, LLVM drops their unused arguments and error checks.
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr:
                function.linkage = Linkage.internal
        super()._optimize_final_module()


class ShortPipeline(Compiler):
    """For numba's `pipeline_class`."""

    def define_pipelines(self) -> Any:
        state = self.state
        code = _InnerCode if state.flags.no_cpython_wrapper else _OuterCode
        state.library = code(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [entry for entry in pipeline.passes if entry[0].__name__ not in UNUSED_PASSES]
        pipeline.finalize()
        return [pipeline]


def once_for_all_constants(dispatcher: Any) -> Any:
    """numba would translate a function again for each constant that it is called with."""
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: template(tuple(map(types.unliteral, args)), kws)
    return dispatcher


@contextmanager
def without_repeated_work() -> Iterator[None]:
    """While a kernel compiles, look up each operation on the same types once, and collect no garbage.

    numba searches all its rules three times for every `a * b`, and makes millions of objects.
    """
    _check_numba()
    with global_compiler_lock:  # no other thread compiles meanwhile
        search, was_collecting = BaseFunction.get_call_type, gc.isenabled()
        found: dict[object, Any] = {}

        def look_up(self: Any, context: Any, args: Any, kws: Any) -> Any:
            # Equal functions are told apart, as a search also notes in its function what to call.
            key = self, id(self), context, tuple(args), tuple(dict(kws).items())
            if key not in found:
                found[key] = search(self, context, args, kws)
            return found[key]

        BaseFunction.get_call_type = look_up  # type: ignore[method-assign]
        gc.disable()
        try:
            yield
        finally:
            BaseFunction.get_call_type = search  # type: ignore[method-assign]
            if was_collecting:
                gc.enable()
