"""A mechanism's memory moves once a round, whoever asks it what. The example is the subject."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from flexmarket import InputError, Terms, simulate
from flexmarket.baselines import reference_policy
from flexmarket.core.market import PayAsCleared, mechanism
from flexmarket.core.market.clearing import settle
from flexmarket.envs import make_env
from flexmarket.evaluation import evaluate

EXAMPLE = str(Path(__file__).parents[3] / "examples" / "carried_deficit.py")


@pytest.fixture
def carried(monkeypatch):
    monkeypatch.setattr(mechanism, "_REGISTERED", dict(mechanism._REGISTERED))
    return runpy.run_path(EXAMPLE)["CarriedDeficit"]


def _imbalance(scenario, name):
    result = simulate(scenario.with_settings({"market": {"mechanism": name}}), days=2)
    return result.market["imbalance_usd"].to_numpy().reshape(2, -1)


def test_each_round_repays_the_deficit_of_the_one_before(carried, awkward):
    deficit = _imbalance(awkward, "pay_as_cleared")
    expected = np.diff(deficit, prepend=0)  # Each day starts owing nothing.
    assert np.abs(deficit).max() > 0.1
    np.testing.assert_allclose(_imbalance(awkward, "carried_deficit"), expected, atol=1e-7)


def test_scoring_asks_many_times_and_remembers_once_a_round(carried, awkward):
    calls = {"clear": 0, "remember": 0}

    class Counted(carried):
        def clear(self, reports, terms):
            calls["clear"] += 1
            return super().clear(reports, terms)

        def remember(self, memory, settlement):
            calls["remember"] += 1
            return super().remember(memory, settlement)

    env = make_env("reporter", scenario=awkward, split="all", mechanism=Counted())
    env.reset(options={"date": "2021-07-02"})
    played = [env.step([0.0])[4]["imbalance_usd"] for _ in range(48)]
    assert calls == {"clear": 48, "remember": 48}
    np.testing.assert_allclose(played, _imbalance(awkward, "carried_deficit")[1], atol=1e-9)

    result = evaluate(reference_policy(env), env)
    np.testing.assert_allclose(result.rounds["imbalance_usd"][48:], played, atol=1e-9)
    assert result.headline[0] == "utility_over_reference_usd_per_day"
    assert [result[name] for name in result.headline] == pytest.approx([0, 0], abs=1e-9)


def test_each_market_has_its_own_memory_and_a_snapshot_keeps_it(carried, awkward):
    arguments = {"scenario": awkward, "split": "all", "mechanism": carried(), "reward": "gain"}
    vector, single = make_env("reporter", 2, **arguments), make_env("reporter", **arguments)
    vector.reset(seed=3)
    single.reset(seed=4)
    for _ in range(20):
        kept = single.snapshot()
        single.step([-0.9])
        single.restore(kept)
        assert single.step([0.4])[1] == pytest.approx(vector.step([[-0.2], [0.4]])[1][1])


def test_rounds_that_are_linked_cannot_be_episodes(carried, awkward):
    with pytest.raises(InputError, match="a mechanism with memory"):
        make_env("reporter", scenario=awkward, mechanism=carried(), episode="round")


@pytest.mark.parametrize("memory", ["owed", 1.0, [[0.0, np.nan]], [0.0, 0.0]])
@pytest.mark.parametrize("method", ["initial_memory", "remember"])
def test_a_memory_that_is_not_a_row_a_market_is_refused(carried, awkward, method, memory):
    faulty = type("Faulty", (carried,), {method: lambda *_: memory})()
    env = make_env("reporter", scenario=awkward, split="all", mechanism=faulty)
    with pytest.raises(InputError, match="the memory of the carried_deficit mechanism"):  # noqa: PT012
        env.reset(seed=0)
        env.step([0.0])


@pytest.mark.parametrize("kept", [0.0, [], np.zeros(2)], ids=["number", "list", "array"])
def test_a_mechanism_that_remembers_by_itself_is_warned_of(worked, kept):
    class Sly(PayAsCleared):
        def clear(self, reports, terms):
            self.kept += [1.0] if isinstance(kept, list) else 1.0
            return super().clear(reports, terms)

    sly = Sly()
    sly.kept = kept
    with pytest.warns(UserWarning, match="initial_memory and remember"):
        settle(worked, worked, sly, Terms())


def test_the_example_runs(carried, capsys):
    runpy.run_path(EXAMPLE, run_name="__main__")
    header, *rows = capsys.readouterr().out.splitlines()
    assert (header.split()[-1], len(rows)) == ("owed_usd", 24)
