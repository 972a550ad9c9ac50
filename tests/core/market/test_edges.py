"""Where the rules change over: the cap's edges, a home's limit, and a total baseline of zero."""

from dataclasses import replace

import numpy as np
import pytest

from flexmarket import InputError, equilibrium, paper_positivity, paper_prices
from flexmarket.core.market.pricing import balanced_prices
from flexmarket.core.market.state import OpenRound
from flexmarket.core.market.supply import _roots

HEADROOM, GAMMA = np.array([0.3, 1.1, 2.5]), np.array([0.07, 0.15, 0.11])
SUMS = np.linspace(0, 6, 60_001)
SUPPLY = np.minimum(SUMS[:, None] / (2 * GAMMA), HEADROOM).sum(axis=1)
# With π high and B small, the allowed sums have a gap, whose edges lie on each kind of piece.
CASES = [(0.5, 0.13), (0.9, 0.3), (0.9, 0.9), (2.7, 0.4), (2.7, 7.0), (0.03, 0.02), (-0.2, 0.1)]


def _allowed(lem_price, limit):
    return np.abs((lem_price - SUMS) * SUPPLY) <= limit


@pytest.mark.parametrize(("lem_price", "limit"), CASES)
def test_a_capped_round_clears_the_nearest_allowed_supply(lem_price, limit):
    requests, margin = np.linspace(0.01, 3.89, 45), 0.07
    homes = [-1, 0.2, -1.2], HEADROOM, GAMMA
    outcome = equilibrium(*homes, requests - 2, lem_price + margin, limit / 2, margin=margin)
    allowed = SUPPLY[_allowed(lem_price, limit)]
    nearest = allowed[np.abs(allowed - requests[:, None]).argmin(axis=1)]
    np.testing.assert_allclose(outcome.bids.sum(axis=1) + 2, nearest, atol=2e-3)
    markup = outcome.energy_price - lem_price - margin
    price_sum = outcome.energy_price + outcome.flex_price
    np.testing.assert_allclose(-2 * markup, (lem_price - price_sum) * nearest, atol=6e-3)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("lem_price", "limit"), [*CASES, (0.5, 0.0)])
def test_an_enforced_budget_takes_the_nearest_allowed_sum(worked, lem_price, limit, sign):
    rooms = [HEADROOM[None], 9 * HEADROOM[None]][::sign]
    rounds = replace(worked, gamma=GAMMA[None], headroom_kw=rooms[0], footroom_kw=rooms[1])
    opened = OpenRound.of(rounds)
    opened.totals["baseline_kw"], opened.totals["lem_price"] = -sign * limit / 0.4, sign * lem_price
    allowed = SUMS[_allowed(lem_price, limit + 1e-12)]
    for wanted in np.geomspace(0.011, 5, 40):
        found, _ = balanced_prices(sign * wanted, opened.homes[0], opened.totals[0], 0.0, 0.4)
        assert sign * found == pytest.approx(allowed[np.abs(allowed - wanted).argmin()], abs=2e-4)


def test_a_round_is_saturated_from_the_moment_a_home_is_full():
    # The first home is full at s = 2·0.2·2, when the three supply 2 + 1 + 0.5.
    requests = 3.5 * np.array([0.6, 1 - 1e-9, 1, 1.01])
    outcome = equilibrium([-4, -3, -5], [2, 1.5, 2.5], [0.2, 0.4, 0.8], requests - 12, 0.05)
    assert outcome.regime.tolist() == ["interior", "interior", "saturated", "saturated"]


@pytest.mark.parametrize("scale", [1e-14, 1.0, 1e7])
def test_baselines_that_cancel_to_rounding_are_zero_at_any_size(scale):
    cancelling, net = scale * np.array([0.1, 0.2, -0.3]), scale * np.array([0.1, 0.2, -0.31])
    for solve in (
        lambda base: equilibrium(base, 1, 1, np.sum(base, axis=-1) + 1, 0.05),
        lambda b: paper_prices(b, 1, 1, 0),
    ):
        assert solve(net)
        with pytest.raises(InputError, match="total baseline is zero"):
            solve([net, cancelling])


def test_a_setpoint_may_be_out_of_reach_by_rounding_alone():
    outcome = equilibrium([3e6, 1e6], [0.0, 0.0], 0.3, [4e6 + 1e-4, 4e6 - 1e-4], 0.05)
    assert outcome.bids.tolist() == [[3e6, 1e6]] * 2


@pytest.mark.parametrize(
    ("net_kw", "request_kw", "expected"),
    [
        (-12, 1.75, (True, True, True)),
        (-12, 0.2, (True, False, True)),
        (-12, 0.0, (True, False, False)),
        (-1, 1.75, (True, True, False)),
        (12, 1.7, (True, True, True)),
        (12, 1.8, (False, True, True)),
    ],
)
def test_the_papers_conditions_on_either_side_of_each_edge(net_kw, request_kw, expected):
    # πΓ/2 is 0.21875, and R² = 0.21875·(12 + R) at R = 1.733.
    baseline = np.array([4, 3, 5]) * net_kw / 12
    assert paper_positivity(baseline, [0.2, 0.4, 0.8], net_kw + request_kw, 0.05) == expected


def test_an_empty_batch_has_an_empty_answer():
    assert equilibrium(np.ones((0, 3)), np.ones((0, 3)), np.ones((0, 3)), 0, 0).bids.shape == (0, 3)


@pytest.mark.parametrize(
    ("level", "slope", "neutral", "roots"),
    [
        (0.3, 1.7, 0.9, (0.2, 0.7 - 0.3 / 1.7)),
        (0.3, 1.0, 0.9, (0.2, 0.4)),
        (0.3, 0.0, 0.9, (0.2, 0.2)),
        (0.0, 1.7, 0.0, (0.0, 0.0)),
        (0.0, 2.0, -1.0, (-1.0, 0.0)),
        (0.0, 1.7, 1e9, (1e-9, 1e9)),
    ],
)
def test_both_sums_that_spend_a_budget_are_found_without_cancellation(level, slope, neutral, roots):
    budget = (neutral - roots[0]) * (level + slope * roots[0])
    assert _roots(level, slope, neutral, budget) == pytest.approx(roots, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("headroom", "gamma", "message"),
    [([2, -0.5], [2, 3], "negative, but holds -0.5"), ([2, 3], [2, -0.5], "least value is -0.5")],
)
def test_one_bad_home_among_good_ones_is_named(headroom, gamma, message):
    with pytest.raises(InputError, match=message):
        equilibrium([-1, -1], headroom, gamma, -1.5, 0.05)


def test_rounds_are_taken_by_a_mask_or_by_positions_and_summed_in_double_precision(worked):
    three = replace(worked.take(np.zeros(3, int)), request_kw=np.float32([1, 2, 3]))
    for index in (np.array([True, False, True]), np.array([0, 2]), slice(0, 3, 2)):
        assert three.take(index).request_kw.tolist() == [1, 3]
    assert {array.dtype for array in three.dense()} == {np.dtype(float)}
