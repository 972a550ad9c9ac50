"""Scores as people read them, the same in the terminal, in Markdown and on a page."""

import math
from collections.abc import Sequence

from ..pooling import ALL_SCORES, score_unit

MISSING = "n/a"
# Anything smaller is a solver's rounding, or a float32 action's.
_NOISE = 5e-7


def number(value: float | None) -> str:
    """Three significant digits, or the whole part in full, with no exponent."""
    if value is None or math.isnan(value):
        return MISSING
    if abs(value) < _NOISE:
        return "0"
    magnitude = math.floor(math.log10(abs(float(f"{value:.3g}"))))
    return f"{value:,.{min(max(2 - magnitude, 0), 6)}f}"


def percent(share: float | None) -> str:
    """A share in percent, to a hundredth of a percent at most."""
    if share is None or math.isnan(share):
        return MISSING
    return f"{100 * share:z,.{2 if abs(share) < 0.1 else 1}f}%"


def is_share(name: str) -> bool:
    """Whether a score is stored as a fraction and shown in percent."""
    return name in ALL_SCORES and ALL_SCORES[name].unit == "share"


def score_text(name: str, value: float | None) -> str:
    """A score's value. Its heading carries any unit but percent."""
    return percent(value) if is_share(name) else number(value)


def score_label(name: str) -> str:
    """A score's name in words. A user's own score goes by its key."""
    return ALL_SCORES[name].label if name in ALL_SCORES else name


def score_heading(name: str) -> str:
    """A score's label with its unit."""
    unit = "" if is_share(name) else score_unit(name)
    return f"{score_label(name)} ({unit})" if unit else score_label(name)


def score_amount(name: str, value: float | None) -> str:
    """A score's value with its unit, for a sentence."""
    bare = is_share(name) or value is None or math.isnan(value)
    return f"{score_text(name, value)} {'' if bare else score_unit(name)}".rstrip()


def listed(words: Sequence[str], last: str = "and") -> str:
    """Words as a sentence lists them: "a, b and c"."""
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)
