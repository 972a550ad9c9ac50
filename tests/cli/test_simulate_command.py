import json

import numpy as np
import pandas as pd
import pytest

from flexmarket.cli.app import main
from flexmarket.evaluation.report import simulation_figures as figures

SCENARIO = """
step_minutes = 30
[[homes]]
name = "=[bold]$a"
pv = {}
battery = {}
ev = {}
heat_pump = {}
[[homes]]
name = "plain"
gamma = 0.5
heat_pump = { power_kw = 0.2 }
"""


@pytest.fixture
def run(tmp_path, capsys):
    (tmp_path / "two.toml").write_text(SCENARIO)

    def run(*options, scenario=tmp_path / "two.toml"):
        with pytest.raises(SystemExit) as stop:
            main(["simulate", str(scenario), "--out", str(tmp_path / "out"), *options])
        printed = capsys.readouterr()
        return stop.value.code, " ".join(printed.out.split()), printed.err

    return run


@pytest.fixture
def homes_drawn(monkeypatch):
    """Skips the drawing, which takes most of a run's time."""
    homes = []
    monkeypatch.setattr(figures, "save_simulation_figures", lambda _, __, home: homes.append(home))
    return homes


def test_the_paper_scenario_writes_four_figures_and_prints_its_findings(run, tmp_path):
    status, printed, _ = run(scenario="paper")
    assert status == 0
    assert {path.name for path in (tmp_path / "out").iterdir()} == {
        *("market.csv", "homes.csv", "plans.csv", "findings.csv"),
        *("total_power.png", "prices.png", "devices.png", "states.png"),
    }
    assert "288 interior, 0 saturated, 0 capped" in printed
    assert "premises hold in 288 of 288 rounds" in printed
    assert printed.count(" yes ") == 9


@pytest.mark.parametrize("mechanism", ["uniform", "personalised", "vcg"])
@pytest.mark.parametrize("feedback", [False, True])
def test_the_tables_conserve_power_money_and_charge(
    run, tmp_path, homes_drawn, mechanism, feedback
):
    options = ["--start", "2021-01-30", "--days", "2", "--mechanism", mechanism, "--json"]
    status, printed, _ = run(*options, "--home", "plain", *["--feedback"] * feedback)
    assert (status, homes_drawn) == (0, [1])
    market, homes = (pd.read_csv(tmp_path / "out" / f"{name}.csv") for name in ("market", "homes"))
    assert market["time"].iloc[[0, -1]].tolist() == [
        "2021-01-30T00:00:00-08:00",
        "2021-01-31T23:30:00-08:00",
    ]

    def same(left, right):
        np.testing.assert_allclose(left, right, atol=1e-7)

    devices = ("pv", "battery", "ev", "heat_pump")
    same(sum(homes[f"{name}_kw"] for name in devices) - homes["load_kw"], homes["baseline_kw"])
    headroom_kw = sum(homes[f"{name}_flex_kw"] for name in devices)
    same(homes["baseline_kw"] + headroom_kw, homes["upper_kw"])
    totals = homes.groupby("time").sum(numeric_only=True).reset_index()
    same(totals["bid_kw"], market["cleared_kw"])
    from_above_usd = market["lem_price"] * market["cleared_kw"] / 2
    same(totals["payment_usd"] - from_above_usd, market["imbalance_usd"])
    disutility_usd = homes["gamma"] * (homes["bid_kw"] - homes["baseline_kw"]) ** 2 / 2
    owed_usd = homes["shortfall_usd"] if feedback else 0
    same(homes["payment_usd"] - disutility_usd - owed_usd, homes["utility_usd"])

    ran = "delivered_kw" if feedback else "kw"
    if feedback:
        same(sum(homes[f"{name}_{ran}"] for name in devices) - homes["load_kw"], homes["bid_kw"])
    first = homes.iloc[:96:2]
    power_kw, stored_kwh = first[f"battery_{ran}"], 13.5 * first["battery_soc"]
    drawn_kwh = np.where(power_kw > 0, power_kw / 0.9**0.5, power_kw * 0.9**0.5) / 2
    same(stored_kwh.shift(fill_value=6.75) * 0.9999**0.5 - drawn_kwh, stored_kwh)

    summary = json.loads(printed)
    assert summary["imbalance_usd"] == pytest.approx(market["imbalance_usd"].sum(), abs=1e-7)
    assert (abs(summary["imbalance_usd"]) > 0.01) == (mechanism == "vcg")
    assert summary["discomfort_hours"] == (homes["indoor_c"] < 19 - 1e-8).sum() / 2 > 0


def test_the_exact_planners_status_and_gap_are_printed(run, homes_drawn):
    status, printed, _ = run("--planner", "exact", "--set", "homes=[{pv={}}]", "--findings")
    assert status == 0
    assert "exact planner: 1 optimal; the objective's gap to its bound is at most 0" in printed
    assert "The paper's finding" in printed


def test_a_scenarios_name_is_not_markup(run, tmp_path, homes_drawn):
    path = (tmp_path / "two.toml").rename(tmp_path / "[red]x.toml")
    assert run("--feedback", scenario=path)[1].startswith("[red]x: 2 homes, 1 day from 2021-01-01")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--home", "2"], "from 0 to 1"),
        (["--start", "1999-01-01"], "runs from 2021-01-01"),
        (["--start", "2021-12-31", "--days", "2"], "from 1 to 1"),
        (["--days", "0"], "--days"),
        (["--planner", "slow"], "planner"),
        (["--mechanism", "auction"], "'vcg'"),
        (["--set", "market.cap=1"], "cap"),
        (["--mechanism", "vcg", "--set", "market.mechanism=uniform"], "set twice"),
    ],
)
def test_bad_input_is_named_before_anything_is_written(run, tmp_path, options, message):
    status, printed, error = run(*options)
    assert (status, printed) == (2, "")
    assert message in error
    assert not (tmp_path / "out").exists()
