"""The decorators that compile hot loops with numba."""

import contextlib
import hashlib
import sys
from collections.abc import Callable, Mapping
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from .kernel_cache import cache_on_disk, mark_compiled_in

Function = TypeVar("Function", bound=Callable[..., Any])


def _compile(function: Function, *parts: Callable[..., Any], **options: Any) -> Function:
    if numba.config.DISABLE_JIT:
        return function
    options["error_model"] = "numpy"
    compiled = numba.njit(**options)(function)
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
    return _compile(function, _nrt=False, fastmath={"reassoc", "nsz"})


def formula(function: Function) -> Function:
    """Let kernels call a plain function, which is compiled into them. Python calls it as it is."""
    mark_compiled_in(function)
    register_jitable(error_model="numpy")(function)
    return function


def pinned(compiled: Function) -> Function:
    """A kernel that takes its arguments' types from its first call, and does not look again.

    Looking costs more than a small market's whole round. Use this only where every call has the
    same dtypes and ranks by construction. Strides may vary, except those of float32 arrays.
    """
    if not hasattr(compiled, "compile"):
        return compiled

    target: Callable[..., Any]

    def first_call(*arguments: Any) -> Any:
        nonlocal target
        kinds = map(numba.typeof, arguments)
        target = compiled.compile(tuple(map(_with_any_strides, kinds)))
        return target(*arguments)

    target = first_call
    return cast(Function, lambda *arguments: target(*arguments))


def _with_any_strides(kind: Any) -> Any:
    if isinstance(kind, numba.types.Array) and kind.dtype != numba.float32:
        return kind.copy(layout="A")
    return kind


def generated_kernel(
    source: str, home: Callable[..., Any], parts: Mapping[str, Callable[..., Any]]
) -> Callable[..., Any]:
    """A `view_kernel` from the source of a function named `generated`.

    It sees the globals of the function `home`, and `parts` by their names, which are inlined.
    """
    inlined = {name: numba.njit(inline="always")(part) for name, part in parts.items()}
    namespace = home.__globals__ | inlined
    exec(compile(source, home.__code__.co_filename, "exec"), namespace)
    function = namespace["generated"]
    function.__qualname__ += "_" + hashlib.sha256(source.encode()).hexdigest()[:8]
    return _compile(function, *parts.values(), _nrt=False)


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
