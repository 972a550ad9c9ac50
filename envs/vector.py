"""The native vector environments: many markets in one pass of each kernel."""

import datetime as dt
import functools
from collections.abc import Sequence, Sized
from numbers import Integral
from typing import Any, ClassVar

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike

from ..core.arrays import Bools, Floats, Floats32
from ..core.errors import InputError, require_choice
from .base import GameAccess, Scenarios, new_game, reset_options
from .games.bidder import BidderGame
from .games.blind import BlindOperatorGame
from .games.game import Game
from .games.metered import MeteredGame
from .games.operator import OperatorGame
from .games.reporter import ReporterGame
from .info import Info
from .rendering import RENDER_FPS, RENDER_MODES
from .seeding import KeyStreams, draw_keys, generator_at, generator_state
from .spec import WithSpec

__all__ = [
    "BidderVectorEnv",
    "BlindOperatorVectorEnv",
    "MeteredHomeVectorEnv",
    "OperatorVectorEnv",
    "ReporterVectorEnv",
]


def _count(name: str, value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or value < 1:
        raise InputError(f"{name} must be a whole number of at least 1, not {value!r}")
    return int(value)


@functools.cache
def _mask_names(names: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(f"_{name}" for name in names)


def _filled(shape: int | tuple[int, int], value: bool) -> Bools:
    """`np.full`, in a third of the time."""
    flags = np.empty(shape, bool)
    flags.fill(value)
    return flags


class MarketVectorEnv(GameAccess, WithSpec, VectorEnv):
    """`num_envs` markets that begin and end their episodes together.

    It takes the single environment's arguments, and Gymnasium's `autoreset_mode` and
    `max_episode_steps`. Seeded with n, its environment i agrees step for step with a single one
    seeded with n + i. With `home="all"`, each run of as many environments as there are homes is the
    homes of one market; seeds and dates then go by market.
    """

    metadata = {  # noqa: RUF012
        "render_modes": list(RENDER_MODES),
        "render_fps": RENDER_FPS,
        "autoreset_mode": AutoresetMode.NEXT_STEP,
    }
    game_type: ClassVar[type[Game]]
    markets: int

    def __init__(
        self,
        num_envs: int = 1,
        scenario: Scenarios = "san-francisco",
        split: str = "train",
        *,
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        **options: Any,
    ) -> None:
        self.num_envs = _count("num_envs", num_envs)
        modes = [mode.value for mode in AutoresetMode]
        require_choice("autoreset_mode", getattr(autoreset_mode, "value", autoreset_mode), modes)
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        self.max_episode_steps = max_episode_steps
        if max_episode_steps is not None:
            self.max_episode_steps = _count("max_episode_steps", max_episode_steps)
        self._attach(new_game(self.game_type, scenario, split, options), render_mode)
        self.markets, left_over = divmod(self.num_envs, self.game.agents_per_market)
        if left_over:
            raise InputError(
                f'with home="all", num_envs must be a multiple of the '
                f"{self.game.agents_per_market} homes, not {num_envs}"
            )
        self.single_observation_space, self.single_action_space = self.game.spaces()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        # Keys come from a stream for each market, unless a generator has been assigned since.
        self._streams: KeyStreams | None = KeyStreams(self.markets)

    @VectorEnv.np_random.setter  # type: ignore[attr-defined]
    def np_random(self, generator: np.random.Generator) -> None:
        self._np_random, self._np_random_seed, self._streams = generator, -1, None

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Floats32, Info]:
        """Begin an episode in every market. Each of `options` takes one value, or one a market."""
        options = dict(options or {})
        if not np.all(options.pop("reset_mask", True)):
            raise InputError("the markets keep in step, so reset_mask cannot leave one out")
        dates, steps = reset_options(options)
        if isinstance(dates, str | dt.date | np.datetime64):
            dates = [dates] * self.markets
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
            seed = range(int(seed), int(seed) + self.markets)
        for name, given in (("seeds", seed), ("dates", dates)):
            count = len(given) if isinstance(given, Sized) else 0
            if given is not None and count != self.markets:
                raise InputError(f"there are {self.markets} markets, but {count} {name}")
        if seed is not None and any(each is not None for each in seed):
            if self._streams is None:
                self._streams = KeyStreams(self.markets)
                self._streams.seed(draw_keys(self.np_random, self.markets).tolist())
            self._streams.seed(seed)
        keys = self._streams.draw() if self._streams else draw_keys(self.np_random, self.markets)
        episode = self._start(keys, None if dates is None else list(dates), steps)
        return self.game.observe(episode), self._masked(self._infos.of_agents_at_start(episode))

    def advance(self, actions: ArrayLike) -> tuple[Floats32, Floats, bool]:
        """A step with no info, limit or reset: observations, rewards, and whether it terminated."""
        episode, settlement, rewards = self.game.step(self._open(), actions)
        self._enter(episode, settlement)
        self._last = settlement
        return self.game.observe(episode), rewards, episode.state.done

    def step(self, actions: ArrayLike) -> tuple[Floats32, Floats, Bools, Bools, Info]:
        """Clear a round in every market. By default the step after an episode's end resets."""
        rows = self.num_envs
        if self.autoreset_mode is AutoresetMode.NEXT_STEP and any(self._ended()):
            observations, info = self.reset()
            return observations, np.zeros(rows), np.zeros(rows, bool), np.zeros(rows, bool), info
        observations, rewards, _ = self.advance(actions)
        info = self._masked(self._infos.of_agents(self._begun("step()"), self._last))
        terminated, truncated = self._ended()
        if self.autoreset_mode is AutoresetMode.SAME_STEP and (terminated or truncated):
            final = {"final_obs": observations, "final_info": info}
            if self.game.options.info != "numeric":
                final["final_obs"] = np.fromiter(observations, object, rows)
            observations, info = self.reset()
            info |= self._masked(final)
        return observations, rewards, _filled(rows, terminated), _filled(rows, truncated), info

    def _ended(self) -> tuple[bool, bool]:
        """Whether the episode has terminated, and whether it has been truncated."""
        state, limit = self._begun("step()").state, self.max_episode_steps
        return state.done, limit is not None and state.cleared >= limit

    def _masked(self, info: Info) -> Info:
        masks = _filled((len(info), self.num_envs), True)
        info.update(zip(_mask_names(tuple(info)), masks, strict=False))
        return info

    def render(self) -> tuple[Any, ...] | None:
        """A frame for each environment."""
        if not self.render_mode:
            return None
        frames = [self._frame(market) for market in range(self.markets)]
        return tuple(frame for frame in frames for _ in range(self.game.agents_per_market))

    def action_for(self, *arguments: Any, **quantities: Any) -> Floats32:
        """As in the single environment, with one number for all, or one for each environment."""
        return self.game.actions_for(self._open(), *arguments, **quantities).astype(np.float32)

    def _interface(self) -> str:
        return f"a vector of {self.num_envs}"

    def _adapter_state(self) -> Any:
        return generator_state(self.np_random), self._streams and self._streams.copy()

    def _restore_adapter(self, state: Any) -> None:
        generator, streams = state
        self._np_random, self._streams = generator_at(generator), streams and streams.copy()

    def _observation(self) -> Floats32:
        return self.game.observe(self._begun("observing"))


class OperatorVectorEnv(MarketVectorEnv):
    """`gym.make_vec("flexmarket/Operator-v0")`; see `OperatorEnv`."""

    game_type = OperatorGame


class BidderVectorEnv(MarketVectorEnv):
    """`gym.make_vec("flexmarket/Bidder-v0")`; see `BidderEnv`."""

    game_type = BidderGame


class ReporterVectorEnv(MarketVectorEnv):
    """`gym.make_vec("flexmarket/Reporter-v0")`; see `ReporterEnv`."""

    game_type = ReporterGame


class BlindOperatorVectorEnv(MarketVectorEnv):
    """`gym.make_vec("flexmarket/BlindOperator-v0")`; see `BlindOperatorEnv`."""

    game_type = BlindOperatorGame


class MeteredHomeVectorEnv(MarketVectorEnv):
    """`gym.make_vec("flexmarket/MeteredHome-v0")`; see `MeteredHomeEnv`."""

    game_type = MeteredGame
