import ast
from pathlib import Path

import numpy as np
import pytest

from birdpop_core.dynamics.dail_madsen.chain import compiler
from birdpop_core.dynamics.dail_madsen.chain.compiler import entry
from birdpop_core.dynamics.dail_madsen.chain.forward import BLOCK, _convolve

PUBLIC_NAMES = {"numba", "numba.njit", "numba.extending.register_jitable"}
PUBLIC_OPTIONS = {"cache", "error_model", "fastmath", "inline", "nogil"}


def test_code_compiles_where_no_cache_can_be_kept():
    """numba finds no cache folder for a function without a file, just as on a read-only install."""
    names = {}
    exec("def double(x): return 2 * x", names)
    assert entry(names["double"])(21) == 42


def test_only_the_documented_parts_of_numba_are_used():
    """The rest of numba, and llvmlite, may change in any release."""
    names, options = set(), set(compiler._OPTIONS)
    for file in Path(compiler.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                names |= {f"{node.module}.{alias.name}" for alias in node.names}
            elif isinstance(node, ast.Attribute):
                names.add(ast.unparse(node))
            elif isinstance(node, ast.Call) and "jit" in ast.unparse(node.func):
                options |= {keyword.arg or ast.unparse(keyword.value) for keyword in node.keywords}
    assert {name for name in names if name.startswith(("numba", "llvmlite"))} <= PUBLIC_NAMES
    assert options - {"_OPTIONS"} <= PUBLIC_OPTIONS


@pytest.mark.parametrize("shift", [-1, 1])
def test_convolution_is_exact_and_stays_within_its_padding(shift):
    """Whole numbers sum without rounding, and a read outside the padding would bring in a NaN."""
    random = np.random.default_rng(1)
    out, source, moves = 100, 300, 500
    for _ in range(500):
        low, source_low, move_low = -random.integers(20, size=3)
        high, source_high, move_high = random.integers(20, size=3)
        store = np.full(600, np.nan)
        store[source + source_low - BLOCK : source + source_high + BLOCK + 1] = 0
        values = {i: random.integers(1, 100) for i in range(source_low, source_high + 1)}
        weights = {j: random.integers(1, 100) for j in range(move_low, move_high + 1)}
        store[source + np.array(list(values))] = list(values.values())
        store[moves + np.array(list(weights))] = list(weights.values())
        expected = store.copy()
        for i in range(low, high + 1):
            expected[out + i] = sum(weight * values.get(i + shift * j, 0) for j, weight in weights.items())
        _convolve(store, out, low, high, source, source_low, source_high, shift, moves, move_low, move_high)
        store[out + high + 1 : out + high + 4] = np.nan
        np.testing.assert_array_equal(store, expected)
