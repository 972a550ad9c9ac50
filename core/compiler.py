"""numba's compiler, less the work that this package's kernels do not need.

This extends private classes of numba, so `jit.py` imports it only under a release that it was
tested with.
"""

import gc
from collections.abc import Callable
from typing import Any

from llvmlite import binding as llvm
from numba import config
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, Flags
from numba.core.typed_passes import NopythonRewrites

_DEFAULT_FLAGS = Flags().values()


def _with_room_for_frames(work: Callable[[Any], Any], argument: Any) -> Any:
    """Call `work` from a frame so large that Python takes a megabyte for it and those that follow.

    Frames otherwise live in blocks of 16 kB, and a call that crosses into a new block maps it and
    unmaps it again. numba's deep loops can spend a fifth of their time on that.
    """
    return work(argument)


_with_room_for_frames.__code__ = _with_room_for_frames.__code__.replace(co_stacksize=2**16)


class _Flags(Flags):
    def values(self) -> dict[str, Any]:
        """The same, with no call for each flag. Type inference compares flags all the time."""
        return {**_DEFAULT_FLAGS, **self._values}


class _KernelCode(JITCodeLibrary):
    """LLVM optimises it once, where numba would do so three times."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        tuning = llvm.create_pipeline_tuning_options(speed_level=int(config.OPT))
        tuning.loop_vectorization = bool(config.LOOP_VECTORIZE)
        tuning.slp_vectorization = bool(config.SLP_VECTORIZE)
        tuning.loop_unrolling = False  # Most loops are over a few homes or devices.
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)


class _FormulaCode(_KernelCode):
    """It only runs inside kernels, so it is optimised and made into machine code there."""

    def _optimize_final_module(self) -> None:
        """Nothing is gained before it is inlined."""

    def _finalize_final_module(self) -> None:
        """Load only the variables in which numba goes on to store each function's environment."""
        self._finalize_dynamic_globals()
        variables = self._final_module.global_variables
        source = "\n".join(str(each) for each in variables if "NumbaEnv" in each.name)
        self._codegen._add_module(llvm.parse_assembly(source))
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0  # As for any function that has no wrapper for Python.


class KernelCompiler(Compiler):
    """A `pipeline_class` for a function that Python calls."""

    code_type = _KernelCode

    def define_pipelines(self) -> list[Any]:
        """Without the pass that fuses array expressions: kernels write their loops out."""
        pipelines: list[Any] = super().define_pipelines()
        for pipeline in pipelines:
            pipeline.passes = [each for each in pipeline.passes if each[0] is not NopythonRewrites]
            pipeline.finalize()
        return pipelines

    def compile_extra(self, func: Any) -> Any:
        state = self.state
        state.flags = _Flags(state.flags)
        state.library = self.code_type(state.targetctx.codegen(), func.__qualname__)
        state.library.enable_object_caching()
        collecting = gc.isenabled()
        gc.disable()  # Its passes over numba's growing heap would take a twentieth of the time.
        try:
            return _with_room_for_frames(super().compile_extra, func)
        finally:
            if collecting:
                gc.enable()


class FormulaCompiler(KernelCompiler):
    """A `pipeline_class` for a function that only compiled code calls."""

    code_type = _FormulaCode
