"""A simulation's tables as arrays with an axis for days and one for steps."""

import datetime as dt

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.scenario.devices import EVSettings
from ..core.simulation import Simulation


class SimulatedDays:
    """Reads the columns of `market.csv` and `homes.csv` by name."""

    def __init__(self, simulation: Simulation) -> None:
        self.scenario = simulation.scenario
        self._market, self._homes = simulation.market, simulation.homes
        steps = self.scenario.steps_per_day
        self.dates: list[dt.date] = [time.date() for time in self._market["time"].iloc[::steps]]
        self.hours: Floats = np.arange(steps) * self.scenario.settings.step_minutes / 60
        """The hour at which each step of a day starts."""

    def __contains__(self, column: str) -> bool:
        return column in self._homes

    def market(self, column: str) -> Floats:
        """Shape (days, steps)."""
        return self._market[column].to_numpy().reshape(len(self.dates), len(self.hours))

    def homes(self, column: str) -> Floats:
        """Shape (days, steps, homes)."""
        return self._homes[column].to_numpy().reshape(len(self.dates), len(self.hours), -1)

    def owners(self, device: str) -> list[int]:
        """The homes that have a device."""
        homes = enumerate(self.scenario.homes)
        return [index for index, home in homes if device in home.devices]

    def away(self, ev: EVSettings) -> Bools:
        """The steps of a day that start while an EV is away, which may be across midnight."""
        return (self.hours - ev.leaves) % 24 < ev.hours_away
