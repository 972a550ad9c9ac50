"""The errors that flexmarket raises on purpose. Commands print them without a traceback."""

from collections.abc import Iterable

__all__ = ["FlexmarketError", "InputError", "SolverError"]


class FlexmarketError(Exception):
    """A failure whose message names its cause."""


class InputError(FlexmarketError, ValueError):
    """A file, setting, argument or action that cannot be used."""


class SolverError(FlexmarketError, RuntimeError):
    """A solver that gave no usable answer."""


def require_choice(name: str, value: object, choices: Iterable[object]) -> None:
    """Refuse a value that is not among the choices, and list them."""
    choices = list(choices)
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
