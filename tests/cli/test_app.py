import platform
import shlex
import subprocess
import sys

import pytest

import flexmarket
from flexmarket.cli import main
from flexmarket.cli.shared import command_line, parse_assignments


def test_the_module_runs():
    command = [sys.executable, "-m", "flexmarket", "--version"]
    assert subprocess.check_output(command, text=True) == f"flexmarket {flexmarket.__version__}\n"


def test_the_help_lists_every_command(capsys):
    with pytest.raises(SystemExit):
        main(["--help"])
    listed = {line.split()[0] for line in capsys.readouterr().out.splitlines() if line.strip()}
    assert {"demo", "simulate", "train", "evaluate", "probe", "sweep", "inspect", "init"} <= listed
    assert "download" in listed


def test_bad_input_is_a_message_and_status_2(capsys, tmp_path):
    with pytest.raises(SystemExit, match="2"):
        main(["simulate", "[bold]nowhere", "--out", str(tmp_path)])
    printed = capsys.readouterr()
    assert "'[bold]nowhere' is neither a file" in printed.err
    assert not printed.out


def test_assignments():
    parsed = parse_assignments(["a.b=1", "a.c = [2.5, true]", "d=some text"])
    assert parsed == {"a": {"b": 1, "c": [2.5, True]}, "d": "some text"}
    for bad in (["a"], ["=1"], ["a=1", "a=2"], ["a=1", "a.b=2"]):
        with pytest.raises(flexmarket.InputError):
            parse_assignments(bad)


@pytest.mark.parametrize(
    ("word", "printed"),
    [
        (r"runs\demo\operator", r"runs\demo\operator"),
        (r"C:\My runs\it's", '"C:\\My runs\\it\'s"'),
        ("R&D(2)", '"R&D(2)"'),
        ("my runs\\", r'"my runs\\"'),
        (r"a\"b", r'"a\\\"b"'),
        ("", '""'),
    ],
)
def test_printed_commands_suit_the_systems_shell(monkeypatch, word, printed):
    monkeypatch.setattr(platform, "system", lambda: "Windows")
    assert command_line("evaluate", word) == f"flexmarket evaluate {printed}"
    monkeypatch.setattr(platform, "system", lambda: "Linux")
    assert shlex.split(command_line("evaluate", word)) == ["flexmarket", "evaluate", word]
