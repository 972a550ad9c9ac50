"""The probes in a market that buys both ways, and under `pay_as_cleared`."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import flexmarket
from flexmarket import InputError
from flexmarket.envs import parallel_env
from flexmarket.evaluation import (
    audit,
    best_misreport,
    evaluate,
    misreport_gain,
    nash_reports,
    score_reports,
)
from flexmarket.evaluation.report.audit_figures import utility_pictures

MECHANISMS = ["uniform", "personalised", "vcg", "pay_as_cleared"]
OTHER_ROOM = np.array([0.5, 3.0, 1.0])


@pytest.fixture(scope="module")
def modern():
    return flexmarket.load_scenario(
        "modern", {"data": {"start": "2021-04-10", "end": "2021-04-10"}}
    )


def upside_down(worked):
    baseline, _, gamma, setpoint, lem_price = worked
    return -baseline, OTHER_ROOM, gamma, -setpoint, -lem_price


@pytest.mark.parametrize("mechanism", MECHANISMS)
@pytest.mark.parametrize("channel", ["gamma", "baseline", "range", "joint"])
def test_a_lie_gains_the_same_in_the_mirror_image(worked, mechanism, channel):
    options = {"channel": channel, "mechanism": mechanism, "max_markup": 2, "thorough": False}
    up = best_misreport(*worked, footroom=OTHER_ROOM, margin=0.1, **options)
    down = best_misreport(*upside_down(worked), footroom=worked[1], margin=0.1, **options)
    assert down.gain == pytest.approx(up.gain, rel=1e-4)
    if channel != "joint":
        mirrored = (down.gamma, -down.baseline_kw, down.footroom_kw, down.headroom_kw)
        assert_allclose(mirrored, (up.gamma, up.baseline_kw, up.headroom_kw, up.footroom_kw), 1e-3)


def test_the_worked_nash_reports_hold_downward(worked):
    nash = nash_reports(*upside_down(worked), footroom=worked[1])
    assert_allclose(nash.gamma, [0.279306, 0.436380, 0.634831], atol=1e-6)
    assert nash.energy_price + nash.flex_price == pytest.approx(-0.469981, abs=1e-6)
    assert nash.efficiency_loss == pytest.approx(0.049082, abs=1e-6)
    assert nash.price_rise == pytest.approx(0.469981 / 0.4 - 1, abs=1e-5)
    assert nash.outcome.delivered_share == pytest.approx(1)
    assert_allclose(nash.footroom_kw, worked[1])


def test_the_worked_lies_under_pay_as_cleared(worked):
    # The others' Σ1/γ is 3.75, so the best share of the request is 1/2.75, against a true 1/1.75.
    lie = best_misreport(*worked, mechanism="pay_as_cleared")
    assert lie.report == pytest.approx(1.75 / 3.75)
    assert lie.gain == pytest.approx(1.75**2 * (0.2 + 2 / 3.75) * (1 / 2.75 - 1 / 1.75) ** 2)
    # A baseline lower by d saves γ(x² − (x − d)²) and costs πd, which is best at d = x − π/2γ.
    lie = best_misreport(*worked, channel="baseline", mechanism="pay_as_cleared")
    assert (lie.report, lie.gain) == pytest.approx((-4.875, 0.2 * 0.875**2))
    nash = nash_reports(*worked, mechanism="pay_as_cleared")
    assert nash.method == "closed form"
    others = (1 / nash.gamma).sum() - 1 / nash.gamma
    assert_allclose(nash.gamma, worked[2] + 1 / others)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "only move upward"),
        ({"two_way": True}, "needs a footroom"),
        ({"footroom": 2.0, "two_way": False}, "with two_way=False"),
        ({"footroom": 2.0, "two_way": "yes"}, "two_way"),
        ({"footroom": 2.0, "report": {"range": 2.1}}, "a footroom from 0"),
        ({"footroom": 2.0, "report": {"baseline": 4.6}}, "true range"),
    ],
)
def test_what_makes_no_sense_is_refused(worked, options, cause):
    with pytest.raises(InputError, match=cause):
        misreport_gain(*upside_down(worked), **{"report": 0.3} | options)


def test_an_audit_of_modern_homes_agrees_with_its_simulation_and_replays(modern):
    channels = ["baseline", "range"]
    result = audit(
        modern, channels=channels, bidding="consistent", split="all", scaling=False, nash=False
    )
    assert list(result.mechanisms) == MECHANISMS
    run = flexmarket.simulate(modern.with_settings({"market": {"mechanism": "pay_as_cleared"}}))
    truthful = result.truthful[-1]
    assert truthful.operator_deficit_usd_per_day == pytest.approx(run.market["imbalance_usd"].sum())
    assert truthful.losing_round_share == 0

    baseline, lower, upper, gamma = (
        run.homes[name].to_numpy().reshape(24, 3)
        for name in ("baseline_kw", "lower_kw", "upper_kw", "gamma")
    )
    truth = baseline, upper - baseline, gamma, run.market["setpoint_kw"], run.market["lem_price"]
    options = {"mechanism": "pay_as_cleared", "footroom": baseline - lower, "thorough": False}
    gains = [best_misreport(*truth, home, "baseline", **options).gain.sum() for home in range(3)]
    found = result.finding("pay_as_cleared", "baseline")
    assert found.gain_usd_per_day == pytest.approx(np.mean(gains), rel=1e-4)
    assert found.delivered_kwh_per_day < 0
    assert result.finding("vcg", "range").verdict == "no profitable lie found"

    for finding in json.loads(json.dumps(result.to_dict()))["findings"]:
        if worst := finding["worst_round"]:
            assert best_misreport(**worst["arguments"]).gain == worst["gain_usd_per_hour"]
    for name, picture in utility_pictures(result).items():
        worst = result.finding("uniform", name.removeprefix("utility_")).worst_round
        drawn = picture.figure.axes[0].lines[0].get_ydata()
        assert drawn.max() == pytest.approx(worst.gain_usd_per_hour, rel=0.02)


def test_learned_reports_show_their_footroom(modern):
    options = {"channels": ("range",), "mechanism": "pay_as_cleared", "split": "all"}
    played = evaluate(lambda _: [0.0], parallel_env("reporter", scenario=modern, **options))
    scores, table = score_reports(played), played.home_rounds
    assert_allclose(2 * table["reported_footroom_kw"], table["baseline_kw"] - table["lower_kw"])
    assert scores.to_truth.footroom_kw == pytest.approx(played.truth.footroom_kw.mean() / 2)
    assert scores.learned_gain_usd_per_day == pytest.approx(played["misreport_gain_usd_per_day"])
    assert scores.regret_usd_per_day > 0
