"""Every command, with the standard streams of a redirected Windows console."""

import io
import json
import shutil
import sys
from pathlib import Path

import pytest

from flexmarket.cli.app import app, main

COMMANDS = [command.name for command in app.registered_commands]
SCENARIO = """
[data]
start = "2021-07-01"
end = "2021-07-03"
[[homes]]
name = "Ω家"
battery = {}
[[homes]]
gamma = 0.5
pv = {}
"""
SWEEP = 'scenarios = ["家.toml"]\nsteps = 48\nsettings = { net_arch = [8] }'
# The words of a command, and some that it prints.
RUNS = {
    "demo": ("--scenario 家.toml --steps 48 --out 家", "about gamma"),
    "simulate": ("家.toml --out 家 --findings", r"\u5bb6: 2 homes"),
    "train": ("operator --scenario 家.toml --steps 48 --out 家", r"\u5bb6"),
    "evaluate": ("old-run", "Flexibility error"),
    "probe": ("家.toml --channel gamma --mechanism vcg --no-scaling", "choose gamma each round"),
    "sweep": ("sweep.toml --out 家", r"Operator on \u5bb6"),
    "benchmark": ("--algo idle:train --task operator --seeds 1 --out 家", r"Report: \u5bb6"),
    "download": ("--out 家", r"The files are in \u5bb6"),
    "inspect": ("家.toml", r"Omega\u5bb6"),
    "init": ("家2.toml", r"\u5bb62.toml"),
}


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("家.toml").write_text(SCENARIO, encoding="utf-8")
    Path("sweep.toml").write_text(SWEEP, encoding="utf-8")
    Path("idle.py").write_text("def train(task, seed):\n    return lambda seen: [0, 0]")
    monkeypatch.setattr(sys, "path", [*sys.path])
    shutil.copytree(Path(__file__).parents[1] / "fixtures" / "run_v1", "old-run")
    # `download` has nothing to fetch, and no means to.
    monkeypatch.setattr("flexmarket.cli.download.DOWNLOADS", ())
    monkeypatch.delattr("flexmarket.core.scenario.fetching.fetch")
    monkeypatch.setattr("flexmarket.core.scenario.fetching.write_scenario", lambda folder: True)

    def run(words, kind=io.BytesIO):
        streams = [io.TextIOWrapper(k(), "cp1252", write_through=True) for k in (kind, io.BytesIO)]
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", streams[0])
            patch.setattr(sys, "stderr", streams[1])
            with pytest.raises(SystemExit) as ended:
                main(words.split())
        printed = (stream.buffer.getvalue().decode("cp1252") for stream in streams)
        return ended.value.code, *(" ".join(text.split()) for text in printed)

    return run


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_the_help_prints(run, command):
    status, out, _ = run(f"{command} --help")
    assert (status, out.startswith("Usage: flexmarket")) == (0, True)


@pytest.mark.parametrize("command", COMMANDS)
def test_the_command_prints(run, command):
    words, expected = RUNS[command]
    status, out, err = run(f"{command} {words}")
    assert status == 0, err
    assert expected in out


def test_an_error_prints_and_json_keeps_every_letter(run):
    status, _, err = run("inspect γ.toml")
    assert (status, "gamma.toml" in err) == (2, True)
    assert json.loads(run("inspect 家.toml --json")[1])["homes"][0]["name"] == "Ω家"


def test_probe_writes_its_results_before_it_prints(run):
    class FullDisk(io.BytesIO):
        def write(self, data):
            raise OSError("no space left")

    status, _, err = run(f"probe {RUNS['probe'][0]} --out kept", FullDisk)
    assert (status, "no space left" in err) == (2, True)
    assert json.loads(Path("kept/probe.json").read_bytes())["findings"]
