import numpy as np
import pytest
from hypothesis import strategies as st

from flexmarket import Rounds


@st.composite
def _one_round(draw):
    homes = draw(st.integers(1, 6))

    def by_home(values):
        return np.array([draw(st.lists(values, min_size=homes, max_size=homes))])

    # Coarse values make ties and a total baseline of exactly zero common.
    baseline = by_home(st.integers(-6, 6).map(float) | st.floats(-8, 8).map(lambda x: round(x, 3)))
    headroom = by_home(st.sampled_from([0.0, 1.0, 2.0]) | st.floats(0.01, 4))
    gamma = by_home(st.sampled_from([0.25, 0.5]) | st.floats(0.02, 3))
    share = draw(st.sampled_from([0.0, 1.0]) | st.floats(0.001, 1))
    lem_price = draw(st.floats(-0.5, 3).map(lambda x: round(x, 4)))
    return Rounds(baseline, headroom, gamma, share * headroom.sum(axis=1), np.array([lem_price]))


@pytest.fixture(scope="session")
def one_round():
    """A hypothesis strategy for a batch of one round."""
    return _one_round()


@pytest.fixture
def worked():
    return Rounds(
        np.array([[-4.0, -3, -5]]),
        np.array([[2, 1.5, 2.5]]),
        np.array([[0.2, 0.4, 0.8]]),
        np.array([1.75]),
        np.array([0.05]),
    )
