"""The paper's four figures: total power, prices, one home's devices, and its states."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from ...core.arrays import Floats
from ...core.homes.registry import find_device
from ...core.scenario.settings import HomeSettings
from ...core.simulation import Simulation
from ..findings import TOLERANCE_KW, fahrenheit
from ..simulated_days import SimulatedDays
from .style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, SKY, plain, save_figure
from .timeline import Timeline

_COLOURS = {"pv": ORANGE, "battery": BLUE, "ev": GREEN, "heat_pump": RED}
_LEVELS = (("setpoint_c", "Setpoint", ":"), ("min_c", "Limits", "--"), ("max_c", "", "--"))
# Prices this many times their usual size would flatten all the others on a linear axis.
_SPIKE = 20.0


def _colour(device: str) -> str:
    return _COLOURS.get(device, PURPLE)


def _label(device: str) -> str:
    return device.upper() if len(device) == 2 else device.replace("_", " ").capitalize()


def _state_label(device: str, state: str) -> str:
    """A state that is no temperature goes by its column, whose name carries its unit."""
    return f"{_label(device)} (°C)" if state.endswith("_c") else state


def _mark_trip(plot: Timeline, row: int, days: SimulatedDays, home: HomeSettings) -> None:
    if home.ev is not None:
        plot.mark(row, np.tile(days.away(home.ev), len(days.dates)), "EV away")


def total_power_figure(days: SimulatedDays) -> Figure:
    """The homes' total injection against the setpoint, and the flexibility between them."""
    baseline_kw, upper_kw, setpoint_kw, cleared_kw = (
        days.market(f"{name}_kw") for name in ("baseline", "upper", "setpoint", "cleared")
    )
    homes, two_way = len(days.scenario.homes), days.scenario.settings.market.request == "two_way"
    lower_kw = days.market("lower_kw") if two_way else baseline_kw
    plot = Timeline(
        f"Total power of {homes:,} home{'s' * (homes != 1)}",
        [
            "Net injection (kW)\na load is negative",
            f"{'From' if two_way else 'Above'} the baseline (kW)",
        ],
        days.dates,
        [2.6, 1.7],
    )
    plot.level(0, 0.0)
    plot.band(0, lower_kw, upper_kw, "On offer", SKY)
    plot.steps(0, baseline_kw, "Baseline", BLUE)
    plot.steps(0, cleared_kw, "Cleared", ORANGE, linewidth=2.2)
    plot.steps(0, setpoint_kw, "Setpoint", INK, linewidth=0.7)
    if two_way:  # The rooms can be ten times a request, and their band would flatten it.
        plot.level(1, 0.0)
    else:
        plot.band(1, 0 * baseline_kw, upper_kw - baseline_kw, "On offer", SKY)
    plot.steps(1, cleared_kw - baseline_kw, "Cleared", ORANGE, linewidth=2.2)
    plot.steps(1, setpoint_kw - baseline_kw, "Requested", INK, linewidth=0.7)
    if not plot.condensed:
        plot.mark(1, np.abs(cleared_kw - setpoint_kw) > TOLERANCE_KW, "Setpoint missed", RED)
    plot.add_legends()
    return plot.figure


def prices_figure(days: SimulatedDays) -> Figure:
    """The two prices beside the upper market's, which also gets a scale of its own."""
    energy, flex, upper = (days.market(f"{name}_price") for name in ("energy", "flex", "lem"))
    mechanism = days.scenario.settings.market.mechanism
    title = "Prices" if mechanism == "uniform" else f"Homes' mean prices under {plain(mechanism)}"
    plot = Timeline(title, ["Price (USD/kWh)", "Price (USD/kWh)"], days.dates, [2.9, 1.3])
    plot.level(0, 0.0)
    # Drawn wide, so that it still shows where it equals the upper market's price.
    plot.steps(0, energy, "Energy", BLUE, linewidth=1.2 if plot.condensed else 1.8)
    plot.steps(0, flex, "Flexibility", ORANGE)
    plot.steps(0, upper, "Upper market", INK, linewidth=0.7)
    plot.steps(1, upper, "Upper market, on its own scale", INK)
    for row, prices, colour in ((0, energy, BLUE), (0, flex, ORANGE), (1, upper, INK)):
        plot.daily_range(row, prices, colour)
    size = np.maximum(np.abs(energy), np.abs(flex))
    usual = float(np.quantile(size, 0.75))
    if size.max() > _SPIKE * usual > 0:
        linear = 10 ** np.ceil(np.log10(usual))
        axes = plot.rows[0][0]
        axes.set_yscale("symlog", linthresh=linear)
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
        axes.set_ylabel(f"Price (USD/kWh)\nlogarithmic beyond ±{linear:g}", fontsize=9)
    plot.add_legends()
    return plot.figure


def devices_figure(days: SimulatedDays, index: int) -> Figure:
    """Each device's planned power with its flexibility, and what they add up to."""
    home = days.scenario.homes[index]
    devices = list(home.devices)

    def own(column: str) -> Floats:
        return days.homes(column)[..., index]

    plot = Timeline(
        f"Net injections of {plain(home.name, 40)}",
        [f"{label} (kW)" for label in (*map(_label, devices), "Whole home")],
        days.dates,
        [1.25] * len(devices) + [1.8],
    )
    for row, device in enumerate(devices):
        power_kw, flex_kw, colour = own(f"{device}_kw"), own(f"{device}_flex_kw"), _colour(device)
        plot.level(row, 0.0)
        plot.steps(row, power_kw, "Planned", colour)
        # Under the paper's objective, a device's flexibility is the same in both directions.
        footroom_kw = own(f"{device}_footroom_kw") if f"{device}_footroom_kw" in days else flex_kw
        plot.band(row, power_kw - footroom_kw, power_kw + flex_kw, "Flexibility", colour)
        plot.daily_range(row, power_kw, GREY)
        if f"{device}_delivered_kw" in days:
            plot.steps(row, own(f"{device}_delivered_kw"), "Delivered", INK, linewidth=0.8)
        if f"{device}_available_kw" in days:
            plot.steps(row, own(f"{device}_available_kw"), "Available", GREY, linestyle=":")
        if device == "ev":
            _mark_trip(plot, row, days, home)
    row = len(devices)
    plot.level(row, 0.0)
    plot.steps(row, own("baseline_kw"), "Baseline", BLUE)
    plot.band(row, own("lower_kw"), own("upper_kw"), "Range", SKY)
    plot.steps(row, own("bid_kw"), "Bid", ORANGE)
    plot.steps(row, -own("load_kw"), "Fixed load", GREY, linestyle=":")
    plot.add_legends()
    return plot.figure


def states_figure(days: SimulatedDays, index: int) -> Figure:
    """A home's states of charge and its temperatures, with the weather that it stands in."""
    home = days.scenario.homes[index]
    states = {name: state for name in home.devices if (state := find_device(name).state)}
    stores = [name for name, state in states.items() if state.endswith("_soc")]
    others = [name for name in states if name not in (*stores, "heat_pump")]
    labels = ["State of charge (%)"] * bool(stores) + ["Air (°C)"]
    labels += [_state_label(name, states[name]) for name in others]
    title = f"States of {plain(home.name, 40)}" + ("" if states else " (no device has one)")
    plot = Timeline(title, labels, days.dates, [2.0] * len(labels))

    def draw(row: int, device: str, label: str, scale: float = 1.0) -> None:
        values = scale * days.homes(states[device])[..., index]
        plot.state(row, values, label, _colour(device))
        plot.daily_range(row, values, _colour(device))

    for device in stores:
        draw(0, device, _label(device), 100.0)
    if stores:
        _mark_trip(plot, 0, days, home)
        plot.rows[0][0].set_ylim(0, 100)

    air = int(bool(stores))
    plot.steps(air, days.homes("outdoor_c")[..., index], "Outdoor", SKY)
    plot.rows[air][-1].secondary_yaxis(
        "right", functions=(fahrenheit, lambda degrees_f: (np.asarray(degrees_f) - 32) / 1.8)
    ).set_ylabel("Air (°F)", fontsize=9)
    for row, device in enumerate(["heat_pump", *others], air):
        if device in states:
            name = states[device].removesuffix("_c")
            draw(row, device, _label(device) if name == states[device] else name.capitalize())
            for key, label, dashes in _LEVELS:
                if (level_c := getattr(home.devices[device], key, None)) is not None:
                    plot.level(row, level_c, label, dashes)
    plot.add_legends()
    return plot.figure


def simulation_figures(simulation: Simulation, home: int = 0) -> dict[str, Figure]:
    """The four figures by name. `home` is the index of the one whose devices are shown."""
    days = SimulatedDays(simulation)
    return {
        "total_power": total_power_figure(days),
        "prices": prices_figure(days),
        "devices": devices_figure(days, home),
        "states": states_figure(days, home),
    }


def save_simulation_figures(simulation: Simulation, folder: Path, home: int = 0) -> list[Path]:
    """Write the four figures as PNG files, and list them."""
    figures = simulation_figures(simulation, home)
    return [save_figure(figure, folder / f"{name}.png") for name, figure in figures.items()]
