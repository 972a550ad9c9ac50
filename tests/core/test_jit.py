import importlib
import sys

import numba
import pytest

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
        from flexmarket.core.kernel_cache import _module_stamp

        for name, source in SOURCES.items():
            text = "from flexmarket.core.jit import view_kernel\n" + source.format(factor=factor)
            path = tmp_path / f"{name}.py"
            if not path.exists() or path.read_text() != text:
                path.write_text(text)
            monkeypatch.delitem(sys.modules, name, raising=False)
        _module_stamp.cache_clear()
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
