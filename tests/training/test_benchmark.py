import json
import multiprocessing
import runpy
import sys
from pathlib import Path

import pytest

from flexmarket import InputError
from flexmarket.cli import main
from flexmarket.evaluation import Suite, evaluate
from flexmarket.training import benchmark, open_run
from flexmarket.training.benchmarking import runner, shipped

ROOT = Path(__file__).parents[2]
FROZEN = json.loads((ROOT / "tests/fixtures/suite_v1/frozen.json").read_bytes())
AGENT = """
def train(task, seed):
    env = task.make_env()
    return task.reference(env) if seed else task.floor(env)

def flaky(task, seed):
    if seed:
        raise RuntimeError("<b>diverged</b>")
    return train(task, seed)

def forgetful(task, seed):
    pass

def lonely(task):
    pass
"""


@pytest.fixture(autouse=True)
def short(week, monkeypatch):
    """The suite's tasks on six days."""
    tasks = Suite("synthetic", week, FROZEN["week"])
    monkeypatch.setattr(runner, "suite", lambda track: tasks)
    return tasks


@pytest.fixture
def agent(tmp_path, monkeypatch):
    """A user's module, in the folder that they work in."""
    (path := tmp_path / "my_agent.py").write_text(AGENT)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    yield path
    sys.modules.pop("my_agent", None)


@pytest.fixture
def own(agent, monkeypatch):
    """Two seeds of the operator's task, with no page."""
    monkeypatch.syspath_prepend(agent.parent)
    monkeypatch.setattr("flexmarket.evaluation.report.suite_page.write_benchmark", lambda *_: None)

    def run(function="train", **arguments):
        usual = {"algos": [f"my_agent:{function}"], "tasks": ["operator"], "seeds": 2}
        return benchmark("out", **usual | arguments)

    return run


def scores(result):
    return [round(run.score, 3) for run in result.runs]


def test_the_command_scores_a_users_function_and_a_failure_stops_no_other(
    agent, week, monkeypatch, capsys
):
    cheap = {name: FROZEN["week"]["tasks"][name] for name in ("operator", "reporter")}
    tasks = Suite("synthetic", week, FROZEN["week"] | {"tasks": cheap})
    monkeypatch.setattr(runner, "suite", lambda track: tasks)
    words = "benchmark --algo my_agent:train --algo my_agent:flaky --seeds 2 --json"
    with pytest.raises(SystemExit, match="1"):
        main(words.split())
    printed, folder = capsys.readouterr(), Path("runs/benchmark-synthetic")
    document = json.loads((folder / "benchmark.json").read_bytes())
    assert document == json.loads(printed.out)
    assert (document["format_version"], document["suite_version"]) == (1, 1)
    whole, flaky = document["algorithms"].values()
    # Two floors and two references.
    assert whole["overall"]["iqm"] == pytest.approx(0.5, abs=1e-3)
    assert whole["tasks"]["reporter"] == pytest.approx({"iqm": 0.5, "low": 0, "high": 1}, abs=1e-3)
    assert flaky["overall"] is None
    assert (len(document["runs"]), len(document["failures"])) == (6, 2)
    assert "Failed: reporter-my_agent-flaky-seed1: RuntimeError" in printed.err
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "my_agent:train scores 0.500 over the suite." in page
    assert "&lt;b&gt;diverged" in page


def test_only_what_is_left_is_done_and_no_stale_score_is_kept(own, agent):
    assert own(seeds=1).overall == {"my_agent:train": None}
    again = own()
    assert (again.trained, scores(again)) == (["operator-my_agent-train-seed1"], [0, 1])
    Path("out/runs/operator-my_agent-train-seed0/score.json").write_text("{")
    agent.write_text(AGENT + "# edited")
    damaged, stale = own().failures.values()
    assert "not valid JSON" in damaged
    assert "another source. --overwrite" in stale
    assert scores(own(overwrite=True)) == [0, 1]


def test_local_processes_give_the_same_scores(own, monkeypatch):
    if "fork" not in multiprocessing.get_all_start_methods():
        pytest.skip("needs fork")
    context = multiprocessing.get_context("fork")
    monkeypatch.setattr(multiprocessing, "get_context", lambda method: context)
    assert scores(own(workers=2)) == [0, 1]


def test_a_dask_worker_sends_its_score_back(own):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, processes=False, **local
    ) as cluster:
        assert scores(own(scheduler=cluster.scheduler_address)) == [0, 1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"algos": ["dqn"]}, "ppo, sac, td3 or module:function"),
        ({"algos": ["my_agent.py:train"]}, "such as my_agent:train"),
        ({"algos": ["absent_agent:train"]}, "No module named 'absent_agent'"),
        ({"algos": "ppo"}, "must be a list"),
        ({"function": "absent"}, "has no function absent"),
        ({"function": "lonely"}, "must take a task and a seed"),
        ({"tasks": ["bidder"]}, "storage_bidder"),
        ({"seeds": 0}, "seeds must be"),
        ({"workers": 0}, "workers must be"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(own, arguments, message):
    with pytest.raises(InputError, match=message):
        own(**arguments)
    assert not Path("out").exists()


def test_a_function_that_returns_nothing_is_told_so(own):
    assert "must return a policy" in next(iter(own("forgetful").failures.values()))


@pytest.mark.parametrize("algo", ["ppo", "sac", "td3"])
def test_each_recipe_sees_and_does_what_its_task_does(short, algo):
    for task in short.values():
        env, recipe = task.make_env().unwrapped, shipped.ShippedJob.of(task, algo, 0, False).recipe
        assert recipe.observation_names == list(env.observation_names)
        assert recipe.action_ceilings == env.action_ceilings
        changed = {name for name, value in env.options.items() if recipe.options[name] != value}
        assert changed <= ({"penalty", "episode"} if task.name == "operator" else {"reward"})


def test_a_shipped_run_scores_as_evaluate_says_and_is_kept(short, own, no_figure, monkeypatch):
    monkeypatch.setattr(shipped, "QUICK_SHARE", 1e-5)
    result = own(algos=[], seeds=1, quick=True)
    run = open_run("out/runs/operator-ppo-seed0")
    errors = evaluate(run.policy(), run.make_env("test"))
    largest = max(errors.flexibility_error, errors.imbalance_error)
    assert result.runs[0].score == pytest.approx(1 - largest / short["operator"].floor_value, 1e-4)
    assert "quick run" in result.caveats[0]
    assert own(algos=[], seeds=1, quick=True).trained == []
    assert "steps is" in own(algos=["ppo"], seeds=1).failures["operator-ppo-seed0"]


def test_the_example_gives_a_policy_that_its_seed_decides(short):
    train = runpy.run_path(str(ROOT / "examples/own_algorithm.py"))["train"]
    task = short["reporter"]
    first, same, other = (task.score(train(task, seed, steps=320)) for seed in (0, 0, 1))
    assert first == same != other
