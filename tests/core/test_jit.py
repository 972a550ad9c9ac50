import importlib
import os
import subprocess
import sys
from pathlib import Path

import numba
import pytest
from filelock import FileLock

from flexmarket.core import jit, kernel_cache
from flexmarket.core.market import rules

SOURCES = {
    "toy_callee": "@view_kernel\ndef twice(x):\n    return {factor} * x\n",
    "toy_caller": "from toy_callee import twice\n@view_kernel\ndef run(x):\n    return twice(x)\n",
}


@pytest.fixture
def fresh_kernel(tmp_path, monkeypatch):
    """Import a kernel anew, as another process would."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))

    def load(factor=2):
        for name, source in SOURCES.items():
            text = "from flexmarket.core.jit import view_kernel\n" + source.format(factor=factor)
            path = tmp_path / f"{name}.py"
            if not path.exists() or path.read_text() != text:
                path.write_text(text)
            monkeypatch.delitem(sys.modules, name, raising=False)
        kernel_cache._module_stamp.cache_clear()
        importlib.invalidate_caches()
        return importlib.import_module("toy_caller").run

    return load


@pytest.mark.parametrize("suffix", ["nbc", "nbi"])
def test_a_damaged_cache_is_compiled_again_and_healed(fresh_kernel, tmp_path, suffix):
    assert fresh_kernel()(3) == 6
    for path in tmp_path.rglob(f"*.{suffix}"):
        path.write_bytes(path.read_bytes()[:40])
    for hits in (0, 1):
        run = fresh_kernel()
        assert (run(3), run.stats.cache_hits.total()) == (6, hits)


def test_a_change_to_a_callee_reaches_its_cached_caller(fresh_kernel):
    assert fresh_kernel()(3) == 6
    assert fresh_kernel(factor=5)(3) == 15


def test_a_change_to_the_decorators_or_their_options_changes_the_stamp(tmp_path, monkeypatch):
    def stamp(**options):
        kernel_cache._module_stamp.cache_clear()
        return kernel_cache._stamp([rules.payment], options)

    assert Path(jit.__file__) in kernel_cache._COMPILER_SOURCES
    decorators = tmp_path / "jit.py"
    decorators.write_text("one")
    monkeypatch.setattr(kernel_cache, "_COMPILER_SOURCES", (decorators,))
    stamps = [stamp(), stamp(fastmath={"nsz"}), stamp(fastmath={"nsz", "reassoc"})]
    decorators.write_text("two")
    stamps.append(stamp())
    assert len(set(stamps)) == 4
    assert stamp() == stamps[-1]
    kernel_cache._module_stamp.cache_clear()


def test_a_first_run_does_not_write_while_another_does(fresh_kernel, tmp_path, monkeypatch):
    monkeypatch.setattr(kernel_cache, "_LOCK_SECONDS", 0.01)
    run = fresh_kernel()
    folder = Path(run._cache.cache_path)
    with FileLock(folder / "lock"):
        assert run(3) == 6
    assert not list(folder.glob("toy_caller*"))
    assert run(0.5) == 1
    assert len(list(folder.glob("toy_caller*.nbc"))) == 1


def test_kernels_work_when_numbas_private_cache_class_is_gone(fresh_kernel, tmp_path, monkeypatch):
    monkeypatch.delattr("numba.core.caching.FunctionCache")
    monkeypatch.setattr(
        kernel_cache, "_guarded_cache_type", kernel_cache._guarded_cache_type.__wrapped__
    )
    assert fresh_kernel()(3) == 6
    assert not list(tmp_path.rglob("*.nbc"))


PLAY = """
import gymnasium as gym, flexmarket
homes = [{"pv": {}}, {"heat_pump": {}, "gamma": 0.7}]
scenario = flexmarket.load_scenario({"homes": homes, "data": {"end": "2021-01-02"}})
returns = []
for name in ("Operator-v0", "Bidder-v0", "Reporter-v0"):
    env = gym.make(f"flexmarket/{name}", scenario=scenario, split="all")
    env.reset(seed=0)
    returns.append(sum(env.step(0.3 * env.action_space.high)[1] for _ in range(24)))
"""


def test_it_runs_as_plain_python_with_the_same_results(tmp_path):
    plain = os.environ | {"NUMBA_DISABLE_JIT": "1", "FLEXMARKET_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", PLAY + "print(*returns)"]
    printed = subprocess.run(command, env=plain, stdout=subprocess.PIPE, check=True).stdout
    exec(PLAY, compiled := {})
    assert list(map(float, printed.split())) == pytest.approx(compiled["returns"])
