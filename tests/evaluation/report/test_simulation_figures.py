import dataclasses

import numpy as np
import pytest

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
