"""The fast planner: search for the signs of the storage's power, and solve a QP for the rest."""

import numpy as np

from ..arrays import Floats
from ..errors import SolverError
from .descent import BETTER, descend, group_end, is_storage
from .lattice import best_reply
from .model import Problem, Solution

__all__: list[str] = []

STARTS = 12


def require_finite(power_kw: Floats) -> None:
    """Refuse to pass on the answer of a QP that broke down."""
    if not np.isfinite(power_kw).all():
        raise SolverError("the fast planner's QP broke down; are the settings far out of scale?")


class Search:
    """The best schedule found so far for devices that must be planned together."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.storage = [d for d, steps in enumerate(problem.steps) if is_storage(steps)]
        self.cost = np.inf
        self.power_kw = np.zeros(problem.steps.shape)
        self._tried: set[bytes] = set()

    def polish(self, guess_kw: Floats) -> bool:
        """Descend from a guess, and say whether that beat the best."""
        key = np.sign(guess_kw[self.storage]).tobytes()
        if key in self._tried:
            return False
        self._tried.add(key)
        power_kw = guess_kw.copy()
        cost = descend(*self.problem, 20, power_kw)
        require_finite(power_kw)
        if cost >= self.cost - BETTER:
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
        while self.polish(self.reply(self.power_kw, self.storage, 8)):
            pass


def solve_fast(problem: Problem, starts: int = STARTS) -> Solution:
    """Plan a window from nothing. More starts make a longer search."""
    power_kw, begin = np.empty(problem.steps.shape), 0
    while begin < len(power_kw):
        end = group_end(problem.steps, 0, begin, len(power_kw))
        search = Search(Problem(*(part[begin:end] for part in problem)))
        if search.storage:
            search.explore(starts)
        else:
            search.polish(search.power_kw)
        power_kw[begin:end], begin = search.power_kw, end
    return Solution(power_kw)
