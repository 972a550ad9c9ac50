import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from flexmarket import InputError, equilibrium, paper_positivity, paper_prices

HEADROOM, GAMMA = [2, 1.5, 2.5], [0.2, 0.4, 0.8]
LOAD, MIXED = [-4, -3, -5], [2, -3, 1.1]
WORKED = [
    (LOAD, -10.25, 0.05, None, 0.101042, 0.298958, [-3, -2.5, -4.75], "interior"),
    (LOAD, -7, 0.05, None, 1.029167, 1.370833, [-2, -1.5, -3.5], "saturated"),
    (LOAD, -12, 0.05, None, 0.05, -0.05, LOAD, "interior"),
    (LOAD, -6, 0.05, None, 2.025, 1.975, [-2, -1.5, -2.5], "saturated"),
    (LOAD, -10.25, -0.03, None, 0.032708, 0.367292, [-3, -2.5, -4.75], "interior"),
    ([4, 3, 5], 13.75, 0.05, None, -0.001042, 0.401042, [5, 3.5, 5.25], "interior"),
    (MIXED, 1.85, 0.05, None, -6.075, 6.475, [3, -2.5, 1.35], "interior"),
    (MIXED, 1.85, 0.05, 2, -1.95, 2.190266, [2.600664, -2.699668, 1.250166], "capped"),
    (MIXED, 1.85, 0.9, 2, 2.9, -2.845962, [2.135096, -2.932452, 1.133774], "capped"),
    ([2, -3, 1], 1.75, 0.05, 2, 0.05, 0, [2.125, -2.9375, 1.03125], "capped"),
]
CAPS = st.sampled_from([0.01, 0.2, 2.0, 1e4])


@pytest.mark.parametrize("row", WORKED)
def test_worked_values(row):
    baseline, setpoint, price, cap, energy, flex, bids, regime = row
    outcome = equilibrium(baseline, HEADROOM, GAMMA, setpoint, price, cap)
    assert_allclose([outcome.energy_price, outcome.flex_price], [energy, flex], atol=1e-6)
    assert_allclose(outcome.bids, bids, atol=1e-6)
    assert outcome.regime == regime
    assert outcome.shortfall_kw == pytest.approx(setpoint - sum(bids), abs=2e-6)


def test_a_batch_equals_its_rounds():
    baseline, setpoint, price = (np.array([row[k] for row in WORKED]) for k in range(3))
    batch = equilibrium(
        baseline.reshape(2, 5, 3), HEADROOM, GAMMA, setpoint.reshape(2, 5), price.reshape(2, 5), 2
    )
    for n in range(10):
        alone = equilibrium(baseline[n], HEADROOM, GAMMA, setpoint[n], price[n], 2)
        assert batch.energy_price[divmod(n, 5)] == alone.energy_price
        assert batch.regime[divmod(n, 5)] == alone.regime
        assert (batch.bids[divmod(n, 5)] == alone.bids).all()


def test_the_papers_prices_fall_short_once_a_home_is_full():
    price_sum = sum(paper_prices(LOAD, GAMMA, -7, 0.05))
    assert np.minimum(price_sum / 2 / np.array(GAMMA), HEADROOM).sum() == pytest.approx(4.142857)


def solve(rounds, cap, margin=0.0):
    baseline, headroom, gamma, request, price = (array[0] for array in rounds.dense())
    outcome = equilibrium(
        baseline, headroom, gamma, baseline.sum() + request, price, cap, margin=margin
    )
    return outcome, baseline, headroom, gamma, request, price


@settings(max_examples=400)
@given(data=st.data(), cap=CAPS, margin=st.sampled_from([0.0, 0.1]))
def test_the_budget_balances_within_the_cap(one_round, data, cap, margin):
    outcome, baseline, _, _, request, price = solve(data.draw(one_round), cap, margin)
    cleared = (outcome.bids - baseline).sum()
    paid = outcome.flex_price * cleared + outcome.energy_price * outcome.bids.sum()
    assert paid - price * outcome.bids.sum() == pytest.approx(-margin * cleared, abs=1e-8)
    assert abs(outcome.energy_price - price) <= cap * (1 + 1e-12)
    if outcome.regime != "capped":
        assert cleared == pytest.approx(request, abs=1e-9)


@given(data=st.data(), cap=CAPS)
def test_no_home_gains_by_another_bid(one_round, data, cap):
    outcome, baseline, headroom, gamma, *_ = solve(data.draw(one_round), cap)

    def utility(bids):
        moved = bids - baseline
        return outcome.flex_price * moved + outcome.energy_price * bids - gamma * moved**2

    others = baseline + np.linspace(0, 1, 201)[:, None] * headroom
    assert (utility(others) <= utility(outcome.bids) + 1e-9).all()


@settings(max_examples=400)
@given(data=st.data(), cap=CAPS)
def test_no_allowed_price_comes_nearer_the_setpoint(one_round, data, cap):
    outcome, baseline, headroom, gamma, request, price = solve(data.draw(one_round), cap)
    sums = np.append(np.linspace(0, 5, 4001) ** 2, max(price, 0))
    cleared = np.minimum(sums[:, None] / (2 * gamma), headroom).sum(axis=1)
    allowed = np.abs((price - sums) * cleared) <= cap * abs(baseline.sum())
    assert abs(outcome.shortfall_kw) <= np.abs(cleared - request)[allowed].min() + 1e-9


@given(data=st.data())
def test_the_papers_formula_holds_while_no_home_is_at_its_limit(one_round, data):
    rounds = data.draw(one_round)
    baseline, headroom, gamma = rounds.baseline_kw[0], rounds.headroom_kw[0] + 0.1, rounds.gamma[0]
    assume(abs(baseline.sum()) > 1e-6)
    request = data.draw(st.floats(0.001, 0.999)) * (1 / gamma).sum() * (gamma * headroom).min()
    setpoint, price = baseline.sum() + request, rounds.lem_price[0]
    outcome = equilibrium(baseline, headroom, gamma, setpoint, price)
    prices = paper_prices(baseline, gamma, setpoint, price)
    assert outcome.regime == "interior"
    assert_allclose([outcome.energy_price, outcome.flex_price], prices, rtol=1e-7, atol=1e-9)
    conditions = paper_positivity(baseline, gamma, setpoint, price)
    if conditions.applies and min(map(abs, prices)) > 1e-9:
        assert (conditions.energy_price, conditions.flex_price) == (prices[0] > 0, prices[1] > 0)


def test_a_negative_upper_price_is_outside_the_papers_premises():
    assert paper_prices(LOAD, GAMMA, -11.9, -0.2)[0] < 0
    assert paper_positivity(LOAD, GAMMA, -11.9, -0.2) == (True, True, False)


def test_many_homes_agree_with_sorting():
    rng = np.random.default_rng(0)
    headroom, gamma = rng.uniform(0, 3, 20_000), rng.lognormal(-1, 1, 20_000)
    order = np.argsort(gamma * headroom)
    limits = 2 * (gamma * headroom)[order]
    slopes = np.cumsum(0.5 / gamma[order][::-1])[::-1]
    supply = np.cumsum(headroom[order]) - headroom[order] + slopes * limits
    request = 0.97 * headroom.sum()
    outcome = equilibrium(np.full(20_000, -4), headroom, gamma, request - 80_000, 0.05)
    expected = np.interp(request, supply, limits)
    assert outcome.energy_price + outcome.flex_price == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"setpoint": -12.1}, "below the total baseline"),
        ({"setpoint": -5.9}, "above the -6 kW"),
        ({"setpoint": [-10, -5]}, "round 1"),
        ({"baseline": [0.1, 0.2, -0.3], "setpoint": 1}, "total baseline is zero"),
        ({"gamma": [0.2, 0, 1]}, "gamma must be positive"),
        ({"gamma": [0.2]}, "gamma has 1 homes"),
        ({"headroom": [1, -1, 3]}, "negative"),
        ({"lem_price": float("nan")}, "lem_price must be finite"),
        ({"lem_price": "cheap"}, "only numbers"),
        ({"lem_price": [1, 2], "setpoint": [-10] * 3}, "number of rounds"),
        ({"baseline": []}, "at least one home"),
        ({"max_markup": float("nan")}, "max_markup"),
    ],
)
def test_bad_input_names_its_cause(change, cause):
    good = dict(baseline=LOAD, headroom=HEADROOM, gamma=GAMMA, setpoint=-10, lem_price=0.05)  # noqa: C408
    with pytest.raises(InputError, match=cause):
        equilibrium(**good | change)


@pytest.mark.parametrize("name", ["max_markup", "margin"])
@pytest.mark.parametrize("value", ["2", [1, 2], np.array([1.0, 2.0])])
def test_a_term_that_is_not_one_number_is_refused(name, value):
    with pytest.raises(InputError, match=f"{name} must be one number"):
        equilibrium(LOAD, HEADROOM, GAMMA, -7, 0.05, **{name: value})
