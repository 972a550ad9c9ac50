import signal
import sys
from concurrent.futures import ThreadPoolExecutor, wait

import pyscipopt
import pytest

from flexmarket.core.errors import SolverError
from flexmarket.core.homes import plan_days
from flexmarket.core.homes.planners import scip


def test_a_convex_home_is_solved_to_optimality(scenario_of, model_of):
    home = {"pv": {}, "ev": {"v2g": False}, "heat_pump": {}, "water_heater": {}}
    scenario = scenario_of([home], planner="exact")
    exact, fast = plan_days(scenario, [0]), plan_days(scenario_of([home]), [0])
    model_of(scenario).check(exact)
    assert (exact.status[0, 0], exact.gap[0, 0]) == ("optimal", 0)
    assert exact.objective[0, 0] == pytest.approx(fast.objective[0, 0], abs=1e-3)


def test_a_time_limit_shows_in_the_status_and_the_gap(scenario_of, model_of):
    home = {"pv": {}, "battery": {}, "ev": {}}
    scenario = scenario_of([home], planner="exact", time_limit_s=1.5, cycling_weight=0.3)
    exact = plan_days(scenario, [0])
    fast = plan_days(scenario_of([home], cycling_weight=0.3), [0])
    model_of(scenario).check(exact)
    assert exact.status[0, 0] == "timelimit"
    assert exact.gap[0, 0] > 0
    assert exact.objective[0, 0] - exact.gap[0, 0] <= fast.objective[0, 0]


def test_no_plan_within_the_limit_is_an_error(scenario_of):
    with pytest.raises(SolverError, match="time_limit_s"):
        plan_days(scenario_of(planner="exact", time_limit_s=1e-6), [0])


SLOW = {"pv": {}, "battery": {}, "ev": {}}


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a POSIX signal")
def test_ctrl_c_interrupts_scip_and_stores_no_plan(scenario_of, empty_cache, monkeypatch):
    class Impatient(pyscipopt.Eventhdlr):
        def eventinit(self):
            self.model.catchEvent(pyscipopt.SCIP_EVENTTYPE.BESTSOLFOUND, self)

        def eventexec(self, event):
            self.model.dropEvent(pyscipopt.SCIP_EVENTTYPE.BESTSOLFOUND, self)
            signal.raise_signal(signal.SIGINT)

    def watch(model):
        model.includeEventhdlr(Impatient(), "impatient", "presses Ctrl-C")

    monkeypatch.setattr(scip._Model, "redirectOutput", watch)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            plan_days(scenario_of([SLOW], planner="exact"), [0])
    finally:
        signal.signal(signal.SIGINT, before)
    assert not list(empty_cache.rglob("*.plan"))


def test_other_threads_run_while_scip_does(scenario_of, empty_cache, monkeypatch):
    models, stages = [], set()
    monkeypatch.setattr(scip._Model, "redirectOutput", lambda model: models.append(model))
    with ThreadPoolExecutor(1) as pool:
        solving = pool.submit(plan_days, scenario_of([SLOW], planner="exact"), [0])
        while not wait([solving], timeout=0.01).done:
            stages |= {model.getStage() for model in models}
            if pyscipopt.SCIP_STAGE.SOLVING in stages:
                models[0].interruptSolve()
    assert pyscipopt.SCIP_STAGE.SOLVING in stages
