from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar

from flexmarket import Clearing, InputError, Mechanism, Terms, register_mechanism
from flexmarket.core.market.clearing import settle
from flexmarket.core.market.mechanism import find_mechanism
from flexmarket.core.market.reports import misreported


def play(truth, name, terms=None, bidding="consistent", **lie):
    exponent = np.log10(lie.get("gamma_factor", 1.0))
    parts = np.broadcast_arrays(exponent, lie.get("baseline_shift", 0), lie.get("range_share", 1))
    reports = misreported(truth, np.stack(parts, axis=-1))
    return settle(truth, reports, find_mechanism(name), terms or Terms(), bidding)


def test_worked_clarke_payments(worked):
    outcome = play(worked, "vcg")
    assert_allclose(outcome.income_usd, [[0.666667, 0.24, 0.108333]], atol=1e-6)
    assert_allclose(outcome.payment_usd - outcome.income_usd, 0.05 * worked.baseline_kw)
    energy, flex = outcome.results["energy_price"], outcome.results["flex_price"]
    assert_allclose([energy[0], (energy + flex)[0] * 1.75], [0.05, 1.015])


def test_worked_personalised_prices(worked):
    outcome = play(replace(worked, baseline_kw=np.array([[2, -3, 1.1]])), "personalised")
    assert_allclose(outcome.outcomes["energy_price"], [[-0.050410, 0.150410, -0.050410]], atol=1e-6)


@pytest.mark.parametrize(
    ("lie", "gain"),
    [
        ({"baseline_shift": [-0.25, 0, 0]}, 0.108667),
        ({"gamma_factor": [0.283333 / 0.2, 1, 1]}, 0.016835),
    ],
)
def test_worked_gains(worked, lie, gain):
    gained = play(worked, "uniform", **lie).utility_usd - play(worked, "uniform").utility_usd
    assert gained[0, 0] == pytest.approx(gain, abs=1e-6)


def test_a_free_bid_shows_as_a_miss_and_an_imbalance(worked):
    hidden = play(worked, "uniform", gamma_factor=[2, 1, 1])
    free = play(worked, "uniform", bidding="free", gamma_factor=[2, 1, 1])
    # s = 2·1.75/6.25 = 0.56, to which the first home truly answers 1.4 kW in place of 0.7.
    assert_allclose([hidden.paid_moves_kw.sum(), hidden.imbalance_usd[0]], [1.75, 0], atol=1e-12)
    assert_allclose([free.paid_moves_kw.sum(), free.imbalance_usd[0]], [2.45, 0.51 * 0.7])


def test_the_request_is_cut_to_the_reported_headroom(worked):
    assert play(worked, "uniform", range_share=0.1).paid_moves_kw.sum() == pytest.approx(0.6)


@given(data=st.data(), margin=st.sampled_from([0.0, 0.2]))
def test_personalised_prices_balance_and_are_best_responses(one_round, data, margin):
    truth = data.draw(one_round)
    assume(truth.baseline_kw.any())
    outcome = play(truth, "personalised", Terms(margin=margin))
    assert_allclose(outcome.imbalance_usd, -margin * truth.request_kw, atol=1e-8)
    assert_allclose(outcome.paid_moves_kw.sum(axis=1), truth.request_kw, atol=1e-9)
    free = play(truth, "personalised", Terms(margin=margin), "free")
    assert_allclose(free.bids_kw, outcome.bids_kw, atol=1e-8)


def least_cost(headroom, gamma, request, backstop):
    """By duality, with a general optimiser."""

    def negated_dual(price):
        moved = np.minimum(price / (2 * gamma), headroom)
        return (price * moved - gamma * moved**2).sum() - price * request

    found = minimize_scalar(negated_dual, bounds=(0, backstop), options={"xatol": 1e-10})
    return -min(found.fun, negated_dual(0), negated_dual(backstop))


@settings(max_examples=200)
@given(data=st.data(), backstop=st.sampled_from([0.5, 10.0]))
def test_clarke_payments_equal_solving_again_without_each_home(one_round, data, backstop):
    truth = data.draw(one_round)
    outcome = play(truth, "vcg", Terms(backstop_price=backstop))
    headroom, gamma, request = truth.headroom_kw[0], truth.gamma[0], truth.request_kw[0]
    with_all = least_cost(headroom, gamma, request, backstop)
    for home, moved in enumerate(outcome.paid_moves_kw[0]):
        without = least_cost(np.delete(headroom, home), np.delete(gamma, home), request, backstop)
        expected = without - with_all + gamma[home] * moved**2
        assert outcome.income_usd[0, home] == pytest.approx(expected, abs=1e-6)


@given(data=st.data())
def test_no_lie_about_gamma_gains_under_vcg(one_round, data):
    truth = data.draw(one_round).take(np.zeros(41, dtype=int))
    factor = np.ones_like(truth.gamma)
    factor[:, 0] = np.logspace(-1, 1, 41)
    gain = play(truth, "vcg", gamma_factor=factor).utility_usd - play(truth, "vcg").utility_usd
    assert gain[:, 0].max() <= 1e-9


def test_vcg_refuses_free_bidding(worked):
    with pytest.raises(InputError, match="consistent"):
        play(worked, "vcg", bidding="free")


class Fixed(Mechanism):
    def __init__(self, moved, price):
        self.moved, self.price = moved, price

    def clear(self, reports, terms):
        return Clearing(self.moved, self.price, self.price)


@pytest.mark.parametrize(
    ("moved", "price", "cause"),
    [
        (np.array([[1, 1.6, 1]]), np.ones((1, 1)), "outside a home's reported range"),
        (np.ones(3), np.ones((1, 1)), "allocated shape"),
        (np.ones((1, 3)), np.ones(1), "energy_price the shape"),
        (np.ones((1, 3)), np.array([[1, np.nan, 1]]), "finite payment"),
    ],
)
def test_a_faulty_mechanism_is_named(worked, moved, price, cause):
    with pytest.raises(InputError, match=cause):
        play(worked, Fixed(moved, price))


def test_a_name_cannot_be_taken_over():
    impostor = Fixed(None, None)
    impostor.name = "vcg"
    with pytest.raises(InputError, match="already belongs"):
        register_mechanism(impostor)
    with pytest.raises(InputError, match="'uniform', 'personalised', 'vcg'"):
        find_mechanism("auction")
