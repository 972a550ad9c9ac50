"""Which way each round's request points, and the rooms that answer it."""

import numpy as np

from ...core.arrays import Floats
from ...core.market import Rounds


def direction(rounds: Rounds) -> Floats:
    """−1 in a downward round, and 1 in any other."""
    return np.where(rounds.request_kw < 0, -1.0, 1.0)


def room_towards(rounds: Rounds, sign: Floats) -> Floats:
    """Each home's footroom in the rounds whose sign is negative, and its headroom in the others."""
    return np.where(sign[:, None] < 0, rounds.room_below_kw, rounds.headroom_kw)
