"""A simulated landscape: relative abundance, winding routes and regions, at an arbitrary place in North America."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely
import xarray as xr
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter
from scipy.special import expit

from birdpop_core.abundance.factors import STOPS_PER_ROUTE
from birdpop_core.arrays import Floats, Integers
from birdpop_core.spatial.globe import DEGREES, equal_area_around
from birdpop_core.spatial.grid import Grid
from birdpop_core.spatial.raster_passes import on_grid

CELL_M = 3000.0
ROWS, COLUMNS = 160, 220
_STOP_SPACING_M, _WAVES = 800.0, 300
_REGIONS = {
    "Northwest": (0.2, 0.75),
    "North": (0.5, 0.8),
    "Northeast": (0.82, 0.7),
    "Southwest": (0.17, 0.27),
    "South": (0.52, 0.3),
    "Southeast": (0.8, 0.2),
}


@dataclass(frozen=True)
class Landscape:
    """The layers, with each route's mean abundance at its stops, and its start as shares east and north of the map."""

    abundance: xr.DataArray
    routes: gpd.GeoDataFrame
    sites: gpd.GeoDataFrame
    regions: gpd.GeoDataFrame
    at_stops: Floats
    places: Floats


def simulate_landscape(routes: int, generator: np.random.Generator) -> Landscape:
    """Patchy woodland on an equal-area grid, a range that ends in the southwest, and a lake without data."""
    size = np.array([COLUMNS, ROWS]) * CELL_M
    crs = equal_area_around(-92, 40)
    grid = Grid(crs.to_wkt(), (CELL_M, 0.0, 0.0, 0.0, -CELL_M, float(size[1])), ROWS, COLUMNS)
    values = _abundance(generator)
    stops, at_stops = _winding_routes(routes, values, size, generator)
    names = [f"R{number:03d}" for number in range(1, routes + 1)]
    frame = shapely.box(0, 0, *size)
    cells = shapely.voronoi_polygons(shapely.multipoints(size * list(_REGIONS.values())), extend_to=frame, ordered=True)
    regions = gpd.GeoDataFrame({"region": list(_REGIONS)}, geometry=shapely.get_parts(cells) & frame, crs=crs)
    starts = shapely.points(stops[:, 0])
    nearest = shapely.distance(starts[:, None], regions.geometry.to_numpy()).argmin(axis=1)
    habitat = np.where(at_stops > np.median(at_stops), "woodland", "farmland")
    columns = {"site": names, "region": regions["region"].to_numpy()[nearest], "habitat": habitat}
    return Landscape(
        abundance=on_grid(values, grid).assign_attrs(long_name="breeding"),
        routes=gpd.GeoDataFrame({"site": names}, geometry=shapely.linestrings(stops), crs=crs).to_crs(DEGREES),
        sites=gpd.GeoDataFrame(columns, geometry=starts, crs=crs).to_crs(DEGREES),
        regions=regions,
        at_stops=at_stops,
        places=stops[:, 0] / size,
    )


def cell_places() -> tuple[Floats, Floats]:
    """How far east and north each cell's centre lies, as shares of the map."""
    east, north = np.meshgrid((np.arange(COLUMNS) + 0.5) / COLUMNS, (np.arange(ROWS)[::-1] + 0.5) / ROWS)
    return east, north


def cells_at(places: Floats) -> tuple[Integers, Integers]:
    """The rows and columns of places that are given as such shares."""
    return ROWS - 1 - (places[:, 1] * ROWS).astype(int), (places[:, 0] * COLUMNS).astype(int)


def cell_regions() -> NDArray[np.str_]:
    """The region that holds each cell's centre."""
    east, north = cell_places()
    distances = [np.hypot((east - x) * COLUMNS, (north - y) * ROWS) for x, y in _REGIONS.values()]
    return np.asarray(np.array(list(_REGIONS))[np.argmin(distances, axis=0)])


def smooth_fields(count: int, range_km: float, generator: np.random.Generator) -> Floats:
    """Random fields of variance 1 by row and column, each a sum of waves.

    Their correlation is Matern's of smoothness 1.5, and falls to a tenth at `range_km`.
    """
    shape = (count, 1, _WAVES)
    waves = (
        generator.normal(size=(2, *shape)) / np.sqrt(generator.chisquare(3, shape)) * 3.89 * CELL_M / 1000 / range_km
    )
    down = waves[0] * np.arange(ROWS)[:, None] + generator.uniform(0, 2 * np.pi, shape)
    across = (waves[1] * np.arange(COLUMNS)[:, None]).transpose(0, 2, 1)
    return np.asarray(np.sqrt(2 / _WAVES) * (np.cos(down) @ np.cos(across) - np.sin(down) @ np.sin(across)))


def _abundance(generator: np.random.Generator) -> NDArray[np.float32]:
    def field(scale: float) -> Floats:
        smooth = gaussian_filter(generator.normal(size=(ROWS, COLUMNS)), scale)
        return (smooth - smooth.mean()) / smooth.std()

    east, north = np.meshgrid(np.linspace(0, 1, COLUMNS), np.linspace(1, 0, ROWS))
    woodland = expit(1.1 * field(14) + 0.7 * field(3) - 0.6)
    within_range = np.clip(2.5 * (east + north + 0.05 * field(8) - 0.3), 0, 1)
    lake = np.hypot((east - 0.62) / 0.07, (north - 0.78) / 0.05) + 0.2 * field(5) < 1
    return np.where(lake, np.nan, (1.2 * woodland * within_range).round(3)).astype(np.float32)


def _winding_routes(
    wanted: int, values: NDArray[np.float32], size: Floats, generator: np.random.Generator
) -> tuple[Floats, Floats]:
    """Random walks of fifty stops, as (route, stop, x and y), that keep out of the lake and away from the edge."""
    tries = 3 * wanted + 20
    turns = gaussian_filter(generator.normal(0, 0.55, (tries, STOPS_PER_ROUTE)), (0, 1))
    heading = generator.uniform(0, 2 * np.pi, (tries, 1)) + turns.cumsum(axis=1)
    steps = _STOP_SPACING_M * np.stack([np.cos(heading), np.sin(heading)], axis=-1)
    stops = generator.uniform(0, size, (tries, 1, 2)) + steps.cumsum(axis=1)
    stops = stops[((stops > CELL_M) & (stops < size - CELL_M)).all(axis=(1, 2))]
    column, row_from_south = np.moveaxis((stops // CELL_M).astype(int), -1, 0)
    at_stops = values[ROWS - 1 - row_from_south, column].mean(axis=1, dtype=float)
    dry = np.flatnonzero(np.isfinite(at_stops))[:wanted]
    return stops[dry], at_stops[dry]
