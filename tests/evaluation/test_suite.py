"""The suite is frozen. If a test of that fails, undo the change, or make a new version.

`benchmarks/suite.py` plays every test day, which takes too long here. These tests hold the
scenarios and the tasks' terms to the record, and the floors and references to a short scenario's.
"""

import hashlib
import json
import tomllib
from pathlib import Path

import numpy as np
import pytest

from flexmarket import InputError, load_scenario
from flexmarket.baselines import baseline_policy
from flexmarket.core.scenario import real_data
from flexmarket.evaluation import Suite, evaluate, score_reports, suite, suites
from flexmarket.evaluation.suite_results import over_tasks

FROZEN = json.loads((Path(__file__).parents[1] / "fixtures/suite_v1/frozen.json").read_bytes())
NAMES = ["operator", "blind_operator", "storage_bidder", "reporter", "metered_home", "patient_home"]


def digest(document):
    return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()


@pytest.fixture(scope="module")
def short(week):
    return Suite("synthetic", week, FROZEN["week"])


def test_the_record_and_the_synthetic_scenario_are_frozen():
    tasks = suite()
    assert (tasks.version, list(tasks)) == (1, NAMES)
    assert digest(json.loads(suites.RECORD_FILE.read_bytes())) == FROZEN["record_sha256"]
    assert tasks.scenario.fingerprint == tasks.fingerprint
    for split, days in FROZEN["split_sha256"].items():
        assert digest(tasks.scenario.split_days(split).tolist()) == days


def test_the_real_scenarios_files_are_frozen():
    files = (real_data.PRICES_2021, real_data.WEATHER, real_data.HOMES)
    assert [file.sha256 for file in files] == FROZEN["real_files_sha256"]
    settings = tomllib.loads(real_data.REAL_SCENARIO_FILE.read_text(encoding="utf-8"))
    assert digest(settings) == FROZEN["real_settings_sha256"]


@pytest.mark.parametrize("name", NAMES)
def test_each_tasks_terms_floor_and_reference_are_frozen(short, name):
    task, terms = short[name], FROZEN["terms"][name]
    env = task.make_env("test").unwrapped
    # An option that is added later is no change, if its default leaves the rest as it was.
    assert {key: env.options[key] for key in terms["options"]} == terms["options"]
    assert digest([env.observation_names, env.action_names]) == terms["names_sha256"]
    assert short.doubt is None
    assert task.score(make_policy=task.floor) == pytest.approx(0, abs=1e-3)
    assert task.score(task.reference(env)) == pytest.approx(1, abs=1e-3)


def test_another_scenario_is_said(monkeypatch):
    monkeypatch.setattr(suites, "load_scenario", lambda name: load_scenario(name, {"seed": 1}))
    with pytest.warns(UserWarning, match="not bit for bit"):
        suite()


def test_a_score_is_the_share_of_the_way_to_the_reference_and_is_not_clipped(short):
    def idle(observation):
        assert observation.ndim == 1
        return [0.0]

    task = short["metered_home"]
    share = evaluate(idle, task.make_env("test"))["share_of_best_gain"]
    assert task.score(idle) == pytest.approx(share, abs=1e-5)
    assert share < 0


def test_an_operator_is_scored_by_its_larger_error(short):
    task, larger = short["operator"], set()
    for name in ("offer_nothing", "random"):
        env = task.make_env("test")
        result = evaluate(baseline_policy(name, env), env)
        errors = result.flexibility_error, result.imbalance_error
        value = task.value(make_policy=lambda env, name=name: baseline_policy(name, env).__call__)
        assert value == pytest.approx(max(errors))
        larger.add(np.argmax(errors))
    assert larger == {0, 1}


def test_the_best_lie_gains_what_the_audit_finds(short):
    task = short["reporter"]
    env = task.make_env("test")
    found = score_reports(evaluate(task.floor(env), env)).searched_gain_usd_per_day
    assert task.reference_value - task.floor_value == pytest.approx(found, rel=1e-4)


def test_only_the_teaching_of_a_task_can_be_changed(short):
    home = short["patient_home"]
    assert home.make_env(num_envs=2, reward="gain").unwrapped.options["reward"] == "gain"
    assert short["operator"].make_env(penalty="absolute").unwrapped.split == "train"
    for option in ({"penalty": False}, {"rule": "adjusted"}, {"scenario": "paper"}):
        with pytest.raises(InputError, match="is frozen"):
            home.make_env(**option)
    with pytest.raises(InputError, match="either a policy or make_policy"):
        home.score()
    with pytest.raises(InputError, match="role is reporter"):
        home.score(short["reporter"].floor(short["reporter"].make_env()))
    with pytest.raises(InputError, match="track must be one of 'synthetic', 'real'"):
        suite("Real")


def test_the_interval_over_tasks_is_scipys_bootstrap_of_each_task_apart():
    from scipy import stats

    table = np.random.default_rng(0).normal(np.arange(6)[:, None], 0.5, (6, 5))
    expected = stats.bootstrap(
        list(table),
        lambda *rows, axis: stats.trim_mean(np.concatenate(rows, axis), 0.25, axis),
        method="percentile",
        rng=np.random.default_rng(1),
    ).confidence_interval
    found = over_tasks(table)
    assert found.iqm == pytest.approx(stats.trim_mean(table.ravel(), 0.25))
    assert (found.low, found.high) == pytest.approx(tuple(expected), abs=0.01)


def test_differences_between_tasks_do_not_widen_the_interval():
    found = over_tasks([[0, 0], [1, 1], [3, 3], [100, 100]])
    assert (found.low, found.iqm, found.high) == (2, 2, 2)
    assert over_tasks([[0], [1]]).low is None
