"""Scenarios to plan, and the model written again from its equations, to check plans against."""

import dataclasses
import importlib.util
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume
from hypothesis import strategies as st

from flexmarket.core.errors import InputError
from flexmarket.core.scenario import load_scenario

FULL_HOME = {"pv": {}, "battery": {}, "ev": {}, "heat_pump": {}, "water_heater": {}}
STATES = {
    "battery": "battery_soc",
    "ev": "ev_soc",
    "heat_pump": "indoor_c",
    "water_heater": "water_c",
}


def make_scenario(
    homes=(FULL_HOME,), *, days=1, outdoor_c=None, minutes=60, storage="physical", **planning
):
    scenario = load_scenario(
        {
            "step_minutes": minutes,
            "storage_model": storage,
            "data": {"start": "2021-04-01", "end": f"2021-04-{days:02}"},
            "planning": planning,
            "homes": list(homes),
        }
    )
    if outdoor_c is None:
        return scenario
    hourly = np.broadcast_to(outdoor_c, (days, 24))
    return dataclasses.replace(scenario, outdoor_c=np.repeat(hourly, 60 // minutes, axis=1))


class Model:
    """One home on one day. It shares no code with the planners."""

    def __init__(self, scenario, day=0, home=0):
        self.home, self.planning = scenario.homes[home], scenario.settings.planning
        self.names = [name for name in FULL_HOME if getattr(self.home, name)]
        self.paper = scenario.settings.storage_model == "paper"
        self.dt = scenario.step_hours
        self.hour = np.arange(scenario.steps_per_day) * scenario.settings.step_minutes / 60
        self.outdoor_c, self.load_kw = scenario.outdoor_c[day], scenario.load_kw(day)[:, home]
        self.sun_kw = scenario.pv_fraction[day] * (self.home.pv.peak_kw if self.home.pv else 0)
        if ev := self.home.ev:
            self.away = (
                (ev.leaves <= self.hour) ^ (ev.returns <= self.hour) ^ (ev.leaves > ev.returns)
            )

    def ratings(self, name):
        ones = np.ones(len(self.hour))
        if name == "pv":
            return 0 * ones, self.sun_kw
        device = getattr(self.home, name)
        rating = device.power_kw * (ones * ~self.away if name == "ev" else ones)
        return -rating, rating * (name == "battery" or (name == "ev" and device.v2g))

    def limits(self, name):
        device = getattr(self.home, name)
        if name in ("battery", "ev"):
            return device.soc_min, device.soc_max
        return device.min_c, device.max_c

    def states(self, name, power_kw):
        d, dt, states = getattr(self.home, name), self.dt, []
        state = d.soc_start if name in ("battery", "ev") else d.setpoint_c
        for t, power in enumerate(power_kw):
            if name in ("battery", "ev"):
                c = d.efficiency ** (1 if self.paper else -0.5 if power > 0 else 0.5)
                state *= (1 - d.self_discharge_per_hour) ** dt
                state -= c * power * dt / d.capacity_kwh
                if name == "ev" and self.away[t]:
                    state -= d.trip_kwh / d.capacity_kwh / self.away.sum()
            elif name == "heat_pump":
                theta = np.exp(-dt / (d.resistance_c_per_kw * d.capacitance_kwh_per_c))
                mode = 1 if self.outdoor_c[t] > d.setpoint_c else -1
                resting = self.outdoor_c[t] + mode * d.resistance_c_per_kw * d.cop * power
                state = theta * state + (1 - theta) * resting
            else:
                share = d.draw_hours.count(int(self.hour[t])) / len(d.draw_hours)
                draw, wall = d.draw_litres * share * 4.186 / 3600, 1 / d.resistance_c_per_kw
                resting = (draw * d.inlet_c + wall * d.ambient_c - d.cop * power) / (draw + wall)
                theta = np.exp(-dt * (draw + wall) / (d.tank_litres * 4.186 / 3600))
                state = resting + (state - resting) * theta
            states.append(state)
        return np.array(states)

    def objective(self, columns):
        weights, home = self.planning, self.home
        power = {name: columns[f"{name}_kw"] for name in FULL_HOME}
        rate = self.load_kw - sum(power[n] + columns[f"{n}_flex_kw"] for n in self.names)
        rate += weights.curtailment_weight * (self.sun_kw - power["pv"]) ** 2
        shared = power["pv"] + power["battery"] + power["ev"]
        rate += weights.self_use_weight * shared**2 * (self.sun_kw > 0)
        if pump := home.heat_pump:
            rate += weights.comfort_weight * (columns["indoor_c"] - pump.setpoint_c) ** 2
        if heater := home.water_heater:
            rate += heater.comfort_weight * (columns["water_c"] - heater.setpoint_c) ** 2
        cycling = sum((np.diff(power[name]) ** 2).sum() for name in ("battery", "ev"))
        total = self.dt * rate.sum() + weights.cycling_weight / self.dt * cycling
        if ev := home.ev:
            charge = [ev.soc_start, *columns["ev_soc"]][(self.hour < ev.leaves).sum()]
            total += weights.ev_target_weight * (charge - ev.target_soc) ** 2
        return total

    def check(self, plans, day=0, home=0):
        """Assert that a plan obeys the model, and that whatever it misses is reported."""
        columns = {name: values[day, :, home] for name, values in plans.columns.items()}
        missed_kwh = 0.0
        for name in self.names:
            power, flex = columns[f"{name}_kw"], columns[f"{name}_flex_kw"]
            floor, ceiling = self.ratings(name)
            assert np.all((floor - 1e-6 <= power - flex) & (power + flex <= ceiling + 1e-6))
            assert np.all(self.planning.flex_min * abs(power) <= flex + 1e-6)
            assert np.all(flex <= self.planning.flex_max * abs(power) + 1e-6)
            if name == "pv":
                continue
            states, (low, high) = self.states(name, power), self.limits(name)
            np.testing.assert_allclose(columns[STATES[name]], states, atol=1e-8)
            outside = np.maximum(0, np.maximum(low - states, states - high))
            if name in ("battery", "ev"):
                device = getattr(self.home, name)
                short = device.soc_start - states[-1]
                short = abs(short) if name == "battery" or device.v2g else short
                missed_kwh += max(short, outside.max()) * device.capacity_kwh
            else:
                column = "discomfort_c" if name == "heat_pump" else "water_discomfort_c"
                np.testing.assert_allclose(columns[column], outside, atol=1e-6)
        assert plans.missed_charge_kwh[day, home] == pytest.approx(missed_kwh, abs=1e-6)
        baseline = sum(columns[f"{name}_kw"] for name in self.names) - self.load_kw
        headroom = sum(columns[f"{name}_flex_kw"] for name in self.names)
        np.testing.assert_allclose(plans.baseline_kw[day, :, home], baseline, atol=1e-9)
        np.testing.assert_allclose(plans.headroom_kw[day, :, home], headroom, atol=1e-9)
        assert plans.objective[day, home] == pytest.approx(self.objective(columns), abs=1e-6)
        return columns


@st.composite
def odd_scenarios(draw):
    """One home with any devices, in any weather, with settings out to their edges."""

    def pick(*values):
        return draw(st.sampled_from(values))

    def storage():
        low, high = pick((0.1, 0.95), (0.0, 1.0), (0.45, 0.55))
        return {
            "capacity_kwh": pick(13.5, 60.0, 0.5, 400.0),
            "power_kw": pick(5.0, 0.3, 50.0),
            "efficiency": pick(0.9, 1.0, 0.4),
            "self_discharge_per_hour": pick(0.0001, 0.0, 0.05),
            "soc_min": low,
            "soc_max": high,
            "soc_start": pick(0.5, low, high),
        }

    leaves, returns = pick((9, 17), (0, 6), (20, 24), (7.5, 23), (1, 2), (22, 6))
    trip = {"leaves": leaves, "returns": returns, "trip_kwh": pick(0.0, 1.0, 10.0)}
    devices = {
        "pv": {"peak_kw": pick(4.0, 0.1, 40.0)},
        "battery": storage(),
        "ev": storage() | trip | {"v2g": pick(True, False), "target_soc": pick(0.9, 0.0, 1.0)},
        "heat_pump": {"power_kw": pick(5.0, 0.5), "capacitance_kwh_per_c": pick(5.0, 0.2, 50.0)},
        "water_heater": {"power_kw": pick(4.5, 0.3), "tank_litres": pick(190.0, 20.0)},
    }
    flex_min, flex_max = pick((0.05, 0.3), (0.0, 0.0), (0.0, 1.0), (0.4, 0.4))
    wave = np.sin(np.arange(24) * np.pi / 12)
    try:
        return make_scenario(
            [{name: device for name, device in devices.items() if pick(True, True, False)}],
            outdoor_c=pick(12.0, -25.0, 21.0, 44.0) - pick(4.0, 15.0) * wave,
            minutes=pick(60, 60, 30, 15),
            storage=pick("physical", "paper"),
            flex_min=flex_min,
            flex_max=flex_max,
            cycling_weight=pick(0.1, 0.0, 20.0),
            self_use_weight=pick(0.1, 0.0, 20.0),
            curtailment_weight=pick(1.0, 0.0),
            comfort_weight=pick(1.0, 0.0, 1000.0),
            ev_target_weight=pick(1000.0, 0.0, 1e6),
            **pick({}, {}, {"horizon_steps": 1}, {"horizon_steps": 5}),
        )
    except InputError:  # A trip that this EV cannot make.
        assume(False)


@pytest.fixture(scope="session")
def scenario_of():
    return make_scenario


@pytest.fixture(scope="session")
def model_of():
    return Model


@pytest.fixture(scope="session")
def odd():
    return odd_scenarios()


def _benchmark(name):
    path = Path(__file__).parents[3] / "benchmarks" / f"{name}.py"
    spec = importlib.util.spec_from_file_location(name, path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.fixture(scope="session")
def cases():
    return _benchmark("planning_cases")


@pytest.fixture(scope="session")
def bill_cases():
    return _benchmark("planning_bills")


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("FLEXMARKET_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"
