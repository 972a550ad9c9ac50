import json

import pytest

from flexmarket.cli import main
from flexmarket.training import open_run
from flexmarket.training.runs.loop import TrainingLoop

pytestmark = pytest.mark.usefixtures("no_figure")


@pytest.fixture
def command(capsys, scenario_file, monkeypatch):
    monkeypatch.chdir(scenario_file.parent)

    def run(line):
        with pytest.raises(SystemExit) as ended:
            main(line.split())
        return ended.value.code, *capsys.readouterr()

    return run


def test_flags_reach_the_run(command):
    status, printed, _ = command(
        "train reporter --scenario short.toml --steps 100 --seed 3 --home 1 --channels gamma,range "
        "--mechanism vcg --option reward=utility --set net_arch=[4] --out run --json"
    )
    run = open_run("run")
    assert (status, run.seed, run.settings["net_arch"]) == (0, 3, [4])
    chosen = {"channels": ["gamma", "range"], "mechanism": "vcg", "reward": "utility"}
    assert chosen.items() <= run.options.items()
    assert json.loads(printed)["validation"] == run.validation != {}


def test_ctrl_c_says_how_to_go_on(command, monkeypatch):
    def interrupt(loop, finished):
        raise KeyboardInterrupt

    start = "train operator --scenario short.toml --steps 100 --types hidden --out run"
    with monkeypatch.context() as patch:
        patch.setattr(TrainingLoop, "_publish", interrupt)
        status, _, message = command(start)
    assert status == 130
    assert command(start)[0] == 2
    status, printed, _ = command(message.partition("To go on: flexmarket ")[2])
    assert status == 0
    assert "Flexibility error" in printed
    assert open_run("run").options["types"] == "hidden"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("train bidder --types hidden --out run", "types"),
        ("train bidder --home 9 --out run", "home"),
        ("train bidder --home 1 --option home=2 --out run", "twice"),
        ("train operator --out short.toml", "is a file"),
        ("sweep absent.toml --out run", "absent.toml"),
        ("sweep short.toml --workers 0 --out run", "at least 1"),
    ],
)
def test_bad_input_ends_with_status_2_and_writes_nothing(command, tmp_path, line, message):
    status, printed, error = command(line)
    assert (status, printed) == (2, "")
    assert message in error
    assert not (tmp_path / "run").exists()


def test_sweep_prints_a_table_or_json_and_fails_if_a_run_does(command, tmp_path):
    (tmp_path / "grid.toml").write_text('name = "[red]"\nsteps = 48')
    line = "sweep grid.toml --scenario short.toml --out results"
    status, printed, _ = command(line)
    assert status == 0
    assert "PPO, [red]" in printed
    assert json.loads(command(line + " --json")[1])["runs"][0]["scenario"] == "short"
    next(tmp_path.glob("results/runs/*/policy.npz")).unlink()
    status, _, error = command(line)
    assert status == 1
    assert "policy.npz is missing" in error
