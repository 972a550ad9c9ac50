import math

import numpy as np
import pytest
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from flexmarket import InputError, equilibrium
from flexmarket.evaluation import best_misreport, misreport_gain

GAMES = [
    ("uniform", "consistent"),
    ("uniform", "free"),
    ("personalised", "consistent"),
    ("personalised", "free"),
    ("vcg", "consistent"),
    ("pay_as_cleared", "consistent"),
    ("pay_as_cleared", "free"),
]


@st.composite
def cases(draw):
    homes = draw(st.integers(1, 4))

    def by_home(values):
        return np.array(draw(st.lists(values, min_size=homes, max_size=homes))).round(3)

    baseline = by_home(st.integers(-3, 3).map(float) | st.floats(-5, 5))
    headroom = by_home(st.floats(0.02, 4) | st.sampled_from([1.0, 2.0, 0.0]))
    gamma = by_home(st.floats(0.03, 2))
    share = draw(st.floats(0.01, 1) | st.sampled_from([0.5, 1.0, 0.0]))
    lem_price = draw(st.sampled_from([0.05, -0.03, 0.9, 2.0]))
    mechanism, bidding = draw(st.sampled_from(GAMES))
    request, rooms = share * headroom.sum(), {}
    if kind := draw(st.sampled_from([None, "upward only", "upward", "downward", "downward"])):
        footroom = by_home(st.floats(0.02, 4) | st.sampled_from([1.0, 2.0, 0.0]))
        rooms = {"footroom": footroom, "two_way": kind != "upward only"}
        request = -share * footroom.sum() if kind == "downward" else request
    truth = (baseline, headroom, gamma, baseline.sum() + request, lem_price)
    return truth, rooms | {
        "home": draw(st.integers(0, homes - 1)),
        "mechanism": mechanism,
        "bidding": bidding,
        "max_markup": draw(st.sampled_from([2.0, 0.1])),
        "margin": draw(st.sampled_from([0.0, 0.1])),
    }


def grid(truth, options, channels, points):
    by_home = (*truth[:3], options.get("footroom", truth[1]))
    baseline, headroom, gamma, footroom = (values[options["home"]] for values in by_home)
    factor, shift, share = np.meshgrid(
        np.geomspace(0.1, 10, points) if "gamma" in channels else 1.0,
        np.linspace(-1, 1, points) if "baseline" in channels else 0.0,
        np.linspace(0, 1, points) if "range" in channels else 1.0,
    )
    shift_kw = shift * np.where(shift < 0, footroom, headroom)
    downward = np.all(truth[3] < truth[0].sum())
    return {
        "gamma": gamma * factor,
        "baseline": baseline + shift_kw,
        "range": (footroom + shift_kw if downward else headroom - shift_kw) * share,
    }


def check_against_grid(truth, options, channels, points):
    lie = best_misreport(*truth, channel=channels, **options)
    reports = grid(truth, options, channels, points)
    assert lie.gain >= misreport_gain(*truth, report=reports, **options).max() - 1e-8
    assert misreport_gain(*truth, channel=channels, report=lie.report, **options) == lie.gain


@settings(max_examples=90)
@given(case=cases(), channel=st.sampled_from(["gamma", "baseline", "range"]))
def test_one_channel_never_finds_less_than_a_dense_grid(case, channel):
    check_against_grid(*case, [channel], 20_001)


# Shrinking a failure would take minutes.
@settings(max_examples=14, phases=[Phase.generate])
@given(case=cases(), left_out=st.sampled_from([None, "gamma", "baseline", "range"]))
def test_several_channels_never_find_less_than_a_dense_grid(case, left_out):
    channels = [name for name in ("gamma", "baseline", "range") if name != left_out]
    check_against_grid(*case, channels, 201 if left_out else 37)


@settings(max_examples=40)
@given(case=cases())
def test_no_lie_about_gamma_pays_under_vcg(case):
    truth, options = case
    lie = best_misreport(*truth, options["home"], mechanism="vcg", footroom=options.get("footroom"))
    assert (lie.gain, lie.report) == (0, truth[2][options["home"]])
    assert "does not prove" in str(lie)


@pytest.mark.parametrize(
    ("home", "report", "gain"),
    [(0, 0.283333, 0.016835), (1, 0.416, 0.000139), (2, 0.619608, 0.003827)],
)
def test_worked_values(worked, home, report, gain):
    lie = best_misreport(*worked, home=home)
    assert (lie.report, lie.gain) == pytest.approx((report, gain), abs=1e-6)


def test_the_worked_baseline_lie(worked):
    gain = misreport_gain(*worked, channel="baseline", report=-4.5)
    assert gain == pytest.approx(0.108667, abs=1e-6)
    assert best_misreport(*worked, channel="baseline").gain > gain


def test_the_slope_of_utility_in_the_reported_baseline_is_not_zero_at_the_truth(worked):
    outcome = equilibrium(*worked)
    slope = -outcome.flex_price - (-4 / -12) * (outcome.energy_price - 0.05)
    lower, higher = misreport_gain(*worked, channel="baseline", report=[-4.0001, -3.9999])
    assert (higher - lower) / 0.0002 == pytest.approx(slope)


def test_rounding_in_a_large_clarke_payment_is_no_gain():
    truth = ([28637.1], [4813.6], [7.714], np.linspace(29000, 33000, 40), 0.0)
    assert not best_misreport(*truth, mechanism="vcg").gain.any()


def closed_form(baseline, gamma, request):
    """The first home's best γ and gain, held over the rounds that the arguments give."""
    others = (1 / gamma[1:]).sum()
    load_share = np.average(baseline[:, 0] / baseline.sum(axis=1), weights=request**2)
    truthful, best = 1 / (1 + gamma[0] * others), (1 + load_share) / (2 + gamma[0] * others)
    gain = (request**2).sum() * (gamma[0] + 2 / others) * (best - truthful) ** 2
    return (1 - best) / (best * others), gain


@settings(max_examples=30)
@given(seed=st.integers(0, 10**6), rounds=st.sampled_from([1, 5]), margin=st.sampled_from([0, 0.1]))
def test_the_search_matches_the_closed_form_while_rounds_stay_interior(seed, rounds, margin):
    rng = np.random.default_rng(seed)
    baseline, gamma = rng.uniform(-6, -1, (rounds, 4)), rng.uniform(0.2, 1, 4)
    request = rng.uniform(0.5, 3, rounds)
    report, gain = closed_form(baseline, gamma, request)
    assume(gain > 1e-5)
    setpoint = baseline.sum(axis=1) + request
    lie = best_misreport(baseline, 50, gamma, setpoint, 0.05, gamma_report="day", margin=margin)
    assert_allclose(lie.report, report, rtol=1e-5)
    assert lie.gain.sum() == pytest.approx(gain, rel=1e-7)


def test_a_joint_report_gives_its_gain_through_the_public_equilibrium():
    baseline, headroom, gamma = np.array([[2, -3, 1.6], [2, 1.5, 2.5], [0.2, 0.4, 0.8]])

    def utility(told_baseline, told_headroom, told_gamma):
        reported = [[told_baseline, -3, 1.6], [told_headroom, 1.5, 2.5], [told_gamma, 0.4, 0.8]]
        outcome = equilibrium(*reported, sum(reported[0]) + 1.75, 0.05, max_markup=2)
        bid = outcome.bids[0]
        paid = outcome.flex_price * (bid - told_baseline) + outcome.energy_price * bid
        return paid - 0.2 * (bid - 2) ** 2

    lie = best_misreport(baseline, headroom, gamma, 2.35, 0.05, channel="joint", max_markup=2)
    assert lie.report == {"gamma": lie.gamma, "baseline": lie.baseline_kw, "range": lie.headroom_kw}
    settled = utility(lie.baseline_kw, lie.headroom_kw, lie.gamma) - utility(2, 2, 0.2)
    assert lie.gain == pytest.approx(settled, abs=1e-10)
    assert lie.gain > 4


def test_a_peak_far_narrower_than_any_grid_is_found():
    # So small a request meets the cap only within 3e-6 kW of B = 0, where the cap is paid on 3 kW.
    truth = ([3.7, -3, 0], [2, 1.5, 2.5], [0.2, 0.4, 0.8], 0.7001, 0.05)
    lie = best_misreport(*truth, channel="baseline", max_markup=2)
    assert lie.report == pytest.approx(3, abs=1e-5)
    assert lie.gain == pytest.approx(2 * 3 - 0.05 * 0.7 - 0.2 * 0.7**2, abs=1e-3)


@pytest.mark.parametrize("channel", ["baseline", "joint"])
@pytest.mark.parametrize("bidding", ["consistent", "free"])
def test_a_baseline_that_can_cancel_the_total_is_unbounded_without_a_cap(worked, channel, bidding):
    truth = ([2, -3, 1.1], *worked[1:3], 1.85, 0.05)
    lie = best_misreport(*truth, channel=channel, bidding=bidding)
    assert (lie.unbounded, lie.gain) == (True, math.inf)
    assert str(lie).startswith("unbounded")
    for bounded in ({"max_markup": 2}, {"mechanism": "personalised"}):
        assert math.isfinite(best_misreport(*truth, channel="baseline", **bounded).gain)


def test_one_home_alone_pays_its_own_markup():
    # It earns π·x − γx² whatever the prices, so it would like to move π/2γ = 0.125 kW, not 1 kW.
    truth = ([-1.0], [2.0], [0.2], 0.0, 0.05)
    assert best_misreport(*truth).gain == 0
    for channel, report in (("range", 0.125), ("baseline", -1.875)):
        lie = best_misreport(*truth, channel=channel)
        assert (lie.report, lie.gain) == pytest.approx((report, 0.153125), abs=1e-6)


def test_a_pair_gains_under_vcg_though_neither_does_alone(worked):
    lie = best_misreport(*worked, home=(0, 1), mechanism="vcg")
    factors = np.stack(np.meshgrid(*[np.geomspace(0.1, 10, 151)] * 2), axis=-1)
    gains = misreport_gain(*worked, home=(0, 1), mechanism="vcg", report=factors * [0.2, 0.4])
    assert lie.gain >= gains.max() > 0.5
    assert misreport_gain(*worked, home=(0, 1), mechanism="vcg", report=lie.report) == lie.gain


def test_a_mechanism_from_outside_is_searched(worked, pay_as_bid):
    # With G = 3.75 the home earns (γ̂ − γ)·R²/(1 + γ̂G)², which peaks at γ̂ = 2γ + 1/G.
    lie = best_misreport(*worked, mechanism=pay_as_bid)
    assert lie.report == pytest.approx(0.4 + 1 / 3.75, rel=1e-6)


def test_a_held_gamma_leaves_other_channels_free_in_each_round(worked):
    truth = (*worked[:3], [-11.5, -10.25, -8], 0.05)
    options = {"max_markup": 2, "thorough": False}
    both = ["gamma", "baseline"]
    held = best_misreport(*truth, channel=both, gamma_report="day", **options)
    assert np.ptp(held.gamma) == 0 < np.ptp(held.baseline_kw)
    reports = {name: a[..., None] for name, a in grid(truth, {"home": 0}, both, 101).items()}
    on_grid = misreport_gain(*truth, report=reports, max_markup=2).max(axis=0).sum(axis=-1).max()
    each_round = best_misreport(*truth, channel=both, **options).gain.sum()
    assert 0.995 * on_grid <= held.gain.sum() <= each_round


def test_a_batch_agrees_with_its_rounds(worked):
    setpoints = np.array([[-11, -10.25], [-7, -6]])
    batch = best_misreport(*worked[:3], setpoints, 0.05, channel="range")
    for place in np.ndindex(2, 2):
        alone = best_misreport(*worked[:3], setpoints[place], 0.05, channel="range")
        assert (batch.report[place], batch.gain[place]) == (alone.report, alone.gain)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"home": 3}, "from 0 to 2"),
        ({"home": 0.5}, "from 0 to 2"),
        ({"home": (1, 1)}, "two different"),
        ({"channel": "price"}, "channel must be one of"),
        ({"channel": []}, "list of names"),
        ({"mechanism": "vcg", "bidding": "free"}, "posts no prices"),
        ({"gamma_report": "week"}, "gamma_report must be"),
    ],
)
def test_bad_arguments_are_named(worked, options, cause):
    with pytest.raises(InputError, match=cause):
        best_misreport(*worked, **options)


@pytest.mark.parametrize(
    ("channel", "report"), [("gamma", 0), ("baseline", -6.5), ("range", 2.1), ("joint", 1.0)]
)
def test_a_report_that_cannot_be_made_is_refused(worked, channel, report):
    with pytest.raises(InputError, match="report must"):
        misreport_gain(*worked, channel=channel, report=report)
