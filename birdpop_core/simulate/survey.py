"""A simulated roadside survey whose true population and trends are known."""

from dataclasses import dataclass, field

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from birdpop_core.abundance.factors import DetectionFactors, surveyed_area_km2
from birdpop_core.abundance.route_counts import DEFAULT_YEARS
from birdpop_core.arrays import Floats
from birdpop_core.data.annual_index import ALL
from birdpop_core.defaults import DEFAULT_SEED
from birdpop_core.errors import InputError
from birdpop_core.simulate.landscape import (
    CELL_M,
    COLUMNS,
    ROWS,
    cell_places,
    cell_regions,
    cells_at,
    simulate_landscape,
    smooth_fields,
)

SPECIES = "Simulated Thrush"
YEARS = np.arange(2000, 2025)
FACTORS = DetectionFactors(
    species=SPECIES,
    distance_m=200,
    pair_factor=1.75,
    time_factor=1.5,
    time_sdlog=0.03,
    edr_m=150,
    edr_sd_m=5,
    availability=0.95,
    availability_sd=0.02,
)
# The truth lies within the stated factors' ranges, and is the same by either set.
_TRUE_DISTANCE_M = 180
_SIGMA, _PHI, _SURVEYED_SHARE, _OBSERVER_YEARS = 0.4, 12.0, 0.85, 9


@dataclass(frozen=True, kw_only=True)
class SimulatedSurvey:
    """Simulated inputs for a population and a trend surface, with the truth behind them.

    `simulate_survey` gives one. The inputs are laid out as their readers give them.

    Attributes
    ----------
    counts
        A row for each survey: site, year, count (birds), species, observer, date, wind and sky (codes), temperature
        (°C) and time (hours after midnight). Dates and weather have no effect on the counts.
    routes
        The path of each route, by site.
    sites
        The start point of each route, by site, with its region and habitat.
    regions
        Six named polygons that tile the raster.
    abundance
        The raster of relative abundance in the last ten years. It is NaN in a lake.
    factors
        The species' detection factors, of both the ``pif`` and the ``edr`` set.
    truth
        The columns site and trend: each site's steady trend, as the yearly slope of log count.
    true_population
        The birds on the whole map in an average year among the last ten.
    true_birds
        The columns region, year and truth: the birds of each region, and of ``all``, in each year.
    true_density
        A raster of birds per km2 in the last year.
    true_calibration
        A raster of birds per km2 for each unit of abundance, in the last ten years.

    Examples
    --------
    >>> import birdpop_core as bp
    >>> survey = bp.simulate_survey(routes=5)
    >>> recent = survey.true_birds.query("region == 'all' and year >= 2015")
    >>> round(float(recent["truth"].mean()) / survey.true_population, 3)
    1.0
    """

    counts: pd.DataFrame = field(repr=False)
    routes: gpd.GeoDataFrame = field(repr=False)
    sites: gpd.GeoDataFrame = field(repr=False)
    regions: gpd.GeoDataFrame = field(repr=False)
    abundance: xr.DataArray = field(repr=False)
    factors: DetectionFactors = field(repr=False)
    truth: pd.DataFrame = field(repr=False)
    true_population: float
    true_birds: pd.DataFrame | None = field(default=None, repr=False)
    true_density: xr.DataArray | None = field(default=None, repr=False)
    true_calibration: xr.DataArray | None = field(default=None, repr=False)


def simulate_survey(
    *,
    routes: int = 150,
    calibration_sd: float = 0,
    calibration_km: float = 300,
    trend_sd: float = 0,
    year_sd: float = 0,
    observer_sd: float = 0,
    birds_per_km2: float = 12,
    seed: int = DEFAULT_SEED,
) -> SimulatedSurvey:
    """Simulate a roadside survey from 2000 to 2024, with a raster of abundance and a known population.

    A count is negative binomial about ``density * surveyed area / (pair factor * time-of-day factor)``, times a
    lognormal route effect of mean 1 and the route's trend, which runs from decline in the west to increase in the
    northeast. The routes wind, and each is surveyed in about 85% of the years; the other years have no row. The raster
    and the true population are those of the last ten years.

    Parameters
    ----------
    routes
        How many routes there are, on a map of 660 by 480 km.
    calibration_sd
        How much the birds for each unit of abundance vary from place to place, as a standard deviation on the log
        scale. With 0 they are the same everywhere.
    calibration_km
        The distance in km at which the correlation of that variation falls to a tenth. It also holds for the variation
        of `trend_sd` and `year_sd`.
    trend_sd
        How much further the steady trends differ from place to place, as a standard deviation of the yearly slope of
        log count. 0.01 is about 1% a year.
    year_sd
        The size of good and bad years, as a standard deviation on the log scale. Half of their variance is shared by
        all places.
    observer_sd
        How much observers differ, as a standard deviation on the log scale.
    birds_per_km2
        The usual density where the relative abundance is 1, in birds per km2.
    seed
        The same seed gives the same survey.

    Returns
    -------
    SimulatedSurvey
        The counts, routes, sites, regions, raster and detection factors, with the true birds and trends.

    Examples
    --------
    >>> import birdpop_core as bp
    >>> counts = bp.simulate_survey(routes=20).counts
    >>> counts["site"].nunique(), int(counts["year"].min()), int(counts["year"].max())
    (20, 2000, 2024)
    """
    if routes < 1:
        raise InputError(f"A survey needs at least one route, not {routes}.")
    if not (min(calibration_sd, trend_sd, year_sd, observer_sd) >= 0 and min(calibration_km, birds_per_km2) > 0):
        raise InputError("No sd can be negative, and `calibration_km` and `birds_per_km2` must be above 0.")
    generator, further = np.random.default_rng(seed), np.random.default_rng([seed, 1])
    landscape = simulate_landscape(routes, generator)
    fields = smooth_fields(2 + len(YEARS) * (year_sd > 0), calibration_km, further)
    calibration, slopes = birds_per_km2 * np.exp(calibration_sd * fields[0]), trend_sd * fields[1]
    swings = np.zeros((ROWS, COLUMNS, 1))
    if year_sd:
        swings = year_sd * (np.moveaxis(fields[2:], 0, -1) + further.normal(size=len(YEARS))) / np.sqrt(2)
    cell = cells_at(landscape.places)
    trend = _trend(*landscape.places.T) + slopes[cell]
    stated = FACTORS.point_values("pif")
    per_abundance = calibration[cell] * surveyed_area_km2(_TRUE_DISTANCE_M) / (stated.pair * stated.time)
    expected = per_abundance * landscape.at_stops * generator.lognormal(-(_SIGMA**2) / 2, _SIGMA, routes)
    observers = further.lognormal(-(observer_sd**2) / 2, observer_sd, (routes, len(YEARS)))
    expected = expected[:, None] * _change(trend, swings[cell])

    recent = landscape.abundance.to_numpy() * calibration
    density = recent[..., None] * _change(_trend(*cell_places()) + slopes, swings)
    return SimulatedSurvey(
        counts=_counts(landscape.sites["site"].to_numpy(), expected, observers, generator),
        routes=landscape.routes,
        sites=landscape.sites,
        regions=landscape.regions,
        abundance=landscape.abundance,
        factors=FACTORS,
        truth=pd.DataFrame({"site": landscape.sites["site"], "trend": trend}),
        true_population=float(np.nansum(recent) * (CELL_M / 1000) ** 2),
        true_birds=_by_region(np.nan_to_num(density) * (CELL_M / 1000) ** 2),
        true_density=landscape.abundance.copy(data=density[..., -1]),
        true_calibration=landscape.abundance.copy(data=calibration),
    )


def _trend(east: Floats, north: Floats) -> Floats:
    return -0.045 + 0.045 * east + 0.035 * np.exp(-((east - 0.85) ** 2 + (north - 0.75) ** 2) / 0.08)


def _change(trend: Floats, swings: Floats) -> Floats:
    """By place and year, with a mean of 1 in the last ten years."""
    change = np.exp(trend[..., None] * (YEARS - YEARS[-1]) + swings)
    return np.asarray(change / change[..., -DEFAULT_YEARS:].mean(axis=-1, keepdims=True))


def _by_region(birds: Floats) -> pd.DataFrame:
    """From the birds by row, column and year."""
    table = pd.DataFrame(birds.reshape(-1, len(YEARS)), columns=YEARS).groupby(cell_regions().ravel()).sum()
    table.loc[ALL] = table.sum()
    return table.rename_axis(index="region", columns="year").stack().rename("truth").reset_index()


def _counts(
    sites: NDArray[np.object_], expected: Floats, observers: Floats, generator: np.random.Generator
) -> pd.DataFrame:
    """One row a survey. `observers` are factors by route and turn. Dates and weather have no effect on the counts."""
    route, year = np.nonzero(generator.random(expected.shape) < _SURVEYED_SHARE)
    size = len(route)
    stint = (year + generator.integers(_OBSERVER_YEARS, size=len(sites))[route]) // _OBSERVER_YEARS
    day = generator.integers(0, 15, len(sites))[route] + generator.integers(0, 12, size)
    return pd.DataFrame(
        {
            "site": sites[route],
            "year": YEARS[year],
            "count": generator.poisson(generator.gamma(_PHI, expected[route, year] * observers[route, stint] / _PHI)),
            "species": SPECIES,
            "observer": (1000 + 10 * route + stint).astype(str),
            "date": pd.to_datetime([f"{one}-06-01" for one in YEARS])[year] + pd.to_timedelta(day, unit="D"),
            "wind": generator.choice(4, size, p=[0.4, 0.3, 0.2, 0.1]),
            "sky": generator.choice(3, size, p=[0.5, 0.3, 0.2]),
            "temperature": generator.normal(17, 4, size).round(1),
            "time": generator.normal(5.2, 0.3, size).round(2),
        }
    )
