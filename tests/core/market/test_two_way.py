"""Requests in both directions, and `pay_as_cleared`, against the mirror image and optimisers."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from flexmarket import InputError, Rounds, Terms, equilibrium, load_scenario, simulate
from flexmarket.core.market.clearing import settle
from flexmarket.core.market.market import scenario_rounds
from flexmarket.core.market.mechanism import find_mechanism
from flexmarket.core.market.reports import misreported
from flexmarket.core.scenario import devices

MECHANISMS = ["uniform", "personalised", "vcg", "pay_as_cleared"]
ROOM, GAMMA = [2, 1.5, 2.5], [0.2, 0.4, 0.8]
TERMS = st.builds(
    Terms,
    max_markup=st.sampled_from([0.01, 0.2, 2.0, 1e4]),
    margin=st.sampled_from([0.0, 0.1]),
    backstop_price=st.sampled_from([0.5, 10.0]),
    two_way=st.just(True),
)


def either_way(data, one_round):
    """A round whose two rooms differ, and whose request may point down."""
    truth = data.draw(one_round)
    rooms = st.sampled_from([0.0, 1.0]) | st.floats(0.01, 4)
    other_kw = np.array([[data.draw(rooms) for _ in truth.gamma[0]]])
    if data.draw(st.booleans()):
        return replace(truth, footroom_kw=other_kw)
    return replace(
        truth, headroom_kw=other_kw, footroom_kw=truth.headroom_kw, request_kw=-truth.request_kw
    )


def upside_down(r):
    return Rounds(
        -r.baseline_kw, r.footroom_kw, r.gamma, -r.request_kw, -r.lem_price, r.headroom_kw
    )


def test_the_worked_downward_round():
    outcome = equilibrium([4, 3, 5], 9.0, GAMMA, 10.25, -0.05, footroom=ROOM)
    assert_allclose([outcome.energy_price, outcome.flex_price], [-0.101042, -0.298958], atol=1e-6)
    assert_allclose(outcome.bids, [3, 2.5, 4.75])
    assert (outcome.regime, outcome.shortfall_kw) == ("interior", 0)


def test_a_batch_may_point_both_ways_and_ties_take_the_sum_nearest_zero():
    outcome = equilibrium([4, 3, 5], 1.0, GAMMA, [6, 12, 15], 0.05, footroom=ROOM)
    assert_allclose(outcome.energy_price + outcome.flex_price, [-4, 0, 1.6], atol=1e-12)
    assert_allclose(outcome.bids, [[2, 1.5, 2.5], [4, 3, 5], [5, 4, 6]])


@pytest.mark.parametrize(
    ("setpoint", "footroom", "cause"),
    [
        (10.25, None, "only move upward unless they are given a footroom"),
        (5.9, ROOM, "below the 6 kW that all the homes' footroom reaches"),
        (10.25, [2, -1, 2], "footroom cannot be negative"),
        (10.25, [2, 1], "footroom has 2 homes"),
    ],
)
def test_a_setpoint_out_of_reach_is_refused(setpoint, footroom, cause):
    with pytest.raises(InputError, match=cause):
        equilibrium([4, 3, 5], ROOM, GAMMA, setpoint, 0.05, footroom=footroom)


@pytest.mark.parametrize("name", MECHANISMS)
@settings(max_examples=60)
@given(data=st.data(), terms=TERMS, free=st.booleans(), seed=st.integers(0, 99))
def test_the_mirror_image_negates_prices_and_bids_and_keeps_the_money(
    one_round, name, data, terms, free, seed
):
    truth, mechanism = either_way(data, one_round), find_mechanism(name)
    bidding = "free" if free and mechanism.allows_free_bidding else "consistent"
    lies = np.random.default_rng(seed).uniform([-1, -1, 0], 1, (*truth.gamma.shape, 3))
    lies = lies if seed % 2 else np.array([0.0, 0.0, 1.0])
    one, other = (
        settle(rounds, misreported(rounds, told), mechanism, terms, bidding)
        for rounds, told in ((truth, lies), (upside_down(truth), lies * [1, -1, 1]))
    )
    for field in ("bid_kw", "energy_price", "flex_price"):
        assert_allclose(one.outcomes[field], -other.outcomes[field], atol=1e-9)
    for field in ("payment_usd", "income_usd", "utility_usd", "imbalance_usd", "regime"):
        assert_allclose(getattr(one, field), getattr(other, field), atol=1e-9)


@settings(max_examples=150)
@given(data=st.data(), terms=TERMS)
def test_no_balanced_prices_of_either_sign_come_nearer_than_the_equilibrium(one_round, data, terms):
    truth = either_way(data, one_round)
    baseline, headroom, gamma, request, price = (array[0] for array in truth.dense())
    footroom, net, cap = truth.footroom_kw[0], baseline.sum(), terms.max_markup
    found = equilibrium(
        baseline, headroom, gamma, net + request, price, cap, margin=terms.margin, footroom=footroom
    )
    moved, price_sum = found.bids - baseline, found.energy_price + found.flex_price
    assert_allclose(moved, np.clip(price_sum / 2 / gamma, -footroom, headroom), atol=1e-9)
    paid = found.flex_price * moved.sum() + (found.energy_price - price) * found.bids.sum()
    assert paid == pytest.approx(-terms.margin * abs(moved.sum()), abs=1e-8)
    assert abs(found.energy_price - price) <= cap * (1 + 1e-12)
    assert found.shortfall_kw == pytest.approx(request - moved.sum(), abs=1e-9)

    sums = np.sinh(np.linspace(-8, 8, 8001)) / 50
    supply = np.clip(sums[:, None] / 2 / gamma, -footroom, headroom).sum(axis=1)
    allowed = np.abs((price - sums) * supply - terms.margin * np.abs(supply)) <= cap * abs(net)
    assert abs(found.shortfall_kw) <= np.abs(supply - request)[allowed].min() + 1e-9


def cheapest(truth, backstop=None, without=None):
    """The least cost and its moves, by a general optimiser that knows of no mirror."""
    gamma, request = truth.gamma[0], truth.request_kw[0]
    bounds = [*zip(-truth.footroom_kw[0], truth.headroom_kw[0], strict=True)]
    if without is not None:
        bounds[without] = (0, 0)
    # The last two variables are what the backstop supplies, upward and downward.
    found = minimize(
        lambda v: gamma @ v[:-2] ** 2 + (backstop or 0) * v[-2:].sum(),
        np.zeros(len(gamma) + 2),
        jac=lambda v: np.append(2 * gamma * v[:-2], [backstop or 0] * 2),
        bounds=bounds + [(0, None if backstop else 0)] * 2,
        constraints={"type": "eq", "fun": lambda v: v[:-1].sum() - v[-1] - request},
        options={"ftol": 1e-13},
    )
    return found.fun, found.x[:-2]


@pytest.mark.parametrize("seed", range(12))
def test_each_mechanism_allocates_and_pays_as_an_optimiser_would(seed):
    rng = np.random.default_rng(seed)
    baseline, (headroom, footroom, gamma) = rng.normal(0, 3, (1, 4)), rng.uniform(0.1, 2, (3, 1, 4))
    request = rng.uniform(0.1, 0.95) * (headroom if seed % 3 == 0 else -footroom).sum(axis=1)
    truth = Rounds(baseline, headroom, gamma, request, rng.normal(0, 0.2, 1), footroom)
    terms, price = Terms(margin=0.1, backstop_price=1.5, two_way=True), truth.lem_price[0]
    settled = {name: settle(truth, truth, find_mechanism(name), terms) for name in MECHANISMS}
    moved = cheapest(truth)[1]
    for name in ("uniform", "personalised", "pay_as_cleared"):
        assert_allclose(settled[name].moves_kw[0], moved, atol=1e-5)
    for name in ("uniform", "personalised"):
        assert_allclose(settled[name].imbalance_usd, -0.1 * np.abs(request))

    price_sum = max(2 * gamma[0] * moved, key=abs)
    cleared = settled["pay_as_cleared"]
    assert_allclose(cleared.payment_usd, price * baseline + price_sum * moved, atol=1e-4)
    assert_allclose(cleared.imbalance_usd, (price_sum - price) * request, atol=1e-4)

    cost, moved = cheapest(truth, 1.5)
    others = np.array([cheapest(truth, 1.5, without=home)[0] for home in range(4)])
    clarke = others - cost + gamma * moved**2
    assert_allclose(settled["vcg"].payment_usd, price * baseline + clarke, atol=1e-4)


@given(data=st.data(), terms=TERMS)
def test_pay_as_cleared_meets_any_request_and_no_truthful_home_loses(one_round, data, terms):
    truth = either_way(data, one_round)
    settled = settle(truth, truth, find_mechanism("pay_as_cleared"), terms)
    assert_allclose(settled.moves_kw.sum(axis=1), truth.request_kw, atol=1e-9)
    assert_allclose(settled.outcomes["energy_price"], truth.lem_price[0])
    assert (settled.utility_usd >= truth.lem_price * truth.baseline_kw - 1e-12).all()
    free = settle(truth, truth, find_mechanism("pay_as_cleared"), terms, "free")
    assert_allclose(free.bids_kw, settled.bids_kw, atol=1e-9)


def test_a_lie_keeps_both_true_limits_and_the_request_is_cut_to_the_reported_rooms():
    values = ([[1.0, 1]], [[2.0, 2]], [[0.2, 0.2]], [-7.0], [0.05], [[4.0, 4]])
    reports = misreported(Rounds(*map(np.array, values)), np.array([[0, -0.25, 1], [0, 0.5, 0.5]]))
    assert_allclose(reports.baseline_kw, [[0, 2]])
    assert_allclose([reports.headroom_kw, reports.footroom_kw], [[[3, 0.5]], [[3, 2.5]]])
    assert_allclose(reports.request_kw, -5.5)


@pytest.mark.parametrize("objective", ["paper", "bill"])
def test_requests_follow_the_upward_series_and_are_cut_to_the_rooms(week, objective):
    def rounds(**market):
        settings = {"planning": {"objective": objective}, "market": market}
        return scenario_rounds(week.with_settings(settings), [0, 1])

    upward, both = rounds(request_min=0.0, request_max=1.0), rounds(request="two_way")
    net_kw, above_kw = upward.baseline_kw.sum(axis=1), upward.headroom_kw.sum(axis=1)
    most_kw = np.where(net_kw < 0, np.minimum(above_kw, -net_kw), above_kw)
    asked = most_kw > 0
    z = 2 * upward.request_kw[asked] / most_kw[asked] - 1
    expected_kw = np.clip(z * 2.0 * 3, -both.footroom_kw.sum(axis=1)[asked], above_kw[asked])
    assert_allclose(both.request_kw[asked], expected_kw, atol=1e-9)
    assert both.request_kw.min() < 0 < both.request_kw.max()
    huge = rounds(request="two_way", request_kw_per_home=1e6)
    limit_kw = np.where(huge.request_kw < 0, -huge.footroom_kw.sum(axis=1), above_kw)
    assert_allclose(huge.request_kw, limit_kw)


@pytest.mark.parametrize(
    ("name", "feedback"), [*((name, False) for name in MECHANISMS), ("pay_as_cleared", True)]
)
def test_a_modern_day_adds_up(name, feedback):
    scenario = load_scenario("modern", {"market": {"mechanism": name}})
    day = simulate(scenario, start="2021-04-10", feedback=feedback)
    market, homes = day.market, day.homes
    assert homes["bid_kw"].between(homes["lower_kw"] - 1e-9, homes["upper_kw"] + 1e-9).all()
    assert market["flexibility_kw"].min() < -1 < 1 < market["flexibility_kw"].max()
    met = market["regime"] != "capped"
    assert_allclose(market["cleared_kw"][met], market["setpoint_kw"][met], atol=1e-9)
    paid_usd = homes.groupby("time")["payment_usd"].sum().to_numpy()
    taken_usd = market["lem_price"] * market["cleared_kw"]
    assert_allclose(paid_usd - taken_usd, market["imbalance_usd"], atol=1e-9)
    if feedback:
        delivered_kw = homes.filter(like="_delivered_kw").sum(axis=1) - homes["load_kw"]
        assert_allclose(delivered_kw, homes["bid_kw"], atol=2e-6)


@pytest.mark.parametrize(
    ("market", "warning"),
    [
        (
            {"request": "two_way", "request_min": 0.2},
            'request_min plays no part under request = "two',
        ),
        ({"request_kw_per_home": 3.0}, 'per_home plays no part under request = "headroom"'),
        ({"mechanism": "pay_as_cleared", "margin": 0.1}, "margin plays no part under mechanism"),
    ],
)
def test_a_key_that_plays_no_part_is_pointed_out(week, caplog, market, warning):
    devices._warn_once.cache_clear()
    week.with_settings({"market": market})
    assert warning in caplog.text
