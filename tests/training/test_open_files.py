"""A file that is open in Excel cannot be replaced or removed on Windows."""

import os
from pathlib import Path

import pytest

from flexmarket import InputError
from flexmarket.training import open_run, sweep, train

pytestmark = pytest.mark.usefixtures("no_figure")


@pytest.fixture
def held(monkeypatch):
    """The names of the files that are open, as soon as they exist."""
    names = set()

    def guarded(change):
        def call(*paths, **arguments):
            if Path(paths[-1]).name in names and Path(paths[-1]).exists():
                raise PermissionError(13, "The file is being used by another process", paths[-1])
            return change(*paths, **arguments)

        return call

    monkeypatch.setattr(os, "replace", guarded(os.replace))
    monkeypatch.setattr(os, "unlink", guarded(os.unlink))
    return names


def test_an_open_curve_ends_no_run_and_loses_no_row(quick, trained, tmp_path, held, caplog):
    held.add("learning.csv")
    run = quick(tmp_path)
    assert run.finished
    assert run.learning_curve().equals(trained.learning_curve())
    assert caplog.text.count("goes on in learning.new.csv") == 1
    held.clear()
    train("operator", tmp_path, resume=True)
    whole = (trained.folder / "learning.csv").read_bytes()
    assert [path.read_bytes() for path in tmp_path.glob("*.csv")] == [whole]


def test_an_open_curve_stops_overwriting_before_anything_is_lost(quick, trained, copy, held):
    held.add("learning.csv")
    with pytest.raises(InputError, match="close any program"):
        quick(copy, seed=5, overwrite=True)
    assert sorted(p.name for p in copy.iterdir()) == sorted(
        p.name for p in trained.folder.iterdir()
    )
    assert open_run(copy).policy().role == "operator"


def test_open_results_lose_no_sweep(scenario, tmp_path, held):
    (tmp_path / "grid.toml").write_text("steps = 48")
    (tmp_path / "results.csv").write_text("old")
    held.add("results.csv")
    assert not sweep(tmp_path / "grid.toml", tmp_path, scenarios=[scenario]).failures
    assert "flexibility_error" in (tmp_path / "results.new.csv").read_text()
