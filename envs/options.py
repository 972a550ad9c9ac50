"""Each role's options: their defaults, and the values that they allow."""

import dataclasses
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, ClassVar, Self

from ..core.errors import InputError, require_choice
from ..core.market.clearing import BIDDING
from ..core.market.mechanism import Mechanism
from ..core.market.metering import RULES, ProgrammeRules
from ..core.market.reports import CHANNELS

# Far beyond any use, and small enough that a mistyped size is refused before it fills the memory.
_MOST_FORECAST_HOURS, _MOST_DAYS, _MOST_FRAMES, _MOST_PARTICLES = 168, 3660, 288, 2**20


class UnknownOption(InputError, TypeError):
    """Also a `TypeError` in Python's own words, by which libraries find what a class takes."""


@dataclass(frozen=True)
class Options:
    """What every role takes, beside its scenario and split."""

    feedback: bool = False
    info: str = "full"
    episode: str = "day"
    scaling: str = "asinh"
    forecast_hours: int = 0
    forecast_error: float = 0.0

    _fixed: ClassVar[tuple[str, ...]] = ()
    """The fields that are no options of this role, and keep their defaults."""

    def __post_init__(self) -> None:
        require_choice("feedback", self.feedback, (False, True))
        self._set("feedback", bool(self.feedback))
        require_choice("info", self.info, ("full", "numeric"))
        require_choice("episode", self.episode, ("day", "round", "auto"))
        require_choice("scaling", self.scaling, ("asinh", "centred"))
        self._require_whole("forecast_hours", 0, _MOST_FORECAST_HOURS)
        self._require_amount("forecast_error")
        if self.forecast_error and not self.forecast_hours:
            raise InputError("forecast_error needs a forecast, so give forecast_hours too")

    @classmethod
    def names(cls) -> list[str]:
        return [field.name for field in dataclasses.fields(cls) if field.name not in cls._fixed]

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
        values = ((name, getattr(self, name)) for name in self.names())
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

    def _require_whole(self, name: str, least: int, most: int) -> None:
        value = getattr(self, name)
        if not (_is_whole(value) and least <= value <= most):
            raise InputError(f"{name} must be a whole number from {least} to {most}, not {value!r}")
        self._set(name, int(value))

    def _require_amount(self, name: str) -> None:
        value = getattr(self, name)
        if not (isinstance(value, Real) and 0 <= float(value) < math.inf):
            raise InputError(f"{name} must be a finite number of at least 0, not {value!r}")
        self._set(name, float(value))


def _is_whole(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


@dataclass(frozen=True)
class OperatorOptions(Options):
    """See `OperatorEnv`."""

    budget: str = "free"
    types: str = "known"
    observation: str = "homes"
    penalty: str = "absolute"
    tracking_weight: float = 1.0
    imbalance_weight: float = 1.0

    _observations: ClassVar[tuple[str, ...]] = ("homes", "summary", "curve")

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("budget", self.budget, ("free", "enforced"))
        require_choice("types", self.types, ("known", "hidden"))
        require_choice("observation", self.observation, self._observations)
        require_choice("penalty", self.penalty, ("absolute", "squared", "log"))
        self._require_amount("tracking_weight")
        self._require_amount("imbalance_weight")

    def _link(self) -> str | None:
        return 'types="hidden"' if self.types == "hidden" else super()._link()


@dataclass(frozen=True)
class BlindOptions(OperatorOptions):
    """See `BlindOperatorEnv`."""

    info: str = "numeric"
    types: str = "hidden"
    meter_noise_kw: float = 0.25
    frames: int = 1
    particles: int = 1024

    # With feedback a home's next baseline shows its bid, and an enforced budget's prices show X.
    _fixed = ("feedback", "episode", "types", "budget")
    _observations = ("homes", "summary", "belief", "true_gamma")

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_amount("meter_noise_kw")
        self._require_whole("frames", 1, _MOST_FRAMES)
        self._require_whole("particles", 1, _MOST_PARTICLES)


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


@dataclass(frozen=True)
class MeteredOptions(ProgrammeRules, HomeOptions):
    """See `MeteredHomeEnv`."""

    info: str = "numeric"
    days: int = 28

    _fixed = ("feedback", "episode")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.home == "all":
            raise InputError('a programme meters each home alone, so home cannot be "all"')
        require_choice("rule", self.rule, RULES)
        require_choice("penalty", self.penalty, (True, False))
        self._set("penalty", bool(self.penalty))
        self._require_amount("flex_price")
        self._require_amount("event_probability")
        if self.event_probability > 1:
            raise InputError(f"event_probability cannot be above 1, as {self.event_probability} is")
        self._require_whole("days", 1, _MOST_DAYS)
        self._require_whole("baseline_days", 1, _MOST_DAYS)
        if self.highest_days is not None:
            self._require_whole("highest_days", 1, self.baseline_days)
        self._require_hours("window_hours")
        self._require_hours("adjustment_hours")
        if self.rule == "adjusted" and self.adjustment_hours[1] > self.window_hours[0]:
            raise InputError(
                f"adjustment_hours {self.adjustment_hours} must end by the start of window_hours "
                f"{self.window_hours}"
            )
        if self.adjustment_cap is not None:
            self._require_amount("adjustment_cap")
            if self.rule != "adjusted":
                raise InputError(f'adjustment_cap needs rule="adjusted", not {self.rule!r}')

    def _require_hours(self, name: str) -> None:
        given = getattr(self, name)
        hours = tuple(given) if isinstance(given, Sequence) else ()
        if not (len(hours) == 2 and all(map(_is_whole, hours)) and 0 <= hours[0] < hours[1] <= 24):
            raise InputError(
                f"{name} must be a start and a later end, in whole hours from 0 to 24, such as "
                f"(17, 21), not {given!r}"
            )
        self._set(name, (int(hours[0]), int(hours[1])))
