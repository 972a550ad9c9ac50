import json
import shutil
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest

from flexmarket import InputError
from flexmarket.core.scenario import load_scenario
from flexmarket.envs import make_env
from flexmarket.evaluation import evaluate
from flexmarket.training import load_policy, open_run, train

TWO_HOMES = {"data": {"start": "2021-07-01", "end": "2021-07-03"}, "homes": [{"count": 2}]}


def use(folder):
    run = open_run(folder)
    return run.policy(), run.scenario, run.learning_curve()


def test_a_policy_needs_no_torch_and_train_says_what_to_install(trained, tmp_path):
    script = f"""
import sys
sys.modules.update(torch=None, stable_baselines3=None)
from flexmarket.cli import main
from flexmarket.training import load_policy
policy = load_policy({str(trained.folder)!r})
print(policy.predict([0] * len(policy.observation_names))[0].shape)
main(["train", "operator", "--out", "run"])
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, cwd=tmp_path
    )
    assert (done.returncode, done.stdout) == (2, "(2,)\n")
    assert 'pip install ".[train]"' in done.stderr
    assert not list(tmp_path.iterdir())


def test_the_folder_says_what_it_is_and_holds_no_pickle_or_path(trained, scenario):
    assert trained.scenario.fingerprint == scenario.fingerprint
    assert trained.versions["numpy"] == np.__version__
    assert {"torch", "stable-baselines3", "flexmarket"} <= set(trained.versions)
    assert trained.options["budget"] == "free"
    for path in trained.folder.rglob("*.npz"):
        with np.load(path, allow_pickle=False) as arrays:
            assert all(arrays[name].dtype.kind != "O" for name in arrays)
    assert str(trained.folder.parent) not in (trained.folder / "run.json").read_text()


def test_a_run_outlives_its_data_files(quick, tmp_path, no_figure):
    hours = np.arange("2021-07-01T00", "2021-07-07T00", dtype="datetime64[h]")
    rows = [f"{hour}:00-08:00,{40 + index % 24}" for index, hour in enumerate(hours)]
    prices = tmp_path / "prices.csv"
    prices.write_text("\n".join(["time,price_usd_per_mwh", *rows]))
    run = quick(tmp_path / "run", scenario={"data": {"prices": {"file": str(prices)}}})
    before = evaluate(run.policy(), run.make_env()).scores
    prices.unlink()
    moved = open_run(run.folder.rename(tmp_path / "elsewhere"))
    assert evaluate(moved.policy(), moved.make_env()).scores == before
    assert list(json.loads((moved.folder / "run.json").read_text())["data_sha256"]) == ["prices"]


@pytest.mark.parametrize("spoil", ["remove", "empty", "halve", "garble"])
def test_damage_to_any_file_is_named(trained, tmp_path, spoil):
    saved = [f"scenario/{path.name}" for path in (trained.folder / "scenario").iterdir()]
    for index, name in enumerate(["run.json", "policy.npz", "learning.csv", *saved]):
        folder = shutil.copytree(trained.folder, tmp_path / str(index))
        content = (folder / name).read_bytes()
        half = len(content) // 2
        garbled = content[:half] + b"\xff\xfe" * 100 + content[half + 200 :]
        if spoil == "remove":
            (folder / name).unlink()
        else:
            spoilt = {"empty": b"", "halve": content[:half], "garble": garbled}[spoil]
            (folder / name).write_bytes(spoilt)
        with pytest.raises(InputError, match="is damaged"):
            use(folder)


def test_a_damaged_checkpoint_stops_resuming_but_not_the_policy(copy):
    (copy / "checkpoint.npz").write_bytes((copy / "checkpoint.npz").read_bytes()[:-100])
    with pytest.raises(InputError, match=r"damaged: checkpoint\.npz"):
        train("operator", copy, resume=True, steps=1000)
    assert open_run(copy).finished
    assert load_policy(copy).role == "operator"


def test_pickled_weights_are_refused(copy):
    np.savez(copy / "policy.npz", header=np.array([{"run_id": 1}], dtype=object))
    with pytest.raises(InputError, match=r"damaged.*allow_pickle"):
        load_policy(copy)


def test_observations_on_another_scale_are_refused_until_the_advice_is_taken(trained, scenario):
    def scored(name, **options):
        env = gym.make(f"flexmarket/{name}", scenario=scenario, split="test", **options)
        return evaluate(trained.policy(), env).distance

    with pytest.raises(InputError, match='Make the environment with scaling="asinh"'):
        scored("Operator-v1")
    assert scored("Operator-v1", scaling="asinh") == pytest.approx(scored("Operator-v0"))


def test_another_runs_weights_are_refused(quick, copy, tmp_path, no_figure):
    shutil.copy(quick(tmp_path / "other", seed=1).folder / "policy.npz", copy)
    with pytest.raises(InputError, match=r"mismatched: policy\.npz belongs to another run"):
        load_policy(copy)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format_version": 3', '"format_version": 4', "upgrade flexmarket"),
        ('"seed": 0', '"seed": 1', "changed after training"),
        ('"role": "operator"', '"role": 3', "damaged.*recipe.role"),
    ],
)
def test_an_edited_record_is_refused(copy, old, new, message):
    (copy / "run.json").write_text((copy / "run.json").read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        open_run(copy)


def test_windows_line_ends_are_no_damage(copy, scenario):
    for path in copy.rglob("*"):
        if path.suffix in (".json", ".toml", ".csv"):
            path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    assert use(copy)[1].fingerprint == scenario.fingerprint


def test_a_folder_of_runs_is_pointed_out(copy):
    with pytest.raises(InputError, match="holds runs, such as"):
        open_run(copy.parent)


def test_a_policy_refuses_what_it_does_not_fit(trained, scenario):
    for role, options, message in [
        ("bidder", {}, "role is operator"),
        ("operator", {"types": "hidden"}, "observation does not fit"),
        ("operator", {"budget": "enforced"}, "does not fit"),
    ]:
        with pytest.raises(InputError, match=message):
            load_policy(trained.folder, make_env(role, scenario=scenario, **options))
    with pytest.raises(InputError, match='observation="summary"'):
        trained.make_env(scenario=TWO_HOMES)
    policy = trained.policy()
    with pytest.raises(InputError, match=r"shape \(3,\)"):
        policy.predict(np.zeros(3))
    with pytest.raises(InputError, match="NaN"):
        policy.predict(np.full(len(policy.observation_names), np.nan))


def test_a_policy_refuses_actions_that_stand_for_other_prices(trained, scenario):
    with pytest.raises(InputError, match="markup reaches 5 USD/kWh"):
        trained.make_env(scenario=scenario.with_settings({"market": {"max_markup": 5.0}}))


def test_a_summary_policy_runs_on_another_population(quick, tmp_path, no_figure):
    run = quick(tmp_path, options={"observation": "summary"})
    result = evaluate(run.policy(), run.make_env(scenario=load_scenario(TWO_HOMES)))
    assert len(result.by_home) == 2
