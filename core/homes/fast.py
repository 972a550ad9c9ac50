"""The fast planner: search for the signs of the storage's power, and solve a QP for the rest."""

import numpy as np

from ..arrays import Floats
from ..errors import SolverError
from ..jit import kernel
from .corridor import keep_inside
from .lattice import best_reply
from .model import Problem, Solution, Steps, objective
from .qp import solve_signed

__all__: list[str] = []


@kernel
def _fill_signs(steps: Steps, start: Floats, power_kw: Floats, idle: float, signs: Floats) -> None:
    """Make a schedule feasible and read its signs. Idle storage takes the sign `idle`."""
    keep_inside(steps, start, power_kw)
    for d in range(steps.shape[0]):
        for t in range(steps.shape[1]):
            if steps[d, t].floor_kw == 0 or steps[d, t].ceiling_kw == 0:
                signs[d, t] = 1.0 if steps[d, t].ceiling_kw > 0 else -1.0
            elif abs(power_kw[d, t]) < 1e-9:
                signs[d, t] = idle
            else:
                signs[d, t] = 1.0 if power_kw[d, t] > 0 else -1.0


class Search:
    """The best schedule found so far for devices that must be planned together."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        steps = problem.steps
        two_way = (steps["floor_kw"] * steps["ceiling_kw"]).any(axis=1).tolist()
        self.storage = [d for d, both in enumerate(two_way) if both]
        self.cost = np.inf
        self.power_kw = np.zeros(steps.shape)
        self._tried: set[bytes] = set()

    def polish(self, guess_kw: Floats, idle: float = -1.0) -> bool:
        """Solve the QP with a guess's signs, and say whether that beat the best."""
        power_kw, signs = guess_kw.copy(), np.empty(guess_kw.shape)
        _fill_signs(self.problem.steps, self.problem.start, power_kw, idle, signs)
        key = signs.tobytes()
        if key in self._tried:
            return False
        self._tried.add(key)
        solve_signed(*self.problem, signs, power_kw)
        cost = objective(*self.problem, power_kw)
        if not np.isfinite(cost):
            raise SolverError(
                "the fast planner's QP broke down; are the settings far out of scale?"
            )
        if cost >= self.cost - 1e-7:
            return False
        self.cost, self.power_kw = cost, power_kw
        return True

    def reply(
        self, guess_kw: Floats, order: list[int], resolution: int, coupling: float = 1.0
    ) -> Floats:
        """Let storage devices answer the rest of a schedule, one after another."""
        power_kw = guess_kw.copy()
        for device in order:
            best_reply(*self.problem, device, resolution, coupling, power_kw)
        return power_kw

    def explore(self, starts: int) -> None:
        """Search from many starts."""
        rng = np.random.default_rng(0)
        steps = self.problem.steps
        for start in range(starts):
            order = self.storage[:: 1 if start % 2 else -1]
            blocks = rng.uniform(-1, 1, (len(steps), 8))
            guess_kw = (
                steps["ceiling_kw"] * blocks[:, np.arange(steps.shape[1]) * 8 // steps.shape[1]]
            )
            self.polish(
                self.reply(np.ascontiguousarray(guess_kw), order + order[:-1], 4 + start % 3)
            )
        while (
            self.polish(self.reply(self.power_kw, self.storage, 8))
            or self.polish(self.power_kw, 1.0)
            or self.polish(self.power_kw)
        ):
            pass


def _groups(steps: Steps) -> list[list[int]]:
    """Split devices into those that the self-use term ties together, and each of the others."""
    tied = steps["self_use_weight"].any(axis=1).tolist()
    together = [d for d, shares in enumerate(tied) if shares]
    return [together] * bool(together) + [[d] for d, shares in enumerate(tied) if not shares]


def solve_fast(problem: Problem, guess_kw: Floats | None = None) -> Solution:
    """Plan a window. With a guess, improve on it briefly in place of a search from nothing."""
    power_kw = np.empty(problem.steps.shape)
    for group in _groups(problem.steps):
        search = Search(Problem(*(part.take(group, axis=0) for part in problem)))
        if not search.storage:
            search.polish(search.power_kw)
        elif guess_kw is None:
            search.explore(12)
        else:
            search.polish(guess_kw[group])
            search.polish(search.reply(search.power_kw, search.storage, 4))
        power_kw[group] = search.power_kw
    return Solution(power_kw)
