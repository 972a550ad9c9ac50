"""The decorator that compiles a hot loop with numba and caches it on disk."""

import contextlib
import functools
import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

from .files import cache_dir

Function = TypeVar("Function", bound=Callable[..., Any])

_FORMULAS: set[int] = set()


@functools.cache
def _stamp(module_name: str) -> str:
    """Hash a module's source with the kernels and numbers that it imports.

    numba notices a change to a kernel's own file only, though it compiles callees and constants
    into the caller. A cache folder named by this hash never serves stale code.
    """
    module = sys.modules[module_name]
    digest = hashlib.sha256(Path(str(module.__file__)).read_bytes())
    for name, value in sorted(vars(module).items()):
        if isinstance(value, int | float):
            digest.update(f"{name}={value!r}".encode())
        elif (hasattr(value, "py_func") or id(value) in _FORMULAS) and (
            value.__module__ != module_name
        ):
            digest.update(_stamp(value.__module__).encode())
    return digest.hexdigest()[:16]


class _ForgivingCache(FunctionCache):
    """A damaged file or a full disk costs a compilation, where numba's own cache would raise."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # Unpickling damaged bytes can raise anything.
            try:
                self.flush()
            except OSError:
                self.disable()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)


def _compile(function: Function, **options: Any) -> Function:
    options["error_model"] = "numpy"
    configured = numba.config.CACHE_DIR
    root = Path(configured) if configured else cache_dir() / "kernels"
    numba.config.CACHE_DIR = str(root / _stamp(function.__module__))
    compiled = numba.njit(**options)(function)
    try:
        compiled._cache = _ForgivingCache(function)  # What `cache=True` does.
    except RuntimeError:
        pass  # No folder is writable, so each process compiles for itself.
    finally:
        numba.config.CACHE_DIR = configured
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
    _FORMULAS.add(id(function))
    register_jitable(error_model="numpy")(function)
    return function


class _CompileNotice(event.Listener):
    """Says once why the first run is slow. Loading from the cache raises no such event."""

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


event.register("numba:compile", _CompileNotice())
