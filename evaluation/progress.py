"""How long jobs report progress, without knowing of a terminal."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

Advance = Callable[[int], None]
Progress = Callable[[str, int], AbstractContextManager[Advance]]


def no_progress(description: str, total: int) -> AbstractContextManager[Advance]:
    """Report nothing."""
    return nullcontext(lambda amount: None)
