from birdpop_core.dynamics.dail_madsen.chain.compiler import entry


def test_code_compiles_where_no_cache_can_be_kept():
    """numba finds no cache folder for a function without a file, just as on a read-only install."""
    names = {}
    exec("def double(x): return 2 * x", names)
    assert entry(names["double"])(21) == 42
