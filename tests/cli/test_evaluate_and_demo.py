import json
import re
from contextlib import chdir
from pathlib import Path

import pytest

from flexmarket.cli import demo
from flexmarket.cli.app import main
from flexmarket.evaluation import evaluate
from flexmarket.training import open_run

SCENARIO = """
[data]
start = "2021-07-01"
end = "2021-07-06"
[[homes]]
name = "[bold]<i>$a$"
battery = {}
[[homes]]
name = "plain"
gamma = 0.5
ev = {}
"""


def status_of(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(list(map(str, arguments)))
    return stop.value.code


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """A folder in which a short demo has run."""
    folder = tmp_path_factory.mktemp("demo")
    (folder / "two.toml").write_text(SCENARIO)
    with chdir(folder):
        assert status_of("demo", "--scenario", "two.toml", "--steps", 48) == 0
    return folder


@pytest.fixture
def run(made, monkeypatch, capsys):
    monkeypatch.chdir(made)
    capsys.readouterr()
    return lambda *arguments: (status_of(*arguments), *capsys.readouterr())


def test_the_demo_reports_honestly_on_an_untrained_operator(made):
    html = (made / "runs/demo/report.html").read_text(encoding="utf-8")
    verdict, *sections = re.findall("<h2>(.*)</h2>", html)
    assert "far from the equilibrium" in verdict
    order = ["Learning curves", "Learned against the equilibrium", "A day in detail", "Incentives"]
    assert sections[:4] == order
    assert "Lying pays under uniform" in html
    assert "<i>" not in html
    assert (made / "runs/demo/simulation/market.csv").read_text().count("\n") == 25


def test_a_second_demo_loses_nothing(run, made):
    assert demo._chosen_folder(None, False, ("report.html",)) == Path("runs/demo-2")
    assert demo._chosen_folder(None, False, ("report.html",)) == Path("runs/demo-3")
    before = (made / "runs/demo/report.html").read_bytes()
    status, _, errors = run("demo", "--scenario", "two.toml", "--out", "runs/demo")
    assert (status, "--overwrite" in errors) == (2, True)
    assert (made / "runs/demo/report.html").read_bytes() == before


def test_json_matches_python_and_the_demo(run, made):
    status, printed, _ = run("evaluate", "runs/demo/operator", "--json")
    opened, document = open_run("runs/demo/operator"), json.loads(printed)
    assert (status, document["version"]) == (0, 1)
    assert document["results"][0]["scores"] == evaluate(opened.policy(), opened.make_env()).scores
    assert document == json.loads((made / "runs/demo/evaluation.json").read_text())


def test_the_terminal_shows_baselines_regimes_and_bills(run):
    status, printed, _ = run("evaluate", "runs/demo/operator", "--split", "validation")
    assert status == 0
    assert re.search(r"offer_nothing +100\.0%", printed)
    for words in ("Saturated", "Welfare", "[bold]<i>$a$", "Worst day", "not held out"):
        assert words in " ".join(printed.split())


def test_another_scenario_is_scored_and_written(run, tmp_path):
    later = ["--scenario", "two.toml", "--set", "data.end=2021-07-07", "--split", "all"]
    status, printed, _ = run("evaluate", "runs/demo/operator", *later, "--json", "--out", tmp_path)
    assert (status, json.loads(printed)["results"][0]["days"]) == (0, 7)
    assert "2021-07-07" in (tmp_path / "by_day.csv").read_text()
    assert "trained on another scenario" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--scenario", "san-francisco"], "cannot be scored on san-francisco"),
        (["--split", "tset"], "--split must be one of"),
        (["--set", "seed=1"], "give that too"),
        (["--out", "two.toml/below"], "two.toml is a file"),
        (["runs/demo/operator"], "same run"),
        (["nowhere"], "nowhere"),
    ],
)
def test_bad_input_names_its_cause(run, arguments, cause):
    status, printed, errors = run("evaluate", "runs/demo/operator", *arguments)
    assert (status, printed) == (2, "")
    assert cause in errors


def test_a_scenario_that_cannot_be_trained_on_leaves_no_folder(run, tmp_path):
    (tmp_path / "vcg.toml").write_text('[market]\nmechanism = "vcg"\n')
    status, _, errors = run("demo", "--scenario", tmp_path / "vcg.toml", "--out", tmp_path / "out")
    assert (status, "uniform" in errors, (tmp_path / "out").exists()) == (2, True, False)


def test_a_run_that_learned_nothing_is_pointed_out(run, tmp_path):
    idle = ["--scenario", "two.toml", "--steps", 48, "--set", "learning_rate=1e-12"]
    assert run("train", "operator", *idle, "--out", tmp_path / "idle")[0] == 0
    notes = json.loads(run("evaluate", tmp_path / "idle", "--json")[1])["results"][0]["notes"]
    assert "no better than the untrained one" in notes[0]

    (tmp_path / "idle" / "learning.csv").unlink()
    notes = json.loads(run("evaluate", tmp_path / "idle", "--json")[1])["results"][0]["notes"]
    assert "could not be checked" in notes[0]
