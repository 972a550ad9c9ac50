import dataclasses
import json
import threading
from contextlib import contextmanager

import numpy as np
import pytest
import torch
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from flexmarket import FlexmarketError, InputError
from flexmarket.core.market.uniform import Uniform
from flexmarket.core.scenario import load_scenario
from flexmarket.envs import make_env
from flexmarket.evaluation import evaluate
from flexmarket.training import as_vec_env, open_run, train
from flexmarket.training.learners.algorithms import ALGORITHMS
from flexmarket.training.learners.settings import checkpoint_steps, choose_settings
from flexmarket.training.learners.spikes import with_price_spikes
from flexmarket.training.runs.recipes import make_recipe
from flexmarket.training.runs.run import policy_of

pytestmark = pytest.mark.usefixtures("no_figure")
ALGOS = ["ppo", "sac", "td3"]


def results(run):
    return [(run.folder / name).read_bytes() for name in ("policy.npz", "learning.csv")]


def calling(function, after):
    """Progress that calls a function once training has passed a step."""

    @contextmanager
    def progress(description, total):
        done = 0

        def advance(count):
            nonlocal done
            done += count
            if description.startswith("Training") and done > after:
                function()

        yield advance

    return progress


def interrupt():
    raise KeyboardInterrupt


@pytest.mark.parametrize("algo", ALGOS)
def test_a_bidder_learns_its_best_response(scenario, tmp_path, algo):
    steps = 15_000 if algo == "ppo" else 6_000
    settings = {"n_envs": 24, "checkpoints": 2, "net_arch": [32, 32], "batch_size": 192}
    settings |= {"learning_rate": 0.01, "learning_rate_decay": 0.3}
    settings |= {} if algo == "ppo" else {"learning_starts": 500, "gradient_steps": 2}
    run = train("bidder", tmp_path, scenario=scenario, algo=algo, steps=steps, settings=settings)
    regret = evaluate(run.policy(), run.make_env("test")).scores["bidding_regret"]
    assert regret < 0.25 * run.learning_curve()["bidding_regret"][0]


@pytest.mark.parametrize(
    ("role", "algo", "options"),
    [
        ("operator", "sac", {"types": "hidden", "observation": "summary"}),
        ("operator", "td3", {"budget": "enforced", "penalty": "squared"}),
        ("operator", "ppo", {"feedback": True}),
        ("operator", "ppo", {"episode": "round", "penalty": "log", "info": "numeric"}),
        ("bidder", "td3", {"home": "all", "feedback": True}),
        ("bidder", "sac", {"home": "home_2", "reward": "utility"}),
        ("reporter", "ppo", {"home": "all", "gamma_report": "day"}),
        ("reporter", "sac", {"channels": ("gamma", "baseline", "range"), "bidding": "free"}),
        ("reporter", "td3", {"mechanism": "vcg"}),
    ],
)
def test_the_policy_kept_scores_what_its_curve_says(quick, tmp_path, role, algo, options):
    run = quick(tmp_path, role, algo, options=options)
    curve = run.learning_curve().set_index("step")
    assert list(curve.index) == [0, 72, 144, 216]
    best = 216 if run.settings["keep"] == "last" else curve["distance"].iloc[1:][::-1].idxmin()
    assert run.best_step == best
    distance = evaluate(run.policy(), run.make_env("validation")).distance
    assert distance == pytest.approx(curve["distance"][best], rel=1e-9)


@pytest.mark.parametrize(
    ("algo", "settings"),
    [
        ("ppo", {"learn_noise": True}),
        ("ppo", {"optimizer": "adam"}),
        ("ppo", {"gamma": 0.0, "n_envs": 2, "mirrored": True}),
        ("sac", {}),
        ("td3", {}),
    ],
)
def test_resuming_gives_the_same_bytes_as_never_stopping(quick, tmp_path, algo, settings):
    arguments = {"algo": algo, "steps": 432, "settings": {"gamma": 0.5} | settings}
    whole = quick(tmp_path / "whole", **arguments)
    with pytest.raises(KeyboardInterrupt):
        quick(tmp_path / "cut", progress=calling(interrupt, after=200), **arguments)
    cut = open_run(tmp_path / "cut")
    assert (cut.finished, cut.steps_done) == (False, 144)
    resumed = train("operator", cut.folder.rename(tmp_path / "moved"), resume=True)
    assert resumed.finished
    assert results(resumed) == results(whole)


def test_resuming_after_a_kill_and_never_beside_a_live_run(
    quick, trained, tmp_path, fork, wait_for
):
    def hang():
        (tmp_path / "midway").touch()
        threading.Event().wait()

    folder = tmp_path / "run"
    process = fork(lambda: quick(folder, progress=calling(hang, after=100)))
    wait_for((tmp_path / "midway").exists)
    with pytest.raises(InputError, match="another process"):
        train("operator", folder, resume=True)
    process.kill()
    process.join()
    (folder / ".0123.partial.npz").write_bytes(b"half a checkpoint")
    assert results(train("operator", folder, resume=True)) == results(trained)
    assert not list(folder.glob(".*.npz"))


def test_resuming_before_the_first_checkpoint(quick, trained, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        quick(tmp_path, progress=lambda *_: interrupt())
    with pytest.raises(InputError, match="before its first checkpoint"):
        open_run(tmp_path).policy()
    assert results(quick(tmp_path, resume=True)) == results(trained)


@pytest.mark.parametrize("algo", ["ppo", "sac"])
def test_a_finished_run_goes_on_only_with_a_larger_budget(quick, tmp_path, algo):
    before = results(quick(tmp_path, algo=algo))
    assert results(train("operator", tmp_path, resume=True)) == before
    run = train("operator", tmp_path, resume=True, steps=432)
    assert list(run.learning_curve()["step"]) == [0, 72, 144, 216, 288, 432]
    assert json.loads((tmp_path / "run.json").read_text())["status"]["earlier_budgets"] == [216]


def test_the_seed_decides_and_the_callers_streams_are_left_alone(quick, trained, tmp_path):
    torch.manual_seed(1)
    state = torch.get_rng_state()
    assert results(quick(tmp_path / "same")) == results(trained)
    assert torch.equal(torch.get_rng_state(), state)
    assert results(quick(tmp_path / "other", seed=1))[1] != results(trained)[1]


def test_the_test_days_have_no_influence(quick, scenario, trained, tmp_path):
    load = scenario.load_profiles_kw.copy()
    load[:, scenario.split_days("test")] *= 0.5
    changed = dataclasses.replace(scenario, load_profiles_kw=load)
    assert results(quick(tmp_path, scenario=changed))[1] == results(trained)[1]


def test_tensorboard_holds_the_curve(trained):
    events = EventAccumulator(str(trained.folder / "tensorboard")).Reload()
    logged = [(event.step, event.value) for event in events.Scalars("validation/distance")]
    np.testing.assert_allclose(logged, trained.learning_curve()[["step", "distance"]], rtol=1e-6)
    assert (trained.folder / "learning.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("activation", ["tanh", "relu", "silu"])
@pytest.mark.parametrize("algo", ALGOS)
def test_the_numpy_policy_acts_as_stable_baselines3_does(scenario, algo, activation):
    env = make_env("operator", 8, scenario=scenario)
    overrides = {"activation": activation, "net_arch": [16, 8, 4], "n_envs": 8}
    learner = ALGORITHMS[algo](as_vec_env(env), choose_settings(algo, env, overrides), seed=0)
    for weights in learner.model.policy.parameters():
        weights.data += 0.2 * torch.randn(weights.shape)
    observations = env.reset(seed=0)[0]
    unscaled = {"observation_mean": np.float32(0), "observation_std": np.float32(1)}
    recipe = make_recipe("operator", [scenario], algo, 0, {}, overrides)
    policy = policy_of(recipe, learner.actor() | unscaled)
    for given in (observations, observations[0]):
        ours, theirs = policy.predict(given)[0], learner.model.predict(given, deterministic=True)[0]
        np.testing.assert_allclose(ours, theirs, atol=1e-5, strict=True)
    many = np.repeat(observations[:1], 5000, axis=0)
    ours, theirs = (each.predict(many, deterministic=False)[0] for each in (policy, learner.model))
    np.testing.assert_allclose(ours.std(axis=0), theirs.std(axis=0), rtol=0.1, atol=1e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"role": "regulator"}, "role must be one of"),
        ({"algo": "dqn"}, "algo must be one of"),
        ({"steps": 0}, "steps: should be greater"),
        ({"seed": -1}, "seed must be"),
        ({"settings": {"learning_rat": 1}}, "did you mean 'learning_rate'"),
        ({"settings": {"gamma": 2}}, "gamma: should be less"),
        ({"settings": {"steps": 5}}, "twice"),
        ({"options": {"types": "secret"}}, "types must be one of"),
        ({"options": {"channels": ["gamma"]}}, "channels"),
        ({"options": {"split": "test"}}, "training days"),
        ({"options": {"max_episode_steps": 5}}, "whole training days"),
        ({"scenario": "atlantis"}, "atlantis"),
        ({"resume": True}, "not both"),
    ],
)
def test_bad_input_is_named_before_anything_is_replaced(quick, trained, copy, arguments, message):
    with pytest.raises(InputError, match=message):
        quick(copy, overwrite=True, **arguments)
    assert results(open_run(copy)) == results(trained)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"role": "bidder"}, "role is 'operator' in the run, not 'bidder'"),
        ({"algo": "sac"}, "algo is 'ppo' in the run"),
        ({"seed": 4}, "seed is 0 in the run, not 4"),
        ({"options": {"types": "hidden"}}, "options.types is 'known'"),
        ({"settings": {"gamma": 0.5}}, "settings.gamma is 0.0"),
        ({"scenario": "san-francisco"}, "other settings or data"),
        ({"steps": 100}, "not lower"),
    ],
)
def test_resuming_with_other_settings_is_refused(copy, arguments, message):
    with pytest.raises(InputError, match=message):
        train(**{"role": "operator", "out": copy, "resume": True} | arguments)


def test_nothing_is_overwritten_unasked(quick, copy, tmp_path):
    (copy / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="already holds a run"):
        quick(copy, seed=5)
    assert quick(copy, seed=5, overwrite=True).seed == 5
    assert (copy / "notes.txt").read_text() == "mine"
    assert len(list((copy / "tensorboard").iterdir())) == 1

    (tmp_path / "scenario").mkdir()
    with pytest.raises(InputError, match="would replace its scenario"):
        quick(tmp_path, overwrite=True)
    with pytest.raises(InputError, match="no run in"):
        quick(tmp_path / "absent", resume=True)


def test_a_mechanism_of_ones_own_is_recorded_by_name(quick, tmp_path):
    class Mine(Uniform):
        name = "mine"

    run = quick(tmp_path, "reporter", options={"mechanism": Mine()})
    assert evaluate(run.policy(), run.make_env(mechanism=Mine())).options == run.options
    with pytest.raises(InputError, match="'mine'"):
        run.make_env()


def test_spikes_raise_only_a_share_of_training_prices():
    year = load_scenario()
    spiky = with_price_spikes(year, 0.1, ceiling=64.0, seed=0)
    raised, train_days = spiky.lem_price != year.lem_price, year.split_days("train")
    assert raised[train_days].mean() == pytest.approx(0.1, abs=0.015)
    assert raised[train_days].sum() == raised.sum()
    factors = spiky.lem_price[raised] / year.lem_price[raised]
    assert 1 < factors.min() < 25 < factors.max() < 30


def test_divergence_is_reported_and_a_policy_is_kept(quick, tmp_path):
    with pytest.raises(FlexmarketError, match="diverged"):
        quick(tmp_path, algo="td3", settings={"learning_rate": 1e30})
    run = open_run(tmp_path)
    assert np.isfinite(evaluate(run.policy(), run.make_env()).distance)


def test_the_batch_fits_the_day_the_budget_and_the_homes(scenario):
    hourly = make_env("bidder", 1, scenario=scenario)
    tuned = choose_settings("ppo", hourly, {})
    quarterly = make_env("bidder", 1, scenario=load_scenario("san-francisco", {"step_minutes": 15}))
    finer = choose_settings("ppo", quarterly, {})
    assert (finer.n_steps, finer.n_envs * 4) == (96, tuned.n_envs)
    assert checkpoint_steps(choose_settings("ppo", hourly, {"steps": 1000}), 24) == [1008]
    together = make_env("bidder", 3, scenario=scenario, home="all")
    assert choose_settings("sac", together, {"n_envs": 10}).n_envs == 12
    uneven = choose_settings("ppo", hourly, {"n_envs": 2, "n_steps": 10, "steps": 150})
    assert checkpoint_steps(uneven, 24) == [60, 120, 180]
