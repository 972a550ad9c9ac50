import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

from flexmarket import InputError
from flexmarket.envs import aec_env, make_env, parallel_env


def _steps(env, count):
    """What some steps give, through any interface and across the end of a day."""
    seen = []
    for share in np.cos(np.arange(count)).astype(np.float32):
        if hasattr(env, "agent_iter"):
            seen.append((env.agent_selection, env.last(), env.state()))
            ended = env.terminations[env.agent_selection]
            env.step(None if ended else share * env.action_space(env.agent_selection).high)
        elif hasattr(env, "agents"):
            seen.append(env.step({a: share * env.action_space(a).high for a in env.agents}))
        else:
            seen.append(env.step(share * env.action_space.high))
        if not getattr(env, "agents", True) or (isinstance(env, gym.Env) and seen[-1][2]):
            seen.append(env.reset())
    return tuple(seen)


def _check_restoring(make, before, after):
    env, other = make(), make()
    env.reset(seed=3)
    _steps(env, before)
    kept = env.snapshot()
    first = _steps(env, after)
    for target, snapshot in ((env, kept), (env, kept), (other, pickle.loads(pickle.dumps(kept)))):
        target.restore(snapshot)
        assert data_equivalence(_steps(target, after), first, exact=True)


@pytest.mark.parametrize("vector", [False, True])
def test_a_snapshot_repeats_the_future_here_and_in_another_instance(variant, vector):
    name, options = variant
    make = (
        (lambda: gym.make_vec(name, 2, **options)) if vector else lambda: gym.make(name, **options)
    )
    _check_restoring(lambda: make().unwrapped, 21, 6)


def test_many_agents_can_be_restored_even_within_a_round(week):
    _check_restoring(lambda: parallel_env("reporter", week, feedback=True), 21, 6)
    _check_restoring(lambda: aec_env(week, types="hidden"), 4 * 22 + 2, 20)


def test_changing_an_info_does_not_reach_a_snapshot(week):
    env = make_env("bidder", scenario=week)
    observation, _ = env.reset(seed=0)
    kept = env.snapshot()
    env.step([0.0])[4]["baseline_kw"][:] = 99
    np.testing.assert_array_equal(env.restore(kept), observation)


def test_a_seed_draws_later_requests_that_continue_the_series(week):
    from scipy.stats import norm

    env = make_env("operator", 4000, scenario=week)
    observations, _ = env.reset(seed=0, options={"date": "2021-07-03"})
    kept = env.snapshot()

    def latent(seed):
        """The Gaussian series behind the next three requests."""
        np.testing.assert_array_equal(env.restore(kept, seed=seed), observations)
        infos = [env.step(np.zeros((4000, 2)))[4] for _ in range(3)]
        most = [np.minimum(i["headroom_kw"].sum(1), -i["baseline_kw"].sum(1)) for i in infos]
        market, share = week.settings.market, np.array([i["request_kw"] for i in infos]) / most
        return norm.ppf((share - market.request_min) / (market.request_max - market.request_min))

    real, drawn = latent(None), latent(1)
    np.testing.assert_array_equal(drawn[0], real[0])
    for lead in (1, 2):
        assert drawn[lead].mean() == pytest.approx(0.8**lead * real[0, 0], abs=0.04)
        assert drawn[lead].var() == pytest.approx(1 - 0.64**lead, abs=0.04)
    np.testing.assert_array_equal(latent(1), drawn)
    assert (latent(2)[1] != drawn[1]).all()
    np.testing.assert_array_equal(latent(None), real)


def test_a_snapshot_of_another_environment_is_refused(week, awkward):
    env = make_env("bidder", scenario=week)
    with pytest.raises(gym.error.ResetNeeded):
        env.snapshot()
    env.reset(seed=0)
    for other, cause in (
        (make_env("bidder", scenario=week, home=1), "home"),
        (make_env("bidder", scenario=awkward), "scenario"),
        (make_env("reporter", scenario=week), "role"),
        (make_env("bidder", 2, scenario=week), "interface"),
    ):
        with pytest.raises(InputError, match=f"whose {cause} is"):
            other.restore(env.snapshot())
    with pytest.raises(InputError, match="what snapshot"):
        env.restore({})
    with pytest.raises(InputError, match="seed must be"):
        env.restore(env.snapshot(), seed=-1)
