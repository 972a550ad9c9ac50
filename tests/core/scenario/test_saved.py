"""Saved scenarios, and the files of format 1 that every later version must open."""

import datetime as dt
import hashlib
import shutil
from pathlib import Path

import numpy as np
import pytest

from flexmarket.core.errors import InputError
from flexmarket.core.scenario import load_scenario, open_saved_scenario, save_scenario

V1 = Path(__file__).parents[2] / "fixtures" / "scenario_v1"


@pytest.fixture
def saved(tmp_path):
    return shutil.copytree(V1 / "saved", tmp_path / "saved")


@pytest.mark.parametrize(
    "opened",
    [lambda: load_scenario(V1 / "scenario.toml"), lambda: open_saved_scenario(V1 / "saved")],
)
def test_format_1_keeps_its_meaning(opened):
    scenario = opened()
    assert scenario.dates == tuple(dt.date(2021, 3, day) for day in (27, 28, 29))
    assert scenario.utc_offset == dt.timedelta(hours=1)
    hours = np.arange(144).reshape(3, 48) // 2
    np.testing.assert_allclose(scenario.lem_price, 1.25 * (hours - 5.5) / 1000)
    np.testing.assert_allclose(scenario.outdoor_c, 5 + hours % 24 / 2)
    assert scenario.pv_fraction[0, 24] == 0.6
    assert [home.name for home in scenario.homes] == ["full", "flat_1", "flat_2"]
    assert scenario.load_kw(0)[0, 0] == pytest.approx(1.5 * 0.8)
    assert scenario.homes[0].ev.v2g is False
    assert scenario.fingerprint == (V1 / "fingerprint.txt").read_text().strip()


def test_a_saved_scenario_needs_none_of_its_files(plain, tmp_path):
    prices = plain("p.csv", "2021-01-10", price_usd_per_mwh=np.arange(48) / 7)
    digest = hashlib.sha256(prices.read_bytes()).hexdigest()
    changes = {"data": {"prices": prices, "end": "2021-01-11"}, "market": {"max_markup": np.inf}}
    scenario = load_scenario("neighbourhood", changes)
    save_scenario(scenario, tmp_path / "here")
    prices.unlink()
    opened = open_saved_scenario((tmp_path / "here").rename(tmp_path / "there"))
    assert opened.fingerprint == scenario.fingerprint
    assert opened.settings.model_dump() == scenario.settings.model_dump()
    assert (opened.notes, opened.data_sha256) == (scenario.notes, {"prices": digest})
    np.testing.assert_array_equal(opened.load_kw(1), scenario.load_kw(1))
    assert opened.with_settings({"market": {"margin": 0.1}}).settings.market.margin == 0.1


def test_other_line_ends_are_not_damage(saved):
    facts = saved / "scenario.json"
    facts.write_bytes(facts.read_bytes().replace(b"\n", b"\r\n"))
    assert len(open_saved_scenario(saved).dates) == 3


@pytest.mark.parametrize(
    ("file", "damage", "message"),
    [
        ("scenario.json", lambda data: data[:100], "damaged"),
        ("scenario.json", lambda data: b"[]", "no format version"),
        ("scenario.json", lambda data: data.replace(b'"seed": 7', b'"seed": 8'), "edited"),
        ("scenario.json", lambda data: data.replace(b'"format": 1', b'"format": 2'), "upgrade"),
        ("scenario.npz", lambda data: data[:-30], "damaged"),
        ("scenario.npz", lambda data: b"", "damaged"),
        ("scenario.npz", lambda data: data[:100] + b"damage" + data[106:], "damaged"),
    ],
)
def test_damage_is_named(saved, file, damage, message):
    (saved / file).write_bytes(damage((saved / file).read_bytes()))
    with pytest.raises(InputError, match=f"{file}: .*{message}"):
        open_saved_scenario(saved)


def test_foreign_pickled_or_missing_series_are_refused(saved):
    series = saved / "scenario.npz"
    arrays = dict(np.load(series))
    np.savez(series, **arrays | {"lem_price": arrays["lem_price"] + 1})
    with pytest.raises(InputError, match="another scenario"):
        open_saved_scenario(saved)
    np.savez(series, **arrays | {"lem_price": arrays["lem_price"].astype(object)})
    with pytest.raises(InputError, match="cannot be read"):
        open_saved_scenario(saved)
    series.unlink()
    with pytest.raises(InputError, match="no such file"):
        open_saved_scenario(saved)
