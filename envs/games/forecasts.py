"""What an agent is told of the coming hours. The market never reads it."""

import numpy as np

from ...core.arrays import Floats
from ...core.market.market import Market
from ...core.market.state import State
from ..observations import PRICE_SCALE, Field
from ..options import Options
from .chance import FORECAST, Keys, further_keys, normal


class Forecast:
    """π, and the planned baseline and rooms, at each whole number of hours from now.

    Hours after the episode's end are 0: nothing in them can matter, and they may be held out.
    """

    def __init__(self, market: Market, options: Options, own: slice | None, two_way: bool) -> None:
        """Each of the homes `own` sees its own plans. With None, one agent sees their mean."""
        self._market, self._own = market, own
        leads = np.arange(1, options.forecast_hours + 1)
        self._lead_steps = leads * market.scenario.steps_per_day // 24
        self._errors = options.forecast_error * np.sqrt(leads)
        self._planned = ("baseline_kw", "headroom_kw", *["footroom_kw"] * two_way)
        prefix, whose = ("mean_", "the homes' mean") if own is None else ("", "its")
        series = [("lem_price", PRICE_SCALE, "the forecast of π")] + [
            (prefix + name, 0.5, f"{whose} planned {name.removesuffix('_kw')}")
            for name in self._planned
        ]
        self.fields = tuple(
            Field(f"{name}_in_{lead}h", scale, f"{meaning}, {lead} h from now")
            for name, scale, meaning in series
            for lead in leads
        )

    def values(self, state: State, noise: Keys | None) -> Floats:
        """A row for each agent, market after market."""
        market, steps_per_day = self._market, self._market.scenario.steps_per_day
        episode_days = state.agenda["day"][:, ::steps_per_day]
        market.table.plan(episode_days.ravel())
        ahead = state.agenda["step"][:, :1] + state.cleared + self._lead_steps
        later, steps = np.divmod(ahead, steps_per_day)
        inside = later < episode_days.shape[1]
        days = np.take_along_axis(episode_days, later * inside, axis=1)

        lem_price = market.scenario.lem_price[days, steps]
        if noise is not None:
            keys = further_keys(noise[:, state.cleared] ^ FORECAST, len(self._errors))
            lem_price *= 1.0 + self._errors * normal(keys)
        planned = [
            market.table.plans[name][days, steps, self._own or slice(None)]
            for name in self._planned
        ]
        if self._own is None:
            planned = [each.mean(axis=2, keepdims=True) for each in planned]
        series = np.stack(np.broadcast_arrays(lem_price[..., None], *planned), axis=1)
        by_agent = np.moveaxis(series * inside[:, None, :, None], 3, 1)
        return by_agent.reshape(-1, len(self.fields))
