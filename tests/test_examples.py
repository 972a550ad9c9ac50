import re
import runpy
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def numbers_from(monkeypatch, capsys):
    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *arguments])
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        lines = capsys.readouterr().out.splitlines()
        return [[float(number) for number in re.findall(r"-?\d+\.\d+", line)] for line in lines]

    return run


def test_plain_stable_baselines3_learns(numbers_from):
    (untrained, trained), _ = numbers_from("stable_baselines3_operator.py", "15000")
    assert trained < 0.8 * untrained


def test_a_home_that_holds_back_hurts_itself_and_the_operator(numbers_from):
    operator, timid, *others = numbers_from("pettingzoo_loop.py")
    assert operator[1] < operator[0] == 0
    assert timid[1] < timid[0]
    assert [before == after for before, after in others] == [True, True]


def test_an_own_reward_is_what_evaluate_returns(numbers_from):
    (tracking_error,), (daily_return,) = numbers_from("own_environment.py")
    assert tracking_error == 0
    assert daily_return < -0.01
