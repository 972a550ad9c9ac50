"""Named arrays, the form in which weights and statistics pass between torch, NumPy and files."""

from typing import Any

from numpy.typing import NDArray

Arrays = dict[str, NDArray[Any]]


def with_prefix(prefix: str, arrays: Arrays) -> Arrays:
    """Name arrays as members of a group."""
    return {f"{prefix}/{name}": array for name, array in arrays.items()}


def under_prefix(prefix: str, arrays: Arrays) -> Arrays:
    """The members of a group, by their own names."""
    start = prefix + "/"
    return {name[len(start) :]: array for name, array in arrays.items() if name.startswith(start)}
