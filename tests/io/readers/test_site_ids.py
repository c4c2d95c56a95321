import pandas as pd
import pytest

from birdpop_core.io.tables.site_ids import match_sites


@pytest.mark.parametrize(
    ("in_layer", "in_counts", "matched"),
    [
        ("7 8 9", "007 008", "007 008 9"),
        ("049-001 49-2", "49-1 49-2", "49-1 49-2"),
        ("49-1 2-101", "49001 02101", "49001 02101"),
        ("49001", "49-1", "49-1"),
        ("site_1 A 3", "site_01 a 3.0", "site_01 a 3.0"),
        ("7 007", "7", "7 007"),
        ("07 007", "7", "07 007"),
        ("7", "07 007", "7"),
        ("49001 49-1", "49-1", "49001 49-1"),
        ("49-01 49001", "49-1", "49-1 49001"),
        ("1.05 10 100", "1.5 1", "1.05 10 100"),
    ],
)
def test_ids_are_respelt_only_where_that_is_certain(in_layer, in_counts, matched, said):
    layer = pd.DataFrame({"site": in_layer.split()})
    assert match_sites(layer, pd.DataFrame({"site": in_counts.split() * 2}))["site"].tolist() == matched.split()
    assert layer["site"].tolist() == in_layer.split()
    assert bool(said) == (matched != in_layer)
