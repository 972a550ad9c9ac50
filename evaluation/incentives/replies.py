"""Best replies to others' reports: the NashConv of a set of reports, and the hunt for a zero."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.market import Rounds
from ...core.market.reports import GAMMA_CHANNEL, GAMMA_REPORT_FACTOR, TRUTH, misreported
from .closed_form import interior_nash_factors
from .deviation import Deviation, SettlementRules, seen_by, span_rows
from .effort import PRECISE, QUICK, Effort
from .search import best_lies

METHODS = ("truth", "closed form", "numerical", "none found")
TRUTHFUL, CLOSED_FORM, NUMERICAL, NONE_FOUND = range(4)

# USD/h: reports with no greater NashConv count as an equilibrium.
TOLERANCE = 1e-6

_SWEEPS = 16
# Homes reply in this many turns. A large market's homes barely affect each other, and share turns.
_TURNS = 4
_HOME_ROUNDS = 1_000_000


@dataclass(frozen=True, eq=False)
class Replies:
    """A row for each round of each home that was asked. Utility is in USD/h."""

    lies: Floats
    over_truth: Floats
    """What the best reply gains over telling the truth."""
    told_over_truth: Floats
    """What the home's present report gains over telling the truth."""

    def regret(self, span: int) -> Floats:
        """What the best reply gains over the present report, summed over each `span` rounds."""
        better = (self.over_truth - self.told_over_truth).reshape(-1, span).sum(axis=1)
        return np.maximum(better, 0.0)


@dataclass(frozen=True, eq=False)
class ReportingGame:
    """Independent games of `span` rounds each, over which a report of γ is held."""

    rules: SettlementRules
    truth: Rounds
    channels: Sequence[str]
    span: int = 1

    def __len__(self) -> int:
        return len(self.truth) // self.span

    @property
    def homes(self) -> int:
        return self.truth.gamma.shape[1]

    def take(self, games: Ints) -> "ReportingGame":
        return replace(self, truth=self.truth.take(span_rows(games, self.span)))

    def replies(self, reports: Rounds, games: Ints, homes: Ints, effort: Effort) -> Replies:
        """The best reply of each of `homes`, in the game beside it, to the others' reports."""
        told = self.rules.settle(self.truth, reports).utility_usd
        step, parts = max(1, _HOME_ROUNDS // (self.span * self.homes)), []
        for first in range(0, len(games), step):
            rows = span_rows(games[first : first + step], self.span)
            liars = homes[first : first + step]
            own = liars.repeat(self.span)
            view = seen_by(self.truth.take(rows), reports.take(rows), own)
            deviation = Deviation(self.rules, view, liars[:, None], self.span)
            found = best_lies(deviation, self.channels, effort)
            honest = deviation.own(deviation.honest.utility_usd)[:, 0]
            parts.append((found.lies, found.gain, told[rows, own] - honest))
        return Replies(*(np.concatenate(part) for part in zip(*parts, strict=True)))

    def replies_of(self, lies: Floats, homes: Ints, effort: Effort) -> Replies:
        """The replies of the same homes in every game, home after home."""
        games = np.tile(np.arange(len(self)), len(homes))
        return self.replies(misreported(self.truth, lies), games, homes.repeat(len(self)), effort)

    def nash_conv(self, lies: Floats, effort: Effort) -> Floats:
        """Each game's sum over homes of the best gain from deviating alone, as a mean in USD/h."""
        regret = self.replies_of(lies, np.arange(self.homes), effort).regret(self.span)
        return regret.reshape(self.homes, -1).sum(axis=0) / self.span


@dataclass(frozen=True, eq=False)
class Profile:
    """Lies of shape (rounds, homes, 3), with each game's NashConv and place in `METHODS`."""

    lies: Floats
    nash_conv: Floats
    method: Ints


def find_equilibria(games: ReportingGame, effort: Effort, tolerance: float) -> Profile:
    """Try the truth, the closed form, and then best replies in turn from several starts.

    A game stops at the first reports whose NashConv is within the tolerance. Otherwise it keeps
    those that came nearest.
    """
    lies = np.tile(TRUTH, (*games.truth.gamma.shape, 1))
    best = Profile(lies.copy(), np.full(len(games), np.inf), np.full(len(games), NONE_FOUND))
    for method, start, pace, first in _attempts(games, lies, effort.nash_starts):
        unsolved = np.flatnonzero(best.method == NONE_FOUND)
        if not unsolved.size:
            break
        some, rows = games.take(unsolved), span_rows(unsolved, games.span)
        tried = start[rows]
        if method == NUMERICAL:
            _reply_in_turn(
                some, tried, pace, first, QUICK if effort is QUICK else PRECISE, tolerance
            )
        nash_conv = some.nash_conv(tried, effort)
        nearer = nash_conv < best.nash_conv[unsolved]
        best.nash_conv[unsolved[nearer]] = nash_conv[nearer]
        best.lies[rows[nearer.repeat(games.span)]] = tried[nearer.repeat(games.span)]
        best.method[unsolved[nash_conv <= tolerance]] = method
    return best


def _attempts(
    games: ReportingGame, truthful: Floats, starts: int
) -> Iterator[tuple[int, Floats, float, int]]:
    """Each attempt's method, first lies, share of the way to a reply, and first turn."""

    def with_gamma(exponent: Floats | float) -> Floats:
        lies = truthful.copy()
        lies[..., GAMMA_CHANNEL] = exponent
        return lies

    yield TRUTHFUL, truthful, 0.0, 0
    start, factors = truthful, None
    if "gamma" in games.channels:
        factors = interior_nash_factors(games.rules, games.truth, games.span)
    if factors is not None:
        start = with_gamma(np.log(factors) / np.log(GAMMA_REPORT_FACTOR))
        yield CLOSED_FORM, start, 0.0, 0
    ways = [(start, 1.0, 0)]
    if "gamma" in games.channels:
        # Where homes saturate, one often sets a high price while the others offer all they have.
        ways += [(with_gamma(-1.0), 1.0, first) for first in range(min(games.homes, _TURNS))]
        ways.append((with_gamma(1.0), 1.0, 0))
    ways.append((truthful, 0.5, 1))
    for way in ways[:starts]:
        yield NUMERICAL, *way


def _reply_in_turn(
    games: ReportingGame, lies: Floats, pace: float, first: int, effort: Effort, tolerance: float
) -> None:
    """Move `lies` toward best replies, until a game comes to rest or stops making progress."""
    turns = np.array_split(np.arange(games.homes), min(games.homes, _TURNS))
    turns = turns[first:] + turns[:first]
    moving, history = np.arange(len(games)), np.full((3, len(games)), np.inf)
    for _ in range(round(_SWEEPS / pace)):
        some, rows = games.take(moving), span_rows(moving, games.span)
        left = np.zeros(len(moving))
        for homes in turns:
            replies = some.replies_of(lies[rows], homes, effort)
            regret = replies.regret(games.span) / games.span
            # A home with nothing to gain stays, since an equally good report may upset the others.
            moves = (regret > 0.1 * tolerance / games.homes) & np.isfinite(regret)
            place = np.tile(rows, len(homes)), homes.repeat(len(rows))
            step = pace * moves.repeat(games.span)[:, None]
            lies[place] = (1.0 - step) * lies[place] + step * replies.lies
            left += regret.reshape(len(homes), -1).sum(axis=0)
        going = (left > 0.3 * tolerance) & (left < 0.8 * history[:, moving].max(axis=0))
        history[:, moving] = np.vstack([history[1:, moving], left])
        moving = moving[going]
        if not moving.size:
            return
