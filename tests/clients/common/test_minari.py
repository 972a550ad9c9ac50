import gymnasium as gym
import minari
import numpy as np
import pytest


@pytest.fixture(autouse=True)
def _own_data_sets(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "minari"))


def test_the_examples_days_replay_with_their_infos(example):
    assert "3 days, 72 rounds" in example("with_minari.py", 3)
    dataset = minari.load_dataset("flexmarket/operator/noisy-reference-v0")
    env, day = dataset.recover_environment(), dataset[2]
    np.testing.assert_array_equal(env.reset(seed=2)[0], day.observations[0])
    steps = [env.step(action) for action in day.actions]
    np.testing.assert_allclose([step[1] for step in steps], day.rewards)
    np.testing.assert_allclose([s[4]["flex_price"] for s in steps], day.infos["flex_price"][1:])


@pytest.mark.parametrize("name", ["Bidder", "Reporter"])
def test_a_data_set_remembers_a_scenario_file(tmp_path, name):
    path = tmp_path / "short.toml"
    path.write_text('[data]\nstart = "2021-07-01"\nend = "2021-07-06"\n')
    made = gym.make(f"flexmarket/{name}-v0", scenario=path, info="numeric")
    env = minari.DataCollector(made, record_infos=True)
    env.reset(seed=0)
    for _ in range(24):
        env.step(np.full(env.action_space.shape, 0.3, np.float32))
    again = env.create_dataset("flexmarket/short-v0").recover_environment()
    assert again.unwrapped.scenario.fingerprint == made.unwrapped.scenario.fingerprint
