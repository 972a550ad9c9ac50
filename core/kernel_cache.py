"""Keeping compiled kernels on disk, so that the cache is never stale, torn or fatal."""

import contextlib
import functools
import hashlib
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numba

from .files import cache_dir

_COMPILER_SOURCES = tuple(
    Path(__file__).with_name(name) for name in ("kernel_cache.py", "jit.py", "compiler.py")
)
_LOCK_SECONDS = 20
_COMPILED_IN: dict[int, object] = {}


def mark_compiled_in(function: object) -> None:
    """Note that a function's code becomes part of any kernel that calls it."""
    _COMPILED_IN[id(function)] = function


@functools.cache
def _module_stamp(name: str) -> str:
    """Hash a module's source with the kernels and numbers that it imports, and the decorators'.

    numba notices a change to a kernel's own file only, though it compiles callees and constants
    into the caller.
    """
    module, digest = sys.modules[name], hashlib.sha256()
    for path in (Path(str(module.__file__)), *_COMPILER_SOURCES):
        digest.update(path.read_bytes())
    for key, value in sorted(vars(module).items()):
        if isinstance(value, int | float):
            digest.update(f"{key}={value!r}".encode())
        elif id(value) in _COMPILED_IN and value.__module__ != name:
            digest.update(_module_stamp(value.__module__).encode())
    return digest.hexdigest()


def _stamp(functions: Sequence[Callable[..., Any]], options: Mapping[str, Any]) -> str:
    """The name of a cache folder that only this code, compiled with these options, ever uses."""
    settings = {key: sorted(v) if isinstance(v, set) else v for key, v in sorted(options.items())}
    facts: list[Any] = [settings, numba.config.BOUNDSCHECK, int(numba.config.OPT)]
    facts.append(_module_stamp(functions[0].__module__))
    for part in functions[1:]:
        enclosed = [cell.cell_contents for cell in part.__closure__ or ()]
        code = part.__code__
        facts += [_module_stamp(part.__module__), code.co_code, code.co_names, code.co_consts]
        facts.append(enclosed)
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]


@functools.cache
def _guarded_cache_type() -> type:
    from numba.core.caching import FunctionCache

    class GuardedCache(FunctionCache):
        """A damaged file or a full disk costs a compilation, where numba's own cache would raise.

        numba numbers a kernel's files as it saves them, so two first runs could give one number
        to different signatures. A lock keeps them apart.
        """

        @contextlib.contextmanager
        def _locked(self) -> Iterator[None]:
            from filelock import FileLock

            with FileLock(Path(self.cache_path) / "lock", timeout=_LOCK_SECONDS):
                yield

        def load_overload(self, sig: Any, target_context: Any) -> Any:
            with contextlib.suppress(OSError), self._locked():
                try:
                    return super().load_overload(sig, target_context)
                except Exception:  # Unpickling damaged bytes can raise anything.
                    self.flush()
            return None

        def save_overload(self, sig: Any, data: Any) -> None:
            with contextlib.suppress(Exception), self._locked():
                super().save_overload(sig, data)

    return GuardedCache


def cache_on_disk(
    compiled: Any, functions: Sequence[Callable[..., Any]], options: Mapping[str, Any]
) -> None:
    """Give a kernel a cache. `functions` are its own, and then any that are inlined into it.

    Without a writable folder or a source file, each process compiles for itself. So it does under
    a numba whose private cache class, which the guards extend, has changed.
    """
    configured = numba.config.CACHE_DIR
    root = Path(configured) if configured else cache_dir() / "kernels"
    try:
        with contextlib.suppress(RuntimeError, OSError, ImportError, AttributeError, TypeError):
            numba.config.CACHE_DIR = str(root / _stamp(functions, options))
            cache = _guarded_cache_type()(functions[0])
            if hasattr(compiled, "_cache") and cache.cache_path:
                compiled._cache = cache  # What `cache=True` does.
    finally:
        numba.config.CACHE_DIR = configured
