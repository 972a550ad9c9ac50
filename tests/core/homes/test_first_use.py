"""The second process that compiles the QP on a fresh machine."""

import subprocess
import sys
from types import SimpleNamespace

import pytest

from flexmarket import load_scenario
from flexmarket.core.homes import plan_days
from flexmarket.core.homes.planners import first_use


@pytest.fixture
def started(monkeypatch):
    """Each process that is started on a machine with two cores, with its cache of kernels."""
    found, popen = [], subprocess.Popen

    def start(command, env, **options):
        found.append((popen(command, **options), env["NUMBA_CACHE_DIR"]))
        return found[-1][0]

    monkeypatch.setattr(first_use.subprocess, "Popen", start)
    monkeypatch.setattr(first_use.os, "sched_getaffinity", lambda _: {0, 1}, raising=False)
    return found


@pytest.fixture
def fresh(monkeypatch, tmp_path, scenario_of):
    plan_days(scenario_of(), [0])
    kernel = SimpleNamespace(stats=SimpleNamespace(cache_path=tmp_path / "stamp" / "planners"))
    monkeypatch.setattr(first_use, "interior_point", kernel)


def test_nothing_starts_once_the_qp_is_in_the_cache(started):
    first_use.compile_qp()
    first_use.compile_on_two_cores.__wrapped__()
    assert not started


def test_it_fills_this_processs_cache_and_ends(fresh, started, tmp_path):
    first_use.compile_on_two_cores.__wrapped__()
    assert [(process.returncode, root) for process, root in started] == [(0, str(tmp_path))]


def test_planning_goes_on_if_it_cannot_start(fresh, monkeypatch, scenario_of, empty_cache):
    monkeypatch.setattr(sys, "executable", str(empty_cache / "no python"))
    first_use.compile_on_two_cores.cache_clear()
    assert plan_days(scenario_of(), [0]).headroom_kw.any()


def test_the_callers_work_runs_while_it_compiles_and_only_in_the_block(fresh, started):
    running = []
    with first_use.meanwhile(lambda: running.append(started[-1][0].returncode is None)):
        first_use.compile_on_two_cores.__wrapped__()
    first_use._compile_own_share()
    assert running == [True]


@pytest.mark.parametrize(
    ("homes", "planning", "needed"),
    [
        ([{}, {"pv": {}}], {}, True),
        ([{}], {}, False),
        ([{"pv": {}}], {"planner": "exact"}, False),
        ([{"pv": {}}], {"objective": "bill"}, False),
    ],
)
def test_only_homes_that_use_the_fast_planner_wait_for_it(monkeypatch, homes, planning, needed):
    calls = []
    monkeypatch.setattr(first_use, "compile_on_two_cores", lambda: calls.append(True))
    data = {"end": "2021-01-01"}
    first_use.prepare_planner(load_scenario({"homes": homes, "planning": planning, "data": data}))
    assert bool(calls) == needed
