"""A simulated survey of square strata, each with its own known trajectory."""

from __future__ import annotations

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from birdpop_core.arrays import Floats
from birdpop_core.defaults import DEFAULT_SEED
from birdpop_core.errors import InputError
from birdpop_core.trends.trajectories.spline import year_basis

_WEST, _SOUTH, _FIRST_YEAR = -104, 36, 2000
_SITE_SD, _OBSERVER_SD, _FIRST_YEAR_EFFECT, _TURNOVER = 0.9, 0.3, -0.1, 0.15


@dataclass(frozen=True, eq=False)
class SimulatedTrajectories:
    """Simulated inputs for `fit_trajectories`, with the truth behind them. `simulate_trajectories` gives one.

    Attributes
    ----------
    counts
        A row for each survey: site, year, count (birds) and observer, and hours if effort was simulated.
    sites
        A point in EPSG:4326 for each site, with the columns site and stratum.
    strata
        A square in EPSG:4326 for each stratum, named in the column region.
    truth
        A row for each stratum and year: region, year, index and smooth. The last two are the expected count of birds at
        the stratum's average site, with and without the fluctuations of single years.

    Examples
    --------
    >>> import birdpop_core as bp
    >>> survey = bp.simulate_trajectories(strata_across=1, years=3, trend=-0.1, trend_sd=0)
    >>> smooth = survey.truth["smooth"]
    >>> (smooth / smooth[0]).round(2).tolist()
    [1.0, 0.9, 0.82]
    """

    counts: pd.DataFrame
    sites: gpd.GeoDataFrame
    strata: gpd.GeoDataFrame
    truth: pd.DataFrame


def simulate_trajectories(
    *,
    strata_across: int = 4,
    sites_each: int = 10,
    years: int = 25,
    mean_count: float = 5,
    trend: float = -0.02,
    trend_sd: float = 0.02,
    step_sd: float = 0.0,
    curve_sd: float = 0.0,
    year_sd: float = 0.08,
    shared_year_sd: float = 0.0,
    bends: bool = True,
    trend_change: float = 0.0,
    phi: float = 5,
    effort_power: float | None = None,
    seed: int = DEFAULT_SEED,
) -> SimulatedTrajectories:
    """Simulate counts on a square of strata, each two degrees wide and with its own known trajectory.

    Sites join over the first third of the years, miss a fifth of the rest, and change observer every seven years or so.
    A year that a site misses has no row. Whatever differs among strata is alike in neighbours, except the fluctuations
    of single years.

    Parameters
    ----------
    strata_across
        The number of strata along a side of the square, from 1 to 20.
    sites_each
        The mean number of sites in a stratum. Each has at least one.
    years
        The length of the survey in years, 2 or more. It starts in 2000.
    mean_count
        The birds counted at a typical site in the middle year.
    trend
        The mean over strata of the yearly slope of log abundance. -0.02 is a decline of about 2% a year.
    trend_sd
        The standard deviation of that slope among strata.
    step_sd
        The standard deviation, on the log scale, of random yearly steps that add up over time. All strata share one
        series of steps, and each has a further one of its own.
    curve_sd
        The standard deviation, on the log scale, of the coefficients of a random smooth curve such as the model
        ``gamye`` has. All strata share one curve, and each has a further one of its own.
    year_sd
        The standard deviation, on the log scale, of each stratum's own fluctuations, which last one year.
    shared_year_sd
        The same for fluctuations that all strata share.
    bends
        Whether each stratum's line also bends, by an amount that grows with `trend_sd`.
    trend_change
        What is added to every yearly slope of log abundance from the middle year on.
    phi
        Counts are negative binomial with the variance ``mean + mean**2 / phi``, so a smaller value gives more scatter.
    effort_power
        If it is given, the counts have a column hours, which rises over the years, and they grow with the hours to this
        power. With None, effort does not vary.
    seed
        The same seed gives the same survey.

    Returns
    -------
    SimulatedTrajectories
        The counts, sites and strata, with each stratum's true index in birds at an average site.

    Examples
    --------
    >>> import birdpop_core as bp
    >>> survey = bp.simulate_trajectories(strata_across=2, years=5)
    >>> list(survey.counts), len(survey.strata)
    (['site', 'year', 'count', 'observer'], 4)
    """
    if not (1 <= strata_across <= 20 and sites_each >= 1 and years >= 2 and mean_count > 0 and phi > 0):
        raise InputError(
            "Simulate 1 to 20 strata across, a site in each, two years, and `mean_count` and `phi` above 0."
        )
    random = np.random.default_rng(seed)
    north, east = np.divmod(np.arange(strata_across**2), strata_across)
    names, corners = (
        np.array([f"stratum {number + 1}" for number in range(len(east))]),
        (_WEST + 2 * east, _SOUTH + 2 * north),
    )
    likeness = np.linalg.cholesky(np.exp(-np.hypot(east[:, None] - east, north[:, None] - north) / 2))

    def field(columns: int = 1) -> Floats:
        return np.asarray(likeness @ random.standard_normal((len(names), columns)))

    time = np.arange(years) - (years - 1) // 2
    walks = np.cumsum(step_sd * (random.standard_normal(years) + field(years)), axis=1)
    waves = bends * trend_sd * years / 10 * field() * np.sin(2 * np.pi * (time / years + random.random()))
    smooth = np.log(mean_count) + 0.6 * field() + (trend + trend_sd * field()) * time + waves
    smooth += walks - walks[:, time == 0] + trend_change * time.clip(min=0)
    if curve_sd:
        basis = year_basis(years).T
        smooth += curve_sd * (random.standard_normal(len(basis)) + field(len(basis))) @ basis
    logs = smooth + year_sd * random.standard_normal(smooth.shape)
    if shared_year_sd:
        logs += shared_year_sd * random.standard_normal(years)

    stratum = np.repeat(
        np.arange(len(names)), 1 + random.poisson((sites_each - 1) * random.gamma(4, 1 / 4, len(names)))
    )
    shape, ids = (len(stratum), years), np.array([f"site {number + 1}" for number in range(len(stratum))])
    joined = np.arange(years) >= random.integers(-(years // 3), years // 3 + 1, (len(stratum), 1))
    site, year = np.nonzero(joined & (random.random(shape) < 0.8))
    turns = np.cumsum(random.random(shape) < _TURNOVER, axis=1)[site, year]
    _, first, observer = np.unique(site * (years + 1) + turns, return_index=True, return_inverse=True)
    effects = random.normal(0, _SITE_SD, len(stratum))[site] + random.normal(0, _OBSERVER_SD, len(first))[observer]
    means = np.exp(logs[stratum[site], year] + effects + _FIRST_YEAR_EFFECT * np.isin(np.arange(len(site)), first))
    further = {"observer": (observer + 1).astype(str)}
    if effort_power is not None:
        further["hours"] = (10 * np.exp(time[year] / years + random.normal(0, 0.4, len(site)))).round(2)
        means *= (further["hours"] / np.median(further["hours"])) ** effort_power
    counts = random.poisson(random.gamma(phi, means / phi))

    pairs = stratum[site[first]]
    usual = (np.bincount(pairs, np.exp(effects[first]), len(names)) / np.bincount(pairs, None, len(names)).clip(min=1))[
        :, None
    ]
    truth = {"index": usual * np.exp(logs), "smooth": usual * np.exp(smooth + (year_sd**2 + shared_year_sd**2) / 2)}
    rows = pd.MultiIndex.from_product([names, _FIRST_YEAR + np.arange(years)], names=["region", "year"])
    places = [corner[stratum] + random.uniform(0.02, 1.98, len(stratum)) for corner in corners]
    return SimulatedTrajectories(
        counts=pd.DataFrame({"site": ids[site], "year": _FIRST_YEAR + year, "count": counts, **further}),
        sites=gpd.GeoDataFrame({"site": ids, "stratum": names[stratum]}, geometry=shapely.points(*places), crs=4326),
        strata=gpd.GeoDataFrame(
            {"region": names}, geometry=shapely.box(*corners, corners[0] + 2, corners[1] + 2), crs=4326
        ),
        truth=pd.DataFrame({name: values.ravel() for name, values in truth.items()}, rows).reset_index(),
    )
