import html
import json
import re

import pandas as pd
import pytest

from flexmarket.cli import main

NAME = "<b>$x^$ [red]"
SCENARIO = f"""
[data]
start = "2021-07-01"
end = "2021-07-03"

[[homes]]
name = "{NAME}"
battery = {{}}

[[homes]]
gamma = 0.5
battery = {{}}
"""
OWN = """
from flexmarket import Clearing, Mechanism


class Idle(Mechanism):
    name = "idle"

    def clear(self, reports, terms):
        nothing = 0 * reports.gamma
        return Clearing.from_payments(reports, nothing, nothing)
"""


@pytest.fixture
def probe(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "two.toml").write_text(SCENARIO, encoding="utf-8")

    def run(words):
        with pytest.raises(SystemExit) as ended:
            main(["probe", "two.toml", "--no-scaling", *words.split()])
        return ended.value.code, *capsys.readouterr()

    return run


def test_json_files_and_the_replay_on_the_page(probe, tmp_path, capsys):
    status, out, _ = probe("--mechanism uniform --channel baseline --scaling --json --out here")
    document, folder = json.loads(out), tmp_path / "here"
    assert status == 0
    assert document == json.loads((folder / "probe.json").read_text(encoding="utf-8"))
    assert list(pd.read_csv(folder / "findings.csv")["bidding"]) == ["consistent", "free"]
    assert {p.stem for p in folder.glob("*.png")} == {"utility_baseline", "homes_baseline"}

    page = (folder / "probe.html").read_text(encoding="utf-8")
    assert NAME not in page
    assert "not a proof" in page
    code = html.unescape(re.search(r"import json.*?\]\)\)", page, re.DOTALL).group())
    exec(code.replace("probe.json", "here/probe.json"), {})
    best = max(document["findings"], key=lambda each: each["gain_usd_per_day"])
    gain = best["worst_round"]["gain_usd_per_hour"]
    assert f"gains {gain:.6g} USD/h" in capsys.readouterr().out


def test_the_terminal_gives_a_verdict_for_each_mechanism(probe):
    status, out, _ = probe("--channel gamma --bidding consistent --no-nash")
    assert status == 0
    assert re.search(r"uniform +gamma +pays", out)
    assert re.search(r"vcg +gamma +none found", out)


def test_free_bids_are_probed_where_they_are_allowed(probe):
    _, out, _ = probe("--channel gamma --bidding free --no-nash --json")
    probed = {each["mechanism"] for each in json.loads(out)["findings"]}
    assert {"uniform", "personalised"} <= probed
    assert "vcg" not in probed


def test_a_mechanism_from_the_users_own_module(probe, tmp_path):
    (tmp_path / "my_idle_market.py").write_text(OWN)
    status, out, _ = probe("--mechanism my_idle_market:Idle --channel gamma --json")
    assert status == 0
    assert json.loads(out)["verdict"].startswith("No profitable lie was found under idle")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--mechanism auction", "mechanism must be one of"),
        ("--mechanism absent_module:Thing", "cannot load the mechanism"),
        ("--mechanism json:dumps", "neither a subclass"),
        ("--split spring", "split must be one of"),
        ("--out two.toml", "two.toml"),
    ],
)
def test_bad_input_ends_with_status_2(probe, words, cause):
    status, out, err = probe(words)
    assert (status, out) == (2, "")
    assert cause in err
