"""`Market.step`: its fast paths equal the plain ones, and a state is a value."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec import structs

from flexmarket import Clearing, InputError, Mechanism, load_scenario
from flexmarket.core.market.clearing import settle
from flexmarket.core.market.market import Market, scenario_rounds
from flexmarket.core.market.reports import TRUTH, misreported, reported_round, with_truth_of
from flexmarket.core.market.settlement import Settlement
from flexmarket.core.market.state import PRICES, UNSOLVED, Action, OpenRound, State
from flexmarket.core.market.uniform import Uniform

HOURS = 0.5
SHARE = st.sampled_from([0.0, 1.0]) | st.floats(0.01, 0.99)
SIGNED = st.sampled_from([-1.0, 0.0, 1.0]) | st.floats(-1, 1).map(lambda x: round(x, 3))


@pytest.fixture(scope="module")
def markets(awkward):
    two_way = awkward.with_settings({"market": {"request": "two_way"}})
    return {False: Market(awkward), True: Market(two_way)}


def _state_of(rounds, market):
    """A state whose open round is this one."""
    lies = np.tile(TRUTH, (1, 1, 1))
    opened = reported_round(OpenRound.of(rounds), lies, 0, market.settings)
    return State(market.agenda(np.array([0])), 0, opened, None, None)


def _drawn(data, one_round, two_way):
    rounds = data.draw(one_round)
    rounds = replace(rounds, footroom_kw=rounds.headroom_kw[:, ::-1] * 0.7)
    if two_way and data.draw(st.booleans()):
        rounds = replace(rounds, request_kw=-0.7 * rounds.request_kw)
    return rounds


def _same(one, other):
    for table in ("outcomes", "results"):
        for name in getattr(one, table).dtype.names:
            np.testing.assert_allclose(
                getattr(one, table)[name], getattr(other, table)[name], atol=1e-8, err_msg=name
            )


@settings(max_examples=150)
@given(data=st.data(), two_way=st.booleans(), free=st.booleans())
def test_posted_prices_settle_as_the_uniform_mechanism_does(
    markets, one_round, data, two_way, free
):
    market, truth = markets[two_way], _drawn(data, one_round, two_way)
    homes, state = truth.gamma.shape[1], _state_of(truth, market)
    first = data.draw(st.integers(0, homes - 1))
    lies = np.tile(TRUTH, (1, homes, 1))
    for home in range(first, data.draw(st.integers(first + 1, homes))):
        shift = data.draw(SIGNED if two_way else SHARE)
        lies[0, home] = data.draw(SIGNED), shift, data.draw(SHARE)
    told = reported_round(state.round, lies[:, first:].copy(), first, market.settings)
    reports = misreported(truth, lies)
    for name, values in vars(told.as_rounds()).items():
        if values is not None:
            np.testing.assert_allclose(values, getattr(reports, name), atol=1e-12, err_msg=name)

    fast = market.what_if(state, Action(reports=told, free_bids=free))
    bidding = "free" if free else "consistent"
    plain = settle(truth, told.as_rounds(), Uniform(), market.terms, bidding, HOURS)
    _same(fast, plain)
    np.testing.assert_allclose(
        told.totals["equilibrium_kw"],
        market.what_if(state, Action(reports=told)).paid_moves_kw.sum(axis=1),
        atol=1e-9,
    )


@settings(max_examples=100)
@given(data=st.data(), two_way=st.booleans(), energy=st.floats(-1, 1), flex=st.floats(-2, 3))
def test_any_prices_settle_by_the_papers_equations(markets, one_round, data, two_way, energy, flex):
    market, truth = markets[two_way], _drawn(data, one_round, two_way)
    base, gamma, lem_price = truth.baseline_kw[0], truth.gamma[0], truth.lem_price[0]
    lowest = -truth.footroom_kw[0] if two_way else 0
    moved = np.clip((energy + flex) / (2 * gamma), lowest, truth.headroom_kw[0])
    own_moves = np.full(truth.gamma.shape, np.nan)
    if data.draw(st.booleans()):
        own_moves[0, -1] = moved[-1] = 0.3 * truth.headroom_kw[0, -1]
    prices = np.array([(energy + flex, energy)], PRICES)

    settled = market.what_if(_state_of(truth, market), Action(prices, own_moves))
    paid = flex * moved + energy * (base + moved)
    expected = {
        "bids_kw": base + moved,
        "moves_kw": moved,
        "payment_usd": paid * HOURS,
        "income_usd": (energy + flex) * moved * HOURS,
        "utility_usd": (paid - gamma * moved**2) * HOURS,
        "imbalance_usd": (paid.sum() - lem_price * (base + moved).sum()) * HOURS,
    }
    for name, values in expected.items():
        np.testing.assert_allclose(getattr(settled, name)[0], values, atol=1e-9, err_msg=name)
    setpoint, cleared, flexibility, *posted = settled.results[0].tolist()[:5]
    assert setpoint == pytest.approx(base.sum() + truth.request_kw[0], abs=1e-9)
    assert (cleared, flexibility) == pytest.approx(((base + moved).sum(), moved.sum()), abs=1e-9)
    assert posted == pytest.approx([energy, flex], abs=1e-9)


class Unequal(Mechanism):
    name = "unequal"

    def __init__(self, share):
        self.share = share

    def clear(self, reports, terms):
        energy, flex = np.array([[0.1, 0.2, 0.4]]), np.array([[0.5, 0.3, 0.2]])
        return Clearing(self.share * reports.headroom_kw, energy, flex, np.array([[0.07, 0, 0.02]]))


def test_where_homes_are_paid_differently_the_prices_are_means(worked, markets):
    terms = markets[False].terms
    settled = settle(worked, worked, Unequal(0.4), terms, step_hours=HOURS)
    # The moves are 0.8, 0.6 and 1 kW, from baselines of −4, −3 and −5.
    assert settled.income_usd[0] == pytest.approx([0.275, 0.15, 0.31])
    assert settled.payment_usd[0] == pytest.approx([0.075, -0.15, -0.69])
    assert settled.results["energy_price"] == pytest.approx(3 / 12)
    assert settled.results["flex_price"] == pytest.approx(0.735 / 1.2 - 3 / 12)

    small = replace(worked, baseline_kw=worked.baseline_kw / 100)
    assert settle(small, small, Unequal(0.0), terms).results["energy_price"] == pytest.approx(0.25)

    idle = replace(worked, baseline_kw=0 * worked.baseline_kw)
    results = settle(idle, idle, Unequal(0.0), terms, step_hours=HOURS).results
    assert (results["energy_price"][0], results["flex_price"][0]) == pytest.approx((0.1, 0.5))


@pytest.mark.parametrize(
    ("moved_kw", "request_kw", "regime"),
    [
        ([1, 0.5, 0.25], 1.75, 0),
        ([2, 0.5, 0.25], 2.75, 1),
        ([2, 0.5, 0.25], 2.7501, 2),
        ([2, 1.5, 2.5], 6, 1),
    ],
)
def test_a_mechanism_that_names_no_regime_shows_it(worked, markets, moved_kw, request_kw, regime):
    rounds = replace(worked, request_kw=np.array([request_kw]))
    mechanism = Unequal(np.array(moved_kw) / worked.headroom_kw)
    assert settle(rounds, rounds, mechanism, markets[False].terms).regime.tolist() == [regime]


def test_one_homes_truth_can_be_put_back(worked):
    truth = replace(worked, footroom_kw=np.array([[0.5, 0.6, 0.7]]), request_kw=np.array([3.0]))
    lies = np.array([[[0.5, 0.2, 0.1], [-1, -0.5, 0.2], [1, 0.9, 0.3]]])
    mended = with_truth_of(np.array([1]), truth, misreported(truth, lies))
    assert mended.gamma[0] == pytest.approx([0.2 * 10**0.5, 0.4, 8])
    assert mended.baseline_kw[0] == pytest.approx([-3.6, -3, -2.75])
    assert mended.headroom_kw[0] == pytest.approx([0.16, 1.5, 0.075])
    assert mended.footroom_kw[0] == pytest.approx([0.09, 0.6, 0.885])
    assert mended.request_kw == pytest.approx(1.735)


def _day(market, state, prepare=lambda state: state):
    settlements = []
    while not state.done:
        state, settlement = market.step(prepare(state), Action())
        settlements.append(settlement)
    return state, settlements


@pytest.mark.parametrize("two_way", [False, True])
def test_rounds_opened_ahead_equal_those_opened_in_turn(markets, awkward, two_way):
    market = markets[two_way]
    start = market.start(market.agenda(np.array([1, 0])))
    end, ahead = _day(market, start)
    _, in_turn = _day(market, start, lambda state: structs.replace(state, opened={}))
    assert (len(ahead), end.cleared, end.round.totals["hour"].tolist()) == (48, 48, [24, 24])
    for step, (one, other) in enumerate(zip(ahead, in_turn, strict=True)):
        _same(one, other)
        totals, homes = one.true_round.totals, one.true_round.homes
        assert totals["hour"].tolist() == [step * HOURS] * 2
        assert totals["lem_price"].tolist() == awkward.lem_price[[1, 0], step].tolist()
        for name in ("baseline_kw", "headroom_kw", "footroom_kw"):
            assert totals[name] == pytest.approx(homes[name].sum(axis=1))


@pytest.mark.parametrize("two_way", [False, True])
@pytest.mark.parametrize("mechanism", ["uniform", "vcg"])
def test_a_round_that_opens_unsolved_settles_the_same(markets, two_way, mechanism):
    def day(solves_ahead):
        market = Market(markets[two_way].scenario, mechanism=mechanism, solves_ahead=solves_ahead)
        return _day(market, market.start(market.agenda(np.array([1, 0]))))[1]

    for solved, unsolved in zip(day(True), day(False), strict=True):
        _same(solved, unsolved)
        totals, prices = unsolved.true_round.totals, unsolved.true_round.equilibrium
        assert totals["request_kw"].tolist() == solved.true_round.totals["request_kw"].tolist()
        assert (totals["regime"] == UNSOLVED).all()
        assert np.isnan([totals["equilibrium_kw"], prices["price_sum"]]).all()


def test_the_rounds_of_days_come_day_after_day(awkward):
    rounds = scenario_rounds(awkward, [1, 0])
    assert rounds.lem_price.tolist() == awkward.lem_price[[1, 0]].ravel().tolist()


@pytest.mark.parametrize("feedback", [False, True])
def test_a_state_can_be_kept_copied_and_stepped_again(awkward, feedback):
    market = Market(awkward, feedback)
    state = market.start(market.agenda(np.array([0])))
    for _ in range(40):
        state, _ = market.step(state, Action())
    copies = [copy.deepcopy(state), pickle.loads(pickle.dumps(state))]
    first = _day(market, state)[1]
    for start in (state, *copies):
        for one, other in zip(first, _day(market, start)[1], strict=True):
            _same(one, other)
    assert "cleared=40" in repr(state)


def test_what_is_left_owing_costs_the_shortfall_price(awkward):
    def owed_and_utility(price):
        market = Market(awkward.with_settings({"market": {"shortfall_price": price}}), True)
        state, settlements = market.start(market.agenda(np.array([0]))), []
        while not state.done:
            state, settlement = market.step(
                state, Action(moves_kw=state.round.homes["headroom_kw"].copy())
            )
            settlements.append(settlement)
        owed = sum(each.outcomes["shortfall_usd"] for each in settlements)
        return owed, sum(each.utility_usd for each in settlements)

    (kwh, at_one), (owed, utility) = owed_and_utility(1.0), owed_and_utility(0.83)
    assert kwh.min() > 1
    assert owed == pytest.approx(0.83 * kwh)
    assert utility == pytest.approx(at_one + 0.17 * kwh)


def test_posted_prices_hold_under_any_mechanism(awkward, worked):
    market, prices = Market(awkward, mechanism="vcg"), np.zeros(1, PRICES)
    prices["price_sum"] = 0.16
    settled = market.what_if(_state_of(worked, market), Action(prices))
    np.testing.assert_allclose(settled.moves_kw, [[0.4, 0.2, 0.1]])


def test_with_no_cap_a_round_that_no_markup_can_balance_is_refused(awkward, worked):
    market = Market(awkward.with_settings({"market": {"max_markup": np.inf}}))
    cancelling = replace(worked, baseline_kw=np.array([[-4.0, -1, 5]]))
    with pytest.raises(InputError, match="total baseline is zero"):
        market.what_if(_state_of(cancelling, market), Action())


def test_the_hour_counts_hours_at_any_step(markets):
    market = markets[False]
    hours = [state.round.totals["hour"][0] for state, _ in market.play_truthfully(np.array([0]))]
    assert hours == [HOURS * step for step in range(1, 49)]


def test_a_blank_settlement_is_all_zeros():
    blank = Settlement.blank((2, 3))
    assert (blank.utility_usd.shape, blank.regime.shape) == ((2, 3), (2,))
    assert not blank.moves_kw.any()


def test_only_the_requests_after_the_open_round_are_drawn_afresh(markets):
    market = markets[False]
    state = market.start(market.agenda(np.array([0])))
    for _ in range(7):
        state, _ = market.step(state, Action())
    fresh = market.with_fresh_requests(state, np.random.default_rng(0))
    same = fresh.agenda["request_quantile"] == state.agenda["request_quantile"]
    assert same[0].tolist() == [True] * 8 + [False] * 40


def test_each_liar_tells_its_own_lie(worked, markets):
    lies = np.array([[[1.0, 0.0, 1.0], [-1.0, 0.0, 1.0]]])
    told = reported_round(OpenRound.of(worked), lies, 1, markets[False].settings)
    assert told.homes["gamma"][0] == pytest.approx([0.2, 4, 0.08])


def test_a_move_as_large_as_the_headroom_reaches_the_devices():
    homes = [{"battery": {"soc_start": 0.85}}]
    market = Market(load_scenario({"homes": homes, "planning": {"objective": "bill"}}), True)
    state = market.start(market.agenda(np.array([0])))
    home = state.round.homes[0, 0]
    assert home.headroom_kw > home.footroom_kw + 0.1
    after, _ = market.step(state, Action(moves_kw=np.array([[home.headroom_kw]])))
    less, _ = market.step(state, Action(moves_kw=np.array([[home.headroom_kw - 0.1]])))
    assert np.nanmax(less.devices.states - after.devices.states) > 0.005
