"""The survey of ``birdpop demo``, and how near its fit comes to the truth."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr
from pyproj import CRS

from birdpop_core.abundance.calibration.population_map import PopulationMap
from birdpop_core.abundance.population.report import Truth
from birdpop_core.abundance.population.result import PopulationFit
from birdpop_core.data.annual_index import ALL
from birdpop_core.simulate.survey import SimulatedSurvey, simulate_survey
from birdpop_core.spatial.grid import Grid
from birdpop_core.spatial.raster_passes import on_grid

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ZONE, _CORNER = "EPSG:32616", (170_000, 4_430_000)


def demo_survey(seed: int) -> SimulatedSurvey:
    """A calibration that varies across the map, and a decline in the west."""
    return simulate_survey(calibration_sd=0.4, calibration_km=400, seed=seed)


def in_a_known_crs(survey: SimulatedSurvey) -> SimulatedSurvey:
    """The same map laid on a UTM zone, which a GIS knows by its code. No area changes by more than 0.2%."""
    own = Grid.of(survey.abundance)
    a, b, c, d, e, f = own.coefficients
    grid = Grid(CRS(_ZONE).to_wkt(), (a, b, c + _CORNER[0], d, e, f + _CORNER[1]), own.height, own.width)

    def raster(cells: xr.DataArray) -> xr.DataArray:
        return on_grid(cells.to_numpy(), grid).assign_attrs(long_name=cells.attrs["long_name"])

    def layer(features: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
        shapes = features.geometry.to_crs(own.wkt).translate(*_CORNER).set_crs(_ZONE, allow_override=True)
        return features.set_geometry(shapes.to_crs(features.crs) if features.crs.is_geographic else shapes)

    rasters = {name: raster(getattr(survey, name)) for name in ("abundance", "true_density", "true_calibration")}
    layers = {name: layer(getattr(survey, name)) for name in ("routes", "sites", "regions")}
    moved: dict[str, Any] = {**rasters, **layers}
    return replace(survey, **moved)


@dataclass(frozen=True)
class DemoMap(PopulationMap):
    """The demo's result, which programs know as a `PopulationMap`. Its total, regions and map are the `fit`'s."""

    fit: PopulationFit = field(repr=False, kw_only=True)

    @classmethod
    def of(cls, single: PopulationMap, fit: PopulationFit, regions: gpd.GeoDataFrame) -> DemoMap:
        return replace(cls(**vars(single), fit=fit), population=fit.total(), regions=fit.totals(regions))

    def plot(self) -> Figure:
        return self.fit.plot(regions=self.regions)


def beside_the_truth(survey: SimulatedSurvey, fit: PopulationFit) -> tuple[Truth, dict[str, Any]]:
    """What the report draws of the truth, and the same in numbers and a verdict."""
    birds, calibration = pd.DataFrame(survey.true_birds), xr.DataArray(survey.true_calibration)
    first, last = fit.years[0], fit.years[-1]
    true = birds.pivot(index="region", columns="year", values="truth")
    total, regions = fit.total(), fit.totals(survey.regions).set_index("region")
    held = true[last].drop(ALL).loc[regions.index].between(regions["lower"], regions["upper"]).sum()
    truth = float(true[last][ALL])
    miss = total.estimate / truth - 1
    verdict = (
        f"The estimate is {abs(miss):.1%} {'above' if miss > 0 else 'below'} the true population of {truth:,.0f}, "
        f"and its interval {'holds' if total.lower <= truth <= total.upper else 'misses'} it. "
        f"The intervals of {held} of the {len(regions)} regions hold theirs."
    )
    average = np.average(calibration, weights=survey.abundance.fillna(0))
    relative = calibration.copy(data=np.where(survey.abundance > 0, calibration / average, np.nan))
    numbers = {
        "true_population": round(truth),
        "true_percent_change": 100 * (truth / true[first][ALL] - 1),
        "regions_held": int(held),
        "verdict": verdict,
    }
    return Truth(birds, relative, f"These data are simulated. {verdict}"), numbers
