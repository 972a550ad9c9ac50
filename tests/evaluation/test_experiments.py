import dataclasses
import json

import numpy as np
import pandas as pd
import pytest

from flexmarket import InputError, load_scenario
from flexmarket.evaluation import evaluate
from flexmarket.evaluation.experiments import score_experiment
from flexmarket.evaluation.report.run_files import as_document, write_tables
from flexmarket.evaluation.report.run_verdict import caveats


def names(experiment):
    return {each.name: [run.seed for run in each.runs] for each in experiment.policies}


def test_only_runs_that_differ_in_seed_alone_are_pooled(stand_in, scored, week):
    def run(seed, rate=0.1, **changes):
        return stand_in("operator", week, seed=seed, settings={"rate": rate}, **changes)

    plain, hidden, squared = scored(
        run(1),
        run(0),
        run(2, rate=0.5),
        run(3, algo="sac"),
        run(4, steps_done=500),
        run(5, options={"types": "hidden"}),
        run(6, options={"penalty": "squared"}),
    )
    assert names(plain) == {
        "ppo, rate=0.1": [0, 1],
        "ppo, rate=0.5": [2],
        "sac": [3],
        "ppo, rate=0.1, stopped at step 500": [4],
    }
    assert "stopped after 500 of 1,000" in caveats(plain, plain.policies[-1])[0]
    assert hidden.title == "Operator on san-francisco (types=hidden)"
    assert squared.title == "Operator on san-francisco (penalty=squared)"


def test_scenarios_of_one_name_are_told_apart(stand_in, scored, week):
    other = week.with_settings({"market": {"request_max": 0.5}})
    runs = stand_in("operator", week), stand_in("operator", other, seed=1)
    assert len({each.title for each in scored(*runs)}) == 2
    (both,) = scored(*runs, scenario=week)
    assert len(both.policies) == 2
    assert caveats(both, both.policies[0]) == []
    assert "another scenario" in caveats(both, both.policies[1])[0]


def test_one_run_cannot_count_twice(stand_in, scored, week):
    with pytest.raises(InputError, match="same run"):
        scored(stand_in("operator", week), stand_in("operator", week))


def test_days_that_training_saw_are_pointed_out(stand_in, scored, week):
    (every,) = scored(stand_in("operator", week), split="all")
    assert (
        "not held out: of the 6 days, 5 have the prices, weather and loads of"
        in caveats(every, every.policies[0])[0]
    )
    later = load_scenario("san-francisco", {"data": {"start": "2021-08-01", "end": "2021-08-02"}})
    (fresh,) = scored(stand_in("operator", week), split="all", scenario=later)
    assert "held out" not in " ".join(caveats(fresh, fresh.policies[0]))


def test_each_input_that_training_saw_is_named(stand_in, scored, week):
    dearer = dataclasses.replace(week, lem_price=week.lem_price * 1.1)
    mixed = dataclasses.replace(dearer, load_profiles_kw=week.load_profiles_kw[:, ::-1])
    (experiment,) = scored(stand_in("operator", week), split="train", scenario=mixed)
    (result,) = as_document([experiment])["results"]
    assert result["days_seen"] == {"prices": 0, "weather": 4, "loads": 3}
    assert "of the 4 days, 4 have the weather and 3 have the loads of a day" in result["notes"][1]


@pytest.mark.parametrize(
    ("distances", "warned"),
    [((0.5, 0.7), True), ((0.5, 0.499), True), ((-2, -2.001), True), ((0.5, 0.4), False)],
)
def test_a_run_no_better_than_untrained_is_pointed_out(stand_in, scored, week, distances, warned):
    idle = stand_in("operator", week, seed=7, curve={"distance": distances})
    (pair,) = scored(stand_in("operator", week), idle)
    warning = "With seed 7, the policy kept is no better than the untrained one"
    assert [warning in note for note in caveats(pair, pair.policies[0])] == [True] * warned


def test_a_run_that_fails_can_be_left_out_of_an_experiment(stand_in, week):
    good, bad, failed = stand_in("operator", week), stand_in("operator", week, "text", 1), []
    policies = {"some": [good, bad], "none": [bad]}
    experiment = score_experiment("t", policies, "test", on_failure=lambda *a: failed.append(a[0]))
    assert (names(experiment), failed) == ({"some": [0]}, [bad, bad])
    assert experiment.pooled.headline == ("flexibility_error", "imbalance_error")
    with pytest.raises(TypeError):
        score_experiment("t", policies, "test")


def test_the_document_agrees_with_evaluating_each_run(stand_in, scored, week):
    shifts = [0.03, 0.01, 0.3, 0.02]
    runs = [stand_in("operator", week, shift, seed) for seed, shift in enumerate(shifts)]
    direct = [evaluate(run.policy(), run.make_env("train", None)) for run in runs]
    errors = [each["flexibility_error"] for each in direct]
    document = json.loads(json.dumps(as_document(scored(*runs, split="train")), allow_nan=False))
    (result,) = document["results"]
    assert result["scores"]["flexibility_error"] == pytest.approx(np.median(errors))
    assert result["statistics"]["flexibility_error"]["values"] == errors
    daily = direct[2].by_day["flexibility_error"]
    worst = {"date": daily.idxmax(), "seed": 2, "value": daily.max()}
    assert result["worst_day"]["flexibility_error"] == worst
    bills = [each.by_home.loc["home_2", "bill_usd_per_day"] for each in direct]
    assert result["by_home"]["home_2"]["bill_usd_per_day"] == pytest.approx(np.median(bills))
    assert sum(regime["rounds"] for regime in result["by_regime"].values()) == 4 * 24
    assert result["baselines"]["offer_nothing"]["flexibility_error"] == pytest.approx(1)


def test_a_truthful_reporter_gets_none_of_the_searched_gain(stand_in, scored, week):
    (result,) = as_document(scored(stand_in("reporter", week)))["results"]
    scores = result["scores"]
    assert scores["share_of_searched_gain"] == pytest.approx(0, abs=1e-5)
    assert 0 < scores["searched_gain_usd_per_day"] < scores["nash_conv_usd_per_day"]
    assert result["runs"][0]["search"]["learners"] == 1


def test_files_hold_every_run_and_baseline_and_no_formula(stand_in, scored, odd_names, tmp_path):
    runs = [stand_in("bidder", odd_names, -0.1, seed) for seed in (3, 4)]
    write_tables(scored(*runs), tmp_path)
    homes = pd.read_csv(tmp_path / "by_home.csv")
    assert homes["seed"].dropna().tolist() == [3] * 3 + [4] * 3
    assert set(homes["policy"]) > {"ppo", "reference", "random"}
    assert homes["home"][2] == "'=SUM(A1)"
    scores = pd.read_csv(tmp_path / "scores.csv").set_index(["policy", "score"])
    stored = json.loads((tmp_path / "evaluation.json").read_text())["results"][0]["scores"]
    assert scores.loc[("ppo", "bidding_regret"), "iqm"] == pytest.approx(stored["bidding_regret"])
