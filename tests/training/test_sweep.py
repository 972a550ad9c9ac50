import json
import logging
import multiprocessing
import os
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

from flexmarket import FlexmarketError, InputError
from flexmarket.evaluation import evaluate
from flexmarket.training import open_run, sweep
from flexmarket.training.runs.loop import TrainingLoop
from flexmarket.training.sweeps import workers
from flexmarket.training.sweeps.grid import read_sweep

pytestmark = pytest.mark.usefixtures("no_figure")

GRID = """
scenarios = ["short.toml"]
seeds = [0, 1, 2]
steps = 216
settings = { n_envs = 3, checkpoints = 3, net_arch = [8, 8], batch_size = 32 }
"""
NAMES = [f"operator-ppo-short-seed{seed}" for seed in range(3)]


@pytest.fixture
def write(scenario_file):
    def write(text=GRID):
        path = scenario_file.with_name("sweep.toml")
        path.write_text(text, encoding="utf-8")
        return path

    return write


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def curve(folder):
    return (folder / "learning.csv").read_bytes()


def at_step(monkeypatch, step, seed, action):
    """Act in the midst of one seed's run, in this process and those forked from it."""
    checkpoint = TrainingLoop._checkpoint

    def patched(loop, reached, *arguments):
        if (reached, loop.recipe.seed) == (step, seed):
            action()
        checkpoint(loop, reached, *arguments)

    monkeypatch.setattr(TrainingLoop, "_checkpoint", patched)


def test_a_grid_is_trained_scored_and_not_repeated(write, out):
    file = write(GRID + '[[grid]]\n[[grid]]\nname = "=one"\nroles = ["bidder"]\nseeds = [7]')
    result = sweep(file, out)
    assert result.trained == [*NAMES, "bidder-ppo-one-short-seed7"]
    table = result.tables["Operator on short"]
    runs = [open_run(out / "runs" / name) for name in NAMES]
    errors = [evaluate(run.policy(), run.make_env()).scores["flexibility_error"] for run in runs]
    assert list(table["PPO"]["flexibility_error"].values) == errors
    assert table["PPO"]["flexibility_error"].worst == max(errors)
    assert table["reference"]["flexibility_error"].iqm < 1e-4
    assert list(pd.read_csv(out / "results.csv")["flexibility_error"][:3]) == pytest.approx(errors)
    assert "216 steps" in (out / "results.md").read_text()
    assert json.loads((out / "results.json").read_text())["split"] == "test"

    again = sweep(file, out)
    assert again.trained == []
    assert again.to_markdown() == result.to_markdown()


def test_scores_on_training_days_carry_a_warning(write, out):
    result = sweep(write(GRID.replace("[0, 1, 2]", "[0]") + 'split = "train"'), out)
    assert "PPO: These scores are not held out" in result.caveats["Operator on short"][-1]
    assert "not held out" in (out / "results.md").read_text(encoding="utf-8")


def test_a_failed_run_loses_no_other_and_goes_on_next_time(write, out, trained, monkeypatch):
    with monkeypatch.context() as patch:
        at_step(patch, 144, 0, lambda: 1 / 0)
        result = sweep(write(), out)
    assert result.failures == {NAMES[0]: "ZeroDivisionError: division by zero"}
    assert result.tables["Operator on short"].seeds["PPO"] == 2
    assert "Failed runs" in (out / "results.md").read_text()
    at_step(monkeypatch, 72, 0, lambda: pytest.fail("the run started again"))
    assert sweep(write(), out).trained == NAMES[:1]
    assert curve(out / "runs" / NAMES[0]) == curve(trained.folder)


def test_outdated_and_damaged_runs_are_replaced_only_when_asked(write, out):
    one = GRID.replace("[0, 1, 2]", "[0]")
    sweep(write(one), out)
    longer = write(one.replace("216", "288"))
    assert "steps is 216 in the run, not 288" in sweep(longer, out).failures[NAMES[0]]
    assert sweep(longer, out, overwrite=True).trained == NAMES[:1]
    (out / "runs" / NAMES[0] / "policy.npz").write_bytes(b"")
    assert "damaged" in sweep(longer, out).failures[NAMES[0]]
    assert not sweep(longer, out, overwrite=True).failures


def test_local_processes_give_the_same_runs(write, out, trained):
    result = sweep(write(GRID.replace("[0, 1, 2]", "[0, 1]")), out, workers=2)
    assert (sorted(result.trained), result.failures) == (NAMES[:2], {})
    assert curve(out / "runs" / NAMES[0]) == curve(trained.folder)
    assert not multiprocessing.active_children()


def test_a_run_that_kills_its_process_loses_no_other(write, out, fork, monkeypatch):
    context = multiprocessing.get_context("fork")
    monkeypatch.setattr(workers.multiprocessing, "get_context", lambda method: context)
    at_step(monkeypatch, 144, 1, lambda: os.kill(os.getpid(), signal.SIGKILL))
    result = sweep(write(), out, workers=2)
    assert sorted(result.trained) == [NAMES[0], NAMES[2]]
    assert "died twice" in result.failures[NAMES[1]]


@pytest.fixture
def node(tmp_path):
    """Start Dask processes, each with a disk of its own, and end them after."""
    pytest.importorskip("distributed")
    processes = []

    def start(*arguments):
        disk = tmp_path / f"disk{len(processes)}"
        disk.mkdir()
        variables = os.environ | {"TMPDIR": str(disk), "FLEXMARKET_CACHE_DIR": str(disk)}
        command = [sys.executable, Path(__file__).with_name("dask_node.py"), *arguments]
        processes.append(subprocess.Popen(command, cwd=disk, env=variables))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.wait()


def test_a_dask_cluster_survives_a_killed_worker(write, out, trained, tmp_path, node, wait_for):
    victim, address_file = tmp_path / "victim", tmp_path / "address"
    node("scheduler", address_file)
    address = wait_for(lambda: address_file.exists() and address_file.read_text())
    processes = [node("worker", address, victim) for _ in range(2)]

    def kill_midway():
        pid = int(wait_for(lambda: victim.exists() and victim.read_text()))
        assert list(tmp_path.glob("disk*/flexmarket-run-*/checkpoint.npz"))
        next(process for process in processes if process.pid == pid).kill()

    with ThreadPoolExecutor(1) as pool:
        killed = pool.submit(kill_midway)
        result = sweep(write(GRID.replace("2]", "2, 3]")), out, scheduler=address)
        killed.result()
    assert sorted(process.poll() is None for process in processes) == [False, True]
    assert sorted(result.trained) == NAMES
    assert list(result.failures.values()) == ["ZeroDivisionError: division by zero"]
    assert curve(out / "runs" / NAMES[0]) == curve(trained.folder)
    assert sweep(write(), out, scheduler=address).trained == []


def test_a_worker_of_another_version_and_a_lost_scheduler_are_named(
    write, out, tmp_path, node, wait_for, monkeypatch
):
    Client = pytest.importorskip("distributed").Client

    scheduler = node("scheduler", address_file := tmp_path / "address")
    address = wait_for(lambda: address_file.exists() and address_file.read_text())
    older = tmp_path / "site" / "flexmarket-0.0.7.dist-info"
    older.mkdir(parents=True)
    (older / "METADATA").write_text("Metadata-Version: 2.1\nName: flexmarket\nVersion: 0.0.7\n")
    monkeypatch.setenv("PYTHONPATH", str(older.parent))
    one = write(GRID.replace("[0, 1, 2]", "[0]"))

    with Client(address, set_as_default=False) as observer, ThreadPoolExecutor(1) as pool:

        def when_a_run_waits(action):
            wait_for(
                lambda: observer.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))
            )
            return action()

        joined = pool.submit(when_a_run_waits, lambda: node("idle_worker", address))
        failures = sweep(one, out, scheduler=address).failures
        assert "a worker has flexmarket 0.0.7" in failures[NAMES[0]]
        with pytest.raises(FlexmarketError, match=r"a worker has flexmarket 0\.0\.7"):
            sweep(one, out, scheduler=address)
        assert not list(out.glob("runs/*"))

        joined.result().kill()
        wait_for(lambda: not observer.nthreads())
        pool.submit(when_a_run_waits, lambda: (observer.close(), scheduler.kill()))
        logged = []
        monkeypatch.setattr(logging.getLogger("distributed.client"), "callHandlers", logged.append)
        failures = sweep(one, out, scheduler=address).failures
    assert f"connection to the Dask scheduler at {address} was lost" in failures[NAMES[0]]
    assert not [record for record in logged if record.exc_info]


def test_windows_gets_no_more_processes_than_it_can_wait_for(write, out, monkeypatch):
    asked = []
    monkeypatch.setattr("flexmarket.core.processes.sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(
        "flexmarket.training.sweeps.sweeper.in_processes",
        lambda *given: asked.append(given) or 1 / 0,
    )
    with pytest.raises(ZeroDivisionError):
        sweep(write(), out, workers=64)
    assert asked[0][2] == 61


def test_a_scheduler_that_does_not_answer_is_named(write, out):
    dask = pytest.importorskip("dask")
    with socket.socket() as silent, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(FlexmarketError, match="no Dask scheduler answers"):
            sweep(write(), out, scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed = [1]", "did you mean 'seeds'"),
        ('algos = ["dqn"]', r"algos\[0\]"),
        ("seeds = []", "seeds"),
        ("", "is empty"),
        ("seeds = [1, 1]", "two runs would both be"),
        ("version = 2", "version"),
        ('scenarios = ["absent.toml"]', "absent.toml"),
        ("[[grid]]\n[[grid]]\nseeds = [1]\nsteps = 9", "give its .* a name"),
        ('[[grid]]\n[[grid]]\nalgos = ["sac"]\nsettings.n_epochs = 1', r"grid\[1\].*n_epochs"),
        (f"seeds = {list(range(10_001))}", "limit"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_file_is_refused_before_any_training(write, out, text, message):
    with pytest.raises(InputError, match=message):
        sweep(write(text), out)
    assert not out.exists()


def test_names_in_any_script_give_distinct_plain_folders(write):
    grids = "".join(f'[[grid]]\nname = "{name}"\n' for name in ("../Café", "北", "南"))
    names = [job.name for job in read_sweep(write(GRID + grids))[0]]
    assert names[0] == "operator-ppo-cafe-short-seed0"
    assert len({name for name in names if name.isascii()}) == 9


def test_two_scenarios_of_one_name_never_share_a_table(write, scenario_file):
    other = scenario_file.parent / "other" / scenario_file.name
    other.parent.mkdir()
    other.write_text(scenario_file.read_text().replace("07-06", "07-07"))
    grids = '[[grid]]\n[[grid]]\nname = "longer"\nscenarios = ["other/short.toml"]'
    jobs, _ = read_sweep(write(GRID + grids))
    assert {job.scenarios[0].name for job in jobs} == {"short"}
    assert len({job.titles for job in jobs}) == 2


def test_the_projects_own_sweep_files_are_valid(scenario):
    files = sorted((Path(__file__).parents[2] / "benchmarks" / "sweeps").glob("*.toml"))
    assert files
    for file in files:
        jobs, _ = read_sweep(file, [scenario])
        assert {job.scenarios for job in jobs} == {(scenario,)}
