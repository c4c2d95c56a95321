import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def simulate_points():
    """Points with a known wave from west to east, a nugget, and errors of known size."""

    def simulate(count=150, *, seed=0, west=-95, signal=1.0, nugget=0.2, se=(0.1, 0.6)):
        random = np.random.default_rng(seed)
        east, latitude = random.uniform(0, 20, count), random.uniform(35, 47, count)
        truth, errors = signal * np.sin(east / 20 * 2 * np.pi), random.uniform(*se, count)
        return pd.DataFrame(
            {
                "site": [f"p{number}" for number in range(count)],
                "longitude": (west + east + 180) % 360 - 180,
                "latitude": latitude,
                "truth": truth,
                "se": errors,
                "value": truth + random.normal(0, np.hypot(errors, nugget)),
            }
        )

    return simulate
