import geopandas as gpd
import numpy as np
import pytest
import shapely
from pyproj import CRS

from birdpop_core.spatial import knots as module
from birdpop_core.spatial.grid import Grid, Window
from birdpop_core.spatial.knots import Knots
from birdpop_core.spatial.raster_passes import on_grid


def patchy(seed, rows, columns):
    random = np.random.default_rng(seed)
    values = random.gamma(1, 1, (rows, columns)) * (random.random((rows, columns)) < random.uniform(0.02, 1))
    values[random.random(values.shape) < 0.05] = np.nan
    values[:3] = 0
    return on_grid(values, Grid(CRS(4326).to_wkt(), (0.01, 0, 170, 0, -0.01, 70), rows, columns))


@pytest.mark.parametrize(("seed", "rows", "columns"), [(1, 5, 9), (1, 60, 70), (2, 300, 1100), (3, 1100, 40)])
def test_a_sum_over_knots_is_the_sum_over_cells(seed, rows, columns, monkeypatch):
    monkeypatch.setattr(module, "_FIRST_LATTICE", 10_000)
    raster = patchy(seed, rows, columns)
    knots = Knots.of(raster)
    multipliers = np.random.default_rng(seed).lognormal(size=len(knots.weights))
    values = knots.part.to_numpy()
    row, column = np.nonzero(values > 0)
    areas = knots.grid.cell_areas_km2(Window(0, 0, *values.shape), values > 0)
    birds = (values * areas)[row, column] * knots.at_cells(multipliers[None], row, column)[0]
    assert len(knots.weights) <= 4000
    assert knots.weights @ multipliers == pytest.approx(birds.sum(), rel=1e-4)

    edge = columns // 2 - knots.range.window.column
    middle = 170 + 0.01 * (columns // 2)
    halves = gpd.GeoSeries(shapely.box([169, middle], 50, [middle, 182], 71), crs=4326)
    weights, sums = knots.within(halves)
    assert weights @ multipliers == pytest.approx([birds[column < edge].sum(), birds[column >= edge].sum()], rel=1e-4)
    assert weights.sum(axis=1) == pytest.approx(sums["abundance_km2"])


def test_a_knot_beyond_the_outline_of_a_world_map_gets_a_place_within_it():
    grid = Grid(CRS("ESRI:54009").to_wkt(), (1e5, 0, 1.0e7, 0, -1e5, 9e6), 80, 80)
    degrees = grid.degrees(*np.meshgrid(np.arange(80) + 0.5, np.arange(80) + 0.5))[0]
    knots = Knots.of(on_grid(np.where(np.isnan(degrees), 1e-3, 1.0), grid))
    assert np.isnan(degrees).any()
    assert np.isfinite(knots.degrees()).all()
