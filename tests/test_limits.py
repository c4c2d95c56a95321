import math

import pytest

from birdpop_core import limits
from birdpop_core.errors import InputError


@pytest.mark.parametrize(("first", "last"), [(1966, 20019), (19, 2019), (1600, 2019)])
def test_mistyped_years_are_refused(first, last):
    with pytest.raises(InputError, match=r"counts\.csv"):
        limits.check_years(first, last, "counts.csv")


@pytest.mark.parametrize("rows", [10_001, math.inf, math.nan])
def test_a_grid_past_the_limit_is_refused(rows):
    limits.check_grid(10_000, 10_000)
    with pytest.raises(InputError, match="`resolution_km`"):
        limits.check_grid(rows, 10_000)
