import json

import numpy as np
import pytest
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.buffers import RolloutBuffer
from stable_baselines3.common.distributions import DiagGaussianDistribution

from flexmarket import InputError, load_scenario
from flexmarket.envs import make_env
from flexmarket.training import open_run, sweep
from flexmarket.training.learners import algorithms
from flexmarket.training.learners.mirrored import MirroredPPO
from flexmarket.training.learners.scaling import ScaledEnv
from flexmarket.training.learners.settings import choose_settings
from flexmarket.training.runs import trainer

pytestmark = pytest.mark.usefixtures("no_figure")

PAIRS = {"n_envs": 4}


@pytest.mark.parametrize("several", [False, True])
def test_a_pair_meets_one_round_with_opposite_noise(
    quick, scenario, scenario_file, tmp_path, monkeypatch, several
):
    rollouts, earned, learn, step = [], [], MirroredPPO.train, ScaledEnv.step_wait

    def stepping(env):
        result = step(env)
        earned.append(result[1])
        return result

    def recording(model):
        parts = [part.unflatten(0, (4, -1)).numpy() for part in model._rollout]
        rollouts.append([*parts, np.stack(earned, axis=1)])
        earned.clear()
        learn(model)

    monkeypatch.setattr(ScaledEnv, "step_wait", stepping)
    monkeypatch.setattr(MirroredPPO, "train", recording)
    other = load_scenario(scenario_file, {"seed": 1})
    arguments = {"scenario": [scenario, other]} if several else {}
    assert quick(tmp_path, settings=PAIRS, steps=576, **arguments).settings["mirrored"]
    assert len(rollouts) >= 6
    for seen, actions, log_probs, advantages, rewards in rollouts:
        np.testing.assert_array_equal(seen[::2], seen[1::2])
        assert (seen[0] != seen[2]).any()
        # Two different points of one density, drawn as a pair, lie opposite each other.
        assert (actions[::2] != actions[1::2]).all()
        np.testing.assert_allclose(log_probs[::2], log_probs[1::2], atol=1e-3)
        assert advantages.any()
        half = (rewards[::2] - rewards[1::2]) / 2
        np.testing.assert_allclose(advantages[::2], half, atol=1e-6)
        np.testing.assert_allclose(advantages[1::2], -half, atol=1e-6)


class OppositeNoise(DiagGaussianDistribution):
    def sample(self):
        mean, deviation = self.distribution.mean, self.distribution.stddev
        noise = torch.randn(len(mean) // 2, self.action_dim)
        return mean + deviation * torch.stack([noise, -noise], dim=1).reshape(mean.shape)


class HalfDifferences(RolloutBuffer):
    def compute_returns_and_advantage(self, last_values, dones):
        half = (self.rewards[:, ::2] - self.rewards[:, 1::2]) / 2
        self.advantages[:, ::2], self.advantages[:, 1::2] = half, -half


def with_the_librarys_loops(**arguments):
    model = PPO(**arguments, rollout_buffer_class=HalfDifferences)
    model.policy.action_dist = OppositeNoise(2)
    model.policy.value_net.requires_grad_(False)
    return model


# With a noise of 2, many actions leave their bounds. Batches of 20 leave a last one of 16.
@pytest.mark.parametrize("more", [{}, {"noise": 2.0, "batch_size": 20, "clip_range": 0.02}])
def test_it_learns_what_stable_baselines_own_loops_learn(quick, tmp_path, monkeypatch, more):
    def learned(name):
        settings = PAIRS | {"optimizer": "adam", "checkpoints": 1} | more
        run = quick(tmp_path / name, settings=settings, steps=384)
        assert run.settings["mirrored"]
        with np.load(run.folder / "policy.npz") as saved:
            weights = {key: saved[key] for key in saved if key.endswith((".weight", ".bias"))}
        return weights, run.learning_curve()["distance"]

    ours, distances = learned("ours")
    monkeypatch.setattr(algorithms, "MirroredPPO", with_the_librarys_loops)
    theirs, _ = learned("theirs")
    assert abs(distances[1] - distances[0]) > 0.01
    assert "mean.weight" in ours
    for name, weights in theirs.items():
        np.testing.assert_allclose(ours[name], weights, atol=1e-4, err_msg=name)


@pytest.mark.parametrize(
    ("arguments", "settings", "message"),
    [
        ({"role": "bidder"}, {}, "an operator with known types"),
        ({"options": {"types": "hidden"}}, {}, "an operator with known types"),
        ({}, {"gamma": 0.5}, "gamma = 0"),
        ({}, {"learn_noise": True}, "learn_noise = false"),
        ({}, {"n_envs": 3}, "an even n_envs"),
    ],
)
def test_where_pairs_would_mislead_it_is_off_and_refused(
    quick, tmp_path, arguments, settings, message
):
    with pytest.raises(InputError, match=f"mirrored needs .*{message}"):
        quick(tmp_path, settings=PAIRS | settings | {"mirrored": True}, **arguments)
    assert not quick(tmp_path, settings=PAIRS | settings, **arguments).settings["mirrored"]


@pytest.mark.parametrize(
    "changes", [{"planning": {"objective": "bill"}}, {"market": {"request": "two_way"}}], ids=str
)
def test_it_explores_more_where_markups_are_large(scenario, changes):
    usual, modern = (
        choose_settings("ppo", make_env("operator", scenario=each), {})
        for each in (scenario, scenario.with_settings(changes))
    )
    assert modern.noise > 2 * usual.noise


def test_a_sweep_from_before_the_setting_goes_on_without_it(scenario_file, tmp_path, monkeypatch):
    def older(folder, recipe, scenario, start=trainer.start_run):
        settings = {name: value for name, value in recipe.settings.items() if name != "mirrored"}
        return start(folder, recipe.model_copy(update={"settings": settings}), scenario)

    def run(seeds, more=""):
        grid = scenario_file.with_name("sweep.toml")
        settings = f"settings = {{ n_envs = 4, checkpoints = 1{more} }}"
        grid.write_text(f'scenarios = ["short.toml"]\nseeds = {seeds}\nsteps = 96\n{settings}')
        return sweep(grid, tmp_path / "out")

    with monkeypatch.context() as patch:
        patch.setattr(trainer, "start_run", older)
        run([0], ", mirrored = false")
    first, second = (tmp_path / f"out/runs/operator-ppo-short-seed{seed}" for seed in (0, 1))
    before = (first / "run.json").read_text()
    assert "mirrored" not in json.loads(before)["recipe"]["settings"]
    assert not run([0, 1]).failures
    assert (first / "run.json").read_text() == before
    assert open_run(second).settings == open_run(first).settings | {"mirrored": False}
