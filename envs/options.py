"""Each role's options: their defaults, and the values that they allow."""

import dataclasses
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Self

from ..core.errors import InputError, require_choice
from ..core.market.clearing import BIDDING
from ..core.market.mechanism import Mechanism
from ..core.market.reports import CHANNELS


class UnknownOption(InputError, TypeError):
    """Also a `TypeError` in Python's own words, by which libraries find what a class takes."""


@dataclass(frozen=True)
class Options:
    """What every role takes, beside its scenario and split."""

    feedback: bool = False
    info: str = "full"
    episode: str = "day"

    def __post_init__(self) -> None:
        require_choice("feedback", self.feedback, (False, True))
        self._set("feedback", bool(self.feedback))
        require_choice("info", self.info, ("full", "numeric"))
        require_choice("episode", self.episode, ("day", "round", "auto"))

    @classmethod
    def names(cls) -> list[str]:
        return [field.name for field in dataclasses.fields(cls)]

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        """The options of these keyword arguments."""
        for name in given:
            if name not in cls.names():
                raise UnknownOption(
                    f"got an unexpected keyword argument {name!r}: this environment has no option "
                    f"{name!r}; it takes scenario, split, render_mode, {', '.join(cls.names())}"
                )
        return cls(**given)

    def as_dict(self) -> dict[str, Any]:
        values = vars(self).items()
        return {key: list(value) if isinstance(value, tuple) else value for key, value in values}

    def with_episode(self, mechanism_remembers: bool) -> Self:
        """With `episode="auto"` decided: one round, unless something links a round to the next."""
        link = "a mechanism with memory" if mechanism_remembers else self._link()
        if self.episode == "round" and link:
            raise InputError(
                f'episode="round" needs rounds that stand alone, and {link} links each to the '
                'next; use episode="day"'
            )
        if self.episode == "auto":
            return dataclasses.replace(self, episode="day" if link else "round")
        return self

    def _link(self) -> str | None:
        return "feedback" if self.feedback else None

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)


@dataclass(frozen=True)
class OperatorOptions(Options):
    """See `OperatorEnv`."""

    budget: str = "free"
    types: str = "known"
    observation: str = "homes"
    penalty: str = "absolute"
    tracking_weight: float = 1.0
    imbalance_weight: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("budget", self.budget, ("free", "enforced"))
        require_choice("types", self.types, ("known", "hidden"))
        require_choice("observation", self.observation, ("homes", "summary"))
        require_choice("penalty", self.penalty, ("absolute", "squared", "log"))
        for name in ("tracking_weight", "imbalance_weight"):
            weight = getattr(self, name)
            if not (isinstance(weight, Real) and 0 <= float(weight) < math.inf):
                raise InputError(f"{name} must be a finite number of at least 0, not {weight!r}")
            self._set(name, float(weight))

    def _link(self) -> str | None:
        return 'types="hidden"' if self.types == "hidden" else super()._link()


@dataclass(frozen=True)
class HomeOptions(Options):
    """See `BidderEnv`."""

    home: int | str = 0
    reward: str = "utility"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("reward", self.reward, ("utility", "gain"))
        if isinstance(self.home, bool) or not isinstance(self.home, Integral | str):
            raise InputError(f"home must be an index or a name, not {self.home!r}")
        if not isinstance(self.home, str):
            self._set("home", int(self.home))


@dataclass(frozen=True)
class ReporterOptions(HomeOptions):
    """See `ReporterEnv`."""

    channels: Sequence[str] = ("gamma",)
    bidding: str = "consistent"
    gamma_report: str = "round"
    mechanism: str | Mechanism | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("bidding", self.bidding, BIDDING)
        require_choice("gamma_report", self.gamma_report, ("round", "day"))
        several = isinstance(self.channels, Iterable) and not isinstance(self.channels, str)
        given = list(self.channels) if several else [self.channels]
        for channel in given:
            require_choice("each of channels", channel, CHANNELS)
        if not given or len(set(given)) < len(given):
            raise InputError(f"channels must name at least one channel, and none twice: {given}")
        # A set has no order of its own, and actions must mean the same in every process.
        ordered = not isinstance(self.channels, set | frozenset)
        self._set("channels", tuple(given if ordered else (c for c in CHANNELS if c in given)))

    @property
    def holds_gamma(self) -> bool:
        return self.gamma_report == "day" and "gamma" in self.channels

    def _link(self) -> str | None:
        return 'gamma_report="day"' if self.holds_gamma else super()._link()
