import re
import runpy
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples" / "libraries"

# These need virtual environments of their own, in which run.py names them.
collect_ignore = [path.parent.name for path in Path(__file__).parent.glob("*/requirements.txt")]


@pytest.fixture
def example(monkeypatch, capsys, tmp_path):
    """Run an example, and give what it printed."""

    def run(name, *arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        return capsys.readouterr().out

    return run


@pytest.fixture
def shares_left(example):
    """Run an example, and give each error after training as a share of that before."""

    def run(name, *arguments):
        pairs = re.findall(r"([\d.]+)% untrained, ([\d.]+)% trained", example(name, *arguments))
        return [float(after) / float(before) for before, after in pairs]

    return run
