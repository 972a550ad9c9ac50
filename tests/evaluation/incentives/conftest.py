import numpy as np
import pytest

from flexmarket import Clearing, Mechanism
from flexmarket.core.market.allocation import cheapest_allocation


class PayAsBid(Mechanism):
    """A researcher's own: the cheapest allocation, each home being paid its reported cost."""

    name = "pay-as-bid"

    def clear(self, reports, terms):
        moved_kw = cheapest_allocation(reports)
        return Clearing.from_payments(reports, moved_kw, reports.gamma * moved_kw**2)


@pytest.fixture(scope="session")
def pay_as_bid():
    return PayAsBid()


@pytest.fixture
def worked():
    """Baselines, headrooms, γ, the setpoint and π of the model's first worked round."""
    return (
        np.array([-4.0, -3, -5]),
        np.array([2, 1.5, 2.5]),
        np.array([0.2, 0.4, 0.8]),
        -10.25,
        0.05,
    )
