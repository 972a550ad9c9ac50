"""Run folders of every format open, score and train on."""

import json
import runpy
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from flexmarket import register_mechanism
from flexmarket.evaluation import evaluate
from flexmarket.training import load_policy, open_run, train
from flexmarket.training.runs import loop
from flexmarket.training.runs.archive import read_archive, write_archive

FIXTURES = Path(__file__).parents[1] / "fixtures"
HEADLINE = ["flexibility_error", "imbalance_error"]


def copy_of(name, tmp_path):
    return shutil.copytree(FIXTURES / name, tmp_path / "run")


@pytest.mark.parametrize(
    ("name", "role"), [("run_v1", "operator"), ("run_v2", "reporter"), ("run_v3", "metered-home")]
)
def test_a_stored_run_scores_as_it_did_and_trains_on(name, role, tmp_path, no_figure, own_registry):
    register_mechanism(runpy.run_path(str(FIXTURES / "run_v2" / "mechanism.py"))["Repay"](1.3))
    run = open_run(copy_of(name, tmp_path))
    assert (run.role, run.algo, run.seed, run.finished) == (role, "ppo", 0, True)
    env = run.make_env("validation")
    assert run.options == env.options
    policy = load_policy(run.folder)
    scores = [evaluate(policy, run.make_env("validation", each)) for each in run.scenarios]
    stored = dict(run.validation)
    if stored.pop("phantom_share", None) is not None:
        # The metered home is paid for less than nothing, of which no share is phantom.
        assert all(each["paid_kwh"] < 0 and each["phantom_share"] is None for each in scores)
    means = {name: np.mean([each[name] for each in scores]) for name in stored}
    assert means == pytest.approx(stored, rel=0.02)
    longer = train(role, run.folder, resume=True, steps=run.steps_done + 1)
    assert longer.steps_done > run.steps_done
    assert tuple(longer.validation) == evaluate(longer.policy(), env).headline


def test_format_1s_distance_is_never_mixed_with_todays(tmp_path):
    folder = copy_of("run_v1", tmp_path)
    before = open_run(folder)
    old, kept = before.learning_curve(), evaluate(before.policy(), before.make_env("validation"))
    run = train("operator", folder, resume=True, steps=6145)
    curve = run.learning_curve().set_index("step")
    assert list(curve["format_1_distance"].dropna()) == list(old["distance"])
    np.testing.assert_allclose(curve["tracking_error"][:5], old["tracking_error"], rtol=1e-3)
    # Only the first and the last of the old policies can be had again.
    assert list(curve["distance"].dropna().index) == [0, 6144, 6336]
    assert curve["distance"][6144] == pytest.approx(kept.distance)
    np.testing.assert_allclose(curve["distance"], curve[HEADLINE].sum(axis=1, skipna=False))
    record = json.loads((folder / "run.json").read_text())
    assert (record["format_version"], record["status"]["format_1_steps"]) == (3, 6144)
    assert (folder / "learning.png").exists()

    again = train("operator", folder, resume=True, steps=6400).learning_curve().set_index("step")
    pd.testing.assert_frame_equal(again[:6], curve)


def test_a_checkpoint_that_only_the_old_distance_flattered_is_dropped(tmp_path, no_figure):
    folder = copy_of("run_v1", tmp_path)
    run_id = json.loads((folder / "run.json").read_text())["run_id"]
    header, arrays = read_archive(folder / "checkpoint.npz", run_id)
    header["best_step"], header["curve"][1]["distance"] = 1536, 0.0
    arrays["best/mean.bias"] = arrays["best/mean.bias"] + 0.5
    write_archive(folder / "checkpoint.npz", run_id, header, arrays)
    run = train("operator", folder, resume=True, steps=6145)
    distance = run.learning_curve().set_index("step")["distance"]
    assert distance[1536] > 2 * distance[6144]
    assert run.best_step == distance[1:].idxmin() >= 6144


def test_a_migration_that_is_cut_short_is_not_made_twice(tmp_path, monkeypatch, no_figure):
    folder = copy_of("run_v1", tmp_path)
    old = open_run(folder).learning_curve()
    with monkeypatch.context() as patch:
        patch.setattr(loop, "write_record", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            train("operator", folder, resume=True, steps=6145)
    curve = train("operator", folder, resume=True, steps=6145).learning_curve()
    assert list(curve["format_1_distance"].dropna()) == list(old["distance"])


def test_an_option_that_is_newer_than_the_run_has_its_default(quick, tmp_path, monkeypatch):
    from flexmarket.training.runs import trainer

    def without_penalty(folder, recipe, scenario, start=trainer.start_run):
        options = {name: value for name, value in recipe.options.items() if name != "penalty"}
        return start(folder, recipe.model_copy(update={"options": options}), scenario)

    monkeypatch.setattr(loop, "save_learning_figure", lambda *_: None)
    monkeypatch.setattr(trainer, "start_run", without_penalty)
    run = quick(tmp_path)
    assert "penalty" not in (tmp_path / "run.json").read_text()
    assert run.options["penalty"] == "absolute"
    assert train("operator", tmp_path, resume=True, steps=288).steps_done == 288
    with pytest.raises(ValueError, match="penalty is 'absolute' in the run"):
        train("operator", tmp_path, resume=True, options={"penalty": "squared"})
