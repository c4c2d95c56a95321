"""Counts drawn from the calibration's own model, for measuring how often its intervals hold the truth."""

from dataclasses import replace

import numpy as np
import pandas as pd

from birdpop_core.abundance.factors import DetectionFactors
from birdpop_core.simulate.survey import FACTORS

#: Factors whose spread is as small as it can be, so that the counts decide the interval.
SHARP_FACTORS: DetectionFactors = replace(FACTORS, distance_lower_m=200, distance_upper_m=200, time_sdlog=0)


def simulate_calibration(
    routes: int, *, seed: int, sigma: float = 0.7, phi: float = 6, slope: float = 1, factors: DetectionFactors = FACTORS
) -> tuple[pd.DataFrame, pd.DataFrame, float]:
    """Counts, each route's relative abundance, and the true calibration, whose detection factors are drawn too.

    ``count ~ NB(exp(beta) * abundance**slope, phi)`` in about five of ten years, with ``beta ~ normal(2.5, sigma)``.
    """
    generator = np.random.default_rng(seed)
    abundance = generator.gamma(1.5, 0.2, routes)
    expected = generator.lognormal(2.5, sigma, routes) * abundance**slope
    surveyed = generator.random((routes, 10)) < 0.45
    surveyed[np.arange(routes), generator.integers(10, size=routes)] = True
    route, year = np.nonzero(surveyed)
    birds = generator.poisson(generator.gamma(phi, expected[route] / phi))
    counts = pd.DataFrame({"site": route.astype(str), "year": 2010 + year, "count": birds})
    near_routes = pd.DataFrame({"site": np.arange(routes).astype(str), "relative_abundance": abundance})
    return counts, near_routes, float(np.exp(2.5 + sigma**2 / 2) * factors.draws("pif", 1, generator).product[0])
