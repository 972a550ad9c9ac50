"""The leaner compiler gives what numba's own does, and leaves the process as it was."""

import gc
import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from numba.core.compiler import Flags
from numba.core.errors import TypingError

from flexmarket.core import jit

pytestmark = pytest.mark.skipif(not jit._FOR_KERNELS, reason="this numba's own compiler is in use")


@jit.formula
def _scaled(values, factor):
    if factor < 0:
        raise ValueError("a negative factor")
    print("scaling by", factor)  # This needs the environment that numba keeps for a function.
    return np.array([factor * value for value in values]) + values


def _total(values, factor):
    return _scaled(values, factor).sum()


def test_a_formula_can_allocate_raise_and_print(capsys):
    kernel, values = numba.njit(**jit._FOR_KERNELS)(_total), np.array([0.5, 1.25, -4.0])
    held = sys.getrefcount(values)
    assert kernel(values, 3.0) == -9.0
    assert capsys.readouterr().out == "scaling by 3.0\n"
    assert sys.getrefcount(values) == held
    with pytest.raises(ValueError, match="a negative factor"):
        kernel(values, -1.0)


@pytest.mark.parametrize("collecting", [True, False])
def test_the_collector_is_left_as_it_was_even_after_an_error(collecting):
    gc.enable() if collecting else gc.disable()
    try:
        with pytest.raises(TypingError):
            numba.njit(**jit._FOR_KERNELS)(lambda x: x.missing)(1.0)
        assert gc.isenabled() == collecting
    finally:
        gc.enable()


def test_its_flags_compare_as_numbas_do():
    from flexmarket.core.compiler import _Flags

    plain = Flags()
    plain.error_model = "numpy"
    own = _Flags(plain)
    assert (own.values(), hash(own), own) == (plain.values(), hash(plain), plain)
    own.forceinline = True
    assert own != plain


OTHER_NUMBA = """
import sys, numba
numba.version_info = numba.version_info._replace(short=(9, 9))
import flexmarket
solved = flexmarket.equilibrium([4, 3], [2, 2], [0.5, 0.25], 8.5, 0.05)
print(float(solved.energy_price + solved.flex_price))
print("flexmarket.core.compiler" in sys.modules)
"""


def test_another_numba_uses_its_own_compiler(tmp_path):
    fresh = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    printed = subprocess.check_output(
        [sys.executable, "-Pc", OTHER_NUMBA], env=fresh, text=True
    ).split()
    assert (float(printed[0]), printed[1]) == (pytest.approx(0.5), "False")
