import pytest

from flexmarket.core.errors import SolverError
from flexmarket.core.homes import plan_days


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
