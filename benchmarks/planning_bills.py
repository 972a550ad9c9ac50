"""The bill planner against a model of its own in cvxpy, on 200 varied home-days.

The model is written from the settings and the manual's equations, and is solved by OSQP, so it
shares neither code nor solver with the planner. It takes about half a minute.
"""

import dataclasses
import statistics
import time
from typing import Any, NamedTuple
from unittest import mock

import cvxpy as cp
import numpy as np

from flexmarket.core.homes.home import describe_home
from flexmarket.core.homes.horizon import plan_days_of
from flexmarket.core.homes.planners import bill
from flexmarket.core.homes.tariff import bill_objective
from flexmarket.core.scenario import Scenario, load_scenario

CASES = 200


def varied_day(number: int) -> Scenario:
    """One home on one day. A third have negative prices at midday, and a fifth a heat wave."""
    rng = np.random.default_rng([2025, number])
    leaves, returns = ((8.0, 18.0), (6.5, 15.0), (22.0, 6.0))[rng.choice(3, p=(0.6, 0.2, 0.2))]
    devices = {
        "pv": {"peak_kw": rng.uniform(2, 9)},
        "battery": {"capacity_kwh": rng.uniform(5, 25), "efficiency": rng.uniform(0.8, 0.97)},
        "ev": {"capacity_kwh": rng.uniform(40, 90), "leaves": leaves, "returns": returns},
        "heat_pump": {
            "power_kw": rng.uniform(4.5, 7),
            "cop": [[0, 2.5], [15, 4]],
            "cooling_cop": 3,
        },
        "water_heater": {"tank_litres": rng.uniform(150, 300)},
    }
    devices["ev"]["v2g"] = rng.random() < 0.7
    planning = {
        "objective": "bill",
        "retail_adder": rng.uniform(0, 0.4, 24).tolist() if number % 4 == 1 else 0.2,
        "wear_price": rng.uniform(0.01, 0.06),
        "comfort_price": rng.uniform(0.01, 0.2),
    }
    date = str(np.datetime64("2021-01-01") + rng.integers(365))
    scenario = load_scenario(
        {
            "seed": number,
            "step_minutes": 30 if number % 10 == 7 else 60,
            "storage_model": ("physical", "paper")[number % 2],
            "data": {"start": date, "end": date},
            "planning": planning,
            "homes": [{name: own for name, own in devices.items() if rng.random() < 0.85}],
        }
    )
    midday = np.sin(np.linspace(0, np.pi, scenario.steps_per_day)) ** 4
    return dataclasses.replace(
        scenario,
        lem_price=scenario.lem_price - (number % 3 == 0) * rng.uniform(0.05, 0.25) * midday,
        outdoor_c=scenario.outdoor_c + (number % 5 == 0) * (12 + 12 * midday),
    )


def _storage(scenario: Scenario, device: Any, is_ev: bool) -> tuple[Any, Any, list[Any]]:
    """A battery's or an EV's power, cost and constraints."""
    dt, count, planning = scenario.step_hours, scenario.steps_per_day, scenario.settings.planning
    hour, away = np.arange(count) * dt, np.zeros(count, bool)
    if is_ev:
        away = (hour - device.leaves) % 24 < (device.returns - device.leaves) % 24
    charge, discharge = cp.Variable(count, nonneg=True), cp.Variable(count, nonneg=True)
    soc, root = cp.Variable(count + 1), device.efficiency**0.5
    stored_kw = root * charge - discharge / root
    if scenario.settings.storage_model == "paper":
        stored_kw = device.efficiency * (charge - discharge)
    used_kwh = away * device.trip_kwh / away.sum() if is_ev else 0
    kept = (1 - device.self_discharge_per_hour) ** dt
    two_way = not is_ev or device.v2g
    constraints = [
        soc[0] == device.soc_start,
        soc[1:] == kept * soc[:-1] + (dt * stored_kw - used_kwh) / device.capacity_kwh,
        soc >= device.soc_min,
        soc <= device.soc_max,
        soc[-1] == device.soc_start if two_way else soc[-1] >= device.soc_start,
        charge <= device.power_kw * ~away,
        discharge <= device.power_kw * ~away * two_way,
    ]
    cost = dt * (
        planning.wear_price * cp.sum(discharge) + 0.001 * cp.sum_squares(discharge + charge)
    )
    if is_ev:
        leaving = soc[int((hour < device.leaves).sum())]
        cost += planning.ev_target_weight * cp.square(leaving - device.target_soc)
    return discharge - charge, cost, constraints


def _heat(scenario: Scenario, device: Any, is_tank: bool) -> tuple[Any, Any, list[Any]]:
    """A heat pump's or a water heater's power, cost and constraints."""
    dt, count, outdoor_c = scenario.step_hours, scenario.steps_per_day, scenario.outdoor_c[0]
    drawn, temperature = cp.Variable(count, nonneg=True), cp.Variable(count + 1)
    price, wall = scenario.settings.planning.comfort_price, 1 / device.resistance_c_per_kw
    if is_tank:
        shares = [
            device.draw_hours.count(int(t * dt)) / len(device.draw_hours) for t in range(count)
        ]
        draw = device.draw_litres * np.array(shares) * 4.186 / 3600
        theta = np.exp(-dt * (draw + wall) / (device.tank_litres * 4.186 / 3600))
        resting = (draw * device.inlet_c + wall * device.ambient_c + device.cop * drawn) / (
            draw + wall
        )
        price *= device.comfort_weight
    else:
        heating = np.interp(outdoor_c, *zip(*device.cop, strict=True))
        cop = np.where(outdoor_c > device.setpoint_c, -device.cooling_cop, heating)
        theta = np.full(count, np.exp(-dt * wall / device.capacitance_kwh_per_c))
        resting = outdoor_c + cp.multiply(cop / wall, drawn)
    constraints = [
        temperature[0] == device.setpoint_c,
        temperature[1:] == cp.multiply(theta, temperature[:-1]) + cp.multiply(1 - theta, resting),
        temperature >= device.min_c,
        temperature <= device.max_c,
        drawn <= device.power_kw,
    ]
    return -drawn, dt * price * cp.sum_squares(temperature[1:] - device.setpoint_c), constraints


def least_bill(scenario: Scenario) -> float:
    """The optimum of the convex model, in which storage may charge and discharge at once."""
    home, count = scenario.homes[0], scenario.steps_per_day
    pv, bought, sold = (cp.Variable(count, nonneg=True) for _ in range(3))
    parts = [(pv, 0, [pv <= scenario.pv_fraction[0] * (home.pv.peak_kw if home.pv else 0)])]
    for name, device in home.devices.items():
        if name != "pv":
            model = _storage if name in ("battery", "ev") else _heat
            parts.append(model(scenario, device, name in ("ev", "water_heater")))
    powers, costs, constraints = zip(*parts, strict=True)
    price = scenario.lem_price[0]
    adder = np.repeat(np.broadcast_to(scenario.settings.planning.retail_adder, 24), count // 24)
    paid = scenario.step_hours * (np.maximum(price + adder, 0) @ bought - price @ sold)
    balance = sold - bought == sum(powers) - scenario.load_kw(0)[:, 0]
    program = cp.Problem(
        cp.Minimize(paid + sum(costs)), [balance, *(c for own in constraints for c in own)]
    )
    program.solve(solver=cp.OSQP, eps_abs=1e-7, eps_rel=1e-7, max_iter=1_000_000)
    if program.status != cp.OPTIMAL:
        raise RuntimeError(f"the reference model ended as {program.status}")
    return float(program.value)


class Comparison(NamedTuple):
    excess: float
    """The plan's objective less the model's optimum."""
    gap: float
    solved_twice: bool
    seconds: float


def compare(number: int) -> Comparison:
    """Plan one case, without the cache, and solve its model."""
    scenario = varied_day(number)
    with mock.patch.object(bill, "_minimise", wraps=bill._minimise) as solves:
        started = time.process_time()
        _, steps, start, tariff = describe_home(scenario, 0, np.array([0]))
        (plan,) = plan_days_of(steps, start, tariff, scenario.settings.planning)
        seconds = time.process_time() - started
    excess = bill_objective(steps[0], start, tariff[0], plan.power_kw) - least_bill(scenario)
    return Comparison(float(excess), plan.gap, solves.call_count > 1, seconds)


def compare_all() -> tuple[list[Comparison], list[float]]:
    """Every case, and the times of the hourly ones that were solved once."""
    compare(0)  # Loads the kernels.
    found = [compare(number) for number in range(CASES)]
    hourly = (case for number, case in enumerate(found) if number % 10 != 7)
    return found, [case.seconds for case in hourly if not case.solved_twice]


def main() -> None:
    found, seconds = compare_all()
    once = [abs(case.excess) for case in found if not case.solved_twice]
    twice = [case.excess for case in found if case.solved_twice]
    print(f"solved once: {len(once)}, furthest from the optimum: {max(once):.1e}")
    print(f"solved again: {len(twice)}, most above the bound: {max(twice, default=0):.1e}")
    print(f"an hourly home-day: median {1000 * statistics.median(seconds):.1f} ms,", end=" ")
    print(f"longest {1000 * max(seconds):.1f} ms")


if __name__ == "__main__":
    main()
