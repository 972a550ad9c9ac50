"""The plays that a policy's is compared with. Each is made once for a game, and kept."""

import weakref
from typing import Any

from ..baselines import rules
from ..baselines.policy import StatePolicy
from ..envs import make_env
from ..envs.games.game import Game, Rule
from ..envs.games.metered import MeteredGame
from .drivers import driver_of
from .play import Playthrough, play

_MOST_HOMES_AT_ONCE = 100_000
_PLAYS: weakref.WeakKeyDictionary[Game, dict[Rule, Playthrough]] = weakref.WeakKeyDictionary()


def batched_twin(game: Game) -> Any:
    """A native vector environment of the same game, which plays many whole days at once."""
    at_once = max(1, _MOST_HOMES_AT_ONCE // len(game.market.scenario.homes))
    count = min(len(game.split_days), at_once) * game.agents_per_market
    options = game.options.as_dict()
    if "episode" in options:
        options["episode"] = "day"
    return make_env(game.role, count, scenario=game.scenario, split=game.split, **options)


def rule_play(game: Game, rule: Rule) -> Playthrough:
    """What a rule makes of the split's days."""
    plays = _PLAYS.setdefault(game, {})
    if rule not in plays:
        twin = batched_twin(game)
        plays[rule] = play(StatePolicy(twin, rule), driver_of(twin))
    return plays[rule]


def has_reference(game: Game) -> bool:
    return not isinstance(game, MeteredGame) or game.options.is_linear


def reference_play(game: Game) -> Playthrough | None:
    """The reference's own rounds, if there is a reference and a round changes the next."""
    linked = game.market.feedback or game.market.has_memory or isinstance(game, MeteredGame)
    return rule_play(game, rules.reference) if linked and has_reference(game) else None
