"""The cache, and planning on other processes."""

import os
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest

from flexmarket.cli import main
from flexmarket.core import processes
from flexmarket.core.errors import FlexmarketError, InputError, SolverError
from flexmarket.core.homes import home, horizon, plan_days, workers

HOMES = [{"battery": {}, "pv": {}}, {"heat_pump": {}}]


@pytest.fixture
def solved(monkeypatch, empty_cache):
    """A list that grows by one for each home-day that this process plans."""
    calls, plan_day = [], horizon.plan_day
    monkeypatch.setattr(horizon, "plan_day", lambda *args: calls.append(1) or plan_day(*args))
    return calls


def assert_same(one, other):
    np.testing.assert_equal(vars(one), vars(other))


def test_plans_are_made_once_and_found_by_content(scenario_of, solved):
    first = plan_days(scenario_of(HOMES, days=2), [0, 1, 0])
    assert len(solved) == 4
    assert_same(plan_days(scenario_of(HOMES, days=2), [0, 1, 0]), first)
    renamed = [{"name": "other", "gamma": 3.0, "load_scale": 2.0} | HOMES[1]]
    plan_days(scenario_of(renamed, days=2), [1])
    assert len(solved) == 4


@pytest.mark.parametrize(
    "change",
    [{"storage": "paper"}, {"flex_max": 0.31}, {"horizon_steps": 3}, {"outdoor_c": 3.0}],
)
def test_a_changed_problem_is_planned_again(scenario_of, solved, change):
    homes = [{"battery": {}, "heat_pump": {}}]
    before = plan_days(scenario_of(homes), [0])
    assert plan_days(scenario_of(homes, **change), [0]).objective != before.objective
    assert len(solved) == 2


@pytest.mark.parametrize(
    "damage",
    [
        lambda own, other: b"",
        lambda own, other: own[:-8],
        lambda own, other: own + b"\0",
        lambda own, other: own[:-1] + bytes([own[-1] ^ 1]),
        lambda own, other: other,
    ],
    ids=["empty", "cut", "longer", "one bit", "another plan"],
)
def test_a_damaged_file_is_replaced(scenario_of, empty_cache, solved, damage):
    scenario = scenario_of(HOMES[:1], days=2)
    expected = plan_days(scenario, [0, 1])
    one, other = empty_cache.rglob("*.plan")
    sound = one.read_bytes()
    one.write_bytes(damage(sound, other.read_bytes()))
    assert_same(plan_days(scenario, [0, 1]), expected)
    assert (len(solved), one.read_bytes()) == (3, sound)


def test_a_cache_that_cannot_be_written_only_costs_time(scenario_of, empty_cache, solved):
    empty_cache.write_text("a file where the folder should be")
    assert_same(plan_days(scenario_of(HOMES), [0]), plan_days(scenario_of(HOMES), [0]))
    assert len(solved) == 4


def test_writers_that_race_agree(scenario_of, empty_cache):
    scenario = scenario_of(HOMES, days=8)
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda _: plan_days(scenario, range(8)), range(4)))
    for result in results:
        assert_same(result, plan_days(scenario, range(8)))
    assert [path.suffix for path in empty_cache.glob("plans/*/*")] == [".plan"] * 16


def test_blocks_of_days_join_up(scenario_of, monkeypatch):
    scenario = scenario_of(HOMES, days=5)
    expected = plan_days(scenario, range(5))
    monkeypatch.setattr(home, "_BLOCK_STEPS", 48)
    assert_same(plan_days(scenario, range(5)), expected)


def test_workers_give_the_same_plans(scenario_of, solved, monkeypatch, tmp_path):
    scenario, done = scenario_of([*HOMES, {}], days=3), []
    parallel = plan_days(scenario, [0, 1, 2, 2], workers=2, progress=done.append)
    assert (len(solved), sum(done)) == (0, 12)
    monkeypatch.setenv("FLEXMARKET_CACHE_DIR", str(tmp_path / "another"))
    assert_same(parallel, plan_days(scenario, [0, 1, 2, 2]))


def test_a_dask_cluster_gives_the_same_plans(scenario_of, empty_cache, monkeypatch, tmp_path):
    distributed = pytest.importorskip("distributed")
    scenario = scenario_of(HOMES, days=3)
    options = {
        "host": "127.0.0.1",
        "protocol": "tcp",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": None,
        "scheduler_kwargs": {"dashboard": False},
        "local_directory": tmp_path,
    }
    with (
        distributed.LocalCluster(n_workers=1, processes=False, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        remote = plan_days(scenario, range(3), executor=client.get_executor())
        command = ["simulate", "san-francisco", "--scheduler", cluster.scheduler_address]
        with distributed.get_task_stream(client) as tasks, pytest.raises(SystemExit, match="0"):
            main([*command, "--out", str(tmp_path / "simulated"), "--json"])
    assert len(tasks.data) >= 3
    monkeypatch.setenv("FLEXMARKET_CACHE_DIR", str(tmp_path / "another"))
    assert_same(remote, plan_days(scenario, range(3)))


def test_a_worker_that_dies_is_explained(scenario_of, empty_cache, monkeypatch):
    def die(*args):
        raise BrokenExecutor

    monkeypatch.setattr(workers.ProcessPoolExecutor, "submit", die)
    with pytest.raises(SolverError, match="ended early"):
        plan_days(scenario_of(HOMES), [0], workers=2)


@pytest.mark.parametrize("count", [0, 1.5])
def test_workers_must_be_a_count(scenario_of, count):
    with pytest.raises(InputError, match="workers"):
        plan_days(scenario_of(), [0], workers=count)


@pytest.mark.parametrize(
    ("changed", "value"), [("installed_version", lambda: "0.0.1"), ("PLANNERS_SHA256", "edited")]
)
def test_a_worker_with_other_code_is_refused(scenario_of, empty_cache, monkeypatch, changed, value):
    def become_another():
        monkeypatch.setattr(workers, changed, value)

    with (
        ThreadPoolExecutor(1, initializer=become_another) as pool,
        pytest.raises(FlexmarketError, match=r"a worker has flexmarket .*(0\.0\.1|edited)"),
    ):
        plan_days(scenario_of(HOMES), [0], executor=pool)
    assert not list(empty_cache.rglob("*.plan"))


@pytest.mark.parametrize(
    "failure", [CancelledError("lost"), OSError("closed"), AttributeError("old")]
)
def test_a_lost_cluster_is_explained_and_finished_plans_are_kept(scenario_of, solved, failure):
    class Failing(Executor):
        def submit(self, function, *arguments):
            future = Future()
            if solved:
                late.append(future)
            else:
                future.set_result(function(*arguments))
            return future

    late = []
    with pytest.raises(SolverError, match="lost its scheduler"):
        plan_days(
            scenario_of(HOMES),
            [0],
            executor=Failing(),
            progress=lambda _: late[0].set_exception(failure),
        )
    plan_days(scenario_of(HOMES), [0])
    assert len(solved) == 2


@pytest.mark.parametrize(("platform", "expected"), [("win32", 61), ("linux", 100)])
def test_windows_gets_no_more_workers_than_it_allows(monkeypatch, platform, expected):
    sizes = []
    monkeypatch.setattr(processes, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(
        workers, "ProcessPoolExecutor", lambda size, *_: sizes.append(size) or ThreadPoolExecutor()
    )
    list(workers.plan_on_processes(100, [], None))
    assert sizes == [expected]


def test_the_cache_keeps_to_its_limit_and_evicts_what_was_used_least_recently(
    scenario_of, empty_cache, solved, monkeypatch
):
    monkeypatch.setenv("FLEXMARKET_PLAN_CACHE_MB", str(20 * 4096 / 1e6))
    scenario = scenario_of(HOMES[1:], days=30)
    for day in range(1, 30):
        plan_days(scenario, [0, day])
        files = list(empty_cache.rglob("*.plan"))
        assert len(files) <= 20
        for path in files:  # An hour passes.
            os.utime(path, (0, path.stat().st_mtime - 3600))
    plan_days(scenario, [0, *range(15, 30)])
    assert len(solved) == 30
    plan_days(scenario, [1])
    assert len(solved) == 31


@pytest.mark.parametrize("limit", ["big", "-1", "nan"])
def test_a_limit_that_is_no_size_is_refused(scenario_of, monkeypatch, limit):
    monkeypatch.setenv("FLEXMARKET_PLAN_CACHE_MB", limit)
    with pytest.raises(InputError, match="FLEXMARKET_PLAN_CACHE_MB"):
        plan_days(scenario_of(), [0])
