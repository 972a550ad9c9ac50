"""The decorators that compile hot loops with numba."""

import contextlib
import functools
import hashlib
import sys
from collections.abc import Callable, Mapping
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from .kernel_cache import cache_on_disk, mark_compiled_in

Function = TypeVar("Function", bound=Callable[..., Any])

# Wrappers take a quarter of the time that compiling does, and nothing calls a kernel from C.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_SUMS_REORDERED = {"reassoc", "nsz"}
_TESTED_NUMBA = {(0, 68)}


def _compilers() -> tuple[dict[str, Any], dict[str, Any]]:
    """The options that choose `compiler.py`. Without it, compiling only takes longer."""
    if numba.version_info.short not in _TESTED_NUMBA:
        return {}, {}
    from .compiler import FormulaCompiler, KernelCompiler

    return {"pipeline_class": KernelCompiler}, {"pipeline_class": FormulaCompiler}


_FOR_KERNELS, _FOR_FORMULAS = _compilers()


def _compile(function: Function, *parts: Callable[..., Any], **options: Any) -> Function:
    if numba.config.DISABLE_JIT:
        return function
    options |= _OPTIONS
    compiled = numba.njit(**_FOR_KERNELS, **options)(function)
    cache_on_disk(compiled, (function, *parts), options)
    mark_compiled_in(compiled)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile a function on first use, with IEEE arithmetic."""
    return _compile(function)


def view_kernel(function: Function) -> Function:
    """As `kernel`, for one that makes no array. Its slices then cost no reference counting."""
    return _compile(function, _nrt=False)


def summing_kernel(function: Function) -> Function:
    """As `view_kernel`, but sums may be reordered, so that a long loop uses vector instructions."""
    return _compile(function, _nrt=False, fastmath=_SUMS_REORDERED)


def _compile_into_callers(function: Function, **options: Any) -> Function:
    mark_compiled_in(function)
    register_jitable(**_FOR_FORMULAS, **_OPTIONS, **options)(function)
    return function


def formula(function: Function) -> Function:
    """Let kernels call a plain function, which is compiled into them. Python calls it as it is."""
    return _compile_into_callers(function, forceinline=True)


def view_formula(function: Function) -> Function:
    """As `view_kernel`, for one that only kernels call. It compiles faster, with no wrapper."""
    return _compile_into_callers(function, _nrt=False, fastmath=False, forceinline=True)


def summing_formula(function: Function) -> Function:
    """As `summing_kernel`, for one that only kernels call."""
    return _compile_into_callers(function, _nrt=False, fastmath=_SUMS_REORDERED, forceinline=True)


def pinned(compiled: Function) -> Function:
    """A kernel that takes its arguments' types from its first call, and does not look again.

    Looking costs more than a small market's whole round. Use this only where every call has the
    same dtypes and ranks by construction. Strides may vary, except those of float32 arrays.
    """
    if not hasattr(compiled, "compile"):
        return compiled

    def first_call(*arguments: Any) -> Any:
        kinds = map(numba.typeof, arguments)
        target = compiled.compile(tuple(map(_with_any_strides, kinds)))
        call.__setstate__((target, (), None, None))  # A partial then calls it with no Python frame.
        return target(*arguments)

    call: Any = functools.partial(first_call)
    return cast(Function, call)


def _with_any_strides(kind: Any) -> Any:
    if isinstance(kind, numba.types.Array) and kind.dtype != numba.float32:
        return kind.copy(layout="A")
    return kind


def generated_kernel(
    source: str, home: Callable[..., Any], parts: Mapping[str, Callable[..., Any]]
) -> Callable[..., Any]:
    """A `view_kernel` from the source of a function named `generated`.

    It sees the globals of the function `home`, and `parts` by their names, which are inlined.
    It is for float32 results: it may divide by multiplying, and must meet no NaN.
    """
    inlined = {name: numba.njit(inline="always")(part) for name, part in parts.items()}
    namespace = home.__globals__ | inlined
    exec(compile(source, home.__code__.co_filename, "exec"), namespace)
    function = namespace["generated"]
    function.__qualname__ += "_" + hashlib.sha256(source.encode()).hexdigest()[:8]
    return _compile(function, *parts.values(), _nrt=False, fastmath={"arcp", "nnan", "nsz"})


def _announce_compilation() -> None:
    """Say once why the first run is slow. Loading from the cache raises no such event."""
    from numba.core import event

    class Notice(event.Listener):
        said = False

        def on_start(self, compile_event: Any) -> None:
            module = getattr(compile_event.data["dispatcher"], "__module__", None) or ""
            if not self.said and module.startswith("flexmarket."):
                self.said = True
                print(
                    "flexmarket: compiling kernels for this machine; later runs reuse them.",
                    file=sys.stderr,
                )

        def on_end(self, compile_event: Any) -> None:
            """Nothing needs saying when a kernel is ready."""

    event.register("numba:compile", Notice())


with contextlib.suppress(ImportError, AttributeError):
    _announce_compilation()
