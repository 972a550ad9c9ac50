"""What bidders and reporters have in common: who acts, what a home (CMA) knows, and its reward."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats, Records, record
from ...core.errors import InputError
from ...core.homes import state_names
from ...core.jit import pinned, view_kernel
from ...core.market.market import Market
from ...core.market.rounds import as_floats
from ...core.market.settlement import Settlement
from ...core.market.state import Action, State
from ...core.scenario import Scenario
from ..observations import (
    GAMMA_FEATURE,
    Feature,
    Observer,
    market_features,
    noted,
    range_features,
    ratio,
)
from ..options import HomeOptions
from .game import Episode, Game

_LOAD_SHARE = Feature(
    "load_share", 0.5, "P⁰ / B", lambda s: ratio(s.home.baseline_kw, s.totals.baseline_kw)
)
_SOLD = noted("sold_kwh", 5.0, "what it has delivered above its baselines today")


def _state_feature(name: str) -> Feature:
    if not name.endswith("_c"):
        return noted(name, 0.5, "state of charge; 0 without the device")
    at_midnight = f"{name}_at_midnight"
    return Feature(
        f"{name.removesuffix('_c')}_change_c",
        1.0,
        "°C above its value at midnight",
        lambda s: s.note[name] - s.note[at_midnight],
    )


def _numbers(notes: Records) -> Floats:
    """A view of notes with their fields along a further axis, to enter several at once."""
    return np.frombuffer(notes).reshape(*notes.shape, -1)


@pinned
@view_kernel
def _add_utility(outcomes: Records, first: int, hours: float, rewards: Floats) -> None:
    """Add each agent's utility over `hours` to its reward."""
    agents = rewards.size // outcomes.shape[0]
    for n in range(outcomes.shape[0]):
        for agent in range(agents):
            rewards[n * agents + agent] += outcomes[n, first + agent].utility_usd / hours


class HomeGame(Game):
    """One home of each market acts, or all of them do."""

    def __init__(
        self, scenario: Scenario, split: str, options: HomeOptions, own_features: Sequence[Feature]
    ) -> None:
        """`own_features` are those that the role adds."""
        super().__init__(scenario, split, options)
        first = 0 if options.home == "all" else scenario.home_index(options.home)
        self.agents_per_market = len(scenario.homes) if options.home == "all" else 1
        self.learners = range(first, first + self.agents_per_market)
        self.own = slice(first, self.learners.stop)

        self._states = states = state_names(scenario) * options.feedback
        at_midnight = (f"{name}_at_midnight" for name in states)
        self._note = record(*states, *at_midnight, "sold_kwh", "held_gamma_action")
        features = [*market_features(self.two_way), *range_features(self.two_way, 0.2)]
        features += [GAMMA_FEATURE, _LOAD_SHARE, *own_features]
        features += [*map(_state_feature, states), *[_SOLD] * options.feedback]
        self.observe_with(Observer(features, observers=self.learners), self.own)
        # The gain is counted from a day without feedback that the reference plays. The learner
        # cannot change that day, so its best policy is the same as for plain utility.
        self._twin_market = Market(scenario, mechanism=self.market.mechanism)
        self._needs_twin = options.reward == "gain" and (options.feedback or self.market.has_memory)

    def begin(self, state: State) -> Episode:
        notes = np.zeros(state.round.homes.shape, self._note)
        if state.devices:
            _numbers(notes)[..., : 2 * len(self._states)] = np.tile(device_states(state), 2)
        twin = self._twin_market.start(state.agenda) if self._needs_twin else None
        return Episode(state, notes, twin)

    def review(
        self, episode: Episode, state: State, settlement: Settlement
    ) -> tuple[Episode, Floats]:
        notes, twin = episode.notes, episode.twin
        reference = None
        if twin:
            twin, reference = self._twin_market.step(twin, Action())
        elif self.options.reward == "gain":
            reference = self.market.what_if(episode.state, Action())
        if state.devices:
            notes = notes.copy()
            _numbers(notes)[..., : len(self._states)] = device_states(state)
            notes["sold_kwh"] += settlement.moves_kw * settlement.step_hours
        rewards = np.zeros(len(notes) * self.agents_per_market)
        _add_utility(settlement.outcomes, self.own.start, settlement.step_hours, rewards)
        if reference:
            _add_utility(reference.outcomes, self.own.start, -settlement.step_hours, rewards)
        return Episode(state, notes, twin, episode.noise), rewards

    def own_values(self, episode: Episode, name: str) -> Floats:
        """A field of the homes in the open round, with a value an agent."""
        return episode.state.round.homes[name][:, self.own].ravel()

    def share_of_room(self, episode: Episode, moved_kw: Floats) -> Floats:
        """Each agent's move as a share of its room in that direction, within [−1, 1]."""
        return share_of_room(episode.state.round.homes[:, self.own].ravel(), moved_kw)

    def by_agent(self, episode: Episode, name: str, values: ArrayLike) -> Floats:
        """A user's numbers, with a value an agent."""
        return by_agent(name, values, self.action_shape(episode)[0])


def by_agent(name: str, values: ArrayLike, agents: int) -> Floats:
    """A user's one number, or one for each agent, as one for each."""
    array = as_floats(name, values)
    if array.shape not in ((), (agents,)):
        raise InputError(f"{name} must be one number, or one for each of {agents} rows")
    return np.broadcast_to(array, agents)


def share_of_room(homes: Records, moved_kw: Floats) -> Floats:
    """Each home's move as a share of its room in that direction, within [−1, 1]."""
    room_kw = np.where(moved_kw < 0, homes["footroom_kw"], homes["headroom_kw"])
    return np.clip(share_of(moved_kw, room_kw, 0.0), -1.0, 1.0)


def device_states(state: State) -> Floats:
    """With feedback, each home's states, with 0 for a device that it lacks."""
    assert state.devices
    states = state.devices.states
    return np.where(np.isnan(states), 0.0, states)


def share_of(part: Floats, whole: Floats, otherwise: float) -> Floats:
    """part / whole, or `otherwise` where the whole is zero."""
    return np.divide(part, whole, out=np.full(whole.shape, otherwise), where=whole > 0)
