"""A run is never scored or resumed in silence under another mechanism of the same name."""

import json
import runpy
import subprocess
import sys

import pytest

from flexmarket import InputError, register_mechanism
from flexmarket.core.market import mechanism as registry
from flexmarket.envs import make_env
from flexmarket.evaluation import evaluate
from flexmarket.evaluation.mechanism_identity import identify
from flexmarket.training import train
from flexmarket.training.runs import trainer

pytestmark = [
    pytest.mark.usefixtures("no_figure", "own_registry"),
    pytest.mark.filterwarnings("error:the run"),
]

SOURCE = """
from dataclasses import dataclass, field
import numpy as np
from flexmarket import Clearing, Mechanism

BONUS = 1.25
KINDS = {"a", "b", "c"}

def cost(gamma, moved_kw):
    return BONUS * gamma * moved_kw**2

@dataclass(frozen=True)
class Repay(Mechanism):
    share: float = 0.5
    weights: np.ndarray = field(default_factory=lambda: np.linspace(0, 1, 2000))
    name = "repay"
    fee = 0.01

    def clear(self, reports, terms):
        moved_kw = self.share * reports.headroom_kw * (len(KINDS) > 0)
        return Clearing.from_payments(reports, moved_kw, cost(reports.gamma, moved_kw) - self.fee)
"""


@pytest.fixture(params=["file", "prompt"])
def define(request, tmp_path):
    def define(source=SOURCE):
        if request.param == "prompt":
            exec(source, scope := {"__name__": "__main__"})
            return scope["Repay"]
        path = tmp_path / f"version{len(list(tmp_path.iterdir()))}.py"
        path.write_text(source)
        return runpy.run_path(str(path))["Repay"]

    return define


def repay(source=SOURCE, **parameters):
    exec(source, scope := {"__name__": "__main__"})
    return scope["Repay"](**parameters)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("- self.fee", "+ self.fee"),
        ("fee = 0.01", "fee = 0.02"),
        ("BONUS = 1.25", "BONUS = 1.5"),
        ("moved_kw**2", "moved_kw**3"),
        ("share: float = 0.5", "share: float = 0.6"),
        ("np.linspace(0, 1, 2000)", "np.linspace(0, 1, 2000) + np.eye(2000)[1000]"),
    ],
)
def test_any_change_of_code_or_parameters_shows(define, old, new):
    assert old in SOURCE
    assert identify(define()()).differences(identify(define(SOURCE.replace(old, new))()))


def test_comments_and_the_module_do_not_count(define):
    moved = "# A comment.\n\n" + SOURCE.replace(
        "        return Cl", "        # Why.\n        return Cl"
    )
    assert identify(define()()) == identify(define(moved)())


def test_the_identity_is_the_same_in_another_process(tmp_path):
    path = tmp_path / "mine.py"
    path.write_text(
        SOURCE + "from flexmarket.evaluation.mechanism_identity import identify\n"
        "identity = identify(Repay()).model_dump_json()\nprint(identity)"
    )
    printed = subprocess.run([sys.executable, path], capture_output=True, text=True, check=True)
    assert printed.stdout.strip() == runpy.run_path(str(path))["identity"]


@pytest.mark.parametrize("named_by", ["option", "scenario"])
def test_a_namesake_is_refused(quick, scenario, tmp_path, named_by):
    register_mechanism(repay())
    chosen = {"mechanism": "repay"}
    arguments = {"options": chosen}
    if named_by == "scenario":
        arguments = {"scenario": scenario.with_settings({"market": chosen})}
    run = quick(tmp_path, "reporter", **arguments)
    own = evaluate(run.policy(), run.make_env()).scores
    assert (run.mechanism.class_name, run.mechanism.parameters["share"]) == ("Repay", "0.5")

    register_mechanism(repay(share=0.7))
    with pytest.raises(InputError, match=r"named 'repay'.*share is 0\.5 in the run, not 0\.7"):
        run.make_env()
    with pytest.raises(InputError, match=r"cannot be resumed.*share is 0\.5"):
        train("reporter", tmp_path, resume=True, steps=288)
    register_mechanism(repay(SOURCE.replace("1.25", "1.5")))
    with pytest.raises(InputError, match="the code of Repay has changed"):
        run.make_env()

    with pytest.warns(UserWarning, match="another mechanism named 'repay'"):
        run.make_env(mechanism=repay(share=0.7))
    with pytest.warns(UserWarning, match="another mechanism named 'repay'"):
        evaluate(run.policy(), make_env("reporter", scenario=scenario, mechanism="repay"))
    assert run.make_env(mechanism="vcg").options["mechanism"] == "vcg"
    assert evaluate(run.policy(), run.make_env(mechanism=repay())).scores == own


def test_a_subclass_that_keeps_a_built_in_name_is_not_taken_for_it(quick, tmp_path):
    class Mine(type(registry.find_mechanism("vcg"))):
        pass

    run = quick(tmp_path, "reporter", options={"mechanism": Mine()})
    with pytest.raises(InputError, match="the class Mine in the run, not the built-in VCG"):
        run.make_env()
    with pytest.raises(InputError, match="cannot be resumed"):
        train("reporter", tmp_path, resume=True, steps=288)
    assert train("reporter", tmp_path, resume=True, steps=288, options={"mechanism": Mine()})


def test_a_run_that_recorded_only_the_name_says_so(quick, tmp_path, monkeypatch):
    def unrecorded(folder, recipe, scenario, start=trainer.start_run):
        return start(folder, recipe.model_copy(update={"mechanism": None}), scenario)

    monkeypatch.setattr(trainer, "start_run", unrecorded)
    register_mechanism(repay())
    run = quick(tmp_path, "reporter", options={"mechanism": "repay"})
    assert json.loads((tmp_path / "run.json").read_text())["recipe"]["mechanism"] is None
    with pytest.warns(UserWarning, match="recorded only the name"):
        run.make_env()
    with pytest.warns(UserWarning, match="recorded only the name"):
        train("reporter", tmp_path, resume=True, steps=288)
