"""The Gymnasium environments. Each docstring is that environment's manual."""

from collections.abc import Mapping
from typing import Any, ClassVar

import gymnasium as gym

from ..core.arrays import Floats32
from ..core.errors import InputError
from ..core.scenario import ScenarioSource
from .base import GameAccess, new_game, reset_options
from .games.bidder import BidderGame
from .games.game import Game
from .games.operator import OperatorGame
from .games.reporter import ReporterGame
from .rendering import RENDER_FPS, RENDER_MODES
from .seeding import draw_keys, generator_at, generator_state
from .spec import WithSpec

__all__ = ["BidderEnv", "OperatorEnv", "ReporterEnv"]


class MarketEnv(GameAccess, WithSpec, gym.Env[Floats32, Floats32]):
    """One agent in one market."""

    metadata = {"render_modes": list(RENDER_MODES), "render_fps": RENDER_FPS}  # noqa: RUF012
    game_type: ClassVar[type[Game]]

    def __init__(
        self,
        scenario: ScenarioSource = "san-francisco",
        split: str = "train",
        *,
        render_mode: str | None = None,
        **options: Any,
    ) -> None:
        if isinstance(scenario, Mapping) and self._is_env_config(scenario):
            options = {**options, **scenario}
            scenario, split = options.pop("scenario", "san-francisco"), options.pop("split", split)
            render_mode = options.pop("render_mode", render_mode)
        if options.get("home") == "all":
            raise InputError(
                'home="all" is for several agents: use parallel_env, or gym.make_vec with a '
                "multiple of the number of homes"
            )
        self._attach(new_game(self.game_type, scenario, split, options), render_mode)
        self.observation_space, self.action_space = self.game.spaces()

    def _is_env_config(self, given: Mapping[str, Any]) -> bool:
        """RLlib passes all arguments as one mapping. None is named like a scenario's key."""
        names = {"scenario", "split", "render_mode", *self.game_type.options_type.names()}
        return hasattr(given, "worker_index") or not names.isdisjoint(given)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats32, dict[str, Any]]:
        """Begin a random episode of the split. `options` may pick its `date`, and its `step`."""
        date, step = reset_options(options)
        super().reset(seed=seed)
        episode = self._start(draw_keys(self.np_random), [date], step)
        return self.game.observe(episode)[0], self._infos.of_market_at_start(episode.state)

    def step(self, action: Floats32) -> tuple[Floats32, float, bool, bool, dict[str, Any]]:
        """Clear one round. An action outside [−1, 1] is clipped, and NaN is an error."""
        episode, settlement, rewards = self.game.step(self._open(), action)
        self._enter(episode, settlement)
        info = self._infos.of_market(episode.state, settlement)
        return self.game.observe(episode)[0], rewards.item(), episode.state.done, False, info

    def render(self) -> Any:
        """The day so far: a table for `"ansi"`, and a chart for `"rgb_array"`."""
        return self._frame() if self.render_mode else None

    def action_for(self, *arguments: Any, **quantities: Any) -> Floats32:
        """The nearest action to prices, a bid or reports, in the current round.

        An operator gives `energy_price` and `flex_price`; a bidder `bid_kw`; and a reporter any of
        `gamma`, `baseline_kw` and `headroom_kw`, the rest being true.
        """
        return self.game.actions_for(self._open(), *arguments, **quantities).astype("f4")[0]

    def _interface(self) -> str:
        return "single"

    def _adapter_state(self) -> Any:
        return generator_state(self.np_random)

    def _restore_adapter(self, state: Any) -> None:
        self._np_random = generator_at(state)

    def _observation(self) -> Floats32:
        return self.game.observe(self._begun("observing"))[0]


class OperatorEnv(MarketEnv):
    """`flexmarket/Operator-v0`: set two prices to follow a setpoint and break even.

    ## Action
    `price_sum` and `markup`, each in [−1, 1]. The first runs from s = 0 to 64 USD/kWh, and the
    second from μ − π = −2 to 2, both on an asinh scale, fine near zero. The ends widen if the
    scenario's equilibria need it (see `action_ceilings`), and `max_markup` binds. Homes answer with
    their best response. `action_for(energy_price, flex_price)` gives the action of two prices.

    ## Observation
    The hour, π, B, Σh, R, their ratios and the supply curve; then each home's baseline, headroom
    and 1/2γ. Every entry is asinh(value / scale): see `observation_fields` and `read(observation)`.

    ## Reward
    −(tracking_weight·|X − X*| / Q + imbalance_weight·|imbalance + margin·X| / M), where X* is the
    equilibrium's flexibility, Q is a quarter of the most headroom that the devices' ratings allow,
    and M = 2Q²/Γ is what Q costs. The equilibrium earns the maximum, 0, in every regime.

    ## Start and end
    An episode is one day of the split, drawn at random, and ends `terminated` at midnight.

    ## Arguments
    - `scenario`: a built-in name, a TOML path or a `Scenario`.
    - `split`: `"train"`, `"validation"`, `"test"` or `"all"`.
    - `feedback=False`: if true, cleared flexibility reaches the devices and the homes plan again.
    - `budget="free"`: with `"enforced"` the action is only the sum, split to balance the budget.
    - `types="known"`: with `"hidden"`, each day's γ is log-uniform within a factor of 3 of the
      scenario's. The operator then sees earlier prices and bids, and what they imply, but never γ.
    - `observation="homes"`: `"summary"` leaves out each home's fields, so the size is fixed.
    - `penalty="absolute"`: `"squared"` squares both scaled errors, as the paper does.
    - `tracking_weight=1.0`, `imbalance_weight=1.0`.
    - `render_mode`: `None`, `"ansi"` or `"rgb_array"`.
    """

    game_type = OperatorGame


class BidderEnv(MarketEnv):
    """`flexmarket/Bidder-v0`: one home bids after it sees the equilibrium prices.

    ## Action
    `bid` in [−1, 1], which runs from the home's baseline to its upper limit. The other homes give
    their best response. `action_for(bid_kw)` gives the action of a bid.

    ## Observation
    The hour, π, B, Σh, R and their ratios; the home's own baseline, headroom and γ; the prices; and
    with feedback its own states. Every entry is asinh(value / scale): see `observation_fields`, and
    `read(observation)`.

    ## Reward
    The home's true utility μ̃x + μP − γx² in USD/h, less what it owes at the end with feedback.

    ## Start and end
    An episode is one day of the split, drawn at random, and ends `terminated` at midnight.

    ## Arguments
    - `scenario`, `split`, `feedback`, `render_mode`: as for `OperatorEnv`.
    - `home=0`: the learner's index or name.
    - `reward="utility"`: `"gain"` subtracts what the reference earns in the same round without
      feedback. The best policy is the same, and it is learned much faster.
    """

    game_type = BidderGame


class ReporterEnv(MarketEnv):
    """`flexmarket/Reporter-v0`: one home reports, truly or not, before prices are set.

    ## Action
    One entry a in [−1, 1] for each of `channels`, in their order. The other homes are truthful.

    | channel | report | the truth |
    |---|---|---|
    | `gamma` | γ·10ᵃ | 0 |
    | `baseline` | P⁰ + a·h, under the same upper limit | 0 |
    | `range` | the share (a + 1)/2 of the headroom above the reported baseline | 1 |

    `action_for(gamma=…, baseline_kw=…, headroom_kw=…)` gives the action of a report.

    ## Observation
    The hour, π, the true B, Σh, R and their ratios; the home's own baseline, headroom and γ; and
    with feedback its own states. Every entry is asinh(value / scale): see `observation_fields`, and
    `read(observation)`.

    ## Reward
    The home's true utility in USD/h, less what it owes at the end with feedback.

    ## Start and end
    An episode is one day of the split, drawn at random, and ends `terminated` at midnight.

    ## Arguments
    - `scenario`, `split`, `feedback`, `render_mode`, `home`, `reward`: as for `BidderEnv`.
    - `channels=("gamma",)`: any of `"gamma"`, `"baseline"` and `"range"`.
    - `bidding="consistent"`: the bid that the reports imply. `"free"` is the true best response.
    - `gamma_report="round"`: with `"day"`, the first round's report of γ is held until midnight.
    - `mechanism=None`: a name or a `Mechanism`; by default the scenario's.
    """

    game_type = ReporterGame
