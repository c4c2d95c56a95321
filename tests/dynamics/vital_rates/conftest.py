import numpy as np
import pandas as pd
import pytest

from birdpop_core.dynamics.draws import DynamicsDraws
from birdpop_core.simulate.dynamics import simulate_dynamics


@pytest.fixture(scope="session")
def sites():
    random = np.random.default_rng(0)
    places = {"longitude": random.uniform(-95, -75, 80), "latitude": random.uniform(35, 46, 80)}
    return pd.DataFrame({"site": [f"49-{number + 1}" for number in range(80)], **places})


@pytest.fixture(scope="session")
def make_draws():
    """Stand-ins for a fit: each draw is one simulated population."""

    def make(species, sites=("a", "b", "c"), years=range(2001, 2011), *, draws=20, seed=0, doubts=(), **rates):
        truth = simulate_dynamics(draws * len(sites), years, seed=seed, **rates).truth
        initial = truth.initial.reshape(draws, -1)
        recruits, losses = (each.reshape(*initial.shape, -1) for each in (truth.recruits, truth.losses))
        return DynamicsDraws(tuple(sites), tuple(years), initial, recruits, losses, species, doubts)

    return make
