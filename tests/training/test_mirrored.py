import json

import numpy as np
import pytest

from flexmarket import InputError, load_scenario
from flexmarket.envs import make_env
from flexmarket.training import open_run, sweep
from flexmarket.training.learners.mirrored import MirroredBuffer
from flexmarket.training.learners.settings import choose_settings
from flexmarket.training.runs import trainer

pytestmark = pytest.mark.usefixtures("no_figure")

PAIRS = {"n_envs": 4}


@pytest.mark.parametrize("several", [False, True])
def test_a_pair_meets_one_round_with_opposite_noise(
    quick, scenario, scenario_file, tmp_path, monkeypatch, several
):
    rollouts, compute = [], MirroredBuffer.compute_returns_and_advantage

    def recording(buffer, last_values, dones):
        compute(buffer, last_values, dones)
        parts = (buffer.observations, buffer.actions, buffer.log_probs)
        rollouts.append([part.copy() for part in (*parts, buffer.rewards, buffer.advantages)])

    monkeypatch.setattr(MirroredBuffer, "compute_returns_and_advantage", recording)
    other = load_scenario(scenario_file, {"seed": 1})
    arguments = {"scenario": [scenario, other]} if several else {}
    assert quick(tmp_path, settings=PAIRS, steps=576, **arguments).settings["mirrored"]
    assert len(rollouts) >= 6
    for seen, actions, log_probs, rewards, advantages in rollouts:
        np.testing.assert_array_equal(seen[:, ::2], seen[:, 1::2])
        assert (seen[:, 0] != seen[:, 2]).any()
        # Two different points of one density, drawn as a pair, lie opposite each other.
        assert (actions[:, ::2] != actions[:, 1::2]).all()
        np.testing.assert_allclose(log_probs[:, ::2], log_probs[:, 1::2], atol=1e-3)
        half = (rewards[:, ::2] - rewards[:, 1::2]) / 2
        np.testing.assert_allclose(advantages[:, ::2], half, atol=1e-6)
        np.testing.assert_allclose(advantages[:, 1::2], -half, atol=1e-6)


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
