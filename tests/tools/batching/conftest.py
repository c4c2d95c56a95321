import json

import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def community():
    """Simulated counts of species that grow at different rates, on the same sites."""

    def simulate(names, sites=6, years=8):
        levels = [list(names), [f"{site:03}" for site in range(sites)], range(2000, 2000 + years)]
        table = pd.MultiIndex.from_product(levels, names=["species", "site", "year"]).to_frame(index=False)
        number = pd.factorize(table["species"])[0]
        mean = 20 * np.exp(0.01 * number * (table["year"] - 2000))
        return table.assign(count=np.random.default_rng(1).poisson(mean), aou=100 + number)

    return simulate


@pytest.fixture(scope="session")
def contents():
    """Every file under a batch's folder with its bytes, but for the summary of the batch itself."""

    def read(folder):
        files = {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
        assert json.loads(files.pop("summary.json"))["tool"] == "batch"
        assert not list(folder.rglob(".*"))
        return files

    return read
