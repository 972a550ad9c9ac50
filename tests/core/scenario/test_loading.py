"""Scenario files, the built-in scenarios and the splits."""

import datetime as dt
import pickle
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

from flexmarket.core.errors import InputError
from flexmarket.core.scenario import builtin_names, load_scenario
from flexmarket.core.scenario.devices import Devices
from flexmarket.core.scenario.template import scenario_template

TEXT = '# Café\nseed = 3\n[[homes]]\nname = "Zoë"\npv = { peak_kw = 2 }\n'


@pytest.fixture(scope="module")
def year():
    return load_scenario("san-francisco")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("step_minute = 5", "step_minute: unknown key; did you mean 'step_minutes'"),
        ("step_minutes = 7", "step_minutes: should be 5, 15, 30 or 60, not 7"),
        (
            '[[homes]]\n[[homes]]\nname = "b"\ngamma = "2"',
            "homes[1] ('b').gamma: should be a valid",
        ),
        ("[[homes]]\ngamma = nan", "homes[0].gamma"),
        ("[[homes]]\nbattery = { capacity = 3 }", "battery.capacity: unknown key; did you mean"),
        ("[[homes]]\nev = { trip_kwh = 100 }", "homes[0].ev: trip_kwh"),
        ("[[homes]]\ncount = 9000\n[[homes]]\ncount = 9000", "limit of 10,000"),
        ('[[homes]]\nname = "a"\n[[homes]]\nname = "a"', "a name of its own"),
        ("homes = []", "the list is empty"),
        ("[market]\nrequest_min = 0.95", "market: request_min (0.95) is above"),
        ('[data]\ntimezone = "Mars/Olympus"', "data.timezone: 'Mars/Olympus' is not a time zone"),
        ("[data]\nstart = 1950-01-01\nend = 2050-01-01", "limit of 18,300 days"),
        ('[data]\nprices = "gone.csv"', "data.prices (gone.csv): there is no such file"),
        ('[data]\nprices = { column = "a" }', "data.prices.file: is missing"),
        ('[data]\nprices = "C:\\Users\\p.csv"', "Windows path"),
        ("version = 99", "upgrade flexmarket"),
        ("seed = 1\nSeed = 2", "set twice"),
        ("seed = 1\nseed 2", "line 2"),
    ],
)
def test_errors_name_their_place(tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(InputError, match=rf"bad\.toml: .*{re.escape(message)}"):
        load_scenario(tmp_path / "bad.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_scenario_file_however_it_was_saved(tmp_path, encoding):
    typed = TEXT.replace("seed =", "Seed\xa0=").replace("\n", "\r\n")
    (tmp_path / "a.toml").write_bytes(typed.encode(encoding))
    expected = load_scenario(tomllib.loads(TEXT))
    assert load_scenario(tmp_path / "a.toml").fingerprint == expected.fingerprint


def test_an_unknown_code_page_is_not_guessed(tmp_path):
    (tmp_path / "a.toml").write_bytes('[[homes]]\nname = "Домик"'.encode("cp1251"))
    with pytest.raises(InputError, match="line 2 is in an unknown code page"):
        load_scenario(tmp_path / "a.toml")


def test_an_unknown_name_lists_the_built_in_ones():
    with pytest.raises(InputError, match="neighbourhood, paper, san-francisco"):
        load_scenario("sanfrancisco")


def test_paths_start_from_the_file_and_overrides_from_the_working_folder(
    plain, tmp_path, monkeypatch
):
    for folder, price in (("a", 10), ("b", 20)):
        (tmp_path / folder).mkdir()
        plain(f"{folder}/p.csv", "2021-01-10", price_usd_per_mwh=[price] * 24)
    (tmp_path / "a/s.toml").write_text('data.prices = "p.csv"')
    monkeypatch.chdir(tmp_path / "b")
    assert load_scenario("../a/s.toml").lem_price[0, 0] == 0.01
    assert load_scenario("../a/s.toml", {"data": {"prices": "p.csv"}}).lem_price[0, 0] == 0.02


def test_every_key_has_a_default_and_the_template_shows_them(year):
    assert load_scenario({}).fingerprint == year.fingerprint
    template = scenario_template({})
    assert load_scenario(tomllib.loads(template)).fingerprint == year.fingerprint
    uncommented = tomllib.loads(re.sub(r"(?m)^# (?=\w+ = |\[[\w.]+\]($|  #))", "", template))
    settings = type(year.settings).model_validate(uncommented)
    assert settings.market == type(settings.market)(**year.settings.market.model_dump())
    assert all(getattr(settings.homes[0], device) for device in Devices.model_fields)


def test_built_in_scenarios_load_no_heavy_library():
    synthetic = [name for name in builtin_names() if not name.endswith("-real")]
    code = (
        "import sys; from flexmarket.core.scenario import load_scenario;"
        f"[load_scenario(name) for name in {synthetic}];"
        "assert not {'pandas', 'pvlib', 'pyarrow'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_synthetic_year_has_seasons_spikes_and_negative_prices(year):
    price = year.lem_price
    assert price.min() < 0 < 0.3 < price.max()
    assert price.mean(axis=0).argmax() in (17, 18, 19)
    assert np.corrcoef(price.mean(axis=1)[1:], price.mean(axis=1)[:-1])[0, 1] > 0.6
    assert year.outdoor_c[180:240].mean() > year.outdoor_c[:60].mean() + 4
    assert year.pv_fraction[:, :4].max() == 0
    assert year.load_profiles_kw.min() > 0


def test_synthetic_data_depends_on_seed_and_date_alone(year):
    week = load_scenario({"step_minutes": 15, "data": {"start": "2021-07-01", "end": "2021-07-07"}})
    np.testing.assert_array_equal(week.lem_price[0, ::4], year.lem_price[181])
    assert not np.array_equal(load_scenario({"seed": 1}).lem_price, year.lem_price)


def test_neighbourhood_is_varied():
    homes = load_scenario("neighbourhood").homes
    assert len({home.name for home in homes}) == len(homes) == 100
    assert len({home.gamma for home in homes}) > 90
    for device in Devices.model_fields:
        assert 20 < sum(bool(getattr(home, device)) for home in homes) < 80


def test_raising_a_count_keeps_the_first_homes():
    few, many = (load_scenario({"homes": [{"count": n, "ev": {}}]}).homes for n in (5, 50))
    assert few == many[:5]


def test_splits_are_whole_weeks_from_every_season(year):
    days = {split: year.split_days(split) for split in ("train", "validation", "test")}
    assert sorted(np.concatenate(list(days.values()))) == list(range(365))
    for split, weeks in (("validation", 4), ("test", 8)):
        assert (np.diff(days[split].reshape(weeks, 7)) == 1).all()
        assert {year.dates[day].month % 12 // 3 for day in days[split]} == {0, 1, 2, 3}


def test_short_data_is_split_by_days():
    def days(count):
        return load_scenario({"data": {"end": dt.date(2021, 1, count)}})

    assert [len(days(3).split_days(split)) for split in ("train", "validation", "test")] == [1] * 3
    with pytest.raises(InputError, match=r"'validation' split.*is empty"):
        days(2).split_days("validation")


def test_a_loaded_scenario_changes_only_by_copy(year):
    other = year.with_settings({"market": {"mechanism": "vcg"}})
    assert (other.settings.market.mechanism, year.settings.market.mechanism) == ("vcg", "uniform")
    assert other.fingerprint != year.fingerprint
    with pytest.raises(InputError, match="seed cannot change"):
        year.with_settings({"seed": 1})
    copy = pickle.loads(pickle.dumps(year))
    assert copy.fingerprint == year.fingerprint
    assert not copy.lem_price.flags.writeable


def test_a_home_is_found_by_name_before_index():
    scenario = load_scenario({"homes": [{"name": "1"}, {"name": "b"}]})
    assert [scenario.home_index(home) for home in ("1", 1, "b", "0", np.int64(1))] == [
        0,
        1,
        1,
        0,
        1,
    ]
    for home in (2, -1, "c", True, 0.0):
        with pytest.raises(InputError, match=r"from 0 to 1.*'1', 'b'"):
            scenario.home_index(home)


def test_the_manual_names_every_key():
    docs = Path(__file__).parents[3] / "docs"
    manual = (docs / "scenarios.md").read_text("utf-8") + (docs / "data.md").read_text("utf-8")
    keys = set(re.findall(r"(?m)^(?:# )?(\w+) = ", scenario_template({})))
    assert len(keys) > 70
    assert {key for key in keys if f"`{key}`" not in manual} == set()
