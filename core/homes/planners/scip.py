"""Running SCIP through cvxpy, so that it stops on Ctrl-C and lets other threads run."""

import signal
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import cvxpy as cp
import numpy as np
import pyscipopt

from ...errors import SolverError

# SCIP's time limit counts the processor time of the whole process, so solves take turns.
_ONE_AT_A_TIME = threading.Lock()


def _on_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


class _Model(pyscipopt.Model):
    """What cvxpy gets in place of SCIP's own class."""

    def redirectOutput(self) -> None:
        """Leave messages with SCIP: passing them to Python without the GIL would crash it."""

    def optimize(self) -> None:
        # SCIP takes Ctrl-C for itself, which is right only where Python would have stopped too.
        stops = _on_main_thread() and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        self.setParam("misc/catchctrlc", stops)
        if _on_main_thread():
            super().optimize()
        else:  # A Dask worker's main thread must go on answering its scheduler.
            self.optimizeNogil()
        if self.getStatus() == "userinterrupt":
            raise KeyboardInterrupt


@contextmanager
def _our_model() -> Iterator[None]:
    """cvxpy makes SCIP's model itself, and has no option for how it is run."""
    with _ONE_AT_A_TIME:
        theirs, pyscipopt.scip.Model = pyscipopt.scip.Model, _Model
        try:
            yield
        finally:
            pyscipopt.scip.Model = theirs


def solve_with_scip(program: cp.Problem, time_limit_s: float) -> tuple[str, float]:
    """Give the program's variables their values. Returns SCIP's status and its absolute gap."""
    # Processor time, so that a busy machine gives the same plans as an idle one, or nearly.
    limits = {"limits/time": min(time_limit_s, 1e20), "timing/clocktype": 1}
    try:
        with _our_model(), warnings.catch_warnings():
            # cvxpy warns at any limit. The status and the gap say more.
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            program.solve(solver=cp.SCIP, scip_params=limits)
    except (cp.SolverError, KeyError) as error:
        raise SolverError(
            f"SCIP found no plan in {time_limit_s:g} s; raise time_limit_s or use the fast planner"
        ) from error
    if program.variables()[0].value is None:
        raise SolverError(f"SCIP found no plan: it ended as {program.status}")
    scip = program.solver_stats.extra_stats["model"]
    bounded = not scip.isInfinity(-scip.getDualbound())
    gap = max(0.0, scip.getPrimalbound() - scip.getDualbound()) if bounded else np.inf
    return scip.getStatus(), gap
