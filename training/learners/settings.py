"""What can be set for each algorithm, and the tuned values in `tuned.toml`."""

import math
import tomllib
from collections.abc import Mapping
from numbers import Integral
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from ...core.errors import InputError, require_choice
from ...core.scenario.document import plain, validate
from ...core.section import Section
from ...envs.registry import ROLES

TUNED_FILE = Path(__file__).parent / "tuned.toml"
_TUNED_STEPS_PER_DAY = 24
_MOST_REPLAYED_VALUES = 50_000_000

Count = Annotated[int, Field(ge=1)]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]


class Hyperparameters(Section):
    """Settings of every algorithm. A name that Stable-Baselines3 also has means the same."""

    steps: Count
    n_envs: Annotated[int, Field(ge=1, le=100_000)]
    checkpoints: Count
    keep: Literal["best", "last"]
    net_arch: list[Annotated[int, Field(ge=1, le=8192)]]
    activation: Literal["tanh", "relu", "silu"]
    optimizer: Literal["adam", "soap"]
    gamma: Share
    batch_size: Annotated[int, Field(ge=2)]
    learning_rate: Positive
    learning_rate_decay: Positive
    """The last learning rate over the first. Schedules are geometric."""
    reward_scale: Positive
    """The mean size of the scaled reward under random actions."""
    price_spikes: Share
    """The share of training rounds whose upper-market price is raised, by up to 30 times."""
    log_reward: bool
    """Learn from sign(r)·log(1 + |r|) of the scaled reward r."""


class _Noisy(Hyperparameters):
    noise: Positive
    noise_decay: Positive


class PPOSettings(_Noisy):
    n_steps: Annotated[int, Field(ge=2)]
    n_epochs: Count
    gae_lambda: Share
    clip_range: Positive
    vf_coef: NonNegative
    ent_coef: NonNegative
    max_grad_norm: Positive
    learn_noise: bool
    """Let PPO learn its noise from `noise` on, in place of the schedule."""
    mirrored: bool = False
    """Play each round twice with opposite noise, and learn from the difference, with no critic."""


class OffPolicySettings(Hyperparameters):
    buffer_size: Count
    learning_starts: Annotated[int, Field(ge=0)]
    gradient_steps: Count
    tau: Share
    n_critics: Count
    actor_rate_share: Positive
    """The actor's learning rate over the critics'."""


class SACSettings(OffPolicySettings):
    ent_coef: Positive
    """The temperature to start from; it is then learned."""
    target_entropy: float
    """For each dimension of the action."""


class TD3Settings(OffPolicySettings, _Noisy):
    policy_delay: Count
    target_policy_noise: NonNegative


SETTINGS_OF: dict[str, type[Hyperparameters]] = {
    "ppo": PPOSettings,
    "sac": SACSettings,
    "td3": TD3Settings,
}


def _layers(table: list[dict[str, Any]], facts: Mapping[str, Any]) -> dict[str, Any]:
    """The `set` of every entry whose conditions hold, later ones winning."""
    values: dict[str, Any] = {}
    for entry in table:
        conditions = {key: value for key, value in entry.items() if key != "set"}
        if all(
            facts.get(key) in (wanted if isinstance(wanted, list) else [wanted])
            for key, wanted in conditions.items()
        ):
            values |= entry["set"]
    return values


def _tuned(table: str, facts: Mapping[str, Any]) -> dict[str, Any]:
    return _layers(tomllib.loads(TUNED_FILE.read_text(encoding="utf-8"))[table], facts)


def tuned_options(role: str) -> dict[str, Any]:
    """The environment options that training uses unless it is given others."""
    require_choice("role", role, ROLES)
    return _tuned("options", {"role": role})


def agents_per_market(options: Mapping[str, Any], homes: int) -> int:
    """How many sub-environments one market takes."""
    return homes if options.get("home") == "all" else 1


def whole_days_steps(env: Any) -> int:
    """The steps of a day, or of an episode that is longer."""
    return max(env.scenario.steps_per_day, env.episode_steps)


def _obstacle_to_mirroring(env: Any, overrides: Mapping[str, Any]) -> str | None:
    """A pair's two environments must observe the same, and a step's reward must be all it earns."""
    options, n_envs = env.options, overrides.get("n_envs", 2)
    if env.role != "operator" or options["feedback"] or options["types"] == "hidden":
        return "an operator with known types and no feedback, whose rounds stand alone"
    if overrides.get("gamma") or overrides.get("learn_noise"):
        return "gamma = 0 and learn_noise = false"
    return "an even n_envs" if isinstance(n_envs, Integral) and n_envs % 2 else None


def choose_settings(algo: str, env: Any, overrides: Mapping[str, Any]) -> Hyperparameters:
    """The tuned settings for an environment, then the overrides.

    The number of environments is fitted to the length of a day, so that a day of all of them holds
    as many steps as it was tuned with, and to a budget too small for one episode. The replay
    buffer shrinks for very wide observations.
    """
    require_choice("algo", algo, SETTINGS_OF)
    day, episode = env.scenario.steps_per_day, whole_days_steps(env)
    values = {"n_steps": day} if algo == "ppo" else {}
    facts = {"role": env.role, "algo": algo, "several_scenarios": len(env.scenarios) > 1}
    chosen = env.scenario.settings
    facts["modern"] = chosen.planning.objective == "bill" or chosen.market.request == "two_way"
    obstacle = _obstacle_to_mirroring(env, overrides)
    mirrored = overrides.get("mirrored", (algo, env.role, obstacle) == ("ppo", "operator", None))
    values |= _tuned("settings", env.options | facts | {"mirrored": mirrored})
    settings = validate(SETTINGS_OF[algo], values | plain(overrides), f"{algo} settings")
    if mirrored and obstacle:
        raise InputError(f"mirrored needs {obstacle}")
    n_envs = settings.n_envs
    if "n_envs" not in overrides:
        n_envs = math.ceil(min(n_envs * _TUNED_STEPS_PER_DAY / day, settings.steps / episode))
    together = 2 if mirrored else agents_per_market(env.options, len(env.scenario.homes))
    fitted = {"n_envs": math.ceil(n_envs / together) * together}
    if isinstance(settings, OffPolicySettings) and "buffer_size" not in overrides:
        room = _MOST_REPLAYED_VALUES // len(env.observation_names)
        fitted["buffer_size"] = min(settings.buffer_size, room)
    return settings.model_copy(update=fitted)


def checkpoint_steps(settings: Hyperparameters, episode_steps: int) -> list[int]:
    """The evenly spaced steps at which training stops to validate and save.

    Each follows whole episodes and whole rollouts, so the last may be a little past the budget.
    """
    rollout = settings.n_steps if isinstance(settings, PPOSettings) else episode_steps
    unit = settings.n_envs * rollout * math.ceil(episode_steps / rollout)
    units = math.ceil(settings.steps / unit)
    stops = min(settings.checkpoints, units)
    return [unit * (units * stop // stops) for stop in range(1, stops + 1)]
