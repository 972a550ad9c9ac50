"""From what a user asks for to a full recipe, checked before anything is written."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

from ...core.errors import InputError
from ...core.scenario import Scenario
from ...core.scenario.document import plain
from ...evaluation.mechanism_identity import identify
from ...evaluation.run_groups import fingerprints
from ..learners.settings import choose_settings, tuned_options
from .record import Algo, Recipe, read_record
from .run import Run, scoring_env

_NOT_OPTIONS = (
    "scenario",
    "split",
    "num_envs",
    "render_mode",
    "autoreset_mode",
    "max_episode_steps",
)
_MOST_SEED = 2**32 - 1


def make_recipe(
    role: str,
    scenarios: Sequence[Scenario],
    algo: str,
    seed: int,
    options: Mapping[str, Any],
    settings: Mapping[str, Any],
) -> Recipe:
    """Fill in the tuned and default values. This plans no day and loads no torch."""
    seed = plain(seed)
    if type(seed) is not int or not 0 <= seed <= _MOST_SEED:
        raise InputError(f"seed must be a whole number from 0 to {_MOST_SEED:,}, not {seed!r}")
    if fixed := [name for name in _NOT_OPTIONS if name in options]:
        raise InputError(
            f"{fixed[0]} is not an option: a run learns on its scenario's whole training days, "
            "with as many environments as the setting n_envs says"
        )
    options = tuned_options(role) | dict(options)
    env = scoring_env(role, tuple(scenarios), "validation", options)
    named, mechanism = env.options, identify(env.mechanism)
    if named.get("mechanism") is not None:
        named["mechanism"] = mechanism.name
    return Recipe(
        role=env.role,
        algo=cast(Algo, algo),
        seed=seed,
        settings=choose_settings(algo, env, settings).model_dump(),
        options=plain(named),
        scenario_fingerprint=scenarios[0].fingerprint,
        further_fingerprints=[scenario.fingerprint for scenario in scenarios[1:]],
        observation_names=list(env.observation_names),
        action_names=list(env.action_names),
        action_ceilings=env.action_ceilings,
        mechanism=mechanism,
    )


def differences_from(run: Run, asked: Recipe) -> list[str]:
    """How a recipe differs from a run's, in words. The budget does not count."""
    first, *further = fingerprints(run)
    today = {"scenario_fingerprint": first, "further_fingerprints": further, "options": run.options}
    return read_record(run.folder).recipe.model_copy(update=today).differences(asked)
