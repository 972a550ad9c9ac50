import dataclasses

import numpy as np
import pytest

from flexmarket.core.homes import registry
from flexmarket.core.homes.device import Device
from flexmarket.core.homes.devices.battery import BATTERY
from flexmarket.core.simulation import simulate
from flexmarket.evaluation.report.simulation_figures import (
    devices_figure,
    prices_figure,
    simulation_figures,
    states_figure,
)
from flexmarket.evaluation.report.style import render
from flexmarket.evaluation.simulated_days import SimulatedDays

EVERY_DEVICE = {"pv": {}, "battery": {}, "ev": {}, "heat_pump": {}, "water_heater": {}}
SCENARIO = {"homes": [{"name": r"$\bare{$"}, {"name": "full"} | EVERY_DEVICE]}


@pytest.fixture(scope="module")
def day():
    return simulate(SCENARIO, feedback=True)


def drawn(axes, label):
    (line,) = (line for line in axes.lines if line.get_label() == label)
    return line.get_ydata()


def test_the_figures_draw_the_tables_with_units(day):
    figures = simulation_figures(day, home=1)
    own = day.homes[day.homes["home"] == "full"]
    for name, row, label, expected in (
        ("total_power", 0, "Cleared", day.market["cleared_kw"]),
        ("total_power", 1, "Requested", day.market["request_kw"]),
        ("prices", 0, "Flexibility", day.market["flex_price"]),
        ("devices", 1, "Planned", own["battery_kw"]),
        ("devices", 4, "Delivered", own["water_heater_delivered_kw"]),
        ("devices", 5, "Fixed load", -own["load_kw"]),
    ):
        np.testing.assert_allclose(drawn(figures[name].axes[row], label)[::2], expected, atol=1e-9)
    charge, air, water = figures["states"].axes
    np.testing.assert_allclose(drawn(charge, "EV"), 100 * own["ev_soc"])
    np.testing.assert_allclose(drawn(air, "Indoor"), own["indoor_c"])
    np.testing.assert_allclose(drawn(water, "Water"), own["water_c"])
    for figure in figures.values():
        for axes in figure.axes:
            assert any(unit in axes.get_ylabel() for unit in ("(kW)", "(USD/kWh)", "(%)", "(°C)"))


def test_a_home_without_devices_and_with_mathtext_for_a_name_is_drawn(day):
    for figure in (devices_figure(SimulatedDays(day), 0), states_figure(SimulatedDays(day), 0)):
        assert len(figure.axes) == 1
        assert render(figure, dpi=30).startswith(b"\x89PNG")


def test_a_long_run_names_each_series_once():
    figure = states_figure(SimulatedDays(simulate(SCENARIO, days=8)), 1)
    legends = [axes.get_legend() for axes in figure.axes[:2]]
    names = [[text.get_text() for text in legend.get_texts()] for legend in legends]
    assert names == [["Battery", "EV"], ["EV away"]]


def test_a_price_spike_does_not_flatten_the_other_prices(day):
    def scale(spike):
        market = day.market.assign(energy_price=[spike] + [0.3] * 23, flex_price=0.5)
        return (
            prices_figure(SimulatedDays(dataclasses.replace(day, market=market)))
            .axes[0]
            .get_yscale()
        )

    assert (scale(2.0), scale(-1000.0)) == ("linear", "symlog")


def test_a_night_shift_and_a_footroom_of_its_own_are_drawn():
    home = {"ev": {"leaves": 22, "returns": 6}}
    days = SimulatedDays(simulate({"planning": {"objective": "bill"}, "homes": [home]}))
    assert days.hours[days.away(days.scenario.homes[0].ev)].tolist() == [*range(6), 22, 23]
    band = devices_figure(days, 0).axes[0].collections[0].get_paths()[0].vertices
    noon_kw, power_kw = band[band[:, 0] == 12, 1], days.homes("ev_kw")[0, 11:13, 0]
    assert noon_kw.min() == min(power_kw - days.homes("ev_footroom_kw")[0, 11:13, 0])
    assert noon_kw.max() == max(power_kw + days.homes("ev_flex_kw")[0, 11:13, 0])


def test_a_users_device_is_drawn_with_its_own_state(monkeypatch):
    def describe(settings, conditions, steps):
        return BATTERY.describe(settings, conditions, steps)

    # Each entry is removed again after the test.
    monkeypatch.setattr(registry, "_KNOWN", dict(registry._KNOWN))
    monkeypatch.setitem(registry.ADDED_DEVICES, "flywheel", None)
    registry.register_device(Device("flywheel", BATTERY.settings, describe, state="spin_share"))
    simulation = simulate({"homes": [{"flywheel": {}, "heat_pump": {}}]})
    figures = simulation_figures(simulation)
    assert figures["devices"].axes[1].get_ylabel() == "Flywheel (kW)"
    spin = figures["states"].axes[1]
    assert spin.get_ylabel() == "spin_share"
    np.testing.assert_allclose(drawn(spin, "Flywheel"), simulation.homes["spin_share"])


def test_only_a_two_way_market_is_offered_the_footroom(day):
    both = simulate({"market": {"request": "two_way"}})
    for simulation, least in ((day, "baseline_kw"), (both, "lower_kw")):
        band = simulation_figures(simulation)["total_power"].axes[0].collections[0]
        assert band.get_paths()[0].vertices[:, 1].min() == simulation.market[least].min()
