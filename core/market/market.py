"""The market: `state, settlement = market.step(state, action)`."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from msgspec.structs import replace

from ..arrays import Floats, Ints, Records
from ..homes import LiveHomes
from ..scenario.scenario import Scenario
from .clearing import checked_memory, first_memory, settle_by_mechanism
from .mechanism import Mechanism, find_mechanism
from .opening import copy_to_end, open_rounds, write_agenda
from .plan_table import Progress, plan_records, plan_table_of
from .reports import NO_LIES, reported_round
from .requests import continued_quantiles
from .rounds import Rounds, Terms
from .settlement import Settlement, market_after_market, settle_round
from .state import AGENDA_STOCK, HOME_STOCK, SETTINGS, TOTALS_STOCK, Action, OpenRound, State
from .uniform import Uniform

# Without feedback no round changes another, so up to this many home-rounds are opened at once.
_OPENED_AT_ONCE = 1000


class Market:
    """A scenario's rules and data. It never changes: all that does is in the `State`."""

    def __init__(
        self,
        scenario: Scenario,
        feedback: bool = False,
        mechanism: str | Mechanism | None = None,
        *,
        solves_ahead: bool = True,
    ) -> None:
        """Unless `solves_ahead`, rounds open `UNSOLVED`, which saves time where homes report."""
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
        settings["solves_ahead"] = self._solves_ahead = solves_ahead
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
        agenda, cleared, opened = state.agenda, state.cleared + 1, state.opened
        if cleared not in opened:
            if cleared == agenda.shape[1]:
                return State(agenda, cleared, self._ended(state), devices, memory, True), settlement
            opened = self._open(agenda, cleared, state.round.homes, devices)
        return State(agenda, cleared, opened[cleared], devices, memory, False, opened), settlement

    def what_if(self, state: State, action: Action) -> Settlement:
        """How the open round would be settled. Nothing is delivered, and nothing remembered."""
        if action.reports is None and not self._solves_ahead:
            action = replace(action, reports=reported_round(state.round, NO_LIES, 0, self.settings))
        reports = action.reports or state.round
        if action.prices is not None or self._posts_equilibrium:
            prices = reports.equilibrium if action.prices is None else action.prices
            return settle_round(
                state.round, action, prices, self.step_hours, self.terms.two_way, state.memory
            )
        asked = reports.as_rounds(state.memory)
        return settle_by_mechanism(
            state.round, action, asked, self.mechanism, self.terms, self.step_hours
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
        self, agenda: Records, first: int, before: Records, devices: LiveHomes | None
    ) -> dict[int, OpenRound]:
        """Open one or more rounds of the agenda, for homes with the γ that they had `before`."""
        plans = self.table.plans if devices is None else plan_records(devices)[None]
        count = 1 if devices else min(agenda.shape[1] - first, _OPENED_AT_ONCE // before.size or 1)
        block = OpenRound.empty((count, *before.shape))
        homes, totals, prices = block.homes, block.totals, block.equilibrium
        open_rounds(agenda, first, plans, before, self.settings, homes, totals, prices)
        places = range(first, first + count)
        return dict(zip(places, map(OpenRound, homes, totals, prices), strict=False))

    def _ended(self, state: State) -> OpenRound:
        """The last round again, at the hour when it ends."""
        last, totals = state.round, next(TOTALS_STOCK[len(state.round.totals)])
        copy_to_end(last.totals, self.step_hours, totals)
        return OpenRound(last.homes, totals, last.equilibrium)

    def agenda(self, days: Ints, series: Ints | None = None, steps: Ints | None = None) -> Records:
        """The rounds of a day for each market, or with `steps` only that one round of it.

        `series` are rows of the table's requests, by default each date's own.
        """
        rounds = self.scenario.steps_per_day if steps is None else 1
        agenda = next(AGENDA_STOCK[rounds, len(days)]).T  # A step then reads adjacent records.
        write_agenda(
            days,
            days if series is None else series,
            np.zeros(len(days), np.int64) if steps is None else steps,
            self.scenario.lem_price,
            self.table.request_quantiles,
            agenda,
        )
        return agenda

    def start(self, agenda: Records, gamma: Floats | None = None) -> State:
        """Open an agenda's first round. `gamma`, by market and home, replaces the scenario's."""
        self.prepare(agenda)
        devices = LiveHomes(self.scenario, agenda[:, 0]["day"]) if self.feedback else None
        types = next(HOME_STOCK[len(agenda), len(self.nominal_gamma)])
        types["gamma"] = self.nominal_gamma if gamma is None else gamma
        memory = first_memory(self.mechanism, *types.shape)
        opened = self._open(agenda, 0, types, devices)
        return State(agenda, 0, opened[0], devices, memory, False, opened)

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
        return replace(state, agenda=agenda, opened={})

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

    They are the same under every mechanism, but for what it remembers of truthful play. The
    default is one that can clear any round.
    """
    market, indices = Market(scenario, mechanism=mechanism), np.array(days, dtype=np.int64)
    market.table.plan(indices, workers, progress)
    return market_after_market([each for _, each in market.play_truthfully(indices)]).truth
