"""The optional dependencies, and what to say when one is absent."""

from importlib.util import find_spec

from ..core.errors import FlexmarketError

_EXTRAS = {
    "train": ("Training", ("stable_baselines3", "torch")),
    "cluster": ("A Dask cluster", ("distributed",)),
}


def is_installed(module: str) -> bool:
    try:
        return find_spec(module) is not None
    except ImportError:
        return False


def require_extra(extra: str) -> None:
    """Say what to install unless the packages of the extra "train" or "cluster" are there."""
    purpose, modules = _EXTRAS[extra]
    if missing := [module for module in modules if not is_installed(module)]:
        raise FlexmarketError(
            f"{purpose} needs the '{extra}' extra (missing: {', '.join(missing)}). In a clone of "
            f'flexmarket, install it with: pip install ".[{extra}]"'
        )
