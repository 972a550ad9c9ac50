"""Scoring a policy against the reference."""

from typing import Any

from ..baselines import baseline_policies, reference_policy
from ..baselines import foresight as search
from ..baselines.policy import StatePolicy, innermost
from ..envs.base import GameAccess
from ..envs.games.game import Game
from ..envs.games.metered import MeteredGame
from .drivers import driver_of
from .metered import MeteredEvaluation
from .play import Playthrough, play
from .references import batched_twin, has_reference, reference_play, rule_play
from .scored import Evaluation

__all__ = ["Evaluation", "evaluate", "evaluate_baselines"]


def _scored(game: Game, played: Playthrough, in_turns: bool, foresight: bool) -> Evaluation:
    if isinstance(game, MeteredGame):
        return MeteredEvaluation(game, played)
    return Evaluation(
        game, played, in_turns, rule_play(game, search.foresight) if foresight else None
    )


def evaluate(policy: Any, env: Any, *, foresight: bool = False) -> Evaluation:
    """Play each day of the environment's split once, and score the policy against the reference.

    Every policy meets the same days, requests, hidden types and events. The environment is reset
    with a seed for each day, so do not pass one that is in the middle of training. A metered home
    plays one episode from each day.

    Args:
        policy: a run's policy, any model with Stable-Baselines3's `predict`, or a function from an
            observation to an action. For PettingZoo it may map each agent to its own policy.
            A recurrent model's state is carried through each episode.
        env: from `gym.make`, `gym.make_vec`, `parallel_env` or `aec_env`, or a Stable-Baselines3
            `VecEnv`, with any wrappers. A native vector environment is fastest, and gives the
            policy batches of observations.
        foresight: for a bidder with feedback, whether to add what the `"foresight"` policy gains
            and the policy's share of that. The search takes a second or two a day for three homes.
    """
    driver, inner = driver_of(env), innermost(env)
    if foresight:
        search.require_feedback(driver.game)
    if hasattr(policy, "check_env"):
        at_hand = isinstance(inner, GameAccess) or isinstance(policy, StatePolicy)
        policy.check_env(env if at_hand else batched_twin(driver.game))
    return _scored(driver.game, play(policy, driver), hasattr(inner, "agent_iter"), foresight)


def evaluate_baselines(env: Any, *, foresight: bool = False) -> dict[str, Evaluation]:
    """Score the reference, if one is known, and then each simple baseline, on the same days.

    They play without its wrappers, so their `return_per_day` is in the built-in reward.
    `foresight` is as in `evaluate`, and adds that policy too.
    """
    game = driver_of(env).game
    if foresight:
        search.require_feedback(game)
    twin = batched_twin(game)
    driver, plays = driver_of(twin), {}
    if has_reference(game):
        plays["reference"] = reference_play(game) or play(reference_policy(twin), driver)
    plays |= {name: play(policy, driver) for name, policy in baseline_policies(twin).items()}
    if foresight:
        plays["foresight"] = rule_play(game, search.foresight)
    return {name: _scored(game, played, False, foresight) for name, played in plays.items()}
