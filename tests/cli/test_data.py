import json

import numpy as np
import pandas as pd
import pytest

from flexmarket.cli import main
from flexmarket.core.scenario import load_scenario

PARIS = pd.date_range("2022-10-29", periods=73, freq="h", tz="Europe/Paris")


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command in a folder with a price file. Gives its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    rows = [f"{time:%d.%m.%Y %H:%M};{hour},5" for hour, time in enumerate(PARIS) if hour != 5]
    (tmp_path / "prices.csv").write_text("\n".join(["Zeit;Preis (ct/kWh)", *rows]))

    def run(line):
        with pytest.raises(SystemExit) as stop:
            main(line.split())
        return (stop.value.code, *capsys.readouterr())

    return run


def test_inspect_says_how_a_file_was_understood(run):
    status, text, _ = run("inspect prices.csv --kind prices --timezone Europe/Paris")
    assert status == 0
    for fact in (
        "zone      Europe/Paris",
        "interval  1 hour",
        "2022-10-29T00:00:00+02:00 to 2022-11-01T00:00:00+01:00, 72 rows",
        "1 missing from 2022-10-29T05:00:00+02:00",
        "'Preis (ct/kWh)' in EUR hundredths per kWh",
        "price_eur_per_mwh: min 5, mean",
    ):
        assert fact in text


def test_out_is_a_plain_file_with_the_same_meaning(run):
    _, first, _ = run("inspect prices.csv --kind prices --timezone Europe/Paris --out o.csv --json")
    table = pd.read_csv("o.csv")
    assert table["time"].tolist() == [time.isoformat() for time in PARIS.delete(5)]
    np.testing.assert_allclose(table["price_eur_per_mwh"], np.delete(np.arange(73), 5) * 10 + 5)
    first, again = json.loads(first), json.loads(run("inspect o.csv --kind prices --json")[1])
    assert pd.Timestamp(again["start"]) == pd.Timestamp(first["start"])
    assert again["columns"][0]["mean"] == pytest.approx(first["columns"][0]["mean"])


def test_a_name_stays_text_and_survives_a_round_trip(run):
    pd.DataFrame({"time": PARIS, "=1+1": 2, "[red]b (W)": 500}).to_csv("load.csv", index=False)
    _, text, _ = run("inspect load.csv --kind load --out o.csv")
    assert "[red]b in kW: min 0.5" in text
    assert pd.read_csv("o.csv").columns.tolist() == ["time", "'=1+1", "[red]b"]
    columns = json.loads(run("inspect o.csv --kind load --json")[1])["columns"]
    assert [(c["name"], c["mean"]) for c in columns] == [("=1+1", 2), ("[red]b", 0.5)]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("inspect prices.csv", "--kind"),
        ("inspect prices.csv --kind cost", "'prices', 'weather', 'load'"),
        ("inspect gone.csv --kind prices", "gone.csv: there is no such file"),
        ("inspect prices.csv --kind prices", "names no zone; set one, such as --timezone"),
        ("inspect prices.csv --kind prices --timezone UTC", "add --set duplicates=first or"),
        ("inspect prices.csv --kind prices --timezone Paris", "not a time zone"),
        ("inspect prices.csv --kind prices --set decimals=,", "did you mean 'decimal'"),
        ("inspect prices.csv --kind prices --out prices.csv", "would replace this file"),
        ("init prices.csv --overwrite", "ends in .toml"),
    ],
)
def test_bad_input_exits_with_a_message(run, tmp_path, line, message):
    before = (tmp_path / "prices.csv").read_bytes()
    status, text, errors = run(line)
    assert (status, text) == (2, "")
    assert message in errors
    assert (tmp_path / "prices.csv").read_bytes() == before


def test_init_writes_a_scenario_that_loads(run):
    status, text, _ = run("init place/s.toml --prices prices.csv --timezone Europe/Paris")
    assert status == 0
    assert "3 from 2022-10-29 to 2022-10-31, in UTC+01:00" in text
    assert load_scenario("place/s.toml").lem_price[0, 0] == pytest.approx(0.015)
    assert json.loads(run("inspect place/s.toml --json")[1])["data"]["load"] == "synthetic"


def test_init_lays_another_years_load_onto_the_dates(run):
    pd.DataFrame({"time": PARIS - pd.Timedelta(days=700), "a": 2}).to_csv("load.csv", index=False)
    line = "init --overwrite --prices prices.csv --timezone Europe/Paris --load load.csv"
    assert "does not overlap" in run(line)[2]
    run(f"{line} --typical-load")
    assert (load_scenario("scenario.toml").load_kw(0) == 2).all()


def test_init_never_replaces_a_file_unasked(run, tmp_path):
    (tmp_path / "scenario.toml").write_text("seed = 5")
    assert run("init")[0] == 2
    assert load_scenario("scenario.toml").settings.seed == 5
    assert "needs an edit" in run("init --overwrite --prices gone.csv")[2]
