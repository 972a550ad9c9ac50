"""The Gymnasium environments. Each docstring is that environment's manual."""

from collections.abc import Mapping
from typing import Any, ClassVar

import gymnasium as gym

from ..core.arrays import Floats32
from ..core.errors import InputError
from .base import GameAccess, Scenarios, new_game, reset_options
from .games.bidder import BidderGame
from .games.blind import BlindOperatorGame
from .games.game import Game
from .games.metered import MeteredGame
from .games.operator import OperatorGame
from .games.reporter import ReporterGame
from .rendering import RENDER_FPS, RENDER_MODES
from .seeding import draw_keys, generator_at, generator_state
from .spec import WithSpec

__all__ = ["BidderEnv", "BlindOperatorEnv", "MeteredHomeEnv", "OperatorEnv", "ReporterEnv"]


class MarketEnv(GameAccess, WithSpec, gym.Env[Floats32, Floats32]):
    """One agent in one market."""

    metadata = {"render_modes": list(RENDER_MODES), "render_fps": RENDER_FPS}  # noqa: RUF012
    game_type: ClassVar[type[Game]]

    def __init__(
        self,
        scenario: Scenarios = "san-francisco",
        split: str = "train",
        *,
        render_mode: str | None = None,
        **options: Any,
    ) -> None:
        if isinstance(scenario, Mapping) and self._is_env_config(scenario):
            options = {**options, **scenario}
            scenario, split = options.pop("scenario", "san-francisco"), options.pop("split", split)
            render_mode = options.pop("render_mode", render_mode)
        if options.get("home") == "all" and self.game_type is not MeteredGame:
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
        return self.game.observe(episode)[0], self._infos.of_market_at_start(episode)

    def step(self, action: Floats32) -> tuple[Floats32, float, bool, bool, dict[str, Any]]:
        """Clear one round. An action outside [−1, 1] is clipped, and NaN is an error."""
        episode, settlement, rewards = self.game.step(self._open(), action)
        self._enter(episode, settlement)
        info = self._infos.of_market(episode, settlement)
        return self.game.observe(episode)[0], rewards.item(), episode.state.done, False, info

    def render(self) -> Any:
        """The day so far: a table for `"ansi"`, and a chart for `"rgb_array"`."""
        return self._frame() if self.render_mode else None

    def action_for(self, *arguments: Any, **quantities: Any) -> Floats32:
        """The nearest action to prices, a bid or reports, in the current round.

        An operator gives `energy_price` and `flex_price`; a bidder `bid_kw`; and a reporter any of
        `gamma`, `baseline_kw` and `headroom_kw`, the rest being true. A metered home gives
        `metered_kw`.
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
    """`flexmarket/Operator-v0` and `-v1`: set two prices to follow a setpoint and break even.

    The defaults below are those of v0. v1 has `episode="auto"`, `scaling="centred"`,
    `info="numeric"` and `penalty="log"`, under which stock PPO learns.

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
    - `scenario`: a built-in name, a TOML path or a `Scenario`; or a list, of which each episode
      draws one.
    - `split`: `"train"`, `"validation"`, `"test"` or `"all"`.
    - `feedback=False`: if true, cleared flexibility reaches the devices and the homes plan again.
    - `budget="free"`: with `"enforced"` the action is only the sum, split to balance the budget.
    - `types="known"`: with `"hidden"`, each day's γ is log-uniform within a factor of 3 of the
      scenario's. The operator then sees earlier prices and bids, and what they imply, but never γ.
    - `observation="homes"`: `"summary"` leaves out each home's fields, so the size is fixed.
      `"curve"` adds a finer supply curve to that, which one policy for any homes needs.
    - `penalty="absolute"`: `"squared"` squares both scaled errors, as the paper does. `"log"` takes
      the logarithm of each, relative to the round's own size.
    - `episode="day"`: `"round"` ends after one step. `"auto"` does so unless rounds are linked.
    - `scaling="asinh"`: `"centred"` makes the observation's entries small and near zero.
    - `info="full"`: `"numeric"` holds no text, and has the same keys after `reset` and `step`.
    - `tracking_weight=1.0`, `imbalance_weight=1.0`.
    - `forecast_hours=0`: with more, it also sees π and the planned baselines and rooms for those
      hours. `forecast_error=0.0` is the relative error of π one hour ahead.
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
    - `scenario`, `split`, `feedback`, `episode`, `scaling`, `info`, `render_mode` and the
      forecast's: as for `OperatorEnv`.
    - `home=0`: the learner's index or name.
    - `reward="utility"`: `"gain"` subtracts what the reference earns in the same round without
      feedback. The best policy is the same, and it is learned much faster.
    """

    game_type = BidderGame


class ReporterEnv(MarketEnv):
    """`flexmarket/Reporter-v0` and `-v1`: one home reports, truly or not, before prices are set.

    The defaults below are those of v0. v1 has `episode="auto"`, `scaling="centred"`,
    `info="numeric"` and `reward="gain"`, under which stock PPO learns.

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
    - Those of `BidderEnv`.
    - `channels=("gamma",)`: any of `"gamma"`, `"baseline"` and `"range"`.
    - `bidding="consistent"`: the bid that the reports imply. `"free"` is the true best response.
    - `gamma_report="round"`: with `"day"`, the first round's report of γ is held until midnight.
    - `mechanism=None`: a name or a `Mechanism`; by default the scenario's.
    """

    game_type = ReporterGame


class BlindOperatorEnv(MarketEnv):
    """`flexmarket/BlindOperator-v0`: set prices for homes that are seen through one noisy meter.

    Each day's γ is log-uniform within a factor of 3 of the scenario's, and hidden. The action, the
    reward, the start and the end are those of `OperatorEnv`, from true values.

    ## Observation
    That of `OperatorEnv` for the scenario's nominal γ. Then, of the last round: its prices, its
    request, X plus the meter's noise, and that reading less X at the nominal γ. It holds no single
    bid and no reward.

    ## Arguments
    - `scenario`, `split`, `render_mode`, `penalty`, the two weights and the forecast's: as for
      `OperatorEnv`. A scenario whose `request` is `"interior"` is refused, since that reveals γ.
    - `meter_noise_kw=0.25`: the standard deviation of the meter's Gaussian noise.
    - `frames=1`: how many of the last rounds are observed.
    - `observation="homes"`: `"summary"` leaves out each home's fields. With `"belief"` the supply
      fields are for the γ that a particle filter believes, and its doubts are added. With
      `"true_gamma"` they are for the day's true γ, which shows what the blindness costs.
    - `particles=1024`: the filter's, here and in `baseline_policy("bayes_filter", env)`.
    """

    game_type = BlindOperatorGame


class MeteredHomeEnv(MarketEnv):
    """`flexmarket/MeteredHome-v0`: be paid against a baseline that your own meter sets.

    ## Action
    `move` in [−1, 1]: that share of the headroom, or below 0 of the footroom. The meter reads the
    baseline plus the move. `action_for(metered_kw)` gives the action of a reading.

    ## Observation
    The hour, π, the home's baseline, rooms and γ; whether today is an event, the days left, whether
    the hour is in the window or the adjustment; and the estimated baseline b. Under the rules of
    real programmes it also holds a summary of the meter's history.

    ## Reward
    πP − γx² in USD/h, plus `flex_price`·(P − b) in an event's window.

    ## Start and end
    An episode begins on a day of the split, drawn at random, and runs through the split's next days
    in calendar order, wrapping at the end. It ends `terminated` after `days` of them.

    ## Arguments
    - `scenario`, `split`, `home`, `render_mode` and the forecast's: as for `BidderEnv`.
    - `rule="mean"`: b is the step's mean reading on the last `baseline_days=10` ordinary days.
      `"adjusted"` adds today's mean of P − b over `adjustment_hours=(13, 16)`. Under
      `"control_group"`, b comes from a twin that ignores the programme.
    - `days=28`, `event_probability=0.2`, `flex_price=0.5`, `window_hours=(17, 21)`.
    - `adjustment_cap=None`: with c, the adjustment is cut to ±c·|b|.
    - `highest_days=None`: with n, b is the mean of the n days that consumed most in the window.
    - `penalty=True`: with `False` an event is paid in its window's last step, and never below 0.
    - `reward="utility"`: `"gain"` subtracts what an honest twin earns in the same round.
    """

    game_type = MeteredGame
