import json
import math

import numpy as np
import pytest

import flexmarket
from flexmarket import InputError
from flexmarket.core.market.market import scenario_rounds
from flexmarket.evaluation import audit, best_misreport
from flexmarket.evaluation.auditing import quick_audit
from flexmarket.evaluation.incentives.measures import resized
from flexmarket.evaluation.incentives.sampling import choose_home_days
from flexmarket.evaluation.report.audit_page import audit_verdict
from flexmarket.evaluation.report.formatting import number

LEAN = {"nash": False, "scaling": False}


@pytest.fixture(scope="module")
def whole(week):
    return audit(week, ["uniform", "vcg"], bidding="consistent")


def test_gains_are_those_of_best_misreport_on_the_simulated_rounds():
    # Half-hour steps, so that a rate mistaken for an amount would show.
    settings = {"step_minutes": 30, "data": {"start": "2021-07-01", "end": "2021-07-01"}}
    scenario = flexmarket.load_scenario("san-francisco", settings)
    run = flexmarket.simulate(scenario)
    baseline, upper, gamma, bid = (
        run.homes[name].to_numpy().reshape(48, 3)
        for name in ("baseline_kw", "upper_kw", "gamma", "bid_kw")
    )
    truth = baseline, upper - baseline, gamma, run.market["setpoint_kw"], run.market["lem_price"]
    gains = np.array([best_misreport(*truth, h, "baseline", max_markup=2).gain for h in range(3)])
    daily = gains.sum(axis=1) / 2
    income = (
        (run.market["energy_price"] + run.market["flex_price"]).to_numpy() @ (bid - baseline) / 2
    )

    result = audit(scenario, "uniform", channels="baseline", split="all", **LEAN)
    found = result.finding("uniform", "baseline")
    assert found.gain_usd_per_day == pytest.approx(daily.mean(), rel=1e-3)
    assert found.worst_gain_usd_per_day == pytest.approx(daily.max(), rel=1e-3)
    assert found.income_share == pytest.approx(daily.sum() / income.sum(), rel=1e-3)
    assert found.worst_income_share == pytest.approx((daily / income).max(), rel=1e-3)
    home, step = np.unravel_index(gains.argmax(), gains.shape)
    assert found.worst_round.homes == [scenario.homes[home].name]
    assert found.worst_round.time == scenario.times(0)[step].isoformat()
    staying_out = run.market["lem_price"].to_numpy() @ baseline.sum(axis=1) / 2
    joining = (run.homes["utility_usd"].sum() - staying_out) / 3
    assert result.truthful[0].participation_gain_usd_per_day == pytest.approx(joining)
    assert result.finding("uniform", "baseline", "free").operator_deficit_usd_per_day > 0


def test_vcg_is_the_control(whole):
    for channel in ("gamma", "gamma-day"):
        found = whole.finding("vcg", channel)
        assert (found.verdict, found.gain_usd_per_day) == ("no profitable lie found", 0)
        assert whole.finding("uniform", channel).verdict == "lying pays"
    assert whole.finding("vcg", "baseline").verdict == "lying pays"
    assert "no profitable lie by one home about γ or the range under vcg" in whole.headline
    assert whole.headline.endswith("Two homes together gain by a false γ under vcg.")
    uniform, vcg = whole.truthful
    assert uniform.operator_deficit_usd_per_day == pytest.approx(0, abs=1e-9)
    assert vcg.operator_deficit_usd_per_day > 0 == vcg.losing_round_share
    assert all(e.methods["truth"] == e.games for e in whole.equilibria if e.mechanism == "vcg")


def test_more_freedom_gains_more(whole):
    gain = {f.channel: f.gain_usd_per_day for f in whole.findings if f.mechanism == "uniform"}
    assert gain["gamma-day"] < gain["gamma"] < gain["joint"] > max(gain["baseline"], gain["range"])


def test_with_consistent_bids_the_other_homes_pay_under_uniform(whole):
    found = whole.finding("uniform", "gamma")
    assert found.operator_deficit_usd_per_day == pytest.approx(0, abs=1e-9)
    assert found.others_usd_per_day < -found.gain_usd_per_day < 0


def test_each_worst_round_replays_from_the_json(whole):
    document = json.loads(json.dumps(whole.to_dict(), allow_nan=False))
    for found, plain in zip(whole.findings, document["findings"], strict=True):
        if (worst := plain["worst_round"]) is None:
            assert whole.replay(found) is None
        else:
            lie = best_misreport(**worst["arguments"])
            assert np.mean(lie.gain) == worst["gain_usd_per_hour"] > 0


def test_a_lie_about_gamma_fades_with_size_and_one_about_the_baseline_does_not(whole):
    gamma, baseline, _ = (s.gain_usd_per_day for s in whole.scaling if s.mechanism == "uniform")
    assert gamma[0] == pytest.approx(whole.finding("uniform").gain_usd_per_day, rel=1e-2)
    assert 0 < gamma[-1] < 1e-3 * gamma[0]
    assert baseline[-1] == pytest.approx(baseline[-2], rel=0.05)


def test_a_market_of_whole_copies_has_the_same_prices(week):
    truth = scenario_rounds(week, [0])
    larger = resized(truth, np.arange(24) % 3, 30)
    small, large = (
        flexmarket.equilibrium(
            r.baseline_kw, r.headroom_kw, r.gamma, r.baseline_kw.sum(axis=1) + r.request_kw, 0.05, 2
        )
        for r in (truth, larger)
    )
    assert large.energy_price == pytest.approx(small.energy_price)


def test_without_a_cap_the_baseline_is_unbounded(week, tmp_path):
    free = week.with_settings({"market": {"max_markup": math.inf}})
    result = audit(free, "uniform", channels="baseline", bidding="consistent", split="all", **LEAN)
    (found,) = result.findings
    truth = scenario_rounds(free, range(6))
    reaches = np.abs(truth.baseline_kw.sum(axis=1, keepdims=True)) < truth.headroom_kw
    assert (found.verdict, found.unbounded_rounds) == ("unbounded", reaches.sum())
    assert "without limit" in result.write(tmp_path).read_text(encoding="utf-8")
    assert (
        json.loads((tmp_path / "probe.json").read_text())["findings"][0]["gain_usd_per_day"] is None
    )


def test_a_margin_is_a_negative_deficit(week):
    for_profit = week.with_settings({"market": {"margin": 0.1}})
    result = audit(for_profit, "personalised", channels="range", **LEAN)
    requested_kwh = scenario_rounds(week, week.split_days("test")).request_kw.sum()
    assert result.truthful[0].operator_deficit_usd_per_day == pytest.approx(-0.1 * requested_kwh)


def test_finding_nothing_is_not_worded_as_a_proof(week):
    result = audit(week, "vcg", channels="gamma", **LEAN)
    assert "does not prove" in result.headline


def test_the_best_lie_is_the_best_with_any_bids_and_a_pair_is_not_left_out(week):
    result = audit(week, "uniform", channels=["gamma", "gamma-pair"], **LEAN)
    consistent, free, pair = (
        number(result.finding("uniform", *key).gain_usd_per_day)
        for key in (("gamma", "consistent"), ("gamma", "free"), ("gamma-pair", "free"))
    )
    verdict = audit_verdict(result)
    assert (verdict.tiles[0].value, "free bids" in verdict.tiles[0].note) == (free, True)
    assert all(f"{gain} USD a day" in verdict.details[0] for gain in (consistent, free, pair))


def test_what_was_not_searched_is_said(week, whole):
    assert audit_verdict(whole).details[-1].endswith("This search left out free bids.")
    caveat = audit_verdict(quick_audit(week)).details[-1]
    assert "free bids, and lies about γ held for a day, all channels together or γ as a" in caveat


def test_the_quick_audit_agrees_with_the_whole(week, whole):
    quick = quick_audit(week).finding("uniform", "range")
    assert quick.gain_usd_per_day == whole.finding("uniform", "range").gain_usd_per_day


@pytest.mark.parametrize(("days", "homes", "sample"), [(56, 3, None), (56, 100, None), (4, 5, 19)])
def test_home_days_are_distinct_and_spread(days, homes, sample):
    chosen = choose_home_days(days, range(homes), homes, 24, sample)
    assert len(set(zip(chosen.days, chosen.homes, strict=True))) == len(chosen)
    assert chosen.complete == (homes == 3)
    assert np.ptp(np.bincount(chosen.homes, minlength=homes)) <= 1
    assert np.ptp(np.bincount(chosen.days, minlength=days)) <= 1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"mechanisms": "auction"}, "mechanism must be one of"),
        ({"mechanisms": []}, "no mechanism"),
        ({"channels": ["price"]}, "channel must be one of"),
        ({"mechanisms": "vcg", "bidding": "free"}, "posts no prices"),
        ({"bidding": "honest"}, "bidding must be one of"),
        ({"sample": 0}, "sample must be"),
    ],
)
def test_bad_options_are_named(week, options, cause):
    with pytest.raises(InputError, match=cause):
        audit(week, **options)
