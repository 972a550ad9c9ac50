import numpy as np
import pytest
import supersuit

from flexmarket.envs import parallel_env


def test_the_example_learns(shares_left):
    (homes,) = shares_left("with_supersuit.py", 6000)
    assert homes < 0.6


def eight_copies(**first_reset):
    env = parallel_env(role="bidder")
    env.reset(**first_reset)
    return supersuit.concat_vec_envs_v1(supersuit.pettingzoo_env_to_vec_env_v1(env), 8)


@pytest.mark.parametrize("first_reset", [{}, {"seed": 0}])
def test_copies_made_after_a_reset_play_different_days(first_reset):
    _, infos = eight_copies(**first_reset).reset()
    # Eight draws from some 250 days give fewer than five distinct ones once in a million tries.
    assert len({info["date"] for info in infos}) >= 5


def test_seeded_copies_repeat():
    first, second = (eight_copies().reset(seed=5)[0] for _ in range(2))
    np.testing.assert_array_equal(first, second)
    assert len(np.unique(first[::3], axis=0)) == 8
