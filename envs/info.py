"""The `info` of a step, which describes the round just cleared. Money is in USD for the step."""

from typing import Any

import numpy as np

from ..core.arrays import Records, unpacker
from ..core.market.pricing import REGIMES
from ..core.market.settlement import RESULT, Settlement
from ..core.market.state import TOTALS
from .games.game import Episode, Game, Playable
from .games.metered import MeteredGame
from .games.mixed import MixedGame, in_order

Info = dict[str, Any]

_ASKED = ("lem_price", "request_kw")
_CLEARED = ("setpoint_kw", "cleared_kw", "energy_price", "flex_price", "imbalance_usd")
_unpack_totals, _unpack_result = unpacker(TOTALS, *_ASKED), unpacker(RESULT, *_CLEARED, "regime")
_REGIME_NAMES = np.array(REGIMES, dtype=object)


class Infos:
    """Describes a game's rounds. Numeric infos hold no text, and always have the same keys."""

    def __init__(self, game: Game) -> None:
        self._agents = game.agents_per_market
        self._numeric, self._reports = game.options.info == "numeric", game.role == "reporter"
        self._two_way, self._feedback = game.two_way, game.market.feedback
        self._has_extras = self._two_way or self._feedback or self._reports
        self._row_a_home = getattr(game.options, "home", None) == "all"
        dates = game.scenario.dates
        self._dates = np.array([date.isoformat() for date in dates], dtype=object)
        if self._numeric:
            self._dates = np.array([int(f"{date:%Y%m%d}") for date in dates], np.int64)

    def _add_extras(self, info: Info, homes: Records, reports: Records, outcomes: Records) -> None:
        """What only some markets have."""
        if self._two_way:
            info["footroom_kw"] = homes["footroom_kw"]
        if self._feedback:
            info["shortfall_usd"] = outcomes["shortfall_usd"]
        if self._reports:
            info["reported_baseline_kw"] = reports["baseline_kw"]
            info["reported_headroom_kw"] = reports["headroom_kw"]
            info["reported_gamma"] = reports["gamma"]
            if self._two_way:
                info["reported_footroom_kw"] = reports["footroom_kw"]

    def of_market(self, episode: Episode, settlement: Settlement) -> Info:
        """For one market, in the `episode` after the round: numbers, and arrays by home."""
        truth = settlement.true_round
        lem_price, request_kw = _unpack_totals(truth.totals.tobytes())
        result = _unpack_result(settlement.results.tobytes())
        setpoint_kw, cleared_kw, energy, flex, imbalance_usd, regime = result
        homes, outcomes = truth.homes[0], settlement.outcomes[0]
        # One literal is the fastest way to fill it. A test holds it to `of_agents`.
        info = {
            "lem_price": lem_price,
            "request_kw": request_kw,
            "setpoint_kw": setpoint_kw,
            "cleared_kw": cleared_kw,
            "energy_price": energy,
            "flex_price": flex,
            "imbalance_usd": imbalance_usd,
            "regime": regime if self._numeric else REGIMES[regime],
            "baseline_kw": homes["baseline_kw"],
            "headroom_kw": homes["headroom_kw"],
            "gamma": homes["gamma"],
            "bids_kw": outcomes["bid_kw"],
            "payment_usd": outcomes["payment_usd"],
            "utility_usd": outcomes["utility_usd"],
        }
        if self._numeric:
            state = episode.state
            info["date"] = self._dates.item(state.agenda["day"].item(state.cleared - 1))
        if self._has_extras:
            self._add_extras(info, homes, settlement.reported_round.homes[0], outcomes)
        return info

    def of_agents(self, episode: Episode, settlement: Settlement) -> Info:
        """Arrays with a row an agent. Where all homes act, a row holds only that home's values."""
        truth, results = settlement.true_round, settlement.results
        numbers = {name: truth.totals[name] for name in _ASKED}
        for name in _CLEARED:
            numbers[name] = results[name]
        if self._numeric:
            numbers["regime"] = results["regime"]
            numbers["date"] = self._dates[episode.state.agenda["day"][:, episode.state.cleared - 1]]
        else:
            numbers["regime"] = _REGIME_NAMES.take(results["regime"])
        homes, outcomes = truth.homes, settlement.outcomes
        arrays = {
            "baseline_kw": homes["baseline_kw"],
            "headroom_kw": homes["headroom_kw"],
            "gamma": homes["gamma"],
            "bids_kw": outcomes["bid_kw"],
            "payment_usd": outcomes["payment_usd"],
            "utility_usd": outcomes["utility_usd"],
        }
        self._add_extras(arrays, homes, settlement.reported_round.homes, outcomes)
        if not self._row_a_home:
            return numbers | arrays
        numbers = {name: values.repeat(self._agents) for name, values in numbers.items()}
        return numbers | {name: values.ravel() for name, values in arrays.items()}

    def of_market_at_start(self, episode: Episode) -> Info:
        """The date, and in a numeric info zeros for all else."""
        state = episode.state
        info = {}
        if self._numeric:
            info = self.of_market(episode, Settlement.blank(state.round.homes.shape))
        info["date"] = self._dates.item(state.agenda["day"].item(0))
        return info

    def of_agents_at_start(self, episode: Episode) -> Info:
        """As `of_market_at_start`, with a row an agent."""
        info = {}
        if self._numeric:
            blank = self.of_agents(episode, Settlement.blank(episode.state.round.homes.shape))
            info = {name: np.ascontiguousarray(values) for name, values in blank.items()}
        info["date"] = self._dates[episode.state.agenda["day"][:, 0]].repeat(self._agents)
        return info


class MeteredInfos(Infos):
    """A metered home's rounds, in which every entry is one number."""

    def __init__(self, game: MeteredGame) -> None:
        super().__init__(game)
        self._programme = game.programme

    def of_market(self, episode: Episode, settlement: Settlement) -> Info:
        lem_price, quantile, day, _ = episode.state.agenda.item(episode.state.cleared - 1)
        baseline_kw, headroom_kw, footroom_kw, gamma = settlement.true_round.homes.item()
        _, _, metered_kw, _, _, utility_usd, _ = settlement.outcomes.item()
        info = {
            "event": int(quantile < self._programme.rules.event_probability),
            "lem_price": lem_price,
            "baseline_kw": baseline_kw,
            "headroom_kw": headroom_kw,
            "footroom_kw": footroom_kw,
            "gamma": gamma,
            "metered_kw": metered_kw,
            "estimated_baseline_kw": settlement.reported_round.homes.item()[0],
            "utility_usd": utility_usd,
        }
        if self._numeric:
            info["date"] = self._dates.item(day)
        return info

    def of_market_at_start(self, episode: Episode) -> Info:
        return one_each(self.of_agents_at_start(episode))[0]

    def of_agents(self, episode: Episode, settlement: Settlement) -> Info:
        state, truth = episode.state, settlement.true_round
        due, homes = state.agenda[:, state.cleared - 1], truth.homes[:, 0]
        event = self._programme.is_event(due) & (state.cleared > 0)
        info = {"event": event.astype(np.int64), "lem_price": truth.totals["lem_price"]}
        info |= {name: homes[name] for name in homes.dtype.names or ()}
        info["metered_kw"] = settlement.bids_kw[:, 0]
        info["estimated_baseline_kw"] = settlement.reported_round.homes["baseline_kw"][:, 0]
        info["utility_usd"] = settlement.utility_usd[:, 0]
        if self._numeric:
            info["date"] = self._dates[due["day"]]
        return info


class MixedInfos:
    """With several scenarios: the position of the one drawn, and no arrays by home."""

    def __init__(self, game: MixedGame) -> None:
        self._infos = [infos_of(each) for each in game.games]

    def _joined(self, episode: Episode, infos: list[Info]) -> Info:
        joined = {
            name: in_order(episode, [info[name] for info in infos])
            for name, values in infos[0].items()
            if values.ndim == 1
        }
        drawn = [np.full(len(part.rows), part.scenario) for part in episode.task]
        return joined | {"scenario": in_order(episode, drawn)}

    def of_agents(self, episode: Episode, settlements: list[Settlement]) -> Info:
        parts = zip(episode.task, settlements, strict=True)
        infos = [self._infos[part.scenario].of_agents(part.episode, own) for part, own in parts]
        return self._joined(episode, infos)

    def of_agents_at_start(self, episode: Episode) -> Info:
        infos = [
            self._infos[each.scenario].of_agents_at_start(each.episode) for each in episode.task
        ]
        return self._joined(episode, infos)

    def of_market(self, episode: Episode, settlements: list[Settlement]) -> Info:
        (part,), (settlement,) = episode.task, settlements
        info = self._infos[part.scenario].of_market(part.episode, settlement)
        numbers = {name: value for name, value in info.items() if type(value) is not np.ndarray}
        return numbers | {"scenario": part.scenario}

    def of_market_at_start(self, episode: Episode) -> Info:
        return one_each(self.of_agents_at_start(episode))[0]


def infos_of(game: Playable) -> Any:
    """What describes a game's rounds."""
    if isinstance(game, MixedGame):
        return MixedInfos(game)
    return MeteredInfos(game) if isinstance(game, MeteredGame) else Infos(game.games[0])


def one_each(info: Info) -> list[Info]:
    """An info with a row an agent, as one of plain values for each agent."""
    rows = zip(*(values.tolist() for values in info.values()), strict=True)
    return [dict(zip(info, row, strict=True)) for row in rows]
