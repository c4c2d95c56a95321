"""A simulated roadside survey whose true population and trends are known."""

from dataclasses import dataclass, field

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from birdpop_core.abundance.factors import DetectionFactors, surveyed_area_km2
from birdpop_core.abundance.route_counts import DEFAULT_YEARS
from birdpop_core.defaults import DEFAULT_SEED
from birdpop_core.errors import InputError
from birdpop_core.simulate.landscape import CELL_M, simulate_landscape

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
_BIRDS_PER_KM2 = 12.0
_SIGMA, _PHI, _SURVEYED_SHARE, _OBSERVER_YEARS = 0.4, 12.0, 0.85, 9


@dataclass(frozen=True, kw_only=True)
class SimulatedSurvey:
    """Every input of a calibration and a trend surface. `truth` has each site's trend, as a slope of log count."""

    counts: pd.DataFrame = field(repr=False)
    routes: gpd.GeoDataFrame = field(repr=False)
    sites: gpd.GeoDataFrame = field(repr=False)
    regions: gpd.GeoDataFrame = field(repr=False)
    abundance: xr.DataArray = field(repr=False)
    factors: DetectionFactors = field(repr=False)
    truth: pd.DataFrame = field(repr=False)
    true_population: float


def simulate_survey(*, routes: int = 150, seed: int = DEFAULT_SEED) -> SimulatedSurvey:
    """Counts of 2000 to 2024 along winding routes. The raster and the true population are those of the last ten years.

    A count is negative binomial about ``density * surveyed area / (Cp * Ct)``, times a lognormal route effect of
    mean 1 and the route's trend, which runs from decline in the west to increase in the northeast.

    >>> simulate_survey(routes=20).counts["site"].nunique()
    20
    """
    if routes < 1:
        raise InputError(f"A survey needs at least one route, not {routes}.")
    generator = np.random.default_rng(seed)
    landscape = simulate_landscape(routes, generator)
    east, north = landscape.places.T
    trend = -0.045 + 0.045 * east + 0.035 * np.exp(-((east - 0.85) ** 2 + (north - 0.75) ** 2) / 0.08)
    change = np.exp(trend[:, None] * (YEARS - YEARS[-1]))
    change /= change[:, -DEFAULT_YEARS:].mean(axis=1, keepdims=True)
    stated = FACTORS.point_values("pif")
    per_abundance = _BIRDS_PER_KM2 * surveyed_area_km2(_TRUE_DISTANCE_M) / (stated.pair * stated.time)
    expected = per_abundance * landscape.at_stops * generator.lognormal(-(_SIGMA**2) / 2, _SIGMA, routes)
    return SimulatedSurvey(
        counts=_counts(landscape.sites["site"].to_numpy(), expected[:, None] * change, generator),
        routes=landscape.routes,
        sites=landscape.sites,
        regions=landscape.regions,
        abundance=landscape.abundance,
        factors=FACTORS,
        truth=pd.DataFrame({"site": landscape.sites["site"], "trend": trend}),
        true_population=float(_BIRDS_PER_KM2 * np.nansum(landscape.abundance, dtype=float) * (CELL_M / 1000) ** 2),
    )


def _counts(sites: NDArray[np.object_], expected: NDArray[np.float64], generator: np.random.Generator) -> pd.DataFrame:
    """One row a survey. Observers, dates and weather are recorded, and have no effect on the counts."""
    route, year = np.nonzero(generator.random(expected.shape) < _SURVEYED_SHARE)
    size = len(route)
    stint = (year + generator.integers(_OBSERVER_YEARS, size=len(sites))[route]) // _OBSERVER_YEARS
    day = generator.integers(0, 15, len(sites))[route] + generator.integers(0, 12, size)
    return pd.DataFrame(
        {
            "site": sites[route],
            "year": YEARS[year],
            "count": generator.poisson(generator.gamma(_PHI, expected[route, year] / _PHI)),
            "species": SPECIES,
            "observer": (1000 + 10 * route + stint).astype(str),
            "date": pd.to_datetime([f"{one}-06-01" for one in YEARS])[year] + pd.to_timedelta(day, unit="D"),
            "wind": generator.choice(4, size, p=[0.4, 0.3, 0.2, 0.1]),
            "sky": generator.choice(3, size, p=[0.5, 0.3, 0.2]),
            "temperature": generator.normal(17, 4, size).round(1),
            "time": generator.normal(5.2, 0.3, size).round(2),
        }
    )
