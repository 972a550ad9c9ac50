"""The fast planner: search for the signs of the storage's power, and solve a QP for the rest.

The lattice finds one device's best signs while the others hold still. The self-use term ties the
battery to the EV, so moving one at a time gets stuck. The search therefore starts many times with
that term weakened, and then recombines mornings and afternoons, which are nearly independent.

The lattice's levels are fractions of a device's rating. For very large storage a change by one
level costs more in cycling than it can earn, so its slow ramps get a search of their own.
"""

import functools
import itertools

import numpy as np

from ...arrays import Floats
from ...errors import SolverError
from ..feasible import window_problem
from ..model import Problem, Solution, Steps, objective
from .descent import BETTER, descend, group_end, is_storage
from .lattice import best_reply

_STARTS = 16  # For each resolution of the lattice.
_COUPLINGS = (0.2, 0.5, 1.0)  # The share of the self-use term in a start's successive replies.
_POLISHED = 4  # The best starts of each resolution that get a QP.
_CROSSED = 3  # The runners-up that are recombined with the best.
_ROUNDS = 30
_LARGE_KW = 25.0  # Above any charger or battery that a home has.
_STIFF = 10.0  # The rating times the cycling weight from which the lattice fails at any size.
_MOST_TURNS = 6  # Changes of direction in the slow ramps that are tried first.
_NUDGE_KW = 1e-3


def require_finite(values: Floats | float) -> None:
    """Refuse to pass on the answer of a QP that broke down."""
    if not np.isfinite(values).all():
        raise SolverError("the fast planner's QP broke down; are the settings far out of scale?")


@functools.lru_cache(maxsize=32)
def _guesses(starts: int, devices: int, count: int) -> Floats:
    """Random shares of the rating, steady over eighths of the window, and the same every time."""
    blocks = np.random.default_rng(0).uniform(-1, 1, (starts, devices, 8))
    return blocks.take(np.arange(count) * 8 // count, axis=2)


def _outgrows_lattice(steps: Steps) -> bool:
    rating_kw = max(steps["ceiling_kw"].max(), -steps["floor_kw"].min())
    return bool(
        rating_kw > _LARGE_KW or rating_kw * steps["cycling_weight"][0] * steps["hours"][0] > _STIFF
    )


class _Search:
    """The schedules found so far for devices that must be planned together."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.storage = [d for d, steps in enumerate(problem.steps) if is_storage(steps)]
        self.cost = np.inf
        self.best_kw: Floats = np.zeros(problem.steps.shape)
        self.found: list[tuple[float, Floats]] = []
        self._tried: set[bytes] = set()

    def signs(self, power_kw: Floats) -> bytes:
        return np.sign(power_kw.take(self.storage, axis=0)).tobytes()

    def polish(self, guess_kw: Floats, rounds: int = 1) -> bool:
        """Descend from a guess, and say whether that beat the best."""
        if (signs := self.signs(guess_kw)) in self._tried and rounds == 1:
            return False
        self._tried.add(signs)
        power_kw = guess_kw.copy()
        cost = descend(*self.problem, rounds, power_kw)
        require_finite(cost)
        self.found.append((cost, power_kw))
        if cost >= self.cost - BETTER:
            return False
        self.cost, self.best_kw = cost, power_kw
        return True

    def reply(self, guess_kw: Floats, order: list[int], resolution: int) -> Floats:
        """Let storage devices answer the rest of a schedule, one after another."""
        power_kw = guess_kw.copy()
        for device in order:
            best_reply(*self.problem, device, resolution, 1.0, power_kw)
        return power_kw

    def start_afresh(self, guesses: Floats, resolution: int, polished: int) -> None:
        """Let the storage take turns from each guess, and polish the most promising results."""
        ceiling_kw = self.problem.steps["ceiling_kw"]
        schedules_kw = guesses * ceiling_kw
        others = [d for d in range(len(ceiling_kw)) if d not in self.storage]
        schedules_kw[:, others] = 0.9 * ceiling_kw[others]  # PV, for ranking the results.
        results = {}
        for number, power_kw in enumerate(schedules_kw):
            for turn, coupling in enumerate(_COUPLINGS):
                device = self.storage[(number + turn) % len(self.storage)]
                best_reply(*self.problem, device, resolution, coupling, power_kw)
            results[self.signs(power_kw)] = (objective(*self.problem, power_kw), power_kw)
        for _, power_kw in sorted(results.values(), key=lambda result: result[0])[:polished]:
            self.polish(power_kw)

    def recombine(self, runners_up: int) -> None:
        """Try the best schedule with another morning or afternoon: a rival's, or its opposite."""
        sunny = np.flatnonzero(self.problem.steps["self_use_weight"][0])
        morning = np.arange(self.best_kw.shape[1]) < (sunny[0] + sunny[-1]) // 2
        for _, rival_kw in sorted(self.found, key=lambda result: result[0])[1 : 1 + runners_up]:
            for half in (morning, ~morning):
                self.polish(np.where(half, rival_kw, self.best_kw))
        for half in (morning, ~morning):
            for order in (self.storage, self.storage[::-1]):
                self.polish(self.reply(np.where(half, -self.best_kw, self.best_kw), order, 5))

    def ramp_slowly(self, devices: list[int]) -> None:
        """Try a few long runs in each direction, and then move their ends one step at a time."""
        middles = (np.arange(self.best_kw.shape[1]) + 0.5) / self.best_kw.shape[1]
        waves = [np.cos(np.pi * turns * middles) for turns in range(1, _MOST_TURNS + 1)]
        for device, wave, sign in itertools.product(devices, waves, (1.0, -1.0)):
            self.polish(self._turned(device, slice(None), sign * np.sign(wave)), _ROUNDS)
        before = np.inf
        while self.cost < before:
            before = self.cost
            for device, t in itertools.product(devices, range(len(middles))):
                signs = np.sign(self.best_kw[device])
                if t in (0, len(signs) - 1) or not signs[t - 1] == signs[t] == signs[t + 1]:
                    self.polish(self._turned(device, slice(t, t + 1), -signs[t]), _ROUNDS)

    def _turned(self, device: int, steps: slice, signs: Floats) -> Floats:
        """The best schedule, with other directions for one device in some steps."""
        power_kw = self.best_kw.copy()
        power_kw[device, steps] = _NUDGE_KW * signs
        return power_kw

    def explore(self, effort: int) -> None:
        """Search from nothing."""
        if len(self.storage) > 1:
            resolutions = range(3, 5 if effort == 1 else 7)
            guesses = _guesses(_STARTS * effort * len(resolutions), *self.best_kw.shape)
            for k, resolution in enumerate(resolutions):
                self.start_afresh(guesses[k :: len(resolutions)], resolution, _POLISHED * effort)
            self.recombine(_CROSSED * effort)
        else:
            for resolution in range(3, 6 + min(effort, 8)):
                self.polish(self.reply(self.best_kw, self.storage, resolution))
        self.polish(self.best_kw, _ROUNDS)
        while self.polish(self.reply(self.best_kw, self.storage, 8), _ROUNDS):
            pass
        if any(_outgrows_lattice(self.problem.steps[device]) for device in self.storage):
            self.ramp_slowly(self.storage)


def _coarsened(problem: Problem, stride: int) -> Problem:
    """Nearly the same problem, with each `stride` steps merged into one."""
    fine = problem.steps.reshape(len(problem.steps), -1, stride)
    steps = fine[..., -1].copy()
    for name in ("floor_kw", "ceiling_kw", "ideal_kw"):
        steps[name] = fine[name].mean(axis=2)
    for name in ("hours", "drift", "gain_in", "gain_out", "ideal_weight", "self_use_weight"):
        steps[name] = fine[name].sum(axis=2)
    steps["keep"] = fine["keep"].prod(axis=2)
    steps["cycling_weight"] /= stride
    strongest = fine["target_weight"].argmax(axis=2)[..., None]
    steps["target"] = np.take_along_axis(fine["target"], strongest, axis=2)[..., 0]
    steps["target_weight"] = fine["target_weight"].sum(axis=2)
    return window_problem(steps, 0, steps.shape[1], problem.start, problem.previous_kw)


def _solve_group(problem: Problem, effort: int) -> Floats:
    search, count = _Search(problem), problem.steps.shape[1]
    stride = round(1 / problem.steps["hours"][0, 0])
    if not search.storage:
        search.polish(search.best_kw)
    elif stride == 1 or count <= 24 or count % stride:
        search.explore(effort)
    else:
        # On short steps the lattice is slow, and overrates the cost of a smooth ramp.
        hourly = _Search(_coarsened(problem, stride))
        hourly.explore(effort)
        for _, power_kw in sorted(hourly.found, key=lambda result: result[0])[: 8 * effort]:
            search.polish(_refined(power_kw, stride))
        search.polish(search.best_kw, _ROUNDS)
    return search.best_kw


def _refined(power_kw: Floats, stride: int) -> Floats:
    """A schedule on `stride` times as many steps, in straight lines between the steps' middles."""
    middles = np.arange(power_kw.shape[1]) + 0.5
    times = (np.arange(power_kw.shape[1] * stride) + 0.5) / stride
    return np.array([np.interp(times, middles, row) for row in power_kw])


def solve_fast(problem: Problem, effort: int = 1) -> Solution:
    """Plan a window from nothing. More effort makes a longer search."""
    power_kw, begin = np.empty(problem.steps.shape), 0
    while begin < len(power_kw):
        end = group_end(problem.steps, 0, begin, len(power_kw))
        power_kw[begin:end] = _solve_group(Problem(*(part[begin:end] for part in problem)), effort)
        begin = end
    return Solution(power_kw)
