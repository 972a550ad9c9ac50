"""Timing two things against each other, and rows of results."""

import statistics
import time
from collections.abc import Callable

Row = tuple[str, float, str, bool]
"""What was measured, its value, the target in words, and whether that was met."""


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def time_ratio(top: Callable[[], object], bottom: Callable[[], object], pairs: int = 9) -> float:
    """The median ratio of two times. They are taken in turn, so that both meet the same noise."""
    top(), bottom()
    return statistics.median(seconds(top) / seconds(bottom) for _ in range(pairs))


def at_least(what: str, value: float, target: float) -> Row:
    return what, value, f"at least {target:g}", value >= target


def at_most(what: str, value: float, target: float) -> Row:
    return what, value, f"at most {target:g}", value <= target
