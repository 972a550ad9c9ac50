"""The native vector environments: many markets in one pass of each kernel."""

import datetime as dt
from collections.abc import Sequence, Sized
from numbers import Integral
from typing import Any, ClassVar

import numpy as np
from gymnasium import error
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike, NDArray

from ..core.arrays import Bools, Floats, Floats32
from ..core.errors import InputError
from ..core.scenario import ScenarioSource
from .base import GameAccess, actions_in, new_game, picked_date
from .games.bidder import BidderGame
from .games.game import Game, Keys
from .games.operator import OperatorGame
from .games.reporter import ReporterGame
from .info import batch_info
from .viewer import RENDER_FPS, RENDER_MODES

__all__ = ["BidderVectorEnv", "OperatorVectorEnv", "ReporterVectorEnv"]

_KEYS_AT_ONCE = 64


class _KeyStreams:
    """Each market's episode keys: those that a single environment with its seed draws."""

    def __init__(self, markets: int) -> None:
        self._generators: list[Any] = [None] * markets
        self._keys = np.empty((_KEYS_AT_ONCE, markets), np.uint64)
        self._used = 0

    def seed(self, seeds: Sequence[int | None]) -> None:
        """Start a market's stream anew, unless its seed is None and it already has one."""
        for market, seed in enumerate(seeds):
            if seed is not None or self._generators[market] is None:
                generator = seeding.np_random(None if seed is None else int(seed))[0].bit_generator
                self._generators[market] = generator
                self._keys[self._used :, market] = generator.random_raw(_KEYS_AT_ONCE - self._used)

    def draw(self) -> Keys:
        if self._generators[0] is None:
            self.seed([None] * len(self._generators))
        if self._used == _KEYS_AT_ONCE:
            blocks = [generator.random_raw(_KEYS_AT_ONCE) for generator in self._generators]
            self._keys, self._used = np.array(blocks).T, 0
        self._used += 1
        return self._keys[self._used - 1]


class MarketVectorEnv(GameAccess, VectorEnv):
    """`num_envs` markets that begin and end their days together, and reset on the next step.

    It takes the single environment's arguments. Seeded with n, its environment i agrees step for
    step with a single one seeded with n + i. With `home="all"`, each run of as many environments as
    there are homes is the homes of one market; seeds and dates then go by market.
    """

    metadata = {  # noqa: RUF012
        "render_modes": list(RENDER_MODES),
        "render_fps": RENDER_FPS,
        "autoreset_mode": AutoresetMode.NEXT_STEP,
    }
    game_type: ClassVar[type[Game]]
    markets: int
    _streams: _KeyStreams
    _dates: NDArray[np.object_]

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioSource = "san-francisco",
        split: str = "train",
        *,
        render_mode: str | None = None,
        **options: Any,
    ) -> None:
        if isinstance(num_envs, bool) or not isinstance(num_envs, Integral) or num_envs < 1:
            raise InputError(f"num_envs must be a whole number of at least 1, not {num_envs!r}")
        self._attach(new_game(self.game_type, scenario, split, options), render_mode)
        self.num_envs = int(num_envs)
        self.markets, left_over = divmod(self.num_envs, self.game.agents_per_market)
        if left_over:
            raise InputError(
                f'with home="all", num_envs must be a multiple of the '
                f"{self.game.agents_per_market} homes, not {num_envs}"
            )
        self.single_observation_space, self.single_action_space = self.game.spaces()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._streams = _KeyStreams(self.markets)
        self._dates = np.array([date.isoformat() for date in self.scenario.dates], dtype=object)

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Floats32, dict[str, Any]]:
        """Begin a day in every market. `options={"date": …}` takes one date, or one a market."""
        options = dict(options or {})
        if not np.all(options.pop("reset_mask", True)):
            raise InputError("the markets keep in step, so reset_mask cannot leave one out")
        dates = picked_date(options)
        if isinstance(dates, str | dt.date | np.datetime64):
            dates = [dates] * self.markets
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
            seed = range(int(seed), int(seed) + self.markets)
        for name, given in (("seeds", seed), ("dates", dates)):
            count = len(given) if isinstance(given, Sized) else 0
            if given is not None and count != self.markets:
                raise InputError(f"there are {self.markets} markets, but {count} {name}")
        if seed is not None:
            self._streams.seed(seed)
        self.game.start(self._streams.draw(), dates)
        days = self.game.days.days.repeat(self.game.agents_per_market)
        return self.game.observe(), self._masked({"date": self._dates[days]})

    def advance(self, actions: ArrayLike) -> tuple[Floats32, Floats, bool]:
        """A step with no info and no reset: observations, rewards, and whether the day ended."""
        rewards = self.game.play(actions)
        if self._viewer:
            self._viewer.note()
        return self.game.observe(), rewards, self.game.days.done

    def step(self, actions: ArrayLike) -> tuple[Floats32, Floats, Bools, Bools, dict[str, Any]]:
        """Clear a round in every market. The step after midnight ignores actions and resets."""
        if not len(self.game.days.days):
            raise error.ResetNeeded("no day is in progress: call reset() before step()")
        if self.game.days.done:
            observations, info = self.reset()
            rewards, done = np.zeros(self.num_envs), False
        else:
            observations, rewards, done = self.advance(actions)
            info = self._masked(batch_info(self.game))
        truncated = np.zeros(self.num_envs, bool)
        return observations, rewards, truncated | done, truncated, info

    def _masked(self, info: dict[str, Any]) -> dict[str, Any]:
        masks = np.ones((len(info), self.num_envs), bool)
        return info | {f"_{name}": mask for name, mask in zip(info, masks, strict=True)}

    def render(self) -> tuple[Any, ...] | None:
        """A frame for each environment."""
        if self._viewer is None:
            return None
        frames = [self._viewer.render(market) for market in range(self.markets)]
        return tuple(frame for frame in frames for _ in range(self.game.agents_per_market))

    def action_for(self, *arguments: Any, **quantities: Any) -> Floats32:
        """As in the single environment, with one number for all, or one for each environment."""
        return actions_in(self.game, arguments, quantities)


class OperatorVectorEnv(MarketVectorEnv):
    """`gym.make_vec("flexmarket/Operator-v0")`; see `OperatorEnv`."""

    game_type = OperatorGame


class BidderVectorEnv(MarketVectorEnv):
    """`gym.make_vec("flexmarket/Bidder-v0")`; see `BidderEnv`."""

    game_type = BidderGame


class ReporterVectorEnv(MarketVectorEnv):
    """`gym.make_vec("flexmarket/Reporter-v0")`; see `ReporterEnv`."""

    game_type = ReporterGame
