import multiprocessing
import shutil
import time

import pytest

from flexmarket.core.market import mechanism
from flexmarket.training import train


@pytest.fixture(scope="session")
def scenario(week):
    return week


@pytest.fixture
def scenario_file(tmp_path):
    path = tmp_path / "short.toml"
    path.write_text('[data]\nstart = "2021-07-01"\nend = "2021-07-06"\n')
    return path


@pytest.fixture(scope="session")
def quick(scenario):
    """Train for three short stages."""

    def run(folder, role="operator", algo="ppo", settings=None, **arguments):
        small = {"n_envs": 3, "checkpoints": 3, "net_arch": [8, 8], "batch_size": 32}
        if algo != "ppo":
            small |= {"learning_starts": 100, "gradient_steps": 1, "buffer_size": 120}
        arguments = {"scenario": scenario, "steps": 216} | arguments
        return train(role, folder, algo=algo, settings=small | (settings or {}), **arguments)

    return run


@pytest.fixture(scope="session")
def trained(quick, tmp_path_factory):
    return quick(tmp_path_factory.mktemp("trained") / "run")


@pytest.fixture
def copy(trained, tmp_path):
    """A finished run that a test may spoil."""
    return shutil.copytree(trained.folder, tmp_path / "copy")


@pytest.fixture
def no_figure(monkeypatch):
    """Drawing takes longer than a tiny run."""
    monkeypatch.setattr("flexmarket.training.runs.loop.save_learning_figure", lambda *_: None)


@pytest.fixture
def own_registry(monkeypatch):
    """Mechanisms that a test registers end with it."""
    monkeypatch.setattr(mechanism, "_REGISTERED", dict(mechanism._REGISTERED))


@pytest.fixture
def fork(trained):
    """Start functions in processes that inherit the imports and kernels, and end them after."""
    if "fork" not in multiprocessing.get_all_start_methods():
        pytest.skip("needs fork")
    processes = []

    def start(function, *arguments):
        process = multiprocessing.get_context("fork").Process(target=function, args=arguments)
        process.start()
        processes.append(process)
        return process

    yield start
    for process in processes:
        process.kill()
        process.join()


@pytest.fixture(scope="session")
def wait_for():
    def wait(condition):
        deadline = time.monotonic() + 240
        while not (value := condition()):
            if time.monotonic() > deadline:
                raise TimeoutError
            time.sleep(0.05)
        return value

    return wait
