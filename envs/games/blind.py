"""An operator that sees its homes through one noisy meter."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Floats32, Records, Stock
from ...core.errors import InputError
from ...core.jit import pinned, view_kernel
from ...core.market.rules import best_response
from ...core.market.settlement import Settlement
from ...core.market.state import State
from ...core.scenario import Scenario
from ..observations import PRICE_SCALE, Field
from ..options import BlindOptions
from .belief import READING, Evidence, ParticleFilter
from .chance import Keys, normal
from .game import Episode
from .operator import OperatorGame
from .operator_view import first_notes, operator_observer

_FRAME = (
    Field("price_sum", PRICE_SCALE, "s"),
    Field("energy_price", PRICE_SCALE, "μ"),
    Field("mean_request_kw", 0.1, "R for each home"),
    Field("mean_metered_kw", 0.1, "X plus the meter's noise, for each home"),
    Field("mean_surprise_kw", 0.1, "that reading less X at the nominal γ, for each home"),
)
_FRAME_SIZE = len(_FRAME)
_READINGS = Stock(READING)


class Memory(NamedTuple):
    """A blind episode's `task`."""

    frames: Floats
    """The `_FRAME` of each of the last rounds, the latest first, in a row for each market."""
    evidence: Evidence


@pinned
@view_kernel
def _read_meter(
    homes: Records,
    totals: Records,
    results: Records,
    nominal_gamma: Floats,
    noise: Keys,
    cleared: int,
    noise_kw: float,
    before: Floats,
    frames: Floats,
    readings: Records,
) -> None:
    for n in range(totals.size):
        price_sum, count = results[n].energy_price + results[n].flex_price, homes.shape[1]
        metered_kw = results[n].flexibility_kw + noise_kw * normal(noise[n, cleared])
        surprise_kw = metered_kw
        for i in range(count):
            home, reading = homes[n, i], readings[n, i]
            reading.price_sum, reading.metered_kw = price_sum, metered_kw
            reading.headroom_kw, reading.footroom_kw = home.headroom_kw, home.footroom_kw
            surprise_kw -= best_response(
                price_sum, nominal_gamma[i], -home.footroom_kw, home.headroom_kw
            )
        frame = frames[n]
        frame[0], frame[1], frame[2] = (
            price_sum,
            results[n].energy_price,
            totals[n].request_kw / count,
        )
        frame[3], frame[4] = metered_kw / count, surprise_kw / count
        for k in range(_FRAME_SIZE, frame.size):
            frame[k] = before[n, k - _FRAME_SIZE]


def _frame_fields(frames: int) -> list[Field]:
    fields = [Field(f"last_{name}", scale, f"{what}, a round ago") for name, scale, what in _FRAME]
    return fields + [
        Field(f"{name}_{ago}_rounds_ago", scale, f"{what}, {ago} rounds ago")
        for ago in range(2, frames + 1)
        for name, scale, what in _FRAME
    ]


def _belief_fields(homes: int) -> list[Field]:
    meaning = "the filter's standard deviation of the logarithm of"
    return [
        *(Field(f"response_doubt[{home}]", 0.5, f"{meaning} its 1/2γ") for home in range(homes)),
        Field("mean_response_doubt", 0.5, f"{meaning} the mean of 1/2γ"),
    ]


class BlindOperatorGame(OperatorGame):
    """See `BlindOperatorEnv`. Its notes hold the γ that the supply fields are computed from."""

    role = "blind-operator"
    options_type = BlindOptions
    has_noise = True

    def __init__(self, scenario: Scenario, split: str, options: BlindOptions) -> None:
        if scenario.settings.market.request == "interior":
            raise InputError(
                f'scenario {scenario.name!r} has market.request = "interior", whose requests '
                "depend on the true γ and so reveal it to a blind operator"
            )
        super().__init__(scenario, split, options)
        gamma = self.market.nominal_gamma
        self.filter = ParticleFilter(gamma, options.meter_noise_kw, options.particles)
        self._believes = options.observation == "belief"

    def _choose_observer(self) -> None:
        kind, fields = self.options.observation, _frame_fields(self.options.frames)
        if kind == "belief":
            fields += _belief_fields(len(self.scenario.homes))
        observer = operator_observer(self.market, False, kind != "summary")
        self.observe_with(observer.extended(fields), None)

    def begin(self, state: State) -> Episode:
        notes = first_notes(self.market, len(state.agenda))
        if self.options.observation == "true_gamma":
            notes["gamma"] = state.round.homes["gamma"]
        frames = np.zeros((len(notes), self.options.frames * _FRAME_SIZE))
        return Episode(state, notes, task=Memory(frames, Evidence(None, ())))

    def review(
        self, episode: Episode, state: State, settlement: Settlement
    ) -> tuple[Episode, Floats]:
        truth, (before, evidence) = settlement.true_round, episode.task
        frames, readings = np.empty(before.shape), next(_READINGS[truth.homes.shape])
        assert episode.noise is not None
        _read_meter(
            truth.homes,
            truth.totals,
            settlement.results,
            self.market.nominal_gamma,
            episode.noise,
            state.cleared,
            self.options.meter_noise_kw,
            before,
            frames,
            readings,
        )
        memory = Memory(frames, evidence.and_then(readings))
        return Episode(state, episode.notes, None, episode.noise, memory), self.rewards(settlement)

    def observe(self, episode: Episode) -> Floats32:
        opened, notes, (appended, evidence) = episode.state.round, episode.notes, episode.task
        if self._believes:
            mean, doubt = self.filter.moments(evidence, len(notes))
            notes, appended = notes.copy(), np.hstack((appended, doubt))
            notes["gamma"] *= np.exp(mean[:, :-1])
        if self.forecast:
            appended = np.hstack((appended, self.forecast.values(episode.state, episode.noise)))
        return self.observer.observe(opened, opened.equilibrium, notes, appended)
