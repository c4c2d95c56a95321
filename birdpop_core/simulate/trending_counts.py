"""Simulated counts with a known trend, for the growth models and the Canadian index."""

from collections.abc import Sequence

import numpy as np
import pandas as pd


def simulate_series(
    years: Sequence[int],
    *,
    series: int = 1,
    start: float = 1000,
    trend: float = -0.02,
    process_variance: float = 0.01,
    observation_variance: float = 0.01,
    missing: int = 0,
    seed: int = 0,
) -> pd.DataFrame:
    """Site, year, count and true abundance under the EGSS model, on the log scale a random walk seen with error.

    Each series lacks `missing` years, chosen at random from all but the first and last. Counts are not rounded.

    >>> simulate_series([2000, 2001, 2003], trend=np.log(2), process_variance=0)["abundance"].round().tolist()
    [1000.0, 2000.0, 8000.0]
    """
    random = np.random.default_rng(seed)
    steps = np.diff(years, prepend=years[0])
    shape = (series, len(years))
    truth = np.log(start) + random.normal(trend * steps, np.sqrt(process_variance * steps), shape).cumsum(axis=1)
    seen = random.normal(truth, np.sqrt(observation_variance))
    kept = np.ones(shape, dtype=bool)
    kept[:, 1:-1] = random.permuted(np.tile(np.arange(len(years) - 2) >= missing, (series, 1)), axis=1)
    site, position = np.nonzero(kept)
    return pd.DataFrame(
        {
            "site": (site + 1).astype(str),
            "year": np.asarray(years)[position],
            "count": np.exp(seen[kept]),
            "abundance": np.exp(truth[kept]),
        }
    )


def simulate_route_counts(
    routes: int, years: Sequence[int], *, mean: float = 5, trend: float = -0.02, seed: int = 0
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Counts (site, year, count, observer, date) and sites (site, longitude, latitude) with one true trend.

    Routes crowd towards the south-west of four by four degrees. They differ in abundance, are run in four years
    of five, and change observer about every eight years, each with a skill of their own. Counts are overdispersed.
    """
    random = np.random.default_rng(seed)
    shape = (routes, len(years))
    observer = (random.random(shape) < 1 / 8).cumsum(axis=1)
    skill = np.take_along_axis(random.normal(0, 0.3, (routes, len(years) + 1)), observer, axis=1)
    level = random.normal(np.log(mean), 0.7, (routes, 1)) + skill + trend * (np.asarray(years) - years[0])
    count = random.poisson(np.exp(level) * random.gamma(10, 1 / 10, shape))
    route, position = np.nonzero(random.random(shape) < 0.8)
    year = np.asarray(years)[position]
    day = pd.to_timedelta(random.integers(0, 26, len(route)), unit="D")
    counts = pd.DataFrame(
        {
            "site": (route + 1).astype(str),
            "year": year,
            "count": count[route, position].astype(float),
            "observer": observer[route, position].astype(str),
            "date": pd.to_datetime({"year": year, "month": 6, "day": 1}) + day,
        }
    )
    longitude, latitude = 4 * random.beta(1, 2, (2, routes)) + [[-80], [44]]
    return counts, pd.DataFrame(
        {"site": np.arange(1, routes + 1).astype(str), "longitude": longitude, "latitude": latitude}
    )
