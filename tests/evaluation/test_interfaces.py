"""`evaluate` gives the same scores through every library's interface."""

import gymnasium as gym
import numpy as np
import pytest

from flexmarket import InputError
from flexmarket.baselines import reference_policy
from flexmarket.envs import aec_env
from flexmarket.evaluation import evaluate

NAME = "flexmarket/Operator-v0"


def _policy(seen):
    return np.asarray(seen)[..., 1:3] / 3


@pytest.mark.parametrize("kind", ["sync", "dummy", "adapted"])
def test_other_vectors_meet_the_same_rounds(week, kind):
    from stable_baselines3.common.vec_env import DummyVecEnv

    from flexmarket.training import as_vec_env

    options = {"scenario": week, "types": "hidden"}
    env = {
        "sync": lambda: gym.make_vec(NAME, 3, "sync", **options),
        "dummy": lambda: DummyVecEnv([lambda: gym.make(NAME, **options)] * 3),
        "adapted": lambda: as_vec_env(gym.make_vec(NAME, 3, **options)),
    }[kind]()
    expected = evaluate(_policy, gym.make(NAME, **options)).scores
    assert evaluate(_policy, env).scores == pytest.approx(expected)
    assert evaluate(reference_policy(env), env).flexibility_error < 1e-4


def test_a_model_is_scored_through_its_own_normalisation(week):
    from stable_baselines3.common.vec_env import VecNormalize

    from flexmarket.training import as_vec_env

    env = VecNormalize(as_vec_env(gym.make_vec(NAME, 4, scenario=week)), training=False)
    env.obs_rms.mean += 0.7
    plain = evaluate(lambda seen: _policy(seen - 0.7), gym.make(NAME, scenario=week))
    assert evaluate(_policy, env).distance == pytest.approx(plain.distance, rel=1e-4)


def test_turns_with_best_responses_score_as_the_operator_alone(week):
    env = aec_env(week)
    policies = dict.fromkeys(env.possible_agents, reference_policy(env)) | {"operator": _policy}
    result, alone = evaluate(policies, env), evaluate(_policy, gym.make(NAME, scenario=week))
    assert result.bidding_regret == pytest.approx(0, abs=1e-9)
    for name in (*alone.headline, "return_per_day"):
        assert result[name] == pytest.approx(alone[name], rel=1e-5)


@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
def test_a_time_limit_that_cuts_the_day_is_refused(week, make):
    with pytest.raises(InputError, match="truncated after 5 of its 24 rounds"):
        evaluate(_policy, make(NAME, scenario=week, max_episode_steps=5))
    whole = evaluate(_policy, make(NAME, scenario=week, max_episode_steps=24))
    assert whole.scores == evaluate(_policy, make(NAME, scenario=week)).scores
