"""The fast planner against other methods: SCIP, and a general solver given the signs."""

import itertools

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, minimize

from flexmarket.core.errors import SolverError
from flexmarket.core.homes import plan_days
from flexmarket.core.homes.feasible import window_problem
from flexmarket.core.homes.home import describe_home
from flexmarket.core.homes.model import objective
from flexmarket.core.homes.planners.exact import solve_exact
from flexmarket.core.homes.planners.fast import solve_fast


@pytest.mark.parametrize("seed", [0, 3, 5, 6])
def test_it_finds_the_proven_optimum_of_a_short_window(cases, seed):
    rng = np.random.default_rng(seed)
    scenario = cases.varied_scenario(
        rng,
        storage_model=("physical", "paper")[seed % 2],
        self_use_weight=rng.uniform(0.03, 1),
        cycling_weight=rng.uniform(0.02, 0.5),
        flex_max=rng.uniform(0.2, 0.5),
    )
    home = describe_home(scenario, 0, np.array([0]))
    first = (5, 6, 15, 20)[seed // 2]  # Sunrise, departure, return and midnight.
    problem = window_problem(home.steps[0], first, 4, home.start, rng.uniform(-2, 2, 4))
    exact = solve_exact(problem, 60.0)
    assert exact.status == "optimal"
    best = objective(*problem, exact.power_kw)
    assert objective(*problem, solve_fast(problem).power_kw) == pytest.approx(best, abs=1e-3)


def test_it_is_close_to_the_best_known_on_varied_days(cases):
    excess = cases.excess_over_best_known()
    assert len(excess) >= 50
    assert (excess <= 0.25).mean() >= 0.9
    # Far below would mean that the references are of other problems.
    assert np.abs(excess).max() <= 1.0


def test_no_plan_with_the_same_signs_is_better(scenario_of, model_of):
    scenario = scenario_of([{"battery": {"power_kw": 3.0}}], cycling_weight=0.05)
    plans, model = plan_days(scenario, [0]), model_of(scenario)
    signs = np.where(plans.columns["battery_kw"][0, :, 0] > 0, 1.0, -1.0)
    idle = model.states("battery", np.zeros(24))
    response = np.array([model.states("battery", row) - idle for row in np.diag(signs)]).T
    low, high = np.append(np.full(23, 0.1), 0.5), np.append(np.full(23, 0.95), 0.5)
    eye, none = np.eye(24), np.zeros((24, 24))

    def cost(x):  # x holds |P| and then δ.
        power_kw = signs * x[:24]
        return (
            model.load_kw.sum() - (power_kw + x[24:]).sum() + 0.05 * (np.diff(power_kw) ** 2).sum()
        )

    charge = np.hstack([response, none])
    constraints = [
        LinearConstraint(charge[:-1], (low - idle)[:-1], (high - idle)[:-1]),
        LinearConstraint(charge[-1:], 0.5 - idle[-1], 0.5 - idle[-1]),
        LinearConstraint(np.hstack([eye, eye]), ub=3.0),
        LinearConstraint(np.hstack([-0.3 * eye, eye]), ub=0.0),
        LinearConstraint(np.hstack([-0.05 * eye, eye]), lb=0.0),
    ]
    options = {"ftol": 1e-10, "maxiter": 500}
    best = minimize(cost, np.zeros(48), method="SLSQP", constraints=constraints, options=options)
    assert plans.objective[0, 0] == pytest.approx(best.fun, abs=1e-5)


def test_shorter_steps_cost_about_the_same(scenario_of):
    home = {"pv": {}, "battery": {}, "ev": {}, "heat_pump": {}}
    costs = [plan_days(scenario_of([home], minutes=m), [0]).objective[0, 0] for m in (30, 15, 5)]
    assert np.ptp(costs) < 1.5


def test_a_breakdown_is_an_error_and_not_a_plan(scenario_of):
    with pytest.raises(SolverError, match="out of scale"):
        plan_days(scenario_of(cycling_weight=1e300), [0])


def sized(name, k):
    """A home with one device at k times its default size."""
    keys = {
        "pv": {"peak_kw": 4 * k},
        "battery": {"capacity_kwh": 13.5 * k, "power_kw": 5 * k, "self_discharge_per_hour": 0.0},
        "ev": {"capacity_kwh": 60 * k, "power_kw": 7 * k, "trip_kwh": 10 * k},
        "heat_pump": {"power_kw": 5 * k, "capacitance_kwh_per_c": 5 * k},
        "water_heater": {"power_kw": 4.5 * k, "tank_litres": 190 * k, "draw_litres": 180 * k},
    }[name]
    resistance = {"heat_pump": 2.5, "water_heater": 500}.get(name)
    return {name: keys | ({"resistance_c_per_kw": resistance / k} if resistance else {})}


@pytest.mark.parametrize(
    ("name", "size"),
    [
        *itertools.product(["pv", "battery", "ev", "heat_pump", "water_heater"], [0.01, 1000.0]),
        ("battery", 50.0),
    ],
)
def test_a_device_of_any_size_matches_the_proven_optimum_of_an_evening(scenario_of, name, size):
    home = describe_home(scenario_of([sized(name, size)]), 0, np.array([0]))
    problem = window_problem(home.steps[0], 18, 6, home.start, np.full(1, np.nan))
    exact = solve_exact(problem, 60.0)
    assert exact.status == "optimal"
    best = objective(*problem, exact.power_kw)
    assert objective(*problem, solve_fast(problem).power_kw) <= best + 1e-4 + 0.01 * abs(best)


@pytest.mark.parametrize("minutes", [60, 15])
def test_a_larger_battery_never_does_worse(scenario_of, model_of, minutes):
    # Without self-discharge, it could run the smaller one's plan.
    homes = [sized("battery", size) for size in (1.0, 10.0, 37.0, 60.0, 100.0, 1000.0)]
    scenario = scenario_of([home | {"load_scale": 0.0} for home in homes], minutes=minutes)
    plans = plan_days(scenario, [0])
    assert np.all(np.diff(plans.objective[0]) < 1e-3)
    assert np.all((plans.headroom_kw > 0).mean(axis=1) > 0.8)
    model_of(scenario, home=5).check(plans, home=5)


def test_a_large_cycling_weight_only_scales_the_plan_down(scenario_of):
    stiff = scenario_of([sized("battery", 1.0) | {"load_scale": 0.0}], cycling_weight=20.0)
    large = scenario_of([sized("battery", 200.0) | {"load_scale": 0.0}])
    assert 200 * plan_days(stiff, [0]).objective == pytest.approx(
        plan_days(large, [0]).objective, rel=1e-3
    )
    assert plan_days(stiff, [0]).objective < -0.5
