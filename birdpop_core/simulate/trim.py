"""Simulated counts with the means, variances and correlations that TRIM assumes."""

import numpy as np
import pandas as pd

from birdpop_core.arrays import Floats
from birdpop_core.defaults import DEFAULT_SEED

#: The yearly log trend of each habitat.
HABITAT_TRENDS = {"farm": -0.04, "heath": 0.0, "wood": 0.03}


def simulate_trim_counts(
    sites: int,
    years: int,
    *,
    months: int = 1,
    mean_count: float = 8,
    overdispersion: float = 1,
    serial_correlation: float = 0,
    missing: float = 0.3,
    design_seed: int = 0,
    seed: int = DEFAULT_SEED,
) -> pd.DataFrame:
    """Every site, year from 2000 and month, with its count, its `expected` count, habitat, soil and weight.

    A `missing` share of the counts is NaN. `design_seed` fixes all but the counts, so `seed` gives replicates.
    Birds come in flocks of geometric size with mean ``(overdispersion + 1) / 2``. Each flock is there again the
    next year with such a chance that yearly counts have the `serial_correlation`.

    >>> simulate_trim_counts(30, 10).shape
    (300, 8)
    """
    design, shape = np.random.default_rng(design_seed), (sites, years, months)
    habitat = np.arange(sites) % len(HABITAT_TRENDS)
    trends = np.array(list(HABITAT_TRENDS.values()))[habitat] * min(1, 20 / years)
    by_year = design.normal(0, 0.7, (sites, 1)) + np.outer(trends, np.arange(years)) + design.normal(0, 0.1, years)
    expected = mean_count * np.exp(by_year[:, :, None] + design.normal(0, 0.4, months) * (months > 1))
    counts = _flock_counts(expected, overdispersion, serial_correlation, np.random.default_rng(seed))
    site, year, month = np.indices(shape).reshape(3, -1)
    return pd.DataFrame(
        {
            "site": np.array([f"s{number:05}" for number in range(sites)])[site],
            "year": 2000 + year,
            "month": 1 + month,
            "count": np.where(design.random(shape) < missing, np.nan, counts).ravel(),
            "expected": expected.ravel(),
            "habitat": np.array(list(HABITAT_TRENDS))[habitat[site]],
            "soil": np.where(site % 2, "clay", "sand"),
            "weight": design.uniform(0.5, 4, sites).round(2)[site],
        }
    )


def _flock_counts(expected: Floats, overdispersion: float, correlation: float, random: np.random.Generator) -> Floats:
    """Flocks that arrive in one year and leave in another are Poisson in number, and independent of all others."""
    size, years = (overdispersion + 1) / 2, expected.shape[1]
    staying = np.minimum(correlation * np.sqrt(expected[:, 1:] / expected[:, :-1]), 1)
    counts = np.zeros(expected.shape)
    for arrival in range(years):
        carried = expected[:, arrival - 1] * staying[:, arrival - 1] if arrival else 0
        flocks = random.poisson(np.maximum(expected[:, arrival] - carried, 0) / size)
        for last in range(arrival, years):
            leaving = flocks - random.binomial(flocks, staying[:, last]) if last < years - 1 else flocks
            birds = leaving + random.negative_binomial(np.maximum(leaving, 1), 1 / size) * (leaving > 0)
            counts[:, arrival : last + 1] += birds[:, None]
            flocks = flocks - leaving
            if not flocks.any():
                break
    return counts
