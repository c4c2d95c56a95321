import pandas as pd
import pytest

from birdpop_core.simulate.trim import simulate_trim_counts


@pytest.fixture
def counts():
    """Thirty sites in 2000 to 2007, with gaps, overdispersion and serial correlation."""
    return simulate_trim_counts(30, 8, overdispersion=2, serial_correlation=0.3, seed=1)


@pytest.fixture
def grid():
    """Counts from a row of numbers for each site, from the year 2000. None is no row."""

    def build(*sites):
        rows = [(f"s{i}", 2000 + j, n) for i, site in enumerate(sites) for j, n in enumerate(site) if n is not None]
        return pd.DataFrame(rows, columns=["site", "year", "count"])

    return build
