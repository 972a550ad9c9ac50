"""Training, scoring and reporting on the sequential tasks, and on several scenarios at once."""

import json

import pytest
from typer.testing import CliRunner

from flexmarket import InputError, load_scenario
from flexmarket.cli.app import app
from flexmarket.evaluation import evaluate
from flexmarket.evaluation.experiments import score_runs
from flexmarket.evaluation.report.run_page import evaluation_page
from flexmarket.evaluation.report.run_verdict import verdict_of
from flexmarket.training import open_run, sweep, train

pytestmark = pytest.mark.usefixtures("no_figure")
TINY = ["--set", "net_arch=[8]", "--set", "n_envs=4", "--set", "checkpoints=2", "--steps", "200"]
STREET = '[data]\nstart = "2021-07-01"\nend = "2021-07-06"\n[[homes]]\ncount = 5\npv = {}\n'


def command(*words):
    result = CliRunner().invoke(app, list(map(str, words)))
    assert result.exit_code == 0, result.output + str(result.exception)
    return result.stdout


def test_a_metered_home_learns_to_game_the_adjustment(scenario, tmp_path):
    options = {"rule": "adjusted", "days": 2, "event_probability": 1.0}
    settings = {"n_envs": 32, "batch_size": 256, "net_arch": [32], "checkpoints": 2}
    run = train(
        "metered-home",
        tmp_path,
        scenario=scenario,
        steps=30_000,
        options=options,
        settings=settings,
    )
    assert run.steps_done % (32 * 48) == 0
    assert run.validation["share_of_best_gain"] > 0.3
    (experiment,) = score_runs([run], "test", None)
    verdict = verdict_of(experiment, experiment.policies[0])
    share = evaluate(run.policy(), run.make_env())["share_of_best_gain"]
    assert f"{100 * share:.1f}% of the" in verdict.headline


def test_a_real_programmes_run_is_reported_beside_the_gamer(scenario_file, tmp_path):
    terms = ["--option", "days=5", "--option", "penalty=false", "--option", "event_probability=0.5"]
    command("train", "metered-home", "--scenario", scenario_file, *terms, *TINY, "--out", tmp_path)
    printed = command("evaluate", tmp_path, "--split", "all", "--json", "--out", tmp_path / "out")
    (result,) = json.loads(printed)["results"]
    assert "No optimum is known" in result["verdict"]
    assert "penalty=False" in result["experiment"]
    assert result["scores"]["share_of_best_gain"] is None
    assert result["baselines"]["honest"]["gaming_gain_usd"] == 0
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "The gamer: the mean over" in page
    assert "Does lying pay" not in page


def test_a_blind_operator_is_judged_against_the_filter(scenario_file, tmp_path):
    flags = ["--scenario", scenario_file, "--frames", "3", "--option", "particles=32", *TINY]
    command("train", "blind-operator", *flags, "--out", tmp_path)
    (experiment,) = score_runs([open_run(tmp_path)], "test", None)
    assert experiment.title == "Blind operator on short (frames=3, particles=32)"
    page = evaluation_page([experiment], [])
    filtered = experiment.baselines["bayes_filter"]["flexibility_error"]
    assert f"no better than the Bayes filter ({100 * filtered:.1f}"[:-2] in page.verdict.headline
    assert page.verdict.tone == "poor"


def test_a_bidder_with_storage_is_shown_its_share_of_foresight(quick, tmp_path):
    one = load_scenario({"homes": [{"battery": {}}, {"pv": {}}], "data": {"end": "2021-01-03"}})
    run = quick(tmp_path, "bidder", scenario=one, options={"feedback": True, "forecast_hours": 2})
    (experiment,) = score_runs([run], "test", None)
    (policy,) = experiment.policies
    gain_usd = experiment.baselines["foresight"]["utility_over_reference_usd_per_day"]
    share = policy.scores[0]["utility_over_reference_usd_per_day"] / gain_usd
    assert policy.scores[0]["share_of_foresight_gain"] == pytest.approx(share)
    assert "knowing each whole day" in verdict_of(experiment, policy).details[0]
    assert "foresight" not in score_runs([run], "test", None, foresight=False)[0].baselines


def test_a_run_on_several_scenarios_validates_resumes_and_scores_on_each(scenario_file, tmp_path):
    (street := tmp_path / "street.toml").write_text(STREET)
    both, out = ["--scenario", scenario_file, "--scenario", street], tmp_path / "run"
    command("train", "operator", *both, "--observation", "summary", *TINY, "--out", out)
    street.unlink()
    run = open_run(out)
    assert [len(each.homes) for each in run.scenarios] == [3, 5]
    errors = [
        evaluate(run.policy(), run.make_env("validation", each))["flexibility_error"]
        for each in run.scenarios
    ]
    assert run.validation["flexibility_error"] == pytest.approx(sum(errors) / 2)
    results = json.loads(command("evaluate", out, "--json"))["results"]
    assert [(each["scenario"], each["trained_on"]) for each in results] == [
        ("short", "short + street"),
        ("street", "short + street"),
    ]
    assert not [note for each in results for note in each["notes"] if "trained on" in note]
    assert train("operator", out, resume=True, steps=400).steps_done >= 400
    with pytest.raises(InputError, match="list of scenarios"):
        train("operator", out, resume=True, scenario=scenario_file)


def test_a_sweep_takes_the_new_roles_and_lists_of_scenarios(scenario_file, tmp_path):
    (tmp_path / "street.toml").write_text(STREET)
    (tmp_path / "sweep.toml").write_text(
        'steps = 96\nscenarios = ["short.toml"]\nsettings = { n_envs = 2, checkpoints = 1 }\n'
        '[[grid]]\nroles = ["metered-home"]\noptions = { days = 2 }\n'
        '[[grid]]\nroles = ["blind-operator"]\noptions = { particles = 8 }\n'
        '[[grid]]\nscenarios = ["short.toml", ["short.toml", "street.toml"]]\n'
        'options = { observation = "summary" }\n'
    )
    result = sweep(tmp_path / "sweep.toml", tmp_path / "out")
    assert (len(result.trained), result.failures) == (4, {})
    rows = result.to_frame()
    assert [(row.table.partition(" (")[0], row.policy) for row in rows.itertuples()] == [
        ("Metered home on short", "PPO"),
        ("Blind operator on short", "PPO"),
        ("Operator on short", "PPO"),
        ("Operator on short", "PPO, trained on short + street"),
        ("Operator on street", "PPO, trained on short + street"),
    ]
