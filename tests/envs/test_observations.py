import numpy as np
import pytest

from flexmarket.core.jit import view_kernel
from flexmarket.envs import make_env
from flexmarket.envs.observations import BOUND, _asinh_in_place


@view_kernel
def compiled_asinh(values):
    _asinh_in_place(values)


def test_the_written_out_asinh_is_numpys_and_stays_within_the_bound():
    sizes = np.concatenate([np.geomspace(1e-30, 1e6, 20_000), np.linspace(0, 4, 20_000)])
    values = np.concatenate([sizes, -sizes]).astype(np.float32)
    expected = np.arcsinh(values.astype(float))
    compiled_asinh(values)
    np.testing.assert_allclose(values, expected, rtol=4e-7)
    endless = np.array([np.inf, -np.inf], np.float32)
    compiled_asinh(endless)
    assert BOUND > endless[0] == -endless[1] >= values.max()


@pytest.mark.parametrize(
    "role", ["operator", "bidder", "reporter", "blind-operator", "metered-home"]
)
def test_a_rehearsal_leaves_no_trace_in_the_episode(role, week):
    plain, rehearsed = (make_env(role, scenario=week) for _ in range(2))
    for env in (plain, rehearsed):
        env.reset(seed=0)
    rehearsed.game.games[0].rehearse()
    action = 0.3 * plain.action_space.high
    np.testing.assert_equal(rehearsed.step(action), plain.step(action))
