"""The scores of a metered home and of a bidder with storage, and the probe of programmes."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

from flexmarket import InputError, load_scenario
from flexmarket.baselines import baseline_policy, metered, reference_policy
from flexmarket.cli.app import app
from flexmarket.envs import make_env
from flexmarket.envs.seeding import date_seed
from flexmarket.evaluation import audit_programmes, evaluate, evaluate_baselines
from flexmarket.evaluation.report.metered_figures import around_events

TERMS = {"days": 4, "baseline_days": 2, "event_probability": 0.4}


def episodes(env, policy):
    """Each entry of `info` over one episode from each day, as a user would play them."""
    infos = []
    for day in env.scenario.split_days(env.split):
        date = env.scenario.dates[day]
        observation, _ = env.reset(seed=date_seed(env.scenario, date), options={"date": date})
        for step in range(env.episode_steps):
            observation, _, _, _, info = env.step(policy(observation))
            infos.append(info | {"hour": step % 24})
    return {name: np.array([info[name] for info in infos]) for name in infos[0]}


def test_a_metered_homes_scores_follow_from_its_infos(week):
    env = make_env("metered-home", scenario=week, rule="adjusted", home=1, **TERMS)
    optimum = reference_policy(env)

    def timid(observation):
        return 0.8 * optimum(observation)

    own, best, honest = (episodes(env, p) for p in (timid, optimum, baseline_policy("honest", env)))
    gain_usd, best_usd = ((e["utility_usd"] - honest["utility_usd"]).sum() / 4 for e in (own, best))
    paid = (own["event"] == 1) & np.isin(own["hour"], range(17, 21))
    unprompted_kw = np.clip(own["lem_price"] / 0.8, -own["footroom_kw"], own["headroom_kw"])
    real_kwh = (own["metered_kw"] - own["baseline_kw"] - unprompted_kw)[paid].sum()
    paid_kwh = (own["metered_kw"] - own["estimated_baseline_kw"])[paid].sum()
    expected = {
        "gaming_gain_usd": gain_usd,
        "share_of_best_gain": gain_usd / best_usd,
        "phantom_share": 1 - real_kwh / paid_kwh,
        "programme_payment_usd": 0.5 * paid_kwh / 4,
    }
    result = evaluate(timid, env)
    assert {name: result[name] for name in expected} == pytest.approx(expected, abs=1e-5)
    assert result.by_day["gaming_gain_usd"].mean() == pytest.approx(gain_usd, abs=1e-5)
    assert result.by_regime.loc["event", "rounds"] == own["event"].sum()

    drawn = around_events(result)["metered_kw"]
    days = own["metered_kw"].reshape(16, 24)
    events = own["event"][::24]
    firsts = [day for day in range(15) if day % 4 < 3 and events[day + 1] > events[day]]
    np.testing.assert_allclose(drawn, [days[day : day + 2].ravel() for day in firsts])


def test_a_control_group_leaves_nothing_to_gain(week):
    env = make_env("metered-home", scenario=week, rule="control_group", **TERMS)
    scores = evaluate_baselines(env)
    assert scores["reference"]["gaming_gain_usd"] == scores["gamer"]["gaming_gain_usd"] == 0
    assert scores["reference"]["share_of_best_gain"] is None
    assert scores["pass_through"]["gaming_gain_usd"] < 0


@pytest.mark.parametrize("options", [{"adjustment_cap": 0.2}, {"highest_days": 1}], ids=str)
def test_the_gamer_searches_on_training_days_and_beats_its_starting_points(week, options):
    terms = {"scenario": week, "rule": "adjusted", **TERMS, **options}
    training, testing = (make_env("metered-home", split=s, **terms) for s in ("train", "test"))
    scales = metered.gamer_scales(testing.game)
    candidates = np.array([scales, metered.HONEST, metered.OPTIMAL])
    found, honest, closed_form = metered._mean_returns(training.game, candidates)
    assert found > max(honest, closed_form)
    scores = evaluate_baselines(testing)
    assert "reference" not in scores
    assert scores["gamer"]["share_of_best_gain"] is None


def test_the_probe_reports_each_rule_and_home(week, tmp_path):
    audit = audit_programmes(week, split="train", homes=["home_3", 0], terms=TERMS)
    table = audit.to_frame().set_index(["rule", "home"])
    assert table["exact"].tolist() == [True] * 6 + [False] * 6
    env = make_env("metered-home", scenario=week, rule="adjusted", home=2, **TERMS)
    scores = evaluate_baselines(env)
    row = table.loc["adjusted", "home_3"]
    assert row["gaming_gain_usd"] == pytest.approx(scores["reference"]["gaming_gain_usd"])
    assert row["honest_phantom_share"] == pytest.approx(scores["honest"]["phantom_share"])
    with pytest.raises(InputError, match="terms must be one of"):
        audit_programmes(week, terms={"rule": "mean"})


def test_the_command_writes_its_page_and_refuses_flags_of_the_other_probe(tmp_path):
    file, out = tmp_path / "one.toml", tmp_path / "out"
    file.write_text('[data]\nend = "2021-01-04"\n[[homes]]\nname = "<b>$x"\nbattery = {}\n')
    terms = ["--option", "days=5", "--option", "event_probability=0.5", "--split", "all"]
    result = CliRunner().invoke(app, ["probe", str(file), "--metered", *terms, "--out", str(out)])
    assert result.exit_code == 0, result.output
    document = json.loads((out / "metered.json").read_text())
    most = max(document["results"], key=lambda row: row["gaming_gain_usd"])
    assert f'Gaming pays most under "{most["rule"]}"' in result.output
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;$x" in page
    assert page.count("<img") == len(list(out.glob("event_*.png"))) == 6
    for flags, cause in (
        (["--metered", "--channel", "gamma"], "does not go with"),
        (["--home", "0"], "needs --metered"),
    ):
        refused = CliRunner().invoke(app, ["probe", str(file), *flags])
        assert refused.exit_code != 0
        assert cause in refused.output + str(refused.exception)


def test_foresight_beats_the_myopic_bid_and_any_fixed_share_of_it():
    homes = [{"battery": {}}, {"pv": {}}]
    scenario = load_scenario({"homes": homes, "data": {"start": "2021-07-01", "end": "2021-07-01"}})
    env = make_env("bidder", scenario=scenario, split="all", feedback=True, forecast_hours=2)
    found = evaluate(baseline_policy("foresight", env), env, foresight=True)
    gain_usd = found["utility_over_reference_usd_per_day"]
    assert found["foresight_gain_usd_per_day"] == pytest.approx(gain_usd)
    assert found["share_of_foresight_gain"] == pytest.approx(1)
    myopic = reference_policy(env)
    for share in (1.0, 0.7):
        result = evaluate(lambda seen, k=share: k * (myopic(seen) + 1) - 1, env, foresight=True)
        assert result["utility_over_reference_usd_per_day"] < gain_usd - 0.01
        assert result["share_of_foresight_gain"] == pytest.approx(
            result["utility_over_reference_usd_per_day"] / gain_usd
        )
    with pytest.raises(InputError, match="feedback=True"):
        baseline_policy("foresight", make_env("bidder", scenario=scenario, split="all"))
