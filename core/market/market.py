"""The market: `state, settlement = market.step(state, action)`."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints, Records
from ..homes import LiveHomes
from ..scenario.scenario import Scenario
from .clearing import checked_memory, first_memory, settle_by_mechanism
from .mechanism import Mechanism, find_mechanism
from .opening import open_round, write_agenda
from .plan_table import Progress, plan_records, plan_table_of
from .requests import continued_quantiles
from .rounds import Rounds, Terms
from .settlement import Settlement, market_after_market, settle_round
from .state import AGENDA, SETTINGS, TOTALS, Action, OpenRound, State
from .uniform import Uniform


class Market:
    """A scenario's rules and data. It never changes: all that does is in the `State`."""

    def __init__(
        self, scenario: Scenario, feedback: bool = False, mechanism: str | Mechanism | None = None
    ) -> None:
        market = scenario.settings.market
        self.scenario, self.feedback = scenario, feedback
        self.mechanism = find_mechanism(market.mechanism if mechanism is None else mechanism)
        self.terms, self.step_hours = Terms.of(market), scenario.step_hours
        self.table = plan_table_of(scenario)
        self.nominal_gamma = np.array([home.gamma for home in scenario.homes])
        self.settings = settings = np.zeros(1, SETTINGS)
        for name in ("margin", "max_markup", "request_min", "request_max", "request_kw_per_home"):
            settings[name] = getattr(market, name)
        settings["step_hours"], settings["feedback"] = self.step_hours, feedback
        settings["interior"], settings["two_way"] = market.request == "interior", self.terms.two_way
        # A round opens with the prices that this mechanism would give, so it need not be asked.
        self._posts_equilibrium = type(self.mechanism) is Uniform and market.max_markup < math.inf

    def step(self, state: State, action: Action) -> tuple[State, Settlement]:
        """Play one round of the paper's section 3.6, and open the next."""
        settlement = self.what_if(state, action)
        devices, memory = state.devices, state.memory
        if devices is not None:
            devices = self._deliver(devices, settlement)
        if memory is not None:
            remembered = self.mechanism.remember(memory.copy(), settlement)
            memory = checked_memory(remembered, len(memory), self.mechanism)
        following = self._open(state.agenda, state.cleared + 1, state.round, devices)
        return State(state.agenda, state.cleared + 1, following, devices, memory), settlement

    def what_if(self, state: State, action: Action) -> Settlement:
        """How the open round would be settled. Nothing is delivered, and nothing remembered."""
        reports = action.reports or state.round
        if action.prices is not None or self._posts_equilibrium:
            prices = reports.equilibrium if action.prices is None else action.prices
            return settle_round(state.round, action, prices, self.settings, state.memory)
        asked = reports.as_rounds(state.memory)
        return settle_by_mechanism(
            state.round, action, asked, self.mechanism, self.terms, self.settings
        )

    def _deliver(self, devices: LiveHomes, settlement: Settlement) -> LiveHomes:
        """Run the devices at the bids, and charge the homes for what that leaves owing."""
        devices, outcomes = devices.copy(), settlement.outcomes
        # The limits take off only a bid's rounding.
        moves_kw = np.clip(settlement.moves_kw, -devices.footroom_kw, devices.headroom_kw)
        owed_kwh = devices.deliver(moves_kw)
        outcomes["shortfall_usd"] = owed_kwh * self.scenario.settings.market.shortfall_price
        outcomes["utility_usd"] -= outcomes["shortfall_usd"]
        return devices

    def _open(
        self, agenda: Records, cleared: int, before: OpenRound, devices: LiveHomes | None
    ) -> OpenRound:
        if cleared == agenda.shape[1]:
            totals = np.frombuffer(bytearray(before.totals), TOTALS)  # A quick copy.
            totals["hour"] = (agenda[:, -1]["step"] + 1) * self.step_hours
            return OpenRound(before.homes, totals, before.equilibrium)
        plans = self.table.plans if devices is None else plan_records(devices)[None]
        opened = OpenRound.empty(before.homes.shape)
        open_round(
            agenda,
            cleared,
            plans,
            before.homes,
            self.settings,
            opened.homes,
            opened.totals,
            opened.equilibrium,
        )
        return opened

    def agenda(self, days: Ints, series: Ints | None = None, steps: Ints | None = None) -> Records:
        """The rounds of a day for each market, or with `steps` only that one round of it.

        `series` are rows of the table's requests, by default each date's own.
        """
        rounds = self.scenario.steps_per_day if steps is None else 1
        agenda = np.empty((len(days), rounds), AGENDA)
        write_agenda(
            days,
            days if series is None else series,
            np.zeros_like(days) if steps is None else steps,
            self.scenario.lem_price,
            self.table.request_quantiles,
            agenda,
        )
        return agenda

    def start(self, agenda: Records, gamma: Floats | None = None) -> State:
        """Open an agenda's first round. `gamma`, by market and home, replaces the scenario's."""
        self.prepare(agenda)
        devices = LiveHomes(self.scenario, agenda[:, 0]["day"]) if self.feedback else None
        types = OpenRound.empty((len(agenda), len(self.nominal_gamma)))
        types.homes["gamma"] = self.nominal_gamma if gamma is None else gamma
        memory = first_memory(self.mechanism, *types.homes.shape)
        return State(agenda, 0, self._open(agenda, 0, types, devices), devices, memory)

    def prepare(self, agenda: Records) -> None:
        """Have an agenda's days planned, as a state from another process or instance needs."""
        if not self.feedback:
            self.table.plan(agenda["day"][:, :: self.scenario.steps_per_day].ravel())

    def with_fresh_requests(self, state: State, generator: np.random.Generator) -> State:
        """The state with the requests after the open round drawn anew, continuing their series."""
        if state.done:
            return state
        agenda, now = state.agenda.copy(), state.cleared
        quantiles = agenda["request_quantile"]
        quantiles[:, now + 1 :] = continued_quantiles(
            quantiles[:, now], agenda.shape[1] - now - 1, self.step_hours, generator
        )
        return replace(state, agenda=agenda)

    def play_truthfully(self, days: Ints) -> Iterator[tuple[State, Settlement]]:
        """Each step of these days, side by side, when everyone plays the equilibrium."""
        state = self.start(self.agenda(days))
        while not state.done:
            state, settlement = self.step(state, Action())
            yield state, settlement

    @property
    def has_memory(self) -> bool:
        return self.mechanism.initial_memory(1, len(self.nominal_gamma)) is not None


def scenario_rounds(
    scenario: Scenario,
    days: Sequence[int] | Ints,
    *,
    mechanism: str | Mechanism = "pay_as_cleared",
    workers: int = 1,
    progress: Progress = None,
) -> Rounds:
    """The true rounds of these days without feedback, day after day.

    They are the same under every mechanism, but for what it remembers of truthful play.
    """
    market, indices = Market(scenario, mechanism=mechanism), np.array(days, dtype=np.int64)
    market.table.plan(indices, workers, progress)
    return market_after_market([each for _, each in market.play_truthfully(indices)]).truth
